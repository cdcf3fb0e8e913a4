"""What every benchmark shares: how to measure a call, and the form of a result."""

import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass

from fluidbridges._solvers import total_claims
from fluidbridges._solvers.grid import claim_tail, operators


@dataclass(frozen=True)
class Result:
    """A measured ratio, and the bound that it should keep if there is one."""

    name: str
    ratio: float
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""
    curve: tuple[tuple[float, float], ...] = ()  # (seconds, error), for the performance page

    @property
    def met(self) -> bool:
        high_enough = self.at_least is None or self.ratio >= self.at_least
        return high_enough and (self.at_most is None or self.ratio <= self.at_most)


def forget_claim_laws() -> None:
    """Drop the tables kept for claim laws. Equal laws share them, so a repeat would skip set-up."""
    total_claims.typical_size.cache_clear()
    claim_tail._table.cache_clear()
    for kept in total_claims.spans, total_claims.incoherence, total_claims._sharp_sizes:
        kept.cache_clear()
    operators._claim_integrals.cache_clear()


def best_time(call: Callable[[], object], repeats: int = 5) -> float:
    """The shortest wall time of `repeats` calls, in seconds. Warm the call up first."""
    times = []
    for _ in range(repeats):
        forget_claim_laws()
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_memory(call: Callable[[], object]) -> int:
    """Bytes at the peak of one call, as `tracemalloc` sees them."""
    forget_claim_laws()
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
