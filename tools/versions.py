"""Test the package at both ends of the versions that it allows: `python -m tools.versions`.

`newest` is what a new user gets: the latest Python for which the libraries have wheels, with their
latest releases. `lowest` is the oldest Python and libraries that `pyproject.toml` accepts.
This module needs only the standard library, as it runs before any environment exists.
"""

import argparse
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

from tools.project import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]

# These test the notebooks, the site and the build, so they need the development tools.
NOT_OF_THE_PACKAGE = ["export", "notebooks", "packaging", "site"]
# Between them these call each method, and use each library where its versions differ most.
QUICK = [
    "claim_laws",
    "compiled",
    "demo",
    "docstrings",
    "general_claims",
    "interface",
    "readme",
    "released_paths",
    "simulated_claims",
]
TESTS = {
    "newest": [f"--ignore=tests/test_{name}.py" for name in NOT_OF_THE_PACKAGE],
    # Old libraries use what their own newer dependencies have deprecated, which is no fault here.
    "lowest": ["-Wignore::DeprecationWarning", *(f"tests/test_{name}.py" for name in QUICK)],
}


def floor(requirement: str) -> tuple[str, str]:
    """The name and the lowest version in a requirement such as `numpy>=2.0`."""
    if not (found := re.match(r"([\w.-]*)[^;]*?>= *([\d.]+)", requirement)):
        raise SystemExit(f"pyproject.toml: {requirement!r} has no lowest version; add `>=`.")
    return found[1], found[2]


def lowest_pins() -> list[str]:
    """Each dependency, pinned to the lowest version that the package accepts."""
    return ["==".join(floor(requirement)) for requirement in PROJECT["dependencies"]]


def succeeds(*command: str | Path) -> bool:
    """Print a command, and run it at the root of the project."""
    print("$", shlex.join(map(str, command)), flush=True)
    return subprocess.run(command, cwd=ROOT).returncode == 0


def printed_by(python: str | Path, code: str) -> str:
    return subprocess.check_output([python, "-c", code], text=True).strip()


def version_of(python: str | Path) -> str:
    """The version of an interpreter, such as `3.11`."""
    return printed_by(python, "import sys; print(*sys.version_info[:2], sep='.')")


def conda_python(constraint: str, end: str, folder: Path) -> Path:
    """The latest Python from conda-forge that meets `constraint`, such as `=3.11`; fetched once."""
    prefix = folder / ("python" + constraint.replace("=", "-").replace("<", "-before-"))
    python = prefix / "bin" / "python"
    advice = f"name an interpreter, as in: make test-versions {end.upper()}=/path/to/python"
    if not python.exists():
        if not shutil.which("micromamba"):
            raise SystemExit(
                f"micromamba is needed to fetch the {end} Python. Install it, or {advice}"
            )
        options = ["--quiet", "--yes", "--override-channels", "--channel", "conda-forge"]
        if not succeeds("micromamba", "create", *options, "-p", prefix, f"python{constraint}"):
            raise SystemExit(f"micromamba could not fetch the {end} Python. Try again, or {advice}")
    return python


def environment(python: str | Path, end: str, folder: Path) -> Path | None:
    """The interpreter of an environment with the libraries of this `end`, if they install."""
    venv = folder / f"{end}-{version_of(python)}"
    inside = venv / "bin" / "python"
    if not (venv / "bin" / "pip").exists() and not succeeds(python, "-m", "venv", "--clear", venv):
        return None
    wanted = lowest_pins() if end == "lowest" else ["--upgrade", "--upgrade-strategy=eager"]
    options = ["--quiet", "--disable-pip-version-check", "--no-compile", "--only-binary=:all:"]
    installed = succeeds(inside, "-m", "pip", "install", *options, *wanted, "--editable", ".[test]")
    return inside if installed else None


def prepared(end: str, named: str | None, folder: Path) -> Path | None:
    """The environment for one `end`, on the interpreter that the user has `named`, if any."""
    if named:
        if not (python := shutil.which(named)):
            raise SystemExit(f"{end.upper()}: found no interpreter named {named!r}.")
        return environment(Path(python).absolute(), end, folder)
    if end == "lowest":
        _, oldest = floor(PROJECT["requires-python"])
        at_hand = version_of(sys.executable) == oldest
        python = sys.executable if at_hand else conda_python(f"={oldest}", end, folder)
        return environment(python, end, folder)
    python = conda_python("", end, folder)
    if inside := environment(python, end, folder):
        return inside
    # A new Python is often out for some weeks before numba has a wheel for it.
    latest = version_of(python)
    print(f"The libraries do not install on Python {latest}. Trying the one before.", flush=True)
    return environment(conda_python(f"<{latest}", end, folder), end, folder)


def versions_in(python: Path) -> str:
    """The versions of Python and of each dependency in an environment."""
    names = [floor(requirement)[0] for requirement in PROJECT["dependencies"]]
    libraries = f"*(name + ' ' + importlib.metadata.version(name) for name in {names})"
    code = f"print('Python ' + platform.python_version(), {libraries}, sep=', ')"
    return printed_by(python, f"import importlib.metadata, platform; {code}")


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m tools.versions",
        description=__doc__.splitlines()[0],
        epilog="Other options go to pytest.",
        allow_abbrev=False,
    )
    parser.add_argument("--only", choices=list(TESTS), help="test one end")
    parser.add_argument("--folder", type=Path, default=ROOT / ".versions", help="for environments")
    for end in TESTS:
        parser.add_argument(f"--{end}", metavar="PYTHON", help=f"the interpreter for the {end} end")
    options, for_pytest = parser.parse_known_args()

    # Both are prepared first, so that whatever is missing is known before any test runs.
    pythons = {}
    for end in [options.only] if options.only else TESTS:
        pythons[end] = prepared(end, getattr(options, end), options.folder.resolve())
        if not pythons[end]:
            raise SystemExit(f"The {end} libraries could not be installed; the reason is above.")
    passed = {}
    for end, python in pythons.items():
        workers = ["--numprocesses", "2", "--dist", "worksteal"]
        passed[end] = succeeds(python, "-m", "pytest", *workers, *TESTS[end], *for_pytest)
    for end, python in pythons.items():
        print(f"{end}: {'passed' if passed[end] else 'FAILED'} on {versions_in(python)}")
    sys.exit(not all(passed.values()))


if __name__ == "__main__":
    main()
