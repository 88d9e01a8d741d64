"""What an exhibit leaves for the book, and which of its files the site shows."""

import re
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

from helpers.exhibits.exhibit import Exhibit, exhibit_texts
from helpers.site.figures import stage_exhibit_figures, with_shown_files
from helpers.site.pages import unnumbered_notebooks


@pytest.fixture
def exhibit(tmp_path):
    with matplotlib.rc_context():
        yield Exhibit(str(tmp_path / "exhibits" / "mine"))


def dots(count):
    figure = Figure()
    figure.subplots().plot(*np.random.default_rng(0).random((2, count)), ".")
    return figure


def test_a_figure_is_svg_as_wide_as_its_png_unless_it_has_too_many_marks(exhibit, tmp_path):
    exhibit.figure(dots(10))
    exhibit.figure(dots(10_000), "crowd")
    stage_exhibit_figures(tmp_path)
    for suffix in ("png", "svg"):
        page = "".join(f"```{{figure}} /exhibits/mine/{x}.{suffix}\n" for x in ("figure", "crowd"))
        shown = re.findall(r"mine/(.*)", with_shown_files(page, tmp_path))
        assert shown == ["figure.svg", "crowd.png"]
    svg = ElementTree.parse(exhibit.folder / "figure.svg").getroot()
    with Image.open(exhibit.folder / "figure.png") as png:
        assert (int(svg.get("width")), int(svg.get("height"))) == png.size


@pytest.mark.parametrize("still", [1, -2])
def test_a_sliders_still_is_one_of_its_frames_in_both_formats(exhibit, tmp_path, still):
    exhibit.frames([(str(count), dots(count)) for count in (1, 5, 10_000)], "dots", still)
    for suffix in ("png", "svg"):
        shown = (exhibit.folder / f"figure.{suffix}").read_bytes()
        assert shown == (exhibit.folder / f"frames/1.{suffix}").read_bytes()
    stage_exhibit_figures(tmp_path)
    assert len(list(exhibit.folder.glob("frames/*.svg"))) == 3


def test_a_figure_keeps_its_own_layout_through_all_its_saves(exhibit):
    figure = dots(10)
    figure.get_layout_engine().set(rect=(0, 0.5, 1, 0.5))

    def frames():
        for label in ("", "a\ntall\nlabel"):
            figure.axes[0].set_xlabel(label)
            yield label, figure
            places.append(figure.axes[0].get_position().bounds)

    places = []
    exhibit.frames(frames(), "label", still=0)
    assert places[0] == places[1] and places[0][1] > 0.5


def test_an_exhibit_links_to_latex_only_if_it_has_some(exhibit, tmp_path):
    assert "LaTeX" not in exhibit_texts(tmp_path)["mine.links"]
    (exhibit.folder / "mine.tex").touch()
    assert "{download}`LaTeX </exhibits/mine/mine.tex>`" in exhibit_texts(tmp_path)["mine.links"]


def test_a_page_is_a_notebook_only_if_its_header_names_a_kernel(tmp_path):
    (tmp_path / "run.md").write_text("---\njupytext: {}\nkernelspec: {name: python3}\n---\n# A\n")
    (tmp_path / "prose.md").write_text("---\norphan: true\n---\n# B\n\nkernelspec: a word\n")
    assert unnumbered_notebooks(tmp_path) == ["run"]
