"""A quick slice of the hunt for wrong digits, and proof that the hunt can find one."""

import numpy as np
import pytest
from hard_models import KINDS, hard_case
from hunt import JOINT_TOL, chances, disagreement, hunt

import fluidbridges as fb

QUICK = [*range(12), 29, *range(13, 17)]  # one of each kind; seed 12 takes many seconds


@pytest.mark.parametrize("seed", QUICK, ids=KINDS)
def test_error_covers_the_gap(seed, monkeypatch):
    def with_small_errors(case, model):
        _, errors = found = chances(case, model)
        assert errors.max() <= max(case.tol, JOINT_TOL)
        return found

    monkeypatch.setattr("hunt.chances", with_small_errors)
    record = hunt(seed)
    assert record["outcome"] == "agreed" and record["checks"], record["note"]


def test_a_wrong_digit_is_found(monkeypatch):
    honest = fb.RuinTime.cdf
    monkeypatch.setattr(fb.RuinTime, "cdf", lambda law, t: honest(law, t) * 1.001)
    record = hunt(KINDS.index("rare"))
    assert record["outcome"] == "failed" and "closed form" in record["note"]


def test_an_infinite_mean_agrees_only_with_itself():
    infinite, finite = np.array([[np.inf], [np.inf]]), np.array([[5.0], [1e-3]])
    assert disagreement(infinite, finite) and not disagreement(infinite, infinite)


def test_a_seed_gives_the_same_model_in_any_units():
    plain, rescaled = hard_case(0), hard_case(0, money=3, time=2)
    assert np.allclose(rescaled.times, 2 * plain.times)
    rates = [case.model.processes[0].before.rates for case in (plain, rescaled)]
    assert np.allclose(rates[1], 1.5 * rates[0])
