"""Threads, executors, Dask, progress bars, Ctrl-C and pickling."""

import contextvars
import multiprocessing
import os
import pickle
import select
import signal
import subprocess
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from operator import truediv

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fluidbridges as fb

PAIR = fb.examples.reference_pair()
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs terminals and signals")


def simulate(**how):
    paths = fb.simulate(PAIR, 200_000, 10, rng=0, **how)
    return np.column_stack([paths.times, paths.switch_times])


def rough_capital(size):
    """A call that warns, since so few paths cannot fix a capital."""
    return fb.required_capital(PAIR, 0.1, 2, method=fb.MonteCarlo(size, 2, rng=0))


def assert_warnings_come_back(executor, function):
    with pytest.warns(fb.AccuracyWarning) as here:
        expected = fb.sweep(function, [200] * 3)
    with pytest.warns(fb.AccuracyWarning) as there:
        assert_array_equal(fb.sweep(function, [200] * 3, executor=executor), expected)
    assert [str(each.message) for each in there] == [str(each.message) for each in here]
    assert {each.filename for each in there} == {__file__}


@pytest.fixture(scope="module")
def expected():
    return simulate(threads=1)


@pytest.mark.parametrize("threads", [None, 2, 7])
def test_threads_give_the_same_numbers(expected, threads):
    assert_array_equal(simulate(threads=threads), expected)


def test_a_process_pool_gives_the_same_numbers(expected):
    with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn")) as pool:
        assert_array_equal(simulate(executor=pool), expected)
        with pytest.raises(ZeroDivisionError, match=r"at the values \(1, 0\)"):
            fb.sweep(truediv, [1], [2, 0], executor=pool)
        with pytest.raises(ValueError, match="one or the other"):
            simulate(executor=pool, threads=2)
        assert_warnings_come_back(pool, rough_capital)


def test_a_warning_on_a_thread_comes_once():
    with ThreadPoolExecutor(2) as pool:
        assert_warnings_come_back(pool, rough_capital)


def test_a_dask_cluster_gives_the_same_numbers(expected):
    distributed = pytest.importorskip("distributed")

    def law_at(capital):
        model = fb.examples.reference_pair((capital, 1))
        return fb.ruin_times(model, fb.MonteCarlo(1000, 5, rng=0))

    def unseeded(size):
        return fb.simulate(PAIR, size, 5).times.clip(max=5).mean()

    def doubtful(value):
        with warnings.catch_warnings(action="ignore"):
            warnings.warn("silenced by the function itself", fb.AccuracyWarning, stacklevel=1)
        warnings.warn(f"{value} is in doubt", fb.AccuracyWarning, stacklevel=1)
        return value

    loopback = {"host": "127.0.0.1", "dashboard_address": None}
    no_server = {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback, **no_server) as own,
        distributed.Client(own) as client,
    ):
        executor = client.get_executor()
        assert_array_equal(simulate(executor=executor), expected)
        loaded = client.run(
            lambda: "fluidbridges._simulation.batches" in sys.modules and "numba" in sys.modules
        )
        assert any(loaded.values())
        laws = fb.sweep(law_at, [0, 1, 2], executor=executor)
        assert len(set(fb.sweep(unseeded, [5000] * 4, executor=executor))) == 4
        assert_warnings_come_back(executor, doubtful)
        with pytest.raises(TypeError, match=r"Pass client.get_executor\(\)"):
            simulate(executor=client)
    assert [law.cdf(2, 4) for law in laws] == [law_at(u).cdf(2, 4) for u in (0, 1, 2)]


def bridges(capital):
    return fb.ruin_times(fb.examples.reference_pair((capital, capital)), fb.Bridges(10))


LAWS = {
    "bridges": lambda: bridges(0),
    "bridges with capital": lambda: bridges(1),
    "simulated": lambda: fb.ruin_times(PAIR, fb.MonteCarlo(2000, 50, rng=0)),
}


def answers(law, t):
    return [law.cdf(t / 2, t), law.cdf(t, 50), law.marginal(process=1).cdf(t), *law.count_pmf(t)]


@pytest.mark.parametrize("name", LAWS)
def test_threads_may_share_a_law(name):
    times = np.random.default_rng(0).permutation(np.arange(1, 13))
    alone, shared = LAWS[name](), LAWS[name]()
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            found = fb.sweep(answers, [shared], times, executor=pool)
    finally:
        sys.setswitchinterval(interval)
    assert_allclose(found, fb.sweep(answers, [alone], times), rtol=0, atol=1e-10)  # the FFT's
    with pytest.raises(AttributeError, match="cannot be altered"):
        shared.model = PAIR


def interrupted(call, at):
    """Raise `KeyboardInterrupt` at the package's line number `at`; return how many lines ran."""
    lines = 0

    def trace(frame, event, _):
        nonlocal lines
        lines += event == "line"
        if lines == at:
            raise KeyboardInterrupt
        return trace if frame.f_globals["__name__"].startswith("fluidbridges.") else None

    previous = sys.gettrace()
    sys.settrace(trace)
    try:
        with suppress(KeyboardInterrupt):
            contextvars.copy_context().run(call)
    finally:
        sys.settrace(previous)
    return lines


@pytest.mark.parametrize("name", LAWS)
def test_an_interrupt_leaves_a_law_whole(name):
    def ask(law):
        return [law.cdf(1, 2), law.cdf(2, 4), law.cdf(0, np.inf)]

    law = LAWS[name]()
    lines, expected = interrupted(partial(ask, law), at=-1), ask(law)
    for at in np.linspace(1, lines, 15).astype(int):
        law = LAWS[name]()
        interrupted(partial(ask, law), at)
        assert_allclose(ask(law), expected, rtol=0, atol=1e-13)


