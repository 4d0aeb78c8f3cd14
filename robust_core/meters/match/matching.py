"""Chooses the columns for each carrier, price and availability, and their units."""

from __future__ import annotations

import difflib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from robust_core.meters.layout.headers import (
    closeness,
    could_be_demand,
    holds_numbers,
    names_no_unit,
    suggested_carrier,
    unit_of,
)
from robust_core.meters.layout.table import RawColumn, RawTable
from robust_core.meters.request import Extra, Need, Request, Role
from robust_core.meters.vocabulary.units import (
    CURRENCIES,
    HUNDREDTHS,
    UNITS,
    Unit,
    parse_unit,
    plain,
    price_unit,
)
from robust_core.meters.wording import Faults, column_option, quoted, refusal, setting
from robust_core.model.case import amount_unit
from robust_core.model.demand import Column
from robust_core.model.errors import InputError
from robust_core.model.findings import Setting, listed, note


@dataclass(frozen=True, eq=False)
class Pick:
    """A column that is read, and what for."""

    role: Role
    owner: str
    table: RawTable
    column: RawColumn
    unit: Unit | None = None  # None for an availability

    @property
    def place(self) -> dict[str, Any]:
        return {"file": self.table.name, "column": self.column.header}

    @property
    def name(self) -> str:
        return f"{self.table.name}, column {quoted(self.column.header)}"


