"""The cache of compiled code is never stale, and if it is damaged or read-only one note says so."""

import importlib.util
import logging
import os
import subprocess
import sys

import pytest

from fluidbridges._support import compiled
from tools.project import ROOT

SOURCE = """
from fluidbridges._support.compiled import compiled

@compiled()
def square(x):
    return x * x

@compiled()
def fourth(x):
    return square(square(x))
"""


@pytest.fixture
def fresh_start(tmp_path, monkeypatch, caplog):
    """A function that loads the module anew, runs it, and counts the cache hits and the notes."""
    import numba

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "powers.py").write_text(SOURCE)
    spec = importlib.util.spec_from_file_location("powers", tmp_path / "powers.py")

    def start():
        compiled._note_cache_fault.cache_clear()
        caplog.clear()
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "powers", module)
        spec.loader.exec_module(module)
        with caplog.at_level(logging.WARNING, "fluidbridges"):
            assert module.fourth(3) == 81
        return module.fourth.dispatcher.stats.cache_hits.total(), caplog.text.count(
            "NUMBA_CACHE_DIR"
        )

    return start


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_an_empty_cache_file_is_replaced(fresh_start, tmp_path, pattern):
    assert fresh_start() == (0, 0)
    for path in tmp_path.rglob(pattern):
        path.write_bytes(b"")
    assert fresh_start() == (0, 1)
    assert fresh_start() == (1, 0)


def test_a_cache_that_cannot_be_written_gets_one_note(fresh_start, monkeypatch):
    def refuse(locator):
        raise PermissionError

    monkeypatch.setattr("numba.core.caching._CacheLocator.ensure_cache_path", refuse)
    assert fresh_start() == (0, 1)


HEAD = "from fluidbridges._support.compiled import compiled\n"
MODULES = {
    "constants": "SHIFT = 1",
    "layout": "import collections\nPair = collections.namedtuple('Pair', 'left right')",
    "inner": HEAD + "@compiled()\ndef scaled(x): return 10 * x",
    "middle": HEAD + "import inner\n@compiled()\ndef relay(x): return inner.scaled(x)",
    "outer": HEAD
    + "from constants import SHIFT\nfrom layout import Pair\nfrom middle import relay\n"
    + "@compiled()\ndef total(pair): return relay(pair.left) + SHIFT",
}


@pytest.mark.parametrize(
    ("module", "old", "new", "answer"),
    [
        ("inner", "10", "20", 41),
        ("constants", "1", "5", 25),
        ("layout", "left right", "right left", 31),
    ],
)
def test_a_change_in_another_module_is_noticed(tmp_path, monkeypatch, module, old, new, answer):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)
    for name, text in MODULES.items():
        (tmp_path / f"{name}.py").write_text(text)

    def answer_and_cache_hits():
        try:
            outer = importlib.import_module("outer")
            return outer.total(outer.Pair(2, 3)), outer.total.dispatcher.stats.cache_hits.total()
        finally:
            for name in MODULES:
                sys.modules.pop(name, None)

    assert [answer_and_cache_hits(), answer_and_cache_hits()] == [(21, 0), (21, 1)]
    (tmp_path / f"{module}.py").write_text(MODULES[module].replace(old, new))
    assert answer_and_cache_hits() == (answer, 0)


STAMPS = """
import gc, fluidbridges
from fluidbridges._support.compiled import _Lazy, _stamp
print(*sorted(_stamp(each).hex() for each in gc.get_objects() if type(each) is _Lazy))
"""


def test_every_start_gives_the_same_stamps():
    """Otherwise each start would compile afresh, and no result would show it."""
    one, two = (
        subprocess.check_output(
            [sys.executable, "-c", STAMPS], cwd=ROOT, env=os.environ | {"PYTHONHASHSEED": seed}
        ).split()
        for seed in "12"
    )
    assert one == two and len(one) > 20
