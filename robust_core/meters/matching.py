"""Chooses the columns for each carrier, price and availability, and their units."""

from __future__ import annotations

import difflib
from collections.abc import Mapping
from dataclasses import dataclass, field

from robust_core.meters.headers import (
    closeness,
    could_be_demand,
    holds_numbers,
    suggested_carrier,
    unit_of,
)
from robust_core.meters.sheet import Field, Sheet
from robust_core.meters.units import UNITS, Unit, parse_unit
from robust_core.meters.wanted import Extra, Need, Role, Wanted
from robust_core.meters.wording import Faults, column_option, quoted
from robust_core.model.demand import Column
from robust_core.model.errors import InputError
from robust_core.model.findings import listed


@dataclass(frozen=True, eq=False)
class Pick:
    """A column that is read, and what for."""

    role: Role
    owner: str
    sheet: Sheet
    column: Field
    unit: Unit | None = None  # None for a price or an availability

    @property
    def name(self) -> str:
        return f"{self.sheet.name}, column {quoted(self.column.header)}"


@dataclass
class Matcher:
    wanted: Wanted
    sheets: Mapping[str, Sheet]
    reserved: set[Field]  # a period table's own columns
    faults: Faults
    picks: list[Pick] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def match(self) -> None:
        source, file_of = self.wanted.source, self.wanted.file_of
        extras = []
        for extra in self.wanted.extras:
            with self.faults.gathering():
                extras.append((extra, *self._extra_column(extra)))
        taken = self.reserved | {column for _, _, column in extras}
        chosen: dict[str, list[Field]] = {}
        # Named columns go first, so that they are not suggested for another carrier.
        for need in sorted(self.wanted.needs, key=lambda need: need.name not in source.columns):
            with self.faults.gathering():
                if need.name in file_of:
                    chosen[need.name] = self._columns_for(need, self.sheets[file_of[need.name]], taken)
                    taken |= set(chosen[need.name])
                elif _headers(source.columns.get(need.name, ())):
                    self.faults.add(
                        f"A column is named for {need.name}, but no file. Give --demand {need.name}=FILE."
                    )
                elif need.name not in source.columns:
                    self.notes.append(f"No file was given for {need.name}, so its demand is zero.")
        for need in self.wanted.needs:
            with self.faults.gathering():
                if need.name in chosen:
                    self._pick_demand(need, self.sheets[file_of[need.name]], chosen, taken)
        for extra, sheet, column in extras:
            with self.faults.gathering():
                self.picks.append(
                    Pick(extra.role, extra.owner, sheet, column, self._bound_unit(extra, sheet, column))
                )
        if not self.faults.problems and not any(pick.role == "demand" for pick in self.picks):
            self.faults.add(
                f"{listed(self.sheets)}: no column is read as a demand. "
                f"Name one with {column_option(self.wanted.needs[0].name)}."
            )
        for sheet in self.sheets.values():
            if unused := [quoted(f.header) for f in sheet.fields if f not in taken and could_be_demand(f)]:
                self.notes.append(f"{sheet.name}: not used: {listed(unused)}.")

    @property
    def columns(self) -> tuple[Column, ...]:
        read = {pick.column: (pick.owner, pick.unit) for pick in self.picks if pick.role == "demand"}
        columns = []
        for sheet in self.sheets.values():
            for column in sheet.fields:
                if column in read or (column not in self.reserved and holds_numbers(column)):
                    carrier, unit = read.get(column, (None, unit_of(column)))
                    columns.append(Column(sheet.name, column.header, carrier, unit.name if unit else None))
        return tuple(columns)

    def _extra_column(self, extra: Extra) -> tuple[Sheet, Field]:
        own = self.wanted.file_of.get(extra.owner) if extra.role in ("lower", "upper") else None
        for sheet in sorted(self.sheets.values(), key=lambda sheet: sheet.name != own):
            if column := sheet.find(extra.header):
                return sheet, column
        raise InputError(f"{extra.key}: {_no_such_column(list(self.sheets.values()), extra.header)}")

    def _columns_for(self, need: Need, sheet: Sheet, taken: set[Field]) -> list[Field]:
        source = self.wanted.source
        if need.name in source.columns:
            return _named_columns(need, sheet, _headers(source.columns[need.name]))
        free = [f for f in sheet.fields if f not in taken and could_be_demand(f)]
        sharing = [name for name, file in self.wanted.file_of.items() if file == sheet.name]
        fitting = [f for f in free if suggested_carrier(f, self.wanted.needs) == need]
        # A column with the carrier's very name is its demand, even if it then has to be refused.
        fitting = fitting or [f for f in sheet.fields if f not in taken and closeness(f, need, ()) == 3]
        exact = [f for f in fitting if closeness(f, need, self.wanted.needs) == 3]
        if len(fitting) > 1 and len(exact) != 1:
            raise InputError(
                f"{sheet.name}: {listed(quoted(f.header) for f in fitting)} could each be {need.name}. "
                f"Choose one with {column_option(need.name, fitting[0].header)}, or add them up with "
                f"{column_option(need.name, '+'.join(f.header for f in fitting[:4]))}."
            )
        if found := exact or fitting:
            if closeness(found[0], need, self.wanted.needs) < 2:
                self.notes.append(
                    f"{sheet.name}: the column {quoted(found[0].header)} was read as {need.name}."
                )
            return found
        if sharing == [need.name] and (need.name in source.files or len(self.wanted.needs) == 1):
            only = free if len(free) == 1 else [f for f in free if unit_of(f, need)]
            if len(only) != 1:
                raise InputError(_which_column([need.name], sheet, free))
            if (
                len(sheet.fields) - len(free) > 1
                or len(free) > 1
                or suggested_carrier(only[0], self.wanted.needs)
            ):
                self.notes.append(
                    f"{sheet.name}: the column {quoted(only[0].header)} was read as {need.name}."
                )
            return only
        return []

    def _pick_demand(
        self, need: Need, sheet: Sheet, chosen: dict[str, list[Field]], taken: set[Field]
    ) -> None:
        source = self.wanted.source
        if not chosen[need.name] and need.name not in source.columns:
            free = [f for f in sheet.fields if f not in taken and could_be_demand(f)]
            others = [other.name for other in self.wanted.needs if other != need]
            if free and not all(name in source.columns or name in source.files for name in others):
                if len(chosen) < len(self.wanted.file_of):
                    return  # a fault with another carrier's column comes first
                unfound = [name for name, found in chosen.items() if not found and name not in source.columns]
                raise InputError(_which_column(unfound, sheet, free))
            self.notes.append(f"{sheet.name} has no column for {need.name}, so its demand is zero.")
        for column in chosen[need.name]:
            if twice := [pick.owner for pick in self.picks if pick.column is column]:
                self.notes.append(
                    f"{sheet.name}: {quoted(column.header)} is read for both {twice[0]} and {need.name}."
                )
            self.picks.append(Pick("demand", need.name, sheet, column, self._unit(need, sheet, column)))

    def _unit(self, need: Need, sheet: Sheet, column: Field) -> Unit:
        stated, given = unit_of(column, need), self.wanted.source.units.get(need.name)
        usable = UNITS if parse_unit("kW", need.unit) else (need.unit, need.unit.removesuffix("/h"))
        if given is None:
            if stated:
                return stated
            raise InputError(
                f"{sheet.name}, column {quoted(column.header)}: the header gives no unit that is certain. "
                f"Use --unit {need.name}={need.unit}, or another of {listed(usable, 30, 'or')}. An amount "
                "such as kWh means the amount in each step."
            )
        if not (unit := parse_unit(given, need.unit)):
            raise InputError(
                f"--unit {need.name}: {quoted(given)} is not a unit for {need.name}. Use "
                f"{listed(usable, 30, 'or')}."
            )
        if stated and stated != unit:
            self.notes.append(
                f"{sheet.name}: {quoted(column.header)} was read in {unit.name}, as asked, "
                f"though its header says {stated.name}."
            )
        return unit

    def _bound_unit(self, extra: Extra, sheet: Sheet, column: Field) -> Unit | None:
        """A lower or upper column is in its own unit, or else in that of its demand."""
        if extra.role not in ("lower", "upper"):
            return None
        need = next(need for need in self.wanted.needs if need.name == extra.owner)
        demands = [pick for pick in self.picks if (pick.role, pick.owner) == ("demand", need.name)]
        stated = unit_of(column, need)
        if demands and (not stated or stated == unit_of(demands[0].column, need)):
            return demands[0].unit
        return stated or self._unit(need, sheet, column)


