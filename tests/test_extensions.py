"""Barriers, scheduled switches, grace and many processes, under `Exact`."""

from functools import partial

import numpy as np
import pytest
from bounds import assert_within_error, assert_within_noise
from cases import CASES, build_model, named
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import quad
from scipy.special import ive

import fluidbridges as fb

SMOOTH, KINK = 1e-6, 1e-4  # the accuracy promised away from the kinks of a law, and on them
EXPONENTIAL, ERLANG = fb.PhaseType.exponential(1), fb.PhaseType.erlang(2, rate=3)
ZIGZAG = fb.Regime([[-1, 1], [1, -1]], rates=[1, -1])
HILL = fb.Regime([[-1, 1], [0, 0]], rates=[1, -1], initial=0)


def straight(rate):
    return fb.Regime([[0]], [rate])


def classical(premium):
    return fb.cramer_lundberg(premium, 1, EXPONENTIAL)


def insurers(grace=(None, None)):
    """Claims and capital, and a switch that hurts one line and helps the other."""
    cycle = fb.markov_modulated([[-1, 1], [2, -2]], [2, 1], [1, 2], ERLANG, initial=0)
    return (
        fb.Process(classical(1.5), classical(0.8), capital=2, grace=grace[0]),
        fb.Process(cycle, classical(2), capital=1, grace=grace[1]),
    )


def exact(*processes, trigger=None, tol=SMOOTH):
    return fb.ruin_times(fb.Model(*processes, trigger=trigger), fb.Exact(tol))


def assert_covers(law, points, truth, tol=SMOOTH):
    """The law is within its own `error` of the truth, and that is within `tol`."""
    times = np.reshape(points, (len(points), -1)).T
    assert_within_error(law.cdf(*times), truth, law.error(*times), at_most=tol)


def zigzag_cdf(level, t):
    """The chance that `ZIGZAG`, falling from `level`, is ruined by t.

    The transform is exp(-level sqrt(s^2 + 2 s)): an atom at t = level, then a Bessel density.
    """

    def density(s):
        root = np.sqrt(s**2 - level**2)
        return level * np.exp(root - s) * ive(1, root) / root

    return np.exp(-level) + quad(density, level, t, epsabs=1e-13)[0] if t >= level else 0.0


REFERENCE = named("barrier-", "scheduled", "parisian", "three-")


@pytest.mark.parametrize("name", REFERENCE)
def test_reference_case(name):
    case = CASES[name]
    law = fb.ruin_times(build_model(case), fb.Exact(KINK))  # round times may lie on kinks
    values = law.cdf(*np.transpose(case["points"]))
    assert_allclose(values, case["values"], rtol=0, atol=case["tolerance"])


@pytest.mark.parametrize("name", REFERENCE)
def test_reference_models_reach_six_digits_away_from_kinks(name):
    model = build_model(CASES[name])
    point = (1.13, 2.37, 3.1)[: len(model.processes)]
    fine, coarse = (fb.ruin_times(model, fb.Exact(tol)) for tol in (SMOOTH, KINK))
    assert fine.error(*point) <= SMOOTH
    assert_covers(coarse, [point], fine.cdf(*point), KINK)


# Closed forms


@pytest.mark.parametrize("barrier", [0, 1, 2.9, 3, 3.1, 8])
def test_a_barrier_with_exponential_claims(barrier):
    def psi(premium, level):
        return np.exp(-(1 - 1 / premium) * level) / premium

    if barrier < 3:  # the claim that crosses the barrier undershoots it by an exponential amount
        truth = psi(1.25, 3 - barrier) * 2 * psi(2, barrier)
    else:
        truth = 1 - (1 - psi(1.25, 3)) / (1 - psi(1.25, barrier)) * (1 - psi(2, barrier))
    insurer = fb.Process(classical(1.25), classical(2), capital=3)
    assert_covers(exact(insurer, trigger=fb.Barrier([barrier])), [np.inf], truth)


# In each model the switch comes at a known time, and the first ruin a fixed delay after it.
CAUSES = {
    "barrier below": (
        fb.Process(HILL, straight(-2), capital=1),
        fb.Barrier([0.5, None]),
        stats.expon(loc=0.5, scale=2),
        0.25,
    ),
    "barrier above": (
        fb.Process(fb.Regime([[-1, 1], [0, 0]], [0, 2], initial=0), straight(-4), capital=1),
        fb.Barrier([2, None]),
        stats.expon(loc=0.5),
        0.5,
    ),
    "random date": (
        fb.Process(straight(0), straight(-2), capital=0.5),
        fb.Scheduled(ERLANG),
        stats.gamma(2, scale=1 / 3),
        0.25,
    ),
    "grace": (
        fb.Process(straight(-2), capital=1, grace=ERLANG),
        None,
        stats.gamma(2, loc=0.5, scale=1 / 3),
        0.0,
    ),
}


