"""`simulate` and `MonteCarlo` against reference values, closed forms and the rules at the edges."""

import numpy as np
import pytest
import scipy.linalg
import scipy.stats
from bounds import assert_within_error, assert_within_noise
from cases import CASES, build_model, named, random_process
from numpy.testing import assert_allclose, assert_array_equal

import fluidbridges as fb

PAIR = fb.examples.reference_pair()
INF = np.inf


def line(rate):
    return fb.Regime([[0]], [rate])


def straight(capital, before, after=None, **more):
    return fb.Process(
        line(before), line(before if after is None else after), capital=capital, **more
    )


def resting(intensity):
    """From level 0, ruined after an exponential time."""
    return fb.Regime([[-intensity, intensity], [0, 0]], [0, -1], initial=0)


def draw(*processes, trigger=None, size=100_000, horizon=100, **more):
    return fb.simulate(fb.Model(*processes, trigger=trigger), size, horizon, rng=0, **more)


def assert_share(hits, probability):
    error = np.sqrt(probability * (1 - probability) / len(hits))
    assert abs(hits.mean() - probability) <= 4 * error


def assert_law(sample, cdf):
    assert scipy.stats.kstest(sample, cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    "name", named("exact-", "capital-", "claims", "barrier-", "scheduled", "parisian", "three-")
)
def test_reference_case(name):
    case = CASES[name]
    points, first = np.array(case["points"]).T, case.get("first")
    law = fb.ruin_times(build_model(case), fb.MonteCarlo(10**6, points.max(), rng=0))
    # A simulated reference value has a standard error of its own: its tolerance over 4.5.
    error = np.hypot(law.error(*points, first=first), case["tolerance"] / 4.5)
    largest = 4 * np.hypot(0.5e-3, case["tolerance"] / 4.5)  # for a share of a half
    assert_within_error(law.cdf(*points, first=first), case["values"], 4 * error, at_most=largest)


@pytest.mark.parametrize("seed", range(4))
def test_random_models_agree_with_paths_drawn_another_way(seed):
    """`sample_path` uniformizes and reads ruin off whole paths. Every feature is on at once."""
    rng = np.random.default_rng(seed)
    claims = fb.cramer_lundberg(1.5, 1, fb.PhaseType([0.5, 0.5], [[-3, 1], [0.5, -1]]))
    fluid, grace = random_process(rng, 0.5, zero_rates=True), fb.PhaseType.erlang(2, 5)
    model = fb.Model(
        random_process(rng, 1.0, zero_rates=True),
        fb.Process(fluid.before, fluid.after, fluid.switch, fluid.initial, 0.5, grace),
        fb.Process(claims, fluid.after, [fluid.switch[0]], capital=1, grace=grace),
        trigger=[None, fb.Barrier([2, 0, 0.5]), fb.Scheduled(0.4), fb.Scheduled(grace)][seed],
    )
    slow = np.array([fb.sample_path(model, 3, rng=rng).ruin_times for _ in range(500)])
    fast = fb.simulate(model, 20_000, 3, rng=rng).times
    for ours, theirs in zip(fast.clip(max=3).T, slow.clip(max=3).T, strict=True):
        assert scipy.stats.ks_2samp(ours, theirs, method="asymp").pvalue > 1e-3


