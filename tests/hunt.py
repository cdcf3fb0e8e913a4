"""Hunt for a wrong digit: is every answer within its stated error of what it must be?

Each model of `hard_models.py` is compared with its truth where it has one, and most also with
themselves after a change that must not matter. An error above the tolerance must come with a
warning. `make hunt` runs 2,000 models, and `test_hunt.py` a few.

    python tests/hunt.py --families rounded "no premium" --models 50    seeds are dealt out in turn
    python tests/hunt.py --families rounded --start 17 --models 1       the model "rounded 17"
    python tests/hunt.py --log hunt.jsonl                               skips what the log holds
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
from functools import cache, partial, reduce
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the models are spread over the cores instead

import numpy as np
from hard_models import FAMILIES, JOINT_TOL, hard_case
from hunt_changes import shuffle, split, unswitched, with_states
from hunt_questions import chances, is_alone, mean_and_median, to_four_digits

import fluidbridges as fb

OUTCOMES = ["agreed", "warned", "refused", "out of time", "failed"]
ROUNDING = 1e-11  # the relative gap that rounding of a changed input, or a closed form, may cause


class OutOfTime(BaseException):
    """A model has used up its share of the processor."""


def by_independence(case):
    """What `chances` must be if the switch changes nothing."""
    finer = replace(case, tol=case.tol / 100)
    singles = np.array([chances(finer, fb.Model(each)) for each in case.model.processes])
    values, error = singles[:, 0], singles[:, 1].sum(axis=0)
    first = reduce(lambda a, b: a + b * (1 - a), values)  # 1 - product would lose a tiny chance
    ends = [first, np.prod(values, axis=0)][: min(len(values), 2)]
    return np.hstack([[end, error] for end in ends])


def pins_capital(case, answer):
    """Whether the chance of ruin at the second time is sharp enough to give the capital back."""
    if case.ask is not chances or not is_alone(case.model) or len(case.times) < 2:
        return False
    process, (chance, error) = case.model.processes[0], answer()[:, 1]
    sharp = error < 1e-5 * chance and chance < 0.5
    return sharp and process.capital and (process.before.rates > 0).all()


def capital_back(case, chance):
    """The capital that is required for the `chance` that the process has from its own capital."""
    return to_four_digits(
        lambda: [fb.required_capital(case.model.processes[0], chance, case.times[1])]
    )


def fitting_changes(case):
    """The names of the changes that must not matter to this case."""
    model, usual = case.model, case.ask is chances
    fits = {
        "units": True,
        "order of states": model.processes[0].before.size > 1,
        "a state split in two": True,
        "order of processes": usual and len(model.processes) > 1 and not model.shocks,
        "mean and median": is_alone(model),
        "no change at the switch": usual and not is_alone(model) and not model.shocks,
    }
    return [name for name in fits if fits[name]]


def comparisons(family, seed):
    """The name of each check, and the two answers that it compares."""
    case, rng = hard_case(family, seed), np.random.default_rng([seed, 1])
    rescaled = hard_case(family, seed, *10.0 ** rng.uniform(-6, 6, 2))
    if case.changes == () and rng.random() < 0.3:  # the truth holds in any units
        case = rescaled
    model, ask = case.model, partial(case.ask, case)
    answer = cache(lambda: ask(model))
    if case.truth:
        truth = case.truth()
        yield case.source, answer(), np.array([truth, np.full(len(truth), case.truth_error)])
    names = fitting_changes(case) if case.changes is None else case.changes
    if not names:
        return
    name, process = rng.choice(names), model.processes[0]
    if case.changes is None and pins_capital(case, answer) and rng.random() < 0.5:
        name = "required capital"
    checks = {
        "units": lambda: (answer(), case.ask(rescaled, rescaled.model)),
        "order of states": lambda: (answer(), ask(with_states(model, shuffle, rng))),
        "a state split in two": lambda: (answer(), ask(with_states(model, split, rng))),
        "order of processes": lambda: (
            answer(),
            ask(replace(model, processes=model.processes[::-1])),
        ),
        "mean and median": lambda: (
            mean_and_median(case, model),
            mean_and_median(rescaled, rescaled.model),
        ),
        "no change at the switch": lambda: (ask(unswitched(model)), by_independence(case)),
        "required capital": lambda: (
            capital_back(case, answer()[0, 1]),
            np.array([[process.capital], [0]]),
        ),
    }
    yield name, *checks[name]()


def disagreement(first, second):
    """A sentence on the worst gap that the two errors do not cover, if there is one."""
    with np.errstate(invalid="ignore"):  # two infinite means agree, and nan is no truth
        gaps = np.abs(first[0] - second[0])
    allowed = first[1] + second[1] + ROUNDING * np.abs(second[0])
    one_infinite = np.isinf(gaps) & np.isfinite(np.minimum(first[1], second[1]))
    wrong = (gaps > allowed) | one_infinite | np.isnan(first).any(axis=0)
    if wrong.any():
        k = wrong.argmax()
        return f"point {k}: {first[0, k]:.12g} and {second[0, k]:.12g}, to within {allowed[k]:.1e}"


def stop(*_):
    raise OutOfTime


def hunt(family, seed, cap=None):
    """The outcome for one model, which may use `cap` seconds of the processor."""
    outcome, note, checks, start = "agreed", "", [], time.process_time()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", fb.AccuracyWarning)
        try:
            if cap:
                signal.signal(signal.SIGPROF, stop)
                signal.setitimer(signal.ITIMER_PROF, cap)
            for name, first, second in comparisons(family, seed):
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
    return dict(
        family=family, seed=seed, outcome=outcome, checks=checks, seconds=seconds, note=note
    )


def hunt_one(model, cap):
    return hunt(*model, cap)


def counts(records, families, cap):
    outcomes = Counter((record["family"], record["outcome"]) for record in records)
    return {
        "models": len(records),
        "cap in seconds": cap,
        "outcomes": {row: {name: outcomes[row, name] for name in OUTCOMES} for row in families},
        "checks": dict(Counter(name for record in records for name in record["checks"])),
        "failed seeds": [[r["family"], r["seed"]] for r in records if r["outcome"] == "failed"],
    }


def warm_up():
    """Compile what has to be, so that no model is charged for it."""
    fb.ruin_times(fb.examples.reference_pair(), fb.Exact(JOINT_TOL)).cdf(1, np.inf)
    fb.ruin_times(fb.examples.two_insurers(), fb.Exact(JOINT_TOL)).cdf(1, np.inf)
    case = hard_case("stiff", 1)
    mean_and_median(case, case.model)


def arguments():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--start", type=int, default=0, help="the first seed")
    parser.add_argument("--models", type=int, default=2000, help="how many seeds")
    parser.add_argument(
        "--families",
        nargs="+",
        choices=FAMILIES,
        default=list(FAMILIES),
        metavar="NAME",
        help="any of: %(choices)s",
    )
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="processes to run")
    parser.add_argument("--cap", type=float, default=60, help="processor seconds for each model")
    parser.add_argument("--log", type=Path, help="a file to append each outcome to, and resume")
    parser.add_argument("--counts", type=Path, help="a file to write the counts to")
    return parser.parse_args()


def main():
    options = arguments()
    families, seeds = options.families, range(options.start, options.start + options.models)
    models = [(families[seed % len(families)], seed) for seed in seeds]
    logged = options.log.read_text().splitlines() if options.log and options.log.exists() else []
    records = {(record["family"], record["seed"]): record for record in map(json.loads, logged)}
    warm_up()
    with multiprocessing.Pool(options.jobs, initializer=warm_up) as pool:
        waiting = [model for model in models if model not in records]
        for record in pool.imap_unordered(partial(hunt_one, cap=options.cap), waiting):
            records[record["family"], record["seed"]] = record
            if options.log:
                with options.log.open("a") as log:
                    print(json.dumps(record), file=log)
            if record["outcome"] == "failed":
                print("{family} {seed}: {note}".format(**record), flush=True)
    found = counts([records[model] for model in models], families, options.cap)
    if options.counts:
        options.counts.write_text(json.dumps(found, indent=1) + "\n")
    rows = found["outcomes"].values()
    print(fb.Table({"family": families} | {name: [row[name] for row in rows] for name in OUTCOMES}))
    return bool(found["failed seeds"])


if __name__ == "__main__":
    sys.exit(main())
