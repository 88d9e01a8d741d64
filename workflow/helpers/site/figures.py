"""Figures as the site shows them: SVG, unless a figure has so many marks that PNG is much smaller.

Every figure is drawn in both formats, since the notebooks that readers download use PNG.
"""

import re
from pathlib import Path
from typing import Any

SVG = "image/svg+xml"
LARGEST_SVG = 400_000  # characters
PIXELS_PER_POINT = 150 / 72  # as in a PNG file, so that both formats are equally wide on a page
_SIZE = re.compile(r'\b(width|height)="([\d.]+)pt"')
_COORDINATES = re.compile(r' (?:d|x|y)="[^"]*"')
_EXHIBIT_FIGURE = re.compile(r"(?<=\{figure\} /)exhibits/\w+/[\w-]+\.(?:png|svg)$", re.M)


def compact(svg: str) -> str:
    """Return Matplotlib's SVG at the size of its PNG, without metadata, indents or spare digits."""

    def in_pixels(size: re.Match[str]) -> str:
        return f'{size[1]}="{float(size[2]) * PIXELS_PER_POINT:.0f}"'

    def rounded(attribute: re.Match[str]) -> str:
        numbers = re.sub(r"\.\d{3,}", lambda digits: digits[0][:3], attribute[0])
        return re.sub(r"\s*([MLQCz])\s*", r"\1", numbers)

    svg = re.sub(r"<metadata>.*?</metadata>", "", svg[svg.index("<svg") :], flags=re.S)
    svg = _COORDINATES.sub(rounded, _SIZE.sub(in_pixels, svg, count=2))
    return re.sub(r">\s+<", "><", svg)


def stage_exhibit_figures(book: Path) -> None:
    """Compact the staged exhibits' SVG files, and delete those that are still too large.

    A slider's frames are always kept, since they have no PNG.
    """
    for path in list(book.glob("exhibits/**/*.svg")):
        svg = compact(path.read_text("utf-8"))
        if len(svg) <= LARGEST_SVG or path.parent.name == "frames":
            path.write_text(svg, "utf-8")
        else:
            path.unlink()


def shown_file(figure: Path) -> Path:
    """Return the file that the site shows for a staged figure, whichever suffix names it."""
    svg = figure.with_suffix(".svg")
    return svg if svg.exists() else figure.with_suffix(".png")


def with_shown_files(text: str, book: Path) -> str:
    """Return a page's text, with each exhibit's figure named by the file that the site shows."""
    return _EXHIBIT_FIGURE.sub(lambda m: shown_file(book / m[0]).relative_to(book).as_posix(), text)


def stage_drawn_figures(cells: list[Any]) -> None:
    """Compact the SVG of each figure that these cells drew, or drop it if it is still too large."""
    for cell in cells:
        for output in cell.get("outputs", []):
            if SVG in (formats := output.get("data", {})):
                formats[SVG] = compact(formats[SVG])
                if len(formats[SVG]) > LARGEST_SVG:
                    del formats[SVG]
