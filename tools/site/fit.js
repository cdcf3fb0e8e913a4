// Makes formulas, tables and printed results fit a narrow page, on either site. Only code scrolls.
// Each kind has a list of remedies, the mildest first, and a thing gets as many as it needs.
// content.css holds their styles. Without this script, what is too wide scrolls.
(() => {
  const SMALLEST_PRINT = 10.5; // pixels; a printed result that needs less is rearranged instead
  const SLIGHT = 0.85; // a formula that fits at this share of its size reads better small than broken
  const all = (selector, within = document.querySelector("main")) => [...within.querySelectorAll(selector)];
  const span = (className) => Object.assign(document.createElement("span"), { className });
  const fontSize = (box) => parseFloat(getComputedStyle(box).fontSize);
  const width = (box) => box.getBoundingClientRect().width;
  const overflows = (box) => box.scrollWidth > box.clientWidth;
  // The share of its present size at which the content of a box would fit, with a little to spare.
  const share = (box) => (0.98 * box.clientWidth) / box.scrollWidth;

  let undo = [];
  function mark(box, name) {
    box.classList.add(name);
    undo.push(() => box.classList.remove(name));
  }
  function scale(box, factor) {
    box.style.fontSize = `${factor * fontSize(box)}px`;
    undo.push(() => (box.style.fontSize = ""));
  }
  function setChildren(box, children) {
    const old = [...box.childNodes];
    box.replaceChildren(...children());
    undo.push(() => box.replaceChildren(...old));
  }

  // KaTeX cuts a formula into pieces after each relation and sign. Those between two wide spaces
  // make a clause, and lines break between clauses before they break inside one.
  function wrapFormula(box) {
    mark(box, "broken");
    const line = box.querySelector(".katex-html");
    if (!line) return;
    setChildren(line, () => {
      const clauses = [span("clause")];
      for (const piece of [...line.children]) {
        clauses.at(-1).append(piece);
        if ([...piece.children].some((part) => parseFloat(part.style.marginRight) >= 1)) clauses.push(span("clause"));
      }
      return clauses.filter((clause) => clause.firstChild);
    });
  }

  // Each row becomes a card, in which every value stands under the name of its column.
  function stackTable(box) {
    mark(box, "stacked");
    const names = box.querySelector("thead tr")?.cells ?? [];
    for (const cell of all("tbody :is(td, th)", box)) {
      const name = names[cell.cellIndex];
      if (!name?.textContent.trim() || !cell.textContent.trim()) continue;
      const label = span("label");
      label.append(...name.cloneNode(true).childNodes);
      cell.prepend(label);
      undo.push(() => label.remove());
    }
  }

  // Printed columns that do not fit go on below, again after the first column, which names the rows.
  function foldColumns(pre) {
    const code = pre.firstElementChild ?? pre;
    const lines = code.textContent.split("\n");
    const length = Math.max(...lines.map((line) => line.length));
    const room = Math.floor(length * share(pre)) - 2;
    const isBlank = (at) => lines.every((line) => (line[at] ?? " ") === " ");
    const ends = [...Array(length + 1).keys()].filter((at) => !isBlank(at - 1) && isBlank(at) && isBlank(at + 1));
    if (lines.length < 2 || ends.length < 3 || code.textContent.includes("[[")) return;
    const blocks = [];
    for (let start = ends[0]; start < ends.at(-1); ) {
      const end = ends.findLast((at) => at > start && ends[0] + at - start <= room);
      if (!end) return;
      blocks.push(lines.map((line) => (line.slice(0, ends[0]).padEnd(ends[0]) + line.slice(start, end)).trimEnd()).join("\n"));
      start = end;
    }
    setChildren(code, () => [blocks.join("\n\n")]);
  }

  // The padding of a box does not shrink with its text, so one round may not be enough.
  const shrink = (box) => scale(box, share(box));
  const REMEDIES = {
    "div.table": [(box) => mark(box, "tight"), stackTable],
    '.katex-display, math[display="block"]:not(.katex *)': [(box) => share(box) >= SLIGHT && shrink(box), wrapFormula, shrink, shrink],
    ".printed:not(.wrapped) pre": [
      (pre) => share(pre) * fontSize(pre) >= SMALLEST_PRINT && shrink(pre),
      foldColumns,
      (pre) => mark(pre.closest(".printed"), "wrapped"),
    ],
  };

  // A formula in the text already breaks where it can. A piece that is wider than the line shrinks.
  function fitInlineFormulas() {
    const factors = all('.katex:not(.katex-display *), math:not([display="block"], .katex *)').map((formula) => {
      const pieces = formula.matches(".katex") ? all(".katex-base", formula) : [formula];
      const line = formula.closest("p, li, td, th, summary, div, section, article, main");
      return [formula, line.clientWidth / Math.max(...pieces.map(width))];
    });
    for (const [formula, factor] of factors) if (factor < 1) scale(formula, 0.97 * factor);
  }

  function fit() {
    for (const step of undo.reverse()) step();
    undo = [];
    for (const [selector, remedies] of Object.entries(REMEDIES)) {
      let boxes = all(selector);
      for (const remedy of remedies) (boxes = boxes.filter(overflows)).forEach(remedy);
    }
    fitInlineFormulas();
  }

  // Quarto typesets in the browser, fonts come late, a fold opens, and a phone is turned.
  addEventListener("load", () => {
    let fitted = 0;
    new ResizeObserver(([{ contentRect }]) => {
      if (contentRect.width !== fitted) requestAnimationFrame(fit);
      fitted = contentRect.width;
    }).observe(document.querySelector("main"));
    document.fonts.addEventListener("loadingdone", fit);
    for (const fold of all("details:not(.source)")) fold.addEventListener("toggle", fit);
  });
})();
