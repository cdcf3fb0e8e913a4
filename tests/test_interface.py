"""What a release promises: its names and signatures, and its pickles.

`python tests/test_interface.py` records additions to the interface, and the pickles of a new
version. nbs/contributing.ipynb gives the rules.
"""

import ast
import dataclasses
import dis
import inspect
import itertools
import json
import pickle
import re
import typing
from pathlib import Path

import cloudpickle
import execnet
import numpy as np
import pytest
import scipy.stats
from IPython.core import oinspect
from numpy.testing import assert_allclose, assert_array_equal

import fluidbridges as fb

DATA = Path(__file__).parent / "data"
INTERFACE, PICKLES = DATA / "interface.txt", DATA / "pickles"
HEADER = "# The public interface. To record additions: python tests/test_interface.py"
# Users receive these classes from functions, so their constructors are not promised.
RESULTS = {
    *(fb.RuinTimes, fb.BridgeRuinTimes, fb.DerivedLaw, fb.RuinTime, fb.FirstReturn, fb.Simulation),
    *(fb.SamplePath, fb.ProcessPath, fb.Observation, fb.BridgeMatrices, fb.Reward),
    *(fb.Sensitivities, fb.Deficit, fb.LargeMarket, fb.StationaryLevel, fb.ClaimLaw),
}


def call(function):
    """The parameters of `function` with their defaults, such as `(x, *, rng=None)`."""
    parameters = inspect.signature(function).parameters.values()
    public = (each for each in parameters if each.name != "self" and each.name[0] != "_")
    bare = [each.replace(annotation=each.empty) for each in public]
    return str(inspect.Signature(bare))


def members(cls):
    """Each public attribute and method of `cls`, with the call of a method."""
    names = (
        {field.name for field in dataclasses.fields(cls)}
        if dataclasses.is_dataclass(cls)
        else set()
    )
    for base in cls.__mro__:
        if base.__module__.startswith("fluidbridges"):
            names.update(vars(base))
            if inspect.isfunction(base.__init__):
                steps = dis.get_instructions(base.__init__)
                names.update(step.argval for step in steps if step.opname == "STORE_ATTR")
    for name in names:
        if not name.startswith("_"):
            member = getattr(cls, name, None)
            yield name, call(member) if callable(member) else ""


def interface():
    """The present interface: each dotted name, with its call if it has one."""
    public = {name: getattr(fb, name) for name in fb.__all__ if name != "examples"}
    for module in (fb.examples, fb.plots, fb.symbolic):
        prefix = module.__name__.removeprefix("fluidbridges.")
        public |= {f"{prefix}.{name}": getattr(module, name) for name in module.__all__}
    found = {}
    for name, thing in public.items():
        if not inspect.isclass(thing):
            found[name] = call(thing)
            continue
        made_by_users = thing not in RESULTS and inspect.isfunction(thing.__init__)
        found[name] = call(thing) if made_by_users else ""
        found |= {f"{name}.{key}": value for key, value in members(thing)}
        for base in thing.__mro__[1:-1]:
            if base.__module__ == "builtins" or base in public.values():
                found[f"{name} is a {base.__name__}"] = ""
    for function in (fb.deficit, fb.large_market, fb.stationary_level):  # released under these
        result = inspect.signature(function, eval_str=True).return_annotation
        found |= {f"result of {function.__name__}.{key}": value for key, value in members(result)}
    return found


def pinned():
    lines = INTERFACE.read_text().splitlines()[1:]
    return dict(re.fullmatch(r"([^(]+)(.*)", line).groups() for line in lines)


def parameters(text):
    """From the text of a call, each parameter's kind, place and default, by name."""
    given = ast.parse(f"def f{text}: ...").body[0].args
    placed = given.posonlyargs + given.args
    defaults = [None] * (len(placed) - len(given.defaults)) + given.defaults + given.kw_defaults
    found = {}
    for place, (each, default) in enumerate(zip(placed + given.kwonlyargs, defaults, strict=True)):
        kind = "keyword" if each in given.kwonlyargs else (place, each in given.posonlyargs)
        found[each.arg] = kind, default and ast.unparse(default)
    if given.vararg:
        found["*"] = len(placed), "()"
    if given.kwarg:
        found["**"] = "keyword", "{}"
    return found


