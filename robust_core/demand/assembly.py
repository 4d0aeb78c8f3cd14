"""What a case asks of its meters, and the Demand that their readings give."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from robust_core.demand import profiles
from robust_core.demand.agreement import disagreements
from robust_core.demand.bills import widening, with_estimates
from robust_core.demand.grouping import Apart, Profiles, group
from robust_core.demand.months import month_notes, month_shares
from robust_core.demand.ranges import demand_range
from robust_core.demand.stops import with_stops
from robust_core.demand.weights import weighted_rows
from robust_core.meters.reader import read_meters
from robust_core.meters.request import Extra, Need, Readings, Request
from robust_core.meters.wording import Faults, quoted, refusal, setting
from robust_core.model.demand import Array, Demand, DemandTable, date_and_hour
from robust_core.model.findings import fault, listed, note
from robust_core.model.schema import CaseSpec, in_words

SYNTHETIC = note("The demand is synthetic: it is made up for illustration, not measured.", topic="synthetic")


def read_demand(spec: CaseSpec, files: Mapping[str, bytes]) -> Demand:
    """The demand of a case. `files` holds the bytes of each file that the case names."""
    if not spec.demand_carriers:
        raise refusal("No carrier has a demand. Give at least one a demand.", key="carriers")
    request, weather = _request(spec), spec.weather
    if weather.file is None:
        return build_demand(spec, read_meters(request, files))
    from robust_core.demand.weather import Panels, with_weather
    from robust_core.meters.weather.reader import read_weather

    faults, by_row = Faults(), tuple(e for e in request.extras if e.role in ("availability", "efficiency"))
    with faults.gathering():
        record = read_weather(weather.file, files[weather.file], weather.temperature_column, by_row)
        by_row = tuple(e for e in by_row if f"{e.role}.{e.owner}" in record.columns)
    with faults.gathering():
        readings = read_meters(
            replace(request, extras=tuple(e for e in request.extras if e not in by_row)), files
        )
    faults.raise_any()
    arrays = tuple(
        (name, Panels(d.tilt, d.bearing, d.pv_losses))
        for name, d in spec.devices.items()
        if d.tilt is not None
    )
    return build_demand(spec, with_weather(readings, record, weather, arrays, spec.demand.time_zone))


def needs_of(spec: CaseSpec) -> tuple[Need, ...]:
    return tuple(
        Need(name, c.label or in_words(name), c.unit) for name, c in spec.carriers.items() if c.demand
    )


def _request(spec: CaseSpec) -> Request:
    extras = []
    for name, own in spec.uncertainty.carriers.items():
        for side in ("lower", "upper"):
            if name in spec.demand_carriers and (header := getattr(own, f"{side}_column")) is not None:
                extras.append(Extra(side, name, header, f"uncertainty.carriers.{name}"))
    for section in ("devices", "purchases", "sales"):
        for name, item in getattr(spec, section).items():
            if getattr(item, "price_column", None) is not None:
                money = (spec.currency, spec.carriers[item.carrier].unit, item.price_factor)
                extras.append(Extra("price", name, item.price_column, f"{section}.{name}", money))
            if item.availability_column is not None:
                header, rating = item.availability_column, item.availability_rating
                extras.append(Extra("availability", name, header, f"{section}.{name}", rating=rating))
            if getattr(item, "efficiency_column", None) is not None:
                extras.append(Extra("efficiency", name, item.efficiency_column, f"{section}.{name}"))
            if getattr(item, "co2_column", None) is not None:
                unit = spec.carriers[item.carrier].unit
                extras.append(
                    Extra(
                        "co2",
                        name,
                        item.co2_column,
                        f"{section}.{name}",
                        flow_unit=unit,
                        factor=item.co2_scale,
                    )
                )
    if spec.weather.temperature_column is not None and (spec.weather.file is None or spec.weather.sun_only):
        extras.append(Extra(*profiles.TEMPERATURE, spec.weather.temperature_column, "weather"))
    settings = spec.demand.model_dump_json(exclude={"days", "own_days", "periods", "peaks", "synthetic"})
    return Request(needs_of(spec), tuple(extras), settings, spec.demand)


def build_demand(spec: CaseSpec, readings: Readings) -> Demand:
    readings = with_estimates(readings, needs_of(spec), spec.demand.building)
    source, data = spec.demand, weighted_rows(readings, spec.demand_carriers)
    faults, notes = Faults(), [*[SYNTHETIC] * source.synthetic, *readings.notes, *data.notes]
    low, high = demand_range(spec, data, faults)
    wider = data.middle * widening(readings, spec.demand_carriers)
    low, high = np.maximum(low - wider, 0), high + wider
    price = profiles.prices(spec, data, faults, notes)
    availability = profiles.availabilities(spec, data, faults, notes)
    peak_windows = profiles.peak_windows(spec, data, faults, notes)
    notes += disagreements(data, needs_of(spec), readings.has_other_weather and readings.bills is None)
    notes += month_notes(data) if spec.monthly_keys else []
    own_days = dict.fromkeys(date_and_hour(each)[0] for each in source.own_days)
    if unknown := [date for date in own_days if data.calendar is None or date not in data.day_names]:
        text = f"It has no date {listed(map(quoted, unknown), 3, 'or')} to keep apart."
        notes.append(note(text, file=data.name, key="demand.own_days"))
    if data.calendar is None and isinstance(source.days, int):
        faults.add(fault("The days of a period table cannot be clustered.", setting("days"), file=data.name))
    elif data.calendar is None and source.days_are_chosen:
        notes.append(
            note(
                "A period table has days of its own, so the choice of typical days has no effect.",
                file=data.name,
            )
        )
    rows = DemandTable(
        *(data.names, data.hour, data.hours, data.middle, low, high, price, availability, data.length),
        months=month_shares(data),
        co2=profiles.columns(data, "co2"),
        fuel=profiles.fuels(spec, data),
        peak_windows=peak_windows,
        tier_steps=profiles.tier_steps(spec, data, faults, notes),
        weather=profiles.columns(data, "temperature") and {"temperature": data.extras[profiles.TEMPERATURE]},
    )
    with faults.gathering():
        is_clustered = isinstance(source.days, int) and not faults.problems
        shaping = (price, availability, rows.co2, rows.fuel, peak_windows, rows.tier_steps)
        varying = (
            _shapes([each for part in shaping for each in part.values()]) if is_clustered else Profiles()
        )
        data, rows, kinds = (data, rows, ()) if faults.problems else with_stops(spec, data, rows)
        apart = Apart(bool(spec.monthly_keys), kinds, source.own_days)
        grouping = group(data, source.days, source.periods, varying, apart)
    faults.raise_any()
    step = readings.step / 60 if readings.step else None
    all_notes = tuple(dict.fromkeys((*notes, *grouping.notes)))
    return Demand(
        spec.demand_carriers,
        grouping.periods(rows),
        rows,
        all_notes,
        readings.columns,
        step,
        grouping.periods,
    )


def _shapes(columns: list[Array]) -> Profiles:
    scaled = tuple(((column - column.min()) / (np.ptp(column) or 1.0)).round(9) for column in columns)
    return Profiles(hashlib.sha256(b"".join(column.tobytes() for column in scaled)).digest(), scaled)
