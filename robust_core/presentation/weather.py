"""What the weather does to a plant: its seasonal efficiencies, and what is assumed of it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from robust_core.cases.curves import has_stock_curve
from robust_core.cases.measures import customary
from robust_core.model.case import Case, amount_unit
from robust_core.model.demand import Array
from robust_core.model.results import Design
from robust_core.presentation import wording


def followers(case: Case) -> list[str]:
    """The devices that have a curve by temperature, or an efficiency by row to set against it."""
    rows = case.demand.rows
    names = [name for name, device in case.spec.devices.items() if device.by_temperature or name in rows.fuel]
    return names if "temperature" in rows.weather else []


def seasonal_efficiencies(design: Design) -> dict[str, float]:
    """The year's output over its input at the middle demand, of each device that runs with one by row."""
    periods, found = design.case.demand.periods, {}
    for name, fuel in periods.fuel.items() if design.operation else ():
        assert design.operation
        output = periods.hours * design.operation.flows[name].to_numpy()
        if output.sum() > 1e-6 * (periods.hours @ periods.middle).max():
            found[name] = float(output.sum() / (output @ fuel))
    return found


def as_known(case: Case, name: str, efficiencies: Array) -> tuple[Array, str]:
    """Efficiencies as an engineer gives them, and their unit, which a plain ratio lacks."""
    device = case.spec.devices[name]
    made, used = (case.spec.carriers[each].unit for each in (device.output, device.input or device.output))
    if form := customary(made, used, is_efficiency=True):
        return np.array([form.shown(each) for each in efficiencies]), form.unit * (form.unit == "kW/ton")
    return efficiencies, f"{amount_unit(made)}/{amount_unit(used)}" * (made != used)


def highest(values: Array, air: Array | None) -> int:
    """The row with the highest value; of several, the one with the most extreme temperature."""
    return int(values.argmax() if air is None else np.lexsort((np.abs(air - air.mean()), values))[-1])


def seasons(design: Design) -> Iterator[str]:
    case, rows = design.case, design.case.demand.rows
    for name, seasonal in seasonal_efficiencies(design).items():
        air = rows.weather.get("temperature")
        worst = highest(rows.fuel[name], air)
        (mean, least), unit = as_known(case, name, np.array([seasonal, 1 / rows.fuel[name][worst]]))
        where = f"on {rows.name(worst)}" if air is None else f"at {air[worst]:z.0f} °C"
        yield (
            f"{case.label(name)} has a seasonal efficiency of {f'{mean:.3g} {unit}'.strip()} at the "
            f"{wording.middle_demand(case)}; its worst is {least:.3g}, {where}."
        )


def assumptions(case: Case) -> Iterator[str]:
    spec, air = case.spec, case.demand.rows.weather.get("temperature")
    if air is None:
        return
    own_file = spec.weather.file and not spec.weather.sun_only
    source = spec.weather.file if own_file else f"the column “{spec.weather.temperature_column}”"
    yield (
        f"The outdoor temperature is that of {source}: from {air.min():z.0f} to {air.max():z.0f} °C over the "
        "demand's rows. It is taken as known, so a harder winter or summer is not covered."
    )
    for name, device in spec.devices.items():
        if device.by_temperature:
            whose = "the catalogue's illustrative" if has_stock_curve(device) else "its given"
            yield (
                f"{case.label(name)} follows {whose} curve by temperature, which is level below "
                f"{wording.plain(device.by_temperature.at[0])} and above "
                f"{wording.plain(device.by_temperature.at[-1])} °C."
            )
