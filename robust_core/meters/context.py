"""What the stages of one reading share: the request, the rows to leave out, and the findings so far."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from robust_core.meters.layout.table import Mask, RawTable
from robust_core.meters.request import Request
from robust_core.meters.wording import Faults, quoted, refusal, setting
from robust_core.model.demand import Array
from robust_core.model.findings import Setting, fault, note, row_spans, warning

NONE_LEFT = fault("No row is left. Leave out fewer.", key="demand.leave_out")
_ROWS = re.compile(r"(?:([^\W\d][\w-]*): ?)?(\d{1,9})(?: ?(?:-|\.\.) ?(\d{1,9}))?")
_MOMENT = r"(\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d)?)"
_TIMES = re.compile(rf"{_MOMENT}(?: ?\.\. ?{_MOMENT})?")


class Context(Faults):
    def __init__(self, request: Request) -> None:
        super().__init__()
        self.request, self.source = request, request.source
        self.notes: list[str] = []
        self.billed_days: dict[RawTable, set[int]] = {}  # those that each table of bills covers
        self.leave_out = LeaveOut(request, self)

    @property
    def names_dates(self) -> bool:
        return bool(self.source.start or self.source.end or self.leave_out.times)

    def note(self, text: str, *remedies: Setting, **place: Any) -> None:
        self.notes.append(note(text, *remedies, **place))

    def warn(self, text: str, *remedies: Setting, **place: Any) -> None:
        self.notes.append(warning(text, *remedies, **place))

    def note_rows(self, text: str, table: RawTable, which: Any, **place: Any) -> None:
        """A note on the rows that a mask or positions select, if there are any."""
        if len(rows := table.rows[which]):
            self.note(text, file=table.name, rows=rows, **place)


class LeaveOut:
    """Entries such as 17, 120-135, steam:40 and 2016-03-04..2016-03-06."""

    def __init__(self, request: Request, faults: Faults) -> None:
        given = request.source.leave_out
        text = ",".join(map(str, given if isinstance(given, tuple) else [given]))
        self.entries = [entry.strip() for entry in text.split(",") if entry.strip()]
        self.rows: list[tuple[str | None, int, int]] = []  # a carrier, or None for all; first and last row
        self.times: list[tuple[int, int]] = []  # minutes since 1970, both included
        # The names of the files, or of the parts of one, that each carrier is read from.
        self.tables_of = {carrier: {name} for carrier, name in request.file_of.items()}
        for entry in self.entries:
            rows = _ROWS.fullmatch(entry)
            if rows and rows[1] in (None, *self.tables_of) and int(rows[2]) <= int(rows[3] or rows[2]):
                self.rows.append((rows[1], int(rows[2]), int(rows[3] or rows[2])))
            elif span := _span(entry):
                self.times.append(span)
            else:
                text = (
                    f"{quoted(entry)} is not understood. Give rows as 17 or 120-135, rows of one carrier's "
                    "file as CARRIER:17, or dates as 2016-03-04 or 2016-03-04..2016-03-06."
                )
                faults.add(fault(text, key="demand.leave_out"))

    def by_row(self, table: RawTable) -> Mask:
        mask = np.zeros(len(table.rows), dtype=bool)
        for carrier, first, last in self.rows:
            if carrier is None or table.name in self.tables_of[carrier]:
                start, stop = np.searchsorted(table.rows, [first, last + 1])
                if start == stop and not (table.shares_rows and table.span[0] <= first <= table.span[1]):
                    text = f"{table.name} has no data in row {first}. Write numbers without commas."
                    raise refusal(text, key="demand.leave_out")
                mask[start:stop] = True
        return mask

    def by_time(self, minutes: Array) -> Mask:
        return np.any([(minutes >= first) & (minutes <= last) for first, last in self.times], axis=0)

    def remedy(self, table: RawTable, rows: Iterable[int], when: str = "To leave that out") -> list[Setting]:
        """The setting that leaves out these rows too, unless they are too many to list."""
        carriers = [carrier for carrier, names in self.tables_of.items() if table.name in names]
        prefix = f"{carriers[-1]}:" if carriers and len(set().union(*self.tables_of.values())) > 1 else ""
        added = [f"{prefix}{a}" if a == b else f"{prefix}{a}-{b}" for a, b in row_spans(rows)]
        return [setting("leave_out", ",".join(self.entries + added), when)] if len(added) <= 400 else []


def _span(entry: str) -> tuple[int, int] | None:
    with suppress(ValueError):
        if times := _TIMES.fullmatch(entry):
            last = times[2] or times[1]
            start, end = (int(np.datetime64(text, "m").astype(np.int64)) for text in (times[1], last))
            return (start, end if ":" in last else end + 1439) if start <= end + 1439 else None
    return None
