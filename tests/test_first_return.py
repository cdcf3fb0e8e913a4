"""First-return matrices: published values, awkward inputs, and seeded properties."""

import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.linalg
from cases import CASES, build_regime, named, random_regime
from numpy.testing import assert_allclose, assert_array_equal

import fluidbridges as fb
from fluidbridges._models.embedding import Fluid, embed
from fluidbridges._returns import first_return as _first_return
from fluidbridges._returns.doubling import solve_by_doubling
from fluidbridges._returns.matrices import _reduce, returns
from fluidbridges._returns.scalar_riccati import solve_one_against_chain

POINTS = np.array([0.01, 1, 100, 0.3 - 1j, 0.1j, 0.01 + 10j, 1 + 1000j])
# One copy has a closed form, three run in lanes, and twenty go through BLAS.
COPIES = pytest.mark.parametrize("copies", [1, 3, 20])


def regime_of(moves, rates):
    moves = np.array(moves, dtype=float)
    np.fill_diagonal(moves, 0)
    return fb.Regime(moves - np.diag(moves.sum(axis=1)), rates)


def lumped_psi(regime, copies, s=0):
    """Psi by way of a larger regime, in which each state is split into equal copies."""
    spread = np.full((copies, copies), 1 / copies)
    moves = np.kron(regime.generator * (1 - np.eye(regime.size)), spread)
    psi = fb.first_return_matrix(regime_of(moves, np.repeat(regime.rates, copies)), s)
    return psi[..., ::copies, :] @ np.kron(np.eye(len(regime.down)), np.ones((copies, 1)))


def by_schur(fluid, s):
    """psi, K, U, reach and density from the stable invariant subspace."""
    r, Q = fluid.rates, fluid.generator - np.diag(fluid.killing + s * fluid.timed)
    up, down, still = (np.flatnonzero(mask) for mask in (r > 0, r < 0, r == 0))
    moving, p = np.r_[up, down], len(up)
    times = np.linalg.inv(-Q[np.ix_(still, still)])
    exits = times @ Q[np.ix_(still, moving)]
    T = (Q[np.ix_(moving, moving)] + Q[np.ix_(moving, still)] @ exits) / abs(r[moving, None])
    basis = scipy.linalg.schur(-np.sign(r[moving, None]) * T + 0j, sort="lhp")[1][:, : len(down)]
    basis = basis @ np.linalg.inv(basis[p:])
    psi = basis[:p]
    reach, density = np.zeros((len(r), len(down)), complex), np.zeros((p, len(r)), complex)
    reach[moving], reach[still] = basis, exits @ basis
    density[:, moving] = np.c_[np.eye(p), psi] / abs(r[moving])
    density[:, still] = density[:, moving] @ Q[np.ix_(moving, still)] @ times
    return psi, T[:p, :p] + psi @ T[p:, :p], T[p:, p:] + T[p:, :p] @ psi, reach, density


def by_high_precision(regime, s):
    """Psi from eigenvectors with 80 digits, for a regime whose up states come first."""
    n, p = regime.size, len(regime.up)
    with mpmath.workdps(80):
        matrix = mpmath.matrix(regime.generator * (1 - np.eye(n)))
        for i in range(n):
            matrix[i, i] = -mpmath.fsum(matrix[i, :]) - mpmath.mpmathify(s)
            matrix[i, :] /= -regime.rates[i]
        values, vectors = mpmath.eig(matrix)
        stable = sorted(range(n), key=lambda k: mpmath.re(values[k]))[: n - p]
        basis = mpmath.matrix([[vectors[i, k] for k in stable] for i in range(n)])
        return np.array((basis[:p, :] * basis[p:, :] ** -1).tolist(), dtype=complex)


@pytest.mark.parametrize("name", named("butools-doc-psi"))
def test_published_matrices(name):
    case = CASES[name]
    psi = fb.first_return_matrix(build_regime(case["processes"][0]["before"]))
    assert_allclose(psi, case["values"], rtol=0, atol=case["tolerance"])


