// For browser.py: describes whatever on the page is cut off, or too small to read. Code may scroll.
// It measures where the text lies, and knows nothing of how fit.js put it there.
async (smallest) => {
  const frame = () => new Promise(requestAnimationFrame);
  for (let round = 0; round < 2; round++) await frame().then(frame).then(() => document.fonts.ready);

  const main = document.querySelector("main");
  const screen = document.documentElement.clientWidth;
  const ROUNDING = 1; // pixels
  const THINGS = ".katex, math, table, .printed";
  const words = (thing) => (thing.querySelector("annotation:not(table *)") ?? thing).textContent.replace(/\s+/g, " ").trim().slice(0, 70);
  const found = new Set();

  // The part of the screen in which the content of an element can be seen without scrolling.
  const windows = new Map([[main.parentElement, [0, screen]]]);
  function windowOf(element) {
    if (!windows.has(element)) {
      const [left, right] = windowOf(element.parentElement);
      const box = element.getBoundingClientRect();
      const clips = getComputedStyle(element).overflowX !== "visible";
      windows.set(element, clips ? [Math.max(left, box.left), Math.min(right, box.right)] : [left, right]);
    }
    return windows.get(element);
  }

  const texts = document.createTreeWalker(main, NodeFilter.SHOW_TEXT);
  const range = document.createRange();
  while (texts.nextNode()) {
    const holder = texts.currentNode.parentElement;
    if (!texts.currentNode.data.trim() || holder.closest(".katex-mathml, pre:not(.printed *)")) continue;
    const [left, right] = windowOf(holder);
    const sticksOut = (start, end) => {
      range.setStart(texts.currentNode, start);
      range.setEnd(texts.currentNode, end);
      const box = range.getBoundingClientRect();
      return box.width > 0 && (box.left < left - ROUNDING || box.right > right + ROUNDING);
    };
    // Spaces may hang over the end of a line, so a suspect is measured again word by word.
    const { data } = texts.currentNode;
    if (sticksOut(0, data.length) && [...data.matchAll(/\S+/g)].some((word) => sticksOut(word.index, word.index + word[0].length))) {
      found.add(`cut off: ${words(holder.closest(THINGS) ?? holder)}`);
    }
  }
  for (const thing of main.querySelectorAll(".katex, math:not(.katex *), td, .printed code")) {
    const size = parseFloat(getComputedStyle(thing).fontSize);
    if (size < smallest) found.add(`only ${size.toFixed(1)} px high: ${words(thing)}`);
  }
  if (document.documentElement.scrollWidth > screen) found.add("the page scrolls sideways");
  return [...found];
}
