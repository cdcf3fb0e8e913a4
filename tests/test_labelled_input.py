"""Input means what the user meant: labels are aligned, masks respected, text read by one rule."""

import datetime
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.stats
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import fluidbridges as fb

STATES = ["boom", "bust"]
PLAIN = np.array([[-1.0, 1], [2, -2]])
GENERATOR = pd.DataFrame(PLAIN, STATES, STATES)
SMALL, LARGE = fb.PhaseType.exponential(2), fb.PhaseType.exponential(0.5)


def data_array(values, *labels):
    return xr.DataArray(values, coords=list(zip(("state", "next"), labels, strict=False)))


def bust_first(boom, bust):
    return pd.Series({"bust": bust, "boom": boom})


@pytest.mark.parametrize(
    "generator",
    [
        GENERATOR,
        GENERATOR[STATES[::-1]],
        data_array(PLAIN[:, ::-1], STATES, STATES[::-1]),
        pl.DataFrame(PLAIN, STATES),
        pa.table(list(PLAIN.T), STATES),
    ],
)
@pytest.mark.parametrize(
    "rates",
    [
        bust_first(1, -1),
        bust_first(1, -1).to_frame(),
        bust_first(1, -1).to_frame().T,
        {"bust": -1, "boom": 1},
        data_array([-1, 1], STATES[::-1]),
        pl.DataFrame({"bust": [-1], "boom": [1]}),
        pa.table({"bust": [-1], "boom": [1]}),
        pl.DataFrame(np.array([[1, -1]])),
        pl.Series([1, -1]),
        pa.array([1, -1]),
        pd.Series([1, -1]),
        [1, -1],
    ],
)
def test_rates_follow_the_rows_of_the_generator(generator, rates):
    regime = fb.Regime(generator, rates, initial="boom")
    assert_allclose(fb.ruin_probability(regime, 1), np.exp(-1) / 2, rtol=1e-12)


def test_every_term_of_an_insurer_is_aligned():
    regime = fb.markov_modulated(
        GENERATOR,
        premium=bust_first(5, 4),
        intensity={"bust": 3, "boom": 1},
        claims=bust_first(SMALL, LARGE),
        initial=bust_first(0.9, 0.1),
        volatility=bust_first(0, 0.5),
    )
    held = regime.rates, regime.arrivals.diagonal(), regime.initial, regime.volatility
    assert_array_equal(held, [[5, 4], [1, 3], [0.9, 0.1], [0, 0.5]])
    assert regime.claims == (SMALL, LARGE)
    for claims in (np.array([SMALL, LARGE]), {"bust": LARGE, "boom": SMALL}):
        assert fb.markov_modulated(GENERATOR, 1, 1, claims).claims == (SMALL, LARGE)


def test_a_process_reads_its_switch_start_and_rewards_by_label():
    before = fb.Regime(GENERATOR, [1, -1])
    after = fb.Regime(GENERATOR.iloc[::-1], bust_first(1, -2))
    assert_array_equal(after.generator, [[-2, 2], [1, -1]])
    switch = pd.DataFrame([[0.1, 0.9], [0.7, 0.3]], STATES[::-1], STATES)
    process = fb.Process(before, after, switch, initial=bust_first(1, 0), capital=1)
    assert_array_equal(process.switch, [[0.3, 0.7], [0.9, 0.1]])
    assert_array_equal(process.initial, [1, 0])
    assert_array_equal(fb.Process(before, after, initial=0).switch, [[0, 1], [1, 0]])

    def earned(rates):
        return fb.simulate(fb.Model(process, process), 20, 2, rng=0, rewards={0: rates}).rewards[0]

    assert_array_equal(earned((bust_first(3, 1), None)), earned(([3, 1], [1, 3])))


def test_labels_outlive_a_pickle_and_a_replace():
    regime = pickle.loads(pickle.dumps(fb.Regime(GENERATOR, [1, -1])))
    assert_array_equal(replace(regime, rates=bust_first(2, -3)).rates, [2, -3])


