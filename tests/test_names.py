"""A name does whatever the number of a process does, and changes no answer."""

import pickle
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fluidbridges as fb
from fluidbridges._exact.switch_law import kinds_of, problems_of
from fluidbridges._models.features import features_of


def named(model, *names):
    return model._with(replace(p, name=x) for p, x in zip(model.processes, names, strict=True))


PLAIN = fb.examples.reference_pair(capital=(0.5, 0.25))
NAMED = named(PLAIN, "alder", "birch")
ALDER, BIRCH = NAMED.processes
SAMPLED = fb.MonteCarlo(500, horizon=3, rng=0)
INSURERS = named(fb.examples.two_insurers(capital=(1, 1)), "alder", "birch")


def sampled(model):
    return fb.ruin_times(model, SAMPLED)


def pasted(model, a, b):
    path = fb.sample_path(model._with(replace(p, capital=0) for p in model.processes), 5, rng=2553)
    return fb.paste(path, {b: 1.45, a: 2.25}).switch_times


# Each call takes the model, and the keys of its first and its second process.
CHOOSING = {
    "first": lambda m, a, b: sampled(m).cdf(1, 2, first=b, return_error=True),
    "error": lambda m, a, b: sampled(m).error(1, 2, first=b),
    "pmf": lambda m, a, b: fb.ruin_times(m, fb.Bridges(8)).pmf(9, 12, first=b),
    "marginal": lambda m, a, b: sampled(m).marginal(process=b).cdf(1),
    "by_process": lambda m, a, b: sampled(m).by_process.cdf({b: [1, 2], a: 3}, return_error=True),
    "ccdf": lambda m, a, b: sampled(m).by_process.ccdf({b: 1, a: 2}),
    "pdf": lambda m, a, b: fb.ruin_times(m, fb.Exact(1e-4)).by_process.pdf({b: 0.6, a: 0.9}),
    "barrier": lambda m, a, b: sampled(replace(m, trigger=fb.Barrier({b: 1}))).cdf(1, 2),
    "reward": lambda m, a, b: fb.reward(m, b, 1, discount=9, method=SAMPLED).mean(),
    "rewards": lambda m, a, b: fb.simulate(m, 9, 2, rng=0, rewards={b: (1, 2)}).rewards[b],
    "shares": lambda m, a, b: fb.required_capital(m, 0.1, 0.7, shares={b: 0.9, a: 0.1}),
    "deficit": lambda m, a, b: fb.deficit(m, 1, process=b, tol=1e-3).probability,
    "paste": pasted,
}


@pytest.mark.parametrize("call", CHOOSING.values(), ids=CHOOSING)
def test_a_name_chooses_what_the_number_does(call):
    assert_array_equal(call(NAMED, "alder", "birch"), call(PLAIN, 0, 1))
    with pytest.raises(ValueError, match=r"no process is called 'beech'.*\['alder', 'birch'\]"):
        call(NAMED, "alder", "beech")
    with pytest.raises(ValueError, match="They have no names"):
        call(PLAIN, "alder", "birch")


def test_values_by_name_reach_their_own_process():
    law = sampled(NAMED).by_process
    assert law.cdf({"birch": 1, 0: 3}) == law.cdf(3, 1) != law.cdf(1, 3)
    for levels in {"birch": 2, "alder": 1}, pd.Series({"birch": 2, "alder": 1}):
        barrier = pickle.loads(pickle.dumps(fb.Barrier(levels)))
        assert fb.Model(ALDER, BIRCH, trigger=barrier).trigger.levels == (1, 2)
        assert fb.Model(BIRCH, ALDER, trigger=barrier).trigger.levels == (2, 1)
    assert repr(fb.Barrier({"birch": 2})) == "Barrier(levels={'birch': 2.0})"
    market = fb.large_market(*INSURERS.processes, switch_at=0.1, weights={"birch": 3, "alder": 1})
    assert market.weights.tolist() == [0.25, 0.75]
    with pytest.raises(ValueError, match=r"times: missing for \['alder'\]"):
        law.cdf({"birch": 1})
    with pytest.raises(ValueError, match="a process twice"):
        fb.simulate(NAMED, 9, 2, rewards={"birch": (1, 2), 1: (1, 2)})


def records(columns):
    return np.rec.fromarrays(list(columns.values()), names=list(columns))


@pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame, pa.table, records, dict])
def test_named_processes_take_their_columns_of_losses(table):
    shocks = fb.CommonShocks(1, table({"birch": [3.0, 4], "alder": [1.0, 2]}), weights=[1, 9])
    model = fb.Model(ALDER, BIRCH, shocks=[pickle.loads(pickle.dumps(shocks))])
    for each in model, pickle.loads(pickle.dumps(model)), model.without_switch():
        assert each.shocks[0].losses.tolist() == [[1, 3], [2, 4]]
        assert each.shocks[0].weights.tolist() == [1, 9]
    assert fb.Model(BIRCH, ALDER, shocks=shocks).shocks.losses.tolist() == [[3, 1], [4, 2]]
    assert fb.Model(BIRCH, ALDER, shocks=model.shocks).shocks[0].losses.tolist() == [[3, 1], [4, 2]]
    if table is not dict:
        assert replace(PLAIN, shocks=shocks).shocks.losses.tolist() == [[3, 1], [4, 2]]
    for labels in ["birch", "beech"], ["birch", "alder", "total"], ["birch"]:
        with pytest.raises(ValueError, match=r"shocks: .*alder"):
            replace(NAMED, shocks=fb.CommonShocks(1, table(dict.fromkeys(labels, [1.0, 2]))))


def test_laws_of_losses_go_by_name_too():
    law = fb.PhaseType.exponential(1)
    for losses in {"birch": law, "alder": None}, pd.Series({"birch": law, "alder": None}):
        assert replace(NAMED, shocks=fb.CommonShocks(1, losses)).shocks.losses == (None, law)
    unlabelled = fb.CommonShocks(1, pd.DataFrame([[3, 1]]))
    assert replace(NAMED, shocks=unlabelled).shocks.losses.tolist() == [[3, 1]]
    with pytest.raises(ValueError, match=r"lengths \[1, 2\]"):
        fb.CommonShocks(1, {"birch": [1, 2], "alder": [3]})


def test_a_name_is_no_feature_and_alike_processes_still_share_their_work():
    market = fb.Model(*(replace(ALDER, name=f"firm {k}") for k in range(3)))
    assert features_of(market) == set() and kinds_of(problems_of(market)) == [0, 0, 0]
    assert pickle.loads(pickle.dumps(ALDER)).name == "alder" and "name='alder'" in repr(ALDER)


def test_bad_names_are_refused():
    with pytest.raises(ValueError, match="processes: 0 and 2 are both called 'alder'"):
        fb.Model(ALDER, BIRCH, ALDER)
    with pytest.raises(ValueError, match="0 and 1 are both called '1'"):
        named(PLAIN, "1", None)
    for name in 3, "", " ", ["alder"]:
        with pytest.raises(ValueError, match="name: got"):
            replace(ALDER, name=name)


@pytest.mark.parametrize(
    ("names", "headings"),
    [
        (("alder", None), ["alder", "process 1"]),
        (("fire", "terror"), ["fire", "terror"]),
        (("all", "birch"), ["process all", "process birch"]),
    ],
)
def test_a_summary_names_its_columns_and_gives_each_its_error(names, headings):
    law = sampled(named(PLAIN, *names))
    chances, errors = law.summary([1 / 3, 2], return_error=True)
    assert list(chances) == [*errors, "error"] == ["time", *headings, "any", "all", "error"]
    assert_array_equal(errors[headings[1]], law.marginal(process=1).error([1 / 3, 2]))
    assert_array_equal(errors["all"], law.marginal(order=1).error([1 / 3, 2]))
    assert chances._rows()[1:] == sampled(PLAIN).summary([1 / 3, 2])._rows()[1:]


def test_sensitivities_take_values_by_name():
    def product(capital):
        return capital["alder"] ** 2 * capital["birch"]

    found = fb.sensitivities(product, {"capital": {"birch": 5, "alder": 3}}).derivatives
    assert_allclose([found["capital[alder]"], found["capital[birch]"]], [30, 9], rtol=1e-6)


def test_plots_show_the_names():
    centre, *_ = fb.plots.joint_law(sampled(NAMED), 2, processes=("birch", 0))
    assert (centre.get_xlabel(), centre.get_ylabel()) == ("birch ruined by", "alder ruined by")
    effect = fb.plots.switch_effect(NAMED, 2, process="birch", method=SAMPLED)
    assert effect.get_ylabel() == "chance that birch is ruined"
    paths = fb.plots.path(fb.sample_path(NAMED, 2, rng=0))
    assert paths.get_legend_handles_labels()[1][::2] == ["alder, before", "birch, before"]
    plt.close("all")
