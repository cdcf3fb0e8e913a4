"""The law of the count by `Exact`, set-up included, against a million simulated paths.

The simulator runs on one thread. Its time grows in proportion to the paths, so it is measured on
fewer, which the detail states, and scaled to a million.
"""

from collections.abc import Iterator

import numpy as np
import scipy.stats

import fluidbridges as fb
from benchmarks.harness import Result, best_time

HORIZON = 10


def market(size, counts):
    claims = fb.PhaseType.exponential(1)
    before, *after = (fb.cramer_lundberg(1.3, intensity, claims) for intensity in (1, 1.4, 2))
    firm = fb.Process(before, after[: len(counts)], capital=4)
    return fb.Model(*[firm] * size, switch_after=counts)


def speed(name, size, counts, paths, target):
    def exact():
        return fb.ruin_times(market(size, counts)).count_pmf(HORIZON)

    def simulated():
        return fb.simulate(market(size, counts), paths, HORIZON, rng=0, threads=1).times

    ruined = np.isfinite(simulated()).sum(axis=1)
    gap = np.abs(np.bincount(ruined, minlength=size + 1).cumsum() / paths - exact().cumsum()).max()
    assert gap < scipy.stats.kstwo.isf(1e-4, paths), f"{name}: the two laws differ by {gap:.1e}"
    own, other = best_time(exact, 5), best_time(simulated, 2) * 1e6 / paths
    detail = f"{own:.3g} s against {other:.3g} s, which is scaled from {paths:,} paths"
    return Result(f"{name}: speed-up", other / own, at_least=target, detail=detail)


def many_times(size, counts, target):
    def exact(times):
        return fb.ruin_times(market(size, counts)).count_pmf(times)

    times = np.linspace(HORIZON / 100, HORIZON, 100)
    gap = np.abs(exact(times)[-1] - exact(HORIZON)).max()
    assert gap < 1e-7, f"the law at the horizon differs by {gap:.1e}"
    many, one = best_time(lambda: exact(times), 3), best_time(lambda: exact(HORIZON), 3)
    name, detail = f"{size:,} firms: 100 times over one", f"{many:.3g} s against {one:.3g} s"
    return Result(name, many / one, at_most=target, detail=detail)


def run() -> Iterator[Result]:
    yield speed("20 firms, two switches", 20, [2, 6], 100_000, 10)
    yield speed("1,000 firms, one switch", 1000, [100], 2_000, 500)
    yield many_times(10_000, [1000], 10)
