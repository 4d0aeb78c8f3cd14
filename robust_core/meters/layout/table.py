"""A file's table: its columns, still as text."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from robust_core.meters.vocabulary.cells import Kind, shown
from robust_core.meters.vocabulary.families import families_in, words_of
from robust_core.meters.wording import likewise, quoted, refusal
from robust_core.model.demand import Indices
from robust_core.model.findings import Setting, listed, note, suggestion
from robust_core.model.units import plain

Row: TypeAlias = tuple[int, list[str]]  # its number as a spreadsheet shows it, and its cells
Mask: TypeAlias = NDArray[np.bool_]

SAMPLE_ROWS = 300
LONGEST_HEADER = 300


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

    @property
    def title(self) -> str:
        return f"{self.header} {self.unit}"

    @property
    def name(self) -> str:
        """The header, or the name over it if only that has a carrier."""
        return next((name for name in self.names[:2] if families_in(name)), self.header)

    @property
    def families(self) -> set[str]:
        return families_in(self.name)

    @property
    def firm_families(self) -> set[str]:
        """Without the guess that a power is electric: a heat meter has one too."""
        return families_in(re.sub("(?i)power", "", self.name))

    def says(self, *patterns: re.Pattern[str]) -> bool:
        return any(pattern.search(words_of(self.header)) for pattern in patterns)

    def head(self, count: int = SAMPLE_ROWS) -> list[str]:
        return self.text[: count * 80].split("\n", count)[:count]


@dataclass(frozen=True, eq=False)
class RawTable:
    name: str
    columns: tuple[RawColumn, ...]
    rows: Indices  # the number of each row of data
    span: tuple[int, int]  # the first and last row under the headers, empty or not
    delimiter: str  # empty for a workbook
    notes: tuple[str, ...] = ()
    parts: tuple[RawTable, ...] = ()  # where each meter has a table of its own; the columns are then theirs
    shares_rows: bool = False  # with the other meters of its file
    is_channel: bool = False  # its rows were told from others' by a label
    site: str = ""  # the property or building that its rows name
    has_no_totals: bool = False  # its format says that no value is a running total
    is_frame: bool = False  # a DataFrame, whose bare headers mean the case's own units

    def home_of(self, column: RawColumn) -> RawTable:
        """The table that has this column's stamps and rows."""
        return next((part for part in self.parts if column in part.columns), self)

    def of_kind(self, *kinds: Kind) -> list[RawColumn]:
        return [column for column in self.columns if column.kind in kinds]

    def only(self, kept: Mask) -> RawTable:
        columns = (replace(f, text="\n".join(compress(f.cells, kept))) for f in self.columns)
        return replace(self, columns=tuple(columns), rows=self.rows[kept])

    def as_meter(self, title: str) -> RawTable:
        """One of the channels that share a file's rows."""
        return replace(self, name=f"{self.name} (meter {quoted(title)})", shares_rows=True, is_channel=True)

    def noting(self, text: str, **place: Any) -> RawTable:
        return replace(self, notes=(*self.notes, note(text, file=self.name, **place)))

    def at(self, position: int, column: RawColumn) -> dict[str, Any]:
        """The place of a cell, for a finding."""
        return {"file": self.name, "rows": [self.rows[position]], "column": column.header}

    def refuse_cells(self, column: RawColumn, wrong: Indices, flaw: str, *remedies: Setting) -> None:
        """Names the first of them, if there is one."""
        if len(wrong):
            cell = shown(column.cells[wrong[0]]) or "The cell"
            raise refusal(f"{cell} {flaw}{likewise(len(wrong))}", *remedies, **self.at(wrong[0], column))

    def find(self, header: str) -> RawColumn | None:
        """The column that the user means: by its exact header if possible, else ever more loosely."""
        for same in (str, plain, _letters, lambda text: plain(text[:LONGEST_HEADER])):
            for names in (lambda f: f.names[:1], lambda f: (*f.names, f.title)):
                found = [f for f in self.columns if same(header) and same(header) in map(same, names(f))]
                if len(found) > 1:
                    text = f"There are several columns called {quoted(header)}."
                    raise refusal(f"{text} Name {headers_of(found, 'or')}.", file=self.name)
                if found:
                    return found[0]
        return None


def _letters(text: str) -> str:
    return re.sub(r"[^\w+]|_", "", plain(text))


def headers_of(columns: Iterable[RawColumn], last: str = "and") -> str:
    """In full, so that each can be given back as it stands."""
    return listed((f'"{column.header}"' for column in columns), last=last)


def no_such_column(tables: Sequence[RawTable], header: str) -> str:
    headers = [headers_of([column]) for table in tables for column in table.columns]
    names = listed((table.name for table in tables), last="or")
    return f"There is no column {quoted(header)} in {names}. {suggestion(quoted(header), headers)}"


def new_column(header: str, kind: Kind, cells: Iterable[str]) -> RawColumn:
    return RawColumn(header, (header,), "", kind, "\n".join(cells))