@pytest.mark.parametrize(
    ("processes", "trigger", "times", "switch"),
    [
        ([straight(0, -1, 1), straight(0, -2, 1)], None, [0, 0], 0),
        ([straight(0, -1), straight(0, 1, -1)], None, [0, 0], 0),
        ([straight(0, 0), straight(0, 1)], None, [INF, INF], INF),
        ([straight(1, -1), straight(0, 0, -1)], None, [1, 1], 1),
        ([straight(0.3, -1, 1), straight(2.7, -9, 1)], None, [0.3, 0.3], 0.3),
        ([straight(1, -1), straight(1, 1, -4), straight(1, 1)], None, [1, 1.5, INF], 1),
        ([straight(100, -1), straight(101, -1)], None, [100, INF], 100),
        ([straight(2.7, -9, 1)], fb.Scheduled(0.3), [0.3], 0.3),
        ([straight(0, -1, 1)], fb.Scheduled(0), [0], 0),
        ([straight(1, 1, -1)], fb.Scheduled(2), [5], 2),
        ([straight(1, 1, -1)], fb.Scheduled(101), [INF], INF),
        ([straight(1, 1, -1)], fb.Scheduled(INF), [INF], INF),
        ([straight(1, 1, -1)], fb.Barrier([1]), [1], 0),
        ([straight(1, 1, -1)], fb.Barrier([3]), [5], 2),
        ([straight(1, 1, -1)], fb.Barrier([0.5]), [INF], INF),
        ([straight(1, -1, 1)], fb.Barrier([0]), [1], 1),
        ([straight(1, -1, 1), straight(2, -1)], fb.Barrier([0.5, None]), [INF, 2], 0.5),
    ],
)
def test_straight_lines(processes, trigger, times, switch):
    paths = draw(*processes, trigger=trigger, size=3)
    assert_allclose(paths.times, 3 * [times], rtol=1e-14)
    assert_allclose(paths.switch_times, switch, rtol=1e-14)
    assert_array_equal(paths.times[0] == paths.switch_times[0], np.equal(times, switch))


def test_claims_match_the_exponential_formula():
    regime = fb.cramer_lundberg(premium=2, intensity=1, claims=fb.PhaseType.exponential(1))
    assert_share(np.isfinite(draw(fb.Process(regime, capital=1)).times), np.exp(-0.5) / 2)


def test_a_claim_has_the_law_of_the_state_it_finds_and_is_paid_before_the_switch():
    """One claim, which moves the chain on. If it crosses the barrier, the rest drains at rate 1."""
    laws = [fb.PhaseType.exponential(1), None]
    once = fb.Regime([[-1, 1], [0, 0]], [0, 0], arrivals=[[0, 1], [0, 0]], claims=laws)
    after = fb.Regime(np.zeros((2, 2)), [1, -1])
    paths = draw(fb.Process(once, after, initial=0, capital=2), trigger=fb.Barrier([1]))
    fired = np.isfinite(paths.switch_times)
    assert_share(fired, np.exp(-1))
    left = paths.times[fired, 0] - paths.switch_times[fired]
    assert_share(left == 0, np.exp(-1))
    assert_share(left <= 0.5, np.exp(-0.5))


def test_a_grace_clock_runs_on_through_the_switch():
    process = straight(1, -1, 1, grace=fb.PhaseType.erlang(2, 2))
    ruins = draw(process, trigger=fb.Scheduled(1.5)).times  # below zero from time 1 to time 2
    assert_share(np.isfinite(ruins), scipy.stats.gamma.cdf(1, 2, scale=0.5))
    assert ruins.min() > 1 and ruins[np.isfinite(ruins)].max() < 2


def test_each_stay_below_zero_has_a_fresh_clock():
    """Down for Exp(1), then up at once, twice over; the climb back ends well above zero."""
    generator = np.eye(4, k=1) - np.diag([1, 1, 1, 0])
    twice = fb.Regime(generator, [-1e-9, 1, -1e9, 1e18])
    ruins = draw(fb.Process(twice, initial=0, grace=fb.PhaseType.erlang(2, 1))).times
    assert_share(np.isinf(ruins), (1 - 1 / 4) ** 2)


@pytest.mark.parametrize("capital", [0.1, 0.3, 0.7, 2.7])
def test_a_level_that_stops_at_zero_is_not_below_it(capital):
    process = straight(capital, -0.3, 0, grace=fb.PhaseType.exponential(1))
    assert np.isinf(draw(process, trigger=fb.Barrier([0]), size=100).times).all()


def test_a_phase_type_switch_time():
    paths = draw(straight(0, 0, -1), trigger=fb.Scheduled(fb.PhaseType.erlang(3, 2)))
    assert_array_equal(paths.times[:, 0], paths.switch_times)
    assert_law(paths.switch_times, scipy.stats.gamma(3, scale=0.5).cdf)


