"""The two ways in: the readings that a request asks for, and the columns of one file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

from robust_core.meters.context import Context
from robust_core.meters.layout.headers import holds_numbers, suggested_carrier, unit_of
from robust_core.meters.layout.opening import open_table
from robust_core.meters.layout.table import RawColumn, RawTable
from robust_core.meters.layout.time_columns import period_layout
from robust_core.meters.match.matching import match
from robust_core.meters.request import Need, Readings, Request
from robust_core.meters.tidy.period_table import read_tables
from robust_core.meters.wording import refusal, setting
from robust_core.model.demand import Column
from robust_core.model.errors import InputError
from robust_core.model.findings import listed
from robust_core.model.schema import DemandSource
from robust_core.model.units import Unit

USUAL_NEEDS = tuple(Need(name, name.title()) for name in ("electricity", "steam", "cooling"))


def read_meters(request: Request, files: Mapping[str, bytes]) -> Readings:
    """`files` holds the bytes of each file that the request names."""
    # Even where nothing is read from it yet, its columns are offered for prices and availabilities.
    file = request.source.file
    shared = [file] if file is not None and (request.extras or file in files) else []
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
    reserved = layout.columns if (layout := period_layout(table)) else set()
    found = {f: suggested_carrier(f, needs) for f in table.columns if holds_numbers(f) and f not in reserved}
    return tuple(_described(table, f, n.name if n else None, unit_of(f, n)) for f, n in found.items())


def _described(table: RawTable, column: RawColumn, carrier: str | None, unit: Unit | None) -> Column:
    return Column(table.name, column.header, carrier, unit.name if unit and not unit.doubt else None)


@lru_cache(maxsize=4)
def _read(request: Request, files: tuple[tuple[str, bytes], ...]) -> Readings:
    context, opened = Context(request), {}
    needed = {name for name, _ in files if request.extras or name in request.file_of.values()}
    for name, data in files:
        with context.gathering() if name in needed else suppress(InputError):
            opened[name] = open_table(name, data, request.source)
    if needed - set(opened):
        context.raise_any()
    parts = [part for table in opened.values() for part in table.parts or (table,)]
    layouts = {table: layout for table in opened.values() if (layout := period_layout(table))}
    bills = {}
    if any(part not in layouts for part in parts):  # a period table need not wait for the readers of dates
        from robust_core.meters.tidy.bills import find_bills

        bills = {part: found for part in parts if (found := find_bills(part, request.source))}
    reserved = {f for layout in layouts.values() for f in layout.columns}
    reserved |= {f for found in bills.values() for f in found.peaks}
    context.billed_days = {part: found.days for part, found in bills.items()}
    picks = match(opened, reserved, context)
    # After a fault, unused files are read too, so that all faults are told at once.
    wanted = {pick.table for pick in picks} | {opened[name] for name in needed if context.problems}
    used = [part for part in parts if part in wanted]
    context.notes[:0] = [own for part in used for own in part.notes]

    readings = billed = None
    if any(table in bills for table in used):
        from robust_core.meters.tidy.bills import read_bills

        readings = billed = read_bills(bills, used, [pick for pick in picks if pick.is_billed], context)
    elif request.source.building:
        context.note("Without monthly bills, it has no effect.", key="demand.building")
    metered, tables = [pick for pick in picks if not pick.is_billed], [t for t in used if t not in bills]
    if periods := [layouts[table] for table in tables if table in layouts]:
        if len(periods) < len(used):
            raise refusal("It is a period table, but other files are not.", file=periods[0].table.name)
        readings = read_tables(periods, metered, context)
    elif tables:
        from robust_core.meters.tidy.series import read_series

        readings = read_series(tables, metered, context)
    context.raise_any()
    assert readings
    read = {pick.column: (pick.owner, pick.unit) for pick in picks if pick.role == "demand"}
    columns = tuple(
        _described(table, column, *read.get(column, (None, unit_of(column))))
        for table in opened.values()
        for column in table.columns
        if column in read or (column not in reserved and holds_numbers(column))
    )
    months = billed.bills if billed else None
    return replace(readings, columns=columns, notes=tuple(context.notes), bills=months)
