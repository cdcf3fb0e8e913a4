"""The long-run content of a buffer, against published values and the forward equation."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg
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


@pytest.mark.parametrize(
    ("regime", "message"),
    [
        (SOURCE.mirrored(), "unstable, as its drift is 0.5"),
        (fb.Regime([[-0.1, 0.1], [0.3, -0.3]], [-0.1, 0.3]), "its drift is 0\\."),
        (fb.cramer_lundberg(3, 1, fb.PhaseType.exponential(1)), "its drift is 2"),
        (fb.Regime(np.zeros((2, 2)), [-1, -2]), "no single long run"),
        (fb.cramer_lundberg(1, 1, fb.Empirical([1, 5])), "only as a PhaseType"),
        (fb.Model(fb.Process(SOURCE, initial=0)), "expected a Regime"),
    ],
)
def test_refusals(regime, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fb.stationary_level(regime)
