"""Ceilings, interest, checks at dates and reported levels, in the simulator."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal

import fluidbridges as fb

E = fb.PhaseType.exponential(1)
FIRES = fb.examples.danish_fires()


def assert_share(hits, truth):
    """The share of `hits` is within four standard errors of `truth`."""
    assert abs(np.mean(hits) - truth) < 4 * np.sqrt(truth * (1 - truth) / len(hits))


def run(*processes, size=100_000, horizon, trigger=None, shocks=None, **options):
    model = fb.Model(*processes, trigger=trigger, shocks=shocks)
    return fb.simulate(model, size, horizon, rng=1, threads=1, **options)


def line(rate, **terms):
    return fb.Regime([[0]], [rate], **terms)


@pytest.mark.parametrize(
    ("premium", "capital", "truth"), [(1.1, 0, 0.790954), (1.1, 5, 0.177611), (0.9, 5, 0.325314)]
)
def test_interest_against_segerdahls_formula(premium, capital, truth):
    regime = fb.cramer_lundberg(premium, 1, E, interest=0.05)
    paths = run(fb.Process(regime, capital=capital), size=20_000, horizon=120)
    assert_share(np.isfinite(paths.times[:, 0]), truth)


def test_a_level_may_grow_beyond_any_float():
    rich = fb.Process(fb.cramer_lundberg(1, 0.01, E, interest=1), capital=50)
    paths = run(rich, fb.Process(line(0, interest=1)), size=5, horizon=2000, dates=2000)
    assert np.isinf(paths.times).all() and (paths.levels == [np.inf, 0]).all()


def test_two_buffers():
    def buffer(generator, before, after, capital, ceiling):
        regimes = (fb.Regime(generator, rates, ceiling=ceiling) for rates in (before, after))
        return fb.Process(*regimes, initial=0, capital=capital)

    first = buffer([[-1, 1], [2, -2]], (1, -1), (0.5, -1.5), 1.3, 3)
    second = buffer([[-0.5, 0.5], [1.5, -1.5]], (0.6, -1.2), (0.4, -1.4), 1.7, 2.5)
    times = np.sort(run(first, second, horizon=60).times)
    assert_share((times <= [10, 12]).all(axis=1), 0.13223752)
    assert_share((times <= [30, 60]).all(axis=1), 0.73538218)


def test_the_danish_buildings_under_a_ceiling():
    regime = fb.cramer_lundberg(395, 197, FIRES["building"], ceiling=250, interest=0.04)
    paths = run(fb.Process(regime, capital=150), size=10_000, horizon=5)
    assert_share(np.isfinite(paths.times[:, 0]), 0.118684)


def test_a_level_drops_to_each_ceiling_and_reaches_barriers_below_it():
    """From 9 to 5 at once; then 5 + 6 (e^(t/2) - 1) after the switch at time 1, up to 20."""
    process = fb.Process(line(1, ceiling=5), line(0.5, ceiling=20, interest=0.5), capital=9)
    paths = run(process, size=1, horizon=9, trigger=fb.Scheduled(1), dates=[0, 1, 2, 9])
    assert_allclose(paths.levels.ravel(), [5, 5, 5 + 6 * np.expm1(0.5), 20], rtol=1e-14)
    assert run(process, size=1, horizon=9, trigger=fb.Barrier([7])).switch_times == 0

    saver = fb.Process(line(1, interest=0.5, ceiling=4), line(-1, ceiling=3))
    paths = run(saver, size=1, horizon=9, trigger=fb.Barrier([4]))
    assert_allclose([paths.switch_times[0], paths.times[0, 0] - 3], 2 * np.log(3), rtol=1e-14)
    assert run(saver, size=1, horizon=9, trigger=fb.Barrier([4.1])).switch_times == np.inf


def cascade(regime, firms=24, **options):
    """So many switches that they are deferred where they can be."""
    processes = [
        fb.Process(regime(0), [regime(j) for j in range(1, firms)], capital=k + 1, **options)
        for k in range(firms)
    ]
    return fb.Model(*processes, switch_after=range(1, firms))


def test_levels_and_ceilings_through_deferred_switches():
    """After k ruins all fall at the rate 1 + k, so ruin k comes at 1 + 1/2 + ... + 1/k."""
    ruins, dates = np.cumsum(1 / np.arange(1, 25)), np.linspace(0, 4, 38)
    paths = fb.simulate(cascade(lambda k: line(-1 - k)), 1, 4, dates=dates)
    lost = np.interp(dates, [0, *ruins], np.arange(25))[:, None]
    truth = np.where(dates[:, None] < ruins, np.arange(1, 25) - lost, np.nan)
    assert_allclose(paths.levels[0], truth, atol=1e-12)

    capped = cascade(lambda k: line(-1 - k, ceiling=0.5 if k == 5 else 30))
    assert_allclose(fb.simulate(capped, 1, 4).times[0, 5:], ruins[4] + 0.5 / 6, rtol=1e-12)


@pytest.mark.parametrize("terms", [{"ceiling": 3}, {"interest": 0.1}])
def test_volatility_beside_a_ceiling_or_interest_is_refused(terms):
    process = fb.Process(line(1), line(1, volatility=1, **terms))
    with pytest.raises(fb.UnsupportedError, match="Exact"):
        run(process, horizon=1)


def test_checks_each_quarter():
    regime = fb.cramer_lundberg(18, 10, scipy.stats.lognorm(1))
    paths = run(fb.Process(regime, capital=12, checked_every=0.25), horizon=3)
    for time, truth in {0.25: 0.01891439, 1: 0.09205478, 3: 0.22680898}.items():
        assert_share(paths.times[:, 0] <= time, truth)
    ruined = np.isfinite(paths.times)
    assert (paths.times[ruined] % 0.25 == 0).all() and (paths.deficits[ruined] > 0).all()


@pytest.mark.parametrize("unit", [1, 1e-7, 0.1])
def test_a_level_of_zero_passes_its_check_in_any_unit(unit):
    """Whole claims: the level at the first check is exactly 0 with a chance of 0.18."""
    regime = fb.cramer_lundberg(3 * unit / 0.7, 2 / 0.7, fb.Empirical([unit]))
    paths = run(fb.Process(regime, checked_every=0.7), size=20_000, horizon=0.7)
    assert_share(np.isfinite(paths.times[:, 0]), scipy.stats.poisson(2).sf(3))


def test_a_horizon_within_rounding_of_a_check_includes_it():
    falling = fb.Process(line(-1), line(5), capital=0.25, checked_every=0.1)
    paths = run(falling, replace(falling, checked_every=0.3), size=1, horizon=0.3, dates=[0.2, 0.3])
    assert_array_equal([*paths.times[0], *paths.switch_times], 0.3)
    assert_allclose(paths.levels[0], [[0.05, 0.05], [np.nan, np.nan]])
    assert_allclose(paths.deficits, 0.05)


def test_checks_of_a_brownian_level_with_common_shocks():
    """With n shocks by time 1 the level is normal, with the mean 1.5 - n."""
    process = fb.Process(line(0.5, volatility=2), capital=1, checked_every=1)
    paths = run(process, process, horizon=2, shocks=fb.CommonShocks(1, [[1, 1]]))
    counts = np.arange(30)
    chances, each = scipy.stats.poisson(1).pmf(counts), scipy.stats.norm(1.5 - counts, 2).cdf(0)
    assert_share(paths.times[:, 0] == 1, chances @ each)
    assert_share((paths.times == 1).all(axis=1), chances @ each**2)


@pytest.mark.parametrize("barrier", [0, 2])
def test_a_barrier_is_watched_between_checks(barrier):
    process = fb.Process(line(0, volatility=1), capital=1, checked_every=1)
    paths = run(process, horizon=1, trigger=fb.Barrier([barrier]))
    below = scipy.stats.norm.cdf(-1)
    assert_share(paths.switch_times < 1, 2 * below)
    assert_share(paths.times[:, 0] == 1, below)


def test_checks_through_deferred_switches():
    """A volatility of nearly 0 makes every switch update every firm, which must not matter."""

    def regime(volatility):
        return lambda k: line(-1 - k / 7, volatility=volatility)

    straight, restless = (
        fb.simulate(cascade(regime(sigma), checked_every=0.33), 1, 9, dates=np.arange(28) * 0.33)
        for sigma in (0, 1e-11)
    )
    assert_array_equal(straight.times, restless.times)
    assert_allclose(straight.levels, restless.levels, atol=1e-9)
    assert len(np.unique(straight.times)) > 16


@pytest.mark.parametrize("checked_every", [None, 2])
def test_brownian_levels_at_dates(checked_every):
    """By reflection, the chance of a level above y with no ruin is a difference of normal tails."""
    process = fb.Process(line(0.3, volatility=1), capital=1, checked_every=checked_every)
    paths = run(process, horizon=2, dates=[0.5, 1.5, 2])
    assert_array_equal(paths.times, run(process, horizon=2).times)
    for levels, time in zip(paths.levels[:, :, 0].T, [0.5, 1.5, 2], strict=True):
        for y in 0.2, 1, 2:
            direct, mirrored = scipy.stats.norm([1, -1], time**0.5).sf(y - 0.3 * time)
            assert_share(levels > y, direct - (checked_every is None) * np.exp(-0.6) * mirrored)
    if checked_every:
        assert_share(np.diff(paths.levels[:, :2, 0]) > 1.3, scipy.stats.norm.sf(1))


def test_dates_change_no_path_and_come_in_any_order():
    lines = fb.examples.two_insurers((3, 3)).processes
    paths = run(*lines, size=2000, horizon=5, dates=[5, 0, 2, 2])
    assert_array_equal(paths.times, run(*lines, size=2000, horizon=5).times)
    assert_array_equal(np.isnan(paths.levels), paths.times[:, None] <= np.c_[[5, 0, 2, 2]])
    assert (paths.levels[:, 1] == 3).all()
    assert_array_equal(paths.levels[:, 2], run(*lines, size=2000, horizon=2, dates=2).levels[:, 0])
    assert_array_equal(pickle.loads(pickle.dumps(paths)).levels, paths.levels)
    assert run(*lines, size=3, horizon=5).levels.shape == (3, 0, 2)


@pytest.mark.parametrize("dates", [[-1], [6], [np.nan], [[1, 2]], "soon"])
def test_bad_dates(dates):
    with pytest.raises((ValueError, TypeError), match="dates"):
        run(fb.Process(line(1)), horizon=5, dates=dates)


def test_too_many_levels_are_refused():
    with pytest.raises(ValueError, match="limit for this model"):
        run(fb.Process(line(1)), size=10**6, horizon=5, dates=np.linspace(0, 5, 1000))


@pytest.mark.parametrize("seed", range(12))
def test_running_ahead_changes_no_path(seed):
    """A reserve that earns a reward takes its events one by one, in their turn."""
    rng = np.random.default_rng(seed)
    losses = rng.integers(0, 9, (30, 3)) / 4

    def maybe(**options):
        return {name: value for name, value in options.items() if rng.random() < 0.35}

    def regime(k):
        claims = [(), (), (9, E), (9, fb.Empirical(losses[:, k]))][rng.integers(4)]
        return fb.cramer_lundberg(31 + 9 * bool(claims), *claims, **maybe(ceiling=40, interest=0.1))

    def process(k):
        options = maybe(checked_every=0.7) or maybe(grace=fb.PhaseType.erlang(2, 9))
        return fb.Process(regime(k), [regime(k), regime(k)], capital=25, **options)

    shocks = [fb.CommonShocks(30, losses, **maybe(weights=rng.random(30)))]
    shocks += maybe(laws=fb.CommonShocks(0.5, [E, None, E], comonotone=seed % 2 == 0)).values()
    trigger = [None, None, fb.Scheduled(11), fb.Barrier([None, 8, None])][seed % 4]
    model = fb.Model(*map(process, range(3)), shocks=shocks, trigger=trigger, switch_after=[1, 2])
    quick, slow = (
        fb.simulate(model, 200, 40, rng=1, dates=[3, 33], rewards=rewards, threads=1)
        for rewards in (None, dict.fromkeys(range(3), (0, 0)))
    )
    assert np.isfinite(quick.times).sum() > 10
    for name in "times", "switch_times", "deficits", "levels":
        assert_array_equal(getattr(quick, name), getattr(slow, name))


def test_dividends_against_the_closed_form():
    payer = fb.Process(fb.cramer_lundberg(1.3, 1, E, ceiling=8), capital=3)
    method = fb.MonteCarlo(20_000, horizon=400, rng=1, threads=1)
    value, error = fb.dividends(payer, 0.03, method=method, return_error=True)
    assert abs(value - 5.8050752998) < 4 * error < 0.2


def test_dividends_include_each_drop_to_a_ceiling():
    """4 at once, the premium 1 until time 2, then 2 at once, and the premium with interest."""
    payer = fb.Process(line(1, ceiling=5), line(1, ceiling=3, interest=0.5), capital=9)
    model, method = fb.Model(payer, trigger=fb.Scheduled(2)), fb.MonteCarlo(10, horizon=50, rng=0)
    truth = 4 - np.expm1(-2) + (2 + 2.5) * np.exp(-2)
    assert_allclose(fb.dividends(model, 1, process=0, method=method), truth, rtol=1e-13)


def test_a_reward_runs_until_the_check_that_fails():
    paths = run(
        fb.Process(line(-1), capital=1.2, checked_every=1), size=1, horizon=9, rewards={0: (3, 3)}
    )
    assert_allclose(paths.rewards[0], 6)


@pytest.mark.parametrize(
    ("options", "terms", "truth"),
    [({"checked_every": 1}, {}, 0.0133876), ({}, {"ceiling": 250, "interest": 0.04}, 0.0337660)],
)
def test_both_danish_lines(options, terms, truth):
    lines = []
    for name, premium in ("building", 395), ("contents", 286):
        regimes = (fb.cramer_lundberg(x * premium, 197, FIRES[name], **terms) for x in (1, 0.9))
        lines.append(fb.Process(*regimes, capital=150, **options))
    assert_share(np.isfinite(run(*lines, size=15_000, horizon=5).times).all(axis=1), truth)
