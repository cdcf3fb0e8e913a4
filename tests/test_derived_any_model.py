"""Ruin times, capital, rewards and sensitivities for any claims, volatility, stages and shocks."""

import math
from dataclasses import replace

import numpy as np
import pytest
import scipy.stats
from bounds import assert_within_error, assert_within_noise
from numpy.testing import assert_allclose
from truths import brownian, gamma_claims_from_zero

import fluidbridges as fb

SIZES = np.random.default_rng(0).lognormal(-0.5, 1, 300)
SMOOTH = scipy.stats.gamma(2, scale=0.5)
LOOSE = fb.Exact(1e-5)


def insurer(premium, claims=SIZES, **options):
    return fb.cramer_lundberg(premium, 1, claims, **options)


def test_the_ruin_time_with_gamma_claims():
    law, times = fb.ruin_time(fb.Process(insurer(3, scipy.stats.gamma(2.5)))), [0.5, 4, np.inf]
    truth = np.array([gamma_claims_from_zero(3, 1, 2.5, t) for t in times])
    assert_allclose(law.cdf(times), truth, rtol=0, atol=1e-9)
    assert_allclose(law.ccdf(times), 1 - truth, rtol=0, atol=1e-9)
    assert_allclose(law.icdf(truth[:2]), times[:2], rtol=1e-6)
    assert_allclose(law.given_ruin().cdf(times), truth / truth[-1], rtol=0, atol=1e-9)


@pytest.mark.parametrize("drift", [-0.5, 0.5])
def test_a_brownian_ruin_time_is_inverse_gaussian(drift):
    process = fb.Process(fb.Regime([[0]], [drift], volatility=0.8), capital=2)
    law, times = fb.ruin_time(process).given_ruin(), np.array([1, 3, 10])
    truth = scipy.stats.invgauss(4 / 6.25, scale=6.25)
    assert_allclose(law.cdf(times), truth.cdf(times), rtol=0, atol=1e-9)
    assert_allclose(law.pdf(times), truth.pdf(times), rtol=1e-6)
    assert_allclose(law.icdf([0.01, 0.99]), truth.ppf([0.01, 0.99]), rtol=1e-6)
    assert_allclose([law.mean(), law.moment(3)], [truth.mean(), truth.moment(3)], rtol=1e-6)


@pytest.mark.parametrize("claims", [scipy.stats.lomax(3.5), scipy.stats.lognorm(1), SIZES])
def test_the_mean_given_ruin_from_no_capital(claims):
    law = insurer(1, claims).claims[0]
    regime = insurer(1.5 * law.mean(), claims)
    mean = fb.ruin_time(fb.Process(regime)).given_ruin().mean()
    assert_allclose(mean, law.moment(2) / (2 * law.mean() * fb.drift(regime)), rtol=1e-4)


def test_heavy_tails_decide_which_moments_exist():
    def given_ruin(premium, index):
        return fb.ruin_time(fb.Process(insurer(premium, scipy.stats.lomax(index)))).given_ruin()

    assert given_ruin(5, 1.5).mean() == given_ruin(1, 2.5).moment(2) == math.inf
    assert given_ruin(1, 2).mean() == math.inf  # zero drift


def test_claims_with_no_mean_ruin_surely_and_soon():
    process = fb.Process(insurer(2, scipy.stats.lomax(0.8)), capital=3)
    law, drawn = fb.ruin_time(process), fb.simulate(fb.Model(process), 50_000, 1e4, rng=0).times
    assert law.probability == 1 and fb.required_capital(process, 0.5) == math.inf
    assert abs(law.mean() - drawn.mean()) < 4 * drawn.std() / len(drawn) ** 0.5


def test_the_danish_fires_three_ways():
    fires = fb.cramer_lundberg(733.55, 197, fb.examples.danish_fires()["total"])
    assert round(fb.required_capital(fires, 0.005)) == 861
    losing = fb.Process(fb.cramer_lundberg(600, 197, fires.claims[0]), capital=250)
    assert_allclose(fb.reward(fb.Model(losing), 0, 1).mean(), fb.ruin_time(losing).mean(), 1e-5)


def test_capital_for_a_brownian_motion():
    capital = fb.required_capital(fb.Regime([[0]], [0.3], volatility=2), 0.005, [4, np.inf])
    chances = [brownian(0.3, 2, u, t) for u, t in zip(capital, [4, np.inf], strict=True)]
    assert_allclose(chances, 0.005, rtol=1e-4)


def test_capital_for_a_power_tail():
    regime = insurer(1.2, scipy.stats.lomax(2))
    assert_allclose(fb.ruin_probability(regime, 1000), 0.0053, atol=5e-5)
    assert_allclose(fb.ruin_probability(regime, fb.required_capital(regime, 0.05)), 0.05, 1e-4)


