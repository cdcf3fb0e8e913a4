"""The folders of the package are its layers: each imports only from the rows below its own."""

import ast
import graphlib
from importlib.util import resolve_name

from tools.export import modules
from tools.project import NBS, PACKAGE

TOP = ""  # the modules that lie directly in the package
ROWS = [
    [TOP],
    ["_plots"],
    ["_analysis"],
    ["_exact", "_paper", "_simulation"],
    ["_solvers"],
    ["_laws", "_returns"],
    ["_models"],
    ["_numerics"],
    ["_support"],
]
DEPTH = {folder: depth for depth, row in enumerate(ROWS) for folder in row}
SOURCES = {
    "fluidbridges." + path.removesuffix(".py").replace("/", "."): text
    for path, text in modules(PACKAGE).items()
    if not path.endswith("/__init__.py")
}


def folder_of(module):
    parts = module.split(".")
    return parts[1] if len(parts) > 2 else TOP


def imports(module):
    """The modules of the package that `module` imports, at its top or inside a function."""
    found = set()
    for node in ast.walk(ast.parse(SOURCES[module])):
        if isinstance(node, ast.Import):
            found.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            names = [f"{base}.{alias.name}" for alias in node.names]
            found.update(name if name in SOURCES else base for name in names)
    found = {"fluidbridges.__init__" if name == "fluidbridges" else name for name in found}
    return found & SOURCES.keys()


def test_the_folders_are_the_layers():
    assert {folder_of(module) for module in SOURCES} == DEPTH.keys()
    pages = {f"_{path.parent.name}" for path in (NBS / "internals").glob("[!.]*/*.ipynb")}
    assert pages | {TOP} == DEPTH.keys()


def test_few_modules_stay_at_the_top():
    assert len([module for module in SOURCES if folder_of(module) == TOP]) <= 8


def test_imports_point_down():
    wrong = [
        f"{module} imports {other}"
        for module in SOURCES
        for other in imports(module)
        if folder_of(other) != folder_of(module)
        and DEPTH[folder_of(other)] <= DEPTH[folder_of(module)]
    ]
    assert wrong == []


def test_imports_form_no_cycle():
    order = graphlib.TopologicalSorter({module: imports(module) for module in SOURCES})
    assert set(order.static_order()) == SOURCES.keys()
