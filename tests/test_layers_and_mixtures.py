"""`retained`, `ceded` and `mixture`, for every kind of claim law and for one another."""

import math
import pickle

import numpy as np
import pytest
import scipy.stats as st
from numpy.testing import assert_allclose
from scipy.integrate import quad

import fluidbridges as fb

SIZES = [0.0, 0.4, 1.0, 2.0, 2.0, 3.0, 7.5, 30.0]
LAWS = {
    "phase-type": fb.PhaseType.erlang(2, rate=1),
    "heavy": st.lomax(2.5, scale=3),
    "bounded": st.uniform(0.5, 4),
    "discrete": st.poisson(2),
    "observed": SIZES,
    "Pareto tail": fb.Empirical(SIZES).with_pareto_tail(2.5, index=3),
    "ceded": fb.ceded(st.gamma(0.7, scale=5), retention=0.5, limit=9),
    "mixture": fb.mixture([0.5, 0.2, 0.3], [fb.PhaseType.exponential(1), SIZES, st.pareto(3)]),
}
TERMS = [
    {"retention": 1, "limit": 2},
    {"retention": 2},
    {"retention": 0, "limit": 1.5},
    {"retention": 1, "share": 0.4, "limit": 0.5},
    {"share": 0.25},
]


def split(size, retention=math.inf, share=1, limit=math.inf):
    layer = np.clip(share * size - retention, 0, limit)
    return share * size - layer, (1 - share) * size + layer


@pytest.mark.parametrize("terms", TERMS, ids=str)
@pytest.mark.parametrize("name", LAWS)
def test_the_parts_split_one_claim(name, terms):
    whole, p = fb.retained(LAWS[name]), np.linspace(0.003, 0.997, 29)
    parts = fb.retained(whole, **terms), fb.ceded(whole, **terms)
    assert_allclose(parts[0].mean() + parts[1].mean(), whole.mean(), rtol=1e-11)
    for part, paid in zip(parts, split(whole.icdf(p), **terms), strict=True):
        assert_allclose(part.icdf(p), paid, rtol=1e-12, atol=1e-14)
        assert (part.cdf(paid + 1e-9) >= p).all() and (part.cdf(paid - 1e-9) < p).all()
        assert_allclose(part.cdf(paid) + part.ccdf(paid), 1, rtol=1e-13)
        assert_allclose(part._atoms[1].sum() + part._continuous_tail(np.zeros(1)), 1, rtol=1e-13)
        assert_allclose(pickle.loads(pickle.dumps(part)).ccdf(paid), part.ccdf(paid), rtol=1e-14)
        assert b"fluidbridges._" not in pickle.dumps(part)


@pytest.mark.parametrize("terms", TERMS, ids=str)
def test_second_moments_against_quadrature(terms):
    claims = st.lomax(3.5, scale=3)
    for side, part in enumerate([fb.retained, fb.ceded]):

        def square(x, side=side):
            return split(x, **terms)[side] ** 2 * 3.5 / 3 * (1 + x / 3) ** -4.5

        near = quad(square, 0, 10, points=[1, 1.5, 2, 2.5, 3, 3.75], epsabs=0)[0]
        truth = near + quad(square, 10, np.inf, epsabs=0)[0]
        assert_allclose(part(claims, **terms).moment(2), truth, rtol=1e-8)


def test_a_limit_gives_the_tail_back_to_the_insurer():
    claims = st.pareto(0.9)
    assert fb.retained(claims, 20, limit=80).mean() == fb.ceded(claims, 20).mean() == math.inf
    assert_allclose(fb.ceded(claims, 20, limit=80).mean(), 10 * (100**0.1 - 20**0.1), rtol=1e-12)
    assert fb.mixture([0.999, 0.001], [st.expon(), st.pareto(1.5)]).variance() == math.inf


