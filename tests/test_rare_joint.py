"""Joint probabilities that are tiny, and conditions that are rare."""

import pickle

import numpy as np
import pytest
import truths
from bounds import assert_within_error
from numpy.testing import assert_allclose

import fluidbridges as fb

INF = np.inf


def insurer(premium, before, after, capital):
    claims = fb.PhaseType.exponential(1)
    regimes = (fb.cramer_lundberg(premium, intensity, claims) for intensity in (before, after))
    return fb.Process(*regimes, capital=capital)


@pytest.mark.parametrize(
    ("capital", "chance"), [(202, 0.845835), (252, 0.5932993), (303, 0.3017656)]
)
def test_a_rare_condition_needs_no_option(capital, chance):
    law = fb.ruin_times(fb.Model(*[insurer(5500, 5000, 6500, capital)] * 2))
    value, error = law.second_given_first(0.5, 1, return_error=True)
    assert abs(value - chance) <= 3e-7 and error <= 1e-7


def test_a_condition_that_is_rare_only_so_far():
    """Ruin is certain in the end, and its chance by time 1 is near the fluid solver's rounding."""
    law = fb.ruin_times(fb.Model(*[insurer(1, 1.1, 1.1, 10)] * 2))
    assert 3e-4 < law.marginal(order=0).cdf(1) < 3e-3
    assert_allclose(law.second_given_first(INF, 1), 1, rtol=0, atol=1e-7)
    assert law.second_given_first(5, 1, return_error=True)[1] <= 1e-7


def test_the_error_is_small_beside_a_small_chance():
    law = fb.ruin_times(fb.Model(insurer(11, 10, 11, 35), insurer(24, 20, 23, 50)))
    assert abs(law.cdf(2, 4) - 8.93046e-10) <= law.error(2, 4) < 1e-11


@pytest.mark.parametrize(("claims", "time"), [(1, 100), (100_000, INF)])
def test_four_digits_at_1e_minus_20(claims, time):
    """A switch to an equal regime leaves a product, of chances that are known in closed form."""
    if time == INF:
        time, capitals, alone = 1e-2, (66, 69), np.exp(-np.array([66, 69]) / 3) / 1.5
    else:
        capitals = (65, 70)
        regime = insurer(1.5, 1, 1, 0).before
        alone = fb.ruin_probability(regime, capitals, time, rtol=1e-6)
    model = fb.Model(*(insurer(1.5 * claims, claims, claims, capital) for capital in capitals))
    law = fb.ruin_times(model, fb.Exact(rtol=1e-4))
    assert alone.prod() < 2e-20
    assert abs(law.cdf(time, time) - alone.prod()) <= 2e-6 * alone.prod() + law.error(time, time)
    assert law.error(time, time) <= 1e-4 * alone.prod()


def test_likely_and_rare_counts_side_by_side():
    firm = insurer(1.5, 1, 1, 15)
    chance = fb.ruin_time(firm, tol=1e-12).cdf(5)
    expected = np.polynomial.polynomial.polypow([1 - chance, chance], 5)
    law = fb.ruin_times(fb.Model(*[firm] * 5, switch_after=2), fb.Exact(rtol=1e-4))
    assert expected[-1] < 1e-17
    assert_allclose(law.count_pmf(5), expected, rtol=1e-4)


def telegraph(turns, money=1.0, time=1.0):
    """A fluid with the rates 1 and -1, which starts to fall."""
    generator = np.array([[-turns[0], turns[0]], [turns[1], -turns[1]]])
    return fb.Regime(generator / time, np.array([1, -1]) * money / time, initial=1)


@pytest.mark.parametrize(
    ("after", "capitals", "money", "time"),
    [((1, 1.8), (22, 25), 1, 1), ((1, 1.9), (4, 42), 1e6, 1e-3), ((2, 1), (45, 46), 1e-4, 50)],
)
def test_fluids_keep_four_digits_near_1e_minus_20(after, capitals, money, time):
    regimes = [telegraph(turns, money, time) for turns in ((1, 2), after)]
    model = fb.Model(*(fb.Process(*regimes, capital=money * each) for each in capitals))
    law = fb.ruin_times(model, fb.Exact(rtol=1e-4))
    truth = truths.telegraph_pair_ever((1, 2), after, capitals, end=700)
    assert 1e-21 < truth < 1e-18
    counted = law.count_pmf(INF)[2], law.count_error(INF)[2]
    for value, error in (
        law.cdf(INF, INF, return_error=True),
        counted,
        law.gap.cdf(INF, return_error=True),
    ):
        assert_within_error(value, truth, error, at_most=1e-4 * truth, slack=1e-8 * truth)


def test_fluids_keep_four_digits_by_a_deadline():
    """The switch splits the falling state in two alike, so the chance is a product."""
    split = fb.Regime([[-1, 0.5, 0.5], [2, -3, 1], [2, 3, -5]], [1, -1, -1])
    switch, capitals, times = [[1, 0, 0], [0, 0.3, 0.7]], (17, 20), (25, 60)
    model = fb.Model(*(fb.Process(telegraph((1, 2)), split, switch, capital=x) for x in capitals))
    value, error = fb.ruin_times(model, fb.Exact(rtol=1e-4)).by_process.cdf(
        *times, return_error=True
    )
    truth = np.prod(list(map(truths.telegraph_mean, [(1, 2)] * 2, capitals, times)))
    assert truth < 1e-18
    assert_within_error(value, truth, error, at_most=1e-4 * truth)


def test_a_deadline_far_too_short_warns_and_is_covered():
    law = fb.ruin_time(fb.Process(telegraph((1, 1)), capital=40), rtol=1e-4)
    with pytest.warns(fb.AccuracyWarning, match="missed rtol"):
        value, error = law.cdf(60, return_error=True)
    assert_within_error(value, truths.telegraph_mean((1, 1), 40, 60), error, at_most=1e-10)


def test_a_relative_tolerance_out_of_reach_warns():
    law = fb.ruin_times(fb.examples.reference_pair(), fb.Exact(rtol=1e-14))
    with pytest.warns(fb.AccuracyWarning, match="missed rtol=1e-14"):
        law.marginal(order=0).cdf(1)


def test_impossible_events_raise_no_alarm():
    law = fb.ruin_times(fb.examples.two_insurers(), fb.Exact(rtol=1e-4))
    assert law.cdf(0, 0) == law.cdf(0, 1) == 0 and np.isnan(law.second_given_first(1, 0))
    fluids = fb.ruin_times(fb.examples.reference_pair(capital=(1, 1)), fb.Exact(rtol=1e-4))
    assert fluids.cdf(0.1, 1) == 0 and np.isnan(fluids.second_given_first(1, 0.1))


@pytest.mark.parametrize("rtol", [0, -1, np.nan, "small"])
def test_a_bad_relative_tolerance_is_refused(rtol):
    with pytest.raises(ValueError, match="rtol"):
        fb.Exact(rtol=rtol)


def test_the_method_keeps_both_tolerances():
    method = pickle.loads(pickle.dumps(fb.Exact(1e-6, rtol=1e-3)))
    assert repr(method) == "Exact(tol=1e-06, rtol=0.001)" and repr(fb.Exact()) == "Exact(tol=1e-07)"
