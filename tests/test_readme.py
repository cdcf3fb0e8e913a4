"""What the README shows is what a reader gets."""

import pickle
import re
import subprocess
import sys
from dataclasses import replace

import fluidbridges as fb
from tools.project import ROOT

README = (ROOT / "README.md").read_text(encoding="utf-8")


def block(language):
    """The first fenced block in this language."""
    return re.search(rf"^```{language}\n(.*?)^```", README, flags=re.MULTILINE | re.DOTALL)[1]


def run_strictly(example, folder):
    """What `example` prints, and its model, from a new interpreter where a warning fails."""
    saved = folder / "model.pickle"
    save = f"import pathlib, pickle; pathlib.Path({str(saved)!r}).write_bytes(pickle.dumps(model))"
    command = [sys.executable, "-W", "error", "-c", example + save]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout, pickle.loads(saved.read_bytes())


def assert_a_simulation_agrees(printed, model):
    both, capital = (float(line.split()[-1]) for line in printed.splitlines())
    law = fb.ruin_times(model, fb.MonteCarlo(10_000, horizon=5, rng=0))
    assert abs(both - law.cdf(5, 5)) < 4 * law.error(5, 5) < both / 3

    lines = (replace(line, capital=capital / 2) for line in model.processes)
    funded = fb.Model(*lines, shocks=model.shocks)
    first = fb.ruin_times(funded, fb.MonteCarlo(100_000, horizon=1, rng=0)).marginal(order=0)
    assert abs(0.005 - first.cdf(1)) < 4 * first.error(1) < 0.001


def test_example_prints_the_output_shown_and_a_simulation_agrees(tmp_path):
    assert len(block("python").splitlines()) <= 10
    printed, model = run_strictly(block("python"), tmp_path)
    assert printed == block("text")
    assert_a_simulation_agrees(printed, model)


def test_example_takes_a_lognormal_law_for_the_claims(tmp_path):
    # Their means, near those of the fires, leave each line a loading of 10%.
    lognormal = "losses=[scipy.stats.lognorm(1.5, scale=c / 668) for c in (395, 286)]"
    example, places = re.subn("losses=fires", lognormal, block("python"))
    assert places
    assert_a_simulation_agrees(*run_strictly("import scipy.stats\n" + example, tmp_path))


def test_make_targets_exist():
    named = set(re.findall(r"(?:^|`)make (\w+)", README, flags=re.MULTILINE))
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), flags=re.MULTILINE)
    assert {"run", "test"} <= named <= set(targets)


def test_links_lead_to_files():
    links = re.findall(r"\]\((?!https?:)([^)#]+)", README)
    assert links and [link for link in links if not (ROOT / link).exists()] == []
