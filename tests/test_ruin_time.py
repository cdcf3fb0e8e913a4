"""The law of one ruin time: published cases, closed forms, and the awkward inputs."""

import pickle

import numpy as np
import pytest
from cases import CASES, build_process, named, random_process
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.special import ive
from scipy.stats import kstest

import fluidbridges as fb


def two_state(up, down, capital=0.0, initial=0):
    """Unit rates; the up state is left at intensity `up` and the down state at `down`."""
    regime = fb.Regime([[-up, up], [down, -down]], [1, -1])
    return fb.ruin_time(fb.Process(regime, initial=initial, capital=capital))


@pytest.mark.parametrize("name", named("butools-run"))
def test_published_busy_period(name):
    case = CASES[name]
    law = fb.ruin_time(build_process(case["processes"][0]))
    times = [time for _, time in case["points"]]
    assert_allclose(law.cdf(times), case["values"], atol=case["tolerance"], rtol=0)


def test_zero_drift_out_to_a_million():
    law, times = two_state(1, 1), np.r_[0, np.geomspace(1e-6, 1e6, 49)]
    assert_allclose(law.ccdf(times), ive(0, times) + ive(1, times), rtol=1e-9)
    assert_allclose(law.pdf(times[1:]), ive(1, times[1:]) / times[1:], rtol=1e-7)
    assert law.probability == 1 and law.mean() == np.inf


def test_reducible_chain():
    regime = fb.Regime([[-2, 1, 1], [0, 0, 0], [0, 0, 0]], [1, 1, -1])
    law, times = fb.ruin_time(fb.Process(regime, initial=0)), np.array([0, 0.1, 3, 50, np.inf])
    assert_allclose(law.cdf(times), (1 - np.exp(-times)) / 2, atol=1e-10)
    assert_allclose(law.given_ruin().moment(3), 6, rtol=1e-6)
    assert_allclose(law.icdf([0.25, 0.5, 0.7]), [np.log(2), np.inf, np.inf], rtol=1e-9)


@pytest.mark.parametrize("k", [1e2, 1e8])
def test_stiff_chain(k):
    generator = [[-k, 0, k], [0, -1 / k, 1 / k], [0.25 / k, 0.25 / k, -0.5 / k]]
    law = fb.ruin_time(fb.Process(fb.Regime(generator, [1, 1, -1]), initial=0))
    assert_allclose(law.probability, 1, atol=1e-12)
    assert_allclose(law.cdf(2 / k), 1 - np.exp(-1), atol=1 / k**2 + 1e-9)


def test_no_down_state_and_no_up_state():
    never = fb.ruin_time(fb.Process(fb.Regime([[-1, 1], [1, -1]], [1, 0]), initial=0))
    assert never.cdf(np.inf) == never.cdf(1) == never.pdf(1) == 0 and never.icdf(0.1) == np.inf
    with pytest.raises(ValueError, match="probability 0"):
        never.given_ruin()
    fixed = fb.ruin_time(fb.Process(fb.Regime([[0]], [-2]), capital=3))
    assert_allclose(fixed.cdf([1.49, 1.5, 9]), [0, 1, 1], atol=1e-12)
    assert_allclose([fixed.mean(), fixed.icdf(0.3), fixed.icdf(1)], 1.5, rtol=1e-10)
    falling = fb.Regime([[-1, 1], [1, -1]], [-1, -2])
    bounded = fb.ruin_time(fb.Process(falling, initial=0, capital=2))
    assert_allclose(bounded.cdf([0.99, 2]), [0, 1], atol=1e-10)
    assert_allclose(bounded.icdf(1), 2, rtol=1e-9)


def test_atoms():
    law = two_state(1, 2, capital=1.5, initial=1)
    assert_allclose(law.atoms, [[1.5], [np.exp(-3)]], rtol=1e-13)
    assert_allclose(law.cdf([1.5 - 1e-9, 1.5]), [0, np.exp(-3)], atol=1e-10)
    assert law.icdf(np.exp(-3) / 2) == 1.5
    at_once = two_state(1, 2, initial=[0.5, 0.5])
    assert at_once.cdf(0) == at_once.ccdf(0) == 0.5 and at_once.icdf(0.4) == 0


