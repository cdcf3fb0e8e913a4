"""A notebook as Markdown that both Quarto and pandoc render.

This takes the place of nbdev's own processing, which drops the text under the title and runs
every exported cell again. It numbers the chapters, folds code, and links names to the reference.
"""

import base64
import doctest
import re
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

import nbformat

from tools.site.names import link_names

DIRECTIVE = re.compile(r"^#\| *(.*?) *$\n?", re.MULTILINE)
OPENING = re.compile(r"\s*# (?P<title>.+)\n*(?P<summary>(?:>.*\n?)*)")
CHAPTER = re.compile(r"(\d+)_")
IMPORT = re.compile(r"^(?:import .*|from \S+ import (?:\([^)]*\)|.*))$", re.MULTILINE)
EXAMPLE = re.compile(r"^```python\n(>>> .*?)^```$", re.MULTILINE | re.DOTALL)
COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
IMAGES = {"image/png": "png", "image/jpeg": "jpg", "image/svg+xml": "svg"}


@dataclass
class Page:
    """The text of a page, and its figures by their paths from the page's folder."""

    stem: str
    title: str
    summary: str
    body: str = ""
    figures: dict[str, bytes] = field(default_factory=dict)

    def write_figures(self, folder: Path) -> None:
        for name, content in self.figures.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)


def _fenced(text: str, language: str) -> str:
    fence = "`" * max(3, 1 + max(map(len, re.findall("`+", text)), default=0))
    return f"{fence}{language}\n{text.rstrip()}\n{fence}"


def _div(kind: str, text: str) -> str:
    return f"::: {{.{kind}}}\n\n{text}\n\n:::"


def _folded(label: str, code: str, shown: bool) -> str:
    start = f'<details class="source"{" open" if shown else ""}><summary>{label}</summary>'
    return f"{start}\n\n{_fenced(code, 'python')}\n\n</details>"


def _latex(text: str) -> str:
    """An output that is one formula becomes a displayed one; anything else is text with maths."""
    if r"\begin{matrix}" in text and r"\frac" in text:  # SymPy's rows of fractions would touch
        text = re.sub(r"\\\\(?!\[)", r"\g<0>[0.6em]", text)
    formula = re.fullmatch(r"\$+(?:\\displaystyle)?([^$]+)\$+|(\\begin\{.*)", text, re.DOTALL)
    return f"$${(formula[1] or formula[2]).strip()}$$" if formula else text


def _printed(text: str) -> str:
    # Columns must keep their lines; a message or a sentence may wrap.
    in_columns = "\n" in text and ("  " in text or "[[" in text)
    kind = "printed" if in_columns else "printed .wrapped"
    return _div(kind, _fenced(text, "")) if text.strip() else ""


def _example(session: re.Match) -> str:
    """A docstring's example as code without prompts, so that a copy runs, and then its output."""
    steps = doctest.DocTestParser().get_examples(session[1])
    code = "".join(step.source for step in steps)
    shown = "".join(step.want for step in steps).strip("\n")
    return _div("example", f"{_fenced(code, 'python')}\n\n{_printed(shown)}".strip())


def _output(output: nbformat.NotebookNode, page: Page) -> str:
    data = output.get("data") or {"text/plain": output.get("text", "")}
    if "application/vnd.jupyter.widget-view+json" in data:
        return ""
    if "text/markdown" in data:
        return EXAMPLE.sub(_example, data["text/markdown"])
    if "text/latex" in data:
        return _latex(data["text/latex"].strip())
    for kind, suffix in IMAGES.items():
        if kind in data:
            number = len(page.figures) + 1
            name = f"figures/{page.stem}-{number}.{suffix}"
            content = data[kind].encode() if suffix == "svg" else base64.b64decode(data[kind])
            page.figures[name] = content
            return _div("plot", f'[![]({name}){{alt="Figure {number} of this page"}}]({name})')
    if "text/html" in data:
        return _div("table", _fenced(data["text/html"], "{=html}"))
    return _printed(COLOUR_CODE.sub("", data.get("text/plain", "")).strip("\n"))


def _directives(cell: nbformat.NotebookNode) -> set[str]:
    return set(DIRECTIVE.findall(cell.source)) if cell.cell_type == "code" else set()


def _code(cell: nbformat.NotebookNode) -> str:
    return DIRECTIVE.sub("", cell.source).strip("\n")


def _is_plumbing(cell: nbformat.NotebookNode) -> bool:
    """Whether a cell is exported without being the lesson, or sets the page up."""
    if cell.cell_type != "code" or "exports" in (directives := _directives(cell)):
        return False
    if directives & {"export", "exporti"} or not _code(cell):
        return True
    rest, imports = IMPORT.subn("", _code(cell))
    return (
        bool(imports) and not cell.outputs and ("code-fold: true" in directives or not rest.strip())
    )


def _plumbing(cells: list[nbformat.NotebookNode]) -> str:
    """A run of such cells is one closed fold, named after what it exports."""
    code = "\n\n\n".join(filter(None, map(_code, cells)))
    exported = "\n".join(_code(cell) for cell in cells if "export" in _directives(cell))
    names = dict.fromkeys(re.findall(r"^(?:def|class) (\w+)", exported, flags=re.MULTILINE))
    public = [name for name in names if not name.startswith("_")]
    label = ", ".join(f"`{name}`" for name in public or names)
    return code and _folded(f"Source of {label}" if names else "Set-up", code, shown=False)


def _summary(cell: nbformat.NotebookNode) -> str:
    """The label of a folded cell."""
    for directive in _directives(cell):
        if directive.startswith("code-summary:"):
            return directive.removeprefix("code-summary:").strip(" \"'")
    draws = any(IMAGES.keys() & output.get("data", {}).keys() for output in cell.outputs)
    return "Code for the figure" if draws else "Code"


def _blocks(cell: nbformat.NotebookNode, page: Page) -> list[str]:
    if cell.cell_type != "code":
        return [cell.source] if cell.cell_type == "markdown" else []
    directives, code = _directives(cell), _code(cell)
    if not code or "echo: false" in directives:
        source = ""
    elif "exports" in directives:
        source = _folded("Exported source", code, shown=True)
    elif "code-fold: true" in directives:
        source = _folded(_summary(cell), code, shown=False)
    else:
        source = _fenced(code, "python")
    outputs = [] if "output: false" in directives else cell.outputs
    return [source, *(_output(output, page) for output in outputs)]


def read_page(path: Path) -> Page:
    """The page of a notebook, whose first cell starts with `# Title` and `> summary`."""
    cells = nbformat.read(path, as_version=4).cells
    page = Page(path.stem, title=path.stem, summary="")
    if cells and cells[0].cell_type == "markdown" and (opening := OPENING.match(cells[0].source)):
        page.title = opening["title"].strip()
        page.summary = " ".join(line.lstrip("> ") for line in opening["summary"].splitlines())
        cells[0].source = cells[0].source[opening.end() :]
    if chapter := CHAPTER.match(path.stem):
        page.title = f"{int(chapter[1])}\N{EN SPACE}{page.title}"
    blocks = []
    visible = (cell for cell in cells if "hide" not in _directives(cell))
    for is_plumbing, run in groupby(visible, _is_plumbing):
        if is_plumbing:
            blocks.append(_plumbing(list(run)))
        else:
            blocks += [block for cell in run for block in _blocks(cell, page)]
    page.body = link_names("\n\n".join(block for block in blocks if block.strip()) + "\n", path)
    return page
