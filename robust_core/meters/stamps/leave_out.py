"""The rows that the user wants left out: 17, 120-135, steam:40, 2016-03-04..2016-03-06."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from robust_core.meters.layout.table import RawTable
from robust_core.meters.wording import quoted, refusal, setting
from robust_core.model.demand import Array
from robust_core.model.findings import Setting, fault, row_spans
from robust_core.model.schema import DemandSource

NONE_LEFT = fault("No row is left. Leave out fewer.", key="demand.leave_out")
_ROWS = re.compile(r"(?:([^\W\d][\w-]*): ?)?(\d{1,9})(?: ?(?:-|\.\.) ?(\d{1,9}))?")
_MOMENT = r"(\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d)?)"
_TIMES = re.compile(rf"{_MOMENT}(?: ?\.\. ?{_MOMENT})?")


@dataclass(frozen=True)
class LeaveOut:
    entries: tuple[str, ...]
    rows: tuple[tuple[set[str] | None, int, int], ...]  # the tables, or None for all; first and last row
    times: tuple[tuple[int, int], ...]  # minutes since 1970, both included
    prefixes: dict[str, str]  # how an entry names each file, where there are several

    @classmethod
    def of(cls, source: DemandSource, tables_of: dict[str, set[str]]) -> LeaveOut:
        """`tables_of` names the files, or the parts of one, that each carrier is read from."""
        given = source.leave_out if isinstance(source.leave_out, tuple) else (source.leave_out,)
        entries = tuple(filter(None, (part.strip() for entry in given for part in str(entry).split(","))))
        rows, times = [], []
        for entry in entries:
            by_row, by_time = _ROWS.fullmatch(entry), _TIMES.fullmatch(entry)
            if by_row and by_row[1] in (None, *tables_of) and int(by_row[2]) <= int(by_row[3] or by_row[2]):
                rows.append((tables_of.get(by_row[1]), int(by_row[2]), int(by_row[3] or by_row[2])))
            elif by_time and (span := _span(by_time[1], by_time[2] or by_time[1])):
                times.append(span)
            else:
                text = (
                    f"{quoted(entry)} is not understood. Give rows as 17 or 120-135, rows of one carrier's "
                    "file as CARRIER:17, or dates as 2016-03-04 or 2016-03-04..2016-03-06."
                )
                raise refusal(text, key="demand.leave_out")
        several = len(set().union(*tables_of.values())) > 1
        prefixes = {name: f"{c}:" for c, names in tables_of.items() for name in names if several}
        return cls(entries, tuple(rows), tuple(times), prefixes)

    def by_row(self, table: RawTable) -> NDArray[np.bool_]:
        mask = np.zeros(len(table.rows), dtype=bool)
        for names, first, last in self.rows:
            if names is None or table.name in names:
                start, stop = np.searchsorted(table.rows, [first, last + 1])
                if start == stop and not (table.shares_rows and table.span[0] <= first <= table.span[1]):
                    text = f"{table.name} has no data in row {first}."
                    raise refusal(f"{text} Write numbers without commas.", key="demand.leave_out")
                mask[start:stop] = True
        return mask

    def by_time(self, minutes: Array) -> NDArray[np.bool_]:
        mask = np.zeros(len(minutes), dtype=bool)
        for first, last in self.times:
            mask |= (minutes >= first) & (minutes <= last)
        return mask

    def remedy(self, table: RawTable, rows: Iterable[int], when: str = "To leave that out") -> list[Setting]:
        """The setting that leaves out these rows too, unless they are too many to list."""
        prefix = self.prefixes.get(table.name, "")
        added = [f"{prefix}{a}" if a == b else f"{prefix}{a}-{b}" for a, b in row_spans(rows)]
        return [setting("leave_out", ",".join((*self.entries, *added)), when)] * (len(added) <= 400)


def _span(first: str, last: str) -> tuple[int, int] | None:
    try:
        start, end = (int(np.datetime64(text, "m").astype(np.int64)) for text in (first, last))
    except ValueError:
        return None
    return (start, end + (0 if ":" in last else 1439)) if start <= end + 1439 else None
