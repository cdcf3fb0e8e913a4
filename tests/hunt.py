"""Hunt for a wrong digit: does `error` cover the gap between two answers that must agree?

Each model of `hard_models.py` is compared with a closed form where it has one, and with itself
after a change that must not matter. `make hunt` runs 2,000 of them, and `test_hunt.py` a few.

    python tests/hunt.py --start 100 --models 50      a slice; each failure names its seed
    python tests/hunt.py --log hunt.jsonl             skips the seeds that the log already holds
"""

import argparse
import json
import multiprocessing
import os
import signal
import sys
import time
import warnings
from collections import Counter
from dataclasses import replace
from functools import partial, reduce
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the models are spread over the cores instead

import numpy as np
from hard_models import KINDS, hard_case, shuffle, split, unswitched, with_states

import fluidbridges as fb

OUTCOMES = ["agreed", "warned", "refused", "out of time", "failed"]
JOINT_TOL = 1e-5
ROUNDING = 1e-11  # the relative gap that rounding of a changed input, or a closed form, may cause
DERIVED = 1e-4  # the relative error that is promised of a mean, a quantile or a capital


class OutOfTime(BaseException):
    """A model has used up its share of the processor."""


def chances(case, model):
    """Values and errors: of one process's ruin, or of the first and the last ruin of a model."""
    if len(model.processes) == 1 and model.trigger is None:
        laws = [fb.ruin_time(model.processes[0], tol=case.tol, rtol=case.rtol)]
    else:
        law = fb.ruin_times(model, fb.Exact(JOINT_TOL))
        laws = [law.marginal(order=k) for k in sorted({0, len(model.processes) - 1})]
    return np.hstack([[law.cdf(case.times), law.error(case.times)] for law in laws])


def by_independence(case):
    """What `chances` must be if the switch changes nothing."""
    singles = np.array([chances(case, fb.Model(each)) for each in case.model.processes])
    values, error = singles[:, 0], singles[:, 1].sum(axis=0)
    first = reduce(lambda a, b: a + b * (1 - a), values)  # 1 - product would lose a tiny chance
    ends = [first, np.prod(values, axis=0)][: min(len(values), 2)]
    return np.hstack([[end, error] for end in ends])


