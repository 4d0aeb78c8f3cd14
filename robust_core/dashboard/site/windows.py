"""Prices or availabilities that hold in part of the year."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, get_args

from robust_core.dashboard.fields import Choice, Flex, TextBox, button
from robust_core.dashboard.number_box import Number
from robust_core.meters.vocabulary.calendar import MONTHS
from robust_core.model.case import Case
from robust_core.model.errors import InputError
from robust_core.model.schema import Weekday, in_words

WEEK = get_args(Weekday)


def key_for(label: str, taken: Iterable[str], fallback: str) -> str:
    """A name that the case file allows, and that is not in use."""
    stem = re.sub(r"\W+", "_", label.lower()).strip("_")[:50]
    stem = stem if re.match(r"[^\W\d]", stem) else f"{fallback}_{stem}".strip("_")[:55]
    taken = set(taken)
    return next(key for key in (stem, *(f"{stem}_{n}" for n in range(2, len(taken) + 3))) if key not in taken)


def parse_cycle(typed: str, names: Iterable[str], title: str, example: str) -> list[int]:
    """Positions from text such as "Nov-Feb, Jul". A range may run over the end of the year or the week."""
    short = [name[:3].lower() for name in names]

    def position(word: str) -> int:
        if word.isdecimal() and len(short) == len(MONTHS) and len(word) < 3 and 1 <= int(word) <= len(short):
            return int(word) - 1
        if word[:3] not in short:
            raise InputError(f'{title}: "{word}" is not understood. Write them as {example}.')
        return short.index(word[:3])

    found: list[int] = []
    for part in filter(None, re.split(r"[,;\s]+", re.sub(r"\s*(?:[-–]|\bto\b)\s*", "-", typed.lower()))):
        first, _, last = part.partition("-")
        start, end = position(first), position(last or first)
        found += [(start + step) % len(short) for step in range((end - start) % len(short) + 1)]
    return list(dict.fromkeys(found))


class WindowRow(Flex):
    def __init__(self, case: Case, name: str, window: Mapping[str, Any], level: Number) -> None:
        self.key, self._level = name, level
        self._name = TextBox("Name of the period", in_words(name), blank="as Peak")
        start, end = window.get("hours", (None, None))
        rules: dict[str, Any] = {"unit": "h", "limits": (0, 24)}
        self._start = Number("From", start, help="22 until 6 runs over midnight.", blank="0", **rules)
        self._end = Number("Until", end, blank="24", **rules)
        months = ", ".join(MONTHS[month - 1][:3] for month in window.get("months", ()))
        self._months = TextBox("Months", months, help="As Jun-Sep, or Nov-Feb, Jul.", blank="all")
        weekdays = ", ".join(day.capitalize() for day in window.get("weekdays", ()))
        self._weekdays = TextBox("Weekdays", weekdays, help="As Mon-Fri, or Sat, Sun.", blank="all")
        days, is_table = tuple(window.get("days", ())), case.demand.step_hours is None
        offered = dict.fromkeys([(), *((day,) for day in case.demand.rows.days if is_table), days])
        self._days = Choice("Day", [(", ".join(chosen) or "Every day", chosen) for chosen in offered], days)
        # A period table has days of its own, and a time series has dates.
        when: list[Any] = [self._months, self._weekdays] if not is_table or months or weekdays else []
        when += [self._days] if is_table or days else []
        super().__init__(self._name, level, self._start, self._end, *when, css="rc-tools rc-window")

    def read(self, level_key: str) -> tuple[str, dict[str, Any]]:
        start, end = self._start.value, self._end.value
        months = parse_cycle(self._months.value, MONTHS, "Months", "Jun-Sep")
        weekdays = parse_cycle(self._weekdays.value, WEEK, "Weekdays", "Mon-Fri")
        return self._name.value, {
            level_key: self._level.value,
            "hours": None if start is None and end is None else [start or 0.0, 24.0 if end is None else end],
            "months": [month + 1 for month in months] or None,
            "weekdays": [WEEK[day] for day in weekdays] or None,
            "days": list(self._days.value) or None,
        }


class Windows(Flex):
    def __init__(
        self, case: Case, windows: Mapping[str, Mapping[str, Any]], level_key: str, unit: str
    ) -> None:
        """`level_key` is price or availability."""
        self._case, self._level_key, self._unit = case, level_key, unit
        self._rows = Flex()
        for name, window in windows.items():
            self._add(name, window)
        words = (
            "Add a price for certain times"
            if level_key == "price"
            else "Add an availability for certain times"
        )
        help = "Where two overlap, the later one holds"
        super().__init__(
            self._rows, Flex(button(words, partial(self._add, "", {}), help=help), css="rc-tools")
        )

    def read(self) -> dict[str, dict[str, Any]]:
        windows: dict[str, dict[str, Any]] = {}
        for row in self._rows.children:
            name, window = row.read(self._level_key)
            same = name == in_words(row.key) and row.key and row.key not in windows
            windows[row.key if same else key_for(name, windows, "period")] = window
        return windows

    def _add(self, name: str, window: Mapping[str, Any]) -> None:
        limits = (0, 1) if self._unit == "share" else (-float("inf"), float("inf"))
        title = "Price then" if self._level_key == "price" else "Availability then"
        row = WindowRow(
            self._case,
            name,
            window,
            Number(title, window.get(self._level_key), unit=self._unit, limits=limits),
        )
        remove = button("Remove", lambda: self._rows.refill(r for r in self._rows.children if r is not row))
        row.children = (*row.children, remove)
        self._rows.children = (*self._rows.children, row)
