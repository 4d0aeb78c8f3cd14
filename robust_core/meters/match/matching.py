"""Picks the columns for each carrier, price and availability, with their units."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from robust_core.meters.context import Context
from robust_core.meters.layout.headers import unit_of
from robust_core.meters.layout.table import RawColumn, RawTable, no_such_column
from robust_core.meters.match.choosing import check_unused, columns_for, named_headers
from robust_core.meters.match.scaling import (
    co2_unit_of,
    demand_unit,
    price_unit_of,
    quantity_of,
    share_of_fuel,
)
from robust_core.meters.match.shares import output_unit
from robust_core.meters.match.values import Pick
from robust_core.meters.request import DEMANDS, Extra, Need
from robust_core.meters.wording import file_beside, refusal, setting
from robust_core.model.findings import fault, listed


def match(tables: Mapping[str, RawTable], reserved: set[RawColumn], context: Context) -> list[Pick]:
    """`reserved` are a period table's own columns and billed peaks. Faults are gathered, not raised."""
    request, extras, picks = context.request, {}, list[Pick]()
    for extra in request.extras:
        with context.gathering():
            extras[extra] = _extra_pick(extra, tables, context)
    chosen = _demand_columns(tables, reserved | {pick.column for pick in extras.values()}, context)
    for need in request.needs:
        for column in chosen.get(need, ()):
            home = tables[request.file_of[need.name]].home_of(column)
            pick = Pick("demand", need.name, home, column, is_billed=home in context.billed_days)
            if any(other.column is column for other in picks):
                context.note("It is read for two carriers.", **pick.place)
            with context.gathering():
                unit = demand_unit(pick, context.source.units.get(need.name), context)
                share = share_of_fuel(pick, chosen[need], context)
                picks.append(replace(pick, unit=replace(unit, factor=unit.factor * share)))
        if own := {pick.table.name for pick in picks if pick.is_demand_of(need.name)}:
            context.leave_out.tables_of[need.name] = own
    for name in context.source.heating_value:
        if not any(
            p.is_demand_of(name) and quantity_of(p.column, request.need(name), context) for p in picks
        ):
            context.note(
                "No column is a volume or a mass, so it has no effect.", key=f"demand.heating_value.{name}"
            )
    for extra, pick in extras.items():
        with context.gathering():
            picks.append(_with_unit(extra, pick, picks, context))
    if not context.problems and not any(pick.role == "demand" for pick in picks):
        remedy = setting(f"columns.{request.needs[0].name}", ask="HEADER")
        context.add(fault("No column is read as a demand.", remedy, file=listed(tables)))
    return picks


def _demand_columns(
    tables: Mapping[str, RawTable], taken: set[RawColumn], context: Context
) -> dict[Need, list[RawColumn]]:
    source, needs, file_of, chosen = context.source, context.request.needs, context.request.file_of, {}
    # Named columns and own files go first, so that they are not suggested for another carrier.
    for need in sorted(needs, key=lambda n: (n.name not in source.columns, n.name not in source.files)):
        if need.name in file_of:
            with context.gathering():
                chosen[need] = columns_for(need, tables[file_of[need.name]], taken, context)
                taken |= set(chosen[need])
        elif named_headers(source.columns.get(need.name, ())):
            remedy = setting(f"files.{need.name}", ask="FILE")
            context.add(fault(f"A column is named for {need.label}, but no file.", remedy))
        elif need.name not in source.columns:
            context.note(f"No file was given for {need.label}, so its demand is zero.")
    if len(chosen) == len(file_of):  # else a fault with one carrier's column comes first
        for name, table in tables.items():
            own = {need: chosen[need] for need in needs if file_of.get(need.name) == name}
            with context.gathering():
                check_unused(table, own, taken, context)
    return chosen


def _extra_pick(extra: Extra, tables: Mapping[str, RawTable], context: Context) -> Pick:
    own = context.request.file_of.get(extra.owner) if extra.role in ("lower", "upper") else None
    for table in sorted(tables.values(), key=lambda table: table.name != own):
        if column := table.find(extra.header):
            home = table.home_of(column)
            return Pick(extra.role, extra.owner, home, column, is_billed=home in context.billed_days)
    text, key = no_such_column(list(tables.values()), extra.header), f"{extra.key}.{extra.role}_column"
    if extra.role in DEMANDS or set(tables) - set(context.request.file_of.values()):
        raise refusal(text, key=key)
    beside = file_beside(context.source, context.request.file_of, "If it is in a file of its own")
    raise refusal(text, *[replace(beside, ask="FILE")] * (not context.source.synthetic), key=key)


def _with_unit(extra: Extra, pick: Pick, picks: list[Pick], context: Context) -> Pick:
    """A lower or upper column is in its own unit, or else in that of its demand."""
    if extra.role == "availability":
        return replace(pick, unit=output_unit(extra, pick.column))
    if extra.role == "co2":
        return replace(pick, unit=co2_unit_of(extra, pick.column, context))
    if extra.role not in DEMANDS:
        return replace(pick, unit=price_unit_of(extra, pick.column, context))
    need = context.request.need(extra.owner)
    demand, stated = next((p for p in picks if p.is_demand_of(need.name)), None), unit_of(pick.column, need)
    if demand and stated in (None, unit_of(demand.column, need)):
        return replace(pick, unit=demand.unit)
    given = None if stated else context.source.units.get(need.name)
    return replace(pick, unit=demand_unit(pick, given, context))
