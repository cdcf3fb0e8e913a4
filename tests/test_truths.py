"""The outside truths, against recorded values and against one another."""

import numpy as np
import pytest
import scipy.stats
import truths
from numpy.testing import assert_allclose
from truths import Terms

UNIT = [0, 1]  # every claim has size 1
MIXED = [0.1, 0.5, 0, 0.3, 0.1]


def test_ruin_ever_from_zero():
    mean = scipy.stats.lomax(1.03).mean()
    assert truths.ever_from_zero(1.1 * mean, 1, mean) == pytest.approx(1 / 1.1, rel=1e-15)
    assert truths.ever_from_zero(0, 1, mean) == truths.ever_from_zero(1, 1, np.inf) == 1


@pytest.mark.parametrize(("capital", "recorded"), [(100, 0.4734378), (120, 0.022669329)])
def test_three_routes_to_a_poisson_tail(capital, recorded):
    tail = truths.poisson_tail(100, capital, 1)
    assert_allclose(tail, recorded, rtol=1e-7)
    assert_allclose(truths.whole_claims([Terms(0, 100, UNIT)], capital, 1), tail, rtol=1e-12)
    assert_allclose(truths.chain_ruin(truths.claims_chain(100, UNIT, capital), 1), tail, rtol=1e-12)


def test_the_recursion_keeps_the_digits_of_a_small_chance():
    found = truths.whole_claims([Terms(0, 1, UNIT)], 19.5, 1)
    assert_allclose(found, truths.poisson_tail(1, 19.5, 1), rtol=1e-12)


def test_exponential_claims_without_premium():
    # The capital pays for a Poisson number of claims, so ruin is a race of two Poisson counts.
    race = scipy.stats.skellam(3 * 2, 4).sf(0)
    assert_allclose(truths.gamma_claims_without_premium(3, 1, 4, 2), race, rtol=1e-12)


@pytest.mark.parametrize(
    ("schedule", "capital", "t", "recorded", "decimals"),
    [
        ([Terms(50, 100, UNIT)], 70, 1, 0.029153976, 9),
        ([Terms(80, 100, UNIT)], 42, 1, 0.021533626, 9),
        ([Terms(110, 100, UNIT)], 15, 1, 0.026351601, 9),
        ([Terms(150, 100, UNIT), Terms(60, 100, UNIT, start=1)], 50, 3.5, 0.5172430, 7),
        ([Terms(4, 1, np.bincount([2, 5, 10], [0.7, 0.25, 0.05]))], 1.8, 12, 0.609743178, 9),
    ],
)
def test_whole_claims(schedule, capital, t, recorded, decimals):
    assert round(truths.whole_claims(schedule, capital, t), decimals) == recorded


def test_the_density_of_whole_claims():
    assert round(truths.whole_claims_density([Terms(1000, 1000, UNIT)], 40, 0.5009), 6) == 0.510862


def test_ruin_ever_with_whole_claims():
    terms = Terms(4.3, 1, MIXED)
    assert_allclose(truths.whole_claims([terms], 0, np.inf), 1.8 / 4.3, rtol=1e-13)
    schedule = [Terms(0.4, 2, UNIT), terms._replace(start=1.7)]
    ever, late = (truths.whole_claims(schedule, 6.4, t) for t in (np.inf, 80))
    assert_allclose(ever, late, rtol=1e-11)


def test_rounded_masses():
    assert_allclose(truths.rounded_masses(scipy.stats.uniform(0, 4), 2), [1 / 8, 1 / 4, 5 / 8])


def test_a_chain_with_a_lower_barrier():
    # From capital 4, the intensity goes from 1 to 3 once the level is 2 or less.
    chain = truths.claims_chain([1, 1, 3, 3, 3], UNIT, 4)
    assert round(truths.chain_ruin(chain, 2), 7) == 0.2821766


def test_a_chain_whose_rates_differ_only_by_rounding():
    chain = truths.claims_chain([0.3, 0.1 + 0.2, 0.3], UNIT, 2)
    for t in (10, 30, 50):
        assert_allclose(truths.chain_ruin(chain, t), truths.poisson_tail(0.3, 2, t), rtol=1e-13)


def test_a_stiff_cascade():
    firm = [truths.claims_chain(intensity, UNIT, 2.5) for intensity in (1, 5000, 1)]
    assert round(truths.cascade_counts([firm] * 3, [1, 2], 2)[1], 10) == 7.38196e-5


def test_a_cascade_that_changes_nothing_is_binomial():
    firm = [truths.claims_chain(1.5, MIXED, 3)] * 2
    alone = truths.whole_claims([Terms(0, 1.5, MIXED)], 3, 1)
    counts = truths.cascade_counts([firm] * 3, [2], 1)
    assert_allclose(counts, scipy.stats.binom(3, alone).pmf(range(4)), rtol=1e-12)


def test_a_shared_chain_where_any_loss_ruins():
    found = truths.shared_chain_counts([[1, 4], [2, 4]], [(1, 2)], [3], [0, 0.5], t=0.2)
    some = 1 - np.exp(-1.2)
    assert_allclose(found, [some, some - 3 * (np.exp(-1.2) - np.exp(-1.4))], rtol=1e-12)


def test_the_truths_for_ceilings_and_interest_against_recorded_values():
    assert_allclose(truths.segerdahl(1.1, 0.05, 5), 0.177611102, atol=1e-9)
    assert_allclose(truths.dividends(1.3, 0, 0.03, 8, 3), 5.8050752998, atol=1e-10)
    assert_allclose(truths.dividends(1, 0.25, 0.2, 0.3141, 0.2), 4.8805941, atol=1e-7)
    chain = np.array([[-1, 1], [2, -2]]) / 10
    assert_allclose(
        truths.capped_fluid(chain, [1, -1], [1, 0], 30, 13, 100), 0.131295739, atol=1e-8
    )


def test_one_date_is_a_poisson_sum_of_gamma_laws():
    counts = np.arange(1, 80)
    truth = scipy.stats.poisson.pmf(counts, 3) @ scipy.stats.gamma.sf(2 + 4, counts)
    assert truths.ruin_at_dates(2, [(4, 3)])[0] == pytest.approx(truth, rel=1e-12)


def test_a_pair_with_no_change_at_the_switch_is_independent():
    periods = [(1.5, 1), (2, 2.2)]
    a, b = (truths.ruin_at_dates(1, [each] * 4).sum() for each in periods)
    found = truths.pair_at_dates([1, 1], periods, periods, 4)
    assert found == pytest.approx((a + b - a * b, a * b), rel=1e-12)


def test_two_whole_sizes_from_zero_agree_with_the_recursion():
    terms = truths.Terms(7, 4, np.array([0, 0.75, 0, 0.25]), 0.0)
    found = truths.two_sizes_from_zero(7, [3, 1], [1, 3], 2)
    assert found == pytest.approx(truths.whole_claims([terms], 0, 2), rel=1e-11)
