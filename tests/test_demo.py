"""`python -m fluidbridges`, as a user runs it."""

import os
import subprocess
import sys

import numpy as np
import pytest
from bounds import assert_within_error
from numpy.testing import assert_allclose

import fluidbridges as fb
from fluidbridges.__main__ import main
from tools.project import ROOT

SMALL = ["--gamma", "20", "--size", "20000"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def columns_of(text):
    lines = text.splitlines()
    start = next(k for k, line in enumerate(lines) if "std. error" in line) + 1
    return np.loadtxt(lines[start : lines.index("", start)]).T


def assert_methods_agree(text, model):
    x, y, exact, error, scheme, scheme_error, sampled, standard_error = columns_of(text)
    assert_allclose(exact, fb.ruin_times(model).cdf(x, y), rtol=0, atol=1e-7)
    assert (error <= 1e-7).all()
    rounding = 1e-5  # they are printed to five places
    assert_within_error(scheme, exact, scheme_error, at_most=0.08, slack=rounding)
    assert_within_error(sampled, exact, 4 * standard_error, at_most=0.015, slack=rounding)


def test_the_command_needs_no_display(tmp_path):
    environment = {name: value for name, value in os.environ.items() if "DISPLAY" not in name}
    environment |= {"MPLBACKEND": "tkagg", "PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-m", "fluidbridges"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert_methods_agree(done.stdout, fb.examples.reference_pair())
    assert done.stdout.endswith("fluidbridges.png\n")
    assert (tmp_path / "fluidbridges.png").read_bytes().startswith(b"\x89PNG")


def test_options_reach_the_methods(tmp_path, capsys):
    main([*SMALL, "--capital", "0.5", "0", "--seed", "7", "--figure", "law.svg"])
    text, model = capsys.readouterr().out, fb.examples.reference_pair((0.5, 0))
    assert_methods_agree(text, model)
    x, y, _, _, scheme, _, sampled, _ = columns_of(text)
    for printed, method in (scheme, fb.Bridges(20)), (sampled, fb.MonteCarlo(20_000, 5, rng=7)):
        assert_allclose(printed, fb.ruin_times(model, method).cdf(x, y), rtol=0, atol=1e-5)
    assert "<svg" in (tmp_path / "law.svg").read_text()


def test_help_names_every_option(tmp_path, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--help"])
    text = capsys.readouterr().out
    assert all(f"--{name}" in text for name in ("capital", "gamma", "size", "seed", "figure"))
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--gamma fine", "invalid float value"),
        ("--gamma 1", "at least gamma0 = 2"),
        ("--gamma nan", "gamma: got nan"),
        ("--gamma 1e6", "the limit is"),
        ("--size 0", "size: got 0"),
        ("--size 1000000000000", "size"),
        ("--seed -1", "seed: got -1"),
        ("--capital 1", "expected 2 arguments"),
        ("--capital -1 0", "capital: got -1"),
        ("--figure law.txt", "must end in"),
        ("--figure missing/law.png", "no folder missing"),
        ("--colour red", "unrecognized"),
    ],
)
def test_a_bad_option_is_named(arguments, message, tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        main([*SMALL, *arguments.split()])
    shown = capsys.readouterr()
    assert message in shown.err.splitlines()[-1]
    assert shown.out == "" and list(tmp_path.iterdir()) == []


def test_a_figure_that_cannot_be_written_is_reported(tmp_path, capsys):
    (tmp_path / "taken.png").mkdir()
    with pytest.raises(SystemExit, match="2"):
        main([*SMALL, "--figure", "taken.png"])
    assert "cannot write taken.png" in capsys.readouterr().err
