"""`Exact` with a switch at any count of ruins, and with a first ruin that is not the switch."""

import numpy as np
import pytest
from bounds import assert_within_error
from cases import CLAIM_CASES, build_model
from numpy.testing import assert_allclose
from scipy import integrate, stats

import fluidbridges as fb

INF = np.inf
ERLANG = fb.PhaseType.erlang(2, rate=3)


def classical(premium, intensity):
    return fb.cramer_lundberg(premium, intensity, fb.PhaseType.exponential(1))


def resting(*intensities):
    """Ruined at an exponential time, whose intensity changes at the switch."""
    return fb.Process(*(fb.Regime([[-a, a], [0, 0]], [0, -1], initial=0) for a in intensities))


def test_the_reference_count():
    case = CLAIM_CASES["cascade-one"]
    law = fb.ruin_times(build_model(case))
    assert (np.abs(law.count_pmf(10) - case["values"]) <= law.count_error(10)).all()
    assert law.count_error(10).max() <= 1e-7


@pytest.mark.parametrize(("size", "count"), [(6, 1), (6, 4), (6, 6), (1000, 1), (1000, 300)])
def test_firms_without_memory_are_a_birth_chain(size, count):
    alive = np.arange(size, -1, -1)
    rates = alive * np.where(np.arange(size + 1) < count, 1, 3)
    chain, steps = np.eye(1, size + 1)[0], np.arange(2500)
    expected = 0
    for weight in stats.poisson.pmf(steps, 3 * size * 0.5):  # by uniformisation
        expected = expected + weight * chain
        moved = chain * rates / (3 * size)
        chain = chain - moved + np.r_[0, moved[:-1]]
    law = fb.ruin_times(fb.Model(*(resting(1, 3) for _ in range(size)), switch_after=count))
    assert_within_error(law.count_pmf(0.5), expected, law.count_error(0.5), at_most=1e-7)
    assert_allclose(law.marginal(process=0).cdf(0.5), 1 - expected @ alive / size, atol=1e-7)
    assert_allclose(
        law.marginal(order=size // 2).ccdf(0.5), expected[: size // 2 + 1].sum(), atol=1e-7
    )
    coarse = fb.ruin_times(law.model, fb.Exact(1e-6))
    assert_allclose(coarse.count_pmf([0, INF])[:, [0, -1]], np.eye(2), atol=1e-6)


ZIGZAG, STEEP = fb.Regime([[-1, 1], [1, -1]], [1, -1]), fb.Regime([[-2, 2], [1, -1]], [0.5, -2])
PAIRS = {
    "insurers": [
        fb.Process(classical(1.5, 1), classical(0.8, 1), capital=2),
        fb.Process(classical(1.2, 1), classical(1, 2), capital=1),
    ],
    "fluids that tie": [fb.Process(ZIGZAG, STEEP, initial=p, capital=1) for p in (1, [0.3, 0.7])],
}
TRIGGERS = [
    None,
    fb.Scheduled(1),
    fb.Scheduled(ERLANG),
    *(fb.Barrier([b, None, None]) for b in (0, 0.5)),
]


@pytest.mark.parametrize("trigger", TRIGGERS, ids=repr)
@pytest.mark.parametrize(("pair", "count"), [("insurers", 2), ("fluids that tie", 1)])
def test_every_question_agrees_with_simulation(pair, count, trigger):
    one, other = PAIRS[pair]
    count = 2 if trigger is None else count
    model = fb.Model(one, other, other, trigger=trigger, switch_after=count)
    exact = fb.ruin_times(model, fb.Exact(1e-5))
    drawn = fb.ruin_times(model, fb.MonteCarlo(50_000, horizon=4, rng=1))
    for ask in (
        lambda law: (law.count_pmf(2.5), law.count_error(2.5)),
        lambda law: (law.cdf(1, 2, 4), law.error(1, 2, 4)),
        lambda law: (law.by_process.cdf(3, 1, 2), law.by_process.error(3, 1, 2)),
        lambda law: (law.cdf(2, 3, 4, first=1), law.error(2, 3, 4, first=1)),
        lambda law: law.second_given_first([0, 0.7], 3, return_error=True),
    ):
        (value, _), (share, error) = ask(exact), ask(drawn)
        assert_within_error(share, value, 4 * error, at_most=0.02, slack=1e-5)


@pytest.mark.parametrize("time", [0.4, fb.PhaseType.exponential(2)], ids=["date", "clock"])
def test_the_first_ruin_under_a_schedule(time):
    """The race is 1 against 2 before the switch, and 3 against 5 after it."""
    early = 1 - np.exp(-3 * time) if time == 0.4 else 3 / 5  # a ruin before the schedule
    wins = early * np.array([1, 2]) / 3 + (1 - early) * np.array([3, 5]) / 8
    law = fb.ruin_times(fb.Model(resting(1, 3), resting(2, 5), trigger=fb.Scheduled(time)))
    for first, chance in enumerate(wins):
        found, error = law.cdf(INF, INF, first=first), law.error(INF, INF, first=first)
        assert_within_error(found, chance, error, at_most=1e-7)
    gap = wins @ (1 - np.exp(-0.3 * np.array([5, 3])))
    assert_within_error(law.gap.cdf(0.3), gap, law.gap.error(0.3), at_most=1e-7)
    assert_allclose(law.second_given_first(0.3), gap, rtol=0, atol=1e-7)


def test_the_first_ruin_after_a_barrier():
    """A level rises to its barrier at time 1, and then each process is ruined at its own pace."""
    rising = fb.Process(fb.Regime([[0]], [1]), fb.Regime([[-2, 2], [0, 0]], [0, -4]), [[1, 0]])
    law = fb.ruin_times(fb.Model(rising, resting(0, 3), trigger=fb.Barrier([1, None])))

    def first_at(s):
        return 2 * np.exp(-2 * (s - 1.25)) * (np.exp(-3 * (s - 1)) - np.exp(-3 * 2))

    assert_allclose(law.cdf(2, 3, first=0), integrate.quad(first_at, 1.25, 2)[0], rtol=0, atol=1e-7)


def test_a_hopeless_job_is_refused_at_once():
    firms = [fb.Process(classical(1.3, 1), classical(1, 1), capital=c) for c in range(1, 41)]
    times = np.linspace(1, 2, 10**4)
    with pytest.raises(fb.UnsupportedError, match="about .* minutes.*MonteCarlo"):
        fb.ruin_times(fb.Model(*firms)).count_pmf(times)


def test_common_shocks_on_three_processes_are_left_to_simulation():
    shocks = fb.CommonShocks(1, [[1, 2, 1], [2, 1, 0]])
    with pytest.raises(fb.UnsupportedError, match="common shocks.*MonteCarlo"):
        fb.ruin_times(fb.Model(*[PAIRS["insurers"][0]] * 3, shocks=shocks))


@pytest.mark.parametrize(
    ("intensities", "count", "date"), [((1, 3), 600, None), ((1, 300), 1, None), ((1, 3), 900, 0.3)]
)
def test_thousands_of_firms_are_a_birth_chain(intensities, count, date):
    size, times = 2500, np.array([0.001, 0.28, 0.5])
    firm = fb.Process(*(classical(0, intensity) for intensity in intensities))
    trigger = date and fb.Scheduled(date)
    law = fb.ruin_times(fb.Model(*[firm] * size, switch_after=count, trigger=trigger))
    ruined, (slow, fast) = np.arange(size + 1), intensities

    def count_law(t):
        """The switch comes at an order statistic of exponential times, and then it is binomial."""
        until = min(t, date or t)

        def switched(s):
            density = stats.beta.pdf(-np.expm1(-slow * s), count, size - count + 1)
            later = stats.binom.pmf(ruined - count, size - count, -np.expm1(-fast * (t - s)))
            return density * slow * np.exp(-slow * s) * later

        peak = -np.log1p(-stats.beta.ppf([1e-14, 1 - 1e-14], count, size - count + 1)) / slow
        total = integrate.quad_vec(switched, *np.minimum(peak, until), epsabs=1e-10)[0]
        early = stats.binom.pmf(ruined[:count], size, -np.expm1(-slow * until))
        for k in np.flatnonzero(early > 1e-14):
            total += early[k] * stats.binom.pmf(
                ruined - k, size - k, -np.expm1(-fast * (t - until))
            )
        return total

    assert_allclose(law.count_pmf(times), [count_law(t) for t in times], rtol=0, atol=1e-8)
    assert law.count_error(times).max() <= 1e-7
