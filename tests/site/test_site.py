"""The built book in a real browser, and its notebooks on their own."""

import functools
import http.server
import os
import re
import shutil
import subprocess
import sys
import threading
from pathlib import Path
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from playwright.sync_api import sync_playwright

from known import ROOT

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
CHROMIUM = next(filter(None, map(shutil.which, BROWSERS)), None)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
CHAPTERS = sorted(path.stem for path in (ROOT / "book" / "chapters").glob("*.md"))
needs_browser = pytest.mark.skipif(not CHROMIUM, reason="no Chromium on the path to open the book")

INSPECT = r"""async () => {
  await window.MathJax?.startup?.promise;
  document.querySelectorAll("details").forEach(fold => { fold.open = true; });
  document.querySelectorAll(".toggle-hidden").forEach(f => f.classList.remove("toggle-hidden"));
  const all = selector => [...document.querySelectorAll(selector)];
  const prose = document.querySelector("article, main").cloneNode(true);
  prose.querySelectorAll("pre, code, script, style, mjx-container").forEach(part => part.remove());
  return {
    raw: prose.textContent.match(/\\[a-zA-Z(\[]+|\$|\{\{|:::|\{[a-z:]+\}`|\bnan\b/g) || [],
    unrendered: all(".math").filter(m => !m.querySelector("mjx-container")).map(m => m.textContent),
    errors: all("mjx-merror, mjx-mtext[style*='red']").map(error => error.textContent),
    images: all("img").filter(i => !i.naturalWidth || /^$|\.png$/.test(i.alt)).map(i => i.src),
    links: all("a[href]").map(link => link.href),
    anchors: all("[id]").map(element => element.id),
  };
}"""
# Anything that reaches past the window, or past the article, with no scrolling box to hold it.
SPILLS = """() => {
  const article = document.querySelector("article, main");
  const limit = Math.min(article.getBoundingClientRect().right, innerWidth) + 2;
  const scrolls = box => box !== article &&
    (/auto|scroll/.test(getComputedStyle(box).overflowX) || scrolls(box.parentElement));
  const spilt = [...article.querySelectorAll("p, table, pre, img, mjx-container, code, dt")]
    .filter(e => e.getBoundingClientRect().right > limit && !scrolls(e.parentElement))
    .map(e => e.tagName + " " + e.textContent.slice(0, 60));
  return document.documentElement.scrollWidth > innerWidth ? ["the page", ...spilt] : spilt;
}"""


@pytest.fixture(scope="module")
def site(request):
    """Set BOOK to test a book that is already built."""
    if "BOOK" in os.environ:
        return Path(os.environ["BOOK"]).resolve()
    return request.getfixturevalue("quick_run") / "results" / "quick" / "book"


@pytest.fixture(params=["file", "sub-path"])
def address(request, site):
    if request.param == "file":
        yield site.as_uri() + "/"
        return

    class Handler(http.server.SimpleHTTPRequestHandler):
        def log_message(self, *arguments):
            pass

    handler = functools.partial(Handler, directory=site.parents[1])
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/{site.parent.name}/{site.name}/"
        server.shutdown()


@pytest.fixture
def page(address):
    """A tab in which any request outside the site is blocked. Faults gather in ``page.faults``."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        tab = browser.new_page()
        tab.faults = []
        tab.route(lambda url: not url.startswith((address, "data:")), lambda route: route.abort())
        tab.on("requestfailed", lambda request: tab.faults.append(request.url))
        tab.on("response", lambda reply: reply.status < 400 or tab.faults.append(reply.url))
        # The theme declares THEBE_JS_URL twice on each page, with no effect.
        tab.on("pageerror", lambda e: "THEBE_JS_URL" in e.message or tab.faults.append(e.message))
        yield tab
        browser.close()


@needs_browser
def test_every_page(page, address, site):
    names = [path.relative_to(site).as_posix() for path in sorted(site.rglob("*.html"))]
    names = [name for name in names if not name.startswith("_static")]
    assert len(names) > len(CHAPTERS) + 8
    faults, links, anchors = [], {}, {}
    for name in names:
        page.set_viewport_size({"width": 1280, "height": 900})
        page.goto(address + name, wait_until="load")
        found = page.evaluate(INSPECT)
        links[name], anchors[name] = found.pop("links"), found.pop("anchors")
        for width in (1280, 390):
            page.set_viewport_size({"width": width, "height": 900})
            found[f"spills at {width}"] = page.evaluate(SPILLS)
        faults += [(name, kind, cases[:3]) for kind, cases in found.items() if cases]

    for name, targets in links.items():
        for link in set(targets):
            if link.startswith(address):
                parts = urlsplit(link.removeprefix(address))
                path, anchor = unquote(parts.path), unquote(parts.fragment)
                if not (site / path).is_file() or anchor and anchor not in anchors[path]:
                    faults.append((name, "broken link", link))
            elif not link.startswith("https://"):
                faults.append((name, "link out of the site", link))
    assert not faults + page.faults, "\n".join(map(str, faults + page.faults))


@needs_browser
def test_search(page, address):
    page.goto(address + "search.html?q=McKean")
    page.locator("ul.search a", has_text="Branching particles").first.click()
    page.wait_for_url(re.compile("chapters/particles.html"))


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_a_downloaded_chapter_runs_on_its_own(site, chapter, tmp_path):
    (path,) = site.glob(f"_downloads/*/{chapter}.ipynb")
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    text = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    assert not re.findall(r":::|```\{|\{[a-z:]+\}`|\{\{ ", text)
    assert text.count("**Exercise") == text.count("**Solution") >= 3

    absent = ["helpers", "basket", "pandas", "QuantLib", "snakemake"]
    code = [f"import sys; sys.modules.update(dict.fromkeys({absent}))"]
    code += [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    command = [sys.executable, "-I", "-c", "\n".join(code)]
    environment = os.environ | {"MPLBACKEND": "agg"}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
