"""Prices, availabilities, efficiencies and CO2 that vary from row to row, and the windows of charges."""

from __future__ import annotations

import re
from collections.abc import Mapping
from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import Final, get_args

import numpy as np
from numpy.typing import NDArray

from robust_core.demand.weights import Calendar, WeightedRows
from robust_core.meters.vocabulary.calendar import DAY, months_of, weekdays_of
from robust_core.meters.wording import Faults, figure, quoted, refusal, setting
from robust_core.model.charges import peak_charges, thresholds
from robust_core.model.demand import Array
from robust_core.model.findings import Finding, Setting, note, suggestion, warning
from robust_core.model.schema import CaseSpec, Weekday, Window
from robust_core.model.units import plain

WEEKDAYS = get_args(Weekday)
TEMPERATURE: Final = ("temperature", "outdoor")  # its role and owner among the extra columns
SUN: Final = "sun"  # the role of a PV array's output


def prices(spec: CaseSpec, data: WeightedRows, faults: Faults, notes: list[str]) -> dict[str, Array]:
    """Rates replace the usual price, and a column is added to the result."""
    profiles = {}
    for section in ("purchases", "sales"):
        for name, trade in getattr(spec, section).items():
            if not trade.rates and trade.price_column is None:
                continue
            key = f"{section}.{name}"
            price = _by_window(f"{key}.rates", trade.price, trade.rates, "price", data, faults, notes)
            if trade.price_column is not None and trade.price:
                text = f"Its own price of {figure(trade.price)} is added to that of the column."
                notes.append(note(text, key=f"{key}.price"))
            profiles[name] = price + data.extras.get(("price", name), 0.0)
    return profiles


def availabilities(spec: CaseSpec, data: WeightedRows, faults: Faults, notes: list[str]) -> dict[str, Array]:
    """A schedule replaces the usual availability. A column, a curve and the sun multiply the result."""
    profiles = {}
    for section in ("devices", "purchases", "sales"):
        for name, item in getattr(spec, section).items():
            if item.schedule or item.availability_column is not None:
                key = f"{section}.{name}.schedule"
                share = _by_window(key, item.availability, item.schedule, "availability", data, faults, notes)
                profiles[name] = share * data.extras.get(("availability", name), 1.0)
    for name, share in (*_by_temperature(spec, data, "availability").items(), *columns(data, SUN).items()):
        profiles[name] = share * profiles.get(name, spec.devices[name].availability)
    return profiles


def fuels(spec: CaseSpec, data: WeightedRows) -> dict[str, Array]:
    """The input for each unit of output. It is this that may be averaged: a mean of COPs saves too much."""
    efficiencies = columns(data, "efficiency") | _by_temperature(spec, data, "efficiency")
    return {name: 1 / efficiency for name, efficiency in efficiencies.items()}


def columns(data: WeightedRows, role: str) -> dict[str, Array]:
    return {owner: values for (own, owner), values in data.extras.items() if own == role}


def _by_temperature(spec: CaseSpec, data: WeightedRows, key: str) -> dict[str, Array]:
    curves = {name: device.by_temperature for name, device in spec.devices.items()}
    return {
        name: np.interp(data.extras[TEMPERATURE], curve.at, values)
        for name, curve in curves.items()
        # A curve that cannot be used is a fault of the case file, and is reported there.
        if curve and TEMPERATURE in data.extras and len(values := getattr(curve, key)) == len(curve.at) > 0
    }


