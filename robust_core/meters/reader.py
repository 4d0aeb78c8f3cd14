"""The two ways in: the readings that a request asks for, and the columns of one file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import get_args

import numpy as np
import pandas as pd

from robust_core.meters.layout.headers import holds_numbers, suggested_carrier, unit_of
from robust_core.meters.layout.opening import open_table
from robust_core.meters.layout.time_columns import period_layout
from robust_core.meters.match.matching import Matcher
from robust_core.meters.match.scaling import certain_name
from robust_core.meters.match.values import tidy_frame
from robust_core.meters.request import Need, Readings, Request
from robust_core.meters.stamps.leave_out import LeaveOut
from robust_core.meters.tidy.bills import Bills, find_bills, read_bills
from robust_core.meters.tidy.period_table import read_tables
from robust_core.meters.tidy.series import read_series
from robust_core.meters.wording import Faults, refusal, setting
from robust_core.model.demand import Column
from robust_core.model.errors import InputError
from robust_core.model.findings import fault, listed, note
from robust_core.model.schema import Building, DemandSource

USUAL_NEEDS = tuple(Need(name, name.title()) for name in ("electricity", "steam", "cooling"))


def read_meters(request: Request, files: Mapping[str, bytes]) -> Readings:
    """`files` holds the bytes of each file that the request names."""
    shared = [request.source.file] if request.source.file is not None and request.extras else []
    names = list(dict.fromkeys([*shared, *request.file_of.values()]))
    if not names:
        raise refusal("The case has no demand file.", setting("file", ask="FILE"))
    if absent := [name for name in names if name not in files]:
        raise refusal(f"The case names the demand in {listed(absent)}, which did not come with it. Add it.")
    return _read(request, tuple((name, bytes(files[name])) for name in names))


def list_columns(
    name: str, data: bytes, source: DemandSource, needs: Sequence[Need] = USUAL_NEEDS
) -> tuple[Column, ...]:
    """A file's columns of numbers, with the carrier and unit that each header suggests, or None."""
    table = open_table(name, data, source)
    layout, columns = period_layout(table), []
    for column in table.columns:
        if holds_numbers(column) and not (layout and column in layout.columns):
            need = suggested_carrier(column, needs)
            unit = unit_of(column, need)
            columns.append(Column(name, column.header, need.name if need else None, certain_name(unit)))
    return tuple(columns)


@lru_cache(maxsize=4)
def _read(request: Request, files: tuple[tuple[str, bytes], ...]) -> Readings:
    faults, opened = Faults(), {}
    for name, data in files:
        with faults.gathering():
            opened[name] = open_table(name, data, request.source)
    faults.raise_any()
    layouts = {table: layout for table in opened.values() if (layout := period_layout(table))}
    parts = [part for table in opened.values() for part in table.parts or (table,)]
    bills = {part: found for part in parts if (found := find_bills(part, request.source))}
    reserved = {f for layout in layouts.values() for f in layout.columns}
    reserved |= {f for found in bills.values() for f in found.peaks}
    matcher = Matcher(request, opened, reserved, {f for part in bills for f in part.columns}, faults)
    matcher.match()
    picks = [replace(pick, table=pick.table.home_of(pick.column)) for pick in matcher.picks]
    # After a fault, unused files are read too, so that all faults are told at once.
    used = [
        part
        for table in opened.values()
        for part in table.parts or (table,)
        if (faults.problems and not table.parts) or any(pick.table is part for pick in picks)
    ]
    tables_of = {
        carrier: {p.table.name for p in picks if (p.role, p.owner) == ("demand", carrier)} or {name}
        for carrier, name in request.file_of.items()
    }
    try:
        leave_out = LeaveOut.of(request.source, tables_of)
    except InputError as error:
        raise InputError(*faults.problems, *error.problems) from None
    notes = [*(own for table in used for own in table.notes), *matcher.notes]
    billed, months = [pick for pick in picks if pick.table in bills], None
    if any(table in bills for table in used):
        if not request.source.building:
            kinds = listed(get_args(Building), last="or")
            text = f"These are monthly bills. To estimate the hours, name the kind of building: {kinds}."
            names = listed(part.name for part in bills if part in used)
            faults.add(fault(text, setting("building", ask="KIND"), file=names))
        with faults.gathering():
            months = read_bills(bills, billed, request, leave_out, notes)
        used, picks = [table for table in used if table not in bills], [p for p in picks if p not in billed]
    elif request.source.building:
        notes.append(note("Without monthly bills, it has no effect.", key="demand.building"))
    tables = [layouts[table] for table in used if table in layouts]
    if not used:
        faults.raise_any()
        readings = _empty_year(listed(opened), bills[billed[0].table])
    elif not tables:
        readings = read_series(used, picks, request, leave_out, faults)
    elif len(tables) == len(used) and not billed:
        readings = read_tables(tables, picks, request, leave_out, faults)
    else:
        raise refusal("It is a period table, but other files are not.", file=tables[0].table.name)
    return replace(readings, columns=matcher.columns, notes=(*notes, *readings.notes), bills=months)


def _empty_year(name: str, bills: Bills) -> Readings:
    """The hours of the bills' last year, with no column yet."""
    year = str(np.datetime64(int(bills.ends.max()) - 183, "D"))[:4]
    hours = pd.date_range(f"{year}-01-01", f"{year}-12-31 23:00", freq="h", name="start")
    frame = tidy_frame([], [], hours[(hours.month != 2) | (hours.day != 29)])
    return Readings(name, frame, (), 60, bills.has_year, is_unbroken=True)
