"""A table in two forms: rounded text for people, and exact numbers for files."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd


class Value(NamedTuple):
    """A cell that files hold as `exact` and people read as `text`. Either may be missing."""

    exact: Any = None
    text: str | None = None


@dataclass(frozen=True)
class ResultTable:
    """Each form leaves out the rows and columns that have nothing in that form."""

    headers: Sequence[str]
    rows: Sequence[Sequence[Any]]  # of Values, and of strings that are the same in both forms
    caption: str = ""
    totals: bool = False  # the last row is the sum of the others

    @property
    def shown(self) -> pd.DataFrame:
        return self.form("text").fillna("")

    @property
    def exact(self) -> pd.DataFrame:
        return self.form("exact")

    def form(self, field: str) -> pd.DataFrame:
        cells = [
            [cell if isinstance(cell, str) else getattr(cell, field) for cell in row] for row in self.rows
        ]
        table = pd.DataFrame(cells, columns=list(self.headers), dtype=object)
        filled = table.notna().to_numpy()
        named = [position for position, name in enumerate(self.headers) if position and name != "Unit"]
        kept = filled[:, named].any(axis=1)
        return table.iloc[kept, filled[kept].any(axis=0) | ~kept.any()].reset_index(drop=True)
