"""Simulation of models with several switches."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal
from test_simulation import assert_law, line, resting, straight

import fluidbridges as fb
from fluidbridges._simulation import plan

CLAIMS = fb.PhaseType.exponential(1)


def test_the_count_of_twenty_insurers():
    """The values are from a grid of levels, written apart from this package."""
    calm, tense, panic = (fb.cramer_lundberg(1.3, rate, CLAIMS) for rate in (1, 1.4, 2))
    model = fb.Model(*20 * [fb.Process(calm, [tense, panic], capital=4)], switch_after=[2, 6])
    law = fb.ruin_times(model, fb.MonteCarlo(30_000, 10, rng=0))
    counts = [0, 1, 2, 5, 6, 10, 15]
    exact = [0.0155008, 0.0718109, 0.0555086, 0.1140025, 0.0704138, 0.0659264, 0.0221904]
    pmf, error = law.count_pmf(10), law.count_error(10)
    assert (abs(pmf[counts] - exact) < 4 * error[counts]).all()
    assert_allclose(error[counts], np.sqrt(pmf * (1 - pmf) / 30_000)[counts], rtol=1e-12)
    assert_allclose(pmf.sum(), 1, rtol=1e-14)
    with pytest.raises(ValueError, match="undecided"):
        law.count_pmf(11)


@pytest.mark.parametrize("counts", [[2, 5], range(1, 40), range(3, 41, 2)])
def test_reserves_with_no_memory_are_a_birth_chain(counts):
    rates = 1.2 ** np.arange(len(counts) + 1)
    before, *later = map(resting, rates)
    model = fb.Model(*40 * [fb.Process(before, later)], switch_after=counts)
    paths = fb.simulate(model, 2000, 100, rng=0)
    ordered, ruined = np.sort(paths.times), np.arange(40)
    assert_array_equal(paths.switch_times, ordered[:, np.subtract(counts, 1)])
    intensity = (40 - ruined) * rates[np.searchsorted(counts, ruined, side="right")]
    assert_law((np.diff(ordered, prepend=0) * intensity).ravel(), "expon")


def market(name):
    """Thirty firms of two kinds, whose regimes change at every ruin."""
    rng = np.random.default_rng(0)

    def regime(stage):
        up, down, arrive = rng.uniform(1, 3, 3)
        return fb.Regime(
            [[-up, up], [down, -down]],
            [rng.uniform(-0.3, 1.5), -rng.uniform(0, 3)],
            arrivals=[[arrive / 4, 0], [0, 0]],
            claims=fb.Empirical([0.2, 0.1 + stage / 10]),
            volatility=[0, stage % 3 / 3] if name == "volatility" else 0,
        )

    before, *later = map(regime, range(30))
    later[5:9] = 4 * later[4:5]
    swap = [[0, 1], [1, 0]]
    switch = [swap if name == "matrix" and stage == 10 else None for stage in range(29)]
    grace = fb.PhaseType.erlang(2, 3) if name == "grace" else None
    firms = [fb.Process(before, later, switch, 0, k / 8, grace) for k in range(27)]
    steady = fb.Process(before, later[0], initial=1, capital=1, grace=grace)
    shocks = fb.CommonShocks(2, rng.uniform(0, 0.3, (5, 30))) if name == "shocks" else None
    return fb.Model(*firms, *3 * [steady], switch_after=range(1, 30), shocks=shocks)


@pytest.mark.parametrize("name", ["plain", "grace", "shocks", "volatility", "matrix"])
def test_deferring_switches_does_not_change_the_law(name, monkeypatch):
    model = market(name)
    assert (plan.make_plan(model, 1.0, 0).handling == plan.DEFERRED).sum() > 20
    deferred = fb.simulate(model, 8000, 6, rng=0).times
    monkeypatch.setattr(plan, "_FEW_SWITCHES", 100)
    immediate = fb.simulate(model, 8000, 6, rng=1).times

    def features(times):
        stopped = np.minimum(times, 6).round(9)  # the laws have atoms
        return np.column_stack([stopped[:, ::9], np.sort(stopped)[:, 4::6], stopped.sum(axis=1)])

    p_values = scipy.stats.ks_2samp(features(deferred), features(immediate), method="asymp").pvalue
    assert p_values.min() > 1e-4


def test_a_tie_passes_through_each_switch_matrix():
    swap, two = [[0, 1], [1, 0]], fb.Regime(np.zeros((2, 2)), [-1, 0])
    survivor = fb.Process(two, [two, two, two], [swap, swap, swap], initial=1)
    model = fb.Model(
        straight(1, -1), straight(1, -1), straight(2, -1), survivor, switch_after=[1, 2, 3]
    )
    paths = fb.simulate(model, 2, 5)
    assert_array_equal(paths.switch_times, 2 * [[1, 1, 2]])
    assert_array_equal(paths.times, 2 * [[1, 1, 2, 2]])


def test_a_switch_may_bring_the_next_at_once():
    last = fb.Process(line(0), [line(0), line(-1)])
    model = fb.Model(straight(1, -1), straight(0, 0, -1), last, switch_after=[1, 2])
    assert_array_equal(fb.simulate(model, 1, 5).times, [[1, 1, 1]])


@pytest.mark.parametrize("trigger", [fb.Scheduled(0.5), fb.Barrier([None, None, 9.5])])
def test_a_trigger_brings_on_the_first_switch_only(trigger):
    slow = fb.Process(line(-1), [line(-2), line(-5)], capital=10)
    model = fb.Model(straight(1, -1), straight(2, -1), slow, trigger=trigger, switch_after=[1, 2])
    paths = fb.simulate(model, 1, 5)
    assert_allclose(paths.switch_times, [[0.5, 2]], rtol=1e-14)
    assert_allclose(paths.times, [[1, 2, 3.3]], rtol=1e-14)


def test_the_counts_of_a_model_hold_unless_others_are_given():
    model = fb.Model(*(straight(capital, -1) for capital in (1, 2, 3)), switch_after=2)
    assert fb.simulate(model, 1, 5).switch_times.tolist() == [2]
    assert fb.simulate(model, 1, 5, switch_after=1).switch_times.tolist() == [1]
    assert fb.simulate(model, 1, 2, switch_after=[1, 3]).switch_times.tolist() == [[1, np.inf]]
    staged = fb.Model(*3 * [fb.Process(line(0), [line(1), line(2)])], switch_after=[1, 2])
    with pytest.raises(ValueError, match="one count for each stage"):
        fb.simulate(staged, 1, 5, switch_after=2)


def test_a_path_depends_on_neither_threads_nor_the_horizon():
    model = replace(market("shocks"), trigger=fb.Scheduled(0.1))
    short = fb.simulate(model, 3000, 3, rng=0, threads=3)
    long = fb.simulate(model, 3000, 6, rng=0, threads=1)
    assert_array_equal(short.times, np.where(long.times <= 3, long.times, np.inf))
    assert_array_equal(short.deficits, np.where(long.times <= 3, long.deficits, np.nan))


def test_the_count_of_ruins_is_a_pure_birth_chain():
    rates = np.repeat([0.2, 0.5, 1.0], [2, 4, 15]) * np.arange(20, -1, -1)
    before, *later = (fb.cramer_lundberg(0, rate, fb.Empirical([1])) for rate in (0.2, 0.5, 1))
    model = fb.Model(*20 * [fb.Process(before, later)], switch_after=[2, 6])
    law = fb.ruin_times(model, fb.MonteCarlo(40_000, 2, rng=0))
    times = np.array([0, 0.5, 2])
    births = np.diag(rates[:-1], 1) - np.diag(rates)
    exact = scipy.linalg.expm(times[:, None, None] * births)[:, 0]
    chances, errors = law.count_pmf(times), law.count_error(times)
    assert (abs(chances - exact) < 4.5 * errors).all()
    assert_allclose(errors, np.sqrt(chances * (1 - chances) / 40_000).clip(min=1 / 40_000))
    with pytest.raises(ValueError, match="stopped undecided"):
        law.count_pmf(np.inf)
