"""What a table or figure notebook leaves for the book, in a folder of its own."""

import io
import json
import shutil
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from IPython import display
from matplotlib.figure import Figure
from PIL import Image

from .style import use_book_style


def _no_new_layout() -> AbstractContextManager[None]:
    """Return a context in which Matplotlib gives no layout engine to a figure that has none."""
    return plt.rc_context({"figure.constrained_layout.use": False})


def _fix_layout(figure: Figure) -> None:
    """Lay the figure out for the last time, since every later save would otherwise do it again."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        with _no_new_layout():
            figure.set_layout_engine(None)


def _save_svg(figure: Figure, path: Path) -> None:
    with _no_new_layout():
        figure.savefig(path, metadata={"Date": None})


def _save_png(figure: Figure, path: Path) -> None:
    """Save the figure with 256 colours, which look the same and take less room."""
    with _no_new_layout():
        figure.savefig(drawn := io.BytesIO(), format="tiff")  # which costs nothing to encode
    Image.open(drawn).convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(path)


class Exhibit:
    """The folder in which a notebook leaves its figure, its data and its numbers for the book."""

    def __init__(self, folder: str) -> None:
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self._texts: dict[str, str] = {}
        self.text()
        use_book_style()

    def figure(self, figure: Figure, name: str = "figure") -> None:
        """Save the figure as SVG for the book, and as PNG for notebooks, and show it.

        A page names it ``/exhibits/<exhibit>/<name>.svg``.
        """
        _fix_layout(figure)
        _save_svg(figure, self.folder / f"{name}.svg")
        _save_png(figure, self.folder / f"{name}.png")
        self._show(figure, name)

    def frames(
        self, figures: Iterable[tuple[str, Figure]], name: str, still: int, pace: int = 0
    ) -> None:
        """Save labelled pictures for a slider. With a ``pace``, in milliseconds, they also play.

        The frame ``still`` is the exhibit's figure. A page must name it ``fig-<exhibit>``.
        """
        (folder := self.folder / "frames").mkdir(exist_ok=True)
        labels = []
        for n, (label, figure) in enumerate(figures):
            _fix_layout(figure)  # so the axes also stay put in later frames
            _save_svg(figure, folder / f"{n}.svg")
            if n == still or still < 0:  # counted from the end, any frame may turn out to be it
                _save_png(figure, folder / f"{n}.png")
            labels.append(label)
        still = range(len(labels))[still]
        for suffix in ("png", "svg"):
            shutil.copy(folder / f"{still}.{suffix}", self.folder / f"figure.{suffix}")
        listing = {"name": name, "labels": labels, "still": still, "pace": pace}
        (folder / "frames.json").write_text(json.dumps(listing))
        self._show(figure)

    def _show(self, figure: Figure, name: str = "figure") -> None:
        """Close the figure, and show its saved picture in the notebook."""
        plt.close(figure)
        display.display(display.Image(self.folder / f"{name}.png"))

    def data(self, table: pd.DataFrame) -> pd.DataFrame:
        """Save the table as the CSV file to which the exhibit links, and return it."""
        table.to_csv(self.folder / f"{self.folder.name}.csv", index=False, lineterminator="\n")
        return table

    def text(self, **texts: Any) -> None:
        """Save numbers and Markdown tables, which a page quotes as ``{{ exhibit.name }}``."""
        self._texts |= {name: str(text) for name, text in texts.items()}
        (self.folder / "text.json").write_text(json.dumps(self._texts, indent=1))


def exhibit_texts(results: Path) -> dict[str, str]:
    """Return the texts of all the run's exhibits, by the names that the pages use."""
    texts: dict[str, str] = {}
    for path in results.glob("exhibits/*/text.json"):
        name = path.parent.name
        texts |= {f"{name}.{key}": text for key, text in json.loads(path.read_text()).items()}
        links = [f"{{doc}}`Notebook </notebooks/exhibits/{name}>`"]
        for label, file in [("CSV", f"{name}.csv"), ("LaTeX", f"{name}.tex")]:
            if (path.parent / file).exists():
                links.append(f"{{download}}`{label} </exhibits/{name}/{file}>`")
        texts[f"{name}.links"] = f"[{' · '.join(links)}]"
    return texts