def keeps(old, new):
    """Whether every use of `old` means the same under `new`."""
    if new is None or not (old and new):
        return old == new
    before, after = parameters(old), parameters(new)
    added = [default for name, (_, default) in after.items() if name not in before]
    stays = (  # a required parameter may gain a default
        name in after and after[name][0] == kind and default in (None, after[name][1])
        for name, (kind, default) in before.items()
    )
    return all(stays) and None not in added


def breaks():
    now = interface()
    return [
        f"{name}{old} is " + (f"now {name}{now[name]}" if name in now else "gone")
        for name, old in pinned().items()
        if not keeps(old, now.get(name))
    ]


def test_no_promise_is_broken():
    assert breaks() == []


def test_everything_public_is_recorded():
    additions = sorted(interface().items() - pinned().items())
    assert additions == [], "if these are meant to be public, run `python tests/test_interface.py`"


@pytest.mark.parametrize(
    ("new", "kept"),
    [
        ("(a, b=1, *, c=None)", True),
        ("(a, b=1, d=2, *, e=3, c=None)", True),
        ("(a=0, b=1, *, c=None)", True),
        ("(a, b, *, c=None)", False),
        ("(x, b=1, *, c=None)", False),
        ("(a, b=2, *, c=None)", False),
        ("(a, d=2, b=1, *, c=None)", False),
        ("(a, *, b=1, c=None)", False),
        ("(a, /, b=1, *, c=None)", False),
        ("(a, b=1, *, c=None, d)", False),
        ("(a, b=1)", False),
        ("", False),
        (None, False),
    ],
)
def test_additions_are_told_from_breaks(new, kept):
    assert keeps("(a, b=1, *, c=None)", new) == kept


def lasting():
    """One of each kind of object whose pickle must open in later releases."""
    pair, wait = fb.examples.reference_pair(), fb.PhaseType.erlang(2, rate=3)
    motor, home = pair.processes
    insurer = fb.Process(fb.sparre_andersen(1, wait, wait), capital=0.5, grace=wait)
    sampled = fb.ruin_times(pair, fb.MonteCarlo(200, horizon=4, rng=1))
    fires = fb.cramer_lundberg(9, 1, fb.retained([1.0, 2.0, 9.0], retention=5), volatility=0.5)
    firm = fb.Process(fires, [fires, fb.cramer_lundberg(8, 2, [1.0, 3.0])], capital=1)
    cascade = fb.Model(*[firm] * 3, shocks=fb.CommonShocks(1, [wait] * 3), switch_after=[1, 2])
    treaty = fb.mixture([0.5, 0.5], [wait, fb.ceded(wait, retention=0.5, limit=1)])
    payer = fb.Process(fb.cramer_lundberg(1, 1, treaty, ceiling=2, interest=0.1), name="payer")
    audited = fb.Process(fb.cramer_lundberg(1), capital=1, checked_every=0.5, name="audited")
    split = [fb.retained(wait, retention=0.5, limit=1), fb.ceded(wait, retention=0.5, limit=1)]
    perils = [
        fb.CommonShocks(1, {"audited": [1, 0], "payer": [0.5, 1]}, weights=[1, 3]),
        fb.CommonShocks(0.5, split, comonotone=True),
    ]
    return {
        "pair": pair,
        "barrier": fb.Model(motor, home, trigger=fb.Barrier([0.5, None])),
        "claims, grace and a schedule": fb.Model(insurer, home, trigger=fb.Scheduled(wait)),
        "simulation": fb.simulate(pair, 200, 4, rng=2, rewards={0: (1, 2)}),
        "Exact": fb.ruin_times(pair),
        "Bridges": fb.ruin_times(fb.examples.reference_pair((0.5, 0)), fb.Bridges(8, 32)),
        "MonteCarlo": sampled,
        "marginal by process": sampled.marginal(process=1),
        "marginal by order": sampled.marginal(order=1),
        "gap": fb.ruin_times(fb.Model(home, home), fb.Bridges(2)).gap,
        "table": sampled.summary([1, 2]),
        "RuinTime": fb.ruin_time(home).given_ruin(),
        "Reward": fb.reward(pair, 0, [1, 2], 3, discount=1),
        "observed sizes, shocks and stages": cascade,
        "a ceiling, interest, checks, layers and perils": fb.Model(payer, audited, shocks=perils),
    }