@pytest.mark.parametrize("on_kink", [False, True])
@pytest.mark.parametrize("cause", CAUSES)
def test_a_joint_law_with_a_kink(cause, on_kink):
    """A level 1 + t, switched at t to a fall, has an atom of ruin at 1 + 2 t."""
    leader, trigger, switch, delay = CAUSES[cause]
    follower = fb.Process(straight(1), ZIGZAG, [[0, 1]], capital=1)

    def truth(x, y):
        def integrand(t):
            return switch.pdf(t) * zigzag_cdf(1 + t, y - t)

        return quad(integrand, switch.support()[0], min(x - delay, (y - 1) / 2), epsabs=1e-12)[0]

    kinks = np.array([(x, 1 + 2 * (x - delay)) for x in (1.25, 2)])
    points, tol = (kinks, KINK) if on_kink else (kinks + np.array([(0, 0.7), (0, -0.6)]), SMOOTH)
    law = exact(leader, follower, trigger=trigger, tol=tol)
    assert_covers(law, points, [truth(*point) for point in points], tol)


def test_a_fixed_date_on_and_off_the_atoms():
    """At time 1 the levels are 2 and 0.5, so the ruins have atoms at times 3 and 1.5."""
    pair = [fb.Process(straight(rate), ZIGZAG, [[0, 1]], capital=1) for rate in (1, -0.5)]
    points = [(3, 1.5), (3, 2.2), (3.7, 1.5), (4.1, 2.6), (2.9, 2), (3.5, 1.4)]
    truth = [zigzag_cdf(2, x - 1) * zigzag_cdf(0.5, y - 1) for x, y in points]
    assert_covers(exact(*pair, trigger=fb.Scheduled(1)).by_process, points, truth)


def test_a_ruin_on_the_date_is_not_undone_by_the_switch():
    saved = fb.Process(straight(-1), straight(1), capital=1)
    assert_covers(exact(saved, trigger=fb.Scheduled(1)), [0.99, 1, np.inf], [0, 1, 1])
    assert_covers(exact(saved, trigger=fb.Scheduled(0.99)), [1, np.inf], 0)


def test_a_grace_clock_runs_on_through_the_switch():
    """The level is below zero from time 0.5 to time 2, and the switch comes in between."""
    process = fb.Process(straight(-2), straight(1), capital=1, grace=ERLANG)
    times = np.array([0.8, 1.3, 1.7, 3, np.inf])
    law = exact(process, trigger=fb.Scheduled(1))
    assert_covers(law, times, ERLANG.cdf(np.minimum(times, 2) - 0.5))


@pytest.mark.parametrize("rate", [0.01, 1, 100])
def test_an_exponential_grace_with_exponential_claims(rate):
    """A stay below zero is the busy period of an M/M/1 queue."""
    outstayed = 1 - np.roots([1, -(2.5 + rate), 1.5]).real.min()
    truth = np.exp(-2 / 3) * outstayed / (0.5 + outstayed)
    process = fb.Process(classical(1.5), capital=2, grace=fb.PhaseType.exponential(rate))
    assert_covers(exact(process), [np.inf], truth)


