"""Prices and availabilities that vary from row to row."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from itertools import pairwise
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from robust_core.demand.weights import WeightedRows
from robust_core.meters.vocabulary.calendar import months_of, weekdays_of
from robust_core.meters.wording import Faults, figure, quoted, refusal, setting
from robust_core.model.demand import Array
from robust_core.model.findings import Setting, note, suggestion
from robust_core.model.schema import CaseSpec, Weekday, Window
from robust_core.model.units import plain

WEEKDAYS = get_args(Weekday)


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
    """A schedule replaces the usual availability, and a column multiplies the result."""
    profiles = {}
    for section in ("devices", "purchases", "sales"):
        for name, item in getattr(spec, section).items():
            if item.schedule or item.availability_column is not None:
                key = f"{section}.{name}.schedule"
                share = _by_window(key, item.availability, item.schedule, "availability", data, faults, notes)
                profiles[name] = share * data.extras.get(("availability", name), 1.0)
    return profiles


def _by_window(
    key: str,
    usual: float,
    windows: Mapping[str, Window],
    value: str,
    data: WeightedRows,
    faults: Faults,
    notes: list[str],
) -> Array:
    """A row that a window cuts gets the mean over its own hours."""
    if not windows:
        return np.full(len(data.hour), usual)
    usable = {}
    for name, window in windows.items():
        with faults.gathering():
            _check(f"{key}.{name}", window, data)
            usable[name] = window
    conditions = tuple((w.hours, w.months, w.weekdays, w.days) for w in usable.values())
    shares = _shares(data, conditions)
    for name, share in zip(usable, shares[1:], strict=True):
        if not share.any():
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
            raise refusal(text, key=key)
        if unknown := [day for day in window.days if plain(day) not in map(plain, names)]:
            text = f"{data.name} has no day {quoted(unknown[0])}. {suggestion(unknown[0], names)}"
            raise refusal(text, key=f"{key}.days")
    elif window.days:
        raise refusal(f"{data.name} is a time series, with no named days. Use months.", key=f"{key}.days")
    elif window.weekdays and not data.calendar.has_year:
        raise refusal(f"There is no year in {data.name}.", setting("year", ask="YEAR"), key=f"{key}.weekdays")
    if window.hours and window.hours[0] == window.hours[1]:
        raise refusal(
            "From and until are the same.",
            Setting(f"{key}.hours", when="For the whole day"),
            key=f"{key}.hours",
        )


Conditions = tuple[tuple[float, float] | None, tuple[int, ...], tuple[str, ...], tuple[str, ...]]


@lru_cache(maxsize=8)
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
    data: WeightedRows, months: tuple[int, ...], weekdays: tuple[str, ...], days: tuple[str, ...]
) -> NDArray[np.bool_]:
    applies = np.ones(len(data.hour), dtype=bool)
    if data.calendar and months:
        applies &= np.isin(months_of(data.calendar.starts) + 1, months)
    if data.calendar and weekdays:
        applies &= np.isin(weekdays_of(data.calendar.starts), [WEEKDAYS.index(day) for day in weekdays])
    if days:
        applies &= np.array([plain(name) in map(plain, days) for name in data.day_names])[data.day]
    return applies
