"""Theorem 5.1 and equation (4.4)."""

import pickle

import numpy as np
import pytest
import scipy.special
import scipy.stats
from bounds import assert_within_error
from cases import CASES, build_model, build_process, named, random_process
from numpy.testing import assert_allclose, assert_array_equal

import fluidbridges as fb
from fluidbridges._paper.bridges import recursion

PAIR = fb.examples.reference_pair()
MOTOR, HOME = PAIR.processes


def scheme(model, gamma, **options):
    return fb.ruin_times(model, method=fb.Bridges(gamma, **options))


def erlang_process():
    def cycle(rates, intensity):
        size = len(rates)
        return fb.Regime(intensity * (np.roll(np.eye(size), 1, axis=1) - np.eye(size)), rates)

    before, after = cycle([1] * 5 + [-2] * 4, 3), cycle([-1] * 6 + [2] * 2, 3)
    return fb.Process(before, after, np.full((9, 8), 1 / 8), initial=0)


def assert_paths_agree(process, gamma, atol=1e-12):
    rates = np.r_[process.before.rates, process.after.rates]
    tuned, shown = fb.bridge_matrices(process, gamma, 41), rates[rates >= 0] > 0
    direct = recursion(process, gamma, 41)
    ours = np.array([tuned.psi(*index) for index in direct])
    assert_allclose(ours, np.array(list(direct.values()))[:, shown], rtol=0, atol=atol)


@pytest.mark.parametrize("steps", [40, 41, 300])
def test_reference_matrices(steps):
    case = CASES["bridge-matrices"]
    bridges = fb.bridge_matrices(build_process(case["processes"][0]), case["gamma"], steps)
    ours = [bridges.psi(*point) for point in case["points"]]
    assert_allclose(ours, case["values"], rtol=0, atol=case["tolerance"])


@pytest.mark.parametrize("name", named("scheme-first"))
def test_reference_scheme(name):
    case = CASES[name]
    law = scheme(build_model(case), case["gamma"])
    ours = law.cdf(*np.transpose(case["points"]), first=case["first"])
    assert_allclose(ours, case["values"], rtol=0, atol=case["tolerance"])


@pytest.mark.parametrize("seed", range(8))
def test_both_recursions_agree(seed):
    process = random_process(np.random.default_rng(seed), zero_rates=seed >= 4)
    assert_paths_agree(process, process.gamma0 * [1, 1.3, 10, 1000][seed % 4])


@pytest.mark.parametrize("gamma", [3, 3.001, 50])
def test_both_recursions_agree_on_erlang_phases(gamma):
    assert_paths_agree(erlang_process(), gamma)


@pytest.mark.parametrize("rates", [[1, 1 + 1e-12, -1, -1 - 1e-12], [1e-6, 1e6, -1e6, -1e-6]])
def test_both_recursions_agree_on_awkward_rates(rates):
    regime = fb.Regime(np.ones((4, 4)) - 4 * np.eye(4), rates)
    assert_paths_agree(fb.Process(regime, initial=0), 4, atol=1e-11)


def test_probability_is_conserved():
    sinking = fb.Regime([[-3, 1, 2], [0.1, -0.3, 0.2], [0.1, 0.1, -0.2]], [1, -2, -3])
    bridges = fb.bridge_matrices(fb.Process(HOME.before, sinking, HOME.switch, 0), 3, 400)
    for ell in (1, 2, 9, 40):
        total = sum(bridges.psi(ell, n).sum(axis=1) for n in range(401))
        assert_allclose(total[:2], 1, rtol=0, atol=1e-11)


def test_small_tables_keep_tiny_entries():
    rare = fb.Regime([[-1e-30, 1e-30], [0, 0]], [1, -1])
    psi = fb.bridge_matrices(fb.Process(rare, initial=0), 1, 10).psi(1, 3)
    assert psi[0, 1] == pytest.approx(0.25e-30, rel=1e-13, abs=0)


