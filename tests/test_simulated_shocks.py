"""Weighted, comonotone and several shocks, and layered claims, in the simulator."""

import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose
from test_simulated_levels import FIRES, E, assert_share, line, run

import fluidbridges as fb

LOMAX = scipy.stats.lomax(1.8, scale=4)


def paid(premium, capital=0):
    return fb.Process(fb.cramer_lundberg(premium), capital=capital)


def first_losses(shocks, lines):
    """What the first shock costs each line, read from the deficits of lines with nothing."""
    paths = run(*lines * [paid(0)], size=50_000, horizon=300, shocks=shocks)
    return np.where(paths.times == paths.times.min(axis=1)[:, None], paths.deficits, 0)


def test_weights_and_perils_share_out_the_shocks():
    table = fb.CommonShocks(2, [[1, 0, 0], [9, 9, 9], [2, 3, 0]], weights=[1, 0, 3])
    laws = fb.CommonShocks(6, [None, E, scipy.stats.uniform(10, 1)])
    shocks = [table, fb.CommonShocks(0, [[9, 9, 9]]), laws]
    losses = first_losses(shocks, 3)
    assert_share((losses == [1, 0, 0]).all(axis=1), 0.5 / 8)
    assert_share((losses == [2, 3, 0]).all(axis=1), 1.5 / 8)
    assert_share((losses[:, 1] > 1) & (losses[:, 2] > 10.5), 6 / 8 * np.exp(-1) / 2)
    assert_share(run(*3 * [paid(0)], horizon=1, shocks=shocks).times[:, 0] < 0.5, 1 - np.exp(-1))


@pytest.mark.parametrize(
    "claims",
    [
        LOMAX,
        fb.PhaseType.erlang(2, 0.1),
        fb.mixture([0.5, 0.5], [LOMAX, fb.Empirical([3, 11, 70])]),
    ],
)
def test_comonotone_layers_split_one_claim(claims):
    cover = {"retention": 10, "limit": 40}
    laws = [claims, fb.retained(claims, **cover), fb.ceded(claims, **cover)]
    whole, kept, ceded = first_losses(fb.CommonShocks(1, laws, comonotone=True), 3).T
    assert_allclose(ceded, np.clip(whole - 10, 0, 40), atol=1e-6)
    assert_allclose(kept + ceded, whole, rtol=1e-7, atol=1e-7)
    assert_share(whole > 20, fb.retained(claims).ccdf(20))


def test_one_claim_split_in_proportion():
    """The two conditions of survival cross at time 10: one process, with a scheduled switch."""
    shocks = fb.CommonShocks(1, [fb.retained(E, share=x) for x in (0.6, 0.4)], comonotone=True)
    paths = run(paid(0.9, 1.2), paid(0.48, 2), size=20_000, horizon=400, shocks=shocks)
    assert_share(np.isfinite(paths.times).any(axis=1), 0.4536887)


MIXED = fb.mixture([0.9, 0.1], [scipy.stats.gamma(2, scale=0.25), scipy.stats.lomax(2.2, scale=6)])


@pytest.mark.parametrize(
    ("premium", "intensity", "claims", "capital", "truth"),
    [
        (33, 6, fb.retained(LOMAX, retention=10, limit=40), 60, 0.01620456),
        (8, 6, fb.ceded(LOMAX, retention=10, limit=40), 30, 0.07637548),
        (22, 20, MIXED, 20, 0.07602147),
    ],
)
def test_layers_and_mixtures(premium, intensity, claims, capital, truth):
    process = fb.Process(fb.cramer_lundberg(premium, intensity, claims), capital=capital)
    assert_share(run(process, size=200_000, horizon=1).times[:, 0] <= 1, truth)


def test_the_danish_whole_fires():
    premiums = {"building": 395, "contents": 286}
    lines = [fb.Process(line(x), line(0.9 * x), capital=150) for x in premiums.values()]
    fires = fb.CommonShocks(197, np.column_stack([FIRES[name] for name in premiums]))
    times = np.sort(run(*lines, size=40_000, horizon=5, shocks=fires).times)
    for point, truth in {(1, 5): 0.0269575, (5, 5): 0.0552123, (5, np.inf): 0.21851}.items():
        assert_share((times <= point).all(axis=1), truth)


def test_shocks_of_independent_sizes_beside_own_claims():
    gamma = scipy.stats.gamma(2, scale=0.5)
    first = fb.Process(*(fb.cramer_lundberg(x, 1, E) for x in (3.2, 2.56)), capital=4)
    second = fb.Process(*(fb.cramer_lundberg(x, 0.5, gamma) for x in (2.5, 2.25)), capital=3)
    times = np.sort(run(first, second, horizon=10, shocks=fb.CommonShocks(1.5, [gamma, E])).times)
    for point, truth in {(1, 1): 0.014538359, (2, 6): 0.092696547, (10, 10): 0.16858221}.items():
        assert_share((times <= point).all(axis=1), truth)
