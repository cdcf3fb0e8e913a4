"""Ruin with claims: published values, awkward inputs, and the capital needed."""

from dataclasses import replace
from unittest import mock

import mpmath
import numpy as np
import pytest
import scipy.stats
from bounds import assert_within_noise
from cases import CASES, build_model, named
from numpy.testing import assert_allclose

import fluidbridges as fb
from fluidbridges import PhaseType

EXP = PhaseType.exponential(1)
CLASSICAL = fb.cramer_lundberg(1.2, 1, EXP)


@pytest.mark.parametrize("name", named("thorin", "xplore", "goffard", "actuar"))
def test_published_value(name):
    case = CASES[name]
    (process,) = build_model(case).processes
    capital, time = np.array([(u, np.inf if t is None else t) for u, t in case["points"]]).T
    ours = fb.ruin_probability(process.before, capital, time, initial=process.initial)
    assert_allclose(ours, case["values"], rtol=0, atol=case["tolerance"], err_msg=case["source"])
    last = fb.ruin_time(replace(process, capital=capital[-2])).cdf(time[-2])
    assert_allclose(last, ours[-2], rtol=0, atol=2e-9)


def test_joint_law_with_claims():
    case = CASES["claims"]
    ours = fb.ruin_times(build_model(case)).cdf(*np.transpose(case["points"]))
    assert_allclose(ours, case["values"], rtol=0, atol=case["tolerance"], err_msg=case["source"])


def test_renewal_waits_with_a_premium_other_than_one():
    regime = fb.sparre_andersen(1.5, PhaseType.erlang(2, 2), EXP)
    ours = fb.ruin_probability(regime, [0, 1, 5])
    assert_allclose(ours, [0.575028, 0.375946, 0.068687], rtol=0, atol=5e-7)


@pytest.mark.parametrize("intensity", [1, 2])
def test_without_a_positive_loading_ruin_is_certain_and_no_more(intensity):
    regime = fb.cramer_lundberg(1, intensity, EXP)
    ours = fb.ruin_probability(regime, [0, 1, 5, 1e4])
    assert_allclose(ours, 1, rtol=1e-10)
    assert ours.max() <= 1
    assert fb.ruin_probability(regime, [[0], [5]], [10, 1e3, 1e5]).max() <= 1


def run_off(order, capital, time):
    """Ruin with no premium, and Erlang claims of mean 1 at intensity 2: the total exceeds u."""
    n = np.arange(1, 300)
    return scipy.stats.poisson(2 * time).pmf(n) @ scipy.stats.gamma(n * order).sf(capital * order)


@pytest.mark.parametrize("order", [1, 3, 50])
def test_premium_zero(order):
    regime = fb.cramer_lundberg(0, 2, PhaseType.erlang(order, order))
    points = [(0, 0.5), (1, 0.5), (2.5, 1), (10, 6)]
    expected = [run_off(order, *point) for point in points]
    assert_allclose(fb.ruin_probability(regime, *np.transpose(points)), expected, rtol=0, atol=1e-9)
    assert_allclose(fb.ruin_probability(regime, 10), 1, rtol=1e-12)


def test_premium_zero_in_a_joint_law():
    regime = fb.cramer_lundberg(0, 2, EXP)
    law = fb.ruin_times(fb.Model(fb.Process(regime, capital=1), fb.Process(regime, capital=3)))
    expected = run_off(1, 1, 0.5) * run_off(1, 3, 2)
    assert_allclose(law.by_process.cdf(0.5, 2), expected, rtol=0, atol=1e-7)


def test_no_claims_no_ruin():
    assert not fb.ruin_probability(fb.cramer_lundberg(1, 0, EXP), 0, [1, np.inf]).any()


def linked(money=1.0, time=1.0):
    claims = PhaseType.from_mean_cv(money, 2)
    good = fb.cramer_lundberg(1.3 * money / time, 1 / time, claims)
    bad = fb.sparre_andersen(money / time, PhaseType.erlang(2, 2.5 / time), claims)
    line = fb.Process(good, bad, switch=[[1, 0]], capital=2 * money)
    return fb.Model(line, replace(line, capital=3 * money))


