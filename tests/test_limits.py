"""Under a cap on memory, usual work runs and work past a limit is refused before it allocates."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2)

import numpy as np
import pytest
import fluidbridges as fb

pair, times = fb.examples.reference_pair(), np.linspace(0.1, 10, 100)
assert 0.8 < fb.ruin_times(pair).cdf(times[:, None], times).max() < 0.81
assert fb.simulate(pair, 10**5, 10, rng=0, threads=2).times.shape == (10**5, 2)

calm, tense = (fb.cramer_lundberg(0, rate, fb.PhaseType.exponential(1)) for rate in (1, 2))
crowd = fb.Model(*[fb.Process(calm, calm)] * 10**6, switch_after=10**5)
counts = fb.ruin_times(crowd, fb.Exact(1e-5)).count_pmf(1)
assert abs(counts @ np.arange(10**6 + 1) / 10**6 - (1 - np.exp(-1))) < 1e-6
cascade = fb.Model(*[fb.Process(calm, [tense, calm])] * 100_001, switch_after=[10, 20])

line = np.linspace(0, 10, 10**5)
dense = fb.Regime(np.ones((900, 900)) - 900 * np.eye(900), np.resize([1, -1], 900), initial=0)
for limit, call in [
    ("10,000,000", lambda: fb.ruin_times(pair).cdf(line[:, None], line)),
    ("100,000 processes", lambda: fb.ruin_times(cascade).count_pmf(1)),
    ("200 states", lambda: fb.ruin_times(fb.Model(fb.Process(dense), fb.Process(dense)))),
    ("500 states", lambda: fb.ruin_probability(dense, 1, horizon=5)),
    ("limit|at most", lambda: fb.ruin_times(pair, fb.Bridges(10**6)).cdf(10, 10)),
    ("limit|at most", lambda: fb.bridge_matrices(pair.processes[0], 4, 10**6)),
    ("limit|at most", lambda: fb.simulate(pair, 10**11, 10)),
    ("limit|at most", lambda: fb.first_return_matrix(dense, line)),
    ("limit|at most", lambda: fb.sample_path(pair, 1e12)),
]:
    with pytest.raises(ValueError, match=limit):
        call()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_refusals_come_before_the_memory_runs_out():
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
