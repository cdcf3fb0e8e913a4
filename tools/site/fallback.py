"""Render the pages with pandoc, where Quarto is not installed."""

import html
import json
import os
import re
import shutil
import subprocess
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory

import pypandoc

from tools.site.contents import Entry
from tools.site.katex import typeset
from tools.site.names import names_script
from tools.site.pages import Page

HERE = Path(__file__).parent
INDEX = "window.sections = "  # the start of the script that the search loads


def _navigation(here: Entry, pages: dict[Entry, Page]) -> dict:
    """The sidebar and the neighbours of a page. Only the reader's own section starts open."""
    order = list(pages)
    opened = here.section or next((entry.section for entry in order if entry.section), "")

    def link(entry: Entry) -> dict:
        text = entry.label or pages[entry].title
        return {"name": entry.name, "text": text, "current": entry == here}

    def folders(entries: Iterable[Entry]) -> list[dict]:
        return [
            {"folder": folder, "open": folder == here.folder, "links": list(map(link, inside))}
            for folder, inside in groupby(entries, lambda entry: entry.folder)
        ]

    sidebar = [
        {"section": section, "open": section == opened, "folders": folders(entries)}
        for section, entries in groupby(order, lambda entry: entry.section)
    ]
    index = order.index(here)
    return {
        "sidebar": sidebar,
        "previous": index > 0 and link(order[index - 1]),
        "next": index + 1 < len(order) and link(order[index + 1]),
    }


def _write_page(entry: Entry, pages: dict[Entry, Page], output: Path, maths: str) -> Path:
    page, path = pages[entry], output / f"{entry.name}.html"
    path.parent.mkdir(parents=True, exist_ok=True)
    page.write_figures(path.parent)
    section = " · ".join(filter(None, (entry.section, entry.folder)))
    metadata = {"title": page.title, "summary": page.summary, "section": section}
    with TemporaryDirectory() as scratch:
        metadata_file = Path(scratch, "metadata.json")
        metadata_file.write_text(json.dumps(metadata | _navigation(entry, pages)))
        command = [
            pypandoc.get_pandoc_path(),
            *("--from=markdown-citations-raw_tex", "--wrap=none", "--toc", "--quiet", f"--{maths}"),
            f"--template={HERE / 'template.html'}",
            f"--lua-filter={HERE / 'filter.lua'}",
            f"--metadata-file={metadata_file}",
            f"--variable=root:./{'../' * entry.name.count('/')}",
            f"--variable=name:{entry.name}",
            f"--variable=with-{maths}",
            f"--output={path}",
        ]
        subprocess.run(command, input=page.body.encode(), check=True)
    return path


def _plain(markup: str) -> str:
    """The words of some HTML, without code, and without formulas that would read as TeX."""
    words = re.sub(
        r'<(pre|math|style|summary)\b.*?</\1>|<span class="math d.*?</span>', "", markup, flags=re.S
    )
    words = re.sub(r'<span class="math inline">[^<]*[\\^_][^<]*</span>', "…", words)
    return " ".join(html.unescape(re.sub("<[^>]*>", "", words)).split())


def _sections(file: Path) -> list[list[str]]:
    """The anchor, page title, heading and words of every section of a page."""
    article = re.search("<article>(.*)</article>", file.read_text(encoding="utf-8"), re.S)[1]
    found = re.findall(
        r'<h[1-4] [^>]*?id="(.*?)".*?>(.*?)</h[1-4]>(.*?)(?=<h[1-4] |\Z)', article, re.S
    )
    title = _plain(found[0][1])
    return [[anchor, title, _plain(heading), _plain(text)] for anchor, heading, text in found]


def _renew_index(index: Path, entries: Iterable[Entry], built: dict[Entry, Path]) -> None:
    """List the sections of the pages just `built`, and keep those of the other `entries`."""
    old = json.loads(index.read_text().removeprefix(INDEX).rstrip(";\n")) if index.exists() else []
    sections = []
    for entry in entries:
        address = f"{entry.name}.html#"
        if entry in built:
            sections += [[address + anchor, *texts] for anchor, *texts in _sections(built[entry])]
        else:
            sections += [section for section in old if section[0].startswith(address)]
    index.write_text(f"{INDEX}{json.dumps(sections)};\n")


def render(pages: dict[Entry, Page], chosen: list[Entry], output: Path, katex: Path | None) -> None:
    """Write the `chosen` pages to `output`. Without `katex`, formulas become MathML."""
    assets, maths = output / "assets", "katex" if katex else "mathml"
    assets.mkdir(parents=True, exist_ok=True)
    for name in ("content.css", "layout.css", "fit.js", "site.js"):
        shutil.copy(HERE / name, assets)
    (assets / "names.js").write_text(names_script(), encoding="utf-8")
    pypandoc.get_pandoc_path()  # the first call searches, and is not safe in threads
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        files = list(pool.map(lambda entry: _write_page(entry, pages, output, maths), chosen))
    _renew_index(assets / "sections.js", pages, dict(zip(chosen, files, strict=True)))
    if katex:
        typeset(katex, files, assets)
