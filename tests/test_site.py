"""The site builds with no dead link and no raw TeX, and the check would notice either."""

import base64
import json
import os
import re
import shutil
import subprocess
import sys

import nbformat
import pytest
import yaml
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from tools.project import NBS, ROOT, name_of, notebooks
from tools.site import fallback, quarto
from tools.site.check import problems
from tools.site.contents import CONFIG, Entry, contents
from tools.site.katex import find_katex
from tools.site.names import link_names, names_script
from tools.site.pages import read_page


def test_every_notebook_is_listed_once():
    listed = sorted(entry.name for entry in contents())
    assert listed == sorted(map(name_of, notebooks())), "mend the sidebar in _quarto.yml"


def test_every_page_opens_with_a_title_and_a_summary():
    assert [name_of(path) for path in notebooks() if not read_page(path).summary] == []


@pytest.mark.parametrize("part", ["tutorial", "exact", "insurance", "extensions"])
def test_chapters_are_numbered_from_one_without_gaps(part):
    numbers = [read_page(path).title.split()[0] for path in notebooks([f"{part}/"])]
    assert numbers == [str(number + 1) for number in range(len(numbers))]


def test_internals_open_with_the_engine():
    first = next(entry for entry in contents() if entry.section == "Internals")
    assert first.name == "internals/exact/index"


@pytest.mark.parametrize(
    ("text", "anchors"),
    [
        ("`ruin_times`, `fb.Exact(1e-6)` and `plots.path`", ["ruin_times", "Exact", "plots.path"]),
        ("`reward` gives a `Reward`; see `RuinTimes.cdf`", ["reward", "Reward", "RuinTimes.cdf"]),
        ("`Exact`, `Exact`\n\n## Next\n\n`Exact`", ["Exact", "Exact"]),
        ("on $[0, t)$, `Exact` and [more](x.ipynb)", ["Exact"]),
        ("`cdf`, `Exact + 1`, [see `Exact`](x.ipynb)\n\n## `Model`\n\n```\n`Regime`\n```", []),
    ],
)
def test_names_link_to_the_reference(text, anchors):
    linked = link_names(text, NBS / "howto" / "page.ipynb")
    assert re.findall(r"\(\.\./reference/\w+\.ipynb#(.*?)\)", linked) == anchors


@pytest.mark.parametrize(
    ("code", "mention", "anchors"),
    [
        ("", "law.cdf(1, 2)", ["RuinTimes.cdf"]),
        ("law = fb.ruin_time(process)", "law.cdf", ["RuinTime.cdf"]),
        ("law = fb.PhaseType.erlang(2, 1)", "law.cdf", ["ClaimLaw.cdf"]),
        ("shortfall = fb.deficit(process)", "shortfall.mean()", ["Deficit.mean"]),
        ("", "model.without_switch()", ["Model.without_switch"]),
        ("", "BridgeRuinTimes.cdf", ["RuinTimes.cdf"]),
        ("", "law.by_process.cdf", ["RuinTimes"]),
        ("", "seen.ell", ["Observation"]),
        ("", "law.no_such_method", []),
        ("", "scipy.stats.gamma.cdf", []),
    ],
)
def test_methods_link_to_their_class(code, mention, anchors):
    linked = link_names(f"```python\n{code}\n```\n\n`{mention}`", NBS / "howto" / "page.ipynb")
    assert re.findall(r"\(\.\./reference/\w+\.ipynb#(.*?)\)", linked) == anchors