@pytest.mark.parametrize("count", [1, 3, 5])
def test_many_exponential_lives(count):
    """The waits between the ruins are independent and exponential."""
    before, after = (fb.Regime([[-a, a], [0, 0]], [0, -1], initial=0) for a in (1, 3))
    law, times = exact(*[fb.Process(before, after)] * count), np.array([0.2, 1.5, np.inf])
    rates = np.r_[count, 3 * np.arange(count - 1, 0, -1)]
    for order in {0, count // 2, count - 1}:
        waits = fb.PhaseType(0, np.diag(rates[:order], k=1) - np.diag(rates[: order + 1]))
        assert_covers(law.marginal(order=order), times, waits.cdf(times))


# Limits

POINTS = np.array([(0.7, 1.9), (3, 3), (2, np.inf), (np.inf, np.inf)])


@pytest.fixture(scope="module")
def untriggered():
    return exact(*insurers(), tol=1e-8)


@pytest.mark.parametrize(
    "trigger", [fb.Barrier([0, None]), fb.Barrier([80, 60]), fb.Scheduled(np.inf)], ids=repr
)
def test_a_trigger_that_never_fires(trigger, untriggered):
    points = POINTS[:3]
    assert_covers(exact(*insurers(), trigger=trigger), points, untriggered.cdf(*points.T))


def test_a_vanishing_grace(untriggered):
    """The effect of a grace period falls in proportion to its mean."""
    points = POINTS[:2]
    truth = untriggered.cdf(*points.T)
    laws = [exact(*insurers([fb.PhaseType.exponential(rate)] * 2)) for rate in (1e2, 1e3, 1e7)]
    effects = [truth - law.cdf(*points.T) for law in laws]
    assert_allclose(effects[0] / effects[1], 10, rtol=0.05)
    assert np.abs(effects[2]).max() < SMOOTH


@pytest.mark.parametrize("trigger", [fb.Scheduled(0), fb.Barrier([2, None])], ids=repr)
def test_a_switch_at_time_zero(trigger):
    pair = insurers(grace=(ERLANG, None))
    truth = [
        fb.ruin_probability(each.after, each.capital, times, grace=each.grace)
        for each, times in zip(pair, POINTS.T, strict=True)
    ]
    assert_covers(exact(*pair, trigger=trigger).by_process, POINTS, np.prod(truth, axis=0))


@pytest.mark.parametrize("capital", [0, 1])
def test_a_switch_at_time_zero_finds_a_falling_level_with_grace(capital):
    process = fb.Process(straight(-1), straight(-2), capital=capital, grace=ERLANG)
    times = np.array([0.9, 2, np.inf])
    assert_covers(exact(process, trigger=fb.Scheduled(0)), times, ERLANG.cdf(times - capital / 2))


def test_a_third_process_that_is_never_ruined():
    pair, times = fb.examples.reference_pair().processes, np.array([0.5, 1.5, 3])
    three, two = exact(pair[0], fb.Process(straight(1)), pair[1]), exact(*pair, tol=1e-8)
    assert_covers(three.marginal(order=1), times, two.cdf(times, times))
    assert_covers(three.marginal(process=2), times, two.marginal(process=1).cdf(times))
    assert_covers(three, [(1, 2, 3), (1, 2, np.inf)], 0)


@pytest.mark.parametrize(
    "trigger",
    [fb.Barrier([0.5, None]), fb.Barrier([None, 1]), fb.Scheduled(0.5), fb.Scheduled(ERLANG)],
    ids=repr,
)
@pytest.mark.parametrize(
    ("points", "tol"), [([(1.3, 2.2), (2.7, 0.9)], SMOOTH), ([(1, 1.5), (2, 0.5)], KINK)]
)
def test_a_switch_that_changes_nothing_leaves_a_product(trigger, points, tol):
    pair = [fb.Process(ZIGZAG, initial=1, capital=capital) for capital in (1, 0.5)]
    truth = [zigzag_cdf(1, x) * zigzag_cdf(0.5, y) for x, y in points]
    assert_covers(exact(*pair, trigger=trigger, tol=tol).by_process, points, truth, tol)


# Combinations

THIRD = fb.Process(ZIGZAG, classical(1), initial=0, capital=0.5)
COMBINED = {
    "barriers, claims": fb.Model(*insurers(), trigger=fb.Barrier([1, 2.5])),
    "barrier at 0, grace": fb.Model(*insurers([ERLANG] * 2), trigger=fb.Barrier([0, None])),
    "barrier above, grace": fb.Model(*insurers([ERLANG, None]), trigger=fb.Barrier([3, 0.5])),
    "date, grace": fb.Model(*insurers([EXPONENTIAL, ERLANG]), trigger=fb.Scheduled(0.8)),
    "three, random date, grace": fb.Model(
        *insurers([None, ERLANG]), THIRD, trigger=fb.Scheduled(ERLANG)
    ),
    "three, barrier": fb.Model(*insurers(), THIRD, trigger=fb.Barrier([1, None, 0.25])),
}


@pytest.mark.parametrize("name", COMBINED)
def test_combinations_agree_with_simulation(name):
    model = COMBINED[name]
    times = np.array([(1.1, 2.1), (2.3, 3.9), (3.9, 3.9)])[: len(model.processes)]

    def answers(method, kind):
        law = fb.ruin_times(model, method)
        questions = (
            (law, times),
            (law.by_process, times[::-1]),
            (law.marginal(process=0), times[1:2]),
        )
        return np.array([getattr(part, kind)(*x) for part, x in questions])

    sampled = partial(answers, fb.MonteCarlo(200_000, horizon=4, rng=0))
    truth = answers(fb.Exact(KINK), "cdf")
    assert_within_noise(sampled("cdf"), truth, sampled("error"), paths=200_000)


# Refusals


def test_exact_refuses_the_law_in_order_of_a_crowd():
    with pytest.raises(fb.UnsupportedError, match=r"at most 8 processes.*marginal"):
        exact(*[THIRD] * 9).cdf(*range(9))


PLAIN = fb.Process(ZIGZAG, initial=0)


@pytest.mark.parametrize(
    ("model", "feature"),
    [
        (fb.Model(PLAIN, PLAIN, trigger=fb.Barrier([1, None])), "trigger"),
        (fb.Model(PLAIN, PLAIN, trigger=fb.Scheduled(1)), "trigger"),
        (fb.Model(PLAIN, fb.Process(ZIGZAG, initial=0, grace=ERLANG)), "grace"),
        (fb.Model(PLAIN, PLAIN, PLAIN), "more than two processes"),
    ],
)
def test_bridges_refuses_each_extension_by_name(model, feature):
    with pytest.raises(fb.UnsupportedError, match=rf"{feature}.*Exact"):
        fb.ruin_times(model, fb.Bridges(gamma=10))
