"""Chooses the columns for each carrier, price and availability, and their units."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from robust_core.meters.layout.headers import (
    closeness,
    could_be_demand,
    holds_numbers,
    names_no_unit,
    suggested_carrier,
    unit_of,
)
from robust_core.meters.layout.table import RawColumn, RawTable, no_such_column
from robust_core.meters.request import Extra, Need, Request, Role
from robust_core.meters.vocabulary.units import CURRENCIES, HUNDREDTHS, price_unit
from robust_core.meters.wording import Faults, quoted, refusal, setting
from robust_core.model.demand import Column
from robust_core.model.errors import InputError
from robust_core.model.findings import Setting, fault, listed, note
from robust_core.model.units import UNITS, Unit, amount_unit, parse_unit, plain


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
                    remedy = setting(f"files.{need.name}", ask="FILE")
                    self.faults.add(fault(f"A column is named for {need.label}, but no file.", remedy))
                elif need.name not in source.columns:
                    self.notes.append(note(f"No file was given for {need.label}, so its demand is zero."))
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
            remedy = setting(f"columns.{self.request.needs[0].name}", ask="HEADER")
            self.faults.add(fault("No column is read as a demand.", remedy, file=listed(self.tables)))
        for table in self.tables.values():
            if unused := [quoted(f.header) for f in table.columns if f not in taken and could_be_demand(f)]:
                self.notes.append(note(f"Not used: {listed(unused)}.", file=table.name))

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
        raise refusal(
            no_such_column(list(self.tables.values()), extra.header), key=f"{extra.key}.{extra.role}_column"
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
            key, headers = f"columns.{need.name}", [f.header for f in fitting]
            text = f"{listed(map(quoted, headers))} could each be {need.label}."
            remedies = setting(key, headers, "To add them up"), setting(key, None, "To choose", "HEADER")
            raise refusal(text, *remedies, file=table.name)
        if (
            not (found := exact or fitting)
            and sharing == [need.name]
            and (need.name in source.files or len(self.request.needs) == 1)
        ):
            found = free if len(free) == 1 else [f for f in free if unit_of(f, need)]
            if len(found) != 1:
                raise _which_column([need], table, free)
        if found and len(table.columns) > 1 and closeness(found[0], need, self.request.needs) < 2:
            self.notes.append(note(f"{quoted(found[0].header)} was read as {need.label}.", file=table.name))
        return found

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
                unfound = [
                    n for n in self.request.needs if chosen.get(n.name) == [] and n.name not in source.columns
                ]
                raise _which_column(unfound, table, free)
            self.notes.append(
                note(f"It has no column for {need.label}, so its demand is zero.", file=table.name)
            )
        for column in chosen[need.name]:
            if any(pick.column is column for pick in self.picks):
                self.notes.append(note("It is read for two carriers.", file=table.name, column=column.header))
            self.picks.append(Pick("demand", need.name, table, column, self._unit(need, table, column)))

    def _unit(self, need: Need, table: RawTable, column: RawColumn) -> Unit:
        stated, given = unit_of(column, need), self.request.source.units.get(need.name)
        place, remedy = (
            {"file": table.name, "column": column.header},
            setting(f"units.{need.name}", ask="UNIT"),
        )
        usable = listed(
            UNITS if parse_unit("kW", need.unit) else (need.unit, amount_unit(need.unit)), 30, "or"
        )
        if given is None and not stated and table.is_frame and names_no_unit(column, need):
            given, text = need.unit, f"It names no unit, and was read in the case's own, {need.unit}."
            self.notes.append(note(text, replace(remedy, when="For another"), **place))
        if not (unit := stated if given is None else parse_unit(given, need.unit)):
            flaw = f"{quoted(given)} is not a unit for {need.label}" if given else "No unit is certain"
            raise refusal(f"{flaw}. Give {usable}. Amounts such as kWh are for each step.", remedy, **place)
        if stated and stated != unit:
            self.notes.append(note(f"It was read in {unit.name}, as asked, not in {stated.name}.", **place))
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
                raise refusal(no_such_column([table], part.strip()), key=f"demand.columns.{need.name}")
            if column in columns:
                raise refusal(f"{quoted(column.header)} is named twice.", key=f"demand.columns.{need.name}")
            columns.append(column)
    return columns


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


def _which_column(needs: list[Need], table: RawTable, free: list[RawColumn]) -> InputError:
    offer = f" It could be {listed((quoted(f.header) for f in free), last='or')}." if free else ""
    text = f"No header names {listed((need.label for need in needs), last='or')}.{offer}"
    absent = setting(f"columns.{needs[-1].name}", [], f"If there is no demand for {needs[-1].label}")
    return refusal(text, setting(f"columns.{needs[0].name}", ask="HEADER"), absent, file=table.name)
