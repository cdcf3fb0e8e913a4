"""Large grids, which are solved panel by panel, against outside values and lumped models."""

import numpy as np
import pytest
import scipy.stats
from bounds import assert_within_error

import fluidbridges as fb

LOGNORMAL = scipy.stats.lognorm(0.8, scale=np.exp(-0.32))
EXPONENTIAL = scipy.stats.expon()  # as a SciPy law, it goes to the grid


def ring(states, premium, intensity, claims, **options):
    generator = states * (np.roll(np.eye(states), 1, axis=1) - np.eye(states))
    return fb.markov_modulated(generator, premium, intensity, claims, initial=0, **options)


def test_danish_fires_in_twelve_seasons():
    """The value is that of a solver written apart from the package, as in the next test."""
    fires = fb.examples.danish_fires()["total"]
    intensity = 197 * (1 + 0.4 * np.cos(2 * np.pi * (np.arange(12) + 0.5) / 12))
    regime = ring(12, 1.1 * 197 * fires.mean(), intensity, fires)
    value, error = fb.ruin_probability(regime, 450, 1, tol=1e-6, return_error=True)
    assert_within_error(value, 0.00663907, error, at_most=1e-6, slack=1e-8)


def test_waits_of_twenty_phases():
    regime = fb.sparre_andersen(6, fb.PhaseType.erlang(20, 100), LOGNORMAL)
    value, error = fb.ruin_probability(regime, 3, 1, tol=1e-6, return_error=True)
    assert_within_error(value, 0.0702658, error, at_most=1e-6, slack=5e-8)


def test_a_joint_law_against_the_fluid_solver():
    def law(claims):
        intensity = np.linspace(0.5, 1.5, 6)
        regimes = [ring(6, premium, intensity, claims) for premium in (1.3, 1.1)]
        switch = np.roll(np.eye(6), 2, axis=1)
        return fb.ruin_times(fb.Model(*[fb.Process(*regimes, switch, capital=2)] * 2))

    grid, fluid = law(EXPONENTIAL), law(fb.PhaseType.exponential(1))
    times = [0.01, 1, 4], [3, 4, 4]
    errors = grid.error(*times) + fluid.error(*times)
    assert_within_error(grid.cdf(*times), fluid.cdf(*times), errors, at_most=2e-7)


def test_rare_ruin_ever_keeps_its_digits():
    """States that are all alike change nothing, so the closed form of one state holds."""
    found = fb.ruin_probability(ring(6, 2, 1, EXPONENTIAL), 80, rtol=1e-4, return_error=True)
    assert_within_error(found[0], np.exp(-40) / 2, found[1], at_most=1e-4 * np.exp(-40) / 2)


@pytest.mark.parametrize("options", [{"ceiling": 6, "volatility": 0.5}, {"interest": 0.1}])
def test_states_that_are_all_alike_change_nothing(options):
    regimes = (
        ring(8, 1.3, 1, LOGNORMAL, **options),
        fb.cramer_lundberg(1.3, 1, LOGNORMAL, **options),
    )
    many, one = (fb.ruin_probability(each, 3, [0.1, 4], return_error=True) for each in regimes)
    assert_within_error(many[0], one[0], many[1] + one[1], at_most=1e-7)


def test_a_very_long_time_is_refused_for_many_states():
    with pytest.raises(fb.UnsupportedError, match="at most 4,000 unknowns"):
        fb.ruin_probability(ring(50, 1.3, 1, LOGNORMAL), 3, 1e12)
