"""What a table or figure notebook leaves for the book, in a folder of its own."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from .style import use_book_style


class Exhibit:
    def __init__(self, folder: str) -> None:
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self._texts: dict[str, str] = {}
        use_book_style()

    def figure(self, figure: Figure) -> None:
        figure.savefig(self.folder / "figure.png")

    def data(self, table: pd.DataFrame) -> pd.DataFrame:
        """The CSV to which the exhibit links."""
        table.to_csv(self.folder / f"{self.folder.name}.csv", index=False, lineterminator="\n")
        return table

    def text(self, **texts: Any) -> None:
        """Numbers and Markdown tables. A page of the book writes ``{{ exhibit.name }}``."""
        self._texts |= {name: str(text) for name, text in texts.items()}
        (self.folder / "text.json").write_text(json.dumps(self._texts, indent=1))


def exhibit_texts(results: Path) -> dict[str, str]:
    texts: dict[str, str] = {}
    for path in results.glob("exhibits/*/text.json"):
        name = path.parent.name
        texts |= {f"{name}.{key}": text for key, text in json.loads(path.read_text()).items()}
        texts[f"{name}.links"] = (
            f"[{{doc}}`Notebook </notebooks/exhibits/{name}>` · "
            f"{{download}}`CSV </exhibits/{name}/{name}.csv>`]"
        )
    return texts
