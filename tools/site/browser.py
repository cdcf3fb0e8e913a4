"""Read a built site in a real browser: nothing is cut off on a phone, and search and Copy work."""

import os
import re
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from playwright.sync_api import Page, sync_playwright
from playwright.sync_api import TimeoutError as BrowserTimeout

PHONES = (360, 390)  # widths in pixels
DESKTOP = 1400
SMALLEST_TEXT = 10  # pixels; what only fits below this is as good as cut off
PATIENCE = 20_000  # milliseconds for a search to answer
# Names as the pages write them, and the entry that Enter must lead to.
SEARCHES = {
    "fb.ruin_times": "ruin_times",
    "required_capital()": "required_capital",
    "law.cdf": "RuinTimes.cdf",
    "fb.plots.path(path)": "plots.path",
}
CHROMIUMS = ("chromium", "chromium-browser", "google-chrome", "chrome")
MEASURE = Path(__file__).with_name("cut_off.js").read_text(encoding="utf-8")


def find_chromium() -> str:
    """The browser that the environment variable CHROMIUM names, or else one on the PATH."""
    names = [os.environ["CHROMIUM"]] if os.environ.get("CHROMIUM") else CHROMIUMS
    if path := next(filter(None, map(shutil.which, names)), None):
        return path
    raise SystemExit(f"No {names[0]} was found. Install Chromium, or set CHROMIUM to its path.")


class _QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *arguments) -> None:
        """Requests are not worth a line each."""


@contextmanager
def _served(site: Path) -> Iterator[str]:
    """The address at which this machine alone can read `site`."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(_QuietHandler, directory=site)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()


def _cut_off(page: Page) -> list[str]:
    """What a reader cannot see in full on a phone, with every fold open."""
    page.evaluate("document.querySelectorAll('main details').forEach(fold => fold.open = true)")
    found = []
    for width in PHONES:
        page.set_viewport_size({"width": width, "height": 800})
        found += [f"at {width} px, {text}" for text in page.evaluate(MEASURE, SMALLEST_TEXT)]
    return found


def _bad_copy(page: Page) -> list[str]:
    """Press Copy on the first example of a page of the reference."""
    examples = page.locator(".example:has(.printed)")
    if not examples.count():
        return []
    page.set_viewport_size({"width": DESKTOP, "height": 800})
    code = examples.first.locator("pre.sourceCode")
    code.hover()
    examples.first.locator("button").click()
    copied = page.evaluate("navigator.clipboard.readText()").strip()
    is_code = copied == code.inner_text().strip() and ">>>" not in copied
    return [] if is_code else [f"Copy gives {copied!r:.80}"]


def _bad_search(page: Page, start: str, query: str, entry: str) -> list[str]:
    """Type `query` on the page `start`, and press Enter."""
    page.goto(start)
    box = page.locator("#search, .aa-Input").first
    box.click()
    box.fill(query)
    try:
        page.locator("#found a, .aa-Item").first.wait_for(timeout=PATIENCE)
        # The address is enough, so the reference need not be among the pages built.
        with page.expect_event("framenavigated", timeout=PATIENCE):
            box.press("Enter")
    except BrowserTimeout:
        return [f"search for {query} leads nowhere"]
    is_entry = re.search(rf"/reference/.*#{re.escape(entry)}$", page.url)
    return [] if is_entry else [f"search for {query} leads to {page.url}"]


def problems(site: Path, names: list[str]) -> list[str]:
    """What is wrong with the pages `names` of `site`. Search is tried from the first of them."""
    with _served(site) as root, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium())
        context = browser.new_context(permissions=["clipboard-read", "clipboard-write"])
        page, found, current = context.new_page(), [], []
        page.on("pageerror", lambda error: current.append(f"a script fails: {error.message}"))
        # The site must need no network.
        context.route(lambda address: not address.startswith(root), lambda route: route.abort())
        for name in names:
            page.set_viewport_size({"width": PHONES[0], "height": 800})
            page.goto(f"{root}{name}.html")
            current += _cut_off(page) + _bad_copy(page)
            found += [f"{name}: {text}" for text in current]
            current.clear()
        page.set_viewport_size({"width": DESKTOP, "height": 800})
        for query, entry in SEARCHES.items():
            found += _bad_search(page, f"{root}{names[0]}.html", query, entry)
        browser.close()
    return found + current
