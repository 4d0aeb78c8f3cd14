"""The factor that turns a column into the case's own unit."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from robust_core.meters.context import Context
from robust_core.meters.layout.headers import names_no_unit, unit_of
from robust_core.meters.layout.table import RawColumn
from robust_core.meters.match.values import Pick
from robust_core.meters.request import Extra, Need
from robust_core.meters.vocabulary.families import MEAN, families_in
from robust_core.meters.vocabulary.fuels import OTHER_FUEL, UNNAMED, Quantity, is_quantity, quantity_in
from robust_core.meters.vocabulary.units import (
    HUNDREDTHS,
    currencies_in,
    hinted_scale,
    price_unit,
    scale_hint,
)
from robust_core.meters.wording import figure, quoted, refusal, setting
from robust_core.model.findings import Setting, listed
from robust_core.model.units import UNITS, Unit, amount_unit, parse_unit, plain

KILOGRAMS = {"g": 0.001, "kg": 1.0, "t": 1000.0, "lb": 0.45359237}
FUEL_OR_HEAT = (
    setting(
        "boiler_efficiency", 0.8, "If it is fuel for boilers of 80% efficiency, on the higher heating value"
    ),
    setting("boiler_efficiency", 1, "If it is heat"),
)


def demand_unit(pick: Pick, given: str | None, context: Context) -> Unit:
    """The given unit or else the stated one, with the user's scale in its factor."""
    need, column, place = context.request.need(pick.owner), pick.column, pick.place
    stated, scale = unit_of(column, need), context.source.scale.get(need.name)
    unit_key, scale_key = f"units.{need.name}", f"scale.{need.name}"
    ask_scale = setting(scale_key, ask="FACTOR")
    if scale == 0:
        raise refusal("A scale of 0 leaves no demand.", setting(scale_key), key=ask_scale.key)
    if quantity := quantity_of(column, need, context):
        stated, given = _by_quantity(pick, quantity, context), None
    is_bare = pick.table.is_frame and not pick.is_billed and names_no_unit(column, need)
    if is_bare and given is None and not stated:
        given, text = need.unit, f"It names no unit, and was read in the case's own, {need.unit}."
        context.note(text, setting(unit_key, when="For another", ask="UNIT"), **place)
    if not (unit := stated if given is None else parse_unit(given, need.unit)):
        usable = UNITS if parse_unit("kW", need.unit) else (need.unit, amount_unit(need.unit))
        flaw = f"{quoted(given)} is not a unit for {need.label}" if given else "No unit is certain"
        text = f"{flaw}. Give {listed(usable, 30, 'or')}. Amounts such as kWh are for each step."
        known = setting(unit_key, when="If it is one of these", ask="UNIT")
        other = replace(known, when="For a multiple of one", also=(ask_scale,))
        fuel = setting(
            f"heating_value.{need.name}", None, "For a volume or mass, to give the kWh in each", "KWH"
        )
        raise refusal(text, known, other, *[fuel] * (_may_be_weighed(need) and given is None), **place)
    if pick.is_billed and given is None and not unit.per_step and not MEAN.search(column.header):
        total = setting(unit_key, amount_unit(unit.name), "If each is its total")
        mean = setting(unit_key, unit.name, "If each is its mean power")
        raise refusal(f"It has a value for each month, but {unit.name} is a power.", total, mean, **place)
    if (doubt := stated.doubt if stated else scale_hint(column.header)) and scale is None:
        text = f"{quoted(doubt)} in its header may change the size of its unit"
        remedies = [replace(ask_scale, when=f"To say how many {unit.name} a value of 1 stands for")]
        if (likely := hinted_scale(doubt)) and (not stated or stated.factor == unit.factor):
            remedies.insert(0, setting(scale_key, likely, f"If 1 stands for {figure(likely)} {unit.name}"))
        if given is None:
            raise refusal(f"{text}, {unit.name}.", *remedies, **place)
        context.warn(f"{text}. It was read in {unit.name}, as asked.", *remedies, **place)
    if not stated and scale is None and _may_be_weighed(need) and (said := quantity_in(column.title)):
        text = f"It was read in {unit.name}, as asked, though its header says {said.name}."
        context.warn(
            text,
            setting(f"heating_value.{need.name}", None, f"To give the kWh in one {said.name}", "KWH"),
            **place,
        )
    if stated and (stated.factor, stated.per_step) != (unit.factor, unit.per_step):
        context.warn(f"It was read in {unit.name}, as asked, not in {stated.name}.", **place)
    if scale is not None:
        context.note(f"It was read in {unit.name} times {figure(scale)}, as asked.", **place)
    return replace(unit, factor=unit.factor * (scale or 1), doubt="")