def numbers(thing):
    """A flat list of the numbers that `thing` holds or gives."""
    match thing:
        case None:
            return []
        case fb.RuinTimes():
            return numbers([thing.cdf([1, 2], 3), thing.cdf(1, 2, first=0), thing.model])
        case fb.DerivedLaw() | fb.RuinTime():
            return numbers(thing.cdf([1, 2]))
        case fb.Reward():
            return numbers(thing.transform(1))
        case fb.Simulation():
            held = [thing.times, thing.switch_times, thing.rewards[0]]
            return numbers([thing.horizon, *(np.minimum(x, 99).mean(axis=0) for x in held)])
        case fb.Model() if thing.shocks is not None:
            return numbers(np.minimum(fb.simulate(thing, 200, 4, rng=3).times, 99).mean(axis=0))
        case fb.Model():
            return numbers([thing.processes, thing.trigger])
        case fb.Process():
            parts = thing.before, thing.after, thing.switch, thing.initial
            return numbers([*parts, thing.capital, thing.grace])
        case fb.Regime():
            return numbers([thing.generator, thing.rates, thing.arrivals, thing.claims])
        case fb.PhaseType():
            return numbers([thing.initial, thing.subgenerator, thing.mean()])
        case fb.Barrier():
            return numbers(thing.levels)
        case fb.Scheduled():
            return numbers(thing.time)
        case dict():
            return numbers(list(thing.values()))
        case list() | tuple():
            return [number for part in thing for number in numbers(part)]
    return np.ravel(thing).astype(float).tolist()


def test_new_pickles_name_only_public_things():
    observed = fb.Empirical([1, 2, 9], weights=[3, 2, 1])
    laws = [observed.with_pareto_tail(2), scipy.stats.lognorm(1), scipy.stats.zipf(3)]
    laws += [observed, fb.retained(laws[1], retention=5, share=0.5)]
    firms = [fb.Process(fb.cramer_lundberg(9, 1, law, volatility=1), capital=1) for law in laws]
    market = fb.Model(*firms, shocks=fb.CommonShocks(1, laws), switch_after=[1, 3])
    for name, thing in {**lasting(), "market": market}.items():
        assert b"fluidbridges._" not in pickle.dumps(thing) + cloudpickle.dumps(thing), name
    copy = pickle.loads(pickle.dumps(market))
    assert copy.shocks.losses == market.shocks.losses and copy.switch_after == (1, 3)


DEFINED = [name for name in fb.__all__ if callable(getattr(fb, name))]


@pytest.mark.parametrize("name", DEFINED)
def test_a_public_thing_shows_its_source_and_pickles_by_its_public_name(name):
    thing = getattr(fb, name)
    for source in (inspect.getsource(thing), oinspect.getsource(thing)):  # the second is `??`
        assert ast.parse(source).body[0].name == name
    assert thing.__module__ == "fluidbridges" and "fluidbridges._" not in repr(thing)
    for module, protocol in itertools.product((pickle, cloudpickle), range(6)):
        stored = module.dumps(thing, protocol)
        assert b"fluidbridges._" not in stored and b"cloudpickle" not in stored
        assert pickle.loads(stored) is thing


def test_a_warning_can_be_reported_by_a_worker_of_xdist():
    assert execnet.loads(execnet.dumps(fb.AccuracyWarning.__module__)) == "fluidbridges"


def test_public_functions_say_what_they_return():
    for module in (fb, fb.plots, fb.examples):
        for name in module.__all__:
            if inspect.isfunction(thing := getattr(module, name)):
                assert thing.__annotations__["return"] not in (typing.Any, "Any"), name


