"""Sample paths, pasting and Poisson observation, on random models and at the edges."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from cases import CASES, build_model, random_process
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import fluidbridges as fb

PAIR = fb.examples.reference_pair()
EXPONENTIAL = fb.PhaseType(0, [[-1]])


def steady(before, after=None, capital=0.0, grace=None):
    """A process with one state in each regime, and so no randomness."""
    regimes = (fb.Regime([[0]], [rate]) for rate in (before, before if after is None else after))
    return fb.Process(*regimes, capital=capital, grace=grace)


def assert_frequency(happened, probability):
    error = np.sqrt(probability * (1 - probability) / len(happened))
    assert abs(np.mean(happened) - probability) <= 4 * error


def any_model(rng):
    """One to three processes, with zero rates and perhaps claims, grace and a trigger."""
    processes = []
    for _ in range(rng.integers(1, 4)):
        process = random_process(rng, capital=rng.uniform(0.1, 1), zero_rates=True)
        if rng.random() < 0.4:
            arrivals = 0.5 * np.abs(process.before.generator)
            before = replace(process.before, arrivals=arrivals, claims=EXPONENTIAL)
            process = replace(process, before=before)
        processes.append(replace(process, grace=EXPONENTIAL if rng.random() < 0.3 else None))
    triggers = [None, fb.Scheduled(EXPONENTIAL), fb.Barrier(rng.uniform(0, 2, len(processes)))]
    return fb.Model(*processes, trigger=triggers[rng.integers(3)])


@pytest.mark.parametrize(
    "name",
    [
        name
        for name, case in CASES.items()
        if name.startswith(("exact-first", "barrier", "scheduled", "parisian", "three", "claims"))
        and "processes" in case
    ],
)
def test_paths_have_the_reference_law(name):
    case, rng = CASES[name], np.random.default_rng(0)
    model, points = build_model(case), np.array(case["points"], dtype=float)
    finite = np.isfinite(points).all(axis=1)
    horizon = points[finite].max()
    times = np.array([fb.sample_path(model, horizon, rng=rng).ruin_times for _ in range(1000)])
    ordered = np.sort(times)
    leads = times[:, case["first"]] < ordered[:, 1] if case.get("first") is not None else True
    for point, value in zip(points[finite], np.array(case["values"])[finite], strict=True):
        assert_frequency((ordered <= point).all(axis=1) & leads, value)


@pytest.mark.parametrize(
    ("processes", "trigger", "switch", "ruins"),
    [
        ([steady(1)], None, np.inf, [np.inf]),
        ([steady(0)], None, np.inf, [np.inf]),
        ([steady(-1), steady(-1, 1)], None, 0, [0, 0]),
        ([steady(-1), steady(1, -1)], None, 0, [0, 0]),
        ([steady(-1, 1, 2), steady(1, -2)], None, 2, [2, 3]),
        ([steady(-1, 1, 2), steady(0, -2)], None, 2, [2, 2]),
        ([steady(-1, 1, 0.3), steady(-1, 1, 0.1 + 0.2)], None, 0.3, [0.3, 0.3]),
        ([steady(-1, 1, 5)], None, 5, [5]),
        ([steady(-1, 1, 1)], fb.Scheduled(1), 1, [1]),
        ([steady(-1, 1, 1)], fb.Scheduled(0.5), 0.5, [np.inf]),
        ([steady(1, -1, 1)], fb.Scheduled(0), 0, [1]),
        ([steady(1, -1, 1)], fb.Scheduled(np.inf), np.inf, [np.inf]),
        ([steady(1, -1, 1)], fb.Barrier([1]), 0, [1]),
        ([steady(1, -1, 1)], fb.Barrier([2]), 1, [3]),
        ([steady(1, -1, 1)], fb.Barrier([None]), np.inf, [np.inf]),
        ([steady(-1, -0.5, 2)], fb.Barrier([1]), 1, [3]),
        ([steady(-1, 1, 2)], fb.Barrier([0]), 2, [2]),
        ([steady(-1, 0, 2, EXPONENTIAL)], fb.Barrier([0]), 2, [np.inf]),
    ],
)
def test_coincidences(processes, trigger, switch, ruins):
    path = fb.sample_path(fb.Model(*processes, trigger=trigger), horizon=5, rng=0)
    assert_array_equal(path.switch_times, switch)
    assert_array_equal(path.ruin_times, ruins)


def test_a_running_clock_carries_on_through_the_switch():
    # Below zero from time 0 to time 2, with the switch in the middle and an Erlang(2, 1) clock.
    process = steady(-1, 1, grace=fb.PhaseType(0, [[-1, 1], [0, -1]]))
    model, rng = fb.Model(process, trigger=fb.Scheduled(1)), np.random.default_rng(0)
    times = np.array([fb.sample_path(model, 3, rng=rng).ruin_times[0] for _ in range(1000)])
    assert_frequency(np.isinf(times), 3 * np.exp(-2))


def test_a_claim_has_the_law_of_the_state_it_finds():
    laws = [fb.PhaseType(0, [[-1e6]]), fb.PhaseType(0, [[-1e-6]])]
    regime = fb.Regime([[-1, 1], [1, -1]], [1, 1], arrivals=[[0, 1], [1, 0]], claims=laws)
    (path,) = fb.sample_path(fb.Process(regime, initial=0, capital=1e12), 50, rng=0).processes
    assert (path.claims[1:] > 0).all()
    assert_array_equal(path.claims[1:] > 1, path.states[:-1] == 1)


def test_units_do_not_matter():
    def rescaled(regime):
        return fb.Regime(regime.generator * 1e6, regime.rates * 1e15)

    model = fb.Model(
        *(replace(p, before=rescaled(p.before), after=rescaled(p.after)) for p in PAIR.processes)
    )
    for seed in range(50):
        expected = fb.sample_path(PAIR, 5, rng=seed).ruin_times
        assert_allclose(fb.sample_path(model, 5e-6, rng=seed).ruin_times * 1e6, expected, rtol=1e-9)


@pytest.mark.parametrize("seed", range(60))
def test_any_path_can_be_pasted_and_keeps_to_the_theorem(seed):
    rng = np.random.default_rng(seed)
    model = any_model(rng)
    draws = (fb.sample_path(model, 10, rng=rng) for _ in range(100))
    path = next(each for each in draws if np.isfinite(each.switch_times).all())
    assert (path.switch_times <= path.ruin_times.min()).all()

    low, high = fb.compatible_intervals(path).T
    for times in (low, rng.uniform(low, high)):
        pasted = fb.paste(path, times)
        turns = [np.diff(each.slopes)[each.switch_knot - 1] for each in path.processes]
        distance = fb.pasting_distance(path, pasted)
        assert_allclose(distance, np.abs(turns * (times - path.switch_times)), atol=1e-11)
        assert (distance <= fb.pasting_bound(path, pasted) + 1e-11).all()
        ruined = path.ruin_times == path.switch_times
        assert_allclose(pasted.ruin_times[ruined], path.ruin_times[ruined], rtol=1e-12)


@pytest.mark.parametrize("seed", range(40))
def test_observation_follows_its_definition(seed):
    rng = np.random.default_rng(seed)
    model = fb.Model(*(random_process(rng, capital, zero_rates=True) for capital in (0, 0.5)))
    draws = (fb.sample_path(model, 10, rng=rng) for _ in range(100))
    path = next(each for each in draws if each.ruin_times.min() < 5)
    seen = fb.observe(path, 50, rng=seed)
    assert seen.ell == (seen.grids[seen.first] <= path.ruin_times.min()).sum()
    assert_array_equal(seen.proposed, [grid[seen.ell] for grid in seen.grids])
    assert_array_equal(
        seen.pasted.switch_times, seen.proposed if seen.compatible else path.switch_times
    )
    levels = seen.pasted.processes[1 - seen.first].level(seen.grids[1 - seen.first])
    assert (levels[: seen.n] >= 0).all() and (seen.n is None or levels[seen.n] < 0)


def test_observing_without_a_ruin_or_without_extra_epochs():
    safe = fb.observe(fb.sample_path(fb.Model(steady(1), steady(1)), 1, rng=0), 10, rng=0)
    assert (safe.first, safe.ell, safe.n, safe.compatible) == (None, None, None, False)
    assert np.isinf(safe.confirmed).all()
    assert not fb.observe(fb.sample_path(PAIR, 20, rng=0), gamma=2, rng=0).compatible


def test_one_seed_for_path_and_grids_does_not_repeat_epochs():
    for seed in range(20):
        seen = fb.observe(fb.sample_path(PAIR, 5, rng=seed), gamma=4, rng=seed)
        assert all((np.diff(grid) > 0).all() for grid in seen.grids)


def test_paths_are_reproducible_read_only_and_picklable():
    seen = fb.observe(fb.sample_path(PAIR, 10, rng=1), 100, rng=2)
    again = fb.observe(fb.sample_path(PAIR, 10, rng=np.random.default_rng(1)), 100, rng=2)
    for other in (again, pickle.loads(pickle.dumps(seen))):
        line = other.pasted.processes[1]
        assert_array_equal(line.levels, seen.pasted.processes[1].levels)
        assert_array_equal(other.confirmed, seen.confirmed)
        for array in (line.times, line.states, line.claims, other.proposed, *other.grids):
            assert not array.flags.writeable


def test_level_and_state_keep_the_shape_of_their_input():
    line = fb.sample_path(PAIR, 5, rng=0).processes[0]
    assert np.isscalar(line.level(5)) and np.isscalar(line.state(0))
    assert line.level(np.ones((2, 3))).shape == line.state(np.ones((2, 3))).shape == (2, 3)


PATH = fb.sample_path(fb.Model(steady(-1, 1, 2), steady(1, -2)), 5, rng=0)
SAFE = fb.sample_path(steady(1), 5, rng=0)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: fb.sample_path(PAIR.processes, 1), TypeError, "model"),
        (lambda: fb.sample_path(PAIR, 0), ValueError, "horizon: .*positive"),
        (lambda: fb.sample_path(PAIR, np.inf), ValueError, "horizon: .*finite"),
        (lambda: fb.sample_path(PAIR, 1e12), ValueError, "horizon: .*limit"),
        (lambda: PATH.processes[0].level(6), ValueError, "t: .*horizon"),
        (lambda: PATH.processes[0].state([np.nan]), ValueError, "t: .*horizon"),
        (lambda: fb.paste(PATH, [2]), ValueError, "switch_times: got 1 times for 2"),
        (lambda: fb.paste(PATH, [1, 2]), ValueError, "switch_times: process 0.*own ruin"),
        (lambda: fb.paste(PATH, [2, -1]), ValueError, "switch_times: process 1.*path starts"),
        (lambda: fb.paste(PATH, [2, 5]), ValueError, "switch_times: process 1.*horizon"),
        (lambda: fb.paste(SAFE, [1]), ValueError, "path: there is no switch"),
        (lambda: fb.pasting_bound(PATH, SAFE), ValueError, "pasted: not a pasting"),
        (lambda: fb.observe(fb.sample_path(PAIR, 1), 1.9), ValueError, "gamma: .*gamma0 = 2"),
        (lambda: fb.observe(PATH, 1e12), ValueError, "gamma: .*limit"),
        (lambda: fb.observe(fb.paste(PATH, [3, 2]), 5), ValueError, "path: .*already pasted"),
        (lambda: fb.observe(SAFE, 5), fb.UnsupportedError, "observe needs two.*`paste`"),
        (lambda: fb.plots.path(PAIR), TypeError, "path: expected a SamplePath"),
    ],
)
def test_wrong_input_is_refused(call, error, message):
    with pytest.raises(error, match=f"^{message}"):
        call()


@pytest.mark.parametrize("seed", range(6))
def test_any_path_is_drawn_through_its_knots(seed):
    path = fb.sample_path(any_model(np.random.default_rng(seed)), 5, rng=seed)
    ax = Figure().subplots()
    assert fb.plots.path(path, ax=ax) is ax and ax.get_xlabel() and ax.get_ylabel()
    drawn = {tuple(point) for line in ax.lines for point in line.get_xydata()}
    for each in path.processes:
        assert set(zip(each.times, each.levels, strict=True)) <= drawn
