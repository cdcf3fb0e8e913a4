"""What a reader has who pastes the visible code of a page into a script, after `pip install .`.

That is the standard library, the package with its dependencies, and whatever the page says to
install. It is not IPython, the files of the checkout, or anything that a hidden cell defines.
"""

import ast
import contextlib
import re
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

from tools.project import ROOT

UNSEEN = re.compile(r"^#\| *(hide|echo: false) *$", re.MULTILINE)
INSTALL = re.compile(r"pip install((?: [\w-]+)+)")
COME_ALONG = {"mpmath", "mpl_toolkits"}  # with SymPy and matplotlib
IPYTHON_BUILTINS = {"display", "get_ipython"}


def is_visible(source: str) -> bool:
    """Whether the site shows the code of a cell, open or folded."""
    return not UNSEEN.search(source)


def _installed(cells: list[dict]) -> set[str]:
    """The modules that the reader of a page can import."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    required = {re.match(r"\w+", requirement)[0] for requirement in project["dependencies"]}
    text = "\n".join(filter(is_visible, ("".join(cell["source"]) for cell in cells)))
    advised = {name for names in INSTALL.findall(text) for name in names.split()}
    return {*sys.stdlib_module_names, project["name"], *required, *COME_ALONG, *advised}


def _needs(source: str) -> Iterator[str]:
    """The top-level modules that some code takes names from, even inside a function."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield (node.module or "").partition(".")[0]
        elif isinstance(node, ast.Name) and node.id in IPYTHON_BUILTINS:
            yield "IPython"


def missing_modules(cells: list[dict]) -> list[str]:
    """What the visible code of a notebook's `cells` needs, and its reader does not have."""
    needed = set()
    for source in ("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"):
        if is_visible(source):
            try:
                needed.update(_needs(source))
            except SyntaxError:  # a magic or a shell command
                needed.add("IPython")
    return sorted(needed - _installed(cells))


class Reader:
    """Keeps the names that hidden cells define out of the `namespace` of the visible ones.

    Hidden cells see every name, and run in the notebook's folder. Visible cells run in the empty
    `folder`. Objects are shared, so a hidden cell that changes one in place is not noticed.
    """

    def __init__(self, namespace: dict, folder: Path) -> None:
        self._namespace, self._folder = namespace, folder
        self._hidden: dict[str, object] = {}

    def _bound_since(self, earlier: dict) -> dict:
        return {
            name: value
            for name, value in self._namespace.items()
            if name not in earlier or earlier[name] is not value
        }

    @contextlib.contextmanager
    def running(self, source: str) -> Iterator[None]:
        """The setting in which to run the cell with this `source`."""
        visible = dict(self._namespace)
        if is_visible(source):
            with contextlib.chdir(self._folder):
                yield
            for name in self._bound_since(visible):
                self._hidden.pop(name, None)
        else:
            self._namespace.update(self._hidden)
            yield
            self._hidden = self._bound_since(visible)
            self._namespace.clear()
            self._namespace.update(visible)
