"""Building a model: what is accepted, what is refused, and what cannot change afterwards."""

import copy
import dataclasses
import inspect
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import sympy
from numpy.testing import assert_allclose, assert_array_equal

import fluidbridges as fb

GENERATOR, RATES = [[-1, 1], [2, -2]], [1, -2]
CALM = fb.Regime(GENERATOR, RATES)
THREE = fb.Regime([[-2, 1, 1], [0, 0, 0], [0, 0, 0]], [1, 1, -1])
MOTOR = fb.Process(CALM, initial=0)
LAW = fb.PhaseType([1, 0], [[-2, 2], [0, -2]])

KINDS = {
    "list": list,
    "tuple": tuple,
    "integers": np.array,
    "float32": np.float32,
    "fortran": np.asfortranarray,
    "matrix": lambda x: np.atleast_2d(x).view(np.matrix),
    "pandas": lambda x: pd.DataFrame(x) if np.ndim(x) == 2 else pd.Series(x),
    "sympy": sympy.Matrix,
    "fractions": lambda x: np.vectorize(Fraction, otypes=[object])(x).tolist(),
    "sparse array": lambda x: scipy.sparse.csr_array(np.atleast_2d(x)),
    "sparse matrix": scipy.sparse.coo_matrix,
}


def arrays_in(value):
    """Every array that a model object holds, at any depth."""
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, tuple):
        for item in value:
            yield from arrays_in(item)
    elif dataclasses.is_dataclass(value):
        for field in dataclasses.fields(value):
            yield from arrays_in(getattr(value, field.name))


def full_model():
    insured = fb.Regime(GENERATOR, [1, 2], arrivals=[[0.5, 0.25], [0, 1]], claims=LAW)
    switch = [[1 / 3] * 3, [0.1, 0.2, 0.7]]
    first = fb.Process(insured, THREE, switch, [0.3, 0.7], capital=2, grace=LAW)
    return fb.Model(first, MOTOR, trigger=fb.Scheduled(LAW))


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_any_kind_of_array_gives_the_same_process(kind):
    switch, initial = [[0.75, 0.25], [0, 1]], [0.5, 0.5]
    regime = fb.Regime(kind(GENERATOR), kind(RATES))
    process = fb.Process(regime, regime, kind(switch), kind(initial))
    found = regime.generator, regime.rates, process.switch, process.initial
    for array, expected in zip(found, (GENERATOR, RATES, switch, initial), strict=True):
        assert type(array) is np.ndarray
        assert_array_equal(array, np.array(expected, dtype=np.float64), strict=True)


@pytest.mark.parametrize("kind", [int, float, np.int8, np.float32, Fraction, sympy.Integer])
def test_any_kind_of_number_is_a_capital_or_a_state(kind):
    process = fb.Process(CALM, initial=kind(1), capital=kind(3))
    assert type(process.capital) is float and process.capital == 3
    assert_array_equal(process.initial, [0, 1])


def test_single_precision_rows_are_repaired():
    generator = np.float32([[-0.3, 0.1, 0.2], [1, -1, 0], [1, 0, -1]])
    regime = fb.Regime(generator, [1, -1, 2])
    assert_allclose(regime.generator, generator, rtol=2e-7)
    assert_allclose(regime.generator.sum(axis=1), 0, atol=1e-16)


def test_nine_ninths_are_a_distribution():
    ninths = np.full((9, 9), 1 / 9)
    process = fb.Process(fb.Regime(ninths - np.eye(9), range(-4, 5)), None, ninths, ninths[0])
    assert_allclose(process.initial, 1 / 9, rtol=1e-15)
    assert_allclose(process.switch.sum(axis=1), 1, rtol=1e-15)


def test_a_large_normalised_matrix_is_accepted_and_shown_abridged():
    weights = np.random.default_rng(0).random((2000, 2000))
    weights /= weights.sum(axis=1, keepdims=True)
    regime = fb.Regime(weights - np.eye(2000), np.linspace(-1, 1, 2000))
    process = fb.Process(regime, switch=weights, initial=weights[0])
    assert np.abs(regime.generator.sum(axis=1)).max() < 1e-14
    assert np.abs(process.switch - weights).max() < 1e-17
    assert len(fb.Model(*[process] * 100)._repr_markdown_()) < 12_000


@pytest.mark.parametrize(
    ("generator", "rates"),
    [
        ([[-2, 1, 1], [0, 0, 0], [0, 0, 0]], [1, 1, -1]),
        (GENERATOR, [1, 2]),
        (GENERATOR, [-1, -2]),
        (GENERATOR, [0, 0]),
        ([[0]], [1]),
        ([[-1e8, 0, 1e8], [0, -1e-8, 1e-8], [0.25e-8, 0.25e-8, -0.5e-8]], [1, 1, -1]),
        ([[-1, 1], [1 + 1e-12, -1 - 1e-12]], [1, 1 + 1e-12]),
        ([[-1e6, 1e6], [2e6, -2e6]], [1e15, -2e15]),
        ([[-1e-9, 1e-9], [2e-9, -2e-9]], [1e-9, -2e-9]),
    ],
)
def test_unusual_regimes_are_kept_as_given(generator, rates):
    regime = fb.Regime(generator, rates)
    assert_array_equal(regime.generator, generator)
    assert_array_equal(regime.rates, rates)