def test_a_model_can_be_replaced_in_part():
    pair = fb.examples.reference_pair()
    timed = dataclasses.replace(pair, trigger=fb.Scheduled(1))
    assert (timed.processes, timed.trigger, pair.trigger) == (pair.processes, fb.Scheduled(1), None)
    with pytest.raises(ValueError, match="at most 1"):
        dataclasses.replace(pair, processes=pair.processes[:1], switch_after=2)


def test_this_version_has_stored_its_pickles():
    stored = json.loads((PICKLES / f"{fb.__version__}.json").read_text())
    assert list(stored) == list(pickle.loads((PICKLES / f"{fb.__version__}.pickle").read_bytes()))


@pytest.mark.parametrize("path", sorted(PICKLES.glob("*.pickle")), ids=lambda path: path.stem)
def test_stored_pickles_open_and_give_their_numbers(path):
    things = pickle.loads(path.read_bytes())
    for name, expected in json.loads(path.with_suffix(".json").read_text()).items():
        # Two runs of Exact are each within its tolerance of the truth.
        atol = 2 * things[name].method.tol if name in ("Exact", "Reward") else 1e-9
        assert_allclose(numbers(things[name]), expected, rtol=0, atol=atol, err_msg=name)
    models = [thing for thing in things.values() if isinstance(thing, fb.Model)]
    assert not any(model.processes[0].before.generator.flags.writeable for model in models)


PAIR = fb.examples.reference_pair()
MOTOR, HOME = PAIR.processes
ROUND_TRIPS = {
    "Simulation": (lambda: fb.simulate(PAIR, 50, 4, rng=0, rewards={0: (1, 2)}), numbers),
    "SamplePath": (
        lambda: fb.sample_path(PAIR, 4, rng=0),
        lambda path: [[each.times, each.levels] for each in path.processes],
    ),
    "FirstReturn": (lambda: fb.first_return(HOME.before, [0, 1]), lambda x: [x.psi, x.K, x.U]),
    "BridgeMatrices": (
        lambda: fb.bridge_matrices(HOME, gamma=4, steps=20),
        lambda bridges: [bridges.psi(ell, 9) for ell in (0, 3, 9)],
    ),
    "RuinTime": (lambda: fb.ruin_time(HOME), lambda law: law.cdf([1, np.inf])),
    "RuinTime given ruin": (lambda: fb.ruin_time(HOME).given_ruin(), lambda law: law.cdf([1, 9])),
    "Reward": (lambda: fb.reward(fb.Model(HOME), 0, 1, discount=1), lambda x: x.transform(1)),
    "Table": (lambda: fb.Table({"time": [1, 2], "ruin": np.array([0.25, 0.5])}), numbers),
}


@pytest.mark.parametrize(("make", "read"), ROUND_TRIPS.values(), ids=ROUND_TRIPS)
def test_results_survive_pickling_before_and_after_use(make, read):
    result = make()
    fresh = pickle.dumps(result)
    expected = numbers(read(result))
    for copy in map(pickle.loads, (fresh, pickle.dumps(result))):
        assert type(copy) is type(result) and repr(copy) == repr(result)
        assert_array_equal(numbers(read(copy)), expected)


def record():
    """Write down additions to the interface, and this version's pickles if it has none."""
    if broken := breaks():
        raise SystemExit("\n".join(["These promises are broken:", *broken]))
    lines = [name + text for name, text in sorted(interface().items())]
    INTERFACE.write_text("\n".join([HEADER, *lines, ""]))
    path = PICKLES / f"{fb.__version__}.pickle"
    if not path.exists():
        things = lasting()
        rows = [f"  {json.dumps(name)}: {json.dumps(numbers(x))}" for name, x in things.items()]
        path.with_suffix(".json").write_text("{\n" + ",\n".join(rows) + "\n}\n")
        path.write_bytes(pickle.dumps(things, protocol=5))


if __name__ == "__main__":
    record()
