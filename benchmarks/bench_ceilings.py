"""What a ceiling and interest cost the exact law: beside the same lines without, and beside paths.

Set-up is included, and a warning stops a job.
"""

import warnings
from collections.abc import Iterator

import numpy as np
from numpy.testing import assert_allclose

import fluidbridges as fb
from benchmarks.bench_ordinary import check_against
from benchmarks.harness import Result, best_time

PATHS = 500_000
TIMES = np.linspace(6, 60, 10)


def danish_ruin(**terms: float) -> float:
    """The chance that buildings and contents are both ruined within five years."""
    fires, lines = fb.examples.danish_fires(), []
    for name, premium in ("building", 395), ("contents", 286):
        regimes = (fb.cramer_lundberg(premium * k, 197, fires[name], **terms) for k in (1, 0.9))
        lines.append(fb.Process(*regimes, capital=150))
    with warnings.catch_warnings(action="error", category=fb.AccuracyWarning):
        return fb.ruin_times(fb.Model(*lines)).cdf(5, 5)


def buffers() -> fb.Model:
    def buffer(chain, before, after, capital, ceiling):
        regimes = (fb.Regime(chain, rates, ceiling=ceiling) for rates in (before, after))
        return fb.Process(*regimes, initial=0, capital=capital)

    return fb.Model(
        buffer([[-1, 1], [2, -2]], [1, -1], [0.5, -1.5], 1.3, 3),
        buffer([[-0.5, 0.5], [1.5, -1.5]], [0.6, -1.2], [0.4, -1.4], 1.7, 2.5),
    )


def buffer_grid() -> np.ndarray:
    with warnings.catch_warnings(action="error", category=fb.AccuracyWarning):
        return fb.ruin_times(buffers(), fb.Exact(1e-5)).cdf(TIMES[:, None], TIMES)


def run() -> Iterator[Result]:
    terms = {"ceiling": 250, "interest": 0.04}
    assert_allclose(danish_ruin(**terms), 0.0337660, atol=1e-7)
    ours, plain = best_time(lambda: danish_ruin(**terms), 3), best_time(danish_ruin, 3)
    detail = f"{ours:.2f} s against {plain:.2f} s"
    yield Result("Danish lines, ceiling and interest / neither", ours / plain, None, 2, detail)

    def simulate() -> np.ndarray:
        return fb.simulate(buffers(), PATHS, TIMES[-1], rng=0, threads=1).times

    check_against(simulate(), TIMES, buffer_grid())
    ours, theirs = best_time(buffer_grid, 3), best_time(simulate, 3)
    detail = f"{ours:.2f} s against {theirs:.2f} s"
    yield Result(
        "two capped fluids, 10 x 10 / half a million paths", ours / theirs, None, 1, detail
    )