@pytest.mark.parametrize(("count", "wait"), [(1, 1), (3, 2), (5, 5), (7, 3), (100, 10)])
def test_the_switch_waits_for_so_many_ruins(count, wait):
    process = fb.Process(resting(1), resting(4))
    paths = draw(*count * [process], size=10_000, switch_after=wait)
    ordered = np.sort(paths.times)
    assert_array_equal(paths.switch_times, ordered[:, wait - 1])
    intensity = np.arange(count, 0, -1) * np.where(np.arange(count) < wait, 1, 4)
    assert_law((np.diff(ordered, prepend=0) * intensity).ravel()[:100_000], "expon")
    assert_share(paths.times.argmin(axis=1) == count - 1, 1 / count)


def test_a_trigger_does_not_wait():
    processes = straight(1, -1), straight(3, -1, -2), straight(9, -1, -1)
    paths = draw(*processes, trigger=fb.Barrier([None, 1, None]), size=1, switch_after=3)
    assert_allclose([*paths.times[0], *paths.switch_times], [1, 2.5, 9, 2], rtol=1e-14)


def test_many_states():
    rng = np.random.default_rng(0)
    moves = rng.exponential(size=(300, 300)) * (rng.random((300, 300)) < 0.3) / 90
    moves[:, -1], moves[-1] = rng.exponential(size=300) ** 2, 0
    generator = moves - np.diag(moves.sum(axis=1))
    regime = fb.Regime(generator, np.r_[np.zeros(299), -1])
    ruins = draw(fb.Process(regime, initial=0)).times
    assert_share(ruins <= 1, scipy.linalg.expm(generator)[0, -1])


def test_units_change_nothing():
    def rescaled(process):
        before, after = (
            fb.Regime(r.generator * 1e6, r.rates * 1e15) for r in (process.before, process.after)
        )
        return fb.Process(before, after, process.switch, process.initial, process.capital * 1e9)

    processes = fb.examples.reference_pair((1, 2)).processes
    plain = draw(*processes, size=2000, horizon=10)
    scaled = draw(*map(rescaled, processes), size=2000, horizon=1e-5)
    assert_allclose(scaled.times * 1e6, plain.times, rtol=1e-9)


def test_a_far_horizon_or_a_fast_state_costs_nothing_if_paths_are_short():
    fast = fb.Regime([[-1e12, 1e12, 0], [0, -1, 1], [0, 0, 0]], [0, 0, -1], initial=0)
    assert_law(draw(fb.Process(fast), horizon=1e100).times[:, 0], "expon")


