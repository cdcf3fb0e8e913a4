"""Atoms and tails of an index near 1 on the grid: each answer is right, or its error says so."""

import warnings

import numpy as np
import pytest
import scipy.stats
from scipy.stats import poisson

import fluidbridges as fb

CL = fb.cramer_lundberg
FIRES = fb.examples.danish_fires()["total"]
TOL = 1e-7


def with_warning(ask):
    """What `ask` returns, and whether it warned of its accuracy."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fb.AccuracyWarning)
        return ask(), bool(caught)


def assert_honest(law, time, truth, at_most, tol=TOL):
    """`truth` has seven decimals."""
    value, warned = with_warning(lambda: law.cdf(time))
    error = law.error(time)
    assert abs(value - truth) <= error + 5e-8
    assert error <= at_most
    assert warned == (error > tol)


def alone(regime, capital, **options):
    return fb.ruin_time(fb.Process(regime, capital=capital), **options)


def switched(before, after, capital, trigger):
    return fb.ruin_times(fb.Model(fb.Process(before, after, capital=capital), trigger=trigger))


def in_two_states(premium, intensity, claims):
    """An insurer whose two states are alike. The lattice takes only one, so the grid gets it."""
    chain, arrivals = [[-1, 1], [1, -1]], intensity * np.eye(2)
    return fb.Regime(
        chain, [premium] * 2, arrivals=arrivals, claims=fb.Empirical(claims), initial=0
    )


@pytest.mark.parametrize(
    "premium, capital, truth, at_most",
    [
        (0, 120, poisson.sf(120, 100), 0.01),
        (50, 70, 0.029153976, 5e-3),
    ],
)
def test_claims_on_a_lattice(premium, capital, truth, at_most):
    assert_honest(alone(in_two_states(premium, 100, [1]), capital), 1, truth, at_most)


def test_claims_near_a_lattice():
    """With no premium, ruin is a matter of the total, whose law is known."""
    counts = np.arange(1, 400)
    truth = poisson.pmf(counts, 100) @ scipy.stats.gamma.sf(100.2, 1e4 * counts, scale=1e-4)
    narrow = CL(0, 100, scipy.stats.gamma(1e4, scale=1e-4))
    assert_honest(alone(narrow, 100.2, tol=TOL), 1, truth, 0.05)


def test_two_sizes_on_no_lattice():
    ones = np.arange(200)
    truth = poisson.pmf(ones, 20) @ poisson.sf((50 - ones) / np.sqrt(2), 20)
    assert_honest(alone(in_two_states(0, 40, [1, np.sqrt(2)]), 50), 1, truth, 0.02)


def test_a_lattice_after_the_switch():
    law = switched(in_two_states(150, 100, [1]), CL(60, 100, [1]), 50, fb.Scheduled(1))
    assert_honest(law, 3.5, 0.5172430, 0.02)


@pytest.mark.parametrize("barrier", [2, 2.5])
def test_landing_on_a_barrier_reaches_it(barrier):
    law = switched(CL(0, 1, [1]), CL(0, 3, [1]), 4, fb.Barrier([barrier]))
    assert_honest(law, 2, 0.2821766, TOL)


@pytest.mark.parametrize("capital, at_ruin", [(2, False), (1.5, True)])
def test_a_barrier_at_zero(capital, at_ruin):
    """The second claim ruins, or it lands on 0 and the next comes at intensity 3."""
    law = switched(CL(0, 1, [1]), CL(0, 3, [1]), capital, fb.Barrier([0]))
    later = scipy.stats.gamma(2).expect(lambda t: np.exp(-3 * (2 - t)), ub=2)
    assert_honest(law, 2, poisson.sf(1, 2) - later * (not at_ruin), TOL)


def test_rounded_and_limited_claims_under_an_upper_barrier():
    sizes = np.minimum(np.ceil(FIRES), 20)
    before, after = (CL(loading * sizes.mean(), 1, sizes) for loading in (1.2, 1.1))
    law = switched(before, after, 20, fb.Barrier([40]))
    # The barrier is met from below, so the chance of survival is a product of ratios.
    low, high = 1 - fb.ruin_probability(before, [20, 40], tol=1e-5)
    truth = 1 - low / high * (1 - fb.ruin_probability(after, 40, tol=1e-5))
    assert_honest(law, np.inf, truth, 0.1)
    assert with_warning(lambda: law.cdf(np.inf))[0] == pytest.approx(truth, abs=1e-3)


@pytest.mark.parametrize("premium, capital", [(733.55, 0), (733.55, 250), (0, 900)])
def test_finely_recorded_losses_raise_no_alarm(premium, capital):
    law = alone(CL(premium, 197, FIRES), capital)
    assert 0 < law.cdf(1) < 1 and law.pdf(1) > 0 and law.error(1) <= TOL


@pytest.mark.parametrize(
    "claims", [scipy.stats.lomax(1.03), scipy.stats.pareto(1.05), scipy.stats.lomax(1.3)]
)
def test_ruin_from_no_capital_under_a_slow_tail(claims):
    law = alone(CL(1.1 * claims.mean(), 1, claims), 0)
    assert abs(law.cdf(np.inf) - 1 / 1.1) <= law.error(np.inf) <= 1e-9


def test_a_slow_tail_in_two_states():
    """From the long-run shares of the states, the formula for no capital holds too."""
    chain, claims = [[-0.7, 0.7], [0.3, -0.3]], scipy.stats.lomax(1.01)
    stormy = fb.Regime(chain, [110, 110], arrivals=np.diag([2.4, 0.4]), claims=claims)
    assert fb.ruin_probability(stormy, 0, initial=[0.3, 0.7]) == pytest.approx(1 / 1.1, abs=1e-8)


def test_observed_losses_with_a_slow_tail():
    claims = fb.Empirical(FIRES).with_pareto_tail(50, 1.02)
    insurer = CL(1.1 * 197 * claims.mean(), 197, claims)
    assert fb.ruin_probability(insurer, 300) == pytest.approx(0.87383, abs=5e-6)


def test_the_mean_deficit_under_a_tail_that_only_just_has_a_variance():
    """From no capital it is E Y^2 / (2 E Y)."""
    law = fb.deficit(fb.Process(CL(2, 1, scipy.stats.lomax(2.05))), tol=1e-5)
    mean, _ = with_warning(law.mean)
    assert abs(mean - 20) <= min(law.mean_error(), 2e-4)
    assert law.mean_error() <= 0.5
