"""Run notebooks in a Jupyter kernel and store their outputs, which are what the site shows."""

import argparse
import os
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbdev.clean import clean_nb
from traitlets.config import Config

from tools.project import NBS, name_of, notebooks
from tools.site.pages import read_page

README_FIGURE = NBS / "overview.png"  # the first figure of the overview
# Run before the first cell. It binds no name, so a notebook that lacks an import still fails.
# The exception is a notice that ipykernel gives itself as it shuts down.
WARNINGS_FAIL = """
__import__("warnings").simplefilter("error")
__import__("warnings").filterwarnings("ignore", ".*do_shutdown", PendingDeprecationWarning)
"""


def executed(path: Path) -> nbformat.NotebookNode:
    """The notebook at `path` with new outputs, and without counters, timings or addresses.

    A warning that the notebook does not catch is an error.
    """
    notebook = nbformat.read(path, as_version=4)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(WARNINGS_FAIL, id="warnings-fail"))
    client = NotebookClient(
        notebook,
        config=Config({"KernelManager": {"transport_encryption": "auto"}}),
        kernel_name="python3",
        record_timing=False,
        coalesce_streams=True,
        store_widget_state=False,
        resources={"metadata": {"path": str(path.parent)}},
    )
    client.execute(env=os.environ | {"FLUIDBRIDGES_PROGRESS": "0"})
    del notebook.cells[0]
    clean_nb(notebook)
    for cell in notebook.cells:
        if cell.cell_type == "code" and "#| code-fold: true" in cell.source:
            cell.metadata.jupyter = {"source_hidden": True}  # JupyterLab folds it too
    return notebook


def refresh(path: Path) -> None:
    """Replace the stored outputs of a notebook. One that fails is left as it was."""
    nbformat.write(executed(path), path)
    if name_of(path) == "index":
        README_FIGURE.write_bytes(next(iter(read_page(path).figures.values())))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.refresh", description=__doc__)
    parser.add_argument("names", nargs="*", help="such as tutorial or exact/04 (default: all)")
    failed = []
    for path in notebooks(parser.parse_args().names):
        print(name_of(path), flush=True)
        try:
            refresh(path)
        except CellExecutionError as error:
            print(error, file=sys.stderr)
            failed.append(name_of(path))
    if failed:
        sys.exit(f"Failed, and left as they were: {', '.join(failed)}")


if __name__ == "__main__":
    main()
