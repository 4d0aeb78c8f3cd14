"""The factor that turns a column into the case's own unit."""

from __future__ import annotations

import re
from dataclasses import replace

from robust_core.meters.layout.headers import named_by, names_no_unit, unit_of
from robust_core.meters.layout.table import RawColumn, RawTable
from robust_core.meters.request import Need
from robust_core.meters.vocabulary.families import MEAN, families_in
from robust_core.meters.vocabulary.units import CURRENCIES, HUNDREDTHS, hinted_scale, price_unit, scale_hint
from robust_core.meters.wording import figure, quoted, refusal, setting
from robust_core.model.findings import Setting, listed, note, warning
from robust_core.model.schema import DemandSource
from robust_core.model.units import UNITS, Unit, amount_unit, parse_unit, plain

FUEL_OR_HEAT = (
    setting("boiler_efficiency", 0.8, "If it is fuel for boilers of 80% efficiency"),
    setting("boiler_efficiency", 1, "If it is heat"),
)


def demand_unit(
    need: Need,
    table: RawTable,
    column: RawColumn,
    source: DemandSource,
    notes: list[str],
    is_billed: bool = False,
) -> Unit:
    """With the user's scale in its factor."""
    stated, given, scale = unit_of(column, need), source.units.get(need.name), source.scale.get(need.name)
    place = {"file": table.name, "column": column.header}
    ask_unit, ask_scale = (
        setting(f"units.{need.name}", ask="UNIT"),
        setting(f"scale.{need.name}", ask="FACTOR"),
    )
    if scale == 0:
        raise refusal("A scale of 0 leaves no demand.", replace(ask_scale, ask=""), key=ask_scale.key)
    if given is None and not stated and table.is_frame and not is_billed and names_no_unit(column, need):
        given, text = need.unit, f"It names no unit, and was read in the case's own, {need.unit}."
        notes.append(note(text, replace(ask_unit, when="For another"), **place))
    if not (unit := stated if given is None else parse_unit(given, need.unit)):
        usable = listed(
            UNITS if parse_unit("kW", need.unit) else (need.unit, amount_unit(need.unit)), 30, "or"
        )
        flaw = f"{quoted(given)} is not a unit for {need.label}" if given else "No unit is certain"
        other = replace(ask_unit, when="For a multiple of one, or a volume or mass", also=(ask_scale,))
        text = f"{flaw}. Give {usable}. Amounts such as kWh are for each step."
        raise refusal(text, replace(ask_unit, when="If it is one of these"), other, **place)
    if is_billed and given is None and not unit.per_step and not MEAN.search(column.header):
        total = setting(ask_unit.key.removeprefix("demand."), amount_unit(unit.name), "If each is its total")
        mean = replace(total, value=unit.name, when="If each is its mean power")
        raise refusal(f"It has a value for each month, but {unit.name} is a power.", total, mean, **place)
    if (doubt := stated.doubt if stated else scale_hint(column.header)) and scale is None:
        text = f"{quoted(doubt)} in its header may change the size of its unit"
        remedies = [replace(ask_scale, when=f"To say how many {unit.name} a value of 1 stands for")]
        if (likely := hinted_scale(doubt)) and (not stated or stated.factor == unit.factor):
            remedies.insert(
                0, setting(f"scale.{need.name}", likely, f"If 1 stands for {figure(likely)} {unit.name}")
            )
        if given is None:
            raise refusal(f"{text}, {unit.name}.", *remedies, **place)
        notes.append(warning(f"{text}. It was read in {unit.name}, as asked.", *remedies, **place))
    if stated and (stated.factor, stated.per_step) != (unit.factor, unit.per_step):
        notes.append(warning(f"It was read in {unit.name}, as asked, not in {stated.name}.", **place))
    if scale is not None:
        notes.append(note(f"It was read in {unit.name} times {figure(scale)}, as asked.", **place))
    return replace(unit, factor=unit.factor * (scale or 1), doubt="")


def share_of_fuel(
    need: Need,
    table: RawTable,
    column: RawColumn,
    summed: list[RawColumn],
    source: DemandSource,
    is_billed: bool,
    notes: list[str],
) -> float:
    """How much of a column that is read as heat is heat."""

    def is_fuel(other: RawColumn) -> bool:
        named, unit = families_in(named_by(other)), unit_of(other)
        is_therms = unit is not None and unit.name.startswith(("therm", "Dth"))
        return "gas" in (named or families_in(table.name)) or (is_therms and (is_billed or not named))

    if families_in(f"{need.name} {need.label}") != {"heat"}:
        return 1.0
    place, share = {"file": table.name, "column": column.header}, source.boiler_efficiency
    if share is not None and (is_fuel(column) or not any(map(is_fuel, summed))):
        notes += [note(f"It was read as fuel, of which {share:.0%} became heat.", **place)] * (share != 1)
        return share
    if is_fuel(column):
        if is_billed and families_in(named_by(column)) != {"heat"}:
            raise refusal(
                "A gas bill may give the fuel that was burnt, or the heat that it made.",
                *FUEL_OR_HEAT,
                **place,
            )
        notes.append(
            warning("It was read as heat, though it may be the fuel that made it.", *FUEL_OR_HEAT, **place)
        )
    return 1.0


def certain_name(unit: Unit | None) -> str | None:
    return unit.name if unit and not unit.doubt else None


def price_factor(key: str, column: RawColumn, currency: str, flow_unit: str) -> float:
    header, own = f"{column.header} {column.unit}".strip(), plain(currency)
    money, per = price_unit(header, currency) or ("", "")
    amount = parse_unit(per, flow_unit)
    # Cents name no currency, but only euros and dollars have them.
    possible = (CURRENCIES[money],) if money in CURRENCIES else ("euro", "dollar")
    if not money:
        flaw = "states no unit"
    elif scale_hint(header) or re.search(
        rf"(?<![a-z])(?:[km]|(?<!\d)10+|0[.,]\d+|[千万]) ?{re.escape(money)}", plain(header)
    ):
        flaw = "may be in multiples of its unit"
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
