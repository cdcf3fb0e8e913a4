"""The joint density, the laws of marginals and the gap, and correlations."""

import pickle

import numpy as np
import pytest
import scipy.stats
import truths
from bounds import assert_within_error
from numpy.testing import assert_allclose

import fluidbridges as fb

CLAIMS = fb.PhaseType.exponential(1)


def insurer(before, after, capital, claims=CLAIMS):
    regimes = (fb.cramer_lundberg(*terms, claims) for terms in (before, after))
    return fb.Process(*regimes, capital=capital)


def falling_pair(claims=CLAIMS):
    return insurer((0.9, 1), (0.7, 1.2), 2, claims), insurer((1.6, 2), (1.5, 2.5), 3, claims)


def lifetime(*intensities):
    """A reserve that its first claim ruins, with one intensity for each stage."""
    first, *later = (fb.cramer_lundberg(0, each, CLAIMS) for each in intensities)
    return fb.Process(first, later)


@pytest.fixture(scope="module")
def law():
    return fb.ruin_times(fb.Model(*falling_pair()))


# The values for the falling pair come from a solver that was written apart from the package.
@pytest.mark.parametrize("claims", [CLAIMS, scipy.stats.gamma(1)], ids=["fluid", "grid"])
def test_density_of_the_falling_pair(claims):
    found = fb.ruin_times(fb.Model(*falling_pair(claims))).pdf([1, 2], [3, 7], return_error=True)
    assert_within_error(found[0], [0.0313788853, 0.0106926517], found[1], at_most=1e-5, slack=1e-9)


def test_moments_and_median_of_the_falling_pair(law):
    first, second = (law.marginal(process=k) for k in (0, 1))
    answers = [
        *(each.mean(return_error=True) for each in (first, second)),
        *(each.variance(return_error=True) for each in (first, second)),
        first.icdf(0.5, return_error=True),
    ]
    truth = np.array([9.81468572, 6.86101429, 158.838338, 77.044524, 5.50699285])
    values, errors = np.transpose(answers)
    assert_within_error(values, truth, errors, at_most=2e-4 * truth, slack=1e-8 * truth)


def test_correlation_of_the_falling_pair(law):
    values, errors = law.correlation(return_error=True)
    assert_within_error(values, [[1, 0.55079526], [0.55079526, 1]], errors, at_most=1e-3)
    deviations = np.sqrt(law.covariance().diagonal())
    assert_allclose(law.covariance(), values * np.outer(deviations, deviations), rtol=1e-12)


def test_joint_tails_of_freunds_law():
    law = fb.ruin_times(fb.Model(lifetime(1, 4), lifetime(2, 5)))
    # Both last until 0.2. Then process 1 lasts 0.3 more, with process 0 or after it.
    tail = np.exp(-0.6) * (np.exp(-0.9) + (np.exp(-0.9) - np.exp(-1.5)) / (5 - 3))
    value, error = law.by_process.ccdf(0.2, 0.5, return_error=True)
    assert_within_error(value, tail, error, at_most=1e-7, slack=1e-15)
    value, error = law.ccdf(0.2, 0.5, return_error=True)
    other = np.exp(-0.6) * 2 * (np.exp(-0.9) - np.exp(-1.2)) / (4 - 3)
    assert_within_error(value, tail + other, error, at_most=1e-7, slack=1e-15)
    assert law.pdf(0.5, 0.2) == 0 and law.ccdf(-1, -1) == 1


def test_freunds_formulas_against_a_sample():
    before, after, rng = np.array([1.0, 2]), np.array([4.0, 5]), np.random.default_rng(0)
    clocks = rng.exponential(1 / before, (400_000, 2))
    first = clocks.min(axis=1, keepdims=True)
    times = first + (clocks > first) * rng.exponential(1 / after, clocks.shape)
    density, means, correlation = truths.freund(before, after, 0.2, 0.5)
    assert_allclose(times.mean(axis=0), means, rtol=0.005)
    assert_allclose(np.corrcoef(times.T)[0, 1], correlation, atol=0.003)
    near = (np.abs(times - [0.2, 0.5]) < 0.05).all(axis=1)
    assert_allclose(near.mean() / 0.01, density, rtol=0.08)


def test_the_gap_of_freunds_law_is_a_mixture_of_two_waits():
    gap = fb.ruin_times(fb.Model(lifetime(1, 4), lifetime(2, 5))).gap
    shares, rates = np.array([2, 1]) / 3, np.array([4, 5])
    assert_allclose(gap.pdf(0.3), shares * rates @ np.exp(-0.3 * rates), rtol=1e-6)
    assert_allclose(gap.mean(), shares @ (1 / rates), rtol=1e-4)
    assert_allclose(shares @ np.exp(-gap.icdf(0.9) * rates), 0.1, rtol=1e-4)


