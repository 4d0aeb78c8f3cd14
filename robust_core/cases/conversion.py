"""The same site in other units or another currency: every figure that depends on them is converted."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from typing import Any, get_args

from robust_core.cases.case_inputs import Input, inputs
from robust_core.cases.checks.names import not_a_flow, unknown_name
from robust_core.cases.illustrative import mark_paper
from robust_core.cases.keys import entries, tables_of
from robust_core.cases.measures import flow_factor, heating_value_unit, in_kilowatts
from robust_core.cases.unit_sizes import following
from robust_core.meters.vocabulary.families import families_in
from robust_core.model.case import Case
from robust_core.model.errors import InputError
from robust_core.model.findings import Setting, fault
from robust_core.model.schema import Basis, CaseSpec, Trade
from robust_core.model.units import amount_unit, parse_unit

_METRIC = {"ccf/h": "m³/h", "mcf/h": "m³/h", "gal/h": "l/h", "lb/h": "kg/h", "klb/h": "t/h"}


def convert_currency(case: Case, currency: str, rate: float) -> Case:
    """The same case in another currency. `rate` is how much of it one of the present currency buys."""
    if not _is_positive(rate):
        text = f"Give the rate: how many {currency} one {case.spec.currency} buys, as a number above 0."
        raise InputError(fault(text, Setting("rate", ask="RATE"), key="rate"))
    if currency == case.spec.currency and rate != 1:
        raise InputError(fault(f"The case is in {currency} already, so its rate is 1.", key="rate"))
    return _converted(case, {"currency": currency}, float(rate), {})


def convert_unit(
    case: Case, carrier: str, unit: str, heating_value: float | None = None, *, basis: Basis | None = None
) -> Case:
    """The same case with a carrier in another unit, such as "MW", "MMBtu/h", "tons" or "m³/h".

    heating_value: between a unit of energy and any other, the kWh in one of the other: 11.3 for m³/h of gas.
        It is on the basis of whichever unit is of energy.
    basis: for a fuel, "higher" or "lower": the heating value that the new unit counts. By default it stays.
    """
    key = f"carriers.{carrier}.unit"
    if carrier not in case.spec.carriers:
        raise InputError(unknown_name(f"carriers.{carrier}", "carrier", carrier, case.spec.carriers))
    if wrong := not_a_flow(key, unit):
        raise InputError(wrong)
    old = case.spec.carriers[carrier].unit
    factor = flow_factor(old, unit, heating_value if _is_positive(heating_value) else None)
    if factor is None:
        needed = heating_value_unit(old, unit)
        advice = (
            f"Give its heating value, in {needed}." if needed else "Go by way of kW, with heating values."
        )
        text = f"{old} does not convert to {unit} by itself. {advice}"
        raise InputError(fault(text, key=key, topic="heating_value" if needed else ""))
    values: dict[str, Any] = {key: unit}
    if basis is not None:
        values[f"carriers.{carrier}.basis"] = basis
        factor *= _basis_factor(case, carrier, unit, basis)
    return _converted(case, values, 1.0, {carrier: factor})


def _basis_factor(case: Case, carrier: str, unit: str, basis: Basis) -> float:
    old, key = case.spec.carriers[carrier], f"carriers.{carrier}.basis"
    if basis not in get_args(Basis):
        raise InputError(fault(f'{basis!r} will not do. Give "higher" or "lower".', key="basis"))
    if not in_kilowatts(old.unit):
        return 1.0  # the heating value that was given is on the new basis
    if old.basis is None:
        text = "The case does not say which heating value this fuel is counted in now."
        raise InputError(fault(text, *(Setting(key, b, f"For the {b}") for b in get_args(Basis)), key=key))
    return old.model_copy(update={"unit": unit, "basis": basis}).per_unit_on(old.basis)


def to_us_units(case: Case) -> Case:
    """Cooling in tons, heat in MMBtu/h and gas in therms, or in ccf if it is by volume. Electricity stays."""
    units = {}
    for name, carrier in case.spec.carriers.items():
        family = families_in(f"{name} {carrier.label}")
        unit = "tons" if "cooling" in family else "therms/h" if "gas" in family else "MMBtu/h"
        if family & {"cooling", "gas", "heat"}:
            units[name] = unit if in_kilowatts(carrier.unit) else "ccf/h" if "gas" in family else "klb/h"
    return _in_units(case, units)


def to_metric_units(case: Case) -> Case:
    """Energy in kW, and other US flows in m³/h, l/h or t/h."""
    units = {
        name: "kW" if in_kilowatts(carrier.unit) else _METRIC.get(carrier.unit, carrier.unit)
        for name, carrier in case.spec.carriers.items()
    }
    return _in_units(
        case, {name: unit for name, unit in units.items() if unit != case.spec.carriers[name].unit}
    )


def _in_units(case: Case, units: Mapping[str, str]) -> Case:
    factors = {
        name: f for name, unit in units.items() if (f := flow_factor(case.spec.carriers[name].unit, unit))
    }
    return _converted(case, {f"carriers.{name}.unit": units[name] for name in factors}, 1.0, factors)


def scaled(entry: Input, rate: float, factors: Mapping[str, float]) -> float:
    """An input's value once money is times `rate`, and each carrier's flow times its factor."""
    factor = math.prod(factors.get(carrier, 1.0) ** power for carrier, power in entry.powers)
    return _tidy((entry.value or 0.0) * factor * (rate if entry.is_money else 1.0))


def _converted(case: Case, values: dict[str, Any], rate: float, factors: dict[str, float]) -> Case:
    tables = tables_of(case.spec)
    mark_paper(tables)  # now, as converted figures could no longer be told from the user's own
    if (marks := tables.get("illustrative", {})) != case.spec.illustrative:
        case = case.with_values({"illustrative": marks})
    spec = case.spec
    # Unit sizes that follow the demand are held for the checks below, and then follow it again.
    held = {f"devices.{name}.unit_size": device.unit_size for name, device in following(spec).items()}
    values |= held
    for entry in inputs(spec):
        own = _factors_for(entry, spec, values, factors)
        if entry.value and (value := scaled(entry, rate, own)) != _tidy(entry.value):
            values[entry.key] = value
            values |= {f"illustrative.{entry.key}": value} if entry.illustrative else {}
        section, name, *rest = entry.key.split(".")
        if rest == ["efficiency"] and (curve := spec.devices[name].by_temperature) and curve.efficiency:
            ratio = scaled(replace(entry, value=1.0), rate, own)
            values[f"{section}.{name}.by_temperature.efficiency"] = [
                _tidy(e * ratio) for e in curve.efficiency
            ]
    ratios = {}
    for key, name, trade in entries(spec):
        if isinstance(trade, Trade):
            ratios[name] = rate / factors.get(trade.carrier, 1.0)
            if trade.price_column is not None and (ratios[name] != 1 or "currency" in values):
                in_use = trade.price_factor or _factor_from_header(case, key, name)
                values[f"{key}.price_factor"] = _tidy(in_use * ratios[name])
            if trade.co2_column is not None and trade.carrier in factors:
                plain = case.with_values({f"{key}.co2_scale": 1.0}).demand.rows.co2[name].sum()
                in_use = case.demand.rows.co2[name].sum() / plain if plain else 1.0
                values[f"{key}.co2_scale"] = _tidy(float(in_use) / factors[trade.carrier])
    reading: dict[str, Any] = {}
    for carrier in factors.keys() & set(spec.demand_carriers):
        reading |= _reading(case, carrier, values[f"carriers.{carrier}.unit"], factors[carrier])
    # Headers that state their units need no key, which would outlive the file and overrule the next.
    with suppress(InputError):
        if _is_same_demand(case, converted := case.with_values(values), factors, ratios):
            return converted.with_values(dict.fromkeys(held)) if held else converted
    if not _is_same_demand(case, converted := case.with_values(values | reading), factors, ratios):
        text = "The demand's columns would read differently afterwards. Give each carrier's columns one unit."
        raise InputError(fault(text, key="demand.units"))
    return converted.with_values(dict.fromkeys(held)) if held else converted


def _factors_for(
    entry: Input, spec: CaseSpec, values: Mapping[str, Any], factors: dict[str, float]
) -> dict[str, float]:
    """A device's ratios stay on the heating value that it states, whatever its fuel is counted in."""
    section, name, *_ = entry.key.split(".")
    if section != "devices" or len(entry.powers) != 2:
        return factors
    basis, own = spec.devices[name].basis, {}
    for carrier, factor in factors.items():
        old = spec.carriers[carrier]
        keys = {
            part: values.get(f"carriers.{carrier}.{part}", getattr(old, part)) for part in ("unit", "basis")
        }
        own[carrier] = factor * old.per_unit_on(basis) / old.model_copy(update=keys).per_unit_on(basis)
    return own


