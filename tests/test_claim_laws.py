"""Phase-type laws, their fit to data, the risk models, and the loading of a regime."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
import scipy.stats
from numpy.testing import assert_allclose

import fluidbridges as fb
from fluidbridges import PhaseType

EXP = PhaseType.exponential(1)
CYCLIC = PhaseType([0.2, 0.8, 0], [[-3, 1, 0.5], [0.5, -1, 0.25], [2, 0, -2]])


@pytest.mark.parametrize(
    "law",
    [
        CYCLIC,
        PhaseType.mixture([0.3, 0, 0.7], [CYCLIC, EXP, PhaseType.erlang(3, 2)]),
        PhaseType([0.5, 0.5, 0], [[-2, 0, 1], [0, -1, 0], [0, 0, -3]]),
    ],
)
def test_law_matches_the_matrix_exponential_and_its_own_draws(law):
    x = np.array([0, 1e-3, 0.3, 2, 15])
    rows = np.array([law.initial @ scipy.linalg.expm(law.subgenerator * each) for each in x])
    assert_allclose(law.ccdf(x), rows.sum(axis=1), rtol=1e-12)
    assert_allclose(law.cdf(x), 1 - rows.sum(axis=1), rtol=0, atol=1e-14)
    assert_allclose(law.pdf(x), rows @ law.exit_rates, rtol=1e-12)
    assert scipy.stats.kstest(law.sample(20_000, rng=0), law.cdf).pvalue > 1e-3


def test_values_at_the_edges():
    x = [-np.inf, -1, 0, 1e300, np.inf, np.nan]
    assert_allclose(CYCLIC.cdf(x), [0, 0, 0, 1, 1, np.nan], atol=1e-15)
    assert_allclose(CYCLIC.ccdf(x), [1, 1, 1, 0, 0, np.nan], atol=1e-15)
    assert_allclose(CYCLIC.pdf(x), [0, 0, 0.5, 0, 0, np.nan], atol=1e-15)
    assert isinstance(EXP.cdf(1), float) and isinstance(EXP.sample(rng=0), float)
    assert EXP.cdf([]).shape == (0,) and EXP.sample((2, 3), rng=0).shape == (2, 3)
    assert_allclose(EXP.cdf(1e-30), 1e-30, rtol=1e-14)


def test_a_mixture_of_very_different_scales_keeps_its_digits():
    rates, x = np.array([1e8, 1e-8]), np.geomspace(1e-9, 1e9, 19)
    law = PhaseType.erlang_mixture([0.001, 0.999], [1, 1], rates)
    assert_allclose(law.cdf(x), -np.expm1(-np.outer(x, rates)) @ [0.001, 0.999], rtol=1e-12)


def test_connected_phases_of_very_different_scales_warn():
    with pytest.warns(fb.AccuracyWarning, match="differ so much"):
        PhaseType(0, [[-1e7, 1e7], [0, -1e-7]]).ccdf(1e7)


@pytest.mark.parametrize(("rate", "order"), [(2, 5), ([2, 2, 2], 5), ([1, 2, 3], 9)])
def test_erlang_mixture(rate, order):
    weights, orders, x = [0.2, 0.3, 0.5], [2, 5, 2], np.array([0.1, 1, 9])
    law = PhaseType.erlang_mixture(weights, orders, rate)
    expected = scipy.stats.gamma(orders, scale=1 / np.array(rate)).pdf(x[:, None]) @ weights
    assert law.order == order
    assert_allclose(law.pdf(x), expected, rtol=1e-12)


@pytest.mark.parametrize("cv", [0.1, 3**-0.5, 0.5 + 1e-13, 0.7, 1 - 1e-9, 1, 1 + 1e-9, 4, 1000])
def test_match_to_mean_and_cv(cv):
    law = PhaseType.from_mean_cv(3e9, cv)
    assert_allclose([law.mean(), law.moment(2)], [3e9, 9e18 * (1 + cv**2)], rtol=1e-11)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "truth",
    [scipy.stats.lognorm(0.7, scale=1e6), scipy.stats.gamma(0.2), scipy.stats.weibull_min(3)],
)
def test_fit_follows_the_data(truth):
    sizes = truth.rvs(5000, random_state=0)
    law = fb.fit_phase_type(sizes)
    points = truth.ppf([0.1, 0.5, 0.9, 0.99])
    assert_allclose(law.mean(), sizes.mean(), rtol=1e-6)
    assert_allclose(law.cdf(points), truth.cdf(points), atol=0.025)


FIRES = fb.examples.danish_fires()


@pytest.mark.parametrize(
    "sizes",
    [
        FIRES["contents"][FIRES["contents"] > 0],
        scipy.stats.lognorm(2, scale=1e6).rvs(5000, random_state=0),
        scipy.stats.lomax(2).ppf((np.arange(100_000) + 0.5) / 100_000),
    ],
    ids=["Danish contents", "lognormal", "Lomax"],
)
def test_fit_to_a_heavy_tail_keeps_the_moments_and_still_warns(sizes):
    with pytest.warns(fb.AccuracyWarning, match="like a power.*Empirical"):
        law = fb.fit_phase_type(sizes)
    assert_allclose(law.mean(), sizes.mean(), rtol=1e-6)
    assert_allclose([law.moment(k) for k in (2, 3)], [np.mean(sizes**k) for k in (2, 3)], rtol=0.03)
    assert_allclose(law.cdf(np.quantile(sizes, [0.1, 0.5, 0.9])), [0.1, 0.5, 0.9], atol=0.025)


def test_fit_warns_if_it_has_too_few_phases_for_the_tail():
    with pytest.warns(fb.AccuracyWarning, match="capital off by -.*Empirical"):
        fb.fit_phase_type(PhaseType.from_mean_cv(1, 1.15).sample(5000, rng=0), max_order=1)


def test_fit_warns_of_a_peak_that_it_cannot_follow():
    with pytest.warns(fb.AccuracyWarning, match="policy limit") as caught:
        assert_allclose(fb.fit_phase_type([5] * 100).mean(), 5, rtol=1e-12)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PhaseType.exponential(0), "rate: got 0"),
        (lambda: PhaseType.erlang(2.5, 1), "order: expected a whole number"),
        (lambda: PhaseType.erlang(10**6, 1), "at most 2,000"),
        (lambda: PhaseType.mixture([0.5, 0.6], [EXP, EXP]), "weights: the weights sum to 1.1"),
        (lambda: PhaseType.mixture([0.5, 0.5], [1, 2]), "laws: expected a PhaseType"),
        (lambda: PhaseType.erlang_mixture([0.5, 0.5], [1, 2], [1, 2, 3]), "3 rates for 2"),
        (lambda: PhaseType.from_mean_cv(1, 0), "cv: got 0"),
        (lambda: PhaseType(0, [[-1, 1], [1, -1 - 1e-9]]).sample(), "phase visits"),
        (lambda: PhaseType(0, [[-2, 1], [0, 0]]), "phase 1 never leads to absorption"),
        (lambda: fb.fit_phase_type([0, 120, 80]), "Leave out claims of 0"),
        (lambda: fb.cramer_lundberg(-1, 8, EXP), "premium: got -1"),
        (lambda: EXP.sample(-1), "size: got -1"),
        (lambda: fb.fit_phase_type([]), "sizes: the column is empty"),
        (lambda: fb.fit_phase_type([1, np.nan]), "sizes: 1 of 2 is missing"),
        (lambda: fb.cramer_lundberg(1, -1, EXP), "intensity: got -1"),
        (lambda: fb.cramer_lundberg(1, 1, 2.0), "claims: expected a PhaseType"),
        (lambda: fb.sparre_andersen(1, 2.0, EXP), "wait: expected a PhaseType"),
        (lambda: fb.markov_modulated([[-1, 1], [1, -1]], [1, 2, 3], 1, EXP), "premium: got 3"),
        (lambda: fb.markov_modulated([[-1, 1], [1, -1]], 1, 1, [EXP]), "claims: got 1 laws"),
        (lambda: fb.drift(EXP), "regime: expected a Regime"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_a_risk_model_survives_pickling():
    regime = pickle.loads(pickle.dumps(fb.sparre_andersen(Fraction(7, 2), CYCLIC, CYCLIC)))
    assert_allclose(fb.safety_loading(regime), 2.5, rtol=1e-13)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize(("loading", "rtol"), [(1e-8, 1e-7), (0.2, 1e-13), (1e4, 1e-13)])
def test_adjustment_coefficient_for_exponential_claims(loading, rtol, unit):
    regime = fb.cramer_lundberg((1 + loading) * unit, 1, PhaseType.exponential(1 / unit))
    assert_allclose(fb.adjustment_coefficient(regime) * unit, loading / (1 + loading), rtol=rtol)


def test_loading_of_a_modulated_regime():
    generator, premium, intensity = np.array([[-1, 1], [3, -3]]), np.array([2, 0]), [1, 2]
    regime = fb.markov_modulated(generator, premium, intensity, [EXP, PhaseType.erlang(2, 8)])

    def growth(z):
        transforms = np.array([1 / (1 - z), (1 - z / 8) ** -2])
        tilted = generator + np.diag(intensity * (transforms - 1) - z * premium)
        return np.linalg.eigvals(tilted).real.max()

    assert_allclose(fb.drift(regime), 1.5 - 0.875, rtol=1e-14)
    root = scipy.optimize.brentq(growth, 0.01, 0.99, xtol=1e-15)
    assert_allclose(fb.adjustment_coefficient(regime), root, rtol=1e-12)


def test_adjustment_coefficient_at_the_edges():
    unused = PhaseType.mixture([1, 0], [EXP, PhaseType.exponential(1e-3)])
    assert_allclose(fb.adjustment_coefficient(fb.cramer_lundberg(2, 1, unused)), 0.5, rtol=1e-13)
    assert fb.adjustment_coefficient(fb.cramer_lundberg(1, 0, EXP)) == np.inf
    assert fb.adjustment_coefficient(fb.cramer_lundberg(0, 1, EXP)) == 0
    assert fb.safety_loading(fb.cramer_lundberg(0, 1, EXP)) == -1
    one_fall = fb.Regime([[-3, 3], [0, 0]], rates=[-2, 1])
    assert_allclose(fb.adjustment_coefficient(one_fall), 1.5, rtol=1e-13)