@pytest.mark.skipif(not shutil.which("node"), reason="the search is JavaScript, and needs node")
def test_search_finds_names_as_the_pages_write_them():
    wanted = {
        "fb.ruin_times": "ruin_times",
        "required_capital()": "required_capital",
        "`law.cdf(1, 2)`": "RuinTimes.cdf",
        "RuinTime.cdf": "RuinTime.cdf",
        "model.without_switch": "Model.without_switch",
        "reward": "reward",
        "Reward": "Reward",
        "fb.plots.path": "plots.path",
        "error": None,
        "ruin times": None,
    }
    firsts = f"{json.dumps(list(wanted))}.map((query) => entriesNamed(query)[0]?.name)"
    script = f"addEventListener = () => {{}};{names_script()}console.log(JSON.stringify({firsts}))"
    run = subprocess.run(["node"], input=script, capture_output=True, text=True, check=True)
    assert dict(zip(wanted, json.loads(run.stdout), strict=True)) == wanted


def test_site_has_no_dead_link_and_no_raw_tex(tmp_path):
    command = [sys.executable, "-m", "tools.site", "--pandoc", "--output", tmp_path]
    build = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    if build.returncode:
        pytest.fail(build.stderr, pytrace=False)
    assert len(list(tmp_path.rglob("*.html"))) == len(notebooks())


@pytest.fixture(params=["katex", "mathml"])
def katex(request):
    if request.param == "mathml":
        return None
    return find_katex() or pytest.skip("KaTeX needs node and npm")


def two_pages(folder, *cells):
    """A landing page, and a chapter made of `cells`."""
    notebooks = {
        Entry("index"): [new_markdown_cell("# Home\n\n## Theorem 3.2")],
        Entry("part/one", "Part"): [new_markdown_cell("# One\n\n> Gist.\n\nOpening."), *cells],
    }
    pages = {}
    for entry, content in notebooks.items():
        nbformat.write(new_notebook(cells=content), folder / "page.ipynb")
        pages[entry] = read_page(folder / "page.ipynb")
    return pages


def build(folder, katex, *cells):
    pages = two_pages(folder, *cells)
    fallback.render(pages, list(pages), folder / "site", katex)
    return (folder / "site/part/one.html").read_text(encoding="utf-8"), problems(folder / "site")


def showing(kind, content):
    output = new_output("display_data", {kind: content, "text/plain": "PLAIN"})
    return new_code_cell("value", outputs=[output])


def test_page_shows_what_the_notebook_holds(tmp_path, katex):
    page, found = build(
        tmp_path,
        katex,
        new_markdown_cell(r"[Back](../index.ipynb#theorem-3.2), `$5`, $a<b$, $$x \tag{4.4}$$"),
        new_markdown_cell("<details><summary>Solution</summary>\n\nIt is *so*.\n\n</details>"),
        new_code_cell("#| default_exp _module"),
        new_code_cell("#| hide\nHIDDEN = 1"),
        new_code_cell("#| export\ndef folded(): ..."),
        new_code_cell("#| exports\ndef lesson(): ..."),
        new_code_cell('#| code-fold: true\n#| code-summary: "Label"\nx = 1'),
        new_code_cell("import numpy as np\nfrom math import (\n    pi,\n)"),
        showing("text/latex", r"$\displaystyle \frac{1}{2}$"),
        showing("text/markdown", "| time |\n|--:|\n| 1 |"),
        showing("image/png", base64.b64encode(b"picture").decode()),
    )
    assert found == []
    for piece in ("Gist.", "Opening.", "<em>so</em>", "<mfrac>", "<table", 'rel="prev"'):
        assert piece in page
    assert 'href="../index.html#theorem-3.2"' in page
    assert "<mtext" in page and "4.4</mtext>" in page.replace(")</mtext>", "</mtext>")
    assert page.index('class="source">') < page.index("folded") < page.index('"source" open')
    assert re.findall(r'"source">\s*<summary>\s*(\S+)', page) == ["Source", "Label", "Set-up"]
    assert not any(piece in page for piece in ("#|", "HIDDEN", "PLAIN", 'rel="next"'))
    assert (tmp_path / "site/part/figures/page-1.png").read_bytes() == b"picture"
    index = (tmp_path / "site/assets/sections.js").read_text()
    assert json.dumps(["index.html#theorem-3.2", "Home", "Theorem 3.2", ""]) in index


