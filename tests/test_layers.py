"""The folders of the package are its layers: each imports only from the rows below its own."""

import ast
import graphlib
from collections import Counter
from importlib.util import resolve_name

from tools.export import modules
from tools.project import NBS, PACKAGE

TOP = ""  # the modules that lie directly in the package
ROWS = [
    [TOP],
    ["_plots"],
    ["_analysis"],
    ["_exact", "_paper", "_monte_carlo"],
    ["_solvers"],
    ["_laws"],
    ["_returns", "_simulation"],
    ["_models"],
    ["_numerics"],
    ["_support"],
]
DEPTH = {folder: depth for depth, row in enumerate(ROWS) for folder in row}
SOURCES = {
    "fluidbridges." + path.removesuffix(".py").replace("/", "."): text
    for path, text in modules(PACKAGE).items()
    if not path.endswith(("/__init__.py", "_modidx.py"))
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


def solver_of(module):
    """The particular solver that `module` is a part of, if any."""
    parts = module.split(".")
    return parts[2] if parts[1] == "_solvers" and len(parts) > 3 else None


def test_only_the_choice_knows_a_solver_by_name():
    knowing = {
        module
        for module in SOURCES
        for other in imports(module)
        if solver_of(other) not in (None, solver_of(module))
    }
    assert knowing == {"fluidbridges._solvers.choice"}


def test_no_deterministic_method_imports_the_simulator():
    deterministic = [each for each in SOURCES if folder_of(each) in ("_exact", "_solvers")]
    assert "_simulation" not in {folder_of(other) for m in deterministic for other in imports(m)}


def test_no_folder_has_more_than_16_modules():
    assert max(Counter(module.rpartition(".")[0] for module in SOURCES).values()) <= 16


def names_set(statement):
    """The names that a statement at the top of a module defines."""
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        overload = any(getattr(each, "id", "") == "overload" for each in statement.decorator_list)
        return [] if overload else [statement.name]
    if not isinstance(statement, ast.Assign | ast.AnnAssign):
        return []
    stored = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
    local = any(isinstance(node, ast.comprehension) for node in ast.walk(statement))
    return [n.id for n in stored if isinstance(n.ctx, ast.Store) and (n.id.isupper() or not local)]


def test_no_module_sets_a_name_twice_or_a_hook_on_what_it_imports():
    wrong = []
    for module, text in SOURCES.items():
        body = ast.parse(text).body
        counts = Counter(name for statement in body for name in names_set(statement))
        wrong += [f"{module} sets {name} twice" for name, count in counts.items() if count > 1]
        targets = (each for s in body if isinstance(s, ast.Assign) for each in s.targets)
        hooks = (ast.unparse(each) for each in targets if isinstance(each, ast.Attribute))
        wrong += [f"{module} sets {hook}" for hook in hooks if hook.split(".")[0] not in counts]
    assert wrong == []


def test_what_another_module_uses_has_a_docstring():
    bare = []
    for module, text in SOURCES.items():
        tree = ast.parse(text)
        defined = {s.name: s for s in tree.body if isinstance(s, ast.FunctionDef | ast.ClassDef)}
        shared = [each for name, each in defined.items() if not name.startswith("_")]
        bare += [f"{module}.{each.name}" for each in shared if not ast.get_docstring(each)]
        bare += [module] * (not ast.get_docstring(tree))
    assert bare == []
