// Finds a name as the pages write it, such as `fb.ruin_times`, `required_capital()` or `law.cdf`.
// names.py puts `reference` before this script: the entries, and the classes that a variable may mean.

// The query without backticks, the package's prefix, or the arguments of a call.
const bareName = (query) => query.trim().replace(/`|\b(fb|fluidbridges)\./g, "").replace(/^([\w.]+)\(.*$/, "$1");

// The entries that the query names, the likeliest first.
function entriesNamed(query) {
  const name = bareName(query);
  if (!/^[\w.]+$/.test(name)) return [];
  const [variable, member = variable] = name.split(".");
  const usual = Object.hasOwn(reference.usualClasses, variable) ? reference.usualClasses[variable] : [];
  const likeliest = [name, ...[variable, ...usual].map((owner) => `${owner}.${member}`)].map((each) => each.toLowerCase());
  // A plain word, such as "error", is a question for the text and not for every method of that name.
  const isCode = /[._(]/.test(query);
  const rank = (entry) => {
    if (entry.name === name) return 0;
    const place = likeliest.indexOf(entry.name.toLowerCase());
    if (place >= 0) return 1 + place;
    return isCode && entry.name.endsWith(`.${member}`) ? 1 + likeliest.length : Infinity;
  };
  const MOST = 5; // so that the sections which use the name stay in view below
  return reference.entries.filter((entry) => rank(entry) < Infinity).sort((a, b) => rank(a) - rank(b)).slice(0, MOST);
}

// Quarto has a search of its own, which knows only the text. The entries go before its results.
addEventListener("DOMContentLoaded", () => {
  const searchText = window.fuseSearch;
  if (!searchText) return;
  window.fuseSearch = async (query, ...rest) => [
    ...entriesNamed(query).map(({ name, address, summary }) => ({ title: name, section: "", href: address, text: summary })),
    ...(await searchText(bareName(query) || query, ...rest)),
  ];
});
