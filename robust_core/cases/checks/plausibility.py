"""Figures that are allowed but hard to believe, as when a unit or the currency was only relabelled."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from robust_core.cases.case_inputs import each_input
from robust_core.cases.curves import has_stock_curve
from robust_core.cases.keys import entries
from robust_core.cases.measures import CUBIC_METRES, in_kilowatts, is_tons, rough_rate, singular
from robust_core.meters.vocabulary.families import families_in
from robust_core.model.demand import Demand
from robust_core.model.findings import Finding, Setting, listed, warning
from robust_core.model.schema import CaseSpec, Device, Store, Trade
from robust_core.model.units import amount_unit, plain

_implausible = partial(warning, topic="implausible")

_GAS_KWH = 11.0  # in a m³, near enough to judge by
# The output for each unit of input, in energy, by the families of both.
_EFFICIENCIES = {
    ("gas", "electricity"): (0.1, 0.7),
    ("gas", "heat"): (0.4, 1.9),  # a gas heat pump at most
    ("gas", "cooling"): (0.4, 2.2),
    ("electricity", "electricity"): (0.5, 1.0),
    ("electricity", "heat"): (0.7, 10.0),
    ("electricity", "cooling"): (1.2, 15.0),
    ("heat", "electricity"): (0.03, 0.6),
    ("heat", "heat"): (0.3, 2.5),
    ("heat", "cooling"): (0.3, 2.0),
}
_ANY_EFFICIENCY = (0.02, 15.0)
_MOST_FROM_FUEL = 1.15  # all outputs together; a condensing boiler passes 1 on the lower heating value
# In euros, for each kW or kWh.
_MONEY = {
    "price": (0.002, 2.0),
    "demand_charge": (0.0, 150.0),
    "capital_cost": (3.0, 20_000.0),
    "upkeep_per_size": (0.0, 2_000.0),
    "upkeep_per_output": (0.0, 0.5),
}
_STORE_CAPITAL = (0.2, 3_000.0)
_FACTORS = {"co2": ("kg", 1.5), "primary_energy": ("kWh", 5.0)}  # power from lignite emits about 1.2 kg/kWh
_HIGHEST = {"finance.interest": 0.3, "finance.life": 100, "finance.recovery_factor": 0.6}
_MOST_LISTED = 3
_MOST_PEAKS = 20  # a size of more times the greatest demand is not meant
_MOST_CO2_PRICE = 2_000.0


def warnings(spec: CaseSpec, demand: Demand) -> Iterator[Finding]:
    family, kilowatts = _sizes(spec)
    for key, name, item in entries(spec):
        if isinstance(item, Store):
            if (kept := item.charge_efficiency * item.discharge_efficiency) < 0.25:
                yield _implausible(f"Only {kept:.0%} of what is charged comes back.", key=key)
            if item.loss >= 0.1:
                share = Setting(f"{key}.loss", item.loss / 100, f"For {item.loss:g}%")
                yield _implausible(f"It loses {item.loss:.0%} of its level each hour.", share, key=share.key)
            continue
        if isinstance(item, Device):
            yield from _efficiency(spec, key, item, family, kilowatts)
            if (fuel := demand.rows.fuel.get(name)) is not None and not has_stock_curve(item):
                usual = item.model_copy(update={"efficiency": float(1 / np.median(fuel))})
                yield from (
                    _by_row(key, item, each) for each in _efficiency(spec, key, usual, family, kilowatts)
                )
        rated = item.output if isinstance(item, Device) else item.carrier
        for part, (unit, most) in _FACTORS.items():
            if (size := kilowatts[rated]) and (value := getattr(item, part)) / size > most:
                grams = Setting(f"{key}.{part}", value / 1000, f"For {value:g} g/kWh")
                text = f"{value:,g} {unit}/{amount_unit(spec.carriers[rated].unit)} is far above any fuel's."
                yield _implausible(
                    text, *[grams] * (part == "co2" and size == 1 and value > 20), key=grams.key
                )
    for key, most in _HIGHEST.items():
        if (value := getattr(spec.finance, key.partition(".")[2]) or 0) > most:
            yield _implausible(
                f"{value:g}{'' if most > 1 else f', or {value:.0%} a year,'} is unusually high.", key=key
            )
    money = list(_money(spec, demand, kilowatts))
    if len(money) > _MOST_LISTED:
        paths = (finding.place.key.split(".") for finding in money)
        owners = listed(dict.fromkeys(spec.label(path[1]) for path in paths), 6)
        text = f"{len(money)} prices and costs are hard to believe in {spec.currency}, in {owners}."
        money = [_implausible(f"{text} Were they meant for another currency or unit?", key="currency")]
    yield from money


def may_be_thousands(spec: CaseSpec, demand: Demand, key: str, value: float) -> bool:
    """Whether a figure typed like 39.130 could be believed as 39,130 too."""
    euros = rough_rate(spec.currency, "EUR") or 0.0
    entry = next((each for each in each_input(spec) if each.key == key), None)
    if entry is None or not entry.powers:
        return "co2_price" not in key or 1000 * value * euros <= _MOST_CO2_PRICE
    kilowatts = _sizes(spec)[1]
    if not (size := kilowatts[entry.powers[0][0]]):
        return True
    if not entry.is_money:
        peaks = zip(demand.carriers, demand.periods.high.max(axis=0), strict=True)
        most = _MOST_PEAKS * max(peak * (kilowatts[carrier] or math.inf) for carrier, peak in peaks)
        return not 1000 * value * size > most * (24 if key.startswith("stores.") else 1)
    part = "demand_charge" if ".peak_charges." in key else key.rpartition(".")[2]
    most = _MONEY.get(part, (0.0, math.inf))[1]
    return 1000 * abs(value) * euros / size <= most


def _sizes(spec: CaseSpec) -> tuple[dict[str, str], dict[str, float | None]]:
    """Each carrier's family, and about how many kW its unit is."""
    families = {name: families_in(f"{name} {carrier.label}") for name, carrier in spec.carriers.items()}
    family = {name: next(iter(found)) if len(found) == 1 else "" for name, found in families.items()}
    return family, {name: _kilowatts(carrier.unit, family[name]) for name, carrier in spec.carriers.items()}