def test_psi_at_the_edges():
    bridges = fb.bridge_matrices(HOME, 4, 50)
    assert_array_equal(bridges.psi(-(10**30), 9), bridges.psi(0, 9))
    assert_array_equal(bridges.psi(10**30, 9), bridges.psi(9, 9))
    assert not any(bridges.psi(ell, n).any() for ell in (-5, 0, 1) for n in (-3, 0, 1))
    assert_array_equal(pickle.loads(pickle.dumps(bridges)).psi(3, 50), bridges.psi(3, 50))
    assert fb.bridge_matrices(HOME, 4, 0).psi(0, 0).shape == (3, 3)


@pytest.mark.parametrize("gamma", [2, 30])
@pytest.mark.parametrize("capital", [0, 1])
@pytest.mark.parametrize("before", [-1, 0, 1])
@pytest.mark.parametrize("after", [-1, 0, 1])
def test_regimes_with_one_direction(before, after, capital, gamma):
    line = fb.Process(fb.Regime([[0]], [before]), fb.Regime([[0]], [after]), capital=capital)
    model = fb.Model(MOTOR, line)
    law, truth = scheme(model, gamma), fb.ruin_times(model, fb.MonteCarlo(20_000, 40, rng=0))
    x, y = np.array([0.7, 2, 2]), np.array([2.2, 3.5, np.inf])
    # The first point is close to the time 1 of a certain ruin, a jump that the scheme smears.
    largest = {2: [1, 0.7, 0.7], 30: [0.8, 0.2, 0.2]}[gamma]
    for first in (None, 0, 1):
        reached = x, np.minimum(y, 40)
        share, noise = truth.cdf(*reached, first=first), 4 * truth.error(*reached, first=first)
        found, error = law.cdf(x, y, first=first), law.error(x, y, first=first)
        assert_within_error(found, share, error, at_most=largest, slack=noise)
        assert noise.max() < 0.015


def test_a_step_is_not_lost_to_rounding():
    law = scheme(PAIR, 100)
    assert 0.29 * 100 < 29
    assert law.cdf(0.29, 0.58) == law.cdf(0.295, 0.585) > law.cdf(0.2899, 0.58)


def test_ties_make_up_the_law_without_order():
    law, n = scheme(PAIR, 8), np.arange(9)
    alone = [[fb.bridge_matrices(p, 8, 8).psi(k, k)[0].sum() for k in n] for p in PAIR.processes]
    assert_allclose(law.pmf(n, n), np.prod(alone, axis=0), rtol=1e-13)
    ordered = law.cdf(1, 3, first=0) + law.cdf(1, 3, first=1)
    assert law.cdf(1, 3) == pytest.approx(ordered + law.pmf(n, n).sum(), abs=1e-14)
    assert law.pmf(n[:, None], np.arange(25)).sum() == pytest.approx(law.cdf(1, 3), abs=1e-14)
    assert law.pmf(5, 4) == law.pmf(-1, 4) == law.pmf(4, 4, first=0) == 0


@pytest.mark.parametrize("capital", [(0, 0), (1, 0.5)])
def test_marginals_are_limits_of_the_joint_law(capital):
    law = scheme(fb.examples.reference_pair(capital), 4)
    for event, times in [(law, (2, np.inf)), (law.by_process, (np.inf, 2))]:
        assert event.cdf(*times) == pytest.approx(event.cdf(*np.minimum(times, 300)), abs=1e-10)
    # Ruin after the switch is certain here.
    assert law.marginal(order=0).cdf(2) == pytest.approx(law.cdf(2, np.inf), abs=1e-11)
    assert law.marginal(process=0).cdf(2) == pytest.approx(law.by_process.cdf(2, np.inf), abs=1e-11)
    assert law.second_given_first(np.inf, first_by=2) == pytest.approx(1, abs=1e-11)


