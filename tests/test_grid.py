"""The grid of levels, against reference values, closed forms and the fluid solver."""

from dataclasses import replace

import mpmath
import numpy as np
import pytest
import scipy.stats
from bounds import assert_within_error
from cases import CLAIM_CASES, build_model, build_regime
from numpy.testing import assert_allclose

import fluidbridges as fb

CL = fb.cramer_lundberg
FIRES = fb.examples.danish_fires()["total"]


def cases(quantity):
    return [name for name, case in CLAIM_CASES.items() if case["quantity"] == quantity]


def points_of(case):
    return np.nan_to_num(np.array(case["points"], float), nan=np.inf).T


@pytest.mark.parametrize("name", [name for name in cases("ruin cdf") if name.startswith("claims")])
def test_single_reference_cases(name):
    case = CLAIM_CASES[name]
    found = fb.ruin_probability(build_regime(case["processes"][0]["before"]), *points_of(case))
    assert_allclose(found, case["values"], atol=case["tolerance"], rtol=0)


@pytest.mark.parametrize("name", cases("joint cdf"))
def test_joint_reference_cases(name):
    """`checked` is the reference's own uncertainty, which for diffusion exceeds its tolerance."""
    case = CLAIM_CASES[name]
    law = fb.ruin_times(build_model(case), fb.Exact(case["tolerance"]))
    found, errors = law.cdf(*points_of(case)), law.error(*points_of(case))
    assert_within_error(
        found, case["values"], errors, at_most=case["tolerance"], slack=case["checked"]
    )


def by_inversion(premium, intensity, variance, capital, time):
    """Ruin by `time` with Exp(1) claims, from its Laplace transform in 40 digits."""

    def transform(s):
        cubic = [-variance / 2, variance / 2 + premium, intensity + s - premium, -s]
        roots = mpmath.polyroots(cubic[variance == 0 :], maxsteps=200, extraprec=100)
        *decaying, _ = sorted(roots, key=lambda root: -root.real)
        if variance == 0:
            return (1 - decaying[0]) * mpmath.exp(-decaying[0] * capital) / s
        weights = mpmath.lu_solve([[1, 1], [1 / (1 - root) for root in decaying]], [1, 1])
        return sum(weights[k] * mpmath.exp(-decaying[k] * capital) for k in (0, 1)) / s

    with mpmath.workdps(40):
        return float(mpmath.invertlaplace(transform, time, method="dehoog", degree=24))


def test_diffusion():
    """The reference value at capital 2 and time 3 is 1.03e-7 too low, by the transform."""
    case = CLAIM_CASES["peers-diffusion"]
    regime, exact = build_regime(case["processes"][0]["before"]), np.array(case["values"])
    exact[case["points"].index([2, 3])] = value = by_inversion(1.3, 1, 0.64, 2, 3)
    assert_allclose(fb.ruin_probability(regime, *points_of(case)), exact, atol=case["tolerance"])
    assert_allclose(fb.ruin_probability(regime, 2, 3), value, atol=1e-8)


@pytest.mark.parametrize(
    "premium, intensity, capital", [(1.2, 1, 50), (5500, 5000, 303), (110_000, 100_000, 480)]
)
def test_rare_ruin_keeps_its_digits(premium, intensity, capital):
    regime = CL(premium, intensity, fb.PhaseType.exponential(1))
    exact = by_inversion(premium, intensity, 0, capital, 1)
    assert exact < 1e-12
    assert_allclose(fb.ruin_probability(regime, capital, 1, rtol=1e-4), exact, rtol=1e-4)


def test_published_values_for_uniform_claims():
    """Goffard, Loisel and Pommeret (2015 preprint), Table 3, to the digits printed there."""
    regime = CL(80, 1, scipy.stats.uniform(0, 100))
    assert_allclose(fb.ruin_probability(regime, 22.1586), 0.519123, atol=1e-6)
    assert_allclose(fb.ruin_probability(regime, 229.95), 0.03904, atol=1e-5)


def models(erlang, exponential):
    a = fb.Process(CL(1.3, 1, erlang), CL(1.3, 1.5, erlang), capital=2)
    b = fb.Process(CL(2, 1.5, exponential), CL(1.7, 1.5, erlang), capital=3)
    weather = [
        fb.markov_modulated([[-1, 1], [2, -2]], [2, 1], [1, k], [erlang, exponential])
        for k in (1, 2)
    ]
    renewal = [fb.sparre_andersen(c, fb.PhaseType.erlang(2, 2), erlang) for c in (1.3, 1.1)]
    two_fates = fb.markov_modulated([[-1, 0.5, 0.5], [0] * 3, [0] * 3], [1, 2, 0.5], 1, erlang)
    return {
        "states": fb.Model(fb.Process(*weather, initial=0, capital=1), b),
        "renewal": fb.Model(fb.Process(*renewal, capital=1), b),
        "reducible": fb.Model(fb.Process(two_fates, initial=0, capital=1), b),
        "floor": fb.Model(a, b, trigger=fb.Barrier([1, 2])),
        "ceiling": fb.Model(a, b, trigger=fb.Barrier([4, None])),
        "date": fb.Model(a, b, trigger=fb.Scheduled(1.5)),
        "grace": fb.Model(replace(a, grace=fb.PhaseType.erlang(2, 4)), b),
        "no capital": fb.Model(replace(a, capital=0), b),
        "no drift": fb.Model(replace(a, before=CL(1, 1, erlang)), b),
    }


ON_GRID = models(scipy.stats.gamma(2, scale=0.5), scipy.stats.expon())
AS_FLUID = models(fb.PhaseType.erlang(2, 2), fb.PhaseType.exponential(1))


@pytest.mark.parametrize("name", ON_GRID)
def test_the_fluid_solver_agrees(name):
    last = 4 if name in ("floor", "ceiling", "no drift") else np.inf
    times = [1, 3, 2], [2, 2.5, last]
    grid, fluid = (fb.ruin_times(each[name], fb.Exact(1e-6)) for each in (ON_GRID, AS_FLUID))
    errors = grid.error(*times) + fluid.error(*times)
    assert_within_error(grid.cdf(*times), fluid.cdf(*times), errors, at_most=2e-6)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_unit_of_money_does_not_matter(unit):
    case = CLAIM_CASES["claims-danish"]
    found = fb.ruin_probability(CL(733.55 * unit, 197, FIRES * unit), 100 * unit, [1, np.inf])
    assert_allclose(found, np.array(case["values"])[[0, 2]], atol=1e-7)


def test_observed_sizes_with_a_pareto_tail():
    claims = fb.Empirical(FIRES).with_pareto_tail(10)
    regime = CL(1.1 * 197 * claims.mean(), 197, claims)
    assert_allclose(fb.ruin_probability(regime, 0), 1 / 1.1, atol=1e-7)


def test_ruin_is_certain_without_a_mean():
    assert fb.ruin_probability(CL(35, 10, scipy.stats.lomax(0.8)), 100) == pytest.approx(1)


def test_a_short_horizon_with_a_heavy_tail():
    """With no premium and so little time, ruin is nearly one claim above the capital."""
    found = fb.ruin_probability(CL(0, 1, scipy.stats.lomax(0.8)), 1, 1e-4, rtol=1e-5)
    assert_allclose(found, 1e-4 * 2**-0.8, rtol=1e-4)


def test_too_many_states_are_refused():
    regime = fb.markov_modulated(np.zeros((61, 61)), 2, 1, scipy.stats.expon())
    with pytest.raises(fb.UnsupportedError, match="at most 60 states"):
        fb.ruin_probability(regime, 1, initial=0)
