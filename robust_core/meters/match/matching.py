"""Picks the columns for each carrier, price and availability, with their units."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from robust_core.meters.layout.headers import holds_numbers, unit_of
from robust_core.meters.layout.table import RawColumn, RawTable, no_such_column
from robust_core.meters.match.choosing import check_unused, columns_for, named_headers
from robust_core.meters.match.scaling import certain_name, demand_unit, price_factor, share_of_fuel
from robust_core.meters.request import Extra, Need, Request, Role
from robust_core.meters.wording import Faults, quoted, refusal, setting
from robust_core.model.demand import Column
from robust_core.model.findings import fault, listed, note
from robust_core.model.units import Unit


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
    reserved: set[RawColumn]  # a period table's own columns, and billed peaks
    billed: set[RawColumn]  # every column of monthly bills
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
        chosen: dict[Need, list[RawColumn]] = {}
        # Named columns and own files go first, so that they are not suggested for another carrier.
        for need in sorted(
            self.request.needs, key=lambda n: (n.name not in source.columns, n.name not in source.files)
        ):
            with self.faults.gathering():
                if need.name in file_of:
                    chosen[need] = columns_for(
                        need, self.tables[file_of[need.name]], taken, self.request, self.notes
                    )
                    taken |= set(chosen[need])
                elif named_headers(source.columns.get(need.name, ())):
                    remedy = setting(f"files.{need.name}", ask="FILE")
                    self.faults.add(fault(f"A column is named for {need.label}, but no file.", remedy))
                elif need.name not in source.columns:
                    self.notes.append(note(f"No file was given for {need.label}, so its demand is zero."))
        if len(chosen) == len(file_of):  # else a fault with one carrier's column comes first
            for name, table in self.tables.items():
                with self.faults.gathering():
                    own = {
                        need: chosen[need] for need in self.request.needs if file_of.get(need.name) == name
                    }
                    check_unused(table, own, taken, self.request, self.notes)
        for need in self.request.needs:
            for column in chosen.get(need, ()):
                table = self.tables[file_of[need.name]]
                if any(pick.column is column for pick in self.picks):
                    self.notes.append(
                        note("It is read for two carriers.", file=table.name, column=column.header)
                    )
                with self.faults.gathering():
                    unit = demand_unit(need, table, column, source, self.notes, column in self.billed)
                    share = share_of_fuel(
                        need, table, column, chosen[need], source, column in self.billed, self.notes
                    )
                    self.picks.append(
                        Pick("demand", need.name, table, column, replace(unit, factor=unit.factor * share))
                    )
        for extra, table, column in extras:
            with self.faults.gathering():
                self.picks.append(
                    Pick(extra.role, extra.owner, table, column, self._extra_unit(extra, table, column))
                )
        if not self.faults.problems and not any(pick.role == "demand" for pick in self.picks):
            remedy = setting(f"columns.{self.request.needs[0].name}", ask="HEADER")
            self.faults.add(fault("No column is read as a demand.", remedy, file=listed(self.tables)))

    def _extra_unit(self, extra: Extra, table: RawTable, column: RawColumn) -> Unit | None:
        """A lower or upper column is in its own unit, or else in that of its demand."""
        if extra.money:
            factor = extra.money[2] or price_factor(extra.key, column, *extra.money[:2])
            self.notes.append(
                note(f"The price is the column {quoted(column.header)} times {factor:g}.", key=extra.key)
            )
            return Unit("", factor, per_step=False)
        if extra.role == "availability":
            return None
        need = self.request.need(extra.owner)
        demands = [pick for pick in self.picks if (pick.role, pick.owner) == ("demand", need.name)]
        stated, source = unit_of(column, need), self.request.source
        if demands and (not stated or stated == unit_of(demands[0].column, need)):
            return demands[0].unit
        return demand_unit(
            need, table, column, source.model_copy(update={"units": {}}) if stated else source, self.notes
        )

    @property
    def columns(self) -> tuple[Column, ...]:
        read = {pick.column: (pick.owner, pick.unit) for pick in self.picks if pick.role == "demand"}
        columns = []
        for table in self.tables.values():
            for column in table.columns:
                if column in read or (column not in self.reserved and holds_numbers(column)):
                    carrier, unit = read.get(column, (None, unit_of(column)))
                    columns.append(Column(table.name, column.header, carrier, certain_name(unit)))
        return tuple(columns)

    def _extra_column(self, extra: Extra) -> tuple[RawTable, RawColumn]:
        own = self.request.file_of.get(extra.owner) if extra.role in ("lower", "upper") else None
        for table in sorted(self.tables.values(), key=lambda table: table.name != own):
            if column := table.find(extra.header):
                return table, column
        raise refusal(
            no_such_column(list(self.tables.values()), extra.header), key=f"{extra.key}.{extra.role}_column"
        )
