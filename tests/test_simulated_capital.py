"""`required_capital` under `MonteCarlo`, where one run serves every capital."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose
from test_simulated_levels import E, line

import fluidbridges as fb
from fluidbridges._simulation import batches

pytestmark = pytest.mark.filterwarnings("ignore:required_capital.*known only")
METHOD = fb.MonteCarlo(4000, horizon=6, rng=3, threads=1)


def insurer(**terms):
    return fb.cramer_lundberg(1.5, 1, E, **terms)


def three(regime, trigger=None, **options):
    process = fb.Process(regime, fb.cramer_lundberg(1, 2, E), **options)
    shocks = fb.CommonShocks(0.5, [[1, 0, 2], [0.3, 0.7, 0]], weights=[1, 2])
    return fb.Model(*3 * [process], shocks=shocks, trigger=trigger, switch_after=2)


@pytest.mark.parametrize(
    ("model", "ruins", "in_one_run"),
    [
        (three(insurer(), capital=9), 1, True),
        (three(insurer()), 2, True),
        (three(line(0.4)), 1, True),
        (three(insurer(), checked_every=1), 1, True),
        (three(insurer(), fb.Scheduled(E)), 2, True),
        (fb.Model(*3 * fb.examples.reference_pair().processes[:1]), 1, True),
        (three(insurer()), 3, False),
        (three(insurer(ceiling=30)), 1, False),
        (three(insurer(interest=0.1)), 1, False),
        (three(insurer(), grace=E), 1, False),
        (three(insurer(), fb.Barrier([1, 1, 1])), 1, False),
    ],
)
def test_a_run_at_the_capital_meets_the_target(model, ruins, in_one_run, monkeypatch):
    starts, run_paths = [], batches.run_paths
    monkeypatch.setattr(batches, "run_paths", lambda *a: starts.append(a[1]) or run_paths(*a))
    shares, targets = np.array([0.5, 0.2, 0.3]), [0.05, 0.2]
    totals = fb.required_capital(model, targets, 5, shares=shares, ruins=ruins, method=METHOD)
    assert (starts.count(0) == 1) == in_one_run
    for total, target in zip(totals, targets, strict=True):
        funded = map(lambda p, u: replace(p, capital=u), model.processes, total * shares)
        chance = fb.ruin_times(model._with(funded), METHOD).marginal(order=ruins - 1).cdf(5)
        assert_allclose(chance, target, atol=np.sqrt(target / METHOD.size) / 2)


def test_a_brownian_capital_follows_the_reflection_principle():
    method = fb.MonteCarlo(100_000, horizon=4, rng=0, threads=1)
    found, error = fb.required_capital(
        line(0, volatility=3), 0.1, [1, 4], method=method, return_error=True
    )
    truth = 3 * np.array([1, 2]) * scipy.stats.norm.isf(0.05)
    assert (abs(found - truth) < 4 * error).all() and (error < 0.01 * truth).all()


def test_a_line_with_no_share():
    lines = fb.Model(fb.Process(line(-1)), fb.Process(line(1)))
    capitals = [
        fb.required_capital(lines, 0.1, 5, shares=shares, ruins=1, method=METHOD)
        for shares in ([1, 0], [0, 1])
    ]
    assert_allclose(capitals, [5, np.inf], rtol=1e-5)
