"""Planned stops: where they fall, and how they are kept out of the averages so that they still set peaks.

A device with one unit stops whole. Several units stop in turn, and their number is yet to be chosen. So the
largest stops first, and the others share the time that enough of them for the peak demand would take.
Whatever the number, each unit is then out for its full hours, and the deepest loss is that of one unit.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from math import ceil
from typing import NamedTuple

import numpy as np

from robust_core.demand.months import month_shares
from robust_core.demand.profiles import inside
from robust_core.demand.weights import MONTH_DAYS, WeightedRows
from robust_core.model.demand import HOURS_A_YEAR, Array, DemandTable, Indices
from robust_core.model.plant import stop_in_turn
from robust_core.model.schema import CaseSpec

FEWEST_UNITS = 3  # for which time is set aside
MORNING = 8.0  # when a stop of less than a day begins


class Stops(NamedTuple):
    device: str
    label: str
    times: int  # a year
    hours: float
    others: int  # the units that follow the first; 0 if all stop together


class Out(NamedTuple):
    """The share of each row for which a device's largest unit is stopped, and the same for the rest."""

    first: Array
    rest: Array


def with_stops(
    spec: CaseSpec, data: WeightedRows, rows: DemandTable
) -> tuple[WeightedRows, DemandTable, tuple[tuple[str, str], ...]]:
    """The rows with their planned stops, and words for each date that has one. A period table gains days."""
    planned, in_turn = tuple(_planned(spec, data)), stop_in_turn(spec)
    if data.calendar:
        outs = _on_rows(data, planned)
    elif planned:
        data, source, months, outs = _on_further_days(data, planned)
        rows = replace(rows.take(source), day=data.names, hours=data.hours, months=months)
    else:
        return data, rows, ()
    availability, turns, marks = dict(rows.availability), {}, {}
    for stops, out in zip(planned, outs, strict=True):
        usual = availability.get(stops.device, spec.devices[stops.device].availability)
        availability[stops.device] = usual * (1 - (out.rest if stops.device in in_turn else out.first))
        if stops.device in in_turn:
            turns[stops.device] = usual * (out.rest - out.first)
        marks[f"{stops.label} stopped"] = out.first
        if stops.others:
            marks[f"{stops.label} partly stopped"] = out.rest
    for name, item in spec.items.items():
        for window, derating in item.schedule.items():
            if derating.dates:
                marks[f"{spec.label(name)}: {window.replace('_', ' ')}"] = inside(window, derating, data)
    kinds = _kinds(data, marks) if data.calendar and marks else ()
    return data, replace(rows, availability=availability, turns=turns), kinds