def test_seeds():
    def times(rng, size=100):
        return fb.simulate(PAIR, size, 10, rng=rng).times

    generator = np.random.default_rng(5)
    assert_array_equal(times(5), times(generator))
    assert_array_equal(times(5), times(5, size=50_000)[:100])
    for other in generator, 6, None:
        assert not np.array_equal(times(5), times(other))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"size": 0}, "size: .* at least 1"),
        ({"size": 2.5}, "size: .* whole"),
        ({"size": 10**9}, "size: .* limit for this model is 166,666,666"),
        ({"horizon": -1}, "horizon: .* negative"),
        ({"horizon": np.nan}, "horizon: got nan"),
        ({"horizon": INF}, "horizon: .* use Exact"),
        ({"rng": -1}, "rng: "),
        ({"rng": "seed"}, "rng: "),
        ({"threads": 0}, "threads: "),
        ({"switch_after": 3}, "switch_after: .* at most 2"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        fb.simulate(PAIR, **({"size": 10, "horizon": 1} | arguments))


def test_wrong_types():
    with pytest.raises(TypeError, match=r"pass Model\(process\)"):
        fb.simulate(PAIR.processes[0], 10, 1)
    with pytest.raises(TypeError, match="executor: "):
        fb.MonteCarlo(10, 1, executor=4)


def test_too_much_work_is_refused():
    rising = fb.Process(fb.Regime([[-1, 1], [1, -1]], [1, 2]), initial=0)
    with pytest.raises(ValueError, match=r"limit is 1e\+12"):
        draw(rising, size=10**7, horizon=1e6)
    with pytest.raises(ValueError, match=r"one path takes more than 1e\+08 events"):
        draw(rising, size=1, horizon=1e15)
    dithering = fb.PhaseType(0, [[-1e9, 1e9], [1e9, -1e9 - 1]])
    with pytest.raises(ValueError, match="changes of phase"):
        draw(rising, trigger=fb.Scheduled(dithering))


@pytest.fixture(scope="module")
def sampled():
    law = fb.ruin_times(PAIR, fb.MonteCarlo(20_000, 10, rng=0))
    return law, fb.simulate(PAIR, 20_000, 10, rng=0).times


def test_grids_and_scattered_points_are_plain_counts(sampled):
    law, times = sampled
    x = np.linspace(0, 10, 100)
    first, second = np.sort(times).T[:, :, None] <= x
    assert_array_equal(law.cdf(x[:, None], x), first.T.astype(float) @ second / len(times))
    points = np.random.default_rng(0).uniform(0, 10, (5000, 2))
    expected = [(times <= point).all(axis=1).mean() for point in points[::100]]
    assert_array_equal(law.by_process.cdf(*points.T)[::100], expected)


def test_edges_of_the_law(sampled):
    law, _ = sampled
    assert_array_equal(law.cdf([-1, np.nan, 0], 2), [0, np.nan, 0])
    assert law.cdf(INF, 2) == law.cdf(2, 2)
    assert law.error(0, 0) == 1 / 20_000
    assert_allclose(law.cdf(1, 2, first=0) + law.cdf(1, 2, first=1), law.cdf(1, 2), rtol=1e-14)


def test_the_law_does_not_guess_beyond_the_horizon(sampled):
    law, times = sampled
    for question in (
        lambda: law.cdf(1, 10.001),
        lambda: law.error(1, INF, first=0),
        lambda: law.marginal(process=1).cdf([1, 11]),
        lambda: law.gap.cdf(1),
        lambda: law.second_given_first(within=5, first_by=6),
    ):
        with pytest.raises(ValueError, match="undecided at the horizon, 10"):
            question()
    first, second = np.sort(times[times.min(axis=1) <= 6]).T
    assert_allclose(law.second_given_first(4, 6), (second - first <= 4).mean(), rtol=1e-14)


def test_infinite_times_are_answered_when_every_path_has_ended():
    model = fb.Model(fb.Process(resting(1)), fb.Process(resting(1), resting(3)))
    law = fb.ruin_times(model, fb.MonteCarlo(50_000, 100, rng=0))
    assert law.cdf(INF, INF) == 1 and law.error(INF, INF) > 0
    truth = 1 - (np.exp(-1) + np.exp(-3)) / 2
    assert_within_noise(law.gap.cdf(1), truth, law.gap.error(1), paths=50_000)


def test_ties_and_atoms_survive_rounding():
    model = fb.Model(straight(0.3, 0, -1), straight(2.7, 0, -9), trigger=fb.Scheduled(0))
    law = fb.ruin_times(model, fb.MonteCarlo(5, 0.3))
    assert law.cdf(0.3, 0.3) == law.gap.cdf(0) == 1 and law.cdf(0.2999, 0.3) == 0
    assert law.cdf(1, 1, first=0) == law.cdf(1, 1, first=1) == 0


def test_standard_errors_have_the_stated_size():
    case = CASES["exact-first-0"]
    laws = [fb.ruin_times(PAIR, fb.MonteCarlo(2000, 2, rng=seed)) for seed in range(300)]
    scores = [(w.cdf(1, 2, first=0) - case["values"][0]) / w.error(1, 2, first=0) for w in laws]
    assert abs(np.mean(scores)) < 4 / np.sqrt(300) and abs(np.std(scores) - 1) < 4 / np.sqrt(600)
