"""Exact with two and three switches, and the limit of a large market."""

import pickle
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import pytest
import scipy.special
import scipy.stats
from bounds import assert_within_error
from cases import CLAIM_CASES, build_model, build_process
from numpy.testing import assert_allclose
from scipy.linalg import expm

import fluidbridges as fb

CLAIMS = fb.PhaseType.exponential(1)
CALM, TENSE, POOR = (
    fb.cramer_lundberg(premium, intensity, CLAIMS)
    for premium, intensity in [(1.3, 1), (1.3, 1.8), (0.5, 0.7)]
)
FOUR = [fb.Process(CALM, [TENSE, POOR], capital=capital) for capital in (1, 1, 2, 2)]
FLUID_WARNS = pytest.mark.filterwarnings("ignore::fluidbridges.AccuracyWarning")


def resting(intensity):
    return fb.Regime([[-intensity, intensity], [0, 0]], rates=[0, -1], initial=0)


def penniless(intensity):
    return fb.cramer_lundberg(0, intensity, CLAIMS)


def forgetful(regime, intensities):
    before, *after = map(regime, intensities)
    return fb.Process(before, after)


def birth_chain(size, counts, intensities):
    """The generator of the count among firms with no memory."""
    ruined = np.arange(size + 1)
    rates = (size - ruined) * np.take(intensities, np.searchsorted(counts, ruined, side="right"))
    return np.diag(rates[:-1], 1) - np.diag(rates)


def assert_agrees(exact, error, simulated, paths):
    noise = 4.5 * np.sqrt(exact * (1 - exact) / paths) + 3 / paths
    assert (np.abs(exact - simulated) <= error + noise).all()


@pytest.mark.parametrize("name", ["cascade-one", "cascade-two", "cascade-three-firms"])
def test_reference_counts(name):
    case = CLAIM_CASES[name]
    law, (t,), values = fb.ruin_times(build_model(case)), case["points"], case["values"]
    found, errors = (answer(t)[-len(values) :] for answer in (law.count_pmf, law.count_error))
    assert_allclose(found, values, rtol=0, atol=case["tolerance"])
    assert_within_error(found, values, errors, at_most=1e-7, slack=case["checked"])
    last = law.marginal(order=len(law.model.processes) - 1)
    assert_allclose(last.cdf(t), values[-1], rtol=0, atol=case["tolerance"])


@pytest.mark.parametrize("regime", [resting, penniless])
@pytest.mark.parametrize(("size", "counts"), [(6, [1, 2, 4]), (5, [2, 4, 5]), (200, [20, 90])])
def test_no_memory_gives_a_birth_chain(regime, size, counts):
    intensities = [1.0, 4, 0.5, 3][: len(counts) + 1]
    law = fb.ruin_times(fb.Model(*[forgetful(regime, intensities)] * size, switch_after=counts))
    expected = expm(0.4 * birth_chain(size, counts, intensities))[0]
    assert_within_error(law.count_pmf(0.4), expected, law.count_error(0.4), at_most=1e-7)
    assert_allclose(law.count_pmf([0, -1])[:, 0], 1, rtol=0, atol=1e-12)


def claim_count_chain(size, claims, counts, intensities):
    """The generator for firms that `claims` claims ruin, and the number ruined in each state."""
    states = list(combinations_with_replacement(range(claims + 1), size))
    generator = np.zeros((len(states), len(states)))
    for row, state in enumerate(states):
        rate = intensities[np.searchsorted(counts, state.count(claims), side="right")]
        for k in np.flatnonzero(np.less(state, claims)):
            after = sorted([*state[:k], state[k] + 1, *state[k + 1 :]])
            generator[row, [row, states.index(tuple(after))]] += -rate, rate
    return generator, np.array([state.count(claims) for state in states])


def test_a_thin_layer_before_the_horizon():
    """The count stays at 1 only if the first ruin comes in the last instant."""
    intensities = [1, 5000, 1]
    before, *after = (fb.cramer_lundberg(0, rate, [1]) for rate in intensities)
    model = fb.Model(*[fb.Process(before, after, capital=2.5)] * 3, switch_after=[1, 2])
    generator, ruined = claim_count_chain(3, 3, [1, 2], intensities)
    expected, law = np.bincount(ruined, expm(2 * generator)[0]), fb.ruin_times(model)
    assert_allclose(expected[1], 7.38196e-5, rtol=1e-6)
    assert (np.abs(law.count_pmf(2) - expected) <= law.count_error(2)).all()
    assert law.count_error(2).max() <= 1e-7


