"""Every notebook runs, and is stored in a state fit for the site."""

import nbformat
import pytest
from nbclient.exceptions import CellExecutionError
from nbformat.v4 import new_code_cell, new_notebook

from tools.project import name_of, notebooks
from tools.refresh import executed
from tools.runner import failure_of

MAX_BYTES = 520_000
MAX_EXPORTED_LINES = 200  # of a chapter, which teaches; machinery has its pages in nbs/internals

every_notebook = pytest.mark.parametrize("path", notebooks(), ids=name_of)


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


@every_notebook
def test_notebook_runs(path):
    """One run serves twice: as the notebook's own test, and as a reader's copy of its code."""
    name = name_of(path)
    as_reader = not name.startswith("internals/")
    if failure := failure_of(path, as_reader=as_reader):
        pytest.fail(failure, pytrace=False)


@every_notebook
def test_notebook_is_stored_small_and_clean(path):
    assert path.stat().st_size <= MAX_BYTES, "draw fewer or smaller figures"
    notebook = nbformat.read(path, as_version=4)
    advice = f"run `make refresh ARGS={name_of(path)}`"
    assert not any(cell.get("execution_count") for cell in notebook.cells), advice
    assert "error" not in [output.output_type for output in outputs(notebook)], advice
    warned = [output.text for output in outputs(notebook) if output.get("name") == "stderr"]
    assert warned == [], "remove the warning's cause, or catch it with `pytest.warns`"


def exported_lines(path):
    sources = (cell.source for cell in nbformat.read(path, as_version=4).cells)
    return sum(source.count("\n") for source in sources if source.startswith("#| export"))


def test_no_chapter_exports_much():
    chapters = [path for path in notebooks() if not name_of(path).startswith("internals/")]
    lines = {name_of(path): exported_lines(path) for path in chapters}
    assert lines["tutorial/12_recursion"] and lines["tutorial/05_pasting"], "they teach their code"
    assert {name: count for name, count in lines.items() if count > MAX_EXPORTED_LINES} == {}


def notebook_of(folder, *sources):
    path = folder / "trial.ipynb"
    nbformat.write(new_notebook(cells=[new_code_cell(source) for source in sources]), path)
    return path


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("assert 1 == 2", "AssertionError"),
        ("1 +", "SyntaxError"),
        ("print(x)", "cell 1: its output is not stored"),
        ("import matplotlib.pyplot as plt; plt.plot([1]);", "cell 1: its output is not stored"),
        ("import numpy; _ = numpy.log(0)", "RuntimeWarning"),
        ("import warnings; warnings.warn('old', DeprecationWarning)", "DeprecationWarning"),
        ("import os; open(os.devnull); del x", "ResourceWarning"),
        ("%no_such_magic", "UsageError"),
        ("import os; os._exit(3)", "exit code 3"),
        ("class Rich:\n    def _repr_latex_(self): 1 / 0\nRich()", "ZeroDivisionError"),
        ("import matplotlib.pyplot as plt; plt.title(r'$\\nosuch$');", "Unknown symbol"),
    ],
)
def test_runner_reports_a_broken_cell(tmp_path, source, reason):
    assert reason in failure_of(notebook_of(tmp_path, "x = 1", source, "x"))


@pytest.mark.parametrize(
    ("sources", "reason"),
    [
        (["from pytest import raises"], "needs pytest"),
        (["#| code-fold: true\ndef f():\n    import fastcore.test, pandas"], "fastcore, pandas"),
        (["from tools.project import ROOT"], "needs tools"),
        (["display(1)"], "needs IPython"),
        (["%time 1"], "needs IPython"),
        (["#| hide\ndef helper(): ...", "helper()"], "NameError"),
        (["#| echo: false\nimport math", "x = math.pi"], "NameError"),
        (["x = 1", "#| hide\nx = 2", "assert x == 2"], "AssertionError"),
        (["open('trial.ipynb').close()"], "FileNotFoundError"),
        (["x = 1", "#| hide\nassert x == 2"], "AssertionError"),
    ],
)
def test_runner_reports_what_a_reader_lacks(tmp_path, sources, reason):
    assert reason in failure_of(notebook_of(tmp_path, *sources), as_reader=True)


def test_hidden_cells_see_everything(tmp_path):
    path = notebook_of(
        tmp_path,
        "import nbformat  # pip install nbformat\nx = 1",
        "#| hide\nimport pytest\ny = z = x + 1\nopen('trial.ipynb').close()",
        "z = 3",
        "#| hide\nassert (x, y, z) == pytest.approx((1, 2, 3))",
    )
    assert failure_of(path, as_reader=True) == ""


def test_refresh_fails_on_a_warning_unless_it_is_caught(tmp_path):
    caught = "import numpy, pytest\nwith pytest.warns(RuntimeWarning): numpy.log(0)"
    assert [cell.source for cell in executed(notebook_of(tmp_path, caught)).cells] == [caught]
    with pytest.raises(CellExecutionError, match="divide by zero"):
        executed(notebook_of(tmp_path, "import numpy; numpy.log(0)"))


def test_runner_stops_a_notebook_that_hangs(tmp_path):
    assert "still running" in failure_of(notebook_of(tmp_path, "while True: pass"), timeout=0.2)


def test_notebooks_share_no_state(tmp_path):
    path = notebook_of(tmp_path, "import numpy", "assert not hasattr(numpy, 'x'); numpy.x = 1")
    assert [failure_of(path), failure_of(path)] == ["", ""]