def peak_windows(spec: CaseSpec, data: WeightedRows, faults: Faults, notes: list[str]) -> dict[str, Array]:
    """Each charge has its own window, whatever the others'."""
    shares = {}
    for key, _, charge in peak_charges(spec):
        with faults.gathering():
            # A month that only sets the ratchet is measured too.
            months = charge.months and (*charge.months, *charge.ratchet_months * bool(charge.ratchet))
            windows: dict[str, Window] = {key: charge.model_copy(update={"months": months})}
            windows |= {f"{key}.also.{name}": window for name, window in charge.also.items()}
            shares[key] = np.minimum(sum(inside(*each, data) for each in windows.items()), 1.0)
            if not shares[key].any():
                notes.append(note(f"It applies to no row of {data.name}.", key=key))
            elif ((shares[key] > 1e-9) & (shares[key] < 1 - 1e-9)).any():
                notes.append(note("It covers only part of some rows. They count as inside.", key=key))
    return shares


def tier_steps(spec: CaseSpec, data: WeightedRows, faults: Faults, notes: list[str]) -> dict[str, Array]:
    """A tier replaces the rates and the lower tiers, as a later window does."""
    steps, below = {}, dict[str, Array]()
    for key, name, above in thresholds(spec):
        trade, head = spec.purchases[name], f"purchases.{name}"
        windows: dict[str, Window] = {f"rates.{own}": rate for own, rate in trade.rates.items()}
        if name not in below:
            below[name] = _by_window(head, trade.price, windows, "price", data, faults, [])
        tiers = sorted(trade.tiers.items(), key=lambda each: each[1].above)
        windows |= {f"tiers.{own}": tier for own, tier in tiers if tier.above <= above}
        found: list[Finding] = []
        price = _by_window(head, trade.price, windows, "price", data, faults, found)
        own_keys = {f"{head}.tiers.{own}" for own, tier in tiers if tier.above == above}
        notes += [each for each in found if each.place.key in own_keys]
        steps[key], below[name] = price - below[name], price
    return steps


def inside(key: str, window: Window, data: WeightedRows) -> Array:
    """The share of each row that lies in one window."""
    _check(key, window, data)
    return _shares(data, (_conditions(window),))[1]


def _by_window(
    key: str,
    usual: float,
    windows: Mapping[str, Window],
    value: str,
    data: WeightedRows,
    faults: Faults,
    notes: list[str] | list[Finding],
) -> Array:
    """A row that a window cuts gets the mean over its own hours."""
    if not windows:
        return np.full(len(data.hour), usual)
    usable = {}
    for name, window in windows.items():
        with faults.gathering():
            _check(f"{key}.{name}", window, data)
            usable[name] = window
    shares = _shares(data, tuple(map(_conditions, usable.values())))
    for name, share in zip(usable, shares[1:], strict=True):
        if not share.any() and usable[name].dates:
            text = f"None of its dates is in {data.name}. For the same days of any year, leave the year out."
            notes.append(warning(text, key=f"{key}.{name}.dates"))
        elif not share.any():
            notes.append(note(f"It applies to no row of {data.name}.", key=f"{key}.{name}"))
        elif ((share > 1e-9) & (share < 1 - 1e-9)).any():
            text = "It covers only part of some rows. They get the mean over their hours."
            notes.append(note(text, key=f"{key}.{name}"))
    return np.array([usual, *(getattr(window, value) for window in usable.values())]) @ shares


def _check(key: str, window: Window, data: WeightedRows) -> None:
    names = list(data.day_names) if data.calendar is None else []
    if data.calendar is None:
        if window.months or window.weekdays:
            text = f"{data.name} is a period table, which has no months or weekdays. Name its days instead."
            raise refusal(text, key=key, topic="needs_calendar")
        if window.dates:
            raise refusal(
                f"{data.name} is a period table, which has no dates. Name its days instead.", key=key
            )
        if unknown := [day for day in window.days if plain(day) not in map(plain, names)]:
            text = f"{data.name} has no day {quoted(unknown[0])}. {suggestion(unknown[0], names)}"
            raise refusal(text, key=f"{key}.days")
    elif window.days:
        raise refusal(f"{data.name} is a time series, with no named days. Use months.", key=f"{key}.days")
    elif window.weekdays and not data.calendar.has_year:
        text, year = f"There is no year in {data.name}.", setting("year", ask="YEAR")
        raise refusal(text, year, key=f"{key}.weekdays", topic="needs_calendar")
    for span in window.dates:
        if _ends(span) is None:
            text = (
                f"{quoted(span)} is no date, and no span from an earlier date to a later one. Write "
                '"2024-03-04" or "2024-03-04..2024-03-06", or "03-04..03-06" for every year.'
            )
            raise refusal(text, key=f"{key}.dates")
    if window.hours and window.hours[0] == window.hours[1]:
        raise refusal(
            "From and until are the same.",
            Setting(f"{key}.hours", when="For the whole day"),
            key=f"{key}.hours",
        )


