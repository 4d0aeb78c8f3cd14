"""How values are written in a box, and every value that a typed text could mean."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Any, Protocol

from robust_core.cases import number_readings
from robust_core.cases.keys import parse_value
from robust_core.cases.measures import Customary, singular
from robust_core.model.errors import InputError

PER_CENT = Customary("%", 100.0)
THOUSANDS = "\u202f"  # a narrow space, since a comma is a decimal mark to half the world
_TIME = re.compile(r"(\d{1,2}?)(?:([:h.,]?)(\d\d)|([.,])(\d+))?\s*(?:h|uhr|([ap])\.?m\.?)?")


class Notation(Protocol):
    @property
    def unit(self) -> str: ...

    def written(self, value: Any) -> str: ...

    def readings(self, typed: str) -> list[Any]:
        """One value, or two between which the user must choose. Raises InputError if there is none."""


def form_of(unit: str, customary: Customary | None = None) -> Customary:
    """A share is typed and shown in per cent."""
    return customary or (PER_CENT if unit == "share" else Customary(singular(unit), 1.0))


@dataclass(frozen=True)
class Figures:
    """A number, typed as people anywhere type one."""

    form: Customary
    limits: tuple[float, float] = (-math.inf, math.inf)
    exclusive: tuple[bool, bool] = (False, False)
    digits: int = 6  # that are shown; the value keeps all of its own
    whole: bool = False

    @property
    def unit(self) -> str:
        return self.form.unit

    def written(self, value: float) -> str:
        shown = self.form.shown(value)
        digits = max(self.digits, len(f"{shown:.0f}"))
        return f"{shown:{',' * (abs(shown) >= 1e4)}.{digits}g}".replace(",", THOUSANDS)

    def readings(self, typed: str) -> list[Any]:
        numbers = number_readings(typed.removesuffix("%" if self.form is PER_CENT else ""))
        values = [float(f"{self.form.stored(number):.15g}") for number in numbers]
        if allowed := [value for value in values if not self._objection(value)]:
            return [int(value) if self.whole else value for value in allowed]
        raise InputError(self._objection(values[0]) if values else "Type a number, such as 1500 or 0.25.")

    def _objection(self, value: float) -> str:
        (low, high), (above, below) = self.limits, self.exclusive
        if value < low or (value == low and above):
            return f"Give {'more than' if above else 'at least'} {self.written(low)}."
        if value > high or (value == high and below):
            return f"Give {'less than' if below else 'at most'} {self.written(high)}."
        return "Give a whole number." * (self.whole and not value.is_integer())


@dataclass(frozen=True)
class TimeOfDay:
    """In hours after midnight. 8.30 is half past eight to some, and 8.3 hours to others."""

    unit = ""

    def written(self, value: float) -> str:
        return "{:02}:{:02}".format(*divmod(round(60 * value), 60))

    def readings(self, typed: str) -> list[Any]:
        values = []
        if found := _TIME.fullmatch(typed.lower()):
            mark, digits, half = found[2] or found[4] or "", found[3] or found[5] or "0", found[6]
            hour = int(found[1]) % 12 + 12 * (half == "p") if half else int(found[1])
            minutes = int(digits.ljust(2, "0"))
            values += [hour + minutes / 60] * (minutes < 60 and digits != "5")
            values += [hour + float(f"0.{digits}")] * (mark in (".", ","))
        if allowed := [value for value in dict.fromkeys(values) if value <= 24]:
            return allowed
        raise InputError("Type a time of day, such as 8:30 or 22.")


@dataclass(frozen=True)
class Cycle:
    """Months or weekdays, as "Nov-Feb, Jul". A range may run over the end of the year or the week."""

    names: tuple[str, ...]
    values: tuple[Any, ...]
    unit = ""

    def written(self, value: Any) -> str:
        return ", ".join(self.names[self.values.index(each)][:3].capitalize() for each in value)

    def readings(self, typed: str) -> list[Any]:
        found, count = list[Any](), len(self.values)
        for part in filter(None, re.split(r"[,;\s]+", re.sub(r"\s*(?:[-–]|\bto\b)\s*", "-", typed.lower()))):
            first, _, last = part.partition("-")
            start, end = self._position(first), self._position(last or first)
            found += [self.values[(start + step) % count] for step in range((end - start) % count + 1)]
        return [list(dict.fromkeys(found))]

    def _position(self, word: str) -> int:
        for position, (name, value) in enumerate(zip(self.names, self.values, strict=True)):
            if word[:3] == name[:3].lower() or word.lstrip("0") == str(value):
                return position
        example = self.written(self.values[:5:4]).replace(", ", "-")
        raise InputError(f'"{word}" is not understood. Write them as {example}.')


@dataclass(frozen=True)
class Series:
    """A list of numbers, as "1.8; 2.5", "1,8 2,5" or "1.8, 2.5"."""

    each: Figures

    @property
    def unit(self) -> str:
        return self.each.unit

    def written(self, value: Any) -> str:
        return "; ".join(map(self.each.written, value))

    def readings(self, typed: str) -> list[Any]:
        mark = ";" if ";" in typed else ",? +" if " " in typed else "," if typed.count(",") > 1 else ";"
        parts = [self.each.readings(part.strip()) for part in re.split(mark, typed) if part.strip()]
        ends = [[part[end] for part in parts] for end in (0, -1)]
        return ends[: 1 + (ends[0] != ends[1])]


@dataclass(frozen=True)
class Text:
    """Words as they are typed; or for a key that takes other values, as `--set` reads them."""

    key: str = ""
    unit = ""

    def written(self, value: Any) -> str:
        if not isinstance(value, list | tuple):
            return str(value)
        inner = (f"[{self.written(v)}]" if isinstance(v, list | tuple) else str(v) for v in value)
        return ", ".join(inner)

    def readings(self, typed: str) -> list[Any]:
        if self.key == "demand.time_column" and "," in typed:
            return [[header.strip() for header in typed.split(",")]]
        if not self.key:
            return [typed]
        value = parse_value(self.key, typed)
        nested = typed.startswith("[") and value == typed  # lists in a list, as `written` gives them
        return [parse_value(self.key, f"[{typed}]") if nested else value]