@pytest.mark.parametrize(
    ("counts", "intensities"), [([1, 2], [1, 1e6, 1]), ([1, 3], [1, 30, 1e4]), ([2], [1, 1e5])]
)
def test_stiff_stages_before_any_deadline(counts, intensities):
    law = fb.ruin_times(fb.Model(*[forgetful(penniless, intensities)] * 4, switch_after=counts))
    generator = birth_chain(4, counts, intensities)
    early = expm(0.3 * generator)[0]
    assert_allclose(law.count_pmf(0.3), early, rtol=0, atol=1e-7)
    all_later = expm(0.2 * generator)[:, -1]
    in_order, named = early[2:] @ all_later[2:], early * np.arange(5) / 4 @ all_later
    assert_allclose(law.cdf(0.3, 0.3, 0.5, 0.5), in_order, rtol=0, atol=1e-7)
    assert_allclose(law.by_process.cdf(0.3, 0.5, 0.5, 0.5), named, rtol=0, atol=1e-7)


def test_a_fast_start_of_a_stage():
    """One firm in 10,000 starts in a state that it leaves at once, half of the time ruined."""
    moves, arrivals = [[0, 0], [1e6, -1e6]], np.diag([1, 1e6])
    regime = fb.Regime(moves, [0, 0], arrivals=arrivals, claims=CLAIMS, initial=[0.9999, 1e-4])
    model = fb.Model(*[fb.Process(regime, [regime] * 2)] * 3, switch_after=[1, 2])
    spared = [0.9999, 1e-4] @ expm(moves - arrivals).sum(axis=1)
    expected = scipy.stats.binom.pmf(range(4), 3, 1 - spared)
    assert_allclose(fb.ruin_times(model).count_pmf(1), expected, rtol=0, atol=1e-7)


def test_a_rare_collapse_keeps_its_digits():
    intensities = [1e-3, 1e-2, 2e-2]
    model = fb.Model(*[forgetful(penniless, intensities)] * 6, switch_after=[2, 4])
    waits = fb.PhaseType(0, birth_chain(6, [2, 4], intensities)[:-1, :-1])
    terms = [np.linalg.matrix_power(waits.subgenerator, k)[0] @ waits.exit_rates for k in range(20)]
    expected = sum(terms / scipy.special.factorial(np.arange(1, 21)))
    found = fb.ruin_times(model, fb.Exact(rtol=1e-4)).marginal(order=5).cdf(1)
    assert expected < 1e-12
    assert_allclose(found, expected, rtol=1e-4)


def test_ruin_ever():
    """With no ruin in the last stage the count stops at its switch; before it, capital decides."""
    safe = fb.Regime([[0]], [1])
    firm = fb.Process(CALM, [CALM, safe], capital=3)
    law = fb.ruin_times(fb.Model(*[firm] * 5, switch_after=[1, 3]))
    alone = scipy.stats.binom(5, np.exp(-3 * 0.3 / 1.3) / 1.3)
    expected = [*alone.pmf([0, 1, 2]), alone.sf(2), 0, 0]
    assert_within_error(law.count_pmf(np.inf), expected, law.count_error(np.inf), at_most=1e-7)


@pytest.mark.parametrize(
    ("counts", "trigger"),
    [
        ([1, 3], None),
        ([2, 3], fb.Scheduled(1.0)),
        ([2, 3], fb.Scheduled(fb.PhaseType.erlang(2, rate=2))),
        ([2, 3], fb.Barrier([0.5, 0.5, None, None])),
    ],
)
def test_every_question_against_simulation(counts, trigger):
    model, paths = fb.Model(*FOUR, switch_after=counts, trigger=trigger), 50_000
    law, drawn = fb.ruin_times(model), fb.ruin_times(model, fb.MonteCarlo(paths, 4, rng=0))
    questions = [
        lambda law: law.count_pmf(4),
        lambda law: law.cdf(1, 2, 3, 4),
        lambda law: law.by_process.cdf(4, 2, 4, 3),
        lambda law: law.marginal(process=3).cdf(4),
    ]
    for ask in questions:
        assert_agrees(ask(law), 1e-7, ask(drawn), paths)
    assert_allclose(law.count_pmf(4).sum(), 1, rtol=0, atol=1e-7)


