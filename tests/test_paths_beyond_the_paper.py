"""Sample paths with any claims, shocks, stages and volatility, and what refuses such models."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import scipy.stats
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from test_paths import PAIR, assert_frequency
from test_simulation import line

import fluidbridges as fb

ALDER, BIRCH = PAIR.processes
BROWNIAN = fb.Regime([[0]], [0.2], volatility=1)
CALM, TENSE, PANIC = (fb.cramer_lundberg(1, k, scipy.stats.lognorm(1)) for k in (0.5, 1, 3))
PATCHY = replace(ALDER.before, volatility=[1, 0], arrivals=np.eye(2), claims=fb.Empirical([0.5]))
MODELS = {
    "claims": fb.Model(*2 * [fb.Process(CALM, PANIC, capital=2)]),
    "a table of shocks": fb.Model(ALDER, BIRCH, shocks=fb.CommonShocks(1, [[1, 0], [2, 3]])),
    "laws of shocks": fb.Model(
        ALDER, BIRCH, shocks=fb.CommonShocks(2, [None, scipy.stats.uniform()])
    ),
    "a late switch": fb.Model(ALDER, BIRCH, BIRCH, switch_after=2),
    "stages": fb.Model(
        *4 * [fb.Process(CALM, [TENSE, PANIC], capital=2)],
        switch_after=[1, 3],
        trigger=fb.Scheduled(1),
        shocks=fb.CommonShocks(0.2, [[3, 3, 3, 1]]),
    ),
    "volatility": fb.Model(
        fb.Process(BROWNIAN, line(-1), capital=1),
        fb.Process(PATCHY, BROWNIAN, initial=0, capital=2),
        trigger=fb.Barrier([2, None]),
    ),
    "ceilings and interest": fb.Model(
        fb.Process(replace(TENSE, interest=0.9), replace(TENSE, ceiling=1), capital=1),
        fb.Process(replace(ALDER.before, ceiling=1.5), line(-0.7), initial=0, capital=2),
        fb.Process(
            replace(PANIC, ceiling=3, interest=2), capital=2, grace=fb.PhaseType.erlang(2, 4)
        ),
        trigger=fb.Barrier([2.5, None, 3.5]),
    ),
    "checks": fb.Model(
        fb.Process(TENSE, replace(PANIC, interest=0.5), capital=1, checked_every=0.1),
        fb.Process(BROWNIAN, line(-1), capital=0.5, checked_every=0.3),
    ),
    "perils": fb.Model(
        *3 * [fb.Process(line(1), capital=1)],
        shocks=[
            fb.CommonShocks(0.5, [[3, 0, 0], [0, 0, 3]], weights=[1, 4]),
            fb.CommonShocks(0.5, [*2 * [scipy.stats.lognorm(2)], None], comonotone=True),
        ],
    ),
}
SLOW = "volatility", "checks"  # these have Brownian terms


@pytest.mark.parametrize("name", MODELS)
def test_paths_have_the_law_of_the_simulator(name):
    model, rng = MODELS[name], np.random.default_rng(0)
    paths = [fb.sample_path(model, 3, rng=rng) for _ in range(120 if name in SLOW else 400)]
    drawn = np.array([np.append(path.ruin_times, path.switch_times[0]) for path in paths])
    run = fb.simulate(model, 50_000, 3, rng=0)
    simulated = np.column_stack([run.times, run.switch_times])
    for time in 0.5, 1.5, 3:
        for ours, theirs in zip((drawn <= time).T, (simulated <= time).T, strict=True):
            assert_frequency(ours, theirs.mean())
    ties = [np.isfinite(each[:, 0]) & (each[:, 0] == each[:, 1]) for each in (drawn, simulated)]
    assert_frequency(ties[0], ties[1].mean())


@pytest.mark.parametrize("name", MODELS)
def test_any_path_pickles_and_is_drawn_through_its_knots(name):
    path = fb.sample_path(MODELS[name], 5, rng=1)
    ax = fb.plots.path(path, epochs=True, ax=Figure().subplots())
    drawn = {tuple(point) for each in ax.lines for point in each.get_xydata()}
    for each, copy in zip(path.processes, pickle.loads(pickle.dumps(path)).processes, strict=True):
        assert set(zip(each.times, each.levels, strict=True)) <= drawn
        assert_array_equal(copy.levels, each.levels)
        assert set(each.epochs) < set(each.times)


def test_a_brownian_level_has_its_normal_law_across_a_switch():
    process = fb.Process(BROWNIAN, replace(BROWNIAN, volatility=2), capital=100)
    model = fb.Model(process, trigger=fb.Scheduled(0.25))  # inside the first piece
    levels = [fb.sample_path(model, 1000, rng=k).processes[0].level(0.25) for k in range(150)]
    assert scipy.stats.kstest(levels, scipy.stats.norm(100.05, 0.5).cdf).pvalue > 0.001


def test_a_brownian_level_at_zero_is_ruined_at_once():
    assert all(fb.sample_path(fb.Process(BROWNIAN), 1, rng=k).ruin_times == 0 for k in range(5))


def test_a_tie_passes_through_each_switch_matrix():
    swap, two = [[0, 1], [1, 0]], fb.Regime(np.zeros((2, 2)), [-1, 0])
    survivor = fb.Process(two, [two, two, two], [swap, swap, swap], initial=1)
    falling = [fb.Process(line(-1), capital=capital) for capital in (0.3, 0.1 + 0.2, 2)]
    path = fb.sample_path(fb.Model(*falling, survivor, switch_after=[1, 2, 3]), 5)
    assert_allclose(path.switch_times, 4 * [[0.3, 0.3, 2]], rtol=1e-14)
    assert_allclose(path.ruin_times, [0.3, 0.3, 2, 2], rtol=1e-14)


FEATURES = {
    "claims": MODELS["claims"],
    "common shocks": MODELS["a table of shocks"],
    "volatility": fb.Model(ALDER, fb.Process(line(1), BROWNIAN)),
    "several switches": fb.Model(ALDER, BIRCH, switch_after=[1, 2]),
    "waits for several ruins": fb.Model(ALDER, BIRCH, switch_after=2),
}


@pytest.mark.parametrize("feature", FEATURES)
def test_the_papers_tools_refuse_and_name_a_way(feature):
    model = FEATURES[feature]
    way = "with MonteCarlo" if model.shocks else "Exact or MonteCarlo"
    with pytest.raises(fb.UnsupportedError, match=f"{feature}.*{way}"):
        fb.ruin_times(model, fb.Bridges(10))
    path = fb.sample_path(model, 20, rng=0)
    with pytest.raises(fb.UnsupportedError, match=f"{feature}.*simulate"):
        fb.observe(path, 10)
    if feature in ("volatility", "several switches"):
        for call, argument in (fb.paste, [1, 1]), (fb.pasting_bound, path):
            with pytest.raises(fb.UnsupportedError, match=f"{feature}.*MonteCarlo"):
                call(path, argument)
    else:
        pasted = fb.paste(path, fb.compatible_intervals(path).mean(axis=1))
        assert (fb.pasting_distance(path, pasted) <= fb.pasting_bound(path, pasted) + 1e-12).all()


def test_bridge_matrices_and_paths_refuse():
    with pytest.raises(fb.UnsupportedError, match="volatility"):
        fb.bridge_matrices(fb.Process(BROWNIAN), 10, 5)
    with pytest.raises(fb.UnsupportedError, match="several switches"):
        fb.bridge_matrices(fb.Process(line(1), [line(1), line(-1)]), 10, 5)
    with pytest.raises(fb.UnsupportedError, match="grace and volatility"):
        fb.sample_path(fb.Process(BROWNIAN, grace=fb.PhaseType.exponential(1)), 1)


@pytest.mark.parametrize("capital", [0, 1])
def test_one_switch_may_be_given_as_a_list(capital):
    plain = fb.examples.reference_pair((capital, capital))
    listed = fb.Model(*(replace(p, after=[p.after], switch=[p.switch]) for p in plain.processes))
    laws = [fb.ruin_times(model, fb.Bridges(10)) for model in (plain, listed)]
    assert laws[0].cdf(1, 3) == laws[1].cdf(1, 3) and laws[0].error(1, 3) == laws[1].error(1, 3)
    tables = [fb.bridge_matrices(model.processes[1], 10, 6) for model in (plain, listed)]
    assert_array_equal(*(fb.bridge_density(table, 2, 5, -0.1) for table in tables))
    seen = [fb.observe(fb.sample_path(model, 9, rng=0), 50, rng=0) for model in (plain, listed)]
    assert_array_equal(seen[0].confirmed, seen[1].confirmed)


def test_a_path_drops_to_each_ceiling_and_rises_to_a_barrier():
    """The level is 2 (e^(t/2) - 1), which meets 4 at 2 log 3. Tied ruins pass two ceilings."""
    saver = fb.Process(fb.Regime([[0]], [1], interest=0.5, ceiling=4), replace(line(-1), ceiling=3))
    path = fb.sample_path(fb.Model(saver, trigger=fb.Barrier([4])), 9)
    assert_allclose([*path.switch_times, *path.ruin_times - 3], 2 * np.log(3), rtol=1e-14)
    assert_allclose(path.processes[0].level([[0, 1]]), [[0, 2 * np.expm1(0.5)]], rtol=1e-14)
    assert fb.sample_path(fb.Model(saver, trigger=fb.Barrier([4.1])), 9).switch_times == np.inf

    first, *later = (replace(line(1), ceiling=top) for top in (5, 2, 7))
    doomed = fb.Process(line(-1), capital=1)
    model = fb.Model(fb.Process(first, later, capital=9), doomed, doomed, switch_after=[1, 2])
    assert_allclose(fb.sample_path(model, 9).processes[0].level([0, 1, 3, 9]), [5, 2, 4, 7])


def test_a_path_is_ruined_only_at_a_check():
    falling = fb.Process(line(-1), line(5), capital=0.25, checked_every=0.1)
    path = fb.sample_path(fb.Model(falling, replace(falling, checked_every=0.3)), 0.3)
    assert_array_equal([*path.ruin_times, *path.switch_times], 0.3)
    assert_allclose(fb.sample_path(replace(falling, capital=0.3), 1).ruin_times, 0.4)
    with pytest.raises(ValueError, match="limit"):
        fb.sample_path(replace(falling, checked_every=1e-9), 1)


def test_a_path_may_grow_beyond_any_float():
    rich = fb.Process(fb.Regime([[-1, 1], [1, -1]], [1, 0], interest=1), initial=0, capital=1)
    assert fb.sample_path(rich, 2000, rng=0).processes[0].level(2000) == np.inf


@pytest.mark.parametrize("terms", [{"ceiling": 3}, {"interest": 0.1}])
def test_a_ceiling_or_interest_is_refused_beside_volatility_and_by_pasting(terms):
    with pytest.raises(fb.UnsupportedError, match="Exact"):
        fb.sample_path(replace(BROWNIAN, **terms), 1)
    path = fb.sample_path(fb.Model(ALDER, fb.Process(replace(line(1), **terms))), 9, rng=0)
    with pytest.raises(fb.UnsupportedError, match="pasting"):
        fb.paste(path, path.switch_times)


def test_a_brownian_level_drops_to_a_later_ceiling():
    process = fb.Process(BROWNIAN, replace(line(-1), ceiling=2), capital=50)
    path = fb.sample_path(fb.Model(process, trigger=fb.Scheduled(1)), 4, rng=0)
    assert_allclose(path.ruin_times, 3, rtol=1e-14)
    assert 45 < path.processes[0].level(0.999) < 55
