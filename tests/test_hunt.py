"""A quick slice of the hunt for wrong digits, and proof that the hunt can find one."""

import warnings

import numpy as np
import pytest
from hard_models import FAMILIES, hard_case
from hunt import disagreement, hunt

import fluidbridges as fb

# Seed 0 of each family is run, unless it is slow or warns and another is named here.
QUICK_SEEDS = {
    "stiff": 1,
    "split claim": 1,
    "shared storms": 8,
    "near zero drift": 2,
    "reducible": 3,
    "rare": 4,
    "busy": 5,
    "modulated": 6,
    "grace": 7,
    "heavy-tailed": 8,
    "observed": 9,
    "gamma claims": 10,
    "by state": 29,
    "odd units": 13,
    "pair": 14,
    "trigger": 1,
    "cascade": 16,
    "rounded": 7,
    "rounded with a date": 13,
    "rounded with a barrier": 11,
}


@pytest.mark.parametrize("family", FAMILIES)
def test_error_covers_the_gap(family):
    record = hunt(family, QUICK_SEEDS.get(family, 0))
    assert record["outcome"] == "agreed" and record["checks"], record["note"]


@pytest.mark.parametrize(
    ("family", "source"),
    [("rare", "closed form"), ("limited", "capital 0"), ("no premium", "Poisson sum")],
)
def test_a_wrong_digit_is_found(monkeypatch, family, source):
    honest = fb.RuinTime.cdf
    monkeypatch.setattr(fb.RuinTime, "cdf", lambda law, t: honest(law, t) * 1.001)
    record = hunt(family, 4)
    assert record["outcome"] == "failed" and source in record["note"]


def test_a_large_error_fails_unless_the_value_warns(monkeypatch):
    monkeypatch.setattr(fb.RuinTime, "error", lambda law, t: np.ones_like(t))
    record = hunt("limited", 4)
    assert record["outcome"] == "failed" and "SilentMiss" in record["note"]

    def vague(law, t):
        warnings.warn("missed", fb.AccuracyWarning, stacklevel=1)
        return np.full_like(t, 0.5)

    monkeypatch.setattr(fb.RuinTime, "cdf", vague)
    assert hunt("limited", 4)["outcome"] == "warned"


def test_an_infinite_mean_agrees_only_with_itself():
    infinite, finite = np.array([[np.inf], [np.inf]]), np.array([[5.0], [1e-3]])
    assert disagreement(infinite, finite) and not disagreement(infinite, infinite)


def test_a_seed_gives_the_same_model_in_any_units():
    plain, rescaled = hard_case("fluid", 0), hard_case("fluid", 0, money=3, time=2)
    assert np.allclose(rescaled.times, 2 * plain.times)
    rates = [case.model.processes[0].before.rates for case in (plain, rescaled)]
    assert np.allclose(rates[1], 1.5 * rates[0])
