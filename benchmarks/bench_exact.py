"""The exact law on a grid, beside a plain simulation. Every call builds its law afresh."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import fluidbridges as fb
from benchmarks.harness import Result, best_time
from benchmarks.plain_loop import plain_loop

SIZE, HORIZON = 10**6, 10
TIMES = np.linspace(0.1, HORIZON, 100)


def grid(model: fb.Model, tol: float = 1e-7) -> np.ndarray:
    return fb.ruin_times(model, fb.Exact(tol)).cdf(TIMES[:, None], TIMES)


def check_against(ruins: np.ndarray, exact: np.ndarray) -> None:
    first, second = np.sort(ruins, axis=1).T
    for i, j in [(9, 19), (19, 49), (49, 99), (99, 99)]:
        share, chance = np.mean((first <= TIMES[i]) & (second <= TIMES[j])), exact[i, j]
        assert abs(share - chance) < 4.5 * np.sqrt(chance * (1 - chance) / len(ruins)), (i, j)


def falling_insurers() -> fb.Model:
    """Two insurers whose premiums fall short, so that their ruin times have all moments."""
    claims = fb.PhaseType.exponential(1)

    def insurer(before: tuple, after: tuple, capital: float) -> fb.Process:
        regimes = (fb.cramer_lundberg(*terms, claims) for terms in (before, after))
        return fb.Process(*regimes, capital=capital)

    return fb.Model(insurer((0.9, 1), (0.7, 1.2), 2), insurer((1.6, 2), (1.5, 2.5), 3))


def whole_law() -> Iterator[Result]:
    model = falling_insurers()

    def density() -> np.ndarray:
        return fb.ruin_times(model).pdf(TIMES[:, None], TIMES)

    def moments() -> np.ndarray:
        law = fb.ruin_times(model)
        return np.r_[[law.marginal(process=k).mean() for k in (0, 1)], law.correlation()[0, 1]]

    def paths() -> np.ndarray:
        # All are ruined long before the end. One thread, as in every row that counts in paths.
        return fb.simulate(model, SIZE, 1e4, rng=0, threads=1).times

    ruins = paths()
    simulated = np.r_[ruins.mean(axis=0), np.corrcoef(ruins.T)[0, 1]]
    np.testing.assert_allclose(moments(), simulated, rtol=0.01)
    ours, theirs = best_time(density), best_time(partial(grid, model))
    name = "100 x 100 grid of the density of two insurers / that of the cdf"
    yield Result(name, ours / theirs, at_most=2, detail=f"{ours:.2f} s against {theirs:.2f} s")
    ours, theirs = best_time(moments, 3), best_time(paths, 3)
    name = "their means and correlation / a million paths on one thread"
    yield Result(name, ours / theirs, at_most=1, detail=f"{ours:.2f} s against {theirs:.2f} s")


def run() -> Iterator[Result]:
    pair, insurers = fb.examples.reference_pair(), fb.examples.two_insurers()
    with_capital = fb.examples.reference_pair(capital=(1, 0.5))
    plain = partial(plain_loop, pair, SIZE, HORIZON, 0)
    check_against(plain(), grid(pair))
    for model, tol in [(insurers, 1e-6), (with_capital, 1e-7)]:
        check_against(fb.simulate(model, SIZE, HORIZON, rng=0).times, grid(model, tol))

    ours, theirs = best_time(partial(grid, pair), 10), best_time(plain, 3)
    name = "100 x 100 grid of the reference pair / plain loop of a million paths"
    yield Result(name, ours / theirs, at_most=0.5, detail=f"{ours:.3f} s against {theirs:.2f} s")
    claims = best_time(partial(grid, insurers, 1e-6))
    name = "the grid of two insurers, to 1e-6 / that of the reference pair"
    yield Result(name, claims / ours, at_most=10, detail=f"{claims:.2f} s")
    capital = best_time(partial(grid, with_capital), 3)
    name = "the grid of the reference pair with capital / without"
    yield Result(name, capital / ours, detail=f"{capital:.2f} s")
    yield from whole_law()