@pytest.mark.parametrize("time", [1, 1e-6])
def test_amounts_in_the_billions(time):
    def answers(money, time):
        model = linked(money, time)
        regime, horizons = model.processes[0].before, np.array([2, 50, np.inf]) * time
        single = fb.ruin_probability(regime, 5 * money, horizons)
        needed = fb.required_capital(regime, 0.01, horizons) / money
        return single, needed, fb.ruin_times(model).cdf(2 * time, 5 * time)

    (single, needed, joint), plain = answers(3e9, time), answers(1, 1)
    assert (np.diff(single) > 0).all() and 0 < joint < single[-1]
    assert_allclose(single, plain[0], rtol=0, atol=2e-9)
    assert_allclose(needed, plain[1], rtol=1e-6)
    assert_allclose(joint, plain[2], rtol=0, atol=2e-7)


ERLANG_50 = fb.cramer_lundberg(1.25, 1, PhaseType.erlang(50, 50))


def test_erlang_50_ever_by_pollaczek_khinchine():
    """The deepest fall is a geometric sum of ladder heights, each of 1 to 50 phases alike."""
    phases = np.r_[0.2, np.zeros(3000)]
    for n in range(1, len(phases)):
        phases[n] = 0.8 / 50 * phases[max(n - 50, 0) : n].sum()
    capital = np.array([0, 0.5, 1, 3, 20])
    expected = [
        1 - phases[0] - phases[1:] @ scipy.stats.gamma(np.arange(1, 3001)).cdf(50 * u)
        for u in capital
    ]
    assert_allclose(fb.ruin_probability(ERLANG_50, capital), expected, rtol=1e-9)


@pytest.mark.parametrize("time", [0.5, 2, 20])
def test_erlang_50_in_finite_time_by_the_ballot_theorem(time):
    """From capital 0, survival has chance E[(1 - S / (c t))+], with S the total of claims."""
    n, income = np.arange(1, 200), 1.25 * time
    below, tilted = (scipy.stats.gamma(50 * n + k).cdf(50 * income) for k in (0, 1))
    survival = np.exp(-time) + scipy.stats.poisson(time).pmf(n) @ (below - n * tilted / income)
    ours = fb.ruin_probability(ERLANG_50, 0, time, tol=1e-9)
    assert_allclose(ours, 1 - survival, rtol=0, atol=1e-9)


@pytest.mark.parametrize(("before", "first"), [("erlang 50", 0), ("modulated", 1)])
def test_joint_law_against_simulation(before, first):
    laws = [EXP, PhaseType.erlang(2, 1), None]
    weather = [[-1, 0.5, 0.5], [2, -2, 0], [1, 0, -1]]
    modulated = fb.markov_modulated(weather, [2, 0, 1], [1, 0.5, 0], laws, initial=0)
    line = fb.Process(ERLANG_50 if before == "erlang 50" else modulated, CLASSICAL, capital=1.5)
    model = fb.Model(line, fb.examples.reference_pair((1, 1)).processes[0])
    simulated = fb.ruin_times(model, fb.MonteCarlo(size=400_000, horizon=5, rng=0))
    law = fb.ruin_times(model)
    share, truth = (each.cdf(2, 5, first=first) for each in (simulated, law))
    assert_within_noise(share, truth, simulated.error(2, 5, first=first), paths=400_000)


def test_tiny_probabilities_keep_six_digits():
    mixture = fb.cramer_lundberg(1, 3, PhaseType.erlang_mixture([0.5, 0.5], [1, 1], [3, 7]))
    assert_allclose(fb.ruin_probability(mixture, 92), 24 / 35 * np.exp(-92), rtol=1e-7)
    assert_allclose(fb.ruin_probability(CLASSICAL, 552), np.exp(-92) / 1.2, rtol=1e-7)
    thin = fb.cramer_lundberg(1.0001, 1, EXP)
    assert_allclose(fb.ruin_probability(thin, 920_092), np.exp(-92) / 1.0001, rtol=1e-7)


def test_tiny_probability_with_erlang_50_by_cramer_lundberg():
    with mpmath.workdps(40):
        root = mpmath.findroot(lambda r: (1 - r / 50) ** -50 - 1 - 1.25 * r, 0.42)
        expected = float(0.25 / ((1 - root / 50) ** -51 - 1.25) * mpmath.exp(-220 * root))
    assert 1e-41 < expected < 1e-39
    assert_allclose(fb.ruin_probability(ERLANG_50, 220), expected, rtol=1e-7)
    assert_allclose(fb.ruin_time(fb.Process(ERLANG_50, capital=220)).probability, expected, 1e-7)


