"""Build the site from the notebooks' stored outputs, with Quarto if installed, else with pandoc."""

import argparse
import shutil
import sys
from pathlib import Path

from tools.project import ROOT, notebooks
from tools.site import fallback, quarto
from tools.site.check import problems
from tools.site.contents import contents
from tools.site.katex import find_katex
from tools.site.pages import read_page

DOCS = ROOT / "_docs"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.site", description=__doc__)
    parser.add_argument("names", nargs="*", help="only these, such as exact/04")
    parser.add_argument("--output", type=Path, default=DOCS, help="the folder (default: _docs)")
    parser.add_argument("--pandoc", action="store_true", help="even if Quarto is installed")
    parser.add_argument("--mathml", action="store_true", help="formulas without KaTeX")
    parser.add_argument("--browser", action="store_true", help="then check the pages in Chromium")
    options = parser.parse_args()
    if options.browser:
        from tools.site import browser  # only this needs Playwright

        browser.find_chromium()  # say that it is missing before the build, not after

    entries, wanted = contents(), notebooks(options.names)
    pages = {entry: read_page(entry.notebook) for entry in entries if entry.notebook.exists()}
    chosen = [entry for entry in pages if entry.notebook in wanted]
    unlisted = sorted(set(wanted) - {entry.notebook for entry in entries})
    found = [f"{path.relative_to(ROOT)}: not listed in _quarto.yml" for path in unlisted]
    if not options.names:
        found += [f"{entry.name}: listed, but missing" for entry in entries if entry not in pages]
        if options.output == DOCS:  # a folder of the user's choice is never emptied
            shutil.rmtree(DOCS, ignore_errors=True)

    by_quarto = shutil.which("quarto") and not options.pandoc
    builder = quarto if by_quarto else fallback
    builder.render(pages, chosen, options.output, None if options.mathml else find_katex())
    unbuilt = frozenset(entry.name for entry in entries if entry not in chosen)
    found += problems(options.output, unbuilt, typeset=not by_quarto)
    print(f"Pages built in {options.output}: {len(chosen)}. `make serve` shows the site.")
    if options.browser and chosen:
        found += browser.problems(options.output, [entry.name for entry in chosen])
    if found:
        sys.exit("\n".join(found))


if __name__ == "__main__":
    main()