def _kilowatts(unit: str, family: str) -> float | None:
    volume = CUBIC_METRES.get(plain(amount_unit(unit)).lstrip("ns"), 0.0)
    is_gas = family == "gas" and volume >= CUBIC_METRES["cf"]  # litres and gallons are of oil
    return in_kilowatts(unit) or (volume * _GAS_KWH if is_gas else None)


def _by_row(key: str, device: Device, doubt: Finding) -> Finding:
    """A doubt of the middle one of its efficiencies, put on the curve or the column that gave them."""
    if device.efficiency_column is not None or not device.by_temperature:
        return _implausible(doubt.text, key=f"{key}.efficiency_column")
    values = device.by_temperature.efficiency
    shares = Setting(f"{key}.by_temperature.efficiency", [each / 100 for each in values], "For percentages")
    return _implausible(doubt.text, *[shares] * (min(values) > 10), key=shares.key)


def _efficiency(
    spec: CaseSpec, key: str, device: Device, family: dict[str, str], kilowatts: dict[str, float | None]
) -> Iterator[Finding]:
    if not device.input or not (used := kilowatts[device.input]) or not (made := kilowatts[device.output]):
        return
    ratio, kinds = device.efficiency * made / used, (family[device.input], family[device.output])
    least, most = _EFFICIENCIES.get(kinds, _ANY_EFFICIENCY)
    is_exact = in_kilowatts(spec.carriers[device.input].unit) is not None
    if not is_exact:  # biogas has half the heating value, and propane more than twice
        least, most = least / 2.5, most * 2.5
    key, about = f"{key}.efficiency", "" if is_exact else "about "
    whole = ratio + sum(amount * (kilowatts[c] or 0) / used for c, amount in device.by_products.items())
    if kinds == ("electricity", "cooling") and is_tons(spec.carriers[device.output].unit) and ratio < 2.8:
        per_ton = Setting(key, f"{device.efficiency:g} kW/ton", f"For {device.efficiency:g} kW/ton")
        yield _implausible(f"This is a COP of {ratio:.2g}, which is low for a chiller.", per_ton, key=key)
    elif "efficiency" in device.model_fields_set and not least <= ratio <= most:
        as_ratio = Setting(key, f"{100 * device.efficiency:g}%", f"If {device.efficiency:g} is a plain ratio")
        fits = is_exact and made != used and least <= device.efficiency <= most
        text = f"An efficiency of {about}{100 * ratio:,.0f}% is hard to believe. Check the units."
        yield _implausible(text, *[as_ratio] * fits, key=key)
    elif kinds == ("gas", "electricity") and whole > _MOST_FROM_FUEL * (1 if is_exact else 2.5):
        text = f"With its by-products, it gives {about}{100 * whole:,.0f}% of the energy of its fuel."
        yield _implausible(text, key=key)


def _money(spec: CaseSpec, demand: Demand, kilowatts: dict[str, float | None]) -> Iterator[Finding]:
    euros, periods = rough_rate(spec.currency, "EUR"), demand.periods
    prices = {}
    for key, name, item in entries(spec):
        rated = item.output if isinstance(item, Device) else item.carrier
        if not (size := kilowatts[rated]):
            continue
        figures = {part: getattr(item, part, 0.0) for part in _MONEY}
        if name in periods.price:
            figures["price"] = float(periods.hours @ abs(periods.price[name]) / periods.hours.sum())
        figures |= {
            f"rates.{window}.price": rate.price for window, rate in getattr(item, "rates", {}).items()
        }
        if name in spec.purchases and figures["price"] > 0:
            prices[key] = figures["price"] / size
        for part, value in figures.items() if euros else ():
            least, most = _MONEY.get(part, (0.0, 10 * _MONEY["price"][1]))
            if part == "capital_cost" and isinstance(item, Store):
                least, most = _STORE_CAPITAL
            least = 0.0 if isinstance(item, Trade) and (part != "price" or name in spec.sales) else least
            if value and not least <= (each := abs(value) * (euros or 0) / size) <= most:
                unit = spec.carriers[rated].unit
                is_amount = isinstance(item, Store) or part.endswith(("price", "output"))
                per = amount_unit(unit) if is_amount else f"({unit})" if "/" in unit else unit
                figure = singular(f"{value:,.6g} {spec.currency}/{per}")
                text = f"{figure} is unusually {'high' if each > most else 'low'}. Check it, and its unit."
                yield _implausible(text, key=f"{key}.{part}")
    if euros and spec.finance.co2_price * euros > _MOST_CO2_PRICE:
        yield _implausible(
            f"{spec.finance.co2_price:,g} {spec.currency}/t is unusually high.", key="finance.co2_price"
        )
    if not euros and prices and (times := max(prices.values()) / min(prices.values())) > 50:
        text = f"For the same energy, this costs {times:,.0f} times the cheapest purchase. Check both units."
        yield _implausible(text, key=f"{max(prices, key=prices.__getitem__)}.price")
