"""The time axis: one day, typical days side by side, or a calendar."""

from __future__ import annotations

import re
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from robust_core.figures.frame import inches, label, word_ticks
from robust_core.figures.lettering import drawable, fitted, width
from robust_core.figures.palette import RULE
from robust_core.model.demand import Array, DemandTable
from robust_core.model.errors import InputError
from robust_core.model.findings import fault, suggestion
from robust_core.model.schema import in_words

MOST_DAYS = 31  # beyond this an hour is thinner than a pixel


class TimeAxis:
    """Where the chosen rows of a demand table lie, in days. Many days are drawn as their daily means."""

    def __init__(self, table: DemandTable, day: str | None, *, series: bool, means: bool = True) -> None:
        codes, names = pd.factorize(table.day)
        self.names = [str(name) for name in names]
        rows = np.lexsort((table.hour, codes))
        if day is not None:
            if day not in self.names:
                raise InputError(fault(f'There is no day "{day}" to draw. {suggestion(day, self.names)}'))
            rows = rows[codes[rows] == self.names.index(day)]
            self.names, codes = [day], np.zeros_like(codes)
        self.rows, self.codes, self.weights = rows, codes[rows], table.hours[rows]
        self.dates = _dates(self.names)
        self.places = np.arange(len(self.names))
        if self.dates is not None:
            self.places = (self.dates - self.dates[0]).astype(int)
        self.single = len(self.names) == 1
        self.daily = means and len(self.names) > MOST_DAYS
        if self.daily:
            self.start, self.end = self.places + 0.0, self.places + 1.0
            return
        self.start = self.places[self.codes] + table.hour[rows] / 24
        self.end = np.minimum(np.append(self.start[1:], np.inf), self.places[self.codes] + 1)
        if series:  # a gap in the readings stays a gap
            self.end = np.minimum(self.end, self.start + np.median(self.end - self.start))

    @property
    def subject(self) -> str:
        """The end of a title."""
        if self.single:
            return f": {self.names[0]}" if drawable(self.names[0]) else ""
        return ": daily means" if self.daily else ""

    def values(self, column: ArrayLike) -> Array:
        """One value for each step drawn, from one for each row of the demand table."""
        chosen = np.asarray(column, dtype=float)[self.rows]
        if self.daily:
            return np.bincount(self.codes, chosen * self.weights) / np.bincount(self.codes, self.weights)
        return chosen

    def line(self, axes: Axes, values: Array, **style: Any) -> None:
        axes.plot(*self._steps(values), solid_joinstyle="miter", solid_capstyle="butt", **style)

    def band(self, axes: Axes, low: Array, high: Array, colour: str, hatch: str | None = None) -> None:
        (x, under), (_, over) = self._steps(low), self._steps(high)
        axes.fill_between(x, under, over, facecolor=colour, hatch=hatch, edgecolor="white", linewidth=0)

    def mark(self, axes: Axes, *, labelled: bool = True) -> None:
        """Set the limits, ticks and label of the x axis."""
        span, room = self.places[-1] + 1, inches(axes)[0]
        axes.set_xlim(0, span)
        typical = not self.single and self.dates is None and span <= MOST_DAYS
        if typical:
            across = axes.get_xaxis_transform()
            axes.vlines(self.places[1:], 0, 1, transform=across, colors=RULE, linewidths=0.8, zorder=1.5)
        if not labelled:
            axes.set_xticks([])
        elif self.single:
            hours = range(0, 25, 3 if room > 4 else 6)
            word_ticks(axes.xaxis, [hour / 24 for hour in hours], [f"{hour}:00" for hour in hours])
            label(axes, x="Time of day")
        elif typical:
            self._mark_days(axes, room / span)
        else:
            self._mark_calendar(axes, room)

    def _steps(self, values: Array) -> tuple[Array, Array]:
        x, y = np.column_stack([self.start, self.end]).ravel(), np.repeat(values, 2)
        gaps = 2 * (np.flatnonzero(self.start[1:] - self.end[:-1] > 1e-6) + 1)
        return np.insert(x, gaps, np.nan), np.insert(y, gaps, np.nan)

    def _mark_days(self, axes: Axes, room: float) -> None:
        names = [in_words(name) if drawable(name) else f"Day {i}" for i, name in enumerate(self.names, 1)]
        starred = [re.sub(r", .* stopped.*", "*", name) for name in names] if room < 1.7 else names
        key = "; * with a planned stop" * (starred != names)
        names = starred
        if max(width(name, 8.5) for name in names) > room - 0.06:
            names = [re.sub(r"^Day type (\d+) .*", r"Type \1" if room > 0.6 else r"\1", n) for n in names]
            short = [name[:3] for name in names]
            names = short if len(set(short)) == len(short) and room < 0.8 else names
        if room < 1.7:
            size = 8.5 if max(width(name, 8.5) for name in names) <= room - 0.03 else 7
            words = [fitted(name, room - 0.03, size) for name in names]
            word_ticks(axes.xaxis, list(self.places + 0.5), words, size)
            axes.xaxis.set_tick_params(length=0)
            label(axes, x=f"Typical days, each from 0:00 to 24:00{key}")
            return
        places, words = [], []
        for place, name in zip(self.places, names, strict=True):
            places += [place + 0.25, place + 0.5, place + 0.75]
            words += ["6:00", f"12:00\n{fitted(name, room - 0.1, 8.5)}", "18:00"]
        word_ticks(axes.xaxis, places, words)

    def _mark_calendar(self, axes: Axes, room: float) -> None:
        most = max(2, int(room / 0.9))
        places, words = self.places.tolist(), [fitted(name, 0.85, 8.5) for name in self.names]
        if self.dates is not None:
            days = pd.date_range(self.dates[0], self.dates[-1])
            days, form = (days[days.day == 1], "%b %Y") if len(days) > 92 else (days, "%Y-%m-%d")
            places, words = list((days - pd.Timestamp(self.dates[0])).days), list(days.strftime(form))
        elif sum(name.startswith("1 ") for name in self.names) > 3:  # as "1 March", with no year
            firsts = [i for i, name in enumerate(self.names) if name.startswith("1 ")]
            places, words = [places[i] for i in firsts], [self.names[i][:5] for i in firsts]
        every = ceil(len(places) / most)
        word_ticks(axes.xaxis, places[::every], words[::every])
        label(axes, x="Date" if self.dates is not None else "Day")


def _dates(names: list[str]) -> np.ndarray | None:
    if len(names) < 2 or not all(re.fullmatch(r"\d{4}-\d\d-\d\d", name) for name in names):
        return None
    try:
        dates = np.array(names, dtype="datetime64[D]")
    except ValueError:
        return None
    steps = np.diff(dates).astype(int)
    # A few days picked from a year read better side by side than as slivers in a calendar.
    sparse = len(names) <= MOST_DAYS and steps.sum() > 2 * len(names)
    return dates if (steps > 0).all() and not sparse else None
