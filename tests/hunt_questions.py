"""The questions that the hunt puts to the package, each held to its tolerance.

A question takes a `Case` and a model, which is the case's own or a change of it. It returns two
rows, the values and their errors, which must not depend on the units of money and time.
"""

import warnings

import numpy as np

import fluidbridges as fb

RAREST = 1e-20  # the smallest chance whose digits `rtol` promises
DERIVED = 1e-4  # the relative error that is promised of a mean, a quantile or a capital


class SilentMiss(Exception):
    """An error is above the tolerance, and there was no warning."""


def with_warning(compute):
    """The values that `compute` gives, flat, and whether it warned. Warnings are passed on."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fb.AccuracyWarning)
        values = np.ravel(compute())
    for warning in caught:
        warnings.warn(warning.message, stacklevel=1)
    return values, bool(caught)


def allowed_error(case, values):
    relative = case.rtol * np.maximum(values, RAREST) if case.rtol else np.inf
    return np.minimum(np.full(len(values), case.tol), relative)


def stated(case, value_at, error_at):
    """Values and errors at the times of the case. If an error misses, the values must warn."""
    values, warned = with_warning(lambda: value_at(case.times))
    errors, allowed = np.ravel(error_at(case.times)), allowed_error(case, values)
    if not warned and (missed := errors > allowed).any():
        k = missed.argmax()
        raise SilentMiss(f"point {k}: an error of {errors[k]:.1e}, for at most {allowed[k]:.1e}")
    return np.array([values, errors])


def to_four_digits(compute):
    """Numbers that come with no error of their own: it is four digits or, after a warning, inf."""
    values, warned = with_warning(compute)
    return np.array([values, np.full(len(values), np.inf) if warned else DERIVED * values])


def is_alone(model):
    return len(model.processes) == 1 and model.trigger is None and not model.shocks


def joint_law(case, model):
    return fb.ruin_times(model, fb.Exact(case.tol, case.rtol))


def chances(case, model):
    """The chance of one process's ruin at each time; or of the first ruin, and then of the last."""
    if is_alone(model):
        laws = [fb.ruin_time(model.processes[0], tol=case.tol, rtol=case.rtol)]
    else:
        law = joint_law(case, model)
        laws = [law.marginal(order=k) for k in sorted({0, len(model.processes) - 1})]
    return np.hstack([stated(case, law.cdf, law.error) for law in laws])


def chances_by_capital(case, model):
    """The same from `ruin_probability`, whose error is its tolerance or, after a warning, inf."""
    (process,) = model.processes
    options = dict(initial=process.initial, grace=process.grace, tol=case.tol, rtol=case.rtol)
    values, warned = with_warning(
        lambda: fb.ruin_probability(process.before, process.capital, case.times, **options)
    )
    return np.array([values, allowed_error(case, values) + (np.inf if warned else 0)])


def first_process(case, model):
    """The chance that process 0 is ruined by each time."""
    law = joint_law(case, model).marginal(process=0)
    return stated(case, law.cdf, law.error)


def counts(case, model):
    """For each time in turn, the chances that 0, 1, ..., all processes are ruined."""
    law = joint_law(case, model)
    return stated(case, law.count_pmf, law.count_error)


def whole_law(case, model):
    """The density by process at the first two times, both means and the correlation.

    The first time of the case is the unit.
    """
    law, unit = joint_law(case, model), case.times[0]
    density = np.multiply(law.by_process.pdf(*case.times[:2], return_error=True), unit**2)
    means = [np.divide(law.marginal(process=k).mean(return_error=True), unit) for k in (0, 1)]
    return np.column_stack([density, *means, np.array(law.correlation(return_error=True))[:, 0, 1]])


BUFFER_LEVELS = np.array([1e-6, 0.3, 0.999])  # as shares of the ceiling


def buffer_level(case, model):
    """The numbers of `truths.finite_buffer`, with the ceiling and the first time as the units."""
    level = fb.stationary_level(model.processes[0])
    top = level.regime.ceiling
    x = top * BUFFER_LEVELS
    ends, warned = with_warning(
        lambda: [level.atom, level.full, level.overflow * case.times[0] / top]
    )
    return np.column_stack(
        [
            [ends, np.full(3, np.inf) if warned else 1e-7 * ends],
            np.divide(level.mean(return_error=True), top),
            level.ccdf(x, return_error=True),
            np.multiply(level.pdf(x, return_error=True), top),
        ]
    )


def dividends(case, model):
    """The dividends in ceilings, at the discount that is 1 over the first time of the case."""
    (process,), exact = model.processes, fb.Exact(case.tol)
    found, _ = with_warning(
        lambda: fb.dividends(process, 1 / case.times[0], method=exact, return_error=True)
    )
    return np.array(found)[:, None] / process.before.ceiling


def mean_and_median(case, model):
    """Given ruin, the mean and the median time, in units of the first time of the case."""
    law = fb.ruin_time(model.processes[0], tol=case.tol)
    if law.probability == 0:
        return np.zeros((2, 2))
    given, unit = law.given_ruin(), case.times[0]
    return to_four_digits(lambda: [given.mean() / unit, given.icdf(0.5) / unit])
