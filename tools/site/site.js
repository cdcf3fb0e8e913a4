// The pages read well without this script. It adds search, copy buttons and a live outline.
const root = document.body.dataset.root;
const element = (tag, properties) => Object.assign(document.createElement(tag), properties);

const search = document.getElementById("search");

// Case, accents, dashes and underscores do not count. Each letter keeps its place, for the snippets.
const folded = (text) => text.replace(/[^ -~]/g, (sign) => sign.normalize("NFD")[0]).replace(/[-–—_]/g, " ").toLowerCase();

function snippet(text, plain, phrases) {
  const phrase = phrases.find((each) => plain.includes(each)) ?? "";
  const start = plain.indexOf(phrase);
  const end = start + phrase.length;
  const before = text.slice(0, start).replace(/^.+? (.{0,50})$/s, (all, tail) => (start > 50 ? `… ${tail}` : all));
  const after = text.slice(end).replace(/^(.{90}\S*) .*/s, "$1 …");
  const line = element("p");
  line.append(before, element("mark", { textContent: text.slice(start, end) }), after);
  return line;
}

// A section must hold every word. The whole phrase counts most, and a heading more than the text.
function score([page, heading, text], phrase, words) {
  if (!words.every((word) => `${page} ${heading} ${text}`.includes(word))) return 0;
  const inHeading = words.filter((word) => heading.includes(word)).length / words.length;
  return 1 + 8 * (heading === phrase) + 4 * heading.includes(phrase) + 2 * text.includes(phrase) + inHeading;
}

function result(address, heading, page, line) {
  const item = element("li");
  const link = item.appendChild(element("a", { href: root + address, textContent: heading }));
  if (page !== heading) link.append(element("small", { textContent: page }));
  link.append(line);
  return item;
}

// The entries of the reference that the query names come first, and then the sections that hold it.
const found = document.getElementById("found");
let foldedSections;
function showMatches() {
  foldedSections ??= window.sections?.map(([, ...texts]) => texts.map(folded));
  const words = folded(bareName(search.value)).split(/\s+/).filter(Boolean);
  const phrase = words.join(" ");
  const entries = entriesNamed(search.value);
  const sections = ((words.length && foldedSections) || [])
    .map((texts, index) => [score(texts, phrase, words), index])
    .filter(([points, index]) => points && !entries.some(({ address }) => address === window.sections[index][0]))
    .sort(([a], [b]) => b - a)
    .slice(0, 25);
  const items = [
    ...entries.map(({ name, address, summary }) => result(address, name, "Reference", element("p", { textContent: summary }))),
    ...sections.map(([, index]) => {
      const [address, page, heading, text] = window.sections[index];
      return result(address, heading, page, snippet(text, foldedSections[index][2], [phrase, ...words]));
    }),
  ];
  if (words.length && foldedSections && !items.length) items.push(element("li", { textContent: "Nothing found." }));
  found.replaceChildren(...items);
}
search.addEventListener("input", showMatches);
search.addEventListener("keydown", ({ key }) => key === "Enter" && found.querySelector("a")?.click());
search.addEventListener(
  "focus",
  () => document.head.append(element("script", { src: `${root}assets/sections.js`, onload: showMatches })),
  { once: true },
);

const sidebar = document.getElementById("sidebar");
sidebar.addEventListener("click", ({ target }) => {
  if (target.closest("a")) document.getElementById("menu").checked = false;
});
sidebar.scrollTop = sidebar.querySelector("[aria-current]").offsetTop - 0.7 * sidebar.clientHeight;

for (const block of navigator.clipboard ? document.querySelectorAll("div.sourceCode") : []) {
  const button = block.appendChild(element("button", { textContent: "Copy" }));
  button.onclick = async () => {
    await navigator.clipboard.writeText(block.querySelector("code").textContent);
    button.textContent = "Copied";
    setTimeout(() => (button.textContent = "Copy"), 1500);
  };
}

// The outline stands open beside the text where there is room, and folded under the title if not.
const outline = document.getElementById("outline");
if (outline) {
  const wide = matchMedia("(min-width: 80rem)");
  (wide.onchange = () => {
    outline.firstElementChild.open = wide.matches;
    document.querySelector(wide.matches ? "#sidebar" : "h1 + .summary, h1:not(:has(+ .summary))").after(outline);
  })();
  const links = [...outline.querySelectorAll("a")];
  const top = (link) => document.getElementById(decodeURIComponent(link.hash.slice(1))).getBoundingClientRect().top;
  addEventListener("scroll", () => {
    const current = links.findLast((link) => top(link) < 120);
    for (const link of links) link.classList.toggle("current", link === current);
  });
}
