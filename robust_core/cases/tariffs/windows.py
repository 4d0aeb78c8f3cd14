"""From a grid of months × (weekday, weekend) × hours to a few windows with readable names."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from robust_core.cases.keys import Tables
from robust_core.meters.vocabulary.calendar import MONTHS
from robust_core.model.demand import Array
from robust_core.model.schema import Weekday

Cells: TypeAlias = NDArray[np.bool_]

GRID = (12, 2, 24)
_WEEK = get_args(Weekday)
_DAYS = {(): (1, 1), _WEEK[:5]: (1, 0), _WEEK[5:]: (0, 1)}
_SPANS = [(0, 24), *((start, length) for length in range(1, 24) for start in range(24))]
_HOURS = np.array([(np.arange(24) - start) % 24 < length for start, length in _SPANS])
# Every window of a single month: days × spans × the 48 cells of that month.
_SHAPES = np.einsum("dk,sh->dskh", np.array(list(_DAYS.values())), _HOURS).reshape(3, len(_SPANS), 48) * 1.0


def cover(cells: Cells, free: Cells | None = None) -> Iterator[Tables]:
    """Windows that together hold these cells, and beyond them only free ones. The largest comes first."""
    barred = ~(cells if free is None else cells | free).reshape(12, 48)
    fits, left = _SHAPES @ barred.T == 0, cells.reshape(12, 48).copy()
    # Among windows that take as many cells, the whole day is the plainest, and then the tightest.
    looseness = _SHAPES.sum(axis=2) / 100 + 0.5 * (np.arange(len(_SPANS)) > 0)
    while left.any():
        gains = (_SHAPES @ left.T) * fits
        days, span = np.unravel_index(np.argmax(gains.sum(axis=2) - looseness), looseness.shape)
        months, (start, length) = gains[days, span] > 0, _SPANS[span]
        left[months] &= _SHAPES[days, span] == 0
        window: dict[str, Any] = {
            "months": [] if months.all() else (np.flatnonzero(months) + 1).tolist(),
            "weekdays": list(list(_DAYS)[days]),
            "hours": [] if length == 24 else [start, (start + length - 1) % 24 + 1],
        }
        yield {key: value for key, value in window.items() if value}


def rates(prices: Array) -> tuple[float, list[Tables]]:
    """The commonest price, and windows for the others. Later windows win, so rarer prices come last."""
    values, counts = np.unique(prices, return_counts=True)
    *others, usual = values[np.argsort(counts, kind="stable")].tolist()
    windows: list[Tables] = []
    for done, price in enumerate(others):
        overlaid = np.isin(prices, others[:done])
        windows[:0] = [window | {"price": price} for window in cover(prices == price, overlaid)]
    return usual, windows


def named(windows: Iterable[Tables]) -> dict[str, Tables]:
    """Each under a name such as Jun-Sep_weekdays_16-21h."""
    tables: dict[str, Tables] = {}
    for window in windows:
        days = {_WEEK[:5]: "weekdays", _WEEK[5:]: "weekends"}.get(tuple(window.get("weekdays", ())), "")
        words = [f"above_{window['above']:.0f}" if "above" in window else "", _months(window), days]
        if hours := window.get("hours"):
            words += ["daily" * (not any(words)), "{}-{}h".format(*hours)]
        name = stem = "_".join(filter(None, words))[:55] or "any_hour"
        while name in tables:
            name = f"{stem}_{len(tables) + 1}" if name == stem else f"{name}b"
        tables[name] = window
    return tables


def _months(window: Tables) -> str:
    months = window.get("months", ())
    firsts = [month for month in months if (month - 2) % 12 + 1 not in months]
    lasts = [month for month in months if month % 12 + 1 not in months]
    if len(firsts) > 1:
        return f"in_{len(months)}_months"
    return "-".join(MONTHS[month - 1][:3] for month in dict.fromkeys([*firsts, *lasts]))