LATER = [insurer(1.1, SMOOTH), insurer(0.7, SMOOTH, volatility=0.3)]
FIRM = fb.Process(insurer(1.4, SMOOTH), after=LATER, capital=1.5)
STAGED = fb.Model(FIRM, FIRM, FIRM, switch_after=[1, 2])
SECOND = fb.Model(*[replace(FIRM, after=insurer(0.7, SMOOTH), switch=[[1]])] * 3, switch_after=2)


@pytest.mark.parametrize("model", [SECOND, STAGED], ids=["second ruin", "two switches"])
def test_capital_keeps_the_counts(model):
    total = fb.required_capital(model, 0.05, horizon=4, method=LOOSE)
    funded = replace(model, processes=[replace(model.processes[0], capital=total / 3)] * 3)
    drawn = fb.ruin_times(funded, fb.MonteCarlo(50_000, horizon=4, rng=0)).marginal(order=2)
    assert_within_noise(drawn.cdf(4), 0.05, drawn.error(4), paths=50_000)


def test_rewards_by_stage_agree_with_simulation():
    exact, drawn = (
        fb.reward(SECOND, 0, 1, -2, discount=0.4, method=method)
        for method in (fb.Exact(1e-4), fb.MonteCarlo(20_000, horizon=40, rng=0))
    )
    assert abs(exact.mean() - drawn.mean()) < 4 * drawn.mean_error() < 0.07
    error = 4 * drawn.transform_error(0.1, 3)
    assert_within_error(drawn.transform(0.1, 3), exact.transform(0.1, 3), error, at_most=0.01)


def test_which_stages_give_an_infinite_reward():
    assert fb.reward(STAGED, 0, 0, [1, 0]).mean() == math.inf  # the middle stage may last for ever
    assert fb.reward(STAGED, 0, -1, 0).mean() == -math.inf
    never = fb.Model(FIRM, FIRM, switch_after=[1, 2])  # the second ruin is the earner's own
    assert fb.reward(never, 0, 0, [0, 1], method=fb.Exact(1e-3)).mean() == 0


def test_an_annuity_until_a_brownian_ruin():
    process = fb.Process(
        fb.Regime([[-1, 1], [1, -1]], [0.5, 0.5], volatility=1), initial=0, capital=1
    )
    at_ruin = [np.exp(-(0.5 + np.sqrt(0.25 + 2 * rate))) for rate in (0.2, 2.2)]
    # Paid in state 0 only, which holds at time t with the chance (1 + exp(-2 t)) / 2.
    truth = (1 - at_ruin[0]) / 0.4 + (1 - at_ruin[1]) / 4.4
    fees = fb.reward(fb.Model(process), 0, [1, 0], discount=0.2)
    assert abs(fees.mean() - truth) <= fees.mean_error() <= 5e-7


def test_sensitivities_of_a_count():
    def market(premium):
        return fb.Model(
            *[fb.Process(insurer(premium, SMOOTH), insurer(0.7, SMOOTH), capital=1)] * 3,
            switch_after=2,
        )

    exact, drawn = (
        fb.sensitivities(
            market, {"premium": 1.4}, of=lambda law: law.count_pmf(3)[3], method=method
        )
        for method in (LOOSE, fb.MonteCarlo(100_000, horizon=3, rng=0))
    )
    gap = abs(exact.derivatives["premium"] - drawn.derivatives["premium"])
    assert gap < 4 * drawn.errors["premium"] < 0.3 * abs(exact.derivatives["premium"])


def shocked(intensity=1.0, capital=0.0):
    """Two lines that every shock hits alike, so that they fail together."""
    line = fb.Process(fb.Regime([[0]], [1.3]), capital=capital)
    return fb.Model(line, line, shocks=fb.CommonShocks(intensity, np.column_stack([SIZES, SIZES])))


def test_capital_under_common_shocks():
    method = fb.MonteCarlo(200_000, horizon=3, rng=0)
    total = fb.required_capital(shocked(), 0.1, horizon=3, method=method)
    assert_allclose(total / 2, fb.required_capital(insurer(1.3), 0.1, horizon=3), rtol=0.02)


def test_sensitivities_under_common_shocks():
    def by_shocks(intensity):
        line = fb.Process(fb.Regime([[0]], [1.3]), capital=2)
        return fb.Model(line, shocks=fb.CommonShocks(intensity, [SMOOTH]))

    def alone(intensity):
        return fb.Model(fb.Process(fb.cramer_lundberg(1.3, intensity, SMOOTH), capital=2))

    point, method = {"intensity": 1}, fb.MonteCarlo(50_000, horizon=3, rng=0)
    drawn = fb.sensitivities(by_shocks, point, of=lambda law: law.cdf(3), method=method)
    exact = fb.sensitivities(alone, point, of=lambda law: law.cdf(3))
    for name, slope in exact.derivatives.items():
        assert abs(drawn.derivatives[name] - slope) < 4 * drawn.errors[name] < 0.3 * abs(slope)


def test_exact_leaves_rewards_under_common_shocks_to_simulation():
    with pytest.raises(fb.UnsupportedError, match="common shocks.*MonteCarlo"):
        fb.reward(shocked(), 0, 1)
