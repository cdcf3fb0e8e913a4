"""Which page of the reference holds each public name."""

import fluidbridges as fb

SUBMODULES = ("examples", "plots", "symbolic")
PUBLIC = {name: getattr(fb, name) for name in fb.__all__ if name not in SUBMODULES} | {
    f"{prefix}.{name}": getattr(getattr(fb, prefix), name)
    for prefix in SUBMODULES
    for name in getattr(fb, prefix).__all__
}


def _module(prefix: str) -> str:
    return " ".join(name for name in PUBLIC if name.startswith(f"{prefix}."))


# For each page in nbs/reference: the names that users call, and after the bar the classes that they
# only receive, whose constructors are not shown.
TOPICS = {
    "models": "Regime Process Model Barrier Scheduled CommonShocks",
    "insurance": (
        "cramer_lundberg sparre_andersen markov_modulated Empirical PhaseType retained ceded "
        "mixture fit_phase_type drift safety_loading adjustment_coefficient | ClaimLaw"
    ),
    "joint_law": (
        "ruin_times Exact Bridges MonteCarlo large_market "
        "| RuinTimes DerivedLaw BridgeRuinTimes LargeMarket Table UnsupportedError AccuracyWarning"
    ),
    "one_process": (
        "ruin_time ruin_probability deficit dividends stationary_level first_return_matrix "
        "first_return "
        "| RuinTime Deficit StationaryLevel FirstReturn"
    ),
    "analysis": (
        "required_capital reward sensitivities simulate sweep | Reward Sensitivities Simulation"
    ),
    "paper": (
        "sample_path paste compatible_intervals pasting_distance pasting_bound observe "
        f"bridge_matrices bridge_density {_module('symbolic')} "
        "| SamplePath ProcessPath Observation BridgeMatrices"
    ),
    "plots": _module("plots"),
    "examples": _module("examples"),
}


def names(topic: str) -> dict[str, bool]:
    """The names of a topic, each with whether users call it."""
    called, _, received = TOPICS[topic].partition("|")
    return dict.fromkeys(called.split(), True) | dict.fromkeys(received.split(), False)