def test_the_last_ruin_of_a_cascade_is_a_sum_of_waits():
    law = fb.ruin_times(fb.Model(*[lifetime(1, 2, 7)] * 3, switch_after=[1, 2]))
    last, rates = law.marginal(order=2), np.array([3, 4, 7])
    assert_allclose(last.mean(), (1 / rates).sum(), rtol=1e-4)
    assert_allclose(last.variance(), (1 / rates**2).sum(), rtol=3e-4)
    weights = [np.prod([r / (r - own) for r in rates if r != own]) for own in rates]
    assert_allclose(last.pdf(0.5), weights * rates @ np.exp(-0.5 * rates), rtol=1e-5)


def test_a_switch_at_a_date_or_at_an_earlier_ruin():
    model = fb.Model(lifetime(1, 4), lifetime(2, 5), trigger=fb.Scheduled(0.4))
    law, switch = fb.ruin_times(model), np.array([0.2, 0.4])
    first = np.array([1, 4 * np.exp(-4 * 0.1)])  # process 0 ends at 0.2, or at 0.5
    density = np.exp(-3 * switch) * first * 5 * np.exp(-5 * (0.7 - switch))
    values, errors = law.by_process.pdf([0.2, 0.5], 0.7, return_error=True)
    assert_within_error(values, density, errors, at_most=1e-3)
    simulated = np.corrcoef(fb.simulate(model, 200_000, 100, rng=0).times.T)
    assert_allclose(law.correlation(), simulated, atol=0.008)


def test_moments_that_do_not_exist_are_read_off_the_model():
    critical = fb.ruin_times(fb.Model(*[insurer((1, 1), (1, 1), 1)] * 2))
    assert critical.marginal(order=1).mean() == np.inf and np.isnan(critical.correlation()).all()
    safe = fb.ruin_times(fb.examples.two_insurers()).marginal(order=0)
    assert safe.mean() == np.inf and safe.icdf(0.99) == np.inf


def test_a_marginal_given_ruin_is_that_of_a_process_left_alone():
    process = insurer((1.5, 1), (1.5, 1), 1)
    given = fb.ruin_times(fb.Model(process, lifetime(1, 2))).marginal(process=0).given_ruin()
    alone = fb.ruin_time(process).given_ruin()
    assert_allclose([given.mean(), given.icdf(0.5)], [alone.mean(), alone.icdf(0.5)], rtol=2e-4)
    assert_allclose(pickle.loads(pickle.dumps(given)).cdf(2), alone.cdf(2), atol=2e-7)


def test_a_density_with_steps_states_an_error_that_covers_them():
    """The switch changes nothing that matters, so the joint density is a product of known ones."""
    masses, times = np.array([0.0, 1.0]), np.array([0.7, 1.02, 1.9])
    before, after = (fb.cramer_lundberg(c, 3, [1]) for c in (2, 2 + 1e-9))
    law = fb.ruin_times(fb.Model(lifetime(1, 1), fb.Process(before, after, capital=1)))
    own = [truths.whole_claims_density([truths.Terms(2, 3, masses, 0)], 1, t) for t in times]
    with pytest.warns(fb.AccuracyWarning):
        values, errors = law.by_process.pdf(0.3, times, return_error=True)
    assert_within_error(values, np.exp(-0.3) * np.array(own), errors, at_most=3)


def test_simulation_answers_what_its_paths_decide(law):
    sampled = fb.ruin_times(law.model, fb.MonteCarlo(40_000, horizon=3000, rng=0))
    questions = [
        lambda x: x.marginal(process=0).mean(return_error=True),
        lambda x: x.gap.icdf(0.5, return_error=True),
        lambda x: x.ccdf(2, 5, return_error=True),
        lambda x: np.array(x.correlation(return_error=True))[:, 0, 1],
    ]
    for ask in questions:
        (value, error), truth = ask(sampled), ask(law)[0]
        assert_within_error(value, truth, 4 * error, at_most=0.1 * truth)
    short = fb.ruin_times(law.model, fb.MonteCarlo(1000, horizon=2, rng=0))
    for refused in (short.correlation, short.gap.mean, lambda: sampled.pdf(1, 2)):
        with pytest.raises((fb.UnsupportedError, ValueError), match="horizon|Exact"):
            refused()


def test_bridges_answer_what_follows_from_their_table():
    pair = fb.examples.reference_pair()
    scheme, exact = fb.ruin_times(pair, fb.Bridges(400)), fb.ruin_times(pair)
    value, error = scheme.ccdf(0.5, 1, return_error=True)
    assert_within_error(value, exact.ccdf(0.5, 1), 2 * error, at_most=0.05)
    assert_allclose(
        scheme.marginal(order=0).icdf(0.5), exact.marginal(order=0).icdf(0.5), rtol=0.05
    )
    for refused in (scheme.correlation, scheme.gap.mean, lambda: scheme.pdf(1, 2)):
        with pytest.raises(fb.UnsupportedError, match="Exact"):
            refused()