@dataclass
class Matcher:
    request: Request
    tables: Mapping[str, RawTable]
    reserved: set[RawColumn]  # a period table's own columns
    faults: Faults
    picks: list[Pick] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def match(self) -> None:
        source, file_of = self.request.source, self.request.file_of
        extras = []
        for extra in self.request.extras:
            with self.faults.gathering():
                extras.append((extra, *self._extra_column(extra)))
        taken = self.reserved | {column for _, _, column in extras}
        chosen: dict[str, list[RawColumn]] = {}
        # Named columns go first, so that they are not suggested for another carrier.
        for need in sorted(self.request.needs, key=lambda need: need.name not in source.columns):
            with self.faults.gathering():
                if need.name in file_of:
                    chosen[need.name] = self._columns_for(need, self.tables[file_of[need.name]], taken)
                    taken |= set(chosen[need.name])
                elif _headers(source.columns.get(need.name, ())):
                    self.faults.add(
                        f"A column is named for {need.name}, but no file. Give --demand {need.name}=FILE."
                    )
                elif need.name not in source.columns:
                    self.notes.append(f"No file was given for {need.name}, so its demand is zero.")
        for need in self.request.needs:
            with self.faults.gathering():
                if need.name in chosen:
                    self._pick_demand(need, self.tables[file_of[need.name]], chosen, taken)
        for extra, table, column in extras:
            with self.faults.gathering():
                self.picks.append(
                    Pick(extra.role, extra.owner, table, column, self._extra_unit(extra, table, column))
                )
        if not self.faults.problems and not any(pick.role == "demand" for pick in self.picks):
            self.faults.add(
                f"{listed(self.tables)}: no column is read as a demand. "
                f"Name one with {column_option(self.request.needs[0].name)}."
            )
        for table in self.tables.values():
            if unused := [quoted(f.header) for f in table.columns if f not in taken and could_be_demand(f)]:
                self.notes.append(f"{table.name}: not used: {listed(unused)}.")

    @property
    def columns(self) -> tuple[Column, ...]:
        read = {pick.column: (pick.owner, pick.unit) for pick in self.picks if pick.role == "demand"}
        columns = []
        for table in self.tables.values():
            for column in table.columns:
                if column in read or (column not in self.reserved and holds_numbers(column)):
                    carrier, unit = read.get(column, (None, unit_of(column)))
                    columns.append(Column(table.name, column.header, carrier, unit.name if unit else None))
        return tuple(columns)

    def _extra_column(self, extra: Extra) -> tuple[RawTable, RawColumn]:
        own = self.request.file_of.get(extra.owner) if extra.role in ("lower", "upper") else None
        for table in sorted(self.tables.values(), key=lambda table: table.name != own):
            if column := table.find(extra.header):
                return table, column
        raise InputError(
            f"{extra.key}.{extra.role}_column: {_no_such_column(list(self.tables.values()), extra.header)}"
        )

    def _columns_for(self, need: Need, table: RawTable, taken: set[RawColumn]) -> list[RawColumn]:
        source = self.request.source
        if need.name in source.columns:
            return _named_columns(need, table, _headers(source.columns[need.name]))
        free = [f for f in table.columns if f not in taken and could_be_demand(f)]
        sharing = [name for name, file in self.request.file_of.items() if file == table.name]
        fitting = [f for f in free if suggested_carrier(f, self.request.needs) == need]
        # A column with the carrier's very name is its demand, even if it then has to be refused.
        fitting = fitting or [f for f in table.columns if f not in taken and closeness(f, need, ()) == 3]
        exact = [f for f in fitting if closeness(f, need, self.request.needs) == 3]
        if len(fitting) > 1 and len(exact) != 1:
            raise InputError(
                f"{table.name}: {listed(quoted(f.header) for f in fitting)} could each be {need.name}. "
                f"Choose one with {column_option(need.name, fitting[0].header)}, or add them up with "
                f"{column_option(need.name, '+'.join(f.header for f in fitting[:4]))}."
            )
        if found := exact or fitting:
            if closeness(found[0], need, self.request.needs) < 2:
                self.notes.append(
                    f"{table.name}: the column {quoted(found[0].header)} was read as {need.name}."
                )
            return found
        if sharing == [need.name] and (need.name in source.files or len(self.request.needs) == 1):
            only = free if len(free) == 1 else [f for f in free if unit_of(f, need)]
            if len(only) != 1:
                raise InputError(_which_column([need.name], table, free))
            if (
                len(table.columns) - len(free) > 1
                or len(free) > 1
                or suggested_carrier(only[0], self.request.needs)
            ):
                self.notes.append(
                    f"{table.name}: the column {quoted(only[0].header)} was read as {need.name}."
                )
            return only
        return []

    def _pick_demand(
        self, need: Need, table: RawTable, chosen: dict[str, list[RawColumn]], taken: set[RawColumn]
    ) -> None:
        source = self.request.source
        if not chosen[need.name] and need.name not in source.columns:
            free = [f for f in table.columns if f not in taken and could_be_demand(f)]
            others = [other.name for other in self.request.needs if other != need]
            if free and not all(name in source.columns or name in source.files for name in others):
                if len(chosen) < len(self.request.file_of):
                    return  # a fault with another carrier's column comes first
                unfound = [name for name, found in chosen.items() if not found and name not in source.columns]
                raise InputError(_which_column(unfound, table, free))
            self.notes.append(f"{table.name} has no column for {need.name}, so its demand is zero.")
        for column in chosen[need.name]:
            if twice := [pick.owner for pick in self.picks if pick.column is column]:
                self.notes.append(
                    f"{table.name}: {quoted(column.header)} is read for both {twice[0]} and {need.name}."
                )
            self.picks.append(Pick("demand", need.name, table, column, self._unit(need, table, column)))

    def _unit(self, need: Need, table: RawTable, column: RawColumn) -> Unit:
        stated, given = unit_of(column, need), self.request.source.units.get(need.name)
        usable = UNITS if parse_unit("kW", need.unit) else (need.unit, need.unit.removesuffix("/h"))
        if given is None:
            if stated:
                return stated
            if table.is_frame and names_no_unit(column, need):
                text = f"It names no unit, and was read in the case's own, {need.unit}."
                remedy = setting(f"units.{need.name}", when="For another", ask="UNIT")
                self.notes.append(note(text, remedy, file=table.name, column=column.header))
                return Unit(need.unit, 1.0, per_step=False)
            raise InputError(
                f"{table.name}, column {quoted(column.header)}: the header gives no unit that is certain. "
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
                f"{table.name}: {quoted(column.header)} was read in {unit.name}, as asked, "
                f"though its header says {stated.name}."
            )
        return unit

    def _extra_unit(self, extra: Extra, table: RawTable, column: RawColumn) -> Unit | None:
        """A lower or upper column is in its own unit, or else in that of its demand."""
        if extra.money:
            factor = extra.money[2] or _price_factor(extra.key, column, *extra.money[:2])
            text = f"The price is the column {quoted(column.header)} times {factor:g}."
            self.notes.append(note(text, key=extra.key))
            return Unit("", factor, per_step=False)
        if extra.role == "availability":
            return None
        need = next(need for need in self.request.needs if need.name == extra.owner)
        demands = [pick for pick in self.picks if (pick.role, pick.owner) == ("demand", need.name)]
        stated = unit_of(column, need)
        if demands and (not stated or stated == unit_of(demands[0].column, need)):
            return demands[0].unit
        return stated or self._unit(need, table, column)