def _planned(spec: CaseSpec, data: WeightedRows) -> Iterator[Stops]:
    """No limit on a size bears on the calendar, so that today's plant has the same days as a design."""
    stopping = {name: device for name, device in spec.devices.items() if device.stops}
    peaks = dict(zip(spec.demand_carriers, data.middle.max(axis=0), strict=True))
    for name, device in stopping.items():
        hours = min(device.stop_hours, HOURS_A_YEAR / device.stops)  # more is a fault of the case file
        units = device.existing_units * bool(device.existing)
        if device.unit_size:
            units += max(ceil(peaks.get(device.output, 0.0) / device.unit_size), FEWEST_UNITS)
        room = int(HOURS_A_YEAR / len(stopping) // (device.stops * hours))
        others = max(min(units, room) - 1, 0) if spec.demand_moves == "all_year" else 0
        yield Stops(name, spec.label(name), device.stops, hours, others)


def _calendar(planned: tuple[Stops, ...], start: Array, length: Array, hour: Array) -> list[Out]:
    """The stops on steps that follow one another. Each begins with a day, and avoids other devices'."""
    covered, taken, outs = float(length.sum()), np.zeros(len(start), dtype=bool), []
    midnights = np.unique(start - hour)

    def share(since: float, hours: float) -> Array:
        return np.clip((np.minimum(start + length, since + hours) - np.maximum(start, since)) / length, 0, 1)

    for stops in planned:
        due = stops.times * covered / HOURS_A_YEAR
        count = max(1, round(due))
        # Where the rows are not whole years, the stops are cut or stretched to take their share of the time.
        hours = stops.hours * (1 if abs(due / count - 1) < 0.01 else due / count)
        span, first, rest = hours * (1 + stops.others), np.zeros(len(start)), np.zeros(len(start))
        for number in range(count):
            even = (number + 0.5) * covered / count - span / 2
            begins = midnights + min(MORNING, max(24 - hours, 0))
            begins = begins[(begins >= 0) & (begins + span <= covered)]
            nearest = begins[np.argsort(np.abs(begins - even), kind="stable")]
            since = next((each for each in nearest if not share(each, span)[taken].any()), even)
            first += share(since, hours)
            rest += share(since + hours, span - hours) / stops.others if stops.others else share(since, hours)
            taken |= share(since, span) > 0
        outs.append(Out(np.minimum(first, 1).round(12), np.minimum(rest, 1).round(12)))
    return outs


@lru_cache(maxsize=4)
def _on_rows(data: WeightedRows, planned: tuple[Stops, ...]) -> list[Out]:
    return _calendar(planned, data.length.cumsum() - data.length, data.length, data.hour) if planned else []


@lru_cache(maxsize=4)
def _on_further_days(
    data: WeightedRows, planned: tuple[Stops, ...]
) -> tuple[WeightedRows, Indices, Array, list[Out]]:
    """Each day of a period table gives up the hours of each kind of stop in its months to a copy of itself.

    Returns the longer table, the row that each of its rows copies, their months, and the stops.
    """
    clock = np.arange(HOURS_A_YEAR)
    month = np.repeat(np.arange(12), 24 * MONTH_DAYS)
    by_month = month_shares(data) * data.hours[:, None]
    kinds: list[
        tuple[str, int, float, float, Array]
    ] = []  # words, device, first, rest, hours by row and month
    for device, out in enumerate(_calendar(planned, clock, np.ones(len(clock)), clock % 24)):
        _, label, _, _, others = planned[device]
        turns = [(f", {label} stopped", 1.0, float(not others), out.first)]
        turns += [(f", {label} partly stopped", 0.0, 1 / others, out.rest * others)] if others else []
        for words, first, rest, share in turns:
            kinds.append(
                (words, device, first, rest, by_month * np.bincount(month, share) / (24 * MONTH_DAYS))
            )
    kinds.insert(0, ("", -1, 0.0, 0.0, np.maximum(by_month - sum(each[-1] for each in kinds), 0)))
    endings, devices, firsts, rests, hours = map(np.array, zip(*kinds, strict=True))
    kind, source = np.nonzero(hours.any(axis=2) | (devices < 0)[:, None])
    hours, names = hours[kind, source], data.names[source] + endings[kind].astype(object)
    months = np.divide(
        hours,
        hours.sum(axis=1, keepdims=True),
        month_shares(data)[source],
        where=hours.sum(axis=1)[:, None] > 0,
    )
    outs = [
        Out(*(part[kind] * (devices[kind] == d) for part in (firsts, rests))) for d in range(len(planned))
    ]
    return replace(data.only(source), names=names, hours=hours.sum(axis=1)), source, months, outs


def _kinds(data: WeightedRows, marks: dict[str, Array]) -> tuple[tuple[str, str], ...]:
    """Days are of one kind if the same things stop at the same hours."""
    words: list[list[str]] = [[] for _ in data.day_names]
    for mark, share in marks.items():
        for day in np.unique(data.day[share > 0]):
            rows = np.flatnonzero((data.day == day) & (share > 0))
            since, until = data.hour[rows[0]], data.hour[rows[-1]] + data.length[rows[-1]]
            words[day].append(mark if until - since >= 24 else f"{mark} {since:g}-{until:g} h")
    return tuple((date, ", ".join(own)) for date, own in zip(data.day_names, words, strict=True) if own)
