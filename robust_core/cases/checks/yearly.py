"""The kind of range, planned stops, curves by temperature, and targets."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from robust_core.model.demand import HOURS_A_YEAR, Demand
from robust_core.model.findings import Finding, Setting, fault, note, warning
from robust_core.model.plant import has_units
from robust_core.model.schema import CaseSpec, Device

ALL_YEAR = Setting(
    "uncertainty.demand_moves", "all_year", "To move each demand by one factor for the whole year"
)
HIGHEST_AVAILABILITY = 2  # above what cold air adds to any machine, and below any percentage


def faults(spec: CaseSpec, demand: Demand | None) -> Iterator[Finding]:
    for key in spec.yearly_keys() if spec.demand_moves == "by_period" else ():
        text = "This cannot be proved where each period's demand moves alone, as by_period asks."
        is_named = key.endswith("by_temperature") and spec.devices[key.split(".")[1]].curve
        also = (Setting(key.replace("by_temperature", "curve")),) if is_named else ()
        yield fault(text, ALL_YEAR, Setting(key, when="Or", also=also), key=key, topic="needs_all_year")
    for name, device in spec.devices.items():
        yield from _device_faults(f"devices.{name}", device)
        if device.by_temperature and demand and "temperature" not in demand.rows.weather:
            column = Setting("weather.temperature_column", when="For a column of the demand", ask="HEADER")
            remedies = column, Setting("weather.file", when="For a weather file", ask="FILE")
            yield fault(
                "The case has no outdoor temperature.", *remedies, key=f"devices.{name}.by_temperature"
            )
    targets = [f"targets.{key}" for key in ("co2", "co2_cut") if getattr(spec.targets, key) is not None]
    if len(targets) > 1:
        remedies = Setting(targets[1], when="To keep the tonnes"), Setting(targets[0], when="To keep the cut")
        yield fault("The CO2 target is given both in tonnes and as a cut.", *remedies, key="targets")
    if targets and not spec.has_co2:
        text = "Nothing has a CO2 factor, so the target would limit nothing. Give each purchase its co2."
        yield fault(text, Setting(targets[0], when="To do without it"), key=targets[0])


def _device_faults(key: str, device: Device) -> Iterator[Finding]:
    if device.stops * device.stop_hours > HOURS_A_YEAR:
        text = f"{device.stops} stops of {device.stop_hours:g} hours take more than a year."
        yield fault(text, Setting(f"{key}.stop_hours", ask="HOURS"), key=f"{key}.stops")
    curve, here = device.by_temperature, f"{key}.by_temperature"
    if (device.efficiency_column or (curve and curve.efficiency)) and not (
        device.input or device.by_products or device.own_use
    ):
        fuel = Setting(f"{key}.input", ask="CARRIER")
        yield fault("An efficiency is given, but not the carrier it runs on.", fuel, key=fuel.key)
    if curve is None:
        return
    if not curve.at or any(a >= b for a, b in pairwise(curve.at)):
        yield fault("Give the temperatures in rising order, each once.", key=f"{here}.at")
    elif not -90 <= curve.at[0] <= curve.at[-1] <= 60:
        yield fault("These are not outdoor temperatures in °C. Give them from -90 to 60.", key=f"{here}.at")
    if not (curve.efficiency or curve.availability):
        yield fault(
            "It gives no efficiency and no availability.", Setting(here, when="To do without it"), key=here
        )
    for part in ("efficiency", "availability"):
        if (count := len(getattr(curve, part))) not in (0, len(curve.at)):
            yield fault(
                f"It has {count} values for {len(curve.at)} temperatures. Give one for each.",
                key=f"{here}.{part}",
            )
    if max(curve.availability, default=0) > HIGHEST_AVAILABILITY:
        shares = Setting(
            f"{here}.availability", [each / 100 for each in curve.availability], "For percentages"
        )
        yield fault("These are shares of the size, and so near 1 at most.", shares, key=shares.key)
    if curve.efficiency and device.efficiency_column is not None:
        remedy = Setting(f"{key}.efficiency_column", when="To use the curve")
        yield fault("The efficiency is given both by a column and by temperature.", remedy, key=remedy.key)


def notes(spec: CaseSpec) -> Iterator[Finding]:
    for name, device in spec.devices.items():
        key = f"devices.{name}"
        if device.stops and "stop_hours" not in device.model_fields_set:
            text = f"Each stop of {spec.label(name)} is taken as {device.stop_hours:g} hours long."
            yield note(text, Setting(f"{key}.stop_hours", when="For another", ask="HOURS"))
        if device.stops and has_units(device) and spec.demand_moves == "by_period":
            text = (
                f"Where each period's demand moves alone, the units of {spec.label(name)} stop together. "
                "They lose the same hours as in turn, but more of the size is out at once."
            )
            yield warning(
                text, Setting(ALL_YEAR.key, ALL_YEAR.value, "To stop them in turn"), key=f"{key}.stops"
            )
    for section in ("purchases", "sales"):
        for name, trade in getattr(spec, section).items():
            if trade.co2 and trade.co2_column is not None:
                yield note(
                    f"The column replaces its own factor of {trade.co2:g}.",
                    key=f"{section}.{name}.co2_column",
                )
