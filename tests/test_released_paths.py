"""Seeds give the paths that they gave in earlier releases, bit for bit."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import released_paths

RECORDED = json.loads((Path(__file__).parent / "data" / "released_paths.json").read_text())
MODELS, LATER_MODELS = released_paths.models(), released_paths.later_models()
THIRD_MODELS = released_paths.third_models()

pytestmark = pytest.mark.skipif(
    released_paths.arithmetic() != RECORDED["arithmetic"],
    reason="this platform rounds log or exp differently from the one that recorded the paths",
)


@pytest.mark.parametrize("name", MODELS)
def test_simulate(name):
    assert released_paths.simulated(MODELS[name], threads=1) == RECORDED["paths"][name][0]


def test_simulate_on_threads_and_on_an_executor():
    expected = RECORDED["paths"]["many"][0]
    assert released_paths.simulated(MODELS["many"], threads=3) == expected
    with ThreadPoolExecutor(2) as executor:
        assert released_paths.simulated(MODELS["many"], executor=executor) == expected


@pytest.mark.parametrize("name", MODELS)
def test_sample_path(name):
    assert released_paths.drawn(MODELS[name]) == RECORDED["paths"][name][1]


@pytest.mark.parametrize("name", LATER_MODELS)
def test_models_of_the_second_release(name):
    assert released_paths.counted(LATER_MODELS[name]) == RECORDED["0.2.0"][name]


@pytest.mark.parametrize("name", THIRD_MODELS)
def test_models_of_the_third_release(name):
    assert released_paths.counted(THIRD_MODELS[name]) == RECORDED["0.3.0"][name]
