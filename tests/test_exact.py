"""The exact joint law: reference cases, edges, and properties over seeded random models."""

import pickle

import numpy as np
import pytest
from bounds import assert_within_error, assert_within_noise
from cases import CASES, build_model, named, random_process, random_regime
from numpy.testing import assert_allclose

import fluidbridges as fb

INF = np.inf
X, Y = np.array([0.3, 1, 1, 2.5]), np.array([0.4, 1, 3, 4])


def random_model(seed):
    rng = np.random.default_rng(seed)
    capitals = rng.uniform(0.2, 1.5, 2) * (rng.random(2) < 0.6)
    return fb.Model(*(random_process(rng, capital, zero_rates=True) for capital in capitals))


def rebuilt(process, change, **arguments):
    """`process` with `change` applied to both regimes."""
    own = {"switch": process.switch, "initial": process.initial, "capital": process.capital}
    return fb.Process(change(process.before), change(process.after), **own | arguments)


def assert_agrees_with_simulation(model, x, y, size=200_000, tol=1e-7):
    law = fb.ruin_times(model, fb.Exact(tol))
    simulated = fb.ruin_times(model, fb.MonteCarlo(size, max(y), rng=1))
    for first in (None, 0, 1):
        share, truth = (each.cdf(x, y, first=first) for each in (simulated, law))
        error = simulated.error(x, y, first=first)
        assert_within_noise(share, truth, error, paths=size, deviations=4.5)


@pytest.mark.parametrize("name", named("exact-", "capital-"))
def test_reference_case(name):
    case = CASES[name]
    law, points = fb.ruin_times(build_model(case)), np.transpose(case["points"])
    values = law.cdf(*points, first=case["first"])
    assert_allclose(values, case["values"], atol=case["tolerance"], rtol=0)
    errors = law.error(*points, first=case["first"])
    assert (np.abs(values - case["values"]) <= errors).all() and errors.max() <= 1e-7


def test_a_grid_equals_its_points():
    law = fb.ruin_times(fb.examples.reference_pair())
    times = np.linspace(0.1, 6, 60)
    grid = law.cdf(times[:, None], times)
    assert law.error(times[:, None], times).max() <= 1e-7
    for i, j in [(0, 0), (9, 19), (9, 29), (59, 20), (59, 59)]:
        alone = fb.ruin_times(fb.examples.reference_pair()).cdf(times[i], times[j])
        assert_allclose(grid[i, j], alone, atol=1e-9)


def test_edges():
    law = fb.ruin_times(fb.examples.reference_pair())
    assert law.cdf(-1, 2) == law.cdf(1, -INF) == law.cdf(0, 0) == law.cdf(0, 5) == 0
    assert np.isnan(law.cdf(np.nan, 2))
    assert law.cdf(5, 2) == law.cdf(INF, 2) == law.cdf(2, 2)
    assert isinstance(law.cdf(1, 2), float) and law.cdf([], []).shape == (0,)
    assert pickle.loads(pickle.dumps(law)).cdf(1, 2) == law.cdf(1, 2)


def test_infinite_times_at_zero_drift():
    """Motor has zero drift, so its ruin is certain and slow; after it, both drift down."""
    law = fb.ruin_times(fb.examples.reference_pair())
    values = law.cdf([1, INF], INF)
    assert_allclose(values, [law.marginal(order=0).cdf(1), 1], atol=1e-7, rtol=0)


def test_infinite_times_are_the_limit_of_finite_ones():
    rising = fb.Regime([[-1, 1], [3, -3]], [1, -1])
    weaker = fb.Regime([[-1, 1], [2, -2]], [1, -0.7])
    model = fb.Model(*(fb.Process(rising, weaker, initial=0, capital=c) for c in (0, 0.5)))
    law = fb.ruin_times(model, fb.Exact(1e-6))
    assert 0 < law.cdf(INF, INF) < 0.1
    assert_allclose(law.cdf([2, INF], INF), law.cdf([2, 200], 200), atol=1e-6, rtol=0)


def test_ties_count_for_neither_process():
    falling = fb.Regime([[-1, 1], [0, 0]], [-1, 0])
    process = fb.Process(falling, falling.mirrored(), initial=0, capital=0.3)
    other = fb.Process(fb.Regime([[0]], [-10]), fb.Regime([[0]], [1]), capital=0.1 * 3 * 10)
    law = fb.ruin_times(fb.Model(process, other))
    assert_allclose(law.cdf([0.29, 0.3], 1), [0, np.exp(-0.3)], atol=1e-9)
    assert_allclose([law.cdf(1, 1, first=0), law.cdf(1, 1, first=1)], 0, atol=1e-9)
    assert_allclose(law.gap.cdf(0), np.exp(-0.3), atol=1e-9)