def test_one_process_is_a_mixture_of_erlang_laws():
    symmetric = fb.Process(fb.Regime([[-1, 1], [1, -1]], [1, -1]), initial=0)
    n = np.arange(2, 100)
    weights = np.diff(scheme(fb.Model(symmetric), 3).cdf(np.arange(1, 100) / 3))
    exact = 1 - scipy.special.ive(0, 2.5) - scipy.special.ive(1, 2.5)
    assert weights @ scipy.stats.gamma.cdf(2.5 * 3, n - 1) == pytest.approx(exact, abs=1e-13)


@pytest.mark.parametrize("gamma", [2, 9, 100])
@pytest.mark.parametrize("name", named("exact-", "capital-first"))
def test_error_covers_the_true_law(name, gamma):
    case = CASES[name]
    law, points = scheme(build_model(case), gamma), np.transpose(case["points"])[:, :7]
    found, truth = law.cdf(*points, first=case["first"]), case["values"][:7]
    error = law.error(*points, first=case["first"])
    assert_within_error(found, truth, error, at_most={2: 0.8, 9: 0.6, 100: 0.03}[gamma])
    assert gamma < 100 or error.max() < 8 * np.abs(found - truth).max()


@pytest.mark.parametrize("seed", range(6))
def test_error_covers_the_exact_law_of_random_models(seed):
    rng = np.random.default_rng(seed)
    capitals = rng.uniform(0.3, 1, 2) * (seed % 2)
    model = fb.Model(*(random_process(rng, capital, zero_rates=seed > 3) for capital in capitals))
    law, exact = scheme(model, 30), fb.ruin_times(model, fb.Exact(tol=1e-5))
    x, y = np.sort(rng.uniform(0, 2, (2, 8)), axis=0)
    for first in (None, 0, 1):
        found, truth = (each.cdf(x, y, first=first) for each in (law, exact))
        assert_within_error(found, truth, law.error(x, y, first=first), at_most=0.35, slack=1e-5)
    found, truth = (each.by_process.cdf(y, x) for each in (law, exact))
    assert_within_error(found, truth, law.by_process.error(y, x), at_most=0.25, slack=1e-5)


@pytest.mark.parametrize("order", [1, 2, 3, 7])
def test_a_switch_that_changes_nothing_with_capital(order):
    """If the switch is an ordinary step of the chain, the table repeats the law without it."""
    step = np.eye(3) + HOME.after.generator / 5
    steady = fb.Process(HOME.after, switch=step, initial=[0.2, 0.3, 0.5], capital=1.5)
    times = np.arange(40) / 5
    paired = scheme(fb.Model(MOTOR, steady), 5, erlang_order=order).marginal(process=1)
    alone = scheme(fb.Model(steady), 5, erlang_order=order)
    assert_allclose(paired.cdf(times), alone.cdf(times), rtol=0, atol=1e-12)


def test_ruin_at_time_zero_and_by_the_switch():
    doomed = fb.Process(MOTOR.before, MOTOR.after, MOTOR.switch, initial=1)
    law = scheme(fb.Model(doomed, HOME), 4)
    assert law.cdf(0, 0) == pytest.approx(0.5)
    assert law.cdf(0, np.inf, first=0) == pytest.approx(0.5)


