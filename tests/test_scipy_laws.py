"""SciPy's laws as claims: no mass is lost, no tail misread, and every style pickles."""

import copy
import pickle
import warnings

import numpy as np
import pytest
import scipy.integrate
import scipy.special
import scipy.stats as st
from numpy.testing import assert_allclose, assert_array_equal

import fluidbridges as fb

pytestmark = pytest.mark.filterwarnings("error")
Lomax = st.make_distribution(st.lomax)


def continuous(a=0, b=np.inf, **formulas):
    """A family that defines only these `formulas`."""
    methods = {f"_{name}": staticmethod(formula) for name, formula in formulas.items()}
    return type("own", (st.rv_continuous,), methods)(a=a, b=b, name="own", shapes="")


class Multiples(st.rv_discrete):
    """`step` times a Poisson count of mean `mu`."""

    def _pmf(self, k, step, mu):
        return np.where(k % step == 0, st.poisson.pmf(k // step, mu), 0)


def test_the_filters_of_warnings_are_never_touched():
    outside, seen = warnings.filters, []

    def tail(x):
        seen.append(warnings.filters is outside)
        return np.exp(-x)

    law = continuous(pdf=lambda x: np.exp(-x), cdf=lambda x: -np.expm1(-x), sf=tail)
    assert_allclose(fb.retained(law).mean(), 1, rtol=1e-12)
    assert seen and all(seen)


def test_a_tail_that_scipy_finds_by_quadrature_gives_no_warning():
    law = st.geninvgauss(2.3, 1.5)
    far = scipy.integrate.quad(law.pdf, 80, 200, epsabs=0)[0]
    assert_allclose(fb.retained(law).ccdf(80), far, rtol=1e-7)


@pytest.mark.parametrize("hole", [(0, 1e-100), (0.2, 0.3), (0.8, 0.9)])
def test_a_hole_in_scipys_tail_is_filled(hole):
    def cdf(x):
        return np.where((hole[0] < x) & (x < hole[1]), np.nan, -np.expm1(-x))

    law = continuous(pdf=lambda x: np.exp(-x), cdf=cdf, ppf=lambda p: -np.log1p(-p))
    x = np.array([1e-200, 0.25, 0.85, 3])
    assert_allclose(fb.retained(law).ccdf(x), np.exp(-x), rtol=1e-12)
    assert_allclose(fb.retained(law).cdf(x), -np.expm1(-x), atol=1e-13)


@pytest.mark.parametrize("law", [st.rice(0.775), st.truncate(st.Normal(mu=3, sigma=1), lb=0)])
def test_simulated_claims_agree_with_the_exact_law(law):
    regime = fb.cramer_lundberg(2, 1, law)
    paths = fb.simulate(fb.Model(fb.Process(regime, capital=1)), 40_000, 5, rng=0)
    exact = fb.ruin_probability(regime, 1, 5)
    assert abs(np.isfinite(paths.times).mean() - exact) < 4 * np.sqrt(exact * (1 - exact) / 40_000)


@pytest.mark.parametrize(
    ("law", "mean", "index"),
    [
        (st.lomax(1.03), 1 / 0.03, 1.03),
        (st.pareto(1.05), 21, 1.05),
        (st.lomax(2.05), 1 / 1.05, 2.05),
        (st.lomax(2 + 5e-7), 1 / (1 + 5e-7), 2 + 5e-7),
        (fb.Empirical([1, 60]).with_pareto_tail(50, 1.02), (1 + 50 * 51) / 2, 1.02),
        (st.ncf(5, 4, 1), 2.4, 2),
        (st.ncf(3, 7, 2, scale=1e6), 7e6 / 3, 3.5),
        (st.order_statistic(Lomax(c=1.0), r=1, n=3), 0.5, 3),
        (st.order_statistic(Lomax(c=1.0), r=2, n=3), 2, 2),
        (st.norm(100, 10), 100, np.inf),
        (st.Normal(mu=100, sigma=10), 100, np.inf),
        (st.skellam(100, 1), 99, np.inf),
        (st.poisson(3, loc=0.1), 3.1, np.inf),
        (st.binom(10, 0.5, 0.3), 5.3, np.inf),
        (st.geom(1e-4, loc=0.1), 10_000.1, np.inf),
        (st.zipf(3, loc=0.1), 0.1 + scipy.special.zeta(2) / scipy.special.zeta(3), 2),
        (Multiples(name="multiples")(1000, 57), 57_000, np.inf),
        (Multiples(name="multiples")(10**6, 3), 3e6, np.inf),
    ],
    ids=lambda value: getattr(getattr(value, "dist", None), "name", None),
)
def test_means_and_tail_indices(law, mean, index):
    claims = fb.retained(law)
    assert_allclose([claims.mean(), claims._stop_loss(np.zeros(1))[0]], mean, rtol=1e-9)
    assert_allclose(claims._tail_index, index, rtol=1e-9)
    assert (claims.variance() == np.inf) == (index <= 2)
    assert claims.sample(100, rng=0).min() >= 0


def test_stop_loss_premiums_of_a_tail_with_hardly_a_mean():
    x = np.array([0, 10, 1e9, 1e70, 1e200])
    assert_allclose(fb.retained(st.lomax(1.03))._stop_loss(x), (1 + x) ** -0.03 / 0.03, rtol=1e-12)


def test_a_density_that_turns_into_noise_is_followed_only_while_it_has_digits():
    law = continuous(pdf=lambda x: 1.5 * (1 + x) ** -1.5 * (1 - x / (1 + x)))
    assert_allclose(fb.retained(law).mean(), 2, rtol=1e-7)


def test_a_density_that_is_inexact_everywhere_is_followed_to_its_end():
    def rounded(x):
        return 2.5 * (1 + x) ** -3.5 * (1 + 1e-7 * np.sin(1e9 * np.log1p(x)))

    law = continuous(pdf=rounded, ppf=st.lomax(2.5).ppf)
    assert_allclose(fb.retained(law).mean(), 1 / 1.5, rtol=1e-6)


def test_draws_of_a_long_discrete_law_keep_a_fractional_loc():
    assert_allclose(fb.retained(st.zipf(3, loc=0.1)).sample(50, rng=0) % 1, 0.1)


@pytest.mark.parametrize(("shape", "loc"), [(0.2, 1), (0.05, 0), (0.5, 1e6)])
def test_a_density_with_a_pole_at_its_lower_end(shape, loc):
    truth = st.gamma(shape, loc=loc, scale=2)

    def density(x):
        return x ** (shape - 1) * np.exp(-x) / scipy.special.gamma(shape)

    claims = fb.retained(continuous(pdf=density)(loc=loc, scale=2))
    x = loc + np.array([1e-9, 0.5, 20])
    assert_allclose(claims.ccdf(x), truth.sf(x), rtol=1e-10)
    assert_allclose(claims.mean(), truth.mean(), rtol=1e-10)


def test_mass_that_cannot_be_found_warns():
    with pytest.warns(fb.AccuracyWarning, match="mass of own.* comes to 0.999"):
        fb.retained(continuous(b=1, pdf=lambda x: 0.2 * (1 - x) ** -0.8)).mean()


def test_a_mean_that_scipy_contradicts_warns():
    with pytest.warns(fb.AccuracyWarning, match="SciPy's formula gives 7.2"):
        fb.retained(st.lognorm(15)).mean()


@pytest.mark.parametrize("law", [st.invweibull(0.4), st.fisk(0.7), st.levy(), st.lomax(1)])
def test_a_law_without_a_mean_gives_no_warning(law):
    assert fb.retained(law).mean() == np.inf


def test_chances_that_do_not_sum_to_one_are_refused():
    with pytest.raises(ValueError, match=r"sum to 0.0497.*Empirical\(sizes, weights\)"):
        fb.retained(Multiples(name="multiples")(10**8, 3))


@pytest.mark.parametrize(
    "law",
    [
        Lomax(c=3.0),
        2 * Lomax(c=3.0) + 1,
        st.Mixture([Lomax(c=3.0), st.exp(st.Normal())], weights=[0.3, 0.7]),
        st.truncate(Lomax(c=3.0), ub=5),
        st.order_statistic(Lomax(c=1.0), r=1, n=3),
        st.log(Lomax(c=3.0) + 1),
        st.Normal() ** 2,
        2 ** st.Normal(),
        3 / Lomax(c=3.0),
    ],
    ids=lambda law: type(law).__name__,
)
def test_a_model_with_a_law_of_the_newer_style_pickles(law):
    regime, x = fb.cramer_lundberg(2, 1, law), np.array([0.3, 2])
    stored = pickle.dumps(regime)
    assert b"fluidbridges._" not in stored
    for claims in (*pickle.loads(stored).claims, *copy.deepcopy(regime).claims):
        assert_array_equal(claims.law.pdf(x), law.pdf(x))
    assert copy.copy(regime.claims[0]) == regime.claims[0]
