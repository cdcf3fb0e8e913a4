"""Changes of a model that must not matter to any chance of ruin.

A relabelling of states is a pair of matrices: `source[new, old]` says which old state a new one
stands for, and `share[old, new]` how an old state is dealt out.
"""

from dataclasses import replace

import numpy as np
from hard_models import as_generator


def shuffle(regime, rng):
    source = np.eye(regime.size)[rng.permutation(regime.size)]
    return source, source.T


def split(regime, rng):
    state, share = rng.integers(regime.size), np.eye(regime.size, regime.size + 1)
    share[state, [state, -1]] = rng.dirichlet([2, 2])
    return (share > 0).T * 1.0, share


def relabelled(process, relabel, rng):
    """`process` with the states of each regime changed by `relabel`."""
    regimes, labels = [], [relabel(regime, rng) for regime in (process.before, process.after)]
    for regime, (source, share) in zip((process.before, process.after), labels, strict=True):
        quiet = (regime.generator - regime.arrivals) * (1 - np.eye(regime.size))
        arrivals = source @ regime.arrivals @ share
        twins = source @ source.T * max(regime.gamma0, regime.arrivals.max()) / 3
        regimes.append(
            replace(
                regime,
                generator=as_generator(source @ quiet @ share + arrivals + twins),
                rates=source @ regime.rates,
                initial=None,
                _names=None,
                arrivals=arrivals,
                claims=[regime.claims[old] for old in source.argmax(axis=1)],
                volatility=source @ regime.volatility,
            )
        )
    switch = labels[0][0] @ process.switch @ labels[1][1]
    before, after = regimes
    initial = process.initial @ labels[0][1]
    return replace(process, before=before, after=after, switch=switch, initial=initial)


def with_states(model, relabel, rng):
    changed = {p: relabelled(p, relabel, rng) for p in dict.fromkeys(model.processes)}
    return replace(model, processes=tuple(changed[p] for p in model.processes))


def unswitched(model):
    """`model` with a switch that changes nothing, though the engine cannot see that at a glance."""
    same = {
        p: replace(p, after=replace(p.before), switch=np.eye(p.before.size))
        for p in dict.fromkeys(model.processes)
    }
    return replace(model, processes=tuple(same[p] for p in model.processes))