@COPIES
@pytest.mark.parametrize("k", [1, 1e2, 1e4, 1e6, 1e8])
def test_stiff(k, copies):
    stiff = regime_of([[0, 0, k], [0, 0, 1 / k], [0.25 / k, 0.25 / k, 0]], [1, 1, -1])
    assert_allclose(lumped_psi(stiff, copies), np.ones((2, 1)), rtol=1e-13)


@COPIES
@pytest.mark.parametrize("e", [1e-2, 1e-5, 1e-8, 1e-11, 1e-14, 0, -1e-14, -1e-8])
def test_near_zero_drift(e, copies):
    psi = lumped_psi(regime_of([[0, 1], [1 + e, 0]], [1, -1]), copies)
    assert_allclose(psi, [[min(1, 1 / (1 + e))]], rtol=1e-14)


@COPIES
def test_zero_drift_with_tiny_and_huge_s(copies):
    s = np.array([0, 1e-300, 1e-30j, 1e-20 + 1e-17j, 1e-12j, 1e-6 + 1e-3j, 1e6 + 1e9j, 1e200])
    psi = lumped_psi(regime_of([[0, 1], [1, 0]], [1, -1]), copies, s)
    assert_allclose(psi[:, 0, 0], 1 / (1 + s + np.sqrt(s) * np.sqrt(s + 2)), rtol=1e-14)


@COPIES
@pytest.mark.parametrize("a, b", [(1, 3), (3, 1)])
def test_a_complex_step_gives_the_mean(a, b, copies):
    psi = lumped_psi(regime_of([[0, a], [b, 0]], [1, -1]), copies, 1e-40j).item()
    assert_allclose(-psi.imag / psi.real / 1e-40, 2 / abs(a - b), rtol=1e-13)


@pytest.mark.parametrize("seed", range(8))
def test_each_entry_of_a_stiff_model_keeps_its_digits(seed):
    rng = np.random.default_rng(seed)
    rates = np.array([1, 1, (-1) ** seed, -1, -1]) * 10 ** rng.uniform(-2, 2, 5)
    regime = regime_of(10 ** rng.uniform(-8, 8, (5, 5)), rates)
    for s in (0, 1e-9, 1.0):
        exact = by_high_precision(regime, s).real
        for copies in (1, 7):
            assert_allclose(lumped_psi(regime, copies, s), exact, rtol=1e-12)


@COPIES
def test_reducible(copies):
    forked = regime_of([[0, 1, 1], [0, 0, 0], [0, 0, 0]], [1, 1, -1])
    psi = lumped_psi(forked, copies, [0, 1, 2j])[:, :, 0]
    assert_allclose(psi, [[1 / 2, 0], [1 / 4, 0], [1 / (2 + 4j), 0]], rtol=1e-14)


@COPIES
def test_classes_that_rise_fall_and_do_neither(copies):
    classes = scipy.linalg.block_diag([[0, 1], [2, 0]], [[0, 2], [1, 0]], [[0, 1], [1, 0]])
    psi = lumped_psi(regime_of(classes, [1, -1] * 3), copies)
    assert_allclose(psi, np.diag([0.5, 1, 1]), rtol=1e-14)


@COPIES
def test_a_slow_route_is_not_hidden_by_a_fast_one(copies):
    moves = [[0, 1, 1, 0], [0, 0, 1e-25, 0], [0, 0, 0, 0], [0, 0, 0, 0]]
    psi = lumped_psi(regime_of(moves, [1, 1, -1, 1]), copies)
    assert_allclose(psi[:, 0], [1, 1, 0], rtol=1e-13)


