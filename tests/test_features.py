"""A field that no method has heard of is refused by every call that computes from it."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import fluidbridges as fb
from fluidbridges._models.features import features_of


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Capped(fb.Regime):
    cap: float = np.inf

    def __init__(self, *args, cap=np.inf, **options):
        super().__init__(*args, **options)
        self._store(cap=cap)


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Audited(fb.Process):
    audit: float | None = None

    def __init__(self, *args, audit=None, **options):
        super().__init__(*args, **options)
        self._store(audit=audit)


CHAIN = {"generator": [[-2, 2], [1, -1]], "rates": [1, -1], "initial": 0}
PLAIN = fb.Regime(**CHAIN)
SAMPLED = fb.MonteCarlo(200, horizon=2, rng=0)
OF_A_REGIME = [
    fb.first_return,
    fb.first_return_matrix,
    fb.drift,
    fb.safety_loading,
    fb.adjustment_coefficient,
    fb.stationary_level,
]


def pair(process):
    return fb.Model(fb.Process(PLAIN), process)


def path_of(process):
    """A plain path that claims to be of `process`, as if `sample_path` knew its features."""
    return replace(fb.sample_path(pair(fb.Process(PLAIN)), 9, rng=0), model=pair(process))


def pasted(call):
    return lambda process: call(path_of(process), path_of(process))


OF_A_PROCESS = {
    "simulate": lambda x: fb.simulate(pair(x), 10, 1, rng=0),
    "simulate, later switch": lambda x: fb.simulate(pair(x), 10, 1, rng=0, switch_after=2),
    "MonteCarlo": lambda x: fb.ruin_times(pair(x), SAMPLED),
    "reward": lambda x: fb.reward(pair(x), 1, 1, discount=9, method=SAMPLED).mean(),
    "required_capital": lambda x: fb.required_capital(pair(x), 0.3, 1, method=SAMPLED),
    "required_capital, alone": lambda x: fb.required_capital(
        replace(x, before=x.after) if features_of(x.after) else x, 0.3, 1, method=SAMPLED
    ),
    "switch_effect": lambda x: fb.plots.switch_effect(pair(x), 1, method=SAMPLED),
    "Bridges": lambda x: fb.ruin_times(pair(x), fb.Bridges(8)),
    "bridge_matrices": lambda x: fb.bridge_matrices(x, 8, 4),
    "sample_path": lambda x: fb.sample_path(x, 1, rng=0),
    "compatible_intervals": lambda x: fb.compatible_intervals(path_of(x)),
    "paste": lambda x: fb.paste(path_of(x), path_of(x).switch_times),
    "pasting_distance": pasted(fb.pasting_distance),
    "pasting_bound": pasted(fb.pasting_bound),
    "observe": lambda x: fb.observe(path_of(x), 8, rng=0),
}


def test_a_feature_is_in_use_when_it_leaves_its_default():
    assert features_of(Capped(**CHAIN)) == features_of(Audited(PLAIN)) == set()
    assert features_of(Capped(**CHAIN, cap=0.0)) == {"cap"}
    assert features_of(Audited(PLAIN, [PLAIN, Capped(**CHAIN, cap=3)], audit=0)) == {"audit", "cap"}
    mixed = fb.markov_modulated([[-1, 1], [1, -1]], 2, [0, 1], [1.0, 2.0, 3.0], volatility=[0, 1])
    assert features_of(mixed) == {"claims", "volatility"}


@pytest.mark.parametrize("call", OF_A_REGIME, ids=lambda call: call.__name__)
def test_a_call_on_a_regime_refuses_an_unknown_field(call):
    call(Capped(**CHAIN))
    with pytest.raises(fb.UnsupportedError, match="with cap; use"):
        call(Capped(**CHAIN, cap=3))


@pytest.mark.parametrize("name", OF_A_PROCESS)
def test_a_call_on_a_process_refuses_an_unknown_field(name):
    capped = Capped(**CHAIN, cap=3)
    for process in fb.Process(capped, PLAIN), fb.Process(PLAIN, capped):
        with pytest.raises(fb.UnsupportedError, match="with cap"):
            OF_A_PROCESS[name](process)
    with pytest.raises(fb.UnsupportedError, match="with audit"):
        OF_A_PROCESS[name](Audited(PLAIN, audit=1))
