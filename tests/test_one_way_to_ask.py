"""Every public call is asked in the same way, and a new one is held to it.

A call that computes a number takes `return_error`, a call about one process takes a regime or a
process alike, and the class of a result is public.
"""

import inspect
import re
from dataclasses import replace

import mpmath
import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_array_equal

import fluidbridges as fb
from tools.reference.topics import PUBLIC

CLASSES = {name: thing for name, thing in PUBLIC.items() if inspect.isclass(thing)}
CALLS = {name: thing for name, thing in PUBLIC.items() if inspect.isfunction(thing)} | {
    f"{name}.{key}": method
    for name, kind in CLASSES.items()
    for key, method in inspect.getmembers(kind, callable)
    if key[0] != "_" and (getattr(method, "__module__", None) or "").startswith("fluidbridges")
}

# The calls that give numbers and state no error, as patterns, each with its reason.
WITHOUT_ERROR = {
    r".*[._]error": "it is an error",
    r".*\.sample|examples\..*": "draws and data are not estimates",
    r"sweep": "it hands on what the user's function returns",
    r"Sensitivities\.table": "it has a column of errors",
    r"(ClaimLaw|PhaseType|Empirical)\..*": "a claim law is an input, with SciPy's calls",
    r"ProcessPath\..*|compatible_intervals|pasting_(bound|distance)": "it is read off one path",
    r"BridgeMatrices\.psi|bridge_density": "it is the paper's recursion, exact but for rounding",
    r"symbolic\..*": "it is exact",
}
# Classes that are returned under another public name: a law with a Pareto tail is a `ClaimLaw`.
SUBCLASSES = {"ParetoTailed"}


def words(annotation):
    """The names in an annotation, without their modules."""
    return set(re.findall(r"(\w+)(?![\w.])", str(annotation).removeprefix("<class")))


def result_of(name):
    return words(inspect.signature(CALLS[name]).return_annotation)


def gives_numbers(name):
    makes_an_object = result_of(name) <= {*CLASSES, *SUBCLASSES, "Self"} - {"Table", "FirstReturn"}
    return not (makes_an_object or name.startswith("plots."))


def test_every_call_that_computes_a_number_takes_return_error():
    unused, lacking = set(WITHOUT_ERROR), []
    for name in filter(gives_numbers, CALLS):
        option = inspect.signature(CALLS[name]).parameters.get("return_error")
        excuses = {pattern for pattern in WITHOUT_ERROR if re.fullmatch(pattern, name)}
        unused -= excuses
        if not (
            excuses or option and (option.kind, option.default) == (option.KEYWORD_ONLY, False)
        ):
            lacking.append(name)
    assert lacking == [], "add the keyword `return_error: bool = False`"
    assert unused == set()


def test_every_call_about_one_process_takes_a_regime_too():
    for name, call in CALLS.items():
        first = next(iter(inspect.signature(call).parameters.values()), None)
        if first and first.kind != first.VAR_POSITIONAL:
            taken = words(first.annotation) & {"Regime", "Process"}
            assert len(taken) != 1, f"{name} takes only a {taken}; see as_process and as_regime"


def test_every_class_that_is_returned_is_public():
    for name, call in CALLS.items():
        module = vars(inspect.getmodule(inspect.unwrap(call)))
        for word in result_of(name) - {*CLASSES, *SUBCLASSES}:
            home = getattr(module.get(word), "__module__", "")
            assert not home.startswith("fluidbridges"), f"{name} returns a {word}; export it"


CLAIMS = fb.PhaseType.exponential(1)
INSURER = fb.cramer_lundberg(1.25, 1, CLAIMS)
FLUID = fb.Regime([[-1, 1], [2, -2]], rates=[1, -1], initial=1)
ABOUT_ONE = {
    "drift": fb.drift,
    "safety_loading": fb.safety_loading,
    "adjustment_coefficient": fb.adjustment_coefficient,
    "first_return_matrix": lambda x, **error: fb.first_return_matrix(x, [0, 1j], **error),
    "ruin_probability": lambda x, **error: fb.ruin_probability(x, [[1], [2]], [3, np.inf], **error),
    "required_capital": lambda x, **error: fb.required_capital(x, [0.1, 1], **error),
    "ruin_time": lambda x, **error: fb.ruin_time(x).cdf(1, **error),
    "deficit": lambda x, **error: fb.deficit(x, 1, tol=1e-3).cdf(0.5, **error),
    "transform": lambda x, **error: fb.reward(x, 0, 1, discount=1).transform([1, 2], **error),
    "mean": lambda x, **error: fb.reward(x, 0, 1, discount=1).mean(**error),
}


@pytest.mark.parametrize("call", ABOUT_ONE.values(), ids=ABOUT_ONE)
def test_a_regime_and_its_process_give_one_answer_and_its_error(call):
    value, error = call(fb.Process(INSURER, after=FLUID, switch=[[1, 0]]), return_error=True)
    assert_array_equal(value, call(INSURER))
    assert type(error) is type(value) and np.shape(error) == np.shape(value)
    assert np.isrealobj(error) and np.min(error) >= 0 and 0 < np.max(error) < 1e-3
    with pytest.raises(TypeError, match="expected a Regime or a Process, got a PhaseType"):
        call(CLAIMS)


