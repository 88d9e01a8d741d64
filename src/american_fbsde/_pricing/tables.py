"""How a result prints, in a terminal and in a notebook."""

from abc import ABC, abstractmethod
from html import escape

import numpy as np


def decimals_for(largest: float) -> int:
    return int(np.clip(5 - np.floor(np.log10(max(largest, 1e-12))), 0, 12))


class Table(ABC):
    @abstractmethod
    def _title(self) -> str: ...

    @abstractmethod
    def _rows(self) -> list[tuple[str, ...]]: ...

    @abstractmethod
    def _note(self) -> str: ...

    def __repr__(self) -> str:
        rows = self._rows()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.rjust, row, widths)).rstrip() for row in rows]
        return "\n".join([self._title(), *lines, self._note()]).rstrip()

    def _repr_html_(self) -> str:
        def line(row: tuple[str, ...], tag: str) -> str:
            opening = f'<{tag} style="text-align: right; padding: 0.2em 0.7em">'
            return "<tr>" + "".join(f"{opening}{cell}</{tag}>" for cell in row) + "</tr>"

        (head, *body), note = self._rows(), self._note()
        table = (
            f'<p>{escape(self._title())}</p><table class="dataframe">'
            f"<thead>{line(head, 'th')}</thead>"
            f"<tbody>{''.join(line(row, 'td') for row in body)}</tbody></table>"
        )
        return f"{table}<p>{note}</p>" if note else table