def _is_same_demand(case: Case, converted: Case, factors: dict[str, float], ratios: dict[str, float]) -> bool:
    old, new = case.demand.rows, converted.demand.rows
    by_column = [factors.get(carrier, 1.0) for carrier in case.demand.carriers]
    pairs = [(getattr(old, side) * by_column, getattr(new, side)) for side in ("low", "middle", "high")]
    pairs += [(price * ratios[name], new.price[name]) for name, price in old.price.items()]
    for name, co2 in old.co2.items():
        pairs.append(
            (co2 / factors.get(case.plant.rated_in[case.plant.activities.index(name)], 1.0), new.co2[name])
        )
    usual = [{name: d.efficiency for name, d in each.spec.devices.items()} for each in (case, converted)]
    pairs += [(fuel * usual[0][name], new.fuel[name] * usual[1][name]) for name, fuel in old.fuel.items()]
    return all(a.shape == b.shape and (abs(a - b) <= 1e-8 * abs(a).max(axis=0)).all() for a, b in pairs)


def _reading(case: Case, carrier: str, unit: str, factor: float) -> dict[str, Any]:
    """The keys that make the same columns give the same demand in the new unit."""
    source, old = case.spec.demand, case.spec.carriers[carrier].unit
    read_in = {column.unit for column in case.demand.columns if column.carrier == carrier and column.unit}
    if len(read_in) != 1 or not (was := parse_unit(stated := read_in.pop(), old)):
        return {}
    now = parse_unit(stated, unit)
    if now and math.isclose(now.factor, was.factor * factor):
        return {f"demand.units.{carrier}": stated}
    return {
        f"demand.units.{carrier}": amount_unit(unit) if was.per_step else unit,
        f"demand.scale.{carrier}": _tidy(source.scale.get(carrier, 1.0) * was.factor * factor),
    }


def _factor_from_header(case: Case, key: str, name: str) -> float:
    """A price is linear in the factor, so two other factors show the one in use."""
    once, twice = (case.with_values({f"{key}.price_factor": f}).demand.rows.price[name] for f in (1.0, 2.0))
    column, excess = twice - once, case.demand.rows.price[name] - once
    return float(f"{1 + excess @ column / (column @ column or 1.0):.11g}")


def _tidy(value: float) -> float:
    """380, not 379.99999999999994, so that a conversion and its reverse leave no trace."""
    short = float(f"{value:.9g}")
    return short if math.isclose(short, value, rel_tol=1e-13) else value


def _is_positive(number: Any) -> bool:
    return isinstance(number, Real) and 0 < float(number) < math.inf
