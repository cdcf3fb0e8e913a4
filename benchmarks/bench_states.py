"""Many states on the grid of levels: seasons, and waits between claims with many phases."""

from collections.abc import Iterator

import numpy as np
from scipy.stats import lognorm

import fluidbridges as fb
from benchmarks.harness import Result, best_time

TOL = 1e-6
TIMES = np.linspace(0.1, 1, 10)
PATHS = 100_000  # the simulator's time is proportional to its paths, so this stands for a million


def seasonal(premium, intensity, losses, seasons=12):
    """A ring of seasons that takes a year on average; the intensity swings by 40%."""
    ring = seasons * (np.roll(np.eye(seasons), 1, axis=1) - np.eye(seasons))
    swing = 0.4 * np.cos(2 * np.pi * (np.arange(seasons) + 0.5) / seasons)
    return fb.markov_modulated(ring, premium, intensity * (1 + swing), losses, initial=0)


def seasons_against_one_state():
    fires = fb.examples.danish_fires()["total"]
    premium = 1.1 * 197 * fires.mean()

    def ruin(make):
        return lambda: fb.ruin_probability(make(premium, 197, fires), 450, 1, tol=TOL)

    assert abs(ruin(seasonal)() - 0.00663907) < TOL  # from a solver written apart from the package
    many, one = best_time(ruin(seasonal), 2), best_time(ruin(fb.cramer_lundberg), 3)
    name, detail = "Danish fires: time for 12 seasons over one", f"{many:.2g} s against {one:.2g} s"
    return Result(name, many / one, at_most=10, detail=detail)


def against_simulation(name, model, exact):
    """`exact` takes the `model` to chances, of which the last is that all are ruined by 1."""

    def simulated():
        return fb.simulate(model(), PATHS, horizon=1, rng=0, threads=1).times

    share = (simulated() <= 1).all(axis=1).mean()
    assert abs(np.ravel(exact(model()))[-1] - share) < 4 * np.sqrt(share / PATHS)
    ours, million = best_time(lambda: exact(model()), 2), best_time(simulated, 2) * 1e6 / PATHS
    detail = f"{ours:.2g} s against {million:.2g} s, scaled from {PATHS:,} paths"
    return Result(f"{name}: time over a million paths", ours / million, at_most=1, detail=detail)


def erlang_waits():
    claims = lognorm(0.8, scale=np.exp(-0.32))
    regime = fb.sparre_andersen(6, fb.PhaseType.erlang(20, 100), claims)
    return fb.Model(fb.Process(regime, capital=3))


def seasonal_lines():
    """Buildings and contents; the ruin of one takes a tenth off the other's premium."""
    fires, lines = fb.examples.danish_fires(), []
    for name, premium, intensity in [("building", 395, 181), ("contents", 286, 153)]:
        claims = fb.Empirical(fires[name][fires[name] > 0])
        before, after = (seasonal(k * premium, intensity, claims) for k in (1, 0.9))
        lines.append(fb.Process(before, after, np.eye(12), capital=150))
    return fb.Model(*lines)


def run() -> Iterator[Result]:
    def alone(model):
        return fb.ruin_probability(model.processes[0].before, 3, 1, tol=TOL)

    def joint(model):
        return fb.ruin_times(model, fb.Exact(TOL)).cdf(TIMES[:, None], TIMES)

    yield seasons_against_one_state()
    yield against_simulation("Erlang(20) waits", erlang_waits, alone)
    yield against_simulation("two seasonal lines, 10 x 10 times", seasonal_lines, joint)
