"""Two lines with common shocks under `Exact`, against a solver written apart and closed forms."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import scipy.stats
from bounds import assert_within_error, assert_within_noise
from numpy.testing import assert_allclose

import fluidbridges as fb
from fluidbridges._analysis import capital_for

CL, E, G = fb.cramer_lundberg, fb.PhaseType.exponential(1), scipy.stats.gamma(2, scale=0.5)
MOTOR = fb.Process(CL(3.2, 1, E), CL(2.56, 1, E), capital=4)
HOME = fb.Process(CL(2.5, 0.5, G), CL(2.25, 0.5, G), capital=3)
STORMS = fb.CommonShocks(1.5, [G, E])
SMOOTH = fb.Model(MOTOR, HOME, shocks=STORMS)
PATHS = 100_000


def check(answer, truth, at_most, slack=0.0):
    assert_within_error(answer[0], truth, answer[1], at_most=at_most, slack=slack)


def test_smooth_laws_meet_the_default_tolerance():
    law = pickle.loads(pickle.dumps(fb.ruin_times(SMOOTH)))
    truth = [0.014538359, 0.092696547, 0.168582210]
    check(law.cdf([1, 2, 10], [1, 6, 10], return_error=True), truth, 1e-7, slack=3e-9)
    ever = [1 - 0.543737840, 0.543737840 - 0.393553456, 0.393553456]
    check(law.count_pmf(np.inf, return_error=True), ever, 1e-7, slack=3e-9)
    assert law.method == fb.Exact() and law.cdf(0, 0) == 0


def test_danish_fires_meet_their_default_tolerance():
    fires = fb.examples.danish_fires()[["building", "contents"]]
    lines = [fb.Process(CL(premium), CL(0.9 * premium), capital=150) for premium in (395, 286)]
    law = fb.ruin_times(fb.Model(*lines, shocks=fb.CommonShocks(197, fires)))
    assert law.method == fb.Exact(1e-5)
    truth = [0.0061746, 0.0269575, 0.0552123]
    check(law.cdf([1, 1, 5], [1, 5, 5], return_error=True), truth, 1e-5, slack=3e-7)
    first = law.marginal(order=0).cdf([1, 5], return_error=True)
    check(first, [0.0722906, 0.2185100], 1e-5, slack=3e-7)


def test_a_split_claim_has_an_honest_error():
    shares = [fb.retained(E, share=0.6), fb.ceded(E, share=0.6)]
    lines = fb.Process(CL(0.9), capital=1.2), fb.Process(CL(0.48), capital=2)
    model = fb.Model(*lines, shocks=fb.CommonShocks(1, shares, comonotone=True))
    found = fb.ruin_times(model, fb.Exact(2e-3)).marginal(order=0).cdf(np.inf, return_error=True)
    check(found, 0.4536887, 2e-3)


def test_every_question_where_any_loss_ruins():
    """Own claims at the intensities 1 and 2, shocks at 3, and the survivor's at 7 in all."""
    lines = [fb.Process(CL(0, own, E), CL(0, 4, E)) for own in (1, 2)]
    law = fb.ruin_times(fb.Model(*lines, shocks=fb.CommonShocks(3, [G, E])), fb.Exact(1e-6))
    x, y, errors = 0.1, 0.25, dict(return_error=True)
    some = 1 - np.exp(-6 * x)

    def follows(y):  # a first ruin by x and the second by y, for a unit intensity of that first
        return some / 6 - np.exp(-7 * y) * np.expm1(x)

    check(law.cdf(x, y, **errors), some / 2 + 3 * follows(y), 1e-6)
    check(law.cdf(x, y, first=1, **errors), 2 * follows(y), 1e-6)
    check(law.cdf(x, np.inf, first=0, **errors), some / 6, 1e-6)
    check(law.by_process.cdf(x, y, **errors), some / 2 + follows(y) + 2 * follows(x), 1e-6)
    check(law.marginal(process=0).cdf(x, **errors), 4 * some / 6 + 2 * follows(x), 1e-6)
    check(law.marginal(order=0).ccdf(x, **errors), 1 - some, 1e-6)
    check(law.gap.cdf([0, y], **errors), [1 / 2, 1 - np.exp(-7 * y) / 2], 1e-6)
    check(law.second_given_first(y, x, **errors), 1 - np.exp(-7 * y) / 2, 1e-6)
    check(
        law.ccdf(x, y, **errors),
        np.exp(-6 * y) + 3 * np.exp(-7 * y) * (np.exp(y) - np.exp(x)),
        1e-6,
    )
    check(law.pdf(x, y, **errors), 21 * np.exp(-6 * x - 7 * (y - x)), 1e-2)
    check(law.marginal(order=1).mean(**errors), 1 / 6 + 1 / 14, 1e-4)
    survives = np.array([2, 1]) / 6
    covariance = 1 / 36 + (2 * np.diag(survives) - np.outer(survives, survives)) / 49
    check(law.covariance(**errors), covariance, 1e-4)