def test_ruin_at_time_zero_switches_the_other_process():
    motor, home = fb.examples.reference_pair().processes
    doomed = fb.Process(motor.before, motor.after, motor.switch, initial=1)
    law = fb.ruin_times(fb.Model(doomed, home))
    after = fb.ruin_time(fb.Process(home.after, initial=home.switch[0]))
    assert_allclose(law.cdf(0, [0, 2]), after.cdf([0, 2]), atol=1e-9)
    assert_allclose(law.cdf(0, 2, first=0), after.cdf(2) - after.cdf(0), atol=1e-9)


@pytest.mark.parametrize("rates", [[1, 2], [0, 0], [0, 1]])
def test_a_process_without_a_down_state_is_never_first(rates):
    motor = fb.examples.reference_pair().processes[0]
    safe = fb.Process(fb.Regime([[-1, 1], [1, -1]], rates), motor.after, initial=0)
    assert_agrees_with_simulation(fb.Model(motor, safe), X, Y)
    assert fb.ruin_times(fb.Model(safe, safe)).cdf(INF, INF) == 0


@pytest.mark.parametrize("seed", range(8))
def test_random_law_is_a_law_and_agrees_with_simulation(seed):
    model, times = random_model(seed), np.linspace(0, 4, 9)
    grid = fb.ruin_times(model).cdf(times[:, None], times)
    assert grid.min() >= 0 and grid.max() <= 1
    assert min(np.diff(grid, axis=0).min(), np.diff(grid, axis=1).min()) > -1e-9
    assert_agrees_with_simulation(model, X, Y)


@pytest.mark.parametrize("seed", range(3))
def test_derived_laws_agree_with_simulation(seed):
    model = random_model(seed)
    exact, drawn = fb.ruin_times(model), fb.ruin_times(model, fb.MonteCarlo(200_000, 4, rng=2))
    for ask in (
        lambda law: law.by_process.cdf([1, 3], [2, 0.5]),
        lambda law: law.marginal(process=0).cdf([0.5, 4]),
        lambda law: law.marginal(order=1).cdf(3),
        lambda law: law.second_given_first([0, 1.5], 2) * law.marginal(order=0).cdf(2),
    ):
        assert_allclose(ask(exact), ask(drawn), atol=4.5 * 0.5 / 200_000**0.5, rtol=0)
    assert np.array_equal(exact.sample(50, 4, rng=3), fb.simulate(model, 50, 4, rng=3).times)


@pytest.mark.parametrize("seed", range(4))
def test_labels_and_units_change_nothing(seed):
    model = random_model(seed)
    law = fb.ruin_times(model)
    expected = law.cdf(X, Y, first=0)
    assert law.error(X, Y, first=0).max() <= 1e-7

    def backwards(regime):
        return fb.Regime(regime.generator[::-1, ::-1], regime.rates[::-1])

    def scaled(regime):
        return fb.Regime(regime.generator * 1e6, regime.rates * 1e15)

    relabelled = [
        rebuilt(p, backwards, switch=p.switch[::-1, ::-1], initial=p.initial[::-1])
        for p in reversed(model.processes)
    ]
    rescaled = [rebuilt(p, scaled, capital=p.capital * 1e9) for p in model.processes]
    assert_allclose(fb.ruin_times(fb.Model(*relabelled)).cdf(X, Y, first=1), expected, atol=1e-9)
    found = fb.ruin_times(fb.Model(*rescaled)).cdf(X * 1e-6, Y * 1e-6, first=0)
    assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_equal_regimes_give_a_product(seed):
    """Each `after` is a copy, so the kernels are computed in full and not by their shortcut."""
    free = random_model(seed).without_switch()
    copied = fb.Model(
        *(rebuilt(p, lambda r: fb.Regime(r.generator, r.rates)) for p in free.processes)
    )
    one, two = map(fb.ruin_time, free.processes)
    for model in (free, copied):
        law = fb.ruin_times(model).by_process
        assert_within_error(law.cdf(Y, X), one.cdf(Y) * two.cdf(X), law.error(Y, X), at_most=1e-7)