def test_the_first_names_give_the_order_if_the_generator_has_none():
    regime = fb.Regime(PLAIN, pd.Series([1, -1], STATES), initial=bust_first(0.8, 0.2))
    assert_array_equal(regime.initial, [0.8, 0.2])
    seen = pd.Series([1, 1, 1, 0]).value_counts(normalize=True)
    assert_array_equal(fb.Regime(PLAIN, {1: -1, 0: 1}, initial=seen).initial, [0.25, 0.75])
    switch = pd.DataFrame([[0.1, 0.9], [0.7, 0.3]], STATES, STATES[::-1])
    process = fb.Process(fb.Regime(PLAIN, [1, -1]), switch=switch, initial=bust_first(1, 0))
    assert_array_equal(process.switch, [[0.9, 0.1], [0.3, 0.7]])
    assert_array_equal(process.initial, [1, 0])


def test_the_parts_of_a_law_are_paired_by_label():
    weights, laws = bust_first(0.8, 0.2), pd.Series([SMALL, LARGE], STATES)
    phases = pd.DataFrame([[0, -2], [-0.5, 0]], STATES, STATES[::-1])
    built = [
        fb.PhaseType.mixture(weights, laws),
        fb.PhaseType.erlang_mixture(weights, [1, 1], pd.Series([2, 0.5], STATES)),
        fb.PhaseType(weights, phases),
        fb.Empirical(pd.Series([0.5, 2], STATES), weights),
    ]
    assert_allclose([law.mean() for law in built], 0.8, rtol=1e-14)


def test_a_barrier_takes_levels_by_process():
    pair = fb.examples.reference_pair((4, 4)).processes
    for kind in (dict, pd.Series):
        assert fb.Barrier(kind({1: 3.0, 0: 5.0})).levels == (5, 3)
    assert fb.Model(*pair, trigger=fb.Barrier({0: 5})).trigger.levels == (5, None)
    with pytest.raises(ValueError, match="3 levels for 2 processes"):
        fb.Model(*pair, trigger=fb.Barrier({2: 5}))


MASKED = np.ma.masked_array([1.0, -999, 3], [False, True, False])


def test_masked_sizes_are_left_out():
    assert fb.Empirical(MASKED).mean() == fb.cramer_lundberg(3, 1, MASKED).claims[0].mean() == 2
    assert_allclose(fb.fit_phase_type(MASKED).mean(), 2, rtol=1e-12)


INSURER = fb.cramer_lundberg(2, 1, SMALL)
QUESTIONS = {
    "PhaseType.pdf": SMALL.pdf,
    "Empirical.cdf": fb.Empirical([1, 2]).cdf,
    "retained.icdf": lambda x: fb.retained(scipy.stats.lomax(2), 9).icdf(x / 4),
    "ruin_time.cdf": lambda x: fb.ruin_time(fb.Process(INSURER)).cdf(x),
    "ruin_times.cdf": lambda x: fb.ruin_times(fb.examples.reference_pair()).cdf(x, 4),
    "stationary_level.ccdf": lambda x: fb.stationary_level(fb.Regime(PLAIN, [1, -3])).ccdf(x),
}


@pytest.mark.parametrize("ask", QUESTIONS.values(), ids=QUESTIONS)
def test_a_masked_question_gets_a_masked_answer(ask):
    answers = ask(MASKED)
    assert_array_equal(answers.mask, MASKED.mask)
    assert_allclose(answers.compressed(), ask(MASKED.compressed()), rtol=1e-12)