def test_small_probabilities_keep_their_digits():
    law = two_state(1, 2, capital=90)
    assert_allclose(law.probability, np.exp(-90) / 2, rtol=1e-11)
    # Given ruin the two intensities change places, and the level falls at the mean rate 1/3.
    assert_allclose(law.given_ruin().mean(), two_state(2, 1, capital=90).mean(), rtol=1e-8)
    assert_allclose(law.given_ruin().mean(), 3 * 90 + 2, rtol=1e-8)


@pytest.mark.parametrize("excess", [1, 1e-2, 1e-4])
def test_mean_near_zero_drift(excess):
    assert_allclose(two_state(1 + excess, 1).mean(), 2 / excess, rtol=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_random_law_hangs_together(seed):
    rng = np.random.default_rng(seed)
    process = random_process(rng, capital=seed / 3, zero_rates=True)
    law, times = fb.ruin_time(process), np.geomspace(0.01, 100, 40)
    assert_allclose(law.cdf(times) + law.ccdf(times), 1, atol=1e-9)
    assert np.diff(law.cdf(times)).min() > -1e-10
    kinks, masses = law.atoms
    spread = quad(law.pdf, 0, 3, points=kinks[kinks < 3], epsabs=1e-10)[0]
    assert_allclose(spread + masses[kinks <= 3].sum(), law.cdf(3), atol=1e-8)
    levels = law.probability * np.array([0.01, 0.5, 0.99])
    quantiles = law.icdf(levels)
    assert (law.cdf(quantiles) >= levels - 1e-9).all()
    assert (law.cdf(quantiles * (1 - 1e-6) - 1e-12) <= levels + 1e-9).all()
    drawn = fb.simulate(fb.Model(process), 100_000, 3, rng=seed).times
    assert abs(np.isfinite(drawn).mean() - law.cdf(3)) < 4.5 * 0.5 / 100_000**0.5


def test_sample():
    law = two_state(1, 2)
    drawn = law.sample(4000, rng=0)
    assert abs(np.isfinite(drawn).mean() - 0.5) < 0.03
    assert kstest(drawn[np.isfinite(drawn)], law.given_ruin().cdf).pvalue > 0.01
    assert np.array_equal(drawn, pickle.loads(pickle.dumps(law)).sample(4000, rng=0))
    assert_allclose(law.sample((2, 3), rng=0), drawn[:6].reshape(2, 3), rtol=1e-9, strict=True)
    one = law.sample(rng=0)
    assert isinstance(one, float) and one == pytest.approx(drawn[0], rel=1e-9)
    with pytest.raises(ValueError, match="rng: expected"):
        law.sample(rng=-1)


def test_edges_and_bad_input():
    law = two_state(1, 2)
    assert (law.cdf(-1), law.ccdf(-1), law.pdf(-1), law.pdf(np.inf)) == (0, 1, 0, 0)
    assert np.isnan([law.cdf(np.nan), law.ccdf(np.nan), law.icdf(np.nan)]).all()
    assert law.ccdf(np.inf) == 0.5 and law.mean() == np.inf and law.icdf(0) == 0
    with pytest.raises(ValueError, match="between 0 and 1"):
        law.icdf(1.5)
    with pytest.raises(TypeError, match="ruin_times"):
        fb.ruin_time(fb.examples.reference_pair())


def test_a_table_over_capitals_with_kinks():
    regime = fb.examples.reference_pair().processes[1].before
    capitals, times = np.linspace(0, 6, 70), np.array([0.5, 1, 2, 40, np.inf])
    table = fb.ruin_probability(regime, capitals[:, None], times, initial=2)
    for k in (0, 23, 69):
        alone = fb.ruin_time(fb.Process(regime, initial=2, capital=capitals[k]))
        assert_allclose(table[k], alone.cdf(times), atol=1e-8)
        assert alone.error(times).max() <= 1e-9
