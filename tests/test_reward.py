import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from bounds import assert_within_error
from numpy.testing import assert_allclose, assert_array_equal

import fluidbridges as fb

PAIR = fb.examples.reference_pair()
MOTOR, HOME = PAIR.processes
LOOSE = fb.Exact(tol=1e-4)
CLOCK = fb.PhaseType.exponential(1)
SOUND, FAIR, WEAK = (fb.cramer_lundberg(premium, 1, CLOCK) for premium in (1.25, 1, 0.5))
LINE = fb.Process(SOUND, WEAK, capital=1)
STILL, FALLING = fb.Regime([[0]], [0]), fb.Regime([[0]], [-1])

MODELS = {
    "fluids": PAIR,
    "claims": fb.Model(LINE, LINE),
    "floor": fb.Model(LINE, LINE, trigger=fb.Barrier([0.5, None])),
    "ceiling": fb.Model(LINE, trigger=fb.Barrier([2])),
    "date": fb.Model(replace(HOME, capital=0.4), trigger=fb.Scheduled(0.75)),
    "grace": fb.Model(replace(LINE, grace=CLOCK), LINE, trigger=fb.Scheduled(CLOCK)),
    "three": fb.Model(LINE, fb.Process(FAIR, capital=2), fb.Process(FALLING, capital=3)),
}


def agree(exact, sampled, name, *arguments):
    values, errors = (
        [getattr(each, method)(*arguments) for each in (exact, sampled)]
        for method in (name, f"{name}_error")
    )
    assert_within_error(*values, errors[0], at_most=2e-4, slack=4 * errors[1])
    assert np.all(errors[1] < 0.02)


@pytest.mark.parametrize("name", MODELS)
def test_exact_agrees_with_simulation(name):
    model, rng = MODELS[name], np.random.default_rng(1)
    earner = model.processes[0]
    before, after = rng.uniform(0.5, 2, earner.before.size), rng.uniform(-0.4, 0, earner.after.size)
    exact, sampled = (
        fb.reward(model, 0, before, after, discount=0.3, method=method)
        for method in (LOOSE, fb.MonteCarlo(50_000, horizon=40, rng=0))
    )
    agree(exact, sampled, "mean")
    agree(exact, sampled, "transform", 0.5, [1.7, np.inf])


@pytest.mark.parametrize("discount", [1e-3, 0.05, 20])
def test_an_annuity_until_ruin_includes_the_survivors(discount):
    r = np.roots([1.25, discount - 0.25, -discount]).real.max()
    at_ruin = (1 - r) * np.exp(-r)
    result = fb.reward(fb.Model(LINE), 0, 3, discount=discount)
    assert (
        abs(result.mean() - 3 * (1 - at_ruin) / discount) <= result.mean_error() < 3e-7 / discount
    )
    assert abs(result.transform(0) - at_ruin) <= result.transform_error(0) < 1e-7


def test_a_reward_at_the_rates_of_the_level_is_minus_the_capital():
    model = fb.Model(replace(HOME, capital=0.4), trigger=fb.Scheduled(0.75))
    rates = HOME.before.rates, HOME.after.rates
    result = fb.reward(model, 0, *rates, method=fb.Exact(1e-6))
    assert abs(result.mean() + 0.4) <= result.mean_error() < 2e-3
    assert_allclose(fb.simulate(model, 2000, 1e3, rng=0, rewards={0: rates}).rewards[0], -0.4)


def test_mean_lifetime_by_walds_identity():
    result = fb.reward(fb.Model(fb.Process(WEAK, capital=2)), 0, 1)
    assert abs(result.mean() - (2 + 1) / 0.5) <= result.mean_error() < 1e-3


def test_a_survivor_may_earn_a_finite_amount():
    model = fb.Model(fb.Process(STILL), trigger=fb.Scheduled(CLOCK))
    for method in fb.Exact(), fb.MonteCarlo(50_000, 40, rng=0):
        result, s = fb.reward(model, 0, 2, 0, method=method), np.array([0, 0.5, 3])
        error = 4 * result.transform_error(s)
        assert_within_error(result.transform(s), 1 / (1 + 2 * s), error, at_most=0.006)
        assert result.transform(0.5, by=30) == 0
        assert abs(result.mean() - 2) <= 4 * result.mean_error() < 0.05


FORK = fb.Regime(np.zeros((2, 2)), [1, 1])
NULL, SAFE = fb.Process(FAIR, WEAK), fb.Process(STILL)