def test_a_closed_class_of_still_states():
    moves = [[0, 1, 1, 0, 0], [0] * 5, [0, 0, 0, 2, 0], [0, 0, 0, 0, 1], [0, 0, 0, 1, 0]]
    found = returns(embed(regime_of(moves, [1, -1, 0, 0, 0])), np.array([0.0, 1.0]))
    assert_allclose(found.psi.ravel(), [1 / 2, 1 / 4], rtol=1e-15)
    assert_array_equal(found.reach[:, 2:], 0)
    assert_allclose(found.density[0, 0], [1, 0.5, 0.5, 0, 0], rtol=1e-15)
    assert_allclose(found.density[1, 0, 2:], [1 / 3, 4 / 9, 2 / 9], rtol=1e-15)


@pytest.mark.parametrize("rates", [(1, 2), (-1, -2), (1, 0), (0, -1), (0, 0)])
def test_no_up_or_no_down_state(rates):
    regime = regime_of([[0, 1], [2, 0]], rates)
    found, p, q = fb.first_return(regime, [0, 1j]), len(regime.up), len(regime.down)
    assert (found.psi.shape, found.K.shape, found.U.shape) == ((2, p, q), (2, p, p), (2, q, q))
    if 0 not in rates:
        T = (regime.generator - 1j * np.eye(2)) / np.abs(regime.rates)[:, None]
        assert_allclose((found.K if p else found.U)[1], T, rtol=1e-15)


@pytest.mark.parametrize("order", [1, 2, 10, 50])
def test_erlang_claims(order):
    insurer = fb.cramer_lundberg(1.25, 1, fb.PhaseType.erlang(order, rate=order))
    assert_allclose(fb.first_return_matrix(insurer), np.full((1, order), 0.8 / order), rtol=1e-13)
    s = np.linspace(0.1, 5, 30) + 3j
    x = -fb.first_return(insurer, s).K[:, 0, 0]
    assert (x.real > 0).all()
    assert_allclose(1.25 * x - 1 + (1 + x / order) ** -order, s, rtol=1e-13)  # Lundberg's equation


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("premium", [0.5, 1, 1 + 1e-7, 3])
def test_the_shortcut_for_one_state_agrees_with_doubling(premium, mirrored):
    fluid = embed(fb.cramer_lundberg(premium, 1, fb.PhaseType.erlang(20, rate=20)))
    s = np.r_[POINTS, 0, 1e-30j, 1e-14j, 1e-10 + 1e-7j, 1e-3 + 1j * np.linspace(0, 1, 20), 1e8]
    reduced = _reduce(fluid.mirrored() if mirrored else fluid, s)
    problem = reduced.moves, reduced.leak, reduced.ups
    for short, long in zip(
        solve_one_against_chain(*problem), solve_by_doubling(*problem), strict=True
    ):
        assert_allclose(short, long, rtol=0, atol=2e-14)


@pytest.mark.parametrize("size", [2, 3, 5, 9, 20, 45])
@pytest.mark.parametrize("zero_rates", [False, True])
def test_all_matrices_agree_with_the_schur_method(size, zero_rates):
    rng = np.random.default_rng(size)
    regime = random_regime(rng, size, zero_rates)
    timed = np.r_[True, rng.random(size - 1) < 0.7]
    fluid = Fluid(regime.generator, regime.rates, timed, 0.1 * rng.random(size))
    found = returns(fluid, POINTS)
    assert_allclose(found.defect, 1 - found.psi.sum(axis=2), rtol=0, atol=1e-14)
    for i, s in enumerate(POINTS):
        ours = found.psi, found.K, found.U, found.reach, found.density
        for matrix, expected in zip(ours, by_schur(fluid, s), strict=True):
            assert_allclose(matrix[i], expected, rtol=0, atol=1e-12 * max(1, abs(s)))


