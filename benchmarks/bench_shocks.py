"""Two lines with shared events: against independent lines, for capital, and as the table grows."""

from collections.abc import Iterator

import numpy as np
from numpy.testing import assert_allclose

import fluidbridges as fb
from benchmarks.bench_capital import danish_lines
from benchmarks.harness import Result, best_time, peak_memory

TIMES = np.linspace(0.25, 5, 20)
TARGET = 0.005


def whole_fires(capital=150, rows=None):
    """The Danish lines, with each fire one shock; or with so many `rows` drawn around the fires."""
    fires, rng = fb.examples.danish_fires(), np.random.default_rng(0)
    table = np.column_stack([fires["building"], fires["contents"]])
    if rows:
        table = rng.choice(table, rows) * rng.uniform(0.8, 1.2, (rows, 2))
    regimes = [[fb.cramer_lundberg(share * c) for share in (1, 0.9)] for c in (395, 286)]
    lines = [fb.Process(*each, capital=capital) for each in regimes]
    return fb.Model(*lines, shocks=fb.CommonShocks(197, table))


def against_independent_lines():
    def shared():
        law = fb.ruin_times(whole_fires(), fb.Exact(1e-5))
        assert_allclose(law.cdf(TIMES[:, None], TIMES)[-1, -1], 0.0552123, atol=1e-5)

    def independent():
        lines = (fb.Process(p.before, p.after, capital=150) for p in danish_lines().processes)
        fb.ruin_times(fb.Model(*lines)).cdf(TIMES[:, None], TIMES)

    own, unit = best_time(shared, 1), best_time(independent, 2)
    name = "Danish whole fires, 20 x 20 times: over independent lines"
    return Result(name, own / unit, at_most=10, detail=f"{own:.2g} s against {unit:.2g} s")


def capital():
    """The unit is one chance at the capital that was found, to the digits that it needs."""
    found = []

    def search():
        found.append(fb.required_capital(whole_fires(), TARGET, 1, ruins=2))

    def evaluate():
        law = fb.ruin_times(whole_fires(found[0] / 2), fb.Exact(1e-6))
        assert_allclose(law.cdf(1, 1), TARGET, rtol=5e-4)

    own, unit = best_time(search, 1), best_time(evaluate, 1)
    name = "Danish whole fires, joint capital: evaluations of the law"
    return Result(name, own / unit, at_most=3, detail=f"{own:.2g} s against {unit:.2g} s")


def both_in_a_year(rows):
    return lambda: fb.ruin_times(whole_fires(rows=rows)).cdf(1, 1)


def run() -> Iterator[Result]:
    yield against_independent_lines()
    yield capital()
    fewer, more = (best_time(both_in_a_year(rows), 1) for rows in (10**4, 10**5))
    detail = f"{more:.2g} s against {fewer:.2g} s"
    yield Result("time for 10^5 shared events over 10^4", more / fewer, at_most=10, detail=detail)
    peak = peak_memory(both_in_a_year(10**5)) / 2**30
    yield Result("peak memory for 10^5 shared events, in GB", peak, at_most=2)
