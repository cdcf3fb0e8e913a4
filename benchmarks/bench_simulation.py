"""`simulate` beside a plain numba event loop, and its growth with the size of the job."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import fluidbridges as fb
from benchmarks.harness import Result, best_time, peak_memory
from benchmarks.plain_loop import independent_lines, plain_loop, whole_fires

SIZE, HORIZON = 10**6, 10


def check_agreement(ours: np.ndarray, theirs: np.ndarray) -> None:
    for point in [1, 2], [2, 1], [0.5, 4], [HORIZON, HORIZON]:
        p, q = ((times <= point).all(axis=1).mean() for times in (ours, theirs))
        assert abs(p - q) < 4.5 * np.sqrt(2 * p * (1 - p) / len(ours)), (point, p, q)


def market(firms: int, at_every_ruin: bool) -> fb.Model:
    """Insurers whose claims grow with the share ruined, in one jump or a little at every ruin."""
    counts = range(1, firms) if at_every_ruin else [firms // 10]
    shares = [0, *(count / firms for count in counts)] if at_every_ruin else [0, 0.5]
    claims = fb.PhaseType.exponential(1)
    before, *later = (fb.cramer_lundberg(1.2, 1 + share, claims) for share in shares)
    return fb.Model(*firms * [fb.Process(before, later, capital=3)], switch_after=list(counts))


def growth_with_the_firms(at_every_ruin: bool) -> Result:
    runs = [
        partial(fb.simulate, market(firms, at_every_ruin), 3000, HORIZON, rng=0, threads=1)
        for firms in (100, 1000)
    ]
    few, many = (np.isfinite(run().times).mean() for run in runs)
    assert abs(few - many) < 0.02, (few, many)  # both are near the limit of a large market
    short, long = (best_time(run, 3) for run in runs)
    switches = "a switch at every ruin" if at_every_ruin else "one switch"
    return Result(
        f"simulate: 1,000 firms / 100, {switches}",
        long / short,
        at_most=15,  # n log n
        detail=f"3,000 paths in {long:.2f} s against {short:.2f} s",
    )


def danish(whole: bool) -> Iterator[Result]:
    """Five years of buildings and contents, hit by the same fires or each by its own."""
    fires, premiums, size = fb.examples.danish_fires(), np.array([395.0, 286.0]), 50_000
    losses = np.column_stack([fires["building"], fires["contents"]])

    def model() -> fb.Model:
        lines = []
        for premium, column in zip(premiums, losses.T, strict=True):
            claims = () if whole else (197, column)
            regimes = (fb.cramer_lundberg(share * premium, *claims) for share in (1, 0.9))
            lines.append(fb.Process(*regimes, capital=150))
        return fb.Model(*lines, shocks=fb.CommonShocks(197, losses) if whole else None)

    def method() -> fb.MonteCarlo:
        return fb.MonteCarlo(size, 5, rng=0, threads=1)

    def simulate() -> np.ndarray:
        return fb.simulate(model(), size, 5, rng=0, threads=1).times

    def capital() -> float:
        return fb.required_capital(model(), 0.2185, 5, ruins=1, method=method())

    loop, name = (whole_fires, "whole fires") if whole else (independent_lines, "independent lines")
    plain = partial(loop, losses, 197.0, premiums, 0.9, 150.0, size, 5.0, 0)
    check_agreement(simulate(), plain())
    ours, theirs = best_time(simulate), best_time(plain)
    yield Result(
        f"simulate: Danish {name} / a plain numba loop, one thread",
        ours / theirs,
        at_most=0.67,
        detail=f"{size:,} paths in {ours:.2f} s against {theirs:.2f} s",
    )
    if whole:
        assert abs(capital() - 300) < 6  # `Exact` gives this chance of a first ruin from 150 each
        search = best_time(capital)
        yield Result(
            "required_capital(ruins=1) under MonteCarlo / one run, Danish whole fires",
            search / ours,
            at_most=2,
            detail=f"{search:.2f} s",
        )


def run() -> Iterator[Result]:
    pair = fb.examples.reference_pair()
    plain = partial(plain_loop, pair, SIZE, HORIZON, 0)
    usual = partial(fb.simulate, pair, SIZE, HORIZON, rng=0)
    one_thread = partial(usual, threads=1)
    check_agreement(usual().times, plain())
    assert np.array_equal(usual().times, one_thread().times)

    theirs, ours, alone = best_time(plain, 3), best_time(usual), best_time(one_thread, 3)
    yield Result(
        "simulate: speed-up over a plain numba loop",
        theirs / ours,
        at_least=2,
        detail=f"a million paths in {ours:.2f} s against {theirs:.2f} s",
    )
    yield Result("simulate: the same on one thread", theirs / alone, detail=f"{alone:.2f} s")

    large = partial(fb.simulate, pair, 10 * SIZE, HORIZON, rng=0)
    # Ten usual runs take as long as one large one, so a busy moment weighs on both alike.
    longer, each = best_time(large, 2), best_time(lambda: [usual() for _ in range(10)], 2) / 10
    yield Result(
        "simulate: time at 10 times the paths", longer / each, at_most=12, detail=f"{longer:.2f} s"
    )
    small, big = peak_memory(usual), peak_memory(large)
    yield Result(
        "simulate: memory at 10 times the paths",
        big / small,
        at_most=10.5,
        detail=f"{small / 1e6:.0f} MB to {big / 1e6:.0f} MB",
    )

    rich = fb.examples.reference_pair(capital=(1e6, 1e6))  # so that every path runs to the horizon
    near, far = (best_time(partial(fb.simulate, rich, 30_000, t, rng=0), 3) for t in (100, 1000))
    yield Result("simulate: time at 10 times the horizon", far / near, at_most=12)
    yield from map(growth_with_the_firms, (False, True))
    for whole in True, False:
        yield from danish(whole)
