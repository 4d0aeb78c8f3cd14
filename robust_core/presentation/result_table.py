"""A table in two forms: rounded text for people, and exact numbers for files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import pandas as pd


class Value(NamedTuple):
    """A cell that files hold as `exact` and people read as `text`. Either may be missing."""

    exact: Any = None
    text: str | None = None
    rounded: str = ""  # the number in `text`, as "10,394" or "3.461 million", for a spreadsheet to show


@dataclass(frozen=True)
class ResultTable:
    """Each form leaves out the rows and columns that have nothing in that form."""

    headers: Sequence[str]
    rows: Sequence[Sequence[Any]]  # of Values, and of strings or numbers that are the same in both forms
    caption: str = ""
    totals: bool = False  # the last row is the sum of the others

    @property
    def shown(self) -> pd.DataFrame:
        headers, rows = self.cells("text")
        return pd.DataFrame([[cell.text or "" for cell in row] for row in rows], None, headers, object)

    @property
    def exact(self) -> pd.DataFrame:
        headers, rows = self.cells("exact")
        return pd.DataFrame([[cell.exact for cell in row] for row in rows], None, headers, object)

    def cells(self, form: Literal["exact", "text"]) -> tuple[list[str], list[list[Value]]]:
        def filled(cells: Sequence[Value]) -> bool:
            return any(getattr(cell, form) is not None for cell in cells)

        rows = [
            [cell if isinstance(cell, Value) else Value(cell, str(cell)) for cell in row] for row in self.rows
        ]
        named = [position for position, name in enumerate(self.headers) if position and name != "Unit"]
        rows = [row for row in rows if filled([row[position] for position in named])]
        kept = [i for i in range(len(self.headers)) if not rows or filled([row[i] for row in rows])]
        return [self.headers[i] for i in kept], [[row[i] for i in kept] for row in rows]