def test_who_is_first_sums_to_the_whole():
    kinds = [forgetful(penniless, [rate, 3, 1]) for rate in (1, 1, 1, 2)]
    law, times = fb.ruin_times(fb.Model(*kinds, switch_after=[2, 3])), [1.0] * 4
    parts = 3 * law.cdf(*times, first=0) + law.cdf(*times, first=3)
    assert_allclose(parts, law.cdf(*times), rtol=0, atol=1e-7)
    triggered = fb.ruin_times(replace(law.model, trigger=fb.Scheduled(1)))
    with pytest.raises(fb.UnsupportedError, match="first=.*MonteCarlo"):
        triggered.cdf(*times, first=0)


@FLUID_WARNS
def test_a_tie_is_ruined_whole_and_passes_two_counts():
    """Three firms fall together. Were the switch to come between them, it would save the rest."""
    falling, rising, fast = (fb.Regime([[0]], [rate]) for rate in (-1, 1, -4))
    kinds = [fb.Process(falling, [rising, fast], capital=capital) for capital in (1, 1, 1, 3)]
    law = fb.ruin_times(fb.Model(*kinds, switch_after=[1, 3]))
    assert_allclose(law.count_pmf([0.9, 1, 1.4, 1.5]), np.eye(5)[[0, 3, 3, 4]], rtol=0, atol=1e-9)
    assert_allclose([law.cdf(1, 1, 1, 2), law.cdf(1, 1, 1, 2, first=0)], [1, 0], rtol=0, atol=1e-9)


@FLUID_WARNS
def test_fluids_with_an_idle_second_switch_are_within_their_error():
    alder = replace(fb.examples.reference_pair().processes[0], initial=[0.5, 0.5], capital=0.5)
    t = 0.5
    staged = replace(alder, after=[alder.after] * 2, switch=[alder.switch, None])
    once = fb.ruin_times(fb.Model(*[alder] * 4))
    twice = fb.ruin_times(fb.Model(*[staged] * 4, switch_after=[1, 2]))
    gap, error = np.abs(twice.count_pmf(t) - once.count_pmf(t)), twice.count_error(t)
    assert (gap <= error).all() and error.max() < 0.02


def test_a_reward_that_changes_with_the_stage():
    """A firm earns 1, 2 and 5 in the three stages; its mean is a sum over the birth chain."""
    intensities, counts = [1.0, 4, 2], [1, 3]
    model = fb.Model(*[forgetful(penniless, intensities)] * 4, switch_after=counts)
    generator = birth_chain(4, counts, intensities)
    stays = np.linalg.inv(0.5 * np.eye(5) - generator)[0]
    expected = stays @ (np.array([1, 2, 2, 5, 5]) * (4 - np.arange(5)) / 4)
    found = fb.reward(model, process=0, before=1, after=[2, 5], discount=0.5).mean()
    assert_allclose(found, expected, rtol=1e-6)


def test_a_discounted_reward_of_insurers_with_an_idle_second_switch():
    """The cascade stops at a finite time. One switch needs no such horizon, and must agree."""
    once, twice = (
        fb.Model(*[fb.Process(CALM, [TENSE] * len(counts), capital=1)] * 3, switch_after=counts)
        for counts in ([1], [1, 2])
    )
    found = fb.reward(twice, process=0, before=1, after=[3, 3], discount=2).mean()
    expected = fb.reward(once, process=0, before=1, after=3, discount=2).mean()
    assert_allclose(found, expected, rtol=0, atol=3e-7)


def test_limits_are_stated_at_once():
    firm = fb.Process(CALM, [TENSE] * 4, capital=1)
    with pytest.raises(fb.UnsupportedError, match="at most 3 switches.*MonteCarlo.*large_market"):
        fb.ruin_times(fb.Model(*[firm] * 9, switch_after=[1, 2, 3, 4]))
    unlike = fb.Model(*(replace(FOUR[0], capital=z) for z in range(1, 41)), switch_after=[2, 9])
    with pytest.raises(fb.UnsupportedError, match="20,000 ways.*MonteCarlo"):
        fb.ruin_times(unlike).count_pmf(1)
    with pytest.raises(fb.UnsupportedError, match="Ask for fewer"):
        fb.ruin_times(fb.Model(*FOUR, switch_after=[1, 2])).count_pmf(np.arange(2e4))
    noisy = fb.Process(fb.cramer_lundberg(1, 1, CLAIMS, volatility=1), [TENSE, POOR])
    with pytest.raises(fb.UnsupportedError, match="time 0.*MonteCarlo"):
        fb.ruin_times(fb.Model(*[noisy] * 3, switch_after=[1, 2])).count_pmf(1)


