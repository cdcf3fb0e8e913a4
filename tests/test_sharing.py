"""A law may be shared between threads and interrupted anywhere, and cannot be altered."""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import fluidbridges as fb

LOGNORMAL = fb.Process(*(fb.cramer_lundberg(c, 1, stats.lognorm(0.5)) for c in (1.5, 1)), capital=2)
LAWS = {  # how to make a law, and a question that depends on a time
    "one ruin": (
        lambda: fb.ruin_time(fb.examples.two_insurers().processes[0]),
        lambda law, t: law.cdf(t),
    ),
    "a quantile": (
        lambda: fb.ruin_time(fb.examples.two_insurers().processes[0]),
        lambda law, t: law.icdf(t / 500),
    ),
    "fluids": (
        lambda: fb.ruin_times(fb.examples.reference_pair(capital=(1, 0.5)), fb.Exact(1e-5)),
        lambda law, t: law.cdf(t, 2 * t),
    ),
    "insurers": (
        lambda: fb.ruin_times(fb.examples.two_insurers(), fb.Exact(1e-4)),
        lambda law, t: law.second_given_first(1, t),
    ),
    "any claims": (
        lambda: fb.ruin_times(fb.Model(*[LOGNORMAL] * 3, switch_after=2), fb.Exact(1e-4)),
        lambda law, t: law.count_pmf(t),
    ),
}


@pytest.mark.parametrize("name", LAWS)
def test_threads_get_the_serial_answers(name):
    make, ask = LAWS[name]
    times, alone, shared = [2, 3, 2.5, 4, 3, 2], make(), make()
    expected = [ask(alone, t) for t in reversed(times)][::-1]
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(lambda t: ask(shared, t), times))
    finally:
        sys.setswitchinterval(interval)
    assert_array_equal(found, expected)
    assert not np.array_equal(found[0], found[1]), "equal answers would hide a mix-up"


def run_until(call, stop):
    """Interrupt `call` as it enters or leaves the package's function number `stop`."""
    seen = 0

    def count(frame, event, _):
        nonlocal seen
        ours = frame.f_globals.get("__name__", "").startswith("fluidbridges.")
        in_generator = frame.f_code.co_flags & 0x20  # closing one would swallow the interrupt
        if ours and event in ("call", "return") and not in_generator and (seen := seen + 1) == stop:
            raise KeyboardInterrupt

    sys.setprofile(count)
    try:
        call()
    except KeyboardInterrupt:
        pass
    finally:
        sys.setprofile(None)
    return seen


@pytest.mark.parametrize("name", LAWS)
def test_an_interrupt_leaves_no_trace(name):
    make, ask = LAWS[name]
    expected, fresh = ask(make(), 2), make()
    total = run_until(lambda: ask(fresh, 2), stop=-1)
    for stop in np.linspace(1, total, 9).astype(int):
        law = make()
        assert run_until(lambda: ask(law, 2), stop) == stop  # noqa: B023
        assert_array_equal(ask(law, 2), expected)


@pytest.mark.parametrize(
    "method", [fb.Exact(), fb.Bridges(10), fb.MonteCarlo(100, 2, rng=0)], ids=repr
)
def test_a_law_cannot_be_altered(method):
    law = fb.ruin_times(fb.examples.reference_pair(), method)
    for name in ("model", "method", "gap"):
        with pytest.raises(AttributeError, match="cannot be altered"):
            setattr(law, name, None)
    for ask in (law.cdf, law.error):
        before = ask([1, 1], 2).copy()
        ask([1, 1], 2)[:] = -1
        assert_array_equal(ask([1, 1], 2), before)


@pytest.mark.parametrize(
    "method", [fb.Exact(), fb.Bridges(10), fb.MonteCarlo(100, 2, rng=0)], ids=repr
)
def test_a_pickle_names_only_public_things(method):
    law = fb.ruin_times(fb.examples.reference_pair(), method)
    for view in (law.gap, law.marginal(order=1)):
        data = pickle.dumps(view)
        assert b"fluidbridges._" not in data
        assert repr(pickle.loads(data)) == repr(view)