def test_states_keep_the_order_given():
    regime = fb.Regime(np.zeros((5, 5)), [-1, 2, 0, -3, 1])
    assert (regime.up.tolist(), regime.down.tolist()) == ([1, 4], [0, 3])


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize(
    ("generator", "message"),
    [
        ([[-1, 1.0001], [1, -1]], "row 0 sums to"),
        ([[-1, -1], [2, -2]], r"entry \[0, 1\].*must not be negative"),
        ([[-1, 2], [1, -2]], "row 0 .*pass the transpose"),
        ([[0.5, 0.5], [0.2, 0.8]], "row 0 sums to"),
        ([[-1, 1], [np.nan, -1]], r"entry \[1, 0\] is nan"),
        ([[-np.inf, np.inf], [1, -1]], ".*finite"),
        ([[-1, 1, 0], [1, -1, 0]], ".*square"),
        ([-1, 1], ".*matrix"),
        ([[]], ".*non-empty"),
    ],
)
def test_a_wrong_generator_is_refused_in_any_units(generator, message, scale):
    with pytest.raises(ValueError, match=f"^generator: {message}"):
        fb.Regime(scale * np.array(generator), RATES)


@pytest.mark.parametrize(
    "generator",
    [[[-1, 1], [2]], "calm", None, [[-1j, 1j], [1, -1]], sympy.Matrix(2, 2, sympy.symbols("a:d"))],
)
def test_a_generator_must_be_numbers(generator):
    with pytest.raises(ValueError, match="^generator: expected real numbers"):
        fb.Regime(generator, RATES)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rates": [1, -2, 3]}, "rates: got 3 rates for a generator of 2"),
        ({"rates": [1, np.nan]}, "rates: .*nan"),
        ({"rates": np.diag([1, -2])}, "rates: .*vector"),
        ({"claims": LAW}, "arrivals: missing"),
        ({"arrivals": [[1]], "claims": LAW}, "arrivals: .*shape"),
        ({"arrivals": [[0, 3], [0, 0]], "claims": LAW}, "arrivals: .*above the generator"),
        ({"arrivals": np.eye(2), "claims": [LAW]}, "claims: got 1 laws for 2"),
    ],
)
def test_a_wrong_regime_is_refused(arguments, message):
    with pytest.raises(ValueError, match=f"^{message}"):
        fb.Regime(**{"generator": GENERATOR, "rates": RATES, **arguments})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"initial": [0.5, 0.6]}, "initial: the weights sum to 1.1"),
        ({"initial": [1.5, -0.5]}, "initial: .*negative"),
        ({"initial": [1, 0, 0]}, "initial: .*shape"),
        ({"initial": 2}, "initial: .*at most 1"),
        ({"initial": -1}, "initial: .*at least 0"),
        ({"initial": 0.5}, "initial: .*whole number"),
        ({"initial": None}, "initial: missing"),
        ({"capital": -1}, "capital: .*negative"),
        ({"capital": np.nan}, "capital: .*finite"),
        ({"capital": np.inf}, "capital: .*finite"),
        ({"capital": [1, 2]}, "capital: .*one number"),
        ({"switch": [[0.7, 0.2], [0.3, 0.8]]}, "switch: .*transpose"),
        ({"switch": [[0.5, 0.6], [0, 1]]}, "switch: row 0 sums to 1.1"),
        ({"after": THREE}, r"switch: missing.*\(2, 3\)"),
        ({"after": THREE, "switch": np.eye(2)}, r"switch: .*\(2, 3\)"),
    ],
)
def test_a_wrong_process_is_refused(arguments, message):
    with pytest.raises(ValueError, match=f"^{message}"):
        fb.Process(**{"before": CALM, "initial": 0, **arguments})


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: fb.Process(GENERATOR), TypeError, "before: expected a Regime"),
        (lambda: fb.Process(CALM, GENERATOR), TypeError, "after: expected a Regime"),
        (lambda: fb.Process(CALM, initial=0, grace=1), TypeError, "grace: expected a PhaseType"),
        (lambda: fb.Regime([[0]], [1], arrivals=[[1]]), TypeError, "claims: expected a PhaseType"),
        (lambda: fb.Model(), ValueError, "processes: .*at least one"),
        (lambda: fb.Model(MOTOR, CALM), TypeError, "process 1: expected a Process"),
        (lambda: fb.Model([MOTOR, MOTOR]), TypeError, r"process 0: .*Model\(\*processes\)"),
        (lambda: fb.cramer_lundberg(1, 1, 0.5), TypeError, "claims: .*PhaseType.exponential"),
        (lambda: fb.Model(MOTOR, trigger=0.5), TypeError, "trigger: expected a Barrier"),
        (lambda: fb.Model(MOTOR, trigger=fb.Barrier([1, 2])), ValueError, "trigger: .*2 levels"),
    ],
)
def test_wrong_parts_are_refused(build, error, message):
    with pytest.raises(error, match=f"^{message}"):
        build()


