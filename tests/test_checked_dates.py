"""Ruin that counts only at dates, under `Exact`: known values, a second route, and refusals."""

import numpy as np
import pytest
import scipy.stats as st
import truths
from bounds import assert_within_error, assert_within_noise
from numpy.testing import assert_allclose

import fluidbridges as fb

CL = fb.cramer_lundberg
FIRES = fb.examples.danish_fires()
DANISH = CL(734, 197, FIRES["total"])
THREE_SIZES = fb.Empirical([1e5, 2.5e5, 5e5], [0.7, 0.25, 0.05])
EXPONENTIAL = fb.PhaseType.exponential(1)


def checked(regime, capital, period=1, after=None):
    return fb.Process(regime, after, capital=capital, checked_every=period)


@pytest.mark.parametrize(
    "regime, capital, period, times, truth",
    [
        (DANISH, 450, 1, [1, 5], [0.00269959, 0.01959394]),
        (CL(18, 10, st.lognorm(1)), 12, 0.25, [0.25, 1, 3], [0.01891439, 0.09205478, 0.22680898]),
        (CL(2e5, 1, THREE_SIZES), 9e4, 1, [1, 12], [0.192504627, 0.507295251]),
    ],
)
def test_known_chances(regime, capital, period, times, truth):
    law = fb.ruin_time(checked(regime, capital, period))
    assert_within_error(law.cdf(times), truth, law.error(times), at_most=law.tol, slack=1e-8)
    table = fb.ruin_probability(regime, capital, times, checked_every=period)
    assert_allclose(table, truth, rtol=0, atol=2e-8)


def test_var_and_tvar():
    capital = fb.required_capital(checked(DANISH, 0), 0.005, 1)
    mean = fb.deficit(checked(DANISH, capital), 1).mean()
    assert_allclose([capital, mean], [397.04, 83.66], rtol=0, atol=0.005)


def test_the_danish_lines():
    lines = [
        checked(CL(premium, 197, FIRES[name]), 150, after=CL(0.9 * premium, 197, FIRES[name]))
        for name, premium in [("building", 395), ("contents", 286)]
    ]
    value, error = fb.ruin_times(fb.Model(*lines)).cdf(5, 5, return_error=True)
    assert_within_error(value, 0.0133876, error, at_most=1e-7, slack=5e-8)


@pytest.mark.parametrize("premium, capital", [(1.2, 3), (1.2, 0), (0, 4), (0.5, 1)])
def test_exponential_claims(premium, capital):
    law = fb.ruin_time(checked(CL(premium, 1, EXPONENTIAL), capital, 0.1))
    dates = 0.1 * np.arange(1, 8)
    truth = truths.ruin_at_dates(capital, [(0.1 * premium, 0.1)] * 7).cumsum()
    assert_within_error(law.cdf(dates), truth, law.error(dates), at_most=1e-9, slack=1e-14)
    assert law.cdf(0.3) == law.cdf(0.39) == law.cdf(0.1 + 0.2) and law.cdf(0.099) == law.pdf(1) == 0


def test_the_whole_law_with_no_horizon():
    chances, dates = truths.ruin_at_dates(1, [(2.5, 1)] * 100), np.arange(1, 101)
    law = fb.ruin_time(checked(CL(2.5, 1, EXPONENTIAL), 1))
    assert law.probability == pytest.approx(chances.sum(), abs=1e-9) and law.mean() == np.inf
    assert law.given_ruin().mean() == pytest.approx(dates @ chances / chances.sum(), rel=1e-6)
    assert law.icdf([chances[0] / 2, chances[0] + chances[1] / 2, 0.9]).tolist() == [1, 2, np.inf]
    assert_allclose(law.atoms[1][:5], chances[:5], rtol=0, atol=1e-8)


def test_a_limit_that_meets_the_top_of_a_layer():
    """Claims are min(Y, 2), and so is the limit: one claim never ruins, and a capped one ties."""
    counts = np.arange(2, 40)
    truth = st.poisson.pmf(counts, 1) @ st.gamma.sf(2, counts)
    capped = CL(1.2, 1, fb.retained(st.expon(), retention=2))
    value, error = fb.ruin_probability(capped, 0.8, 1, checked_every=1, return_error=True)
    assert_within_error(value, truth, error, at_most=1e-7)


def test_an_atom_off_the_lattice_at_the_limit_is_owned_up_to():
    sizes = np.sqrt([2, 3, 5])
    with pytest.warns(fb.AccuracyWarning):
        law = fb.ruin_time(checked(CL(0, 0.01, sizes), sizes[1]))
        value, error = law.cdf(1, return_error=True)
    truth = 1 - np.exp(-0.01) * (1 + 0.01 * 2 / 3)
    assert_within_error(value, truth, error, at_most=0.03)


