"""A file's table: its columns, still as text."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import TypeAlias

from robust_core.meters.vocabulary.cells import Kind
from robust_core.meters.vocabulary.units import plain
from robust_core.meters.wording import quoted
from robust_core.model.demand import Indices
from robust_core.model.errors import InputError
from robust_core.model.findings import listed

Row: TypeAlias = tuple[int, list[str]]  # its number as a spreadsheet shows it, and its cells

SAMPLE_ROWS = 300


@dataclass(frozen=True, eq=False)
class RawColumn:
    """One column. Its cells are one string, a line for each, which keeps years of rows small."""

    header: str  # unique in its table
    names: tuple[str, ...]  # every text that stands over it, the header first
    unit: str  # from a row of units
    kind: Kind  # of most of its first cells
    text: str = field(repr=False)

    @property
    def cells(self) -> list[str]:
        return self.text.split("\n")

    def head(self, count: int = SAMPLE_ROWS) -> list[str]:
        return self.text[: count * 80].split("\n", count)[:count]


@dataclass(frozen=True, eq=False)
class RawTable:
    name: str
    columns: tuple[RawColumn, ...]
    rows: Indices  # the number of each row of data
    span: tuple[int, int]  # the first and last row under the headers, empty or not
    delimiter: str  # empty for a workbook
    notes: tuple[str, ...]
    parts: tuple[RawTable, ...] = ()  # where each meter has a table of its own; the columns are then theirs
    shares_rows: bool = False  # with the other meters of its file
    is_frame: bool = False  # a DataFrame, whose bare headers mean the case's own units

    def home_of(self, column: RawColumn) -> RawTable:
        """The table that has this column's stamps and rows."""
        return next((part for part in self.parts if column in part.columns), self)

    def place(self, position: int, column: RawColumn) -> str:
        return f"{self.name}, row {self.rows[position]:,}, column {quoted(column.header)}"

    def find(self, header: str) -> RawColumn | None:
        """The column that the user means: by its exact header if possible, else ever more loosely."""
        for same in (str, plain, _letters):
            for names in (lambda f: f.names[:1], lambda f: (*f.names, f"{f.header} {f.unit}")):
                found = [f for f in self.columns if same(header) and same(header) in map(same, names(f))]
                if len(found) > 1:
                    raise InputError(
                        f"{self.name} has several columns called {quoted(header)}. "
                        f"Name one of them: {listed((quoted(f.header) for f in found), last='or')}."
                    )
                if found:
                    return found[0]
        return None


def _letters(text: str) -> str:
    return re.sub(r"[^\w+]|_", "", plain(text))