def test_one_of_a_kind_is_singular():
    process = fb.Process(fb.Regime([[0]], [1]))
    assert (repr(process.before), repr(fb.Model(process))) == (
        "Regime(1 state)",
        "Model(1 process)",
    )


def test_defaults():
    single = fb.Regime([[0]], [1])
    assert MOTOR.after is CALM and MOTOR.capital == 0
    assert_array_equal(MOTOR.switch, np.eye(2))
    assert_array_equal(fb.Process(single).initial, [1])
    assert_array_equal(fb.Process(CALM, single, initial=0).switch, [[1], [1]])
    assert_array_equal(fb.Process(fb.Regime(GENERATOR, RATES, initial=1)).initial, [0, 1])


def test_a_model_does_not_share_the_arrays_it_was_given():
    generator, rates, switch = np.array(GENERATOR, float), np.array(RATES, float), np.eye(2)
    process = fb.Process(fb.Regime(generator, rates), switch=switch, initial=0)
    generator[:], rates[:], switch[:] = 7, 7, 7
    for found, expected in zip(arrays_in(process), arrays_in(MOTOR), strict=True):
        assert_array_equal(found, expected)


@pytest.mark.parametrize(
    "clone", [lambda x: x, copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_a_model_and_its_copies_are_equal_and_read_only(clone):
    model = clone(full_model())
    pairs = list(zip(arrays_in(model), arrays_in(full_model()), strict=True))
    assert len(pairs) > 20 and repr(model) == repr(full_model())
    for found, expected in pairs:
        assert_array_equal(found, expected, strict=True)
        with pytest.raises(ValueError, match="read-only"):
            found[0] = 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.processes[0].capital = 1


def test_replace_checks_again():
    assert dataclasses.replace(MOTOR, capital=2).capital == 2
    with pytest.raises(ValueError, match="^capital"):
        dataclasses.replace(MOTOR, capital=-2)


def test_without_switch_keeps_the_start_and_drops_the_link():
    model = full_model().without_switch()
    first = model.processes[0]
    assert model.trigger is None and first.after is first.before
    assert (first.capital, first.grace, first.initial.tolist()) == (2, LAW, [0.3, 0.7])


def test_a_model_shows_all_its_parts():
    shown = full_model()._repr_markdown_()
    for part in ("Process 1", "claim arrivals", "grace", "Trigger", r"0.1 & 0.2 & 0.7"):
        assert part in shown
    assert shown.count("$") % 2 == 0


def test_the_signature_of_a_model_shows_only_what_is_taken():
    names = ["processes", "trigger", "shocks", "switch_after"]
    assert list(inspect.signature(fb.Model).parameters) == names
    firms = fb.examples.reference_pair().processes
    assert fb.Model(processes=firms).processes == firms
    with pytest.raises(TypeError, match="unexpected keyword argument 'alder'"):
        fb.Model(alder=firms[0])


def test_the_printed_default_of_switch_after_leaves_the_model_alone():
    model = fb.Model(*fb.examples.reference_pair().processes, switch_after=2)
    default = inspect.signature(fb.simulate).parameters["switch_after"].default

    def times(model, **options):
        return fb.simulate(model, 50, 5, rng=0, **options).times

    assert default is None
    assert_array_equal(times(model, switch_after=default), times(model))
    assert_array_equal(times(model, switch_after=1), times(fb.Model(*model.processes)))
    assert (times(model, switch_after=1) != times(model)).any()


@dataclasses.dataclass(frozen=True, eq=False, repr=False, init=False)
class Taxed(fb.Regime):
    """A regime with a field that the package has never heard of."""

    tax: float = 0.0

    def __init__(self, *args, tax=0.0, **options):
        super().__init__(*args, **options)
        self._store(tax=tax)


def test_a_new_field_reaches_every_key_and_copy():
    low, same, high = (fb.Process(Taxed([[0]], [1], tax=tax)) for tax in (0.1, 0.1, 0.2))
    assert len({low._key, same._key}) == 1 and low._key != high._key
    (alone,) = fb.Model(high).without_switch().processes
    copies = high.before.mirrored(), copy.deepcopy(high).before, alone.after
    assert [regime.tax for regime in copies] == [0.2] * 3


def test_a_period_of_checks_is_positive_and_excludes_grace():
    insurer = fb.cramer_lundberg(2, 1, [1])
    for period, rule in (0, "must be positive"), (-1, "must be positive"), (np.inf, "finite"):
        with pytest.raises(ValueError, match=f"checked_every: .*{rule}"):
            fb.Process(insurer, checked_every=period)
    with pytest.raises(ValueError, match="checked_every: got 1 beside `grace`"):
        fb.Process(insurer, grace=fb.PhaseType.exponential(1), checked_every=1)
    assert pickle.loads(pickle.dumps(fb.Process(insurer, checked_every=0.25))).checked_every == 0.25
