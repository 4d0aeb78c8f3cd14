"""The factor that turns a column into the case's own unit."""

from __future__ import annotations

import re
from dataclasses import replace

from robust_core.meters.context import Context
from robust_core.meters.layout.headers import names_no_unit, unit_of
from robust_core.meters.layout.table import RawColumn
from robust_core.meters.match.values import Pick
from robust_core.meters.request import Extra
from robust_core.meters.vocabulary.families import MEAN, families_in
from robust_core.meters.vocabulary.units import CURRENCIES, HUNDREDTHS, hinted_scale, price_unit, scale_hint
from robust_core.meters.wording import figure, quoted, refusal, setting
from robust_core.model.findings import Setting, listed
from robust_core.model.units import UNITS, Unit, amount_unit, parse_unit, plain

KILOGRAMS = {"g": 0.001, "kg": 1.0, "t": 1000.0, "lb": 0.45359237}
FUEL_OR_HEAT = (
    setting("boiler_efficiency", 0.8, "If it is fuel for boilers of 80% efficiency"),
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
    is_bare = pick.table.is_frame and not pick.is_billed and names_no_unit(column, need)
    if is_bare and given is None and not stated:
        given, text = need.unit, f"It names no unit, and was read in the case's own, {need.unit}."
        context.note(text, setting(unit_key, when="For another", ask="UNIT"), **place)
    if not (unit := stated if given is None else parse_unit(given, need.unit)):
        usable = UNITS if parse_unit("kW", need.unit) else (need.unit, amount_unit(need.unit))
        flaw = f"{quoted(given)} is not a unit for {need.label}" if given else "No unit is certain"
        text = f"{flaw}. Give {listed(usable, 30, 'or')}. Amounts such as kWh are for each step."
        known = setting(unit_key, when="If it is one of these", ask="UNIT")
        other = replace(known, when="For a multiple of one, or a volume or mass", also=(ask_scale,))
        raise refusal(text, known, other, **place)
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
    if stated and (stated.factor, stated.per_step) != (unit.factor, unit.per_step):
        context.warn(f"It was read in {unit.name}, as asked, not in {stated.name}.", **place)
    if scale is not None:
        context.note(f"It was read in {unit.name} times {figure(scale)}, as asked.", **place)
    return replace(unit, factor=unit.factor * (scale or 1), doubt="")


def share_of_fuel(pick: Pick, summed: list[RawColumn], context: Context) -> float:
    """How much of a column that is read as heat is heat."""

    def is_fuel(column: RawColumn) -> bool:
        named, unit = column.families, unit_of(column)
        is_therms = unit is not None and unit.name.startswith(("therm", "Dth"))
        is_gas = "gas" in (named or families_in(pick.table.name))
        return is_gas or (is_therms and (pick.is_billed or not named))

    if context.request.need(pick.owner).families != {"heat"}:
        return 1.0
    share = context.source.boiler_efficiency
    if share is not None and (is_fuel(pick.column) or not any(map(is_fuel, summed))):
        if share != 1:
            context.note(f"It was read as fuel, of which {share:.0%} became heat.", **pick.place)
        return share
    if is_fuel(pick.column):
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
    # Cents name no currency, but only euros and dollars have them.
    possible = (CURRENCIES[money],) if money in CURRENCIES else ("euro", "dollar")
    multiple = rf"(?<![a-z])(?:[km]|(?<!\d)10+|0[.,]\d+|[千万]) ?{re.escape(money)}"
    if not money:
        flaw = "states no unit"
    elif scale_hint(header) or re.search(multiple, plain(header)):
        flaw = "may be in multiples of its unit"
    elif not amount or not amount.per_step:
        flaw = f"is not a price for each {own_amount}"
    elif money != own and CURRENCIES.get(own) not in possible:
        flaw = f"is not in the case's currency, {currency}"
    else:
        return 0.01 ** ((money in HUNDREDTHS) - (own in HUNDREDTHS)) / amount.factor
    remedy = Setting(f"{key}.price_factor", when=f"To turn it into {currency}/{own_amount}", ask="FACTOR")
    raise refusal(f"{quoted(header)} {flaw}.", remedy, key=f"{key}.price_column")