@pytest.mark.parametrize("seed", range(10))
def test_properties_of_random_regimes(seed):
    rng = np.random.default_rng(seed)
    regime, s = random_regime(rng, rng.integers(2, 25), zero_rates=True), np.linspace(0, 3, 40)
    psi = fb.first_return_matrix(regime, s)
    assert (psi > 0).all() and (np.diff(psi, axis=0) < 0).all()
    assert psi.sum(axis=2).max() < 1 + 1e-14

    drift = scipy.linalg.null_space(regime.generator.T)[:, 0]
    falling = regime if drift @ regime.rates / drift.sum() < 0 else regime.mirrored()
    assert_allclose(fb.first_return_matrix(falling).sum(axis=1), 1, rtol=1e-14)
    assert (fb.first_return_matrix(falling.mirrored()).sum(axis=1) < 1).all()

    order = rng.permutation(regime.size)
    shuffled = fb.Regime(regime.generator[np.ix_(order, order)], regime.rates[order])
    rows, columns = np.argsort(order[shuffled.up]), np.argsort(order[shuffled.down])
    assert_allclose(fb.first_return_matrix(shuffled, s)[:, rows][:, :, columns], psi, rtol=1e-13)

    for time, level in [(1e6, 1e9), (1e-6, 1e9), (1e100, 1e-100)]:
        scaled = fb.Regime(regime.generator * time, regime.rates * time * level)
        assert_allclose(fb.first_return_matrix(scaled, s * time), psi, rtol=1e-13)


@pytest.mark.parametrize("bias", [-0.3, -1e-6, 1e-6, 0.3])
def test_a_large_real_model_keeps_the_digits_of_the_complex_route(bias):
    """Only real models end as a walk between strips, and have their own loop for the inverse."""
    rng = np.random.default_rng(0)
    moves = rng.random((60, 60)) * 10.0 ** rng.uniform(-12, 0, 60)
    moves *= 1 - np.eye(60)
    generator, rates = moves - np.diag(moves.sum(axis=1)), rng.uniform(-2, 2, 60)
    rates += bias - fb.drift(fb.Regime(generator, rates))
    for s in (0, 1e-12, 0.1):
        real, twin = (fb.first_return_matrix(fb.Regime(generator, rates), x) for x in (s, s + 0j))
        assert_allclose(real, twin.real, rtol=1e-13)


def test_shapes_and_types():
    regime = random_regime(np.random.default_rng(0), 5)
    shape, half = (len(regime.up), len(regime.down)), fb.first_return_matrix(regime, 0.5)
    assert half.shape == shape and half.dtype == np.float64
    assert fb.first_return_matrix(regime, []).shape == (0, *shape)
    assert fb.first_return_matrix(regime, 1 + 0j).dtype == np.complex128
    for s in (Fraction(1, 2), np.float32(0.5), np.full((2, 3), 0.5)):
        psi = fb.first_return_matrix(regime, s)
        assert psi.dtype == np.float64
        assert_allclose(psi, np.broadcast_to(half, np.shape(s) + shape), rtol=1e-14)


def test_batches_change_nothing(monkeypatch):
    regime = random_regime(np.random.default_rng(1), 6, zero_rates=True)
    whole = fb.first_return(regime, POINTS)
    monkeypatch.setattr(_first_return, "_BATCH_ENTRIES", 3 * 36)
    pieces = pickle.loads(pickle.dumps(fb.first_return(regime, POINTS)))
    assert not pieces.psi.flags.writeable
    for name in ("psi", "K", "U"):
        assert_allclose(getattr(pieces, name), getattr(whole, name), rtol=1e-13)


@pytest.mark.parametrize("s", [-1, -1e-9 + 1j, np.nan, np.inf, [1, None], "1", [[1], [1, 2]]])
def test_bad_s_is_named(s):
    with pytest.raises(ValueError, match="^s: "):
        fb.first_return_matrix(regime_of([[0, 1], [1, 0]], [1, -1]), s)


def test_other_refusals():
    regime = random_regime(np.random.default_rng(0), 200)
    with pytest.raises(TypeError, match="regime: expected a Regime"):
        fb.first_return(regime.generator)
    with pytest.raises(ValueError, match="the limit is"):
        fb.first_return_matrix(regime, np.zeros(10**6))