def test_modulation_without_a_difference_is_the_classical_model():
    same = fb.markov_modulated([[-1, 1], [4, -4]], 1.2, 1, EXP, initial=1)
    points = [[0], [3]], [0.5, 20, np.inf]
    expected = fb.ruin_probability(CLASSICAL, *points)
    assert_allclose(fb.ruin_probability(same, *points), expected, rtol=0, atol=2e-9)
    assert_allclose(expected[0, -1], 1 / 1.2, rtol=1e-9)  # from capital 0, ever


def test_required_capital_is_just_enough():
    target, horizon = np.array([[0.2], [1e-3]]), [1, 30, np.inf]
    capital = fb.required_capital(CLASSICAL, target, horizon)
    assert (fb.ruin_probability(CLASSICAL, capital * (1 + 1e-5), horizon) < target).all()
    assert (fb.ruin_probability(CLASSICAL, capital * (1 - 1e-5), horizon) > target).all()


def test_required_capital_at_the_edges():
    assert fb.required_capital(CLASSICAL, 0.9) == 0
    assert fb.required_capital(CLASSICAL, 1e-3, horizon=0) == 0
    assert fb.required_capital(fb.cramer_lundberg(1, 1, EXP), [0.5, 1]).tolist() == [np.inf, 0]
    two_fates = fb.Regime([[-2, 1, 1], [0, 0, 0], [0, 0, 0]], [1, 1, -1], initial=0)
    assert fb.required_capital(two_fates, [0.4, 0.6]).tolist() == [np.inf, 0]
    sinking = fb.Regime([[0]], [-2])
    assert_allclose(fb.required_capital(sinking, 0.5, horizon=3), 6, rtol=1e-6)


def test_required_capital_of_independent_lines():
    model = fb.Model(fb.Process(CLASSICAL, capital=1), fb.Process(CLASSICAL, capital=3))
    assert_allclose(fb.required_capital(model, 0.01), 6 * np.log(100 / 1.44), rtol=1e-5)
    each = fb.required_capital(CLASSICAL, 1 - 0.9**0.5, 5)
    either = fb.required_capital(model, 0.1, 5, shares=[0.5, 0.5], ruins=1)
    assert_allclose(either, 2 * each, rtol=1e-5)


def test_no_capital_saves_lines_that_drag_each_other_down():
    losing = fb.cramer_lundberg(0.9, 1, EXP)
    model = fb.Model(fb.Process(losing), fb.Process(CLASSICAL, after=losing))
    assert fb.required_capital(model, 0.5) == np.inf


def test_required_capital_needs_few_joint_laws():
    with mock.patch("fluidbridges._analysis.capital_for.ruin_times", wraps=fb.ruin_times) as engine:
        total = fb.required_capital(fb.examples.two_insurers(), 0.005, 5)
    assert 0 < engine.call_count <= 10
    law = fb.ruin_times(fb.examples.two_insurers((total / 2, total / 2)))
    assert_allclose(law.cdf(5, 5), 0.005, rtol=1e-5)


@pytest.mark.parametrize(("target", "horizon"), [(0.005, 2), (0.005, 5), (1e-4, 2)])
def test_required_capital_of_fluids_starts_within_reach_of_the_horizon(target, horizon):
    with mock.patch("fluidbridges._analysis.capital_for.ruin_times", wraps=fb.ruin_times) as engine:
        total = fb.required_capital(fb.examples.reference_pair(), target, horizon)
    assert engine.call_count <= 1 + 5  # the first call only checks the model
    law = fb.ruin_times(fb.examples.reference_pair((total / 2, total / 2)), fb.Exact(1e-9))
    assert_allclose(law.cdf(horizon, horizon), target, rtol=1e-4)


def test_required_capital_warns_of_a_target_below_the_error():
    with pytest.warns(fb.AccuracyWarning, match="coarse beside the target"):
        fb.required_capital(CLASSICAL, 0.01, 5, method=fb.MonteCarlo(2000, horizon=5, rng=0))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"target": 0}, "target: got 0"),
        ({"target": 99.5}, "one chance in 200"),
        ({"target": np.nan}, "target: got nan"),
        ({"target": 0.1, "horizon": -1}, "horizon: got -1"),
        ({"target": [0.1, 0.2], "horizon": [1, 2, 3]}, "do not broadcast"),
        ({"target": 0.1, "shares": [1]}, "one for each of 2"),
        ({"target": 0.1, "shares": [40, 60]}, "shares: the weights sum to 100"),
        ({"target": 0.1, "ruins": 3}, "ruins: got 3"),
    ],
)
def test_required_capital_names_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        fb.required_capital(fb.examples.two_insurers(), **arguments)
