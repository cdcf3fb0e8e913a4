"""Run a notebook as a test, in a process of its own, without the cost of starting a kernel.

A kernel spends two or three seconds on imports before a typical chapter does any work. Here one
server pays for them once (`tools.preload`), and each notebook runs in an IPython shell in a fork
of it. Outputs are rendered as in Jupyter, so a broken figure or rich display fails too.
So does a warning that the notebook does not catch, and a cell whose output was never stored,
which the site would show bare.
"""

import contextlib
import io
import json
import multiprocessing
import os
import sys
import traceback
import warnings
from multiprocessing.connection import Connection
from pathlib import Path
from tempfile import TemporaryDirectory

from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from tools.reader import Reader, missing_modules


class _Shell(InteractiveShell):
    """A shell that keeps the first error, even one that IPython would only print."""

    failure = ""

    def showtraceback(self, exc_tuple=None, *arguments, **options) -> None:
        error = exc_tuple[1] if exc_tuple else sys.exception()
        self.failure = self.failure or "".join(traceback.format_exception(error))

    def enable_gui(self, gui=None) -> None:
        """Inline figures need no event loop."""


def _first_failure(path: Path, profile: str, as_reader: bool) -> str:
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    if as_reader and (missing := missing_modules(cells)):
        return (
            f"{path.name}: its visible code needs {', '.join(missing)}, which `pip install .` does "
            "not give. Move that code to a `#| hide` cell, or say `pip install NAME` on the page."
        )
    config = Config({"HistoryManager": {"enabled": False}})
    shell = _Shell.instance(config=config, ipython_dir=profile)
    shell.display_formatter.active_types = shell.display_formatter.format_types
    warnings.simplefilter("error")
    sys.unraisablehook = lambda event: shell.showtraceback((None, event.exc_value, None))
    (empty := Path(profile, "empty")).mkdir()
    setting = Reader(shell.user_ns, empty).running if as_reader else contextlib.nullcontext
    for number, cell in enumerate(cells):
        if cell["cell_type"] == "code":
            source = "".join(cell["source"])
            with setting(source), contextlib.redirect_stdout(io.StringIO()) as shown:
                result = shell.run_cell(source, store_history=True)
            if shell.failure or not result.success:
                error = shell.failure or repr(result.error_before_exec or result.error_in_exec)
                return f"{path.name}, cell {number}:\n\n{source}\n\n{error}"
            if shown.getvalue() and not cell["outputs"]:
                return f"{path.name}, cell {number}: its output is not stored; run `make refresh`."
    return ""


def _child(path: Path, as_reader: bool, answer: Connection) -> None:
    import matplotlib

    os.chdir(path.parent)
    multiprocessing.set_start_method(None, force=True)
    matplotlib.rcParams["backend"] = "module://matplotlib_inline.backend_inline"
    with TemporaryDirectory() as profile:
        failure = _first_failure(path, profile, as_reader)
    answer.send(failure)


def failure_of(path: Path, timeout: float = 300, *, as_reader: bool = False) -> str:
    """Run the notebook at `path`. The result says what went wrong, and is empty if nothing did.

    With `as_reader`, its visible cells have only what `tools.reader` says that a reader has.
    """
    if "forkserver" in multiprocessing.get_all_start_methods():
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["tools.preload"])
    else:
        context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_child, args=(path, as_reader, sender))
    process.start()
    sender.close()
    try:
        if not receiver.poll(timeout):
            return f"{path.name} was still running after {timeout:g} seconds."
        failure = receiver.recv()
        process.join(5)
        return failure
    except EOFError:
        process.join()
        return f"{path.name} ended its interpreter, with exit code {process.exitcode}."
    finally:
        receiver.close()
        process.kill()
        process.join()