@pytest.mark.parametrize("retention", [1, 15, 50])
@pytest.mark.parametrize(
    "claims", [st.expon(), fb.PhaseType.exponential(1)], ids=["scipy", "phase"]
)
def test_a_deductible_only_thins_exponential_claims(claims, retention):
    insurer = fb.cramer_lundberg(1.25, math.exp(retention), fb.ceded(claims, retention))
    assert_allclose(fb.adjustment_coefficient(insurer), 0.2, rtol=1e-9)
    assert_allclose(fb.ruin_probability(insurer, 3), 0.8 * math.exp(-0.6), atol=1e-7)


LOMAX = st.lomax(1.8, scale=4)
MIXED = fb.mixture([0.9, 0.1], [st.gamma(2, scale=0.25), st.lomax(2.2, scale=6)])


@pytest.mark.parametrize(
    ("premium", "intensity", "claims", "capital", "truth", "tol"),
    [
        (33, 6, fb.retained(LOMAX, 10, limit=40), 60, 0.01620456, 1e-7),
        (8, 6, fb.ceded(LOMAX, 10, limit=40), 30, 0.07637548, 1e-6),  # 1e-7 is slow
        (22, 20, MIXED, 20, 0.07602147, 1e-7),
    ],
    ids=["retained", "ceded", "mixture"],
)
def test_ruin_within_a_year(premium, intensity, claims, capital, truth, tol):
    """The truths come from a solver that was written apart from the package, to 8 decimals."""
    regime = fb.cramer_lundberg(premium, intensity, claims)
    law = fb.ruin_time(fb.Process(regime, capital=capital), tol=tol)
    value, error = law.cdf(1), law.error(1)
    assert abs(value - truth) <= error + 2e-8 and error <= tol
    ruined = fb.simulate(fb.Model(fb.Process(regime, capital=capital)), 40_000, 1, rng=0).times <= 1
    assert abs(ruined.mean() - truth) < 4 * st.sem(ruined, axis=None)


def test_a_mixture_against_scipys():
    theirs = st.Mixture([st.Uniform(a=0, b=2), st.Uniform(a=1, b=9)], weights=[0.7, 0.3])
    ours, p = fb.mixture([0.7, 0.3], [st.uniform(0, 2), st.uniform(1, 8)]), np.linspace(0, 1, 21)
    assert_allclose(ours.icdf(p[1:-1]), theirs.icdf(p[1:-1]), rtol=1e-12)
    assert_allclose([ours.mean(), ours.variance()], [theirs.mean(), theirs.variance()], rtol=1e-12)
    assert st.kstest(ours.sample(2000, rng=0), theirs.cdf).pvalue > 0.01


def test_mixtures_keep_the_simplest_class():
    fast, slow = fb.PhaseType.exponential(3), fb.PhaseType.exponential(1)
    assert fb.mixture([0.5, 0.5], [fast, slow]) == fb.PhaseType.mixture([0.5, 0.5], [fast, slow])
    assert fb.mixture([0.5, 0.5], [[1], [1, 2]]) == fb.Empirical([1, 1, 1, 2])
    assert fb.mixture([1, 0], [fast, st.pareto(0.5)]) == fast


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fb.ceded(LOMAX, 1, limit=-2), "limit: got -2"),
        (lambda: fb.retained(LOMAX, 1, limit=math.nan), "limit: got nan"),
        (lambda: fb.ceded(LOMAX, share=40), "share: got 40"),
        (lambda: fb.mixture([0.5, 0.6], [LOMAX, SIZES]), "weights sum to 1.1"),
        (lambda: fb.mixture([1.5, -0.5], [LOMAX, SIZES]), "weights: has -0.5"),
        (lambda: fb.mixture([1], [LOMAX, SIZES]), "weights: got 1 for 2 laws"),
        (lambda: fb.mixture([0.5, 0.5], [LOMAX, 3]), r"laws\[1\]: expected"),
        (lambda: fb.mixture([1], LOMAX), "laws: expected a list"),
        (lambda: fb.fit_phase_type(MIXED), "sizes: got a law"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