def test_the_law_survives_pickling_and_ignores_units():
    def rescaled(p):
        before, after = (fb.Regime(r.generator * 1e6, r.rates * 1e15) for r in (p.before, p.after))
        return fb.Process(before, after, p.switch, p.initial, p.capital * 1e9)

    model = fb.examples.reference_pair((1, 0))
    law = pickle.loads(pickle.dumps(scheme(fb.Model(*map(rescaled, model.processes)), 2e7)))
    assert law.cdf(1e-6, 3e-6) == pytest.approx(scheme(model, 20).cdf(1, 3), abs=1e-11)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fb.Bridges(0), "gamma: got 0"),
        (lambda: fb.Bridges(np.inf), "gamma: got inf"),
        (lambda: fb.Bridges(4, erlang_order=0), "erlang_order"),
        (lambda: scheme(PAIR, 1.5), "at least gamma0 = 2"),
        (lambda: fb.bridge_matrices(HOME, 1.5, 5), "at least gamma0 = 2"),
        (lambda: fb.bridge_matrices(HOME, 4, 2.5), "steps: expected a whole number"),
        (lambda: fb.bridge_matrices(HOME, 4, 5).psi(1, 6), "n: got 6"),
        (lambda: fb.bridge_matrices(HOME, 4, 20_000), "limit is 2 GB"),
        (lambda: scheme(PAIR, 1e4).cdf(3, 3), "limit is 2 GB.*use Exact"),
        (lambda: scheme(PAIR, 1e300).cdf(1, 1e300), "limit is 50,000.*use Exact"),
        (lambda: scheme(PAIR, 4).pmf(1.5, 3), "ell: expected whole numbers"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    "model",
    [
        fb.Model(MOTOR, HOME, HOME),
        fb.Model(MOTOR, HOME, trigger=fb.Scheduled(1)),
        fb.Model(MOTOR, fb.Process(MOTOR.before, initial=0, grace=fb.PhaseType(0, [[-1]]))),
        fb.Model(MOTOR, fb.Process(fb.cramer_lundberg(2, 1, fb.PhaseType(0, [[-1]])))),
        PAIR,
    ],
)
def test_what_it_cannot_do_names_a_method_that_can(model):
    with pytest.raises(fb.UnsupportedError, match="Exact"):
        scheme(model, 4).cdf(*[np.inf] * len(model.processes))


@pytest.mark.parametrize("capital", [0, 0.5])
def test_a_first_ruin_with_no_deadline(capital):
    rising = fb.Regime([[-1, 1], [2, -2]], rates=[2, -1])
    model = fb.Model(
        fb.Process(rising, MOTOR.after, MOTOR.switch, initial=0, capital=capital),
        fb.Process(MOTOR.after, rising, initial=[0.9, 0.1]),
    )
    law, exact, inf = scheme(model, 6), fb.ruin_times(model, fb.Exact(1e-5)), np.inf
    for view, times, late, options in [
        (lambda law: law, (inf, inf), (200, inf), {}),
        (lambda law: law, (inf, inf), (200, inf), {"first": 1}),
        (lambda law: law.by_process, (inf, inf), (200, inf), {}),
        (lambda law: law.marginal(process=1), (inf,), (200,), {}),
        (lambda law: law.marginal(order=0), (inf,), (200,), {}),
        (lambda law: law.marginal(order=1), (inf,), (200,), {}),
    ]:
        value = view(law).cdf(*times, **options)
        assert value == pytest.approx(view(law).cdf(*late, **options), abs=1e-9)
        truth, error = view(exact).cdf(*times, **options), view(law).error(*times, **options)
        assert_within_error(value, truth, error, at_most=0.03)
    waits = [0, 1, inf]
    assert_allclose(law.gap.cdf(waits), law.second_given_first(waits, 200), rtol=0, atol=1e-9)
    assert_within_error(law.gap.cdf(waits), exact.gap.cdf(waits), law.gap.error(waits), at_most=0.3)


def test_the_first_ruin_alone_needs_no_sum():
    assert scheme(PAIR, 4).marginal(order=0).cdf(np.inf) == pytest.approx(1, abs=1e-12)
    ever = fb.ruin_time(HOME).probability
    assert_allclose(scheme(fb.Model(HOME), 4).cdf([np.inf, 0]), [ever, 0], rtol=1e-12)


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("capital", [0, 1])
def test_the_count_of_ruins_is_within_its_error(count, capital):
    model = fb.Model(*fb.examples.reference_pair((capital, capital)).processes[:count])
    law, times = fb.ruin_times(model, fb.Bridges(40)), [0, 1, 3]
    chances, errors = law.count_pmf(times), law.count_error(times)
    assert_allclose(chances.sum(axis=1), 1, rtol=1e-14)
    assert (abs(chances - fb.ruin_times(model).count_pmf(times)) <= errors).all()
    assert errors[1:].max() < 0.1
