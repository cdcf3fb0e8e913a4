"""Claims in whole units, watched all the time: exact at the default tolerance, with no warning."""

import numpy as np
import pytest
import truths
from bounds import assert_within_error
from numpy.testing import assert_allclose
from scipy.stats import poisson

import fluidbridges as fb

CL = fb.cramer_lundberg
THREE_SIZES = fb.Empirical([1e5, 2.5e5, 5e5], [0.7, 0.25, 0.05])


def alone(regime, capital, **options):
    return fb.ruin_time(fb.Process(regime, capital=capital), **options)


def assert_exact(found, truth, slack=1e-13):
    assert_within_error(found[0], truth, found[1], at_most=1e-9, slack=slack)


@pytest.mark.parametrize(
    "regime, capital, time, truth",
    [
        (CL(0, 100, [1]), 100, 1, poisson.sf(100, 100)),
        (CL(0, 100, [1]), 120, 1, 0.022669329),
        (CL(0, 20, [0.1]), 2.3, 1, poisson.sf(23, 20)),
        (CL(50, 100, [1]), 70, 1, 0.029153976),
        (CL(80, 100, [1]), 42, 1, 0.021533626),
        (CL(110, 100, [1]), 15, 1, 0.026351601),
        (CL(110e-7 / 3, 100, [1e-7 / 3]), 15e-7 / 3, 1, 0.026351601),
        (CL(2e5, 1, THREE_SIZES), 9e4, 12, 0.609743178),
    ],
)
def test_known_chances(regime, capital, time, truth):
    assert_exact(alone(regime, capital).cdf(time, return_error=True), truth, slack=5e-10)
    assert_exact(fb.ruin_probability(regime, capital, time, return_error=True), truth, slack=5e-10)


@pytest.mark.parametrize("stray", [1.01, 0.37, np.pi])
def test_one_stray_size(stray):
    claims, odd = [1] * 999 + [stray], np.arange(12)
    truth = poisson.pmf(odd, 0.1) @ poisson.sf(100.2 - stray * odd, 99.9)
    assert_exact(alone(CL(0, 100, claims), 100.2).cdf(1, return_error=True), truth)
    truth = truths.two_sizes_from_zero(100, [99.9, 0.1], [1, stray], 1)
    assert_exact(alone(CL(100, 100, claims), 0).cdf(1, return_error=True), truth)


def test_a_stray_size_with_premium_and_capital():
    """In hundredths the claims are whole numbers, for which there is a plain recursion."""
    masses = np.bincount([100, 101], [0.99, 0.01])
    truth = truths.whole_claims([truths.Terms(500, 5, masses, 0.0)], 200, 1)
    assert_exact(alone(CL(5, 5, [1] * 99 + [1.01]), 2).cdf(1, return_error=True), truth)


def test_two_sizes_on_no_lattice():
    ones = np.arange(200)
    truth = poisson.pmf(ones, 20) @ poisson.sf((50 - ones) / np.sqrt(2), 20)
    assert_exact(alone(CL(0, 40, [1, np.sqrt(2)]), 50).cdf(1, return_error=True), truth)


def test_a_density_moments_and_a_rare_event():
    assert alone(CL(1000, 1000, [1]), 40).pdf(0.5009) == pytest.approx(0.510862, abs=5e-7)
    law = alone(CL(0, 2, [1]), 100)  # the time of claim number 101
    assert_allclose([law.mean(), law.variance()], [101 / 2, 101 / 4], rtol=1e-8)
    assert law.ccdf(100) == pytest.approx(poisson.cdf(100, 200), rel=1e-4, abs=1e-11)
    rare = alone(CL(0, 100, [1]), 200, rtol=1e-6).cdf(1)
    assert rare == pytest.approx(poisson.sf(200, 100), rel=1e-6, abs=0)


@pytest.mark.parametrize("unit", [1, 0.001, 2.5e6])
def test_a_capital_sits_on_its_jump(unit):
    capital = fb.required_capital(CL(0, 100, [unit]), 0.005, 1)
    assert capital == pytest.approx(127 * unit, rel=1e-14)


def test_a_table_of_capitals_and_horizons():
    capitals = np.arange(20, 60)
    assert_allclose(fb.ruin_probability(CL(0, 40, [1]), capitals, 1), poisson.sf(capitals, 40))
    terms, times = truths.Terms(1.872, 10.928, np.array([0, 1.0]), 0.0), [0.308, 0.732]
    truth = [*(truths.whole_claims([terms], 10, t) for t in times), 1]
    found = fb.ruin_probability(CL(1.872, 10.928, [1]), 10, [*times, np.inf], return_error=True)
    assert_exact(found, truth)


def test_a_scheduled_switch():
    process = fb.Process(CL(150, 100, [1]), CL(60, 100, [1]), capital=50)
    law = fb.ruin_times(fb.Model(process, trigger=fb.Scheduled(1)))
    assert_exact(law.cdf(3.5, return_error=True), 0.5172430, slack=5e-8)
    slope = np.diff(law.cdf([3.503 - 1e-5, 3.503 + 1e-5])).item() / 2e-5
    assert law.pdf(3.503) == pytest.approx(slope, rel=1e-5)


def test_a_mean_and_a_deficit_through_a_scheduled_switch():
    """With no capital and no premium the first claim ruins, and the deficit is its size."""
    model = fb.Model(fb.Process(CL(0, 1, [2]), CL(0, 3, [5])), trigger=fb.Scheduled(1))
    late = np.exp(-1)
    mean = fb.ruin_times(model).marginal(order=0).mean()
    assert mean == pytest.approx(1 - late + late / 3, rel=1e-6)
    law = fb.deficit(model)
    assert_allclose(law.ccdf([1.9, 2, 4.9, 5]), [1, late, late, 0], rtol=0, atol=1e-8)
    assert law.mean() == pytest.approx(2 + 3 * late, rel=1e-8)


def test_the_deficit():
    """From no capital it has the density of the claims' tail, over their mean."""
    sizes, at = np.array([1, 2, 4]), np.array([0, 0.3, 2, 3.9])
    law = fb.deficit(CL(5, 1, sizes))
    assert_allclose(law.ccdf(at), (sizes[:, None] - at).clip(0).sum(axis=0) / 7, rtol=0, atol=1e-8)
    assert law.mean() == pytest.approx(21 / 14, rel=1e-8)


def test_a_discounted_deficit():
    """The third claim ruins, by half a unit."""
    law = fb.deficit(fb.Process(CL(0, 2, [1]), capital=2.5), discount=0.5)
    assert_allclose([law.probability, law.mean()], [0.8**3, 0.5], rtol=1e-8)


def test_the_first_ruin_of_several():
    firm = fb.Process(CL(50, 100, [1]), CL(40, 100, [1]), capital=70)
    first = fb.ruin_times(fb.Model(firm, firm)).marginal(order=0)
    assert_exact(first.cdf(1, return_error=True), 1 - (1 - 0.029153976) ** 2, slack=1e-9)