def _headers(given: str | tuple[str, ...]) -> tuple[str, ...]:
    headers = (given,) if isinstance(given, str) else given
    return tuple(header for header in headers if header.strip().lower() not in ("", "none"))


def _named_columns(need: Need, sheet: Sheet, headers: tuple[str, ...]) -> list[Field]:
    columns: list[Field] = []
    for header in headers:
        whole = sheet.find(header)
        for part in [header] if whole else header.split("+"):
            if not (column := whole or sheet.find(part.strip())):
                raise InputError(f"--column {need.name}: {_no_such_column([sheet], part.strip())}")
            if column in columns:
                raise InputError(
                    f"--column {need.name}: {quoted(column.header)} is named twice. Name it once."
                )
            columns.append(column)
    return columns


def _no_such_column(sheets: list[Sheet], header: str) -> str:
    headers = [column.header for sheet in sheets for column in sheet.fields]
    guess = difflib.get_close_matches(header, headers, n=1)
    return (
        f"there is no column {quoted(header)} in {listed((sheet.name for sheet in sheets), last='or')}. "
        + (f"Did you mean {quoted(guess[0])}? " if guess else "")
        + f"The columns are {listed(map(quoted, headers), 20)}."
    )


def _which_column(carriers: list[str], sheet: Sheet, free: list[Field]) -> str:
    offer = f"It could be {listed((quoted(f.header) for f in free), last='or')}. " if free else ""
    return (
        f"{sheet.name}: no header names {listed(carriers, last='or')}. {offer}Name the column with "
        f"{column_option(carriers[0])}, or use {column_option(carriers[-1], 'none')} if there is no such "
        "demand."
    )