WAITS = fb.sparre_andersen(2.6, fb.PhaseType.erlang(2, 1), G)
FEATURES = {
    "a ceiling that falls, and interest": (
        fb.Process(CL(3.2, 1, E, ceiling=6), CL(2.5, 1, E, ceiling=3), capital=4),
        fb.Process(CL(2.5, ceiling=4, interest=0.1), CL(2, interest=0.2), capital=3),
        fb.CommonShocks(1.5, [G, G]),
    ),
    "claims that change the state, and a Brownian term": (
        fb.Process(WAITS, capital=2),
        fb.Process(CL(2, volatility=1), HOME.after, capital=2),
        STORMS,
    ),
    "a Brownian term and no capital": (fb.Process(CL(2, volatility=1)), HOME, STORMS),
    "a weighted table beside a peril of one line": (
        MOTOR,
        HOME,
        [
            fb.CommonShocks(1, np.random.default_rng(0).gamma(2, 0.5, (500, 2)), np.arange(500)),
            fb.CommonShocks(0.5, [None, E]),
        ],
    ),
}


@pytest.mark.parametrize("name", FEATURES)
def test_features_of_a_line_agree_with_simulation(name):
    *lines, shocks = FEATURES[name]
    model = fb.Model(*lines, shocks=shocks)
    exact, drawn = (
        fb.ruin_times(model, m) for m in (fb.Exact(1e-4), fb.MonteCarlo(PATHS, 4, rng=1))
    )
    for ask in (lambda law: law.by_process, lambda law: law):
        chances, noise = ask(drawn).cdf([1, 4], [4, 4], return_error=True)
        assert_within_noise(chances, ask(exact).cdf([1, 4], [4, 4]), noise, paths=PATHS)


def test_one_process_with_shocks_is_an_ordinary_insurer():
    shaken = fb.Model(fb.Process(CL(2, 0.25, E), capital=3), shocks=fb.CommonShocks(0.75, [E]))
    check(fb.ruin_times(shaken).cdf(np.inf, return_error=True), np.exp(-1.5) / 2, 1e-7, 1e-15)
    assert_allclose(fb.required_capital(shaken, 0.01), 2 * np.log(50), rtol=1e-5)


def test_one_process_with_shocks_has_dividends_a_deficit_and_a_reward():
    payer = fb.Model(fb.Process(CL(1.3, ceiling=8), capital=3), shocks=fb.CommonShocks(1, [E]))
    assert_allclose(fb.dividends(payer, 0.03), 5.8050752998, rtol=1e-6)  # de Finetti's closed form
    assert_allclose(fb.deficit(payer, 2).mean(), 1, rtol=1e-4)  # the claims have no memory
    unpaid = fb.Model(fb.Process(CL(0), capital=0), shocks=fb.CommonShocks(2, [E]))
    assert_allclose(fb.reward(unpaid, 0, 1, discount=1).mean(), 1 / 3, rtol=1e-6)


def test_shocks_that_hit_one_line_at_a_time_leave_any_number_independent():
    line = fb.Process(CL(2), capital=3)
    perils = [fb.CommonShocks(1, [E if k == hit else None for k in range(3)]) for hit in range(3)]
    found = fb.ruin_times(fb.Model(*[line] * 3, shocks=perils)).count_pmf(np.inf)
    assert_allclose(found[-1], (np.exp(-1.5) / 2) ** 3, atol=1e-7)


def test_a_switch_at_the_second_ruin_changes_nothing():
    late = fb.ruin_times(replace(SMOOTH, switch_after=2), fb.Exact(1e-5)).marginal(process=0)
    merged = CL(3.2, 2.5, fb.mixture([0.4, 0.6], [E, G]))
    check(late.cdf(np.inf, return_error=True), fb.ruin_probability(merged, 4), 1e-5)


def test_capital_takes_at_most_two_exact_chances(monkeypatch):
    tried, chance = [], capital_for._joint_chance
    monkeypatch.setattr(capital_for, "_joint_chance", lambda *x: tried.append(x) or chance(*x))
    total = fb.required_capital(SMOOTH, 0.01, ruins=2, shares=[0.5, 0.5])
    assert len(tried) <= 2
    funded = fb.Model(*(replace(p, capital=total / 2) for p in (MOTOR, HOME)), shocks=STORMS)
    assert_allclose(fb.ruin_times(funded).cdf(np.inf, np.inf), 0.01, rtol=2e-4)


def test_sensitivity_of_the_chance_of_a_tie():
    def model(shared):
        lines = [fb.Process(CL(0, own, E)) for own in (1, 2)]
        return fb.Model(*lines, shocks=fb.CommonShocks(shared, [E, E]))

    found = fb.sensitivities(model, {"shared": 3}, of=lambda law: law.gap.cdf(0))
    check((found.derivatives["shared"], found.errors["shared"]), 3 / 36, 1e-4)


FLUID = fb.Process(fb.Regime([[-1, 1], [1, -1]], [2, -1]), initial=0)
MANY_STATES = fb.Process(fb.sparre_andersen(3, fb.PhaseType.erlang(7, 7), E))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (dict(trigger=fb.Scheduled(1)), "a trigger"),
        (dict(processes=(replace(MOTOR, grace=E), HOME)), "grace"),
        (dict(processes=(replace(MOTOR, checked_every=1), HOME)), "checked_every|dates"),
        (dict(processes=(FLUID, HOME)), "a falling rate"),
        (dict(processes=(MANY_STATES, HOME)), "more than 6 states"),
        (dict(processes=(fb.Process(WAITS),), shocks=fb.CommonShocks(1, [E])), "change its state"),
    ],
)
def test_the_rest_is_refused_at_once(change, cause):
    with pytest.raises(fb.UnsupportedError, match=f"({cause}).*MonteCarlo"):
        fb.ruin_times(replace(SMOOTH, **change))