Conditions = tuple[
    tuple[float, float] | None, tuple[int, ...], tuple[str, ...], tuple[str, ...], tuple[str, ...]
]


def _conditions(window: Window) -> Conditions:
    return window.hours, window.months, window.weekdays, window.days, window.dates


def _ends(span: str) -> tuple[str, str] | None:
    """The first and last day, both as 2024-03-04 or both as 03-04."""
    first, _, last = (part.strip() for part in span.partition(".."))
    last = last or first
    if len(first) != len(last) or not all(re.fullmatch(r"(\d{4}-)?\d\d-\d\d", end) for end in (first, last)):
        return None
    try:
        days = [date.fromisoformat(f"2000-{end}"[-10:]) for end in (first, last)]
    except ValueError:
        return None
    return (first, last) if len(first) == 5 or days[0] <= days[1] else None


def _on_dates(calendar: Calendar, dates: tuple[str, ...]) -> NDArray[np.bool_]:
    days, day = np.unique(calendar.starts // DAY, return_inverse=True)
    whole, applies = days.astype("datetime64[D]").astype(str), np.zeros(len(days), dtype=bool)
    for first, last in filter(None, map(_ends, dates)):
        width = len(first) if calendar.has_year else 5
        first, last, each = first[-width:], last[-width:], np.array([name[-width:] for name in whole])
        applies |= (first <= each) & (each <= last) if first <= last else (first <= each) | (each <= last)
    return applies[day]


@lru_cache(maxsize=24)
def _shares(data: WeightedRows, windows: tuple[Conditions, ...]) -> Array:
    """The share of each row under no window, then under each. Later windows win."""
    shares = np.zeros((len(windows) + 1, len(data.hour)))
    on_day = [_on_day(data, *conditions[1:]) for conditions in windows]
    edges = sorted({0.0, 24.0, *(edge for hours, *_ in windows for edge in hours or ())})
    start, end = data.hour, data.hour + data.length
    rows = np.arange(len(start))
    for since, until in pairwise(edges):
        winner = np.zeros(len(start), dtype=int)
        for number, ((hours, *_), applies) in enumerate(zip(windows, on_day, strict=True), 1):
            first, last = hours or (0, 24)
            if first <= since < last if first < last else not last <= since < first:
                winner[applies] = number
        for midnight in (0, 24):  # the last row of a table's day may run into the next
            overlap = np.minimum(end, until + midnight) - np.maximum(start, since + midnight)
            shares[winner, rows] += np.maximum(overlap, 0) / data.length
    return shares.round(12)


def _on_day(
    data: WeightedRows,
    months: tuple[int, ...],
    weekdays: tuple[str, ...],
    days: tuple[str, ...],
    dates: tuple[str, ...],
) -> NDArray[np.bool_]:
    applies = np.ones(len(data.hour), dtype=bool)
    if data.calendar and months:
        applies &= np.isin(months_of(data.calendar.starts) + 1, months)
    if data.calendar and weekdays:
        applies &= np.isin(weekdays_of(data.calendar.starts), [WEEKDAYS.index(day) for day in weekdays])
    if data.calendar and dates:
        applies &= _on_dates(data.calendar, dates)
    if days:
        applies &= np.array([plain(name) in map(plain, days) for name in data.day_names])[data.day]
    return applies
