"""Ceilings and interest, against closed forms and simulation."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import scipy.optimize
import scipy.stats
import truths
from bounds import assert_within_error, assert_within_noise
from numpy.testing import assert_allclose

import fluidbridges as fb

EXPONENTIAL = fb.PhaseType.exponential(1)
CHAIN = [[-1, 1], [3, -3]]
CONSTRUCTORS = {
    "Regime": lambda **terms: fb.Regime(CHAIN, [1, 0], **terms),
    "classical": lambda **terms: fb.cramer_lundberg(2, 1, EXPONENTIAL, **terms),
    "renewal": lambda **terms: fb.sparre_andersen(2, fb.PhaseType.erlang(2, 2), [1.0], **terms),
    "modulated": lambda **terms: fb.markov_modulated(CHAIN, 2, [1, 2], EXPONENTIAL, **terms),
}


@pytest.mark.parametrize("build", CONSTRUCTORS.values(), ids=CONSTRUCTORS)
def test_every_constructor_keeps_and_checks_both_terms(build):
    regime = build(ceiling=30, interest=0.04)
    for copy in regime, replace(regime), pickle.loads(pickle.dumps(regime)):
        assert repr(copy).endswith(", ceiling=30, interest=0.04)")
        assert copy._key == regime._key != build(ceiling=30)._key
    assert "ceiling $30$" in regime._repr_markdown_()
    assert (build().ceiling, build().interest) == (np.inf, 0)
    for name, value in ("ceiling", 0), ("ceiling", -1), ("interest", -0.1), ("interest", np.inf):
        with pytest.raises(ValueError, match=f"^{name}: got"):
            build(**{name: value})


def test_what_cannot_carry_the_terms_refuses_them():
    with pytest.raises(ValueError, match="no rate may be negative"):
        fb.Regime(CHAIN, [1, -1], interest=0.1)
    buffer = fb.Regime(CHAIN, [1, -1], ceiling=3)
    for call in fb.Regime.mirrored, fb.first_return_matrix, fb.drift, fb.adjustment_coefficient:
        with pytest.raises(ValueError, match="a ceiling"):
            call(buffer)


def test_a_stationary_start():
    regime = fb.Regime(CHAIN, [1, -1], initial="stationary")
    assert_allclose(regime.initial, [0.75, 0.25], rtol=1e-15)
    process = fb.Process(fb.Regime(CHAIN, [1, -1], initial=0), initial="stationary")
    assert_allclose(process.initial, [0.75, 0.25], rtol=1e-15)
    assert_allclose(CONSTRUCTORS["renewal"](initial="stationary").initial, 0.5, rtol=1e-15)
    with pytest.raises(ValueError, match="2 closed sets"):
        fb.Regime(np.zeros((2, 2)), [1, -1], initial="stationary")


def test_a_premium_without_claims():
    assert fb.drift(fb.cramer_lundberg(395)) == 395
    with pytest.raises(ValueError, match=r"^intensity: missing"):
        fb.cramer_lundberg(395, claims=EXPONENTIAL)
    with pytest.raises((TypeError, ValueError), match=r"^claims"):
        fb.cramer_lundberg(395, 197)


def line(premium, ceiling=np.inf, interest=0.0):
    return fb.cramer_lundberg(premium, 1, EXPONENTIAL, ceiling=ceiling, interest=interest)


def fluid(rates, ceiling, chain=((-1, 1), (2, -2))):
    return fb.Regime(chain, rates, ceiling=ceiling, initial=0)


OTHER = fb.Process(line(1.2, 5), line(1.1, 5), capital=1)
CUTTING = fb.Process(line(1.5, 6, 0.05), line(1.3, 2), capital=3)
PATHS = 100_000


# Recorded values, from closed forms or from a solver that was written apart from the package


def test_segerdahl_also_with_a_premium_below_the_claims():
    cases = {
        1.1: {0: 0.790954004, 5: 0.177611102, 10: 0.024144918},
        0.9: {0: 0.890787154, 5: 0.325314293},
    }
    for premium, values in cases.items():
        regime = line(premium, interest=0.05)
        found, error = fb.ruin_probability(regime, list(values), return_error=True)
        assert_within_error(found, list(values.values()), error, at_most=1e-8, slack=1e-9)
    assert fb.ruin_time(fb.Process(regime)).mean() == np.inf
    assert_allclose(fb.required_capital(regime, 0.325314293), 5, rtol=1e-5)


def test_dividends_of_exponential_claims():
    insurer = fb.Process(line(1.3, 8), capital=3)
    value, error = fb.dividends(insurer, discount=0.03, return_error=True)
    assert_within_error(value, 5.8050752998, error, at_most=1e-7)
    for capital, discount in (0, 0.03), (8, 0.03), (11, 0.03), (3, 0):
        found = fb.dividends(replace(insurer, capital=capital), discount)
        assert_allclose(found, truths.dividends(1.3, 0, discount, 8, capital), rtol=1e-9)


def test_the_best_ceiling_of_a_brownian_reserve():
    """The ceiling is that of Cao, Li, Young and Zou (arXiv 2511.08433)."""

    def worth(ceiling):
        regime = fb.Regime([[0]], [1], volatility=0.25, ceiling=ceiling)
        return fb.dividends(fb.Process(regime, capital=0.2), 0.2)

    best = scipy.optimize.minimize_scalar(lambda b: -worth(b), bounds=(0.2, 1)).x
    assert_allclose(best, 0.3141, atol=1e-4)
    assert_allclose(worth(0.3141), 4.8805941, atol=1e-7)


def test_the_danish_lines():
    def danish(name, premium):
        terms = {"claims": fb.examples.danish_fires()[name], "ceiling": 250, "interest": 0.04}
        regimes = (fb.cramer_lundberg(premium * share, 197, **terms) for share in (1, 0.9))
        return fb.Process(*regimes, capital=150)

    buildings, contents = danish("building", 395), danish("contents", 286)
    assert_allclose(fb.ruin_time(buildings).cdf(5), 0.118684, atol=1e-6)
    assert_allclose(fb.dividends(buildings, 0.06), 541.968, atol=1e-3)
    assert_allclose(fb.ruin_times(fb.Model(buildings, contents)).cdf(5, 5), 0.0337660, atol=1e-7)


def test_two_capped_fluids():
    slow = [[-0.5, 0.5], [1.5, -1.5]]
    first = fb.Process(fluid([1, -1], 3), fluid([0.5, -1.5], 3), capital=1.3)
    second = fb.Process(fluid([0.6, -1.2], 2.5, slow), fluid([0.4, -1.4], 2.5, slow), capital=1.7)
    assert_allclose(fb.ruin_time(first).cdf(10), 0.131295739, atol=2e-9)
    law, times = fb.ruin_times(fb.Model(first, second), fb.Exact(1e-5)), ([10, 30], [12, 60])
    assert_within_error(law.cdf(*times), [0.13223752, 0.73538218], law.error(*times), at_most=1e-5)


# The long run


@pytest.mark.parametrize("ceiling", [8, 200])
def test_ruin_under_a_ceiling_is_certain_however_long_it_takes(ceiling):
    insurer = fb.Process(line(1.3, ceiling), capital=3)
    law, truth = fb.ruin_time(insurer), truths.capped_mean_time(1.3, ceiling, 3)
    mean, error = law.mean(return_error=True)
    assert_within_error(mean, truth, error, at_most=1e-6 * truth, slack=1e-12 * truth)
    assert law.probability == fb.ruin_times(fb.Model(insurer, insurer)).cdf(np.inf, np.inf) == 1
    assert fb.required_capital(insurer, 0.5) == np.inf


def test_a_late_ruin_under_a_high_ceiling_is_exponential():
    """Ruin comes soon, as with no ceiling, or else at a steady rate that the mean gives away."""
    soon = np.exp(-3 * 0.3 / 1.3) / 1.3
    late = truths.capped_mean_time(1.3, 120, 3) / (1 - soon)
    found = fb.ruin_time(fb.Process(line(1.3, 120), capital=3)).cdf(late)
    assert_allclose(found, 1 - (1 - soon) / np.e, atol=1e-8)
    with pytest.raises(fb.UnsupportedError, match="ruin may take longer"):
        fb.ruin_time(fb.Process(line(1.3, 1000))).cdf(1e60)


def test_only_a_level_that_can_fall_is_doomed_by_a_ceiling():
    fork = [[-1, 0.25, 0.75], [0, 0, 0], [0, 0, 0]]
    terms = {"arrivals": np.diag([0, 1, 0]), "claims": EXPONENTIAL, "ceiling": 500}
    forked = fb.Process(fb.Regime(fork, [2, 2, 2], initial=0, **terms), capital=1)
    assert_allclose(fb.ruin_time(forked).probability, 0.25, atol=1e-9)
    safe = fb.Process(fb.cramer_lundberg(2, ceiling=3), capital=1)
    assert fb.ruin_time(safe).probability == 0
    assert_allclose(fb.dividends(safe, 0.1), 20 * np.exp(-0.1), rtol=1e-9)
    assert fb.dividends(safe, 0) == np.inf


def test_interest_on_nothing_saves_no_one():
    assert_allclose(fb.ruin_time(fb.Process(line(0, interest=0.5))).mean(), 1, rtol=1e-6)


def test_a_moment_is_refused_where_interest_decides_whether_it_exists():
    model = fb.Model(fb.Process(line(1.5, interest=0.1), line(0.8), capital=3), OTHER)
    with pytest.raises(fb.UnsupportedError, match="grown by interest"):
        fb.ruin_times(model).marginal(process=0).mean()


# Models, against simulation

LINKED = {
    "a ceiling that drops": fb.Model(replace(CUTTING, capital=7), OTHER),
    "a barrier on a curve": fb.Model(CUTTING, OTHER, trigger=fb.Barrier([6, None])),
    "a barrier passed at the start": fb.Model(
        replace(CUTTING, capital=8), OTHER, trigger=fb.Barrier([7, None])
    ),
    "a barrier out of reach": fb.Model(CUTTING, OTHER, trigger=fb.Barrier([7, None])),
    "grace": fb.Model(replace(CUTTING, grace=EXPONENTIAL), trigger=fb.Scheduled(1)),
    "a full buffer that starts to drain": fb.Model(
        fb.Process(fluid([1, -1], 2), fluid([-1, 1], 2), capital=2), OTHER
    ),
    "a cascade": fb.Model(
        *[fb.Process(line(1.5, 4, 0.05), [line(1.3, 2), line(1.4, 3)], capital=1)] * 3,
        switch_after=[1, 2],
    ),
}


@pytest.mark.parametrize("model", LINKED.values(), ids=LINKED)
def test_the_last_ruin(model):
    exact = fb.ruin_times(model, fb.Exact(1e-4)).count_pmf(6)[-1]
    sampled = fb.ruin_times(model, fb.MonteCarlo(PATHS, horizon=6, rng=1))
    assert_within_noise(sampled.count_pmf(6)[-1], exact, sampled.count_error(6)[-1], paths=PATHS)


@pytest.mark.parametrize("name", list(LINKED)[:5])
def test_dividends_in_a_model(name):
    exact, sampled = (
        fb.dividends(LINKED[name], 0.5, process=0, method=method, return_error=True)
        for method in (fb.Exact(1e-4), fb.MonteCarlo(PATHS, horizon=30, rng=2))
    )
    assert_within_error(exact[0], sampled[0], exact[1] + 4 * sampled[1], at_most=0.03)


def test_a_switch_that_changes_nothing_leaves_brownian_dividends():
    regime = fb.Regime([[0]], [1], volatility=1, ceiling=2)
    model = fb.Model(fb.Process(regime, replace(regime), capital=2), OTHER)
    value, error = fb.dividends(model, 0.1, process=0, return_error=True)
    assert_within_error(value, truths.dividends(1, 1, 0.1, 2, 2), error, at_most=1e-5)


@pytest.mark.parametrize("volatility", [0, 1])
def test_a_level_that_is_ruined_at_once_pays_nothing(volatility):
    regime = fb.Regime(CHAIN, [1, -1], volatility=[0, volatility], ceiling=2)
    rising, either = (fb.Process(regime, replace(regime), initial=x) for x in (0, [0.5, 0.5]))
    method, half = fb.Exact(1e-4), fb.dividends(rising, 0.5) / 2
    for reserve in either, fb.Model(either, trigger=fb.Scheduled(1)):
        value, error = fb.dividends(reserve, 0.5, method=method, return_error=True)
        assert_within_error(value, half, error, at_most=1e-3, slack=1e-6)


def test_paths_that_a_ceiling_pins_to_one_level_are_ruined_together():
    """A level rises from 1 to the ceiling 2 unless it stops, and from time 3 on it falls."""
    rising, falling = fb.Regime([[-1, 1], [0, 0]], [1, 0], ceiling=2), fb.Regime([[0]], [-1])
    process = fb.Process(rising, falling, [[1], [1]], initial=0, capital=1)
    law = fb.ruin_times(fb.Model(process, trigger=fb.Scheduled(3)), fb.Exact(0.02))
    assert_allclose(law.cdf([4.5, 4.999, 5]), [*-np.expm1([-0.5, -0.999]), 1], atol=0.02)


# What is derived from the law


def test_capital_above_the_ceiling_is_of_no_use():
    regime = line(1.5, 6, 0.03)
    at_ceiling, above, lower = fb.ruin_probability(regime, [6, 9, 3], 10)
    assert at_ceiling == above
    assert_allclose(fb.required_capital(regime, [lower, 0.99 * above], 10), [3, np.inf], rtol=1e-4)


@pytest.mark.parametrize("regime", [line(1.5, 6, 0.03), line(0.9, interest=0.05)], ids=repr)
def test_deficits_and_rewards(regime):
    """Exponential claims leave an exponential deficit, and an annuity lasts until ruin."""
    insurer = fb.Process(regime, capital=3)
    deficit = fb.deficit(insurer, discount=0.1)
    assert_allclose([deficit.ccdf(1), deficit.mean()], [np.exp(-1), 1], rtol=1e-5)
    annuity = fb.reward(fb.Model(insurer), 0, 1, discount=0.1)
    assert_allclose(annuity.mean(), (1 - deficit.probability) / 0.1, rtol=1e-6)


def test_sensitivities_to_both_terms():
    def ruin(interest):
        return fb.ruin_probability(line(1.1, interest=interest), 5, return_error=True)

    def worth(ceiling):
        return fb.dividends(fb.Process(line(1.3, ceiling), capital=3), 0.03, return_error=True)

    for function, name, at, truth in [
        (ruin, "interest", 0.05, lambda r: truths.segerdahl(1.1, r, 5)),
        (worth, "ceiling", 8, lambda b: truths.dividends(1.3, 0, 0.03, b, 3)),
    ]:
        slope = (truth(at + 1e-6) - truth(at - 1e-6)) / 2e-6
        assert_allclose(fb.sensitivities(function, {name: at}).derivatives[name], slope, rtol=1e-4)


def test_a_large_market():
    firms = 20_000
    ruined = fb.simulate(fb.Model(*[CUTTING] * firms, switch_after=firms // 10), 1, 5, rng=0).times
    assert_allclose(
        fb.large_market(CUTTING, switch_at=0.1).share(5), np.mean(ruined < 5), atol=0.02
    )


def test_what_dividends_refuses():
    model, shocks = fb.Model(CUTTING, OTHER), fb.CommonShocks(1, [EXPONENTIAL] * 2)
    saver = fb.Model(replace(CUTTING, before=line(1.5, interest=0.2)), OTHER)
    lenient = fb.Model(replace(CUTTING, grace=EXPONENTIAL), trigger=fb.Barrier([1]))
    assert fb.dividends(line(1.5), 0.1) == 0
    with pytest.raises(TypeError, match="say whose"):
        fb.dividends(model, 0.1)
    with pytest.raises(ValueError, match=r"^discount"):
        fb.dividends(CUTTING, -0.1)
    for each, method in (
        (model, fb.Bridges(9)),
        (replace(model, shocks=shocks), None),
        (saver, None),
        (lenient, None),
    ):
        with pytest.raises(fb.UnsupportedError, match="MonteCarlo"):
            fb.dividends(each, 0.1, process=0, method=method)
