"""The two ways in: a case's whole demand, and the columns of one file."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from robust_core.meters import profiles
from robust_core.meters.grouping import Profiles, group
from robust_core.meters.headers import holds_numbers, suggested_carrier, unit_of
from robust_core.meters.leave_out import LeaveOut
from robust_core.meters.matching import Matcher
from robust_core.meters.opening import open_sheet
from robust_core.meters.period_table import read_tables, table_layout
from robust_core.meters.ranges import demand_range
from robust_core.meters.readings import Readings
from robust_core.meters.series import read_series
from robust_core.meters.wanted import Need, Wanted
from robust_core.meters.wording import Faults
from robust_core.model.demand import Array, Column, Demand, DemandTable
from robust_core.model.errors import InputError
from robust_core.model.findings import listed
from robust_core.model.schema import CaseSpec, DemandSource

SYNTHETIC = "The demand is synthetic: it is made up for illustration, not measured."
USUAL_NEEDS = (Need("electricity"), Need("steam"), Need("cooling"))


def read_demand(spec: CaseSpec, files: Mapping[str, bytes]) -> Demand:
    """The demand of a case. `files` holds the bytes of each file that the case names."""
    source, wanted = spec.demand, Wanted.by(spec)
    readings = _read(wanted, tuple((name, bytes(files[name])) for name in _file_names(wanted, files)))
    faults, notes = Faults(), [SYNTHETIC] * source.synthetic + list(readings.notes)
    low, high = demand_range(spec, readings, faults)
    price = profiles.prices(spec, readings, faults, notes)
    availability = profiles.availabilities(spec, readings, faults, notes)
    if readings.calendar is None:
        _check_days_of_table(readings.name, source, faults, notes)
    with faults.gathering():
        is_clustered = isinstance(source.days, int) and not faults.problems
        varying = _shapes([*price.values(), *availability.values()]) if is_clustered else Profiles()
        grouping = group(readings, source.days, source.periods, varying)
    faults.raise_any()
    rows = DemandTable(
        readings.names, readings.hour, readings.hours, readings.middle, low, high, price, availability
    )
    periods = grouping.periods(rows)
    if readings.calendar and source.days in ("months", "seasons") and _vary_by_day(spec):
        notes.append(
            "Prices and availabilities that differ from day to day are averaged within each typical day. "
            "To keep more of their spread, use --days 24 or --days all."
        )
    step = readings.calendar.step / 60 if readings.calendar else None
    all_notes = tuple(dict.fromkeys((*notes, *grouping.notes)))
    return Demand(spec.demand_carriers, periods, rows, all_notes, readings.columns, step)


def list_columns(
    name: str, data: bytes, source: DemandSource, spec: CaseSpec | None = None
) -> tuple[Column, ...]:
    """A file's columns of numbers, with the carrier and unit that each header suggests, or None.

    The carriers are those of `spec`, or else electricity, steam and cooling.
    """
    sheet = open_sheet(name, data, source)
    layout = table_layout(sheet)
    needs = Wanted.by(spec).needs if spec else USUAL_NEEDS
    columns = []
    for column in sheet.fields:
        if holds_numbers(column) and not (layout and column in layout.fields):
            need = suggested_carrier(column, needs)
            unit = unit_of(column, need)
            columns.append(
                Column(name, column.header, need.name if need else None, unit.name if unit else None)
            )
    return tuple(columns)


def _file_names(wanted: Wanted, files: Mapping[str, bytes]) -> list[str]:
    if not wanted.needs:
        raise InputError("No carrier has a demand. Set demand = true for at least one.")
    shared = [wanted.source.file] if wanted.source.file is not None and wanted.extras else []
    names = list(dict.fromkeys([*shared, *wanted.file_of.values()]))
    if not names:
        raise InputError("The case has no demand file. Give one with --demand FILE.")
    if absent := [name for name in names if name not in files]:
        raise InputError(
            f"The case names the demand in {listed(absent)}, which did not come with it. Add the file."
        )
    return names


@lru_cache(maxsize=4)
def _read(wanted: Wanted, files: tuple[tuple[str, bytes], ...]) -> Readings:
    faults, sheets = Faults(), {}
    for name, data in files:
        with faults.gathering():
            sheets[name] = open_sheet(name, data, wanted.source)
    faults.raise_any()
    layouts = {sheet: layout for sheet in sheets.values() if (layout := table_layout(sheet))}
    matcher = Matcher(wanted, sheets, {f for layout in layouts.values() for f in layout.fields}, faults)
    matcher.match()
    picks = [replace(pick, sheet=pick.sheet.home_of(pick.column)) for pick in matcher.picks]
    # After a fault, unused files are read too, so that all faults are told at once.
    used = [
        part
        for sheet in sheets.values()
        for part in sheet.parts or (sheet,)
        if (faults.problems and not sheet.parts) or any(pick.sheet is part for pick in picks)
    ]
    tables_of = {
        carrier: {p.sheet.name for p in picks if (p.role, p.owner) == ("demand", carrier)} or {name}
        for carrier, name in wanted.file_of.items()
    }
    try:
        leave_out = LeaveOut.of(wanted.source, tables_of)
    except InputError as error:
        raise InputError(*faults.problems, *error.problems) from None
    tables = [layouts[sheet] for sheet in used if sheet in layouts]
    if not tables:
        readings = read_series(used, picks, wanted, leave_out, faults)
    elif len(tables) == len(used):
        readings = read_tables(tables, picks, wanted, leave_out, faults)
    else:
        series = next(sheet for sheet in used if sheet not in layouts)
        raise InputError(
            f"{tables[0].sheet.name} is a period table, but {series.name} is a time series. Give files of "
            "one kind."
        )
    notes = (*(note for sheet in used for note in sheet.notes), *matcher.notes, *readings.notes)
    return replace(readings, columns=matcher.columns, notes=notes)


def _check_days_of_table(name: str, source: DemandSource, faults: Faults, notes: list[str]) -> None:
    if isinstance(source.days, int):
        faults.add(
            f"{name} is a period table, whose days cannot be clustered. Leave out --days, or give a time "
            "series."
        )
    elif "days" in source.model_fields_set:
        notes.append(f"{name} is a period table with days of its own, so --days {source.days} has no effect.")


def _shapes(columns: list[Array]) -> Profiles:
    scaled = tuple(((column - column.min()) / (np.ptp(column) or 1.0)).round(9) for column in columns)
    return Profiles(hashlib.sha256(b"".join(column.tobytes() for column in scaled)).digest(), scaled)


def _vary_by_day(spec: CaseSpec) -> bool:
    for item in spec.items.values():
        windows = (*item.schedule.values(), *getattr(item, "rates", {}).values())
        if (
            item.availability_column
            or getattr(item, "price_column", None)
            or any(w.weekdays for w in windows)
        ):
            return True
    return False
