"""Make the package equal to the export of the notebooks: `python -m tools.export`.

Unlike a bare `nbdev_export`, this also removes modules that no notebook exports any more.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tools.project import PACKAGE, ROOT


def modules(package: Path) -> dict[str, str]:
    """The text of each module in the folder `package`, by its path from there."""
    return {
        path.relative_to(package).as_posix(): path.read_text(encoding="utf-8")
        for path in package.rglob("*.py")
    }


def exported_modules(root: Path = ROOT) -> dict[str, str]:
    """What nbdev writes into an empty folder from the notebooks of the project at `root`."""
    # nbdev exports nothing while IN_TEST is set.
    environment = {key: value for key, value in os.environ.items() if key != "IN_TEST"}
    command = "from nbdev.doclinks import nbdev_export; nbdev_export.__wrapped__()"
    with TemporaryDirectory() as name:
        scratch = Path(name)
        shutil.copy(root / "settings.ini", scratch)
        shutil.copytree(root / "nbs", scratch / "nbs")
        subprocess.run([sys.executable, "-c", command], cwd=scratch, env=environment, check=True)
        return modules(scratch / PACKAGE.name)


def differences(present: dict[str, str], wanted: dict[str, str]) -> list[str]:
    """The files that are changed, missing or left over."""
    return sorted(name for name in present | wanted if present.get(name) != wanted.get(name))


def export(root: Path = ROOT) -> None:
    """Bring the package at `root` up to date, and leave files that are current untouched."""
    package, wanted = root / PACKAGE.name, exported_modules(root)
    for name in differences(modules(package), wanted):
        if name in wanted:
            (package / name).parent.mkdir(parents=True, exist_ok=True)
            (package / name).write_text(wanted[name], encoding="utf-8")
        else:
            (package / name).unlink()
        print("wrote" if name in wanted else "removed", f"{package.name}/{name}")


if __name__ == "__main__":
    export()