@pytest.mark.parametrize("counts", [[2, 2], [3, 1], [0, 2], [1, 2, 3], 1, [1, 9], [1, 2.5], []])
def test_bad_counts(counts):
    with pytest.raises((ValueError, TypeError), match="switch_after"):
        fb.Model(*FOUR, switch_after=counts)


def test_reference_market():
    case = CLAIM_CASES["cascade-market"]
    market = fb.large_market(build_process(case["processes"][0]), switch_at=case["switch_at"])
    for each in (market, pickle.loads(pickle.dumps(market))):
        found = [each.share(10), *each.switch_times(10)]
        assert_allclose(found, case["values"], rtol=0, atol=case["tolerance"])
    share, error = market.share(10), market.error(10)
    assert_within_error(share, case["values"][0], error, at_most=1e-7, slack=1e-10)
    assert len(market.switch_times(5)) == 1 and market.switch_times(0).shape == (0,)
    assert_allclose(market.share([[-1, 0, np.nan]]), [[0, 0, np.nan]], rtol=0, atol=1e-12)


def test_kinds_and_weights_against_a_simulated_market():
    steady = fb.Process(fb.cramer_lundberg(2, 1, scipy.stats.lognorm(1)), TENSE, capital=3)
    market = fb.large_market(FOUR[2], steady, switch_at=[0.1, 0.3], weights=[3, 1])
    model = fb.Model(*[FOUR[2]] * 3000, *[steady] * 1000, switch_after=[400, 1200])
    times, ruins = np.array([0.5, 2, 4]), fb.simulate(model, 25, 4, rng=0).times
    shares = (ruins[..., None] <= times).mean(axis=1)
    assert (np.abs(shares.mean(axis=0) - market.share(times)) < 4 * shares.std(axis=0) / 5).all()


def test_a_threshold_that_is_never_reached():
    market = fb.large_market(replace(FOUR[0], capital=12), switch_at=[0.1, 0.3])
    assert_allclose(market.share(np.inf), np.exp(-12 * 0.3 / 1.3) / 1.3, rtol=0, atol=1e-7)
    assert market.switch_times(np.inf).size == 0


def test_a_market_warns_when_it_misses():
    market = fb.large_market(forgetful(penniless, [1, 3]), switch_at=0.5, tol=1e-17)
    with pytest.warns(fb.AccuracyWarning, match="large_market missed"):
        assert_within_error(market.share(1), 1 - 4 * np.exp(-3), market.error(1), at_most=1e-10)
    with pytest.warns(fb.AccuracyWarning, match="switch time"):
        assert_allclose(market.switch_times(1), [np.log(2)], rtol=1e-10)


@pytest.mark.parametrize(
    ("kinds", "options", "message"),
    [
        ([], {}, "at least one"),
        ([FOUR], {}, "Unpack"),
        (FOUR, {"switch_at": [0.3, 0.1]}, "increase"),
        (FOUR, {"switch_at": [2, 6]}, "below 1"),
        (FOUR, {"switch_at": [0, 0.5]}, "above 0"),
        (FOUR, {"switch_at": 0.1}, "one share for each stage"),
        (FOUR, {"weights": [1, 2]}, "one for each kind"),
        (FOUR, {"weights": [1, -1, 1, 1]}, "negative"),
    ],
)
def test_bad_markets(kinds, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fb.large_market(*kinds, **{"switch_at": [0.1, 0.3]} | options)


def test_a_market_that_cannot_survive_its_first_switch_collapses_with_a_binomial_chance():
    # Both later regimes lose money, so all fail if two firms would ever be ruined in calm.
    later = [fb.cramer_lundberg(1.3, intensity, CLAIMS) for intensity in (1.4, 2)]
    model = fb.Model(*[fb.Process(CALM, later, capital=10)] * 20, switch_after=[2, 5])
    alone = np.exp(-0.3 * 10 / 1.3) / 1.3
    collapse = fb.ruin_times(model).count_pmf(np.inf)[-1]
    assert_allclose(collapse, scipy.stats.binom.sf(1, 20, alone), rtol=0, atol=1e-7)
