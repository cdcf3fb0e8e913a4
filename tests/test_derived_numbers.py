"""Moments, quantiles, conditional laws and capital keep their digits, and raise no false alarm."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy.stats
import sympy as sp
from numpy.testing import assert_allclose
from scipy.integrate import quad
from truths import exponential_claims

import fluidbridges as fb

EXP = fb.PhaseType.exponential(1)


def classical(premium, intensity=1, capital=0):
    return fb.Process(fb.cramer_lundberg(premium, intensity, EXP), capital=capital)


def classical_moment(premium, capital, order):
    """E[tau^order | ruin] for unit intensity, from the Laplace transform."""
    s, c = sp.symbols("s"), sp.Rational(premium)
    root = (c - 1 - s + sp.sqrt((1 + s - c) ** 2 + 4 * c * s)) / (2 * c)
    transform = (1 - root) * sp.exp(-root * capital)
    return float((-1) ** order * (transform.diff(s, order) / transform).subs(s, 0).evalf(60))


@pytest.mark.parametrize(
    ("premium", "capital", "order", "rtol"),
    [(1 - 1e-8, 1, 1, 1e-7), (0.9999, 0, 6, 1e-10), (1 + 1e-6, 2, 2, 1e-8), (1.2, 1500, 3, 1e-10)],
)
def test_moments_near_zero_drift_and_of_a_rare_ruin(premium, capital, order, rtol):
    law = fb.ruin_time(classical(premium, capital=capital)).given_ruin()
    assert_allclose(law.moment(order), classical_moment(premium, capital, order), rtol=rtol)


def test_a_drift_that_rounding_blurs_gives_a_warning():
    with pytest.warns(fb.AccuracyWarning, match="moment of order 1"):
        assert_allclose(fb.ruin_time(classical(1 - 1e-12, capital=1)).mean(), 2e12, rtol=1e-2)


def test_a_faint_slow_mode_is_no_power_tail():
    chain = 0.1 * (np.eye(4, k=1) - np.diag([1, 1, 1, 0]))
    regime = fb.markov_modulated(chain, 200, [400, 400, 400, 204], EXP, initial=0)
    law = fb.ruin_time(fb.Process(regime, capital=2))
    edges = np.r_[0, np.geomspace(1e-3, 1e4, 15)]
    pieces = [quad(law.ccdf, a, b, epsabs=1e-10)[0] for a, b in zip(edges, edges[1:], strict=False)]
    assert_allclose(law.mean(), sum(pieces), rtol=1e-5)
    assert 0.015 < law.mean() < 0.016


def test_the_mean_given_ruin_with_a_hundred_claim_phases():
    """From capital 0 it is E[X^2] / (2 E[X] drift)."""
    claims = fb.PhaseType.from_mean_cv(1, 0.1)
    law = fb.ruin_time(fb.Process(fb.cramer_lundberg(1.1, 1, claims)))
    assert_allclose(law.given_ruin().mean(), claims.moment(2) / (2 * 0.1), rtol=1e-10)


@pytest.mark.parametrize("premium", [0.6, 1.5])
def test_moments_under_grace_are_integrals_of_the_tail(premium):
    process = replace(classical(premium, capital=1), grace=fb.PhaseType.erlang(2, 3))
    law = fb.ruin_time(process).given_ruin()
    times = np.linspace(0, 30, 3001) ** 2
    integral = scipy.integrate.simpson(2 * times * law.ccdf(times), x=times)
    assert_allclose(law.moment(2), integral, rtol=1e-5)


def test_only_classes_that_can_be_reached_count():
    fork = fb.Regime([[-1, 1, 0], [0, -1, 1], [0, 0, 0]], rates=[0, -1, 1])
    assert_allclose(fb.ruin_time(fb.Process(fork, initial=0)).mean(), 1, rtol=1e-12)
    assert fb.ruin_time(fb.Process(fork, initial=0, capital=1e-9)).mean() == np.inf
    at_once = fb.ruin_time(fb.Process(fork, initial=[0, 0.5, 0.5]))
    assert at_once.given_ruin().mean() == 0 and at_once.mean() == np.inf


def test_a_ruin_with_a_far_off_chance_of_escape_has_no_mean():
    leaking = fb.Regime([[-1e-30, 1e-30], [0, 0]], rates=[-1, 1])
    assert fb.ruin_time(fb.Process(leaking, initial=0, capital=1)).mean() == np.inf


def test_the_law_given_a_rare_ruin_meets_its_tolerance():
    law, times = fb.ruin_time(classical(1.2, capital=200)).given_ruin(), [400, 1000, 2500]
    truth = np.array([exponential_claims(1.2, 1, 200, t) for t in [*times, np.inf]])
    assert (abs(law.cdf(times) - truth[:-1] / truth[-1]) <= law.error(times)).all()
    assert law.error(times).max() <= 1e-9
    assert_allclose(law.ccdf(times), 1 - truth[:-1] / truth[-1], atol=1e-9)
    assert_allclose(law.icdf(truth[:-1] / truth[-1]), times, rtol=1e-6)


@pytest.mark.parametrize(
    ("premium", "intensity", "capital", "time"),
    [(5500, 5000, 303, 1), (1.2, 1, 50, 1), (1.2, 1, 200, 300), (0.8, 1, 60, 5)],
)
def test_rtol_keeps_the_digits_of_a_small_chance(premium, intensity, capital, time):
    law = fb.ruin_time(classical(premium, intensity, capital), rtol=1e-4)
    truth = exponential_claims(premium, intensity, capital, time)
    assert abs(law.cdf(time) - truth) <= law.error(time) + 1e-10 * truth <= 1.1e-4 * truth


def test_rtol_is_met_where_ruin_cannot_have_come():
    regime = fb.examples.reference_pair().processes[1].before
    law = fb.ruin_time(fb.Process(regime, initial=2, capital=1.5), rtol=1e-6)
    assert law.cdf(0.4) == law.error(0.4) == law.pdf(0.4) == 0 and law.ccdf(0.4) == 1
    assert fb.ruin_time(classical(1.2, capital=3), rtol=1e-6).cdf(0) == 0


def test_an_impossible_rtol_warns():
    with pytest.warns(fb.AccuracyWarning, match="rtol=1e-16"):
        fb.ruin_time(classical(1.2, capital=3), rtol=1e-16).cdf(1)


@pytest.mark.parametrize("level", [1e-12, 1e-6, 0.3])
def test_quantiles_at_rare_levels(level):
    time = fb.ruin_time(classical(0.9, capital=40)).icdf(level)
    earlier, later = (exponential_claims(0.9, 1, 40, time * f) for f in (1 - 1e-4, 1 + 1e-4))
    assert earlier < level < later


@pytest.mark.parametrize(("target", "horizon"), [(1e-9, 1), (1e-15, 20), (1e-18, 0.5)])
def test_capital_for_a_rare_target(target, horizon):
    capital = fb.required_capital(classical(1.2), target, horizon)
    assert_allclose(exponential_claims(1.2, 1, capital, horizon), target, rtol=1e-4)


def test_joint_capital_for_a_rare_target():
    line = classical(1.2)
    total = fb.required_capital(fb.Model(line, line), 1e-14, horizon=3)
    assert_allclose(exponential_claims(1.2, 1, total / 2, 3) ** 2, 1e-14, rtol=1e-4)


def test_sensitivities_of_a_rare_chance():
    def model(capital):
        return fb.Model(classical(1.2, capital=capital))

    result = fb.sensitivities(model, {"capital": 35}, of=lambda law: law.cdf(2))
    truth = np.diff([exponential_claims(1.2, 1, 35 + h, 2) for h in (-1e-4, 1e-4)])[0] / 2e-4
    assert abs(result.derivatives["capital"] - truth) <= result.errors["capital"] < 0.01 * -truth


def test_results_cannot_be_altered():
    law, fees = fb.ruin_time(classical(1.2)), fb.reward(fb.Model(classical(1.2)), 0, 1)
    for result, name in [(law, "process"), (law, "tol"), (fees, "model"), (fees, "discount")]:
        with pytest.raises(AttributeError):
            setattr(result, name, None)


def test_a_summary_prints_only_known_digits():
    table = fb.ruin_times(fb.examples.two_insurers(), fb.Exact(1e-4)).summary([1 / 3, 1])
    _, first, _ = (line.split() for line in repr(table).splitlines())
    assert first[0] == "0.3333333"
    for name, printed in zip(list(table)[1:-1], first[1:-1], strict=True):
        assert float(printed) == round(float(printed), 9) != table[name][0]
        assert abs(float(printed) - table[name][0]) <= 2 * table["error"][0] <= 2e-4


def test_masks_and_labels_mean_what_they_say():
    line, half = classical(1.2), np.ma.array([0.1, -5], mask=[False, True])
    capital = fb.required_capital(line, half)
    assert capital.mask.tolist() == [False, True] and capital[0] == fb.required_capital(line, 0.1)
    fees = fb.reward(fb.Model(line), 0, 1)
    assert fees.transform(half).tolist() == [fees.transform(0.1), None]
    pair = fb.Model(line, classical(2))
    totals = [fb.required_capital(pair, 0.1, 1, shares=s) for s in ({1: 0.2, 0: 0.8}, [0.8, 0.2])]
    assert totals[0] == totals[1]


def test_a_labelled_parameter_keeps_its_labels():
    rates = pd.Series({"bust": 3.0, "boom": 2.0})
    result = fb.sensitivities(lambda rates: rates["boom"] ** 3, {"rates": rates})
    assert_allclose(list(result.derivatives.values()), [0, 12], atol=1e-4)


def test_pickles_name_only_public_things():
    line = classical(1.2, capital=1)
    law, fees = fb.ruin_time(line).given_ruin(), fb.reward(fb.Model(line), 0, 1, 2, discount=0.1)
    level = fb.stationary_level(fb.Regime([[-1, 1], [3, -3]], rates=[-1, 1]))
    for result in (law, fees, level):
        saved = pickle.dumps(result)
        assert b"fluidbridges._" not in saved and pickle.loads(saved).mean() == result.mean()


def test_the_reward_of_a_two_state_fluid_raises_no_alarm():
    regime, s = fb.Regime([[-1, 1], [2, -2]], rates=[1, -1]), np.array([0.1, 1, 10])
    fees = fb.reward(fb.Model(fb.Process(regime, initial=0, capital=1)), 0, 1)
    psi = (3 + 2 * s - np.sqrt((3 + 2 * s) ** 2 - 8)) / 4
    assert_allclose(fees.transform(s), psi * np.exp(2 * psi - 2 - s), rtol=0, atol=1e-10)
    assert 0 < fees.transform(0.5, by=3) < fees.transform(0.5)


def test_capital_for_ever_follows_the_adjustment_coefficient():
    line = fb.cramer_lundberg(1.1, 1, fb.PhaseType.erlang(20, 20))
    rare, rarer = fb.required_capital(line, [1e-20, 1e-40])
    assert_allclose((rarer - rare) * fb.adjustment_coefficient(line), np.log(1e20), rtol=1e-6)
