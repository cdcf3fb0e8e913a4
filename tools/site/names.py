"""Find the public names in the reference, for the links of each page and for the search."""

import json
import re
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from tools.project import NBS

# The heading of an entry: a name, and for a method its arguments.
ENTRY = re.compile(r"^#{2,3} `(?P<name>[\w.]+)(?:\(.*)?`$", re.MULTILINE)
# Code in backticks, and the pieces of Markdown within which nothing may become a link.
PIECE = re.compile(
    r"^ *(?P<fence>```+).*?^ *(?P=fence)$"
    r"|^#+ [^\n]*"
    r"|<summary>.*?</summary>"
    r"|\[(?:`[^`\n]*`|[^][`])*\]\("
    r"|`(?P<code>[^`\n]+)`",
    re.MULTILINE | re.DOTALL,
)
MENTION = re.compile(r"(?:fb\.|fluidbridges\.)?(?P<name>[\w.]+)(?:\(.*\))?")
ASSIGNMENT = re.compile(r"^ *(?P<variable>\w+) = (?:fb\.)?(?P<call>[\w.]+)\(", re.MULTILINE)
# What the pages mean by a variable that their code does not assign, the likeliest class first.
# A variable that is named after its class, such as `model`, needs no row.
USUAL_CLASSES = {
    "law": ["RuinTimes", "RuinTime", "BridgeRuinTimes", "PhaseType"],
    "claims": ["ClaimLaw"],
    "level": ["StationaryLevel"],
    "market": ["LargeMarket"],
    "path": ["SamplePath", "ProcessPath"],
    "line": ["ProcessPath"],
    "seen": ["Observation"],
    "bridges": ["BridgeMatrices"],
}


@dataclass
class Reference:
    """What the stored pages of the reference say about each name.

    An entry has a heading. An attribute, such as `RuinTimes.gap`, is a line in the entry of its
    class, and so leads there.
    """

    pages: dict[str, str] = field(default_factory=dict)  # the page of each entry
    summaries: dict[str, str] = field(default_factory=dict)
    attributes: dict[str, str] = field(default_factory=dict)  # the entry that lists each
    results: dict[str, str] = field(default_factory=dict)  # the class that a function returns
    parents: dict[str, str] = field(default_factory=dict)

    def read(self, text: str, page: str) -> None:
        """Take in the entries that the Markdown `text` of `page` holds."""
        _, *parts = ENTRY.split(text)
        for name, body in zip(parts[::2], parts[1::2], strict=True):
            self.pages[name] = page
            opening = re.sub(r"```.*?```", "", body, flags=re.DOTALL).strip().split("\n\n")[0]
            self.summaries[name] = " ".join(opening.replace("`", "").split())
            if result := re.search(r"\)\s+->\s+([\w.]+)\n```|The result is a `(\w+)`\.\n", body):
                self.results[name] = result[1] or result[2]
            if parent := re.search(r"It has everything that `(\w+)` has", body):
                self.parents[name] = parent[1]
            # A class lists its attributes. So does a function, for a result that has no entry.
            if result and result[2]:
                owner, listed = result[2], body[result.end() :]
            else:
                owner, listed = name, body if re.fullmatch(r"[A-Z]\w*", name) else ""
            for words in re.findall(r"^- `([a-z][\w, ]*)`", listed, flags=re.MULTILINE):
                self.attributes |= {f"{owner}.{word}": name for word in words.split(", ")}

    def member(self, owner: str, member: str) -> str | None:
        """The entry for a method or an attribute of the class `owner`, or of a parent of it."""
        name = f"{owner}.{member}"
        found = name if name in self.pages else self.attributes.get(name)
        return found or (
            self.member(self.parents[owner], member) if owner in self.parents else None
        )

    def entry_for(self, name: str, calls: list[str]) -> str | None:
        """The entry that `name` means. In `law.cdf`, one of the `calls` may have made `law`."""
        if name in self.pages:
            return name
        variable, _, rest = name.partition(".")
        owners = [self.results.get(call, call.partition(".")[0]) for call in calls]
        owners += [*USUAL_CLASSES.get(variable, []), variable, variable.capitalize()]
        found = (self.member(owner, rest.partition(".")[0]) for owner in owners)
        return next(filter(None, found), None)


@cache
def reference() -> Reference:
    """The names of the reference, as its notebooks store them."""
    found = Reference()
    for path in sorted((NBS / "reference").glob("*.ipynb")):
        for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
            for output in cell.get("outputs", []):
                text = "".join(output.get("data", {}).get("text/markdown", ""))
                found.read(text, f"reference/{path.name}")
    return found


def names_script() -> str:
    """The script that finds names for either site's search: `names.js`, after its data."""
    known = reference()
    rows = [
        {
            "name": name,
            "address": f"{known.pages[entry].removesuffix('.ipynb')}.html#{entry}",
            "summary": known.summaries.get(name, f"An attribute; see {entry}."),
        }
        for name, entry in (known.attributes | {name: name for name in known.pages}).items()
    ]
    data = json.dumps({"entries": rows, "usualClasses": USUAL_CLASSES})
    code = Path(__file__).with_name("names.js").read_text(encoding="utf-8")
    return f"const reference = {data};\n{code}"


def link_names(text: str, notebook: Path) -> str:
    """The Markdown `text` of `notebook`, with a link at the first mention in each section.

    The entries of the reference get their names as anchors, case and all, as they do in Jupyter.
    A method such as `law.cdf` leads to the class that the nearest `law = ...` on the page makes.
    """
    root = next((folder for folder in notebook.parents if folder.name == NBS.name), notebook.parent)
    here, linked, known = notebook.relative_to(root).as_posix(), set(), reference()
    assignments = list(ASSIGNMENT.finditer(text))

    def calls_that_make(variable: str, place: int) -> list[str]:
        own = [each for each in assignments if each["variable"] == variable]
        return [each["call"] for each in sorted(own, key=lambda each: abs(each.start() - place))]

    def replace(piece: re.Match) -> str:
        if piece[0].startswith("#"):
            linked.clear()
            if (entry := ENTRY.fullmatch(piece[0])) and known.pages.get(entry["name"]) == here:
                linked.add(entry["name"])
                return f"{piece[0]} {{#{entry['name']} .entry}}"
        if not (mention := MENTION.fullmatch(piece["code"] or "")):
            return piece[0]
        calls = calls_that_make(mention["name"].partition(".")[0], piece.start())
        if not (name := known.entry_for(mention["name"], calls)) or name in linked:
            return piece[0]
        linked.add(name)
        address = "../" * here.count("/") + known.pages[name]
        return f"[{piece[0]}]({address}#{name}){{.name}}"

    return PIECE.sub(replace, text)
