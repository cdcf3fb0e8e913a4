"""Checks at dates and claims in whole units, against the package aggregate.

The yardstick is aggregate's 99.5% quantile of one year of the Danish fires, at a step of 1/32. Both
sides build their model. Without aggregate only the last result is given.
"""

from collections.abc import Iterator
from importlib.util import find_spec

import numpy as np
from numpy.testing import assert_allclose

import fluidbridges as fb
from benchmarks.harness import Result, best_time

FIRES, PREMIUM, STEP = fb.examples.danish_fires()["total"], 734, 1 / 32
CAPITALS = np.arange(1, 41)


def by_aggregate(intensity, sizes, weights, step):
    from aggregate import Aggregate

    sizes, place = np.unique(sizes, return_inverse=True)
    chances = np.bincount(place, weights) / weights.sum()
    severity = {"sev_name": "dhistogram", "sev_xs": sizes, "sev_ps": chances}
    total = Aggregate("total", exp_en=intensity, freq_name="poisson", **severity)
    total.update(log2=16, bs=step)
    return total


def their_capital():
    return by_aggregate(197, FIRES, np.ones(len(FIRES)), STEP).q(0.995) - PREMIUM


def our_capital():
    insurer = fb.Process(fb.cramer_lundberg(PREMIUM, 197, FIRES), checked_every=1)
    return fb.required_capital(insurer, 0.005, 1)


def made_up_storms():
    """The losses of 32,060 events in whole millions, and yearly rates that fall with the loss."""
    rng = np.random.default_rng(0)
    losses = np.round(np.minimum(rng.lognormal(-0.5, 1.5, 32_060), 25))
    rates = rng.exponential(size=len(losses)) / (1 + losses)
    return losses, 7 * rates / rates.sum()


def checks(horizon):
    insurer = fb.cramer_lundberg(PREMIUM, 197, FIRES)
    return fb.ruin_probability(insurer, 450, horizon, checked_every=1 / 12)


def ratio(name, ours, theirs, at_most):
    own, unit = best_time(ours), best_time(theirs)
    return Result(name, own / unit, at_most=at_most, detail=f"{own:.3g} s against {unit:.3g} s")


def run() -> Iterator[Result]:
    if find_spec("aggregate"):
        losses, rates = made_up_storms()

        def table():
            storms = fb.cramer_lundberg(0, rates.sum(), fb.Empirical(losses, rates))
            return fb.ruin_probability(storms, CAPITALS, 1)

        assert_allclose(our_capital(), their_capital(), rtol=0, atol=2 * STEP)
        theirs = by_aggregate(rates.sum(), losses, rates, step=1)
        assert_allclose(table(), theirs.sf(CAPITALS), rtol=0, atol=1e-9)
        yield ratio("Danish capital at the year end, over aggregate", our_capital, their_capital, 1)
        yield ratio("40 capitals for whole-number losses, over the same", table, their_capital, 1)
    assert 0 < checks(1 / 12) < checks(5) < 1
    yield ratio("60 monthly checks, over one", lambda: checks(5), lambda: checks(1 / 12), 60)
