"""Prices and availabilities that vary from row to row."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from itertools import pairwise
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from robust_core.meters.clock import weekdays_of
from robust_core.meters.readings import Readings
from robust_core.meters.units import CURRENCIES, HUNDREDTHS, parse_unit, plain, price_unit
from robust_core.meters.wording import Faults, figure, option, quoted
from robust_core.model.demand import Array
from robust_core.model.errors import InputError
from robust_core.model.findings import listed
from robust_core.model.schema import CaseSpec, Trade, Weekday, Window

WEEKDAYS = get_args(Weekday)


def prices(spec: CaseSpec, readings: Readings, faults: Faults, notes: list[str]) -> dict[str, Array]:
    """Rates replace the usual price, and a column is added to the result."""
    profiles = {}
    for section in ("purchases", "sales"):
        for name, trade in getattr(spec, section).items():
            if not trade.rates and trade.price_column is None:
                continue
            key = f"{section}.{name}"
            price = _by_window(f"{key}.rates", trade.price, trade.rates, "price", readings, faults, notes)
            if trade.price_column is not None:
                with faults.gathering():
                    factor = trade.price_factor or _factor(spec, key, trade, readings.headers["price", name])
                    price = price + readings.extras["price", name] * factor
                    added = f", plus its own price of {figure(trade.price)}" if trade.price else ""
                    notes.append(
                        f"{key}: the price is the column {quoted(trade.price_column)} times "
                        f"{factor:g}{added}."
                    )
            profiles[name] = price
    return profiles


def availabilities(spec: CaseSpec, readings: Readings, faults: Faults, notes: list[str]) -> dict[str, Array]:
    """A schedule replaces the usual availability, and a column multiplies the result."""
    profiles = {}
    for section in ("devices", "purchases", "sales"):
        for name, item in getattr(spec, section).items():
            if item.schedule or item.availability_column is not None:
                key = f"{section}.{name}.schedule"
                share = _by_window(
                    key, item.availability, item.schedule, "availability", readings, faults, notes
                )
                profiles[name] = share * readings.extras.get(("availability", name), 1.0)
    return profiles


def _factor(spec: CaseSpec, key: str, trade: Trade, header: str) -> float:
    flow_unit = spec.carriers[trade.carrier].unit
    stated = price_unit(header, spec.currency)
    amount = parse_unit(stated[1], flow_unit) if stated else None
    own_amount = flow_unit.removesuffix("/h") if flow_unit.endswith("/h") else f"{flow_unit}h"
    remedy = f"Set {key}.price_factor to the number that turns the column into {spec.currency}/{own_amount}"
    if not stated:
        raise InputError(
            f"{key}.price_column: {quoted(header)} states no unit. {remedy}; 1 if it is in that unit."
        )
    if not amount or not amount.per_step:
        raise InputError(
            f"{key}.price_column: {quoted(header)} is not a price for each {own_amount}. {remedy}."
        )
    money, own = stated[0], plain(spec.currency)
    # Cents name no currency, but only euros and dollars have them.
    possible = (CURRENCIES[money],) if money in CURRENCIES else ("euro", "dollar")
    if money != own and CURRENCIES.get(own) not in possible:
        raise InputError(
            f"{key}.price_column: {quoted(header)} is not in the case's currency, {spec.currency}. "
            f"{remedy}, or change the currency."
        )
    return 0.01 ** ((money in HUNDREDTHS) - (own in HUNDREDTHS)) / amount.factor


def _by_window(
    key: str,
    usual: float,
    windows: Mapping[str, Window],
    value: str,
    readings: Readings,
    faults: Faults,
    notes: list[str],
) -> Array:
    """A row that a window cuts gets the mean over its own hours."""
    if not windows:
        return np.full(len(readings.hour), usual)
    usable = {}
    for name, window in windows.items():
        with faults.gathering():
            _check(f"{key}.{name}", window, readings)
            usable[name] = window
    conditions = tuple((w.hours, w.months, w.weekdays, w.days) for w in usable.values())
    shares = _shares(readings, conditions)
    for name, share in zip(usable, shares[1:], strict=True):
        if not share.any():
            notes.append(f"{key}.{name} applies to no row of {readings.name}.")
        elif ((share > 1e-9) & (share < 1 - 1e-9)).any():
            notes.append(f"{key}.{name} covers only part of some rows. They get the mean over their hours.")
    return np.array([usual, *(getattr(window, value) for window in usable.values())]) @ shares


def _check(key: str, window: Window, readings: Readings) -> None:
    names = list(readings.day_names) if readings.calendar is None else []
    if readings.calendar is None:
        if window.months or window.weekdays:
            raise InputError(
                f"{key}: {readings.name} is a period table, which has no months or weekdays. "
                f"Name its days instead, as days = [{quoted(names[0])}]."
            )
        if unknown := [day for day in window.days if plain(day) not in map(plain, names)]:
            raise InputError(
                f"{key}.days: {readings.name} has no day {quoted(unknown[0])}. "
                f"Use {listed(map(quoted, names), last='or')}."
            )
    elif window.days:
        raise InputError(
            f"{key}.days names days of a period table, but {readings.name} is a time series. "
            "Use months instead, as months = [6, 7, 8]."
        )
    elif window.weekdays and not readings.calendar.has_year:
        raise InputError(
            f"{key}.weekdays: there is no year in {readings.name}. Give it with {option('year', 'YEAR')}."
        )
    if window.hours and window.hours[0] == window.hours[1]:
        raise InputError(f"{key}.hours: from and until are the same. For the whole day, leave hours out.")


Conditions = tuple[tuple[float, float] | None, tuple[int, ...], tuple[str, ...], tuple[str, ...]]


@lru_cache(maxsize=8)
def _shares(readings: Readings, windows: tuple[Conditions, ...]) -> Array:
    """The share of each row under no window, then under each. Later windows win."""
    shares = np.zeros((len(windows) + 1, len(readings.hour)))
    on_day = [_on_day(readings, *conditions[1:]) for conditions in windows]
    edges = sorted({0.0, 24.0, *(edge for hours, *_ in windows for edge in hours or ())})
    start, end = readings.hour, readings.hour + readings.length
    rows = np.arange(len(start))
    for since, until in pairwise(edges):
        winner = np.zeros(len(start), dtype=int)
        for number, ((hours, *_), applies) in enumerate(zip(windows, on_day, strict=True), 1):
            first, last = hours or (0, 24)
            if first <= since < last if first < last else not last <= since < first:
                winner[applies] = number
        for midnight in (0, 24):  # the last row of a table's day may run into the next
            overlap = np.minimum(end, until + midnight) - np.maximum(start, since + midnight)
            shares[winner, rows] += np.maximum(overlap, 0) / readings.length
    return shares.round(12)


def _on_day(
    readings: Readings, months: tuple[int, ...], weekdays: tuple[str, ...], days: tuple[str, ...]
) -> NDArray[np.bool_]:
    applies = np.ones(len(readings.hour), dtype=bool)
    if readings.calendar and months:
        applies &= np.isin(readings.calendar.months + 1, months)
    if readings.calendar and weekdays:
        applies &= np.isin(weekdays_of(readings.calendar.starts), [WEEKDAYS.index(day) for day in weekdays])
    if days:
        applies &= np.array([plain(name) in map(plain, days) for name in readings.day_names])[readings.day]
    return applies
