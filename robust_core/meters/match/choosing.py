"""Which columns hold a carrier's demand. What is not certain is asked, with the answers as remedies."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from robust_core.meters.context import Context
from robust_core.meters.layout import headers
from robust_core.meters.layout.headers import closeness, could_be_demand, is_no_demand, unit_of
from robust_core.meters.layout.table import RawColumn, RawTable, headers_of, no_such_column
from robust_core.meters.layout.time_columns import rough_numbers
from robust_core.meters.match.rivals import (
    are_other_meters,
    choices,
    each_meter,
    follow_one_another,
    take_turns,
)
from robust_core.meters.match.scaling import ways_to_heat
from robust_core.meters.request import Need
from robust_core.meters.vocabulary.families import (
    COUNTER,
    PART_OF_HEAT,
    REGISTER,
    SECONDARY,
    TAP_WATER,
    TOTAL,
)
from robust_core.meters.vocabulary.fuels import quantity_in
from robust_core.meters.wording import quoted, refusal, setting
from robust_core.model.errors import InputError
from robust_core.model.findings import listed

_WATER_FLOW = re.compile(r"\b(?:(?:m3|l|kg) (?:h|s|min)|gpm)\b")  # which a heat meter logs beside its power


def named_headers(given: str | tuple[str, ...]) -> list[str]:
    names = [given] if isinstance(given, str) else given
    return [name for name in names if name.strip().lower() not in ("", "none")]


def _named_columns(table: RawTable, names: list[str], key: str) -> list[RawColumn]:
    columns: list[RawColumn] = []
    for name in names:
        for part in [name] if table.find(name) else map(str.strip, name.split("+")):
            if not (column := table.find(part)):
                raise refusal(no_such_column([table], part), key=key)
            if column in columns:
                raise refusal(f"{quoted(column.header)} is named twice.", key=key)
            columns.append(column)
    return columns


def columns_for(need: Need, table: RawTable, taken: set[RawColumn], context: Context) -> list[RawColumn]:
    source, needs = context.source, context.request.needs
    if need.name in source.columns:
        return _named_columns(table, named_headers(source.columns[need.name]), f"demand.columns.{need.name}")
    free = [f for f in table.columns if f not in taken and could_be_demand(f)]
    found = [f for f in free if headers.suggested_carrier(f, needs) == need]
    # A column with the carrier's very name is its demand, even if it then has to be refused.
    found = found or [f for f in table.columns if f not in taken and closeness(f, need, ()) == 3]
    if len(exact := [f for f in found if closeness(f, need, needs) == 3]) == 1:
        return exact
    found = [f for f in found if not f.says(SECONDARY, COUNTER)] or found
    if found and found[0].says(SECONDARY):
        found += [f for f in free if unit_of(f) and not f.families and not is_no_demand(f)]
    found = [f for f in found if need.name in source.units or unit_of(f, need)] or found
    if len(found) > 1:
        if are_other_meters(table, found, context):
            text = f"{headers_of(found)} could each be {need.label}. Say which meter is meant."
            raise refusal(text, *each_meter(need, table, found, context), file=table.name)
        if not follow_one_another(table, found, context):
            text = f"{headers_of(found)} could each be {need.label}."
            raise refusal(text, *choices(need, table, found), file=table.name)
        context.note(f"{headers_of(found)} are for different times, and were joined.", file=table.name)
        return found
    owners = [carrier for carrier, name in source.files.items() if name == table.name]
    if not found and (owners == [need.name] or len(needs) == 1):
        found = _sole_meter(need, table, free, bool(owners), context)
    if found and len(table.columns) > 1 and closeness(found[0], need, needs) < 2:
        context.note(f"{headers_of(found)} was read as {need.label}.", file=table.name)
    return found


def _sole_meter(
    need: Need, table: RawTable, free: list[RawColumn], is_named: bool, context: Context
) -> list[RawColumn]:
    """In a file given for one carrier, a column is taken as its only meter, never as the last one left."""
    meters = [f for f in free if not is_no_demand(f) and (unit_of(f, need) or len(set(f.head())) > 1)] or free
    meters = [f for f in meters if not f.says(COUNTER)] or meters
    meters = [f for f in meters if f.families or unit_of(f, need) or not f.says(_WATER_FLOW)] or meters
    if len(meters) == 1 and _could_be(meters[0], need) and not is_no_demand(meters[0]):
        return meters
    if len(free) == 1 and is_named and sum(map(headers.holds_numbers, table.columns)) == 1:
        text = f"Its header suggests something other than {need.label}, for which the file was given."
        context.warn(text, file=table.name, column=free[0].header)
        return free
    raise _question([need], table, meters, context, has_others=False)


def check_unused(
    table: RawTable, chosen: Mapping[Need, list[RawColumn]], taken: set[RawColumn], context: Context
) -> None:
    """A demand is zero only if no column could be it, and whole only if none could be its other part."""
    source, needs, has_others = context.source, context.request.needs, any(chosen.values())
    free = [f for f in table.columns if f not in taken and could_be_demand(f)]
    guessed = [need for need in chosen if need.name not in source.columns]
    open_to = [need for need in guessed if not chosen[need] and any(_could_be(f, need) for f in free)]
    # Whoever names the columns of all other carriers has said that there is no more.
    if open_to and (len(needs) - len({*source.columns, *source.files}) > 1 or not has_others):
        raise _question(open_to, table, free, context, has_others)
    # Where a demand's own header has no unit, neither need its other parts.
    is_bare = any(not (unit_of(f) or quantity_in(f.title)) for own in chosen.values() for f in own)
    rivals = [
        f for f in free if (is_bare or unit_of(f)) and not (is_no_demand(f) or f.says(SECONDARY, COUNTER))
    ]
    for need in guessed:
        if not (own := chosen[need]):
            context.note(f"It has no column for {need.label}, so its demand is zero.", file=table.name)
            continue
        parts, nearness = [], closeness(own[0], need, needs)
        if nearness < 2 and own[0].says(PART_OF_HEAT):
            parts = [f for f in rivals if not (f.families or f.says(TOTAL))]
            parts = [f for f in parts if own[0].says(TAP_WATER) or _is_larger(f, own[0])]
        if nearness < 3 and not parts:  # the carrier's very name is certain
            alike = [f for f in free if _could_be(f, need) and bool(unit_of(f)) == bool(unit_of(own[0]))]
            parts = [f for f in alike if take_turns(table, [*own, f])]
        if parts:
            text = f"{headers_of(own[:1])} may be only part of {need.label}, with {headers_of(parts, 'or')}."
            raise refusal(text, *choices(need, table, [*own, *parts]), file=table.name)
    if owners := [need for need in guessed if any(_could_be(f, need) for f in rivals)]:
        labels = listed((need.label for need in owners), last="or")
        remedies = [setting(f"columns.{need.name}", None, f"For {need.label}", "A+B") for need in owners]
        text = f"Not used: {headers_of(free)}. Some of this may belong to {labels}."
        context.warn(text, *remedies, file=table.name)
    elif free:
        context.note(f"Not used: {headers_of(free)}.", file=table.name)


def _could_be(column: RawColumn, need: Need) -> bool:
    own, named = need.families, column.firm_families
    if named and own:
        return bool(own & named) or ("heat" in own and "gas" in named)
    return not is_no_demand(column)


def _is_larger(column: RawColumn, other: RawColumn) -> bool:
    first, second = (np.nansum(rough_numbers(f.cells)) for f in (column, other))
    return bool(first > second > 0)


def _question(
    needs: list[Need], table: RawTable, columns: list[RawColumn], context: Context, has_others: bool
) -> InputError:
    columns = [f for f in columns if any(_could_be(f, need) for need in needs)]
    labels, remedies = listed((need.label for need in needs), last="or"), []
    for need in needs:
        chosen = setting(f"columns.{need.name}", [f.header for f in columns], f"If it is for {need.label}")
        if len(columns) > 1 and (all(f.says(REGISTER) for f in columns) or take_turns(table, columns)):
            remedies.append(replace(choices(need, table, columns)[0], when=f"If they are {need.label}"))
        elif len(columns) != 1:
            remedies.append(replace(chosen, value=None, when=f"For {need.label}", ask="HEADER"))
        elif "gas" in columns[0].families and "heat" in need.families:
            ways = ways_to_heat(columns[0], need, context)
            remedies += [replace(chosen, when=w.when, also=(replace(w, also=()), *w.also)) for w in ways]
        elif len(needs) > 1 and not (has_others or table.is_frame or columns[0].families):
            remedies.append(setting(f"files.{need.name}", table.name, f"If it is {need.label}"))
        else:
            remedies.append(chosen)
    if has_others:
        first, *rest = (setting(f"columns.{need.name}", []) for need in needs)
        remedies.append(replace(first, when=f"If there is no demand for {labels}", also=tuple(rest)))
    offer = f" It could be {headers_of(columns, 'or')}." if columns else ""
    return refusal(f"No header names {labels}.{offer}", *remedies, file=table.name)