@pytest.mark.parametrize("seed", range(2))
def test_cones_and_inversion_agree_within_their_errors(seed, monkeypatch):
    model = random_model(seed + 1)
    truth = fb.ruin_times(model).cdf(X, Y)
    monkeypatch.setattr("fluidbridges._solvers.fluid.kernel.cone_horizon", lambda *_: (0.0, 0.0))
    law = fb.ruin_times(model, fb.Exact(1e-4))
    assert_within_error(law.cdf(X, Y), truth, law.error(X, Y), at_most=1e-4)


@pytest.mark.parametrize("seed", range(2))
def test_the_scheme_agrees_within_its_error(seed):
    rng = np.random.default_rng(seed)
    model = fb.Model(random_process(rng), random_process(rng))
    scheme = fb.ruin_times(model, fb.Bridges(100))
    truth = fb.ruin_times(model).cdf(X, Y)
    assert_within_error(scheme.cdf(X, Y), truth, scheme.error(X, Y), at_most=0.01)


@pytest.mark.parametrize("gap", [1e-12, 3e-8, 1e-6])
def test_rates_that_nearly_agree(gap):
    def law(gap):
        regime = fb.Regime(np.ones((4, 4)) - 4 * np.eye(4), [1, 1 + gap, -1, -1 - gap])
        after = fb.Regime(2 * regime.generator, regime.rates)
        return fb.ruin_times(fb.Model(*(fb.Process(regime, after, None, 0, c) for c in (0, 0.7))))

    close = law(gap)
    assert_allclose(close.cdf(X, Y), law(0).cdf(X, Y), atol=1e-10 + gap, rtol=0)
    assert close.error(X, Y).max() <= 1e-7


def test_erlang_phases():
    cycle = 4 * (np.roll(np.eye(6), 1, axis=1) - np.eye(6))
    before, after = (
        fb.Regime(cycle, [1, 1, 1, -1, -1, -1]),
        fb.Regime(cycle, [1, 1, -1, -1, -2, -2]),
    )
    model = fb.Model(*(fb.Process(before, after, initial=0, capital=c) for c in (0, 0.5)))
    assert_agrees_with_simulation(model, X, Y)


def test_twenty_states():
    rng = np.random.default_rng(0)
    model = fb.Model(*(random_process(rng, c, sizes=(20, 20)) for c in (0, 0.5)))
    assert_agrees_with_simulation(model, [1.0], [2.0])


def test_ten_thousand_holding_times():
    free = fb.examples.reference_pair().without_switch()
    copied = fb.Model(
        *(rebuilt(p, lambda r: fb.Regime(r.generator, r.rates)) for p in free.processes)
    )
    product = np.prod([fb.ruin_time(p).cdf(1e4) for p in free.processes])
    law = fb.ruin_times(copied)
    assert abs(law.cdf(1e4, 1e4) - product) <= law.error(1e4, 1e4) <= 1e-7


def test_a_tolerance_out_of_reach_warns():
    law = fb.ruin_times(fb.examples.reference_pair(), fb.Exact(1e-15))
    with pytest.warns(fb.AccuracyWarning, match="missed tol=1e-15"):
        value = law.cdf(1, 2, first=0)
    assert abs(value - CASES["exact-first-0"]["values"][0]) <= law.error(1, 2, first=0) < 1e-9


@pytest.mark.parametrize("tol", [0, -1, np.nan, "small"])
def test_a_bad_tolerance_is_refused(tol):
    with pytest.raises(ValueError, match="tol"):
        fb.Exact(tol)


def test_too_many_states_are_refused_at_once():
    regime = random_regime(np.random.default_rng(0), 600)
    with pytest.raises(fb.UnsupportedError, match="at most 500 states.*MonteCarlo"):
        fb.ruin_time(fb.Process(regime, initial=0))
    with pytest.raises(fb.UnsupportedError, match="at most 200 states.*MonteCarlo"):
        fb.ruin_times(fb.Model(*[fb.Process(regime, initial=0)] * 2))


def test_a_huge_time_does_not_spoil_its_neighbours():
    law = fb.ruin_times(fb.examples.two_insurers())
    apart = [law.cdf(1, 2), law.cdf(1, INF), law.cdf(1, INF)]
    assert_allclose(law.cdf(1, [2, 1e15, 1e300]), apart, atol=1e-8, rtol=0)
    assert law.error(1, [2, 1e15, 1e300]).max() <= 1e-7