def test_building_one_page_keeps_the_others_in_the_search(tmp_path):
    build(tmp_path, None, new_markdown_cell("Outdated."))
    pages = two_pages(tmp_path, new_markdown_cell("Renewed."))
    fallback.render(pages, [Entry("part/one", "Part")], tmp_path / "site", None)
    index = (tmp_path / "site/assets/sections.js").read_text()
    assert "index.html#theorem-3.2" in index and "Renewed." in index and "Outdated." not in index


def test_an_example_is_code_without_prompts_and_then_its_output(tmp_path):
    session = "```python\n>>> for x in [1]:\n...     print(x + 1)\n2\n>>> 3 * 3\n9\n```"
    page = two_pages(tmp_path, showing("text/markdown", session))[Entry("part/one", "Part")]
    blocks = re.findall(r"```(\w*)\n(.*?)\n```", page.body, re.DOTALL)
    assert blocks[1:] == [("python", "for x in [1]:\n    print(x + 1)\n3 * 3"), ("", "2\n9")]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("[gone](two.ipynb)", "dead link two.html"),
        ("[gone](../index.ipynb#theorem-9)", "dead link ../index.html#theorem-9"),
        ("[gone](#nowhere)", "dead link #nowhere"),
        ("[outside](../../page.ipynb)", "dead link ../../page.html"),
        ("![](missing.png)", "dead link missing.png"),
        (r"$\nosuch x$", "raw TeX"),
        (r"$$\frac{1}{2$$", "raw TeX"),
        ("$ x + y $", "raw TeX"),
        (r"a bare \alpha", "raw TeX"),
    ],
)
def test_check_notices(tmp_path, katex, text, problem):
    _, found = build(tmp_path, katex, new_markdown_cell(text))
    assert found and all(line.startswith(f"part/one: {problem}") for line in found)


def front_matter(cell, *keys):
    return [yaml.safe_load(cell.source.strip("-"))[key] for key in keys]


def test_quarto_gets_the_same_pages(tmp_path, katex):
    pages = two_pages(tmp_path, showing("image/png", base64.b64encode(b"picture").decode()))
    quarto.stage(pages, tmp_path, katex)
    head, body = nbformat.read(tmp_path / "part/one.ipynb", as_version=4).cells
    title, summary, maths = front_matter(head, "title", "description", "html-math-method")
    assert (title, summary) == ("One", "Gist.")
    assert (tmp_path / f".{maths['url']}katex.min.js").exists() if katex else maths == "mathml"
    assert "Opening." in body.source and "figures/page-1.png" in body.source
    assert (tmp_path / "part/figures/page-1.png").exists()
    html = yaml.safe_load((tmp_path / "_quarto.yml").read_text())["format"]["html"]
    assert all((tmp_path / name).exists() for name in html["css"] + html["filters"])


def test_nbdev_processes_every_page_into_that_of_the_site(tmp_path):
    """All that `nbdev_docs` and `nbdev_preview` do before they call Quarto."""
    shutil.copy(ROOT / "settings.ini", tmp_path)
    shutil.copytree(NBS, tmp_path / "nbs")
    steps = "from nbdev import quarto; quarto.refresh_quarto_yml(); quarto.proc_nbs(n_workers=0)"
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    subprocess.run([sys.executable, "-c", steps], cwd=tmp_path, env=environment, check=True)
    project = tmp_path / "_proc"
    for name in yaml.safe_load((project / "_quarto.yml").read_text())["metadata-files"]:
        assert (project / name).exists() or name == f"../{CONFIG.name}"
    for path in notebooks():
        page, processed = read_page(path), project / path.relative_to(NBS)
        head, body = nbformat.read(processed, as_version=4).cells
        assert front_matter(head, "title") == [page.title]
        assert body.source == page.body, name_of(path)
        assert all((processed.parent / figure).exists() for figure in page.figures)