def _may_be_weighed(need: Need) -> bool:
    """Whether it is an energy that is often metered by volume or mass."""
    return bool(need.families & {"heat", "gas"} and parse_unit("kWh", need.unit))


def quantity_of(column: RawColumn, need: Need, context: Context) -> Quantity | None:
    """The volume or mass that a column counts, where the carrier is an energy."""
    source, given = context.source, context.source.units.get(need.name)
    has_value = need.name in source.heating_value
    if not (_may_be_weighed(need) or (has_value and parse_unit("kWh", need.unit))):
        return None
    if given and is_quantity(given):
        return quantity_in(given)
    # A unit of energy with a scale says what each value holds, too.
    if unit_of(column, need) or (given and need.name in source.scale and not has_value):
        return None
    if has_value:
        return quantity_in(column.title) or (None if given else UNNAMED)
    quantity, named = quantity_in(column.title), column.families
    return quantity if quantity and ("gas" in named or not named) else None


def _by_quantity(pick: Pick, quantity: Quantity, context: Context) -> Unit:
    need, kwh = context.request.need(pick.owner), context.source.heating_value.get(pick.owner)
    if kwh is None:
        text = f"It is in {quantity.name}, not in a unit of energy. Give the kWh in one {quantity.name}."
        if is_fuel := _is_fuel(pick, pick.column, context):
            text += (
                " That is its higher (gross) heating value, as on bills. A therm is 29.3 kWh; a MJ, 0.278."
            )
        ways = _heating_values(quantity, pick.column, need, is_fuel, context)
        if given := context.source.units.get(need.name):
            wrong = setting(f"scale.{need.name}", 1, f"If the header is wrong, and they are {given}")
            ways += [wrong] * (not is_quantity(given))
        raise refusal(text, *ways, **pick.place)
    context.note(f"One {quantity.name} was taken as {figure(kwh)} kWh.", **pick.place)
    energy = parse_unit("kWh", need.unit)
    assert energy
    name = quantity.name if quantity.per_step else f"{quantity.name}/h"
    return Unit(name, kwh * energy.factor, quantity.per_step, quantity.doubt)


def _heating_values(
    quantity: Quantity, column: RawColumn, need: Need, is_fuel: bool, context: Context
) -> list[Setting]:
    key, is_burnt = f"heating_value.{need.name}", is_fuel and need.families == {"heat"}
    asks = is_burnt and context.source.boiler_efficiency is None
    boilers = (setting("boiler_efficiency", ask="SHARE"),) * asks
    when = f"To give the kWh in one {quantity.name}" + ", and the boilers' efficiency on that value" * asks
    ways = [replace(setting(key, when=when, ask="KWH"), also=boilers)]
    if is_fuel and quantity.natural_gas and not column.says(OTHER_FUEL):
        when = f"If it is natural gas of {quantity.natural_gas:g} kWh/{quantity.name} (higher heating value)"
        when += ", as fuel for boilers of 80% efficiency on that value" * asks
        ways.insert(0, replace(setting(key, quantity.natural_gas, when), also=FUEL_OR_HEAT[:asks]))
    return ways


def ways_to_heat(column: RawColumn, need: Need, context: Context) -> Sequence[Setting]:
    """The answers that turn a column of fuel into heat."""
    quantity = need.name not in context.source.heating_value and quantity_of(column, need, context)
    return _heating_values(quantity, column, need, True, context) if quantity else FUEL_OR_HEAT


def _is_fuel(pick: Pick, column: RawColumn, context: Context) -> bool:
    named, unit = column.families, unit_of(column)
    is_therms = unit is not None and unit.name.startswith(("therm", "Dth"))
    quantity = quantity_of(column, context.request.need(pick.owner), context)
    is_gas = "gas" in (named or families_in(pick.table.name)) or (
        not named and quantity and quantity.natural_gas
    )
    return bool(is_gas) or (is_therms and (pick.is_billed or not named))


