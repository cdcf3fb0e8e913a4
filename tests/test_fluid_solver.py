"""The fluid solver on its own: many rates, wide scales, and the limit on time."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fluidbridges as fb
from fluidbridges._numerics.inversion import Band
from fluidbridges._numerics.time_axis import Axis
from fluidbridges._solvers.fluid.cone_kernel import ConeKernel
from fluidbridges._solvers.fluid.cones import cone_error
from fluidbridges._solvers.fluid.embedded_process import EmbeddedProcess
from fluidbridges._solvers.fluid.inverted_kernel import InvertedKernel
from fluidbridges._solvers.fluid.solver import FluidSolver
from fluidbridges._solvers.interface import Problem


def dense_regime(rng, states):
    moves = rng.random((states, states)) * 3 / states
    rates = np.resize([1, -1], states) * rng.uniform(0.5, 2, states)
    return fb.Regime(moves - np.diag(moves.sum(axis=1)), rng.permutation(rates))


def dense_process(rng, states):
    regimes = dense_regime(rng, states), dense_regime(rng, states)
    return fb.Process(*regimes, initial=rng.dirichlet(np.ones(states)), capital=0.6)


@pytest.mark.parametrize("states", [4, 10, 16])
def test_wedges_that_span_many_rays_state_their_error(states):
    rng = np.random.default_rng(states)
    process = EmbeddedProcess.of(dense_process(rng, states))
    t, u = rng.uniform(0, 1.5, (2, 300))
    rough, fine = (ConeKernel(process, 3.0, tol) for tol in (1e-5, 1e-9))
    assert rough.table_error < 1e-5
    assert_allclose(rough(t, u), fine(t, u), rtol=0, atol=rough.table_error + cone_error(1e-5))


def test_cones_with_many_rates_agree_with_inversion():
    rng = np.random.default_rng(0)
    process = EmbeddedProcess.of(dense_process(rng, 10))
    t, u = rng.uniform(0.3, 2, (2, 200))
    axis = Axis(tuple(Band(octave, 1) for octave in range(-2, 2)))
    inverted = InvertedKernel(process, axis, axis, tol=1e-4, budget=1e9)(t, u)
    gap = np.abs(inverted[:, 0] - ConeKernel(process, 4.0, 1e-7)(t, u))
    assert np.median(gap) < 3e-6 and gap.max() < 7 * np.ptp(inverted, axis=1).max() < 0.01


def test_claims_over_eight_decades_keep_their_digits():
    rates = np.geomspace(1e-6, 1e2, 9)
    weights = rates**1.1 / (rates**1.1).sum()
    claims = fb.PhaseType(weights, -np.diag(rates))
    insurer = fb.Process(fb.cramer_lundberg(1.1 * claims.mean(), 1, claims), capital=1e6)
    solver = FluidSolver(Problem(insurer), 1e-9)
    assert abs(solver.total[0] - 0.1404910523293) < solver.hidden_error < 1e-10


def test_a_question_of_many_minutes_is_refused_before_any_table_is_built():
    process = dense_process(np.random.default_rng(0), 200)
    solver = FluidSolver(Problem(process, 3.0), 1e-7)
    with pytest.raises(fb.UnsupportedError, match="minutes.*Fewer states.*MonteCarlo"):
        solver.kernel(latest=100, wait=100, span=100)
