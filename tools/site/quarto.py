"""Hand the pages to Quarto, for `make site` and for nbdev's `nbdev_docs` and `nbdev_preview`."""

import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
import yaml
from execnb.nbio import dict2nb
from nbdev.config import get_config
from nbdev.process import Processor
from nbformat.v4 import new_markdown_cell, new_notebook, new_raw_cell

from tools.site.contents import CONFIG, Entry
from tools.site.katex import copy_katex, find_katex
from tools.site.names import names_script
from tools.site.pages import Page, read_page

HERE = Path(__file__).parent
KERNEL = {"kernelspec": {"display_name": "python3", "language": "python", "name": "python3"}}


def _as_notebook(page: Page, katex: Path | None) -> nbformat.NotebookNode:
    """A notebook with no code left to run, whose formulas need nothing from the network."""
    maths = {"method": "katex", "url": "/assets/"} if katex else "mathml"
    head = {"title": page.title, "description": page.summary, "html-math-method": maths}
    cells = [new_raw_cell(f"---\n{yaml.safe_dump(head)}---"), new_markdown_cell(page.body)]
    return new_notebook(cells=cells, metadata=KERNEL)


def _write_assets(project: Path, katex: Path | None) -> None:
    """Supply what `_quarto.yml` names. Current files are left alone, as a preview watches them."""
    assets = project / "assets"
    assets.mkdir(parents=True, exist_ok=True)
    copies = ("content.css", "quarto.css", "filter.lua", "fit.js")
    texts = {name: (HERE / name).read_text(encoding="utf-8") for name in copies}
    for name, text in (texts | {"names.js": names_script()}).items():
        if not (assets / name).exists() or (assets / name).read_text(encoding="utf-8") != text:
            (assets / name).write_text(text, encoding="utf-8")
    if katex and not (assets / "katex.min.js").exists():
        copy_katex(katex, assets, "katex.min.js")


def stage(pages: dict[Entry, Page], project: Path, katex: Path | None) -> None:
    """Lay out a Quarto project in the folder `project`."""
    shutil.copy(CONFIG, project)
    _write_assets(project, katex)
    for entry, page in pages.items():
        path = project / f"{entry.name}.ipynb"
        path.parent.mkdir(parents=True, exist_ok=True)
        nbformat.write(_as_notebook(page, katex), path)
        page.write_figures(path.parent)


def render(pages: dict[Entry, Page], chosen: list[Entry], output: Path, katex: Path | None) -> None:
    """Write the `chosen` pages to `output`. Without `katex`, formulas become MathML."""
    with TemporaryDirectory() as project:
        stage(pages, Path(project), katex)
        targets = ["."] if chosen == list(pages) else [f"{entry.name}.ipynb" for entry in chosen]
        if (output / "search.json").exists():  # Quarto renews only the entries of what it renders
            Path(project, "_docs").mkdir()
            shutil.copy(output / "search.json", Path(project, "_docs"))
        for target in targets:
            subprocess.run(["quarto", "render", target], cwd=project, check=True)
        shutil.copytree(Path(project, "_docs"), output, dirs_exist_ok=True)


class SitePage(Processor):
    """The last step of nbdev's processing, named in `settings.ini`: the page of `make site`."""

    def end(self) -> None:
        config, source, katex = get_config(), Path(self.nb.path_).resolve(), find_katex()
        project, page = config.config_path / "_proc", read_page(source)
        _write_assets(project, katex)
        page.write_figures(project / source.parent.relative_to(config.nbs_path.resolve()))
        self.nb.cells = dict2nb(_as_notebook(page, katex)).cells