def test_a_brownian_term_and_a_falling_rate():
    law = fb.deficit(checked(fb.Regime([[0]], [0], volatility=2), 0), 1)
    assert_allclose([law.probability, law.ccdf(2)], [0.5, 2 * st.norm.sf(1)], rtol=0, atol=1e-6)
    assert law.mean() == pytest.approx(2 * np.sqrt(2 / np.pi), rel=1e-6)
    falling = fb.ruin_time(checked(fb.Regime([[0]], [-1]), 2))  # it is at 0 on the second date
    assert_allclose(falling.cdf([2, 3]), [0, 1], rtol=0, atol=1e-13)


FIRM = checked(CL(1.5, 1, EXPONENTIAL), 2, after=CL(0.8, 1, EXPONENTIAL))
WHOLE = checked(CL(3.5, 2, [1, 1.5]), 2, 0.4, after=CL(2, 2, [1, 2], volatility=0.5))
WATCHED = fb.Process(CL(2.5, 2, EXPONENTIAL), CL(2, 2, EXPONENTIAL), capital=2)


@pytest.mark.parametrize(
    "model",
    [
        fb.Model(FIRM, WHOLE),
        fb.Model(FIRM, WATCHED),
        fb.Model(FIRM, FIRM, trigger=fb.Scheduled(1.5)),
        fb.Model(FIRM, FIRM, WHOLE, switch_after=2),
    ],
    ids=["two periods", "one is watched", "a switch between dates", "a later ruin"],
)
def test_joint_laws_agree_with_simulation(model):
    laws = fb.ruin_times(model), fb.ruin_times(model, fb.MonteCarlo(50_000, horizon=4, rng=0))
    times = [2, 3, 4][: len(model.processes)]
    for ask in [lambda law: law.cdf(*times, first=0, return_error=True),
                lambda law: law.count_pmf(3, return_error=True)]:  # fmt: skip
        (exact, error), (share, noise) = map(ask, laws)
        assert np.max(error) <= 1e-7
        assert_within_noise(share, exact, noise, paths=50_000)


def test_ties_and_the_deficit_in_a_model():
    law, chances = fb.ruin_times(fb.Model(FIRM, FIRM)), truths.ruin_at_dates(2, [(1.5, 1)] * 3)
    tie = law.cdf(3, 3) - 2 * law.cdf(3, 3, first=0)
    assert tie == pytest.approx(chances @ chances, abs=1e-8)
    paths = fb.simulate(law.model, 50_000, 3, rng=1)
    sampled = paths.deficits[paths.times[:, 0] <= 3, 0]
    assert abs(fb.deficit(law.model, 3, process=0).mean() - sampled.mean()) < 4 * st.sem(sampled)


SEASONS = fb.markov_modulated([[-1, 1], [1, -1]], 2, [1, 2], EXPONENTIAL)
STAGED = fb.Process(FIRM.before, [FIRM.after, FIRM.before], checked_every=1)
REFUSED = {
    "one state": lambda: fb.ruin_probability(SEASONS, 2, 3, initial=0, checked_every=1),
    "10,000 dates": lambda: fb.ruin_probability(FIRM.before, 2, 3, checked_every=1e-6),
    "finite horizon": lambda: fb.ruin_probability(CL(2, 1, st.lomax(3)), 2, checked_every=1),
    "square": lambda: fb.ruin_times(fb.Model(FIRM, FIRM)).cdf(5000, 5000),
    "barrier": lambda: fb.ruin_times(fb.Model(FIRM, trigger=fb.Barrier([1]))),
    "ceiling": lambda: fb.ruin_time(checked(CL(2, 1, [1], ceiling=5), 2)),
    "interest": lambda: fb.ruin_time(checked(CL(2, 1, [1], interest=0.1), 2)),
    "shocks": lambda: fb.ruin_times(fb.Model(FIRM, FIRM, shocks=fb.CommonShocks(1, [[1, 1]]))),
    "several switches": lambda: fb.ruin_times(
        fb.Model(*[STAGED] * 3, switch_after=[1, 2])
    ).count_pmf(2),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals_name_the_cause_and_a_method(cause):
    with pytest.raises(fb.UnsupportedError, match=f"{cause}.*MonteCarlo"):
        REFUSED[cause]()


@pytest.mark.parametrize(
    "options", [{"checked_every": 0}, {"checked_every": 1, "grace": EXPONENTIAL}]
)
def test_bad_input(options):
    with pytest.raises(ValueError, match="checked_every"):
        fb.ruin_probability(FIRM.before, 2, 3, **options)
