"""Ceilings and interest, against closed forms and simulation."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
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