def test_sweep_keeps_the_order_and_the_shape():
    with ThreadPoolExecutor(4) as pool:
        grid = fb.sweep(lambda a, b: [a, b, a * b], range(60), iter(range(50)), executor=pool)
    a, b = np.indices((60, 50))
    assert_array_equal(grid, np.stack([a, b, a * b], axis=-1))
    assert fb.sweep(lambda model: model, [PAIR])[0] is PAIR


@pytest.mark.parametrize("arguments", [(abs,), (abs, 3), (abs, "abc"), ([1, 2], abs)])
def test_sweep_refuses_wrong_arguments(arguments):
    with pytest.raises(TypeError, match="^(values|function): "):
        fb.sweep(*arguments)


@pytest.mark.parametrize("rng", [None, 3, np.random.default_rng(3)], ids=["none", "seed", "rng"])
def test_methods_and_laws_pickle_to_the_same_numbers(rng):
    with ThreadPoolExecutor(1) as pool:
        method = fb.MonteCarlo(20_000, 10, rng=rng, executor=pool)
        law = fb.ruin_times(PAIR, method)
    model, method, same = pickle.loads(pickle.dumps((PAIR, method, law)))
    x = np.linspace(0, 10, 20)
    for other in same, fb.ruin_times(model, method):
        assert_array_equal(other.cdf(x[:, None], x), law.cdf(x[:, None], x))


def test_methods_made_from_one_generator_differ():
    rng = np.random.default_rng(0)
    one, two = (fb.ruin_times(PAIR, fb.MonteCarlo(5000, 2, rng=rng)) for _ in range(2))
    assert not np.array_equal(one.cdf([0.5, 1, 2], 2), two.cdf([0.5, 1, 2], 2))


def test_a_simulation_pickles():
    paths = fb.simulate(PAIR, 100, 10)
    copy = pickle.loads(pickle.dumps(paths))
    assert_array_equal(copy.times, paths.times)
    assert_array_equal(copy.switch_times, paths.switch_times)


SHOW_BARS = os.environ | {"FLUIDBRIDGES_PROGRESS": "1"}
SLOW_SWEEP = "import time, fluidbridges as fb; fb.sweep(time.sleep, 6 * [0.22])"
LONG_SIMULATION = """
import signal, threading, fluidbridges as fb
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    fb.simulate(fb.examples.reference_pair((1e9, 1e9)), 10**6, 10**5, threads={threads})
except KeyboardInterrupt:
    others = [t for t in threading.enumerate() if t.name.startswith("ThreadPool")]
    print("stopped with", len(others), "workers left")
"""


@contextmanager
def in_terminal(script, env=SHOW_BARS):
    """Yield a child that writes to a terminal, and a function that reads what it wrote."""
    import pty
    import termios

    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    child = subprocess.Popen([sys.executable, "-c", script], stdout=theirs, stderr=theirs, env=env)
    os.close(theirs)

    def read(until=None):
        seen = b""
        while until is None or until not in seen:
            assert select.select([ours], [], [], 60)[0], f"silent after {seen!r}"
            try:
                more = os.read(ours, 4096)
            except OSError:  # how Linux reports that the child has gone
                more = b""
            if not more:
                break
            seen += more
        return seen

    try:
        yield child, read
    finally:
        child.kill()
        child.wait()
        os.close(ours)


@posix_only
@pytest.mark.parametrize("threads", [1, 2])
def test_a_long_simulation_shows_a_bar_and_stops_on_ctrl_c(threads):
    with in_terminal(LONG_SIMULATION.format(threads=threads)) as (child, read):
        assert b"Simulating:" in read(until=b"left")
        child.send_signal(signal.SIGINT)
        assert child.wait(timeout=20) == 0  # the whole job would take hours
        assert b"stopped with 0 workers left" in read()


@posix_only
def test_bars_show_in_a_terminal_only_and_can_be_turned_off():
    off, pipe = os.environ | {"FLUIDBRIDGES_PROGRESS": "0"}, subprocess.PIPE
    script = SLOW_SWEEP + "; import sys; print('tqdm' in sys.modules)"
    piped = subprocess.Popen(
        [sys.executable, "-c", script], stdout=pipe, stderr=pipe, env=SHOW_BARS
    )
    with in_terminal(script) as (_, shown), in_terminal(script, off) as (_, silent):
        assert b"Sweeping:" in shown()
        assert silent().strip() == b"False"
    assert piped.communicate(timeout=60) == (b"False\n", b"")


@posix_only
def test_the_start_method_can_be_set_after_a_bar():
    script = SLOW_SWEEP + "; import multiprocessing as mp; mp.set_start_method('spawn')"
    with in_terminal(script) as (child, read):
        shown = read()
        assert b"Sweeping:" in shown and child.wait(timeout=20) == 0, shown


def test_a_bar_shows_in_jupyter():
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(SLOW_SWEEP)])
    nbclient.NotebookClient(notebook, timeout=60, kernel_name="python3").execute(env=SHOW_BARS)
    assert any("Sweeping:" in output.get("text", "") for output in notebook.cells[0].outputs)


def test_an_interrupt_cancels_waiting_jobs_and_spares_the_executor():
    calls = []

    def interrupted(value):
        calls.append(value)
        if value == 0:
            raise KeyboardInterrupt
        return simulate(threads=1).shape

    with ThreadPoolExecutor(1) as pool:
        with pytest.raises(KeyboardInterrupt):
            fb.sweep(interrupted, range(200), executor=pool)
        assert pool.submit(len, calls).result() < 100