@pytest.mark.parametrize(
    ("model", "before", "after", "mean"),
    [
        (fb.Model(LINE), 1, 0, math.inf),
        (fb.Model(replace(LINE, capital=1e4), LINE), -1, 1, -math.inf),
        (fb.Model(NULL), 1, 0, math.inf),
        (fb.Model(NULL, NULL), 1, 0, math.inf),
        (fb.Model(LINE, NULL), 0, 1, math.inf),
        (fb.Model(fb.Process(WEAK, FAIR), LINE), 1, 1, math.inf),
        (fb.Model(fb.Process(WEAK, SOUND), trigger=fb.Barrier([1])), 0, 1, math.inf),
        (fb.Model(fb.Process(FORK, initial=[0.5, 0.5])), [1, -1], 0, math.nan),
        (fb.Model(fb.Process(FORK, initial=0)), [0, 1], 1, 0),
        (fb.Model(fb.Process(WEAK, SOUND), SAFE), 1, 1, 2),
        (fb.Model(replace(MOTOR, initial=1)), 1, 1, 0),
        (fb.Model(fb.Process(FALLING, SOUND, capital=1), trigger=fb.Scheduled(2)), 1, 1, 1),
    ],
)
def test_which_undiscounted_means_are_infinite(model, before, after, mean):
    assert_allclose(
        fb.reward(model, 0, before, after, method=fb.Exact(1e-6)).mean(), mean, atol=1e-4
    )


@pytest.mark.parametrize("name", MODELS)
def test_simulated_rewards_follow_the_paths(name):
    model, size = MODELS[name], 30_000
    plain = fb.simulate(model, size, 6, rng=3, switch_after=len(model.processes))
    rewards = dict.fromkeys(range(len(model.processes)), (1, 3))
    with ThreadPoolExecutor(2) as executor:
        paid = fb.simulate(
            model, size, 6, rng=3, switch_after=len(rewards), rewards=rewards, executor=executor
        )
    assert plain.rewards == {}
    assert_array_equal(paid.times, plain.times)
    for k, ends in enumerate(np.minimum(plain.times, 6).T):
        assert_allclose(paid.rewards[k], 3 * ends - 2 * np.minimum(plain.switch_times, ends))


def test_a_short_horizon_is_owned_up_to():
    method = fb.MonteCarlo(1000, horizon=2, rng=0)
    result = fb.reward(fb.Model(SAFE), 0, 1, discount=0.1, method=method)
    with pytest.warns(fb.AccuracyWarning, match="horizon"):
        assert_within_error(result.mean(), 10, result.mean_error(), at_most=8.2)
    with pytest.warns(fb.AccuracyWarning, match="horizon"):
        assert_within_error(result.transform(0.1), 0, result.transform_error(0.1), at_most=0.68)
    with pytest.raises(ValueError, match="could be anything"):
        fb.reward(fb.Model(SAFE), 0, 1, method=method).mean()
    with pytest.raises(ValueError, match="within the horizon"):
        fb.reward(fb.Model(SAFE), 0, -1, method=method).transform(1)


def test_edges_of_the_transform():
    result = pickle.loads(pickle.dumps(fb.reward(fb.Model(LINE), 0, 1)))
    values = result.transform([[0], [np.nan]], by=[-1, 2, np.inf])
    assert_allclose(values[0], fb.ruin_time(LINE).cdf([-1, 2, np.inf]), atol=1e-7)
    assert values[0, 0] < values[0, 1] < values[0, 2] and np.isnan(values[1]).all()
    assert result.transform_error(0, by=2) <= 1e-7
    assert result.transform(0) == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fb.reward([MOTOR], 0, 1), "model: expected a Regime or a Process.*A Model"),
        (lambda: fb.reward(PAIR, 2, 1), "process: got 2"),
        (lambda: fb.reward(PAIR, 1, [1, 2]), "before: got 2 reward rates for a regime of 3"),
        (lambda: fb.reward(PAIR, 0, 1, [1, np.nan]), "after: entry"),
        (lambda: fb.reward(PAIR, 0, 1, discount=-0.1), "discount: got -0.1"),
        (lambda: fb.reward(PAIR, 0, 1, method=fb.Bridges(10)), "need Exact"),
        (lambda: fb.reward(PAIR, 0, 1).transform(-1), "s: got -1"),
        (lambda: fb.reward(PAIR, 0, 1).transform(np.arange(20_000)), "limit is 10,000"),
        (lambda: fb.reward(PAIR, 0, [1, -1]).transform(1), "use MonteCarlo"),
        (lambda: fb.simulate(PAIR, 10, 1, rewards=[1, 2]), "rewards: expected"),
        (lambda: fb.simulate(PAIR, 10, 1, discount=0.1), "`rewards` is missing"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_a_saving_is_spent_for_an_infinite_mean_time_across_two_switches():
    spender = fb.Process(fb.Regime([[0]], [1]), after=[FALLING, FALLING])
    fair = fb.Process(FAIR, capital=1)
    model = fb.Model(spender, fair, fair, switch_after=[1, 2])
    assert fb.reward(model, 0, before=0, after=1).mean() == math.inf


def test_a_mean_that_may_be_infinite_warns(monkeypatch):
    # The integral takes most of a minute, and the warning must come even if it states no error.
    monkeypatch.setattr("fluidbridges._exact.reward.ExactReward._finite_mean", lambda *_: (1, 0, 1))
    spender = fb.Process(fb.Regime([[0]], [1]), after=[FALLING, FALLING])
    frail = fb.Process(fb.Regime([[0]], [0]), after=FALLING, capital=1)
    model = fb.Model(spender, fb.Process(FAIR, capital=1), frail, switch_after=[1, 2])
    with pytest.warns(fb.AccuracyWarning, match=r"\binf\b"):
        fb.reward(model, 0, before=0, after=[0, 1]).mean()