@pytest.mark.parametrize("kind", [list, np.array, pd.Series])
def test_text_is_read_by_one_rule(kind):
    assert fb.Empirical(kind(["1.5", " 2.5e0"])).mean() == 2
    assert_array_equal(fb.Regime(PLAIN, kind(["1", "-2"])).rates, [1, -2])
    for wrong in ("1,68", "1 200", "€5", "", "1_000", "nan"):
        with pytest.raises(ValueError, match=f"the first is '{wrong}', at position 1"):
            fb.Empirical(kind(["3", wrong, "x"]))
        with pytest.raises(ValueError, match=f"rates: expected real numbers, got '{wrong}'"):
            fb.Regime(PLAIN, kind(["3", wrong]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fb.Regime(GENERATOR, pd.Series({"boom": 1, "slump": -1})), "rates: its labels"),
        (lambda: fb.Regime(GENERATOR, pd.Series([1, -1], ["boom"] * 2)), "rates: its labels"),
        (lambda: fb.Regime(pd.DataFrame(PLAIN, STATES, ["a", "b"]), [1, 2]), "generator: its lab"),
        (lambda: fb.Regime(PLAIN, {"boom": 1, "bust": -1}), "rates: its labels"),
        (lambda: fb.markov_modulated(GENERATOR, {"boom": 1}, 1, SMALL), "premium: its labels"),
        (lambda: fb.Regime(GENERATOR, [1, -1], initial="slump"), "initial: .*'slump'"),
        (lambda: fb.Regime(PLAIN, {1, -1}), "rates: got a set"),
        (lambda: fb.Regime(GENERATOR.to_dict(), [1, -1]), "generator: got a dict"),
        (lambda: fb.Barrier({5.0, 3.0}), "levels: got a set"),
        (lambda: fb.Barrier({0.5: 5.0}), "levels: process"),
        (lambda: fb.Empirical({1.0: 3, 2.0: 5}), "sizes: got a dict"),
        (lambda: fb.CommonShocks(1, {SMALL, LARGE}), "losses: got a set"),
        (lambda: fb.PhaseType.mixture([0.5, 0.5], {SMALL, LARGE}), "laws: got a set"),
        (lambda: SMALL.cdf({1, 2}), "x: got a set"),
        (lambda: fb.Regime(PLAIN, MASKED[:2]), "rates: it has masked"),
        (lambda: fb.Regime([MASKED[:2], MASKED[1:]], [1, 2]), "generator: it has masked"),
        (lambda: fb.Barrier(MASKED), "levels: it has masked"),
        (lambda: fb.Process(INSURER, capital=MASKED[1]), "capital: it has masked"),
        (lambda: fb.Empirical(pd.Series([1, None], dtype="Float64")), "1 of 2 is missing"),
    ],
)
def test_what_could_be_misread_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


COLUMNS = {
    "pandas": lambda values: pd.Series(values).convert_dtypes(),
    "polars": pl.Series,
    "pyarrow": pa.array,
    "pyarrow dictionary": lambda values: pa.chunked_array([pa.array(values).dictionary_encode()]),
    "xarray": xr.DataArray,
}
TABLES = {"pandas": pd.DataFrame, "polars": pl.DataFrame, "pyarrow": pa.table}
NO_SIZES = [
    ([True, False], "True and False"),
    ([datetime.date(2020, 1, 1)] * 2, "dates or durations|not a plain number"),
    ([datetime.timedelta(3)] * 2, "dates or durations|not a plain number"),
    ([1.5, None], "1 of 2 is missing"),
]


@pytest.mark.parametrize("column", COLUMNS.values(), ids=COLUMNS)
def test_columns_of_every_library_are_read_alike(column):
    assert fb.cramer_lundberg(3, 1, column([1, 2])).claims[0].mean() == 1.5
    assert fb.Empirical([1, 2], weights=column([True, False])).mean() == 1
    assert fb.Barrier(column([1.0, 2.0])).levels == (1, 2)
    assert fb.Model(*[fb.Process(INSURER)] * 2, switch_after=column([1, 2])).switch_after == (1, 2)
    for values, message in NO_SIZES:
        for read in (fb.Empirical, fb.retained, fb.fit_phase_type):
            with pytest.raises(ValueError, match=message):
                read(column(values))
    with pytest.raises(ValueError, match="rates"):
        fb.Regime(PLAIN, column([1.5, None]))
    with pytest.raises(ValueError, match="a list of columns"):
        fb.CommonShocks(1, [column([1, 2]), column([3, 4])])


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_tables_of_every_library_are_read_by_column(table):
    losses = fb.CommonShocks(1, table({"a": [1, 2], "b": [3.5, 4]})).losses
    assert_array_equal(losses, [[1, 3.5], [2, 4]])
    assert fb.retained(table({"a": [1, 2]})).mean() == 1.5
    for values, message in NO_SIZES:
        with pytest.raises(ValueError, match=rf"losses\['b'\]: .*({message})"):
            fb.CommonShocks(1, table({"a": [1.0, 2], "b": values}))
    with pytest.raises(ValueError, match="rates"):
        fb.Regime(PLAIN, table({"boom": [1.0], "bust": [datetime.date(2020, 1, 1)]}))
    with pytest.raises(ValueError, match="rates: its labels"):
        fb.Regime(GENERATOR, table({"boom": [1], "slump": [-1]}))


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_a_labelled_parameter_keeps_its_labels_in_sensitivities(table):
    def drift(rates):
        return fb.drift(fb.Regime(GENERATOR, rates))

    found = fb.sensitivities(drift, {"rates": table({"bust": [-1.0], "boom": [1.0]})})
    assert_allclose(found.value, 1 / 3, rtol=1e-12)


