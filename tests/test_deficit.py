"""The law of the deficit, against reference values, closed forms and seeded simulation."""

import pickle

import numpy as np
import pytest
import scipy.stats
from cases import CLAIM_CASES, build_process
from numpy.testing import assert_allclose

import fluidbridges as fb

EXPONENTIAL = fb.PhaseType.exponential(1)


def test_reference_case():
    case = CLAIM_CASES["peers-deficit"]
    process = build_process(case["processes"][0])
    for (size, horizon), value in zip(case["points"], case["values"], strict=True):
        law = fb.deficit(process, horizon or np.inf)
        assert abs(law.ccdf(size) - value) <= law.error(size) + 1e-10 < case["tolerance"]


@pytest.mark.parametrize(
    "premium, capital, horizon", [(1.3, 150, np.inf), (0.8, 3, np.inf), (1, 40, 2)]
)
def test_exponential_claims_leave_an_exponential_deficit(premium, capital, horizon):
    process = fb.Process(fb.cramer_lundberg(premium, 1, EXPONENTIAL), capital=capital)
    law = fb.deficit(process, horizon)
    assert_allclose(law.ccdf([-1, 0, 2, np.inf]), [1, 1, np.exp(-2), 0], atol=1e-6)
    assert_allclose([law.mean(), law.icdf(0.9)], [1, np.log(10)], rtol=1e-5)


def test_a_fluid_has_no_deficit():
    law = fb.deficit(fb.examples.reference_pair(capital=(1, 1)), 5, process=1)
    assert (law.cdf(0), law.mean(), law.icdf(1)) == (1, 0, 0)


@pytest.mark.parametrize(
    "options",
    [{}, {"trigger": fb.Barrier([1, None, None])}, {"switch_after": [1, 2]}],
    ids=["ruin", "barrier", "stages"],
)
def test_in_a_model_against_simulation(options):
    small, large = scipy.stats.gamma(2, scale=0.3), scipy.stats.gamma(3, scale=0.8)
    after = fb.cramer_lundberg(1, 1, large, volatility=0.5)
    watched = fb.Process(fb.cramer_lundberg(1, 1, small), after, capital=2)
    other = fb.Process(fb.cramer_lundberg(1, 1, EXPONENTIAL), capital=1)
    model = fb.Model(watched, other, other, **options)
    law = fb.deficit(model, 3, process=0, discount=0.2, tol=1e-4)

    paths = fb.simulate(model, 100_000, horizon=3, rng=1)
    weights, deficits = np.exp(-0.2 * paths.times[:, 0]), np.nan_to_num(paths.deficits[:, 0])
    found = law.probability * np.r_[1, law.ccdf([0, 1]), law.mean()]
    sampled = weights * np.array([1 + 0 * weights, deficits > 0, deficits > 1, deficits])
    assert (abs(found - sampled.mean(axis=1)) < 4 * scipy.stats.sem(sampled, axis=1)).all()


def test_the_mean_is_infinite_by_the_model():
    process = fb.Process(fb.cramer_lundberg(2, 1, scipy.stats.lomax(1.8)))
    assert fb.deficit(process).mean() == np.inf
    assert fb.deficit(process, horizon=1).mean() < np.inf


def test_only_a_regime_that_can_come_makes_the_mean_infinite():
    light = fb.cramer_lundberg(2, 1, EXPONENTIAL)
    watched = fb.Process(light, fb.cramer_lundberg(2, 1, scipy.stats.lomax(0.8)))
    assert_allclose(fb.deficit(fb.Model(watched), 1).mean(), 1, rtol=1e-5)
    assert fb.deficit(fb.Model(watched, watched), 1, process=0).mean() == np.inf


def test_a_law_can_be_pickled():
    law = fb.deficit(fb.Process(fb.cramer_lundberg(1.5, 1, EXPONENTIAL)), 2, discount=0.1)
    assert pickle.loads(pickle.dumps(law)).ccdf(1) == law.ccdf(1)


def test_bad_input():
    regime = fb.cramer_lundberg(1.5, 1, EXPONENTIAL)
    with pytest.raises(TypeError, match="Model"):
        fb.deficit(EXPONENTIAL)
    with pytest.raises(TypeError, match="whose deficit"):
        fb.deficit(fb.examples.two_insurers())
    with pytest.raises(fb.UnsupportedError, match="simulate"):
        fb.deficit(fb.Process(regime, grace=EXPONENTIAL))
    with pytest.raises(ValueError, match="nothing to condition on"):
        fb.deficit(fb.Process(fb.Regime([[0]], [1])))
    with pytest.raises(ValueError, match="discount"):
        fb.deficit(fb.Process(regime), discount=-1)
