"""The long-run content of a buffer, against published values and the forward equation."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg
import truths
from cases import random_regime
from numpy.testing import assert_allclose

import fluidbridges as fb

SOURCE = fb.Regime([[-1, 1], [3, -3]], [-1, 1])


def test_the_example_in_butools_documentation():
    generator = [
        [-9, 2, 4, 0, 1, 2],
        [6, -25, 5, 3, 7, 4],
        [1, 3, -4, 0, 0, 0],
        [0, 0, 0, -8, 3, 5],
        [7, 3, 0, 2, -13, 1],
        [7, 8, 0, 3, 8, -26],
    ]
    level = fb.stationary_level(fb.Regime(generator, [-2, 0, 1, 0, -3, 1]))
    assert_allclose(level.cdf([0, 0.1, 0.5, 1]), [0.23662, 0.39265, 0.70447, 0.87861], atol=5e-6)
    assert_allclose(level.mean(), 0.406361527249, atol=1e-12)


def by_eigenvectors(regime, levels):
    """The tail from the forward equation S F''/2 - R F' + A'F = 0, for rates that are not 0."""
    size, half = regime.size, regime.volatility**2 / 2
    zero, one = np.zeros((size, size)), np.eye(size)
    left = np.block([[zero, one], [-regime.generator.T, np.diag(regime.rates)]])
    roots, vectors = scipy.linalg.eig(left, np.block([[one, zero], [zero, np.diag(half)]]))
    falling = np.isfinite(roots) & (roots.real < -1e-9) & (abs(roots) < 1e9)
    roots, vectors = roots[falling], vectors[:size, falling]
    shares = scipy.linalg.null_space(regime.generator.T)[:, 0]
    never_empty = (regime.rates > 0) | (half > 0)
    weights = np.linalg.solve(vectors[never_empty], shares[never_empty] / shares.sum())
    return (np.exp(np.outer(levels, roots)) @ (weights * vectors.sum(axis=0))).real


@pytest.mark.parametrize("noisy", [0, 2, 5])
@pytest.mark.parametrize("seed", range(3))
def test_random_buffers_with_volatility_in_some_states(seed, noisy):
    rng = np.random.default_rng(seed)
    regime = random_regime(rng, 5)
    volatility = rng.uniform(0.3, 2, 5) * (np.arange(5) < noisy)
    regime = replace(regime, rates=regime.rates - fb.drift(regime) - 0.2, volatility=volatility)
    level, levels = fb.stationary_level(regime), np.array([0, 0.3, 2, 200])
    assert_allclose(level.ccdf(levels), by_eigenvectors(regime, levels), rtol=1e-9)
    assert (level.atom == 0) == (noisy == 5 or (regime.rates[noisy:] > 0).all())


@pytest.mark.parametrize("volatility", [0, 0.7])
def test_claims_drain_the_buffer(volatility):
    claims = fb.PhaseType.exponential(1)
    level = fb.stationary_level(fb.cramer_lundberg(0.8, 1, claims, volatility=volatility))
    # The content is exponential, at the positive root of the Laplace exponent.
    half = volatility**2 / 2
    rate = np.roots([half, half + 0.8, 0.8 - 1]).real.max()
    assert_allclose(level.ccdf([0, 1, 500]), np.exp(-rate * np.array([0, 1, 500])), rtol=1e-11)


def test_the_whole_law_of_one_source():
    level = pickle.loads(pickle.dumps(fb.stationary_level(SOURCE)))
    assert_allclose(level.cdf([-1, 0, np.inf]), [0, 0.5, 1], rtol=1e-14)
    assert_allclose(level.ccdf([-1, 0, 300, np.inf]), [1, 0.5, np.exp(-600) / 2, 0], rtol=1e-12)
    assert_allclose(level.pdf(1), np.exp(-2), rtol=1e-13)
    assert_allclose(level.icdf([0, 0.4, 0.9, 1]), [0, 0, np.log(5) / 2, np.inf], rtol=1e-10)
    assert_allclose([level.moment(0), level.moment(3), level.variance()], [1, 3 / 8, 3 / 16])
    assert all(type(f(0.7)) is float for f in (level.cdf, level.ccdf, level.pdf, level.icdf))
    assert np.isnan([level.cdf(np.nan), level.ccdf(np.nan), level.icdf(np.nan)]).all()
    with pytest.raises(AttributeError):
        level.regime = SOURCE


def test_a_buffer_that_never_fills_and_a_state_that_is_left_for_good():
    empty = fb.stationary_level(fb.Regime([[-1, 1], [0, 0]], [5, -1]))
    assert (empty.atom, empty.mean(), empty.icdf(1), empty.ccdf(0)) == (1, 0, 0, 0)


def test_heavy_traffic_keeps_its_digits_or_warns():
    def level(excess):
        return fb.stationary_level(fb.Regime([[-1, 1], [1 + excess, -1 - excess]], [-1, 1]))

    assert_allclose(level(2.0**-20).mean(), 2 / (2 + 2.0**-20) * 2.0**20, rtol=1e-9)
    with pytest.warns(fb.AccuracyWarning, match="near zero"):
        level(1e-12)


def everything(level, x):
    return np.r_[level.atom, level.full, level.overflow, level.mean(), level.ccdf(x), level.pdf(x)]


def test_the_finite_buffer_in_the_tests_of_line_solver():
    terms = [[-2, 2], [1, -1]], [1, -1]
    level = pickle.loads(pickle.dumps(fb.stationary_level(fb.Regime(*terms, ceiling=2))))
    published = [0.3575262945, 0.0241929612, 0.4731229773]
    assert_allclose([level.atom, level.full, level.mean()], published, rtol=0, atol=5e-11)
    assert_allclose(truths.finite_buffer(*terms, [0, 0], 2, [])[[0, 1, 3]], published, atol=5e-11)
    assert_allclose(level.cdf([-1, 0, 2 - 1e-14, 2, np.inf]), [0, level.atom, 1 - level.full, 1, 1])
    assert level.ccdf(2) == level.pdf(2) == level.pdf(np.inf) == 0
    assert_allclose(level.icdf([0, 0.35, level.cdf(1.2), 0.98, 1]), [0, 0, 1.2, 2, 2], rtol=1e-10)


@pytest.mark.parametrize("noisy", [0, 2, 4])
@pytest.mark.parametrize(("drift", "ceiling"), [(-0.3, 150), (0, 0.01), (1e-6, 1e5), (0.3, 150)])
def test_finite_buffers_against_the_forward_equation(drift, ceiling, noisy):
    regime = random_regime(np.random.default_rng(1), 4)
    rates, volatility = regime.rates - fb.drift(regime) + drift, 0.8 * (np.arange(4) < noisy)
    level = fb.stationary_level(
        replace(regime, rates=rates, volatility=volatility, ceiling=ceiling)
    )
    x = ceiling * np.array([1e-5, 0.37, 0.99])
    truth = truths.finite_buffer(regime.generator, rates, volatility, ceiling, x)
    assert_allclose(everything(level, x), truth, rtol=1e-9, atol=1e-300)
    tail, error = level.ccdf(x, return_error=True)
    assert (abs(tail - truth[4:7]) <= error).all() and (error <= 1e-7 * tail).all()


def test_a_state_that_stands_still_shares_both_atoms():
    generator, rates = [[-3, 1, 2], [1, -2, 1], [2, 2, -4]], [1, 0, -2]
    level = fb.stationary_level(fb.Regime(generator, rates, ceiling=3))
    truth = truths.finite_buffer(generator, rates, [0, 0, 0], 3, [1])
    assert_allclose(everything(level, [1]), truth, rtol=1e-13)


@pytest.mark.parametrize(("money", "time"), [(1, 1), (1e-9, 1e7), (1e12, 1e-9)])
@pytest.mark.parametrize("size", [1e-9, 3, 1e6])
def test_no_drift_spreads_the_content_evenly(size, money, time):
    generator, rates = np.array([[-1, 1], [1, -1]]) / time, np.array([1, -1]) * money / time
    level = fb.stationary_level(fb.Regime(generator, rates, ceiling=size * money))
    end, top = 0.5 / (1 + size), size * money
    found = everything(level, [top / 4]) / [1, 1, money / time, top, 1, 1 / money]
    assert_allclose(found, [end, end, end, 0.5, 0.75 - end / 2, 2 * end], rtol=1e-9)
    assert_allclose(level.moment(7), top**7 * (end + (1 - 2 * end) / 8), rtol=1e-9)


@pytest.mark.parametrize("ceiling", [1e6, 1e100])
def test_a_huge_buffer_that_drains_is_an_unlimited_one(ceiling):
    laws = fb.stationary_level(replace(SOURCE, ceiling=ceiling)), fb.stationary_level(SOURCE)
    capped, unlimited = (
        np.r_[everything(law, [0, 1, 300]), law.icdf([0.9, 1 - 1e-9]), law.moment(100)]
        for law in laws
    )
    assert_allclose(capped, unlimited, rtol=1e-10)


def test_a_huge_buffer_that_fills_keeps_its_variance():
    level = fb.stationary_level(replace(SOURCE.mirrored(), ceiling=1e6))
    found = level.full, level.overflow, level.variance(), level.cdf(1e6 - 100)
    assert_allclose(found, [0.5, 0.5, 3 / 16, np.exp(-200) / 2], rtol=1e-11)
    assert_allclose(level.icdf([0.1, 0.6]), [1e6 - np.log(5) / 2, 1e6], rtol=1e-11)


@pytest.mark.parametrize("premium", [0.5, 1.5])
def test_claims_drain_a_finite_buffer(premium):
    """Crossings balance: the premium times the density at x is the rate of claims across x."""
    regime = fb.cramer_lundberg(premium, 1, fb.PhaseType.exponential(1), ceiling=40)
    level, decay = fb.stationary_level(regime), 1 / premium - 1
    full = 1 / (1 + np.expm1(40 * decay) / decay / premium)
    found = level.atom, level.full, level.overflow, level.pdf(3)
    truth = 0, full, premium * full, full / premium * np.exp(37 * decay)
    assert_allclose(found, truth, rtol=1e-12)


@pytest.mark.parametrize(("rate", "content"), [(2, 5), (-2, 0)])
def test_a_finite_buffer_that_moves_one_way(rate, content):
    level = fb.stationary_level(fb.Regime([[-1, 1], [1, -1]], [rate, 0], ceiling=5))
    found = level.full, level.atom, level.overflow, level.mean(), *level.icdf([0.1, 1])
    assert_allclose(found, [rate > 0, rate < 0, max(rate, 0) / 2, *[content] * 3], rtol=1e-14)
    assert level.variance() == 0


def test_a_buffer_too_large_for_its_drift_to_be_known_warns():
    level = fb.stationary_level(fb.Regime([[-0.1, 0.1], [0.3, -0.3]], [-0.1, 0.3], ceiling=1e11))
    with pytest.warns(fb.AccuracyWarning, match="overflow missed"):
        assert level.overflow > 0


@pytest.mark.parametrize(
    ("regime", "message"),
    [
        (SOURCE.mirrored(), "unstable, as its drift is 0.5"),
        (fb.Regime([[-0.1, 0.1], [0.3, -0.3]], [-0.1, 0.3]), "its drift is 0\\."),
        (fb.cramer_lundberg(3, 1, fb.PhaseType.exponential(1)), "its drift is 2"),
        (fb.Regime(np.zeros((2, 2)), [-1, -2]), "no single long run"),
        (fb.cramer_lundberg(1, 1, fb.Empirical([1, 5])), "only as a PhaseType"),
        (fb.cramer_lundberg(1, 1, [1, 5], ceiling=9), "only as a PhaseType"),
        (fb.cramer_lundberg(1, ceiling=9, interest=0.1), "with interest; use ruin_time"),
        (fb.Regime([[-1, 1], [0, 0]], [1, 0], ceiling=1), "comes to rest"),
        (fb.Regime([[-1, 1], [1, -1]], [1, -1], ceiling=1e20), "swamps its drift"),
        (fb.Regime([[-1, 1], [1, -1]], [1e-17, -1], volatility=[0, 1], ceiling=3), "swamps"),
        (replace(SOURCE, volatility=1e-170, ceiling=3), "too small to use"),
        (
            fb.Regime(np.ones((400, 400)) - 400 * np.eye(400), np.ones(400), ceiling=1e60),
            "too much",
        ),
        (fb.Model(fb.Process(SOURCE, initial=0)), "expected a Regime"),
    ],
)
def test_refusals(regime, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fb.stationary_level(regime)