def test_the_other_calls_about_one_process():
    process, buffer = fb.Process(FLUID), FLUID.mirrored()
    assert fb.stationary_level(fb.Process(buffer)).atom == fb.stationary_level(buffer).atom
    assert_array_equal(*(fb.bridge_matrices(x, 4, 5).psi(2, 4) for x in (FLUID, process)))
    assert_array_equal(*(fb.sample_path(x, 3, rng=1).ruin_times for x in (FLUID, process)))


def test_a_process_brings_its_own_start_and_grace():
    process = fb.Process(FLUID, initial=0, capital=7, grace=CLAIMS)
    assert fb.ruin_probability(process, 1) == fb.ruin_probability(FLUID, 1, initial=0, grace=CLAIMS)
    assert fb.ruin_probability(process, 1, initial=1) == fb.ruin_probability(FLUID, 1, grace=CLAIMS)
    split = fb.Regime(np.zeros((2, 2)), rates=[1, -3])
    assert [fb.drift(fb.Process(split, initial=k)) for k in (0, 1)] == [1, -3]


def test_the_error_of_a_masked_point_is_masked():
    capitals = np.ma.masked_equal([1, 9, 2], 9)
    for each in fb.ruin_probability(INSURER, capitals, return_error=True):
        assert each.mask.tolist() == [False, True, False]


def covers(found, truth, most):
    value, error = found
    return bool(np.all((np.abs(value - truth) <= error) & (error <= most)))


@pytest.mark.parametrize("loading", [1e-6, 0.25, 30])
def test_the_errors_of_the_long_run_cover_the_closed_forms(loading):
    premium = 1 + loading
    regime, excess = fb.cramer_lundberg(premium, 1, scipy.stats.expon()), premium - 1
    assert covers(fb.drift(regime, return_error=True), excess, 1e-9)
    assert covers(fb.safety_loading(regime, return_error=True), excess, 1e-9)
    assert covers(fb.adjustment_coefficient(regime, return_error=True), excess / premium, 1e-8)


@pytest.mark.parametrize("down", [0.5, 1, 1 + 1e-9, 3e5])
@pytest.mark.parametrize("s", [0, 1e-12, 2 + 5j])
def test_the_error_of_a_first_return_covers_the_closed_form(down, s):
    with mpmath.workdps(50):
        half = (1 + mpmath.mpf(down)) / 2 + s
        psi = (half - mpmath.sqrt(half**2 - down)) / down
        truths = complex(psi), complex(down * psi - 1 - s), complex(down * psi - down - s)
    regime = fb.Regime([[-1, 1], [down, -down]], rates=[1, -1])
    assert covers(fb.first_return_matrix(regime, s, return_error=True), truths[0], 1e-12)
    found, errors = fb.first_return(regime, s, return_error=True)
    for name, truth in zip(("psi", "K", "U"), truths, strict=True):
        assert covers((getattr(found, name), getattr(errors, name)), truth, 1e-12 * (9 + down))


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_error_of_a_capital_covers_the_closed_form(unit):
    regime = fb.cramer_lundberg(1.25 * unit, 1, fb.PhaseType.exponential(1 / unit))
    targets = np.array([0.9, 0.79, 1e-9])
    truth = unit * np.maximum(5 * np.log(0.8 / targets), 0)
    assert covers(fb.required_capital(regime, targets, return_error=True), truth, 1e-4 * truth)
    pair = fb.Model(*[fb.Process(regime)] * 2)
    truth = unit * 5 * np.log(0.64 / 0.01)
    assert covers(fb.required_capital(pair, 0.01, return_error=True), truth, 1e-4 * truth)
    assert fb.required_capital(replace(regime, rates=[unit]), 0.5, return_error=True) == (np.inf, 0)


def test_the_error_of_a_simulated_capital_is_about_a_standard_error():
    method = fb.MonteCarlo(50_000, horizon=2, rng=0)
    value, error = fb.required_capital(INSURER, 0.25, 2, method=method, return_error=True)
    exact = fb.required_capital(INSURER, 0.25, 2)
    slope = np.diff(fb.ruin_probability(INSURER, [exact + 0.01, exact], 2))[0] / 0.01
    standard = np.sqrt(0.25 * 0.75 / 50_000) / slope
    assert abs(value - exact) < 4 * standard and 0.7 * standard < error < 4 * standard


def test_a_market_and_a_scheme_state_their_errors():
    market = fb.large_market(fb.Process(INSURER, capital=1), switch_at=0.1)
    assert covers(market.share(np.inf, return_error=True), 0.8 * np.exp(-0.2), 1e-7)
    law = fb.ruin_times(fb.examples.reference_pair(), fb.Bridges(8))
    assert covers(law.pmf([2, 3], 4, return_error=True), law.pmf([2, 3], 4), 1e-9)