def _headers(given: str | tuple[str, ...]) -> tuple[str, ...]:
    headers = (given,) if isinstance(given, str) else given
    return tuple(header for header in headers if header.strip().lower() not in ("", "none"))


def _named_columns(need: Need, table: RawTable, headers: tuple[str, ...]) -> list[RawColumn]:
    columns: list[RawColumn] = []
    for header in headers:
        whole = table.find(header)
        for part in [header] if whole else header.split("+"):
            if not (column := whole or table.find(part.strip())):
                raise InputError(f"--column {need.name}: {_no_such_column([table], part.strip())}")
            if column in columns:
                raise InputError(
                    f"--column {need.name}: {quoted(column.header)} is named twice. Name it once."
                )
            columns.append(column)
    return columns


def _no_such_column(tables: list[RawTable], header: str) -> str:
    headers = [column.header for table in tables for column in table.columns]
    guess = difflib.get_close_matches(header, headers, n=1)
    return (
        f"there is no column {quoted(header)} in {listed((table.name for table in tables), last='or')}. "
        + (f"Did you mean {quoted(guess[0])}? " if guess else "")
        + f"The columns are {listed(map(quoted, headers), 20)}."
    )


def _which_column(carriers: list[str], table: RawTable, free: list[RawColumn]) -> str:
    offer = f"It could be {listed((quoted(f.header) for f in free), last='or')}. " if free else ""
    return (
        f"{table.name}: no header names {listed(carriers, last='or')}. {offer}Name the column with "
        f"{column_option(carriers[0])}, or use {column_option(carriers[-1], 'none')} if there is no such "
        "demand."
    )


def _price_factor(key: str, column: RawColumn, currency: str, flow_unit: str) -> float:
    header, own = f"{column.header} {column.unit}".strip(), plain(currency)
    money, per = price_unit(header, currency) or ("", "")
    amount = parse_unit(per, flow_unit)
    # Cents name no currency, but only euros and dollars have them.
    possible = (CURRENCIES[money],) if money in CURRENCIES else ("euro", "dollar")
    if not money:
        flaw = "states no unit"
    elif not amount or not amount.per_step:
        flaw = f"is not a price for each {amount_unit(flow_unit)}"
    elif money != own and CURRENCIES.get(own) not in possible:
        flaw = f"is not in the case's currency, {currency}"
    else:
        return 0.01 ** ((money in HUNDREDTHS) - (own in HUNDREDTHS)) / amount.factor
    remedy = Setting(
        f"{key}.price_factor", when=f"To turn it into {currency}/{amount_unit(flow_unit)}", ask="FACTOR"
    )
    raise refusal(f"{quoted(header)} {flaw}.", remedy, key=f"{key}.price_column")
