"""Seeded paths of models that version 0.1.0 takes, as fingerprints of their bits.

Run as a script under that version, this prints `data/released_paths.json`. Its entry "0.2.0" holds
`counted` of the `later_models`, from that version, and "0.3.0" that of the `third_models`.
"""

import hashlib
import json
import math

import numpy as np

import fluidbridges as fb


def models():
    """Each feature of the release, alone and together. Every intensity is exact in binary."""
    pair = fb.examples.reference_pair((1, 2)).processes
    grace = fb.PhaseType.erlang(2, 4)
    claims = fb.PhaseType([0.5, 0.5], [[-3, 1], [0.5, -1]])
    calm, tense = fb.cramer_lundberg(1.5, 1, claims), fb.cramer_lundberg(1.25, 2, claims)
    insurer = fb.Process(calm, tense, capital=2)
    lenient = fb.Process(calm, pair[0].after, [[0.25, 0.75]], capital=1, grace=grace)
    mixed = pair[1], insurer, lenient
    return {
        "pair": fb.examples.reference_pair(),
        "insurers": fb.Model(insurer, insurer),
        "alone": fb.Model(lenient),
        "mixed": fb.Model(*mixed),
        "barrier": fb.Model(*mixed, trigger=fb.Barrier([3, 0.5, 0])),
        "dated": fb.Model(*mixed, trigger=fb.Scheduled(0.5)),
        "random date": fb.Model(*mixed, trigger=fb.Scheduled(grace)),
        "many": fb.Model(*7 * mixed),
    }


def later_models():
    """What version 0.2.0 added: shocks, claims of any law, volatility and several switches."""
    losses = np.random.default_rng(0).integers(0, 40, (50, 3)) / 16
    sizes = [fb.Empirical(column) for column in losses.T]

    def lines(regime, count=3):
        return [fb.Process(regime(k, 0), regime(k, 1), capital=12) for k in range(count)]

    def paid(k, stage):
        return fb.Regime([[0]], [44 - 4 * stage])

    def insured(k, stage):
        return fb.cramer_lundberg(44, 32 + 4 * stage, sizes[k])

    def restless(k, stage):
        return fb.cramer_lundberg(44, 32 + 4 * stage, sizes[k], volatility=2)

    fires, laws = fb.CommonShocks(32, losses), fb.CommonShocks(2, [sizes[0], None, sizes[2]])
    later = [insured(0, stage / 8) for stage in range(1, 20)]
    firm = fb.Process(insured(0, 0), later, capital=4)
    pair = lines(paid, 1) + [fb.Process(paid(1, 0), insured(1, 1), capital=20)]
    return {
        "fires": fb.Model(*lines(paid), shocks=fires),
        "fires, then claims": fb.Model(*pair, shocks=fb.CommonShocks(32, losses[:, :2])),
        "fires, dated": fb.Model(*lines(paid), shocks=fires, trigger=fb.Scheduled(2)),
        "lines": fb.Model(*lines(insured)),
        "lines, barrier": fb.Model(*lines(insured), trigger=fb.Barrier([None, 40, None])),
        "lines with shocks": fb.Model(*lines(insured), shocks=laws),
        "brownian": fb.Model(*lines(restless, 2), trigger=fb.Barrier([30, 2])),
        "cascade": fb.Model(*20 * [firm], switch_after=range(1, 20)),
    }


def third_models():
    """What version 0.3.0 added: ceilings, interest, checks at dates and new kinds of shock."""
    sizes = fb.Empirical(np.arange(1, 40) / 16)
    treaty = fb.mixture([0.5, 0.5], [sizes, fb.retained(sizes, retention=1, limit=0.5)])

    def pair(every=None, **terms):
        regimes = (fb.cramer_lundberg(premium, 8, treaty, **terms) for premium in (11, 9))
        return 2 * [fb.Process(*regimes, capital=3, checked_every=every)]

    split = [fb.retained(sizes, retention=1), fb.ceded(sizes, retention=1)]
    perils = [
        fb.CommonShocks(1, [[1, 0], [2, 2]], weights=[3, 1]),
        fb.CommonShocks(1, split, comonotone=True),
    ]
    return {
        "ceiling": fb.Model(*pair(ceiling=6)),
        "interest": fb.Model(*pair(interest=0.125)),
        "checks": fb.Model(*pair(every=0.25)),
        "perils": fb.Model(*pair(), shocks=perils),
    }


def counted(model):
    """Fingerprints of paths that earn nothing, with their deficits, and of two sample paths."""
    run = fb.simulate(model, 200, 8, rng=1, threads=1)
    lines = [line for seed in range(2) for line in fb.sample_path(model, 1, rng=seed).processes]
    levels = fingerprint(*(line.levels for line in lines))
    return [fingerprint(run.times, run.switch_times, np.nan_to_num(run.deficits)), levels]


def fingerprint(*arrays):
    return hashlib.sha256(np.concatenate([np.ravel(each) for each in arrays])).hexdigest()[:16]


def simulated(model, **options):
    last = len(model.processes) - 1
    earner = model.processes[last]
    rewards = {0: (1, -2), last: (earner.before.rates, earner.after.rates)}
    runs = [
        fb.simulate(model, 3000, 8, rng=1, **options),
        fb.simulate(model, 3000, 8, rng=2, switch_after=last // 2 + 1, rewards=rewards, **options),
        fb.simulate(model, 3000, 8, rng=3, rewards=rewards, discount=0.25, **options),
    ]
    return [fingerprint(run.times, run.switch_times, *run.rewards.values()) for run in runs]


def drawn(model):
    paths = [fb.sample_path(model, 6, rng=seed) for seed in range(12)]
    lines = [line for path in paths for line in path.processes]
    names = "times", "states", "claims", "clocks", "levels", "epochs", "ruin_time", "switch_knot"
    return [fingerprint(*(getattr(line, name) for line in lines)) for name in names]


def arithmetic():
    """The bits of the functions that paths depend on, which may differ between platforms."""
    points = np.random.default_rng(0).random(10_000).tolist()
    return fingerprint([[math.log(x), math.exp(-x), math.expm1(-x)] for x in points])


if __name__ == "__main__":
    found = {name: [simulated(model), drawn(model)] for name, model in models().items()}
    print(json.dumps({"arithmetic": arithmetic(), "paths": found}, indent=1))
