"""Every public name has an entry in the reference, with an example that is true."""

import doctest
import inspect
import warnings

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest

import fluidbridges as fb
from tools import reference
from tools.project import name_of, notebooks
from tools.reference.topics import PUBLIC, TOPICS, names


def examples(name, thing):
    """The examples of `thing` and of its methods, each with only `fb` and `np` defined."""
    # A public class gives its module as `fluidbridges`, so its methods would be taken for imports.
    found = doctest.DocTestFinder().find(thing, name, module=False, globs={"fb": fb, "np": np})
    return [test for test in found if test.examples]


def failures(test):
    """The report on what went wrong in `test`, where a warning counts as an error."""
    report = []
    runner = doctest.DocTestRunner(
        verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        runner.run(test, out=report.append)
    plt.close("all")
    return "".join(report)


@pytest.mark.parametrize("name", PUBLIC)
def test_docstring_has_an_example_that_runs(name):
    text = inspect.cleandoc(PUBLIC[name].__doc__ or "")
    assert ">>>" in text.partition("Examples\n--------\n")[2], "add an Examples section"
    if report := "".join(map(failures, examples(name, PUBLIC[name]))):
        pytest.fail(report, pytrace=False)


MAIN_METHODS = {
    fb.RuinTimes: "cdf ccdf pdf count_pmf by_process marginal gap second_given_first sample",
    fb.RuinTime: "cdf pdf icdf mean given_ruin",
}


def test_the_main_methods_have_examples_and_inherited_ones_run():
    for law, methods in MAIN_METHODS.items():
        assert [name for name in methods.split() if ">>>" not in getattr(law, name).__doc__] == []
    inherited = examples("LineLaw", fb.RuinTime.__base__)
    assert inherited and "".join(map(failures, inherited)) == ""


@pytest.mark.parametrize(
    ("example", "complaint"),
    [
        (">>> 1 + 1\n3", "Expected"),
        (">>> scipy.stats", "NameError"),
        (">>> _ = np.log(0)", "RuntimeWarning"),
    ],
)
def test_a_false_example_is_noticed(example, complaint):
    def function(): ...

    function.__doc__ = example
    (test,) = examples("function", function)
    assert complaint in failures(test)


def test_every_public_name_has_one_topic():
    listed = [name for topic in TOPICS for name in names(topic)]
    assert sorted(listed) == sorted(PUBLIC), "mend tools/reference/topics.py"


@pytest.mark.parametrize("path", notebooks(["reference"]), ids=name_of)
def test_reference_shows_the_present_docstrings(path):
    cells = [cell for cell in nbformat.read(path, as_version=4).cells if cell.get("outputs")]
    stored = [cell.outputs[0].data["text/markdown"] for cell in cells]
    present = [eval(cell.source, vars(reference)).data for cell in cells]
    assert cells and stored == present, "run `make export`"
