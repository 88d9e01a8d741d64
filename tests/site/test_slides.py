"""The decks, in a real browser at the size of a projector."""

import zipfile

import pytest

from known import CHAPTERS
from project import QUICK, planned_rules, snakemake

FAULTS = r"""() => Reveal.getSlides().flatMap((slide, n) => {
  Reveal.slide(n);
  const shown = [...slide.querySelectorAll("*")].filter(e => e.checkVisibility() &&
    !e.closest("mjx-assistive-mml") && !e.parentElement.closest("svg"));
  const outside = box => box.left < 0 || box.top < 0 || box.right > 1280 || box.bottom > 720;
  const prose = slide.cloneNode(true);
  prose.querySelectorAll("pre, code, mjx-container").forEach(part => part.remove());
  const found = {
    overflow: shown.some(e => outside(e.getBoundingClientRect()) ||
      e.matches("pre, div.math") && e.scrollWidth > e.clientWidth + 1),
    formula: slide.querySelector("[data-mml-node=merror], [fill=red]") ||
      /\\[a-zA-Z(\[]|\$|\{\{|\[(eq|fig)-|\bnan\b/.test(prose.textContent),
    figure: [...slide.querySelectorAll("img")].some(i => !i.naturalWidth || i.height < 400),
    notes: slide.querySelector("aside.notes").textContent.trim().length < 20,
  };
  return Object.keys(found).filter(kind => found[kind]).map(kind => `${n + 1}: ${kind}`);
})"""


def open_deck(page, address, chapter):
    page.set_viewport_size({"width": 1280, "height": 720})
    page.goto(f"{address}slides/{chapter}.html")
    page.wait_for_function("Reveal.isReady()")


def test_every_slide_fits_and_asks_nothing_of_the_network(page, address):
    faults = {}
    for chapter in CHAPTERS:
        open_deck(page, address, chapter)
        assert page.locator("h2", has_text="A question for you").count() == 1
        faults[chapter] = page.evaluate(FAULTS)
    assert not any(faults.values()) and not page.faults, (faults, page.faults)


@pytest.mark.parametrize(
    ("added", "fault"),
    [("<p>text</p>" * 20, "overflow"), (r"\(" + "x + " * 60 + r"\)", "overflow")]
    + [(r"\(\frac{1\)", "formula"), (r"\(\nosuchthing\)", "formula"), (r"\(x^1^2\)", "formula")],
)
def test_a_spoilt_slide_is_noticed(page, address, added, fault):
    open_deck(page, address, "stopping")
    add = "html => Reveal.getSlide(1).insertAdjacentHTML('beforeend', `<div>${html}</div>`)"
    page.evaluate(add, added)
    page.evaluate("MathJax.typesetPromise()")
    assert f"2: {fault}" in page.evaluate(FAULTS)


def test_the_keys_move_and_open_the_notes(page, address):
    open_deck(page, address, "stopping")
    page.keyboard.press("ArrowRight")
    with page.expect_popup() as popup:
        page.keyboard.press("s")
    popup.value.get_by_text("Start with the extreme case").first.wait_for()


def test_the_pack_has_the_same_slides(site):
    (pack,) = map(zipfile.ZipFile, site.glob("_downloads/*/*.zip"))
    files = [path for path in (site / "slides").rglob("*") if path.is_file()]
    assert site / "slides" / "kernel.html" in files
    for path in files:
        assert pack.read(f"american-fbsde-course/{path.relative_to(site)}") == path.read_bytes()


def test_a_lecturers_edit_reruns_only_the_site_and_a_wrong_label_is_named(scratch):
    with open(scratch / "book" / "slides" / "kernel.md", "a") as deck:
        deck.write("\n## Mine\n\n[eq-tapr]\n")
    log = snakemake(scratch, *QUICK, fails=True)
    assert planned_rules(log) == {"book"}
    assert "eq-taper" in (scratch / "results/quick/logs/book.log").read_text()