def share_of_fuel(pick: Pick, summed: list[RawColumn], context: Context) -> float:
    """How much of a column that is read as heat is heat."""
    need, is_fuel = context.request.need(pick.owner), partial(_is_fuel, pick, context=context)
    if need.families != {"heat"}:
        return 1.0
    quantities = {each.name for f in summed if (each := quantity_of(f, need, context))}
    if len(quantities) > 1:
        text = f"Its columns are in {listed(sorted(quantities))}, and have one heating value. Convert one."
        raise refusal(text, key=f"demand.columns.{need.name}")
    share = context.source.boiler_efficiency
    if share is not None and (is_fuel(pick.column) or not any(map(is_fuel, summed))):
        if share != 1:
            context.note(f"It was read as fuel, of which {share:.0%} became heat.", **pick.place)
        return share
    if is_fuel(pick.column):
        if quantity_of(pick.column, need, context):
            own = setting(
                "boiler_efficiency", when="For another efficiency, on that heating value", ask="SHARE"
            )
            raise refusal(
                "It is fuel, and only a share of it became heat.", FUEL_OR_HEAT[0], own, **pick.place
            )
        if pick.is_billed and pick.column.families != {"heat"}:
            text = "A gas bill may give the fuel that was burnt, or the heat that it made."
            raise refusal(text, *FUEL_OR_HEAT, **pick.place)
        text = "It was read as heat, though it may be the fuel that made it."
        context.warn(text, *FUEL_OR_HEAT, **pick.place)
    return 1.0


def price_unit_of(extra: Extra, column: RawColumn, context: Context) -> Unit | None:
    if not extra.money:
        return None
    factor = extra.money[2] or _price_factor(extra.key, column.title.strip(), *extra.money[:2])
    context.note(f"The price is the column {quoted(column.header)} times {factor:g}.", key=extra.key)
    return Unit("", factor, per_step=False)


def co2_unit_of(extra: Extra, column: RawColumn, context: Context) -> Unit | None:
    """With no unit in its header, a column is in kg for each unit of the carrier."""
    if extra.factor:
        return Unit("", extra.factor, per_step=False)
    stated = re.search(
        r"(?<![a-z])(kg|g|t|lb)s? ?(?:co[2₂] ?(?:-?eq?)?)? ?(?:/| per ) ?([^\s)\]]+)", column.title, re.I
    )
    if not stated:
        return None
    amount, own = parse_unit(stated[2], extra.flow_unit), amount_unit(extra.flow_unit)
    if not amount or not amount.per_step:
        text = f"{quoted(column.header)} is not CO2 for each {own}. Give it in kg/{own}, and say so there."
        raise refusal(text, key=f"{extra.key}.co2_column")
    factor = KILOGRAMS[stated[1].lower()] / amount.factor
    if factor != 1:
        context.note(
            f"The CO2 in kg/{own} is the column {quoted(column.header)} times {factor:g}.", key=extra.key
        )
    return Unit("", factor, per_step=False)


def _price_factor(key: str, header: str, currency: str, flow_unit: str) -> float:
    money, per = price_unit(header, currency) or ("", "")
    own, amount, own_amount = plain(currency), parse_unit(per, flow_unit), amount_unit(flow_unit)
    # A sign such as $ or kr stands for several currencies. Every one that the header has must fit the case's.
    stated, mine = currencies_in(header, money), set.intersection(*currencies_in(currency, own) or [set()])
    is_own = all(each & mine for each in stated) and (money == own or bool(stated))
    multiple = rf"(?<![a-z])(?:[km]|(?<!\d)10+|0[.,]\d+|[千万]) ?{re.escape(money)}"
    if not money:
        flaw = "states no unit"
    elif scale_hint(header) or re.search(multiple, plain(header)):
        flaw = "may be in multiples of its unit"
    elif not amount or not amount.per_step:
        flaw = f"is not a price for each {own_amount}"
    elif not is_own:
        flaw = f"is not in the case's currency, {currency}"
    else:
        return 0.01 ** ((money in HUNDREDTHS) - (own in HUNDREDTHS)) / amount.factor
    remedy = Setting(f"{key}.price_factor", when=f"To turn it into {currency}/{own_amount}", ask="FACTOR")
    raise refusal(f"{quoted(header)} {flaw}.", remedy, key=f"{key}.price_column")