def test_laws_by_state_may_come_in_a_data_array():
    claims = data_array(np.array([LARGE, SMALL]), STATES[::-1])
    assert fb.markov_modulated(GENERATOR, 1, 1, claims).claims == (SMALL, LARGE)


@pytest.mark.parametrize(
    "ask",
    [
        lambda x, y: fb.ruin_probability(INSURER, x, y),
        fb.ruin_times(fb.examples.reference_pair()).cdf,
    ],
    ids=["ruin_probability", "cdf"],
)
def test_data_arrays_are_broadcast_by_name(ask):
    x, y = np.array([0.5, 1]), np.array([2.0, 3])
    expected = ask(x[:, None], y)
    rows, columns = xr.DataArray(x, [("x", ["a", "b"])]), xr.DataArray(y, [("y", y)])
    assert_allclose(ask(rows, columns), expected, rtol=1e-12, strict=True)
    grid = (0 * rows + columns).T[:, ::-1]  # the other way round, and in another order
    assert_allclose(ask(rows, grid), expected, rtol=1e-12, strict=True)
    along = xr.DataArray(y[::-1], [("x", ["b", "a"])])
    assert_allclose(ask(rows, along), expected.diagonal(), atol=1e-8, strict=True)


def test_tables_of_points_are_paired_by_label():
    capital, horizon = (pd.DataFrame(x, STATES, ["a", "b"]) for x in (abs(PLAIN), [[1, 2], [3, 4]]))
    found = fb.ruin_probability(INSURER, capital, horizon.iloc[::-1, ::-1])
    assert_array_equal(found, fb.ruin_probability(INSURER, capital.values, horizon.values))


def test_fitted_parameters_are_not_taken_for_sizes_in_silence():
    parameters = scipy.stats.lognorm.fit([1.0, 2, 5], floc=0)
    with pytest.warns(UserWarning, match=r"frozen law.*Empirical\(sizes\)") as caught:
        fb.cramer_lundberg(5, 1, parameters)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: fb.cramer_lundberg(1, 1, [2, -1]), "A gain is no negative claim"),
        (lambda: fb.cramer_lundberg(1, 1, [-2, -1]), "minus sign.*A gain"),
        (lambda: fb.cramer_lundberg(1, 1, scipy.stats.norm(-3)), "A gain"),
        (lambda: fb.Regime([[0.9, 0.1], [0.3, 0.7]], [1, -1]), r"transition.*\(P - I\) / dt"),
        (lambda: fb.Regime([[0.9, 0.3], [0.1, 0.7]], [1, -1]), r"\(P.T - I\) / dt"),
        (lambda: fb.PhaseType(0, [[0.5, 0.2], [0, 0.5]]), r"\(P - I\) / dt"),
        (lambda: fb.Process(fb.Regime(PLAIN, [1, -1]), switch=PLAIN), "looks like a generator"),
        (lambda: fb.Process(INSURER, grace=0.5), r"nearly fixed 0.5.*erlang\(50, rate=50 / 0.5\)"),
        (lambda: fb.Scheduled(scipy.stats.expon()), r"time: .*PhaseType.exponential"),
        (lambda: fb.stationary_level(fb.Regime(PLAIN, [3, -1])), r"regime.mirrored\(\)"),
        (lambda: fb.stationary_level(INSURER), r"workload .*ruin_probability\(regime, x\)"),
    ],
)
def test_a_refusal_names_the_likely_intent(call, advice):
    with pytest.raises((ValueError, TypeError), match=advice):
        call()