def to_four_digits(compute):
    """Numbers that come with no error of their own: it is four digits or, after a warning, inf."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        values = np.array(compute())
    for warning in caught:
        warnings.warn(warning.message, stacklevel=1)
    return np.array([values, np.full(len(values), np.inf) if caught else DERIVED * values])


def derived(case):
    """Given ruin, the mean and the median time, in units of the first time of the case."""
    law = fb.ruin_time(case.model.processes[0], tol=case.tol)
    if law.probability == 0:
        return np.zeros((2, 2))
    given, unit = law.given_ruin(), case.times[0]
    return to_four_digits(lambda: [given.mean() / unit, given.icdf(0.5) / unit])


def capital_back(case, chance):
    """The capital that is required for the `chance` that the process has from its own capital."""
    return to_four_digits(
        lambda: [fb.required_capital(case.model.processes[0], chance, case.times[1])]
    )


def comparisons(seed):
    """The name of each check, and the two answers that it compares."""
    case, rng = hard_case(seed), np.random.default_rng([seed, 1])
    model, rescaled = case.model, hard_case(seed, *10.0 ** rng.uniform(-6, 6, 2))
    alone = len(model.processes) == 1 and model.trigger is None
    changes = {
        "units": lambda: chances(rescaled, rescaled.model),
        "order of states": lambda: chances(case, with_states(model, shuffle, rng)),
        "a state split in two": lambda: chances(case, with_states(model, split, rng)),
        "order of processes": lambda: chances(
            case, replace(model, processes=model.processes[::-1])
        ),
    }
    if model.processes[0].before.size == 1:
        del changes["order of states"]
    if len(model.processes) == 1:
        del changes["order of processes"]
    name = rng.choice([*changes, "mean and median" if alone else "no change at the switch"])
    if name == "no change at the switch":
        yield name, chances(case, unswitched(model)), by_independence(case)
        return
    answer = chances(case, model)
    if case.truth:
        yield "closed form", answer, np.array([case.truth(case.times), 0 * answer[0]])
    process, (chance, error) = model.processes[0], answer[:, 1]
    sharp = alone and error < 1e-5 * chance and chance < 0.5  # enough to pin the capital down
    if sharp and process.capital and (process.before.rates > 0).all() and rng.random() < 0.5:
        yield "required capital", capital_back(case, chance), np.array([[process.capital], [0]])
    elif name == "mean and median":
        yield name, derived(case), derived(rescaled)
    else:
        yield name, answer, changes[name]()


def disagreement(first, second):
    """A sentence on the worst gap that the two errors do not cover, if there is one."""
    with np.errstate(invalid="ignore"):  # two infinite means agree, and nan is no closed form
        gaps = np.abs(first[0] - second[0])
    allowed = first[1] + second[1] + ROUNDING * np.abs(second[0])
    one_infinite = np.isinf(gaps) & np.isfinite(np.minimum(first[1], second[1]))
    wrong = (gaps > allowed) | one_infinite | np.isnan(first).any(axis=0)
    if wrong.any():
        k = wrong.argmax()
        return f"point {k}: {first[0, k]:.12g} and {second[0, k]:.12g}, to within {allowed[k]:.1e}"


def stop(*_):
    raise OutOfTime


def hunt(seed, cap=None):
    """The outcome for one model, which may use `cap` seconds of the processor."""
    outcome, note, checks, start = "agreed", "", [], time.process_time()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", fb.AccuracyWarning)
        try:
            if cap:
                signal.signal(signal.SIGPROF, stop)
                signal.setitimer(signal.ITIMER_PROF, cap)
            for name, first, second in comparisons(seed):
                checks.append(str(name))
                if wrong := disagreement(first, second):
                    outcome, note = "failed", f"{name}, {wrong}"
        except OutOfTime:
            outcome = "failed" if note else "out of time"
        except fb.UnsupportedError as error:
            outcome, note = "refused", str(error)
        except Exception as error:
            outcome, note = "failed", repr(error)
        finally:
            if cap:
                signal.setitimer(signal.ITIMER_PROF, 0)
    if caught and outcome == "agreed":
        outcome, note = "warned", str(caught[0].message)
    seconds = round(time.process_time() - start, 2)
    kind = KINDS[seed % len(KINDS)]
    return dict(seed=seed, kind=kind, outcome=outcome, checks=checks, seconds=seconds, note=note)


def counts(records, cap):
    outcomes = Counter((record["kind"], record["outcome"]) for record in records)
    return {
        "models": len(records),
        "cap in seconds": cap,
        "outcomes": {kind: {name: outcomes[kind, name] for name in OUTCOMES} for kind in KINDS},
        "checks": dict(Counter(name for record in records for name in record["checks"])),
        "failed seeds": sorted(r["seed"] for r in records if r["outcome"] == "failed"),
    }


def warm_up():
    """Compile what has to be, so that no model is charged for it."""
    fb.ruin_times(fb.examples.reference_pair(), fb.Exact(JOINT_TOL)).cdf(1, np.inf)
    fb.ruin_times(fb.examples.two_insurers(), fb.Exact(JOINT_TOL)).cdf(1, np.inf)
    derived(hard_case(1))


def arguments():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--start", type=int, default=0, help="the first seed")
    parser.add_argument("--models", type=int, default=2000, help="how many seeds")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS, help="skip the others")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="processes to run")
    parser.add_argument("--cap", type=float, default=60, help="processor seconds for each model")
    parser.add_argument("--log", type=Path, help="a file to append each outcome to, and resume")
    parser.add_argument("--counts", type=Path, help="a file to write the counts to")
    return parser.parse_args()


def main():
    options = arguments()
    seeds = range(options.start, options.start + options.models)
    seeds = [seed for seed in seeds if KINDS[seed % len(KINDS)] in options.kinds]
    logged = options.log.read_text().splitlines() if options.log and options.log.exists() else []
    records = {record["seed"]: record for record in map(json.loads, logged)}
    warm_up()
    with multiprocessing.Pool(options.jobs, initializer=warm_up) as pool:
        waiting = [seed for seed in seeds if seed not in records]
        for record in pool.imap_unordered(partial(hunt, cap=options.cap), waiting):
            records[record["seed"]] = record
            if options.log:
                with options.log.open("a") as log:
                    print(json.dumps(record), file=log)
            if record["outcome"] == "failed":
                print("seed {seed}, {kind}: {note}".format(**record), flush=True)
    found = counts([records[seed] for seed in seeds], options.cap)
    if options.counts:
        options.counts.write_text(json.dumps(found, indent=1) + "\n")
    rows = found["outcomes"].values()
    print(fb.Table({"kind": KINDS} | {name: [row[name] for row in rows] for name in OUTCOMES}))
    return bool(found["failed seeds"])


if __name__ == "__main__":
    sys.exit(main())
