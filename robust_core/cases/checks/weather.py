"""PV arrays, and what the weather is used for."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from robust_core.cases.curves import has_stock_curve, stock_curves
from robust_core.model.demand import Demand
from robust_core.model.findings import Finding, Setting, fault, listed, note, warning
from robust_core.model.schema import CaseSpec

BEYOND = 5  # K past the end of a curve, from which its level end misleads
_FILE = Setting("weather.file", ask="FILE")


def faults(spec: CaseSpec) -> Iterator[Finding]:
    if spec.weather.sun_only and spec.weather.file is None:
        yield fault("There is no weather file.", _FILE, key="weather.sun_only")
    for name, device in spec.devices.items():
        key = f"devices.{name}"
        if device.tilt is None:
            if device.bearing is not None:
                tilt = Setting(f"{key}.tilt", ask="DEGREES")
                yield fault("It is for a PV array, which needs a tilt.", tilt, key=f"{key}.bearing")
            continue
        without = Setting(f"{key}.tilt", when="Or", also=(Setting(f"{key}.bearing"),))
        if device.input:
            yield fault("A tilt is for PV, which has no input.", without, key=without.key)
        elif spec.weather.file is None:
            yield fault(
                "PV with a tilt needs the sunshine of a weather file.", _FILE, without, key=without.key
            )
        elif device.availability_column is not None or (device.schedule and not device.availability):
            others = ("availability_rating", "availability", "schedule")
            also = tuple(Setting(f"{key}.{part}") for part in others if part in device.model_fields_set)
            remedy = Setting(f"{key}.availability_column", when="To use the weather file", also=also)
            text = "Its sunshine is given twice: by the weather file, and by its own availability."
            yield fault(text, remedy, without, key=without.key)


def notes(spec: CaseSpec, demand: Demand) -> Iterator[Finding]:
    stock = [name for name, device in spec.devices.items() if has_stock_curve(device)]
    for name in stock:
        yield (note if spec.demand.synthetic else warning)(
            f"{spec.label(name)} follows the catalogue's curve by temperature, which is illustrative. Put a "
            "supplier's figures in its place before you decide.",
            Setting(f"devices.{name}.curve", "flat", "For one efficiency all year"),
            topic="illustrative_curve",
        )
    for name, device in spec.devices.items():
        by_row = name in demand.rows.fuel and name not in stock
        if by_row and "efficiency" in device.model_fields_set:
            source = "curve by temperature" if device.efficiency_column is None else "column"
            yield note(f"Its {source} replaces this, so it has no effect.", key=f"devices.{name}.efficiency")
    devices = spec.devices.values()
    if spec.weather.file and not any(d.by_temperature or d.tilt is not None for d in devices):
        unused = "No device follows the weather" + ", which only shapes the bills" * bool(
            spec.demand.building
        )
        text = f"{unused}. Give one a curve by temperature, or PV a tilt."
        yield note(text, *_curves_by_name(spec), key="weather.file", topic="weather_unused")
    plain_pv = [
        name for name, d in spec.devices.items() if d.catalogue == "pv" and d.schedule and d.tilt is None
    ]
    if spec.weather.file and plain_pv:
        text = f"{listed(map(spec.label, plain_pv))} still has the catalogue's plain daily shape."
        yield note(text, Setting(f"devices.{plain_pv[0]}.tilt", 30, "For the weather file's sunshine"))
    coldest = np.min(demand.rows.weather.get("temperature", np.inf))
    for name, curve in ((name, device.by_temperature) for name, device in spec.devices.items()):
        lists = (curve.efficiency, curve.availability) if curve else ()
        if (
            curve
            and coldest < curve.at[0] - BEYOND
            and any(len(own) > 1 and own[0] < own[1] for own in lists)
        ):
            text = (
                f"The curve of {spec.label(name)} ends at {curve.at[0]:g} °C, but the weather falls to "
                f"{coldest:z.0f} °C. It is taken to lose nothing more there. Add a colder point."
            )
            yield warning(text, key=f"devices.{name}.by_temperature")


def _curves_by_name(spec: CaseSpec) -> Iterator[Setting]:
    """One remedy for the devices that are named after a curve, as those of the starting plants are."""
    curves = [
        Setting(f"devices.{name}.curve", max(fitting, key=len))
        for name, device in spec.devices.items()
        if device.input and not device.curve and device.efficiency_column is None
        if (fitting := [curve for curve in stock_curves() if name.endswith(curve)])
    ]
    if curves and spec.uncertainty.demand_moves != "by_period":
        yield replace(curves[0], when="For the catalogue's illustrative curves", also=tuple(curves[1:]))
