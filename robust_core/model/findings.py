"""Faults and notes as data: a severity, a place, a statement, and remedies as settings."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from enum import StrEnum
from functools import partial
from typing import Any


class Severity(StrEnum):
    NOTE = "note"
    WARNING = "warning"
    ERROR = "error"


@dataclass(frozen=True)
class Place:
    file: str = ""
    key: str = ""  # dotted, of the case file; or a study's option, such as gap
    rows: tuple[int, ...] = ()
    column: str = ""

    def __str__(self) -> str:
        column = f'column "{self.column}"' if self.column else ""
        return ", ".join(filter(None, (self.file, self.key, rows_in_words(self.rows), column)))


@dataclass(frozen=True)
class Setting:
    """A remedy: give a key of the case, or an option of a study, this value. None removes the key."""

    key: str
    value: Any = None
    when: str = ""  # opens the sentence: "If these are running totals", "To keep them"
    ask: str = ""  # in place of a value that only the user knows, what it is: "HEADER", "SIZE"
    also: tuple[Setting, ...] = ()  # further keys that must be set with it

    @property
    def parts(self) -> tuple[Setting, ...]:
        return (self, *self.also)

    def __str__(self) -> str:
        steps = " and ".join(
            f"set {part.key} = {part.ask or repr(part.value)}"
            if part.ask or part.value is not None
            else f"remove {part.key}"
            for part in self.parts
        )
        return f"{self.when}, {steps}." if self.when else f"{steps[0].upper()}{steps[1:]}."


class Finding(str):
    """A fault or a note. As a string it is worded for Python; every other face words it from the fields.

    `text` names things by their labels, and holds no key, option or control. `topic` lets a face single out
    a kind of finding without reading its text.
    """

    severity: Severity
    place: Place
    text: str
    remedies: tuple[Setting, ...]
    topic: str

    def __new__(
        cls, severity: Severity, place: Place, text: str, remedies: Iterable[Setting] = (), topic: str = ""
    ) -> Finding:
        remedies = tuple(remedies)
        label = "Warning: " if severity is Severity.WARNING else ""
        statement = f"{place}: {text}" if str(place) else text
        finding = super().__new__(cls, " ".join([label + statement, *map(str, remedies)]))
        vars(finding).update(severity=severity, place=place, text=text, remedies=remedies, topic=topic)
        return finding

    def __reduce__(self) -> tuple[Any, ...]:
        return Finding, tuple(vars(self).values())

    def replace_fields(self, **changes: Any) -> Finding:
        return Finding(**vars(self) | changes)

    def to_dict(self) -> dict[str, Any]:
        remedies = [asdict(remedy) for remedy in self.remedies]
        return vars(self) | {
            "severity": str(self.severity),
            "place": asdict(self.place),
            "remedies": remedies,
        }

    @staticmethod
    def from_dict(data: Mapping[str, Any]) -> Finding:
        def setting(fields: dict[str, Any]) -> Setting:
            return replace(Setting(**fields), also=tuple(map(setting, fields["also"])))

        place = Place(**data["place"] | {"rows": tuple(data["place"]["rows"])})
        remedies = map(setting, data["remedies"])
        return Finding(Severity(data["severity"]), place, data["text"], remedies, data["topic"])


def _finding(severity: Severity, text: str, *remedies: Setting, topic: str = "", **place: Any) -> Finding:
    rows = tuple(map(int, place.pop("rows", ())))
    return Finding(severity, Place(rows=rows, **place), text, remedies, topic)


# As fault("It has no unit.", Setting("demand.units.steam", ask="UNIT"), file=name, column=header).
note = partial(_finding, Severity.NOTE)
warning = partial(_finding, Severity.WARNING)
fault = partial(_finding, Severity.ERROR)


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The one name that this word could be a slip for, or short for.

    They are compared word by word: names that only share one, as min_load and min_size, differ in meaning.
    """
    typed, names = _words(word[:100]), {name: _words(name) for name in known}

    def covered(words: list[str]) -> bool:
        return all(any(_is_slip(own, other) for other in words) for own in typed)

    for fits in (
        lambda words: "".join(words) == "".join(typed),
        lambda words: len(words) == len(typed) and covered(words) and _slips(words, typed) <= 1,
        lambda words: len(words) == len(typed) and covered(words),
        covered,
    ):
        if found := [name for name, words in names.items() if typed and fits(words)]:
            return found[0] if len(found) == 1 else None
    return None


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.lower())


def _is_slip(typed: str, meant: str) -> bool:
    """A word of three letters with one of them changed is another word: cop and co2, max and min."""
    short, long = sorted((typed, meant), key=len)
    if sorted(short) == sorted(long) or (len(short) > 2 and long.startswith(short)):
        return True
    return len(long) > 3 and _slips([typed], [meant]) <= (1 if len(short) < 7 else 2)


def _slips(first: list[str], second: list[str]) -> int:
    """About how many letters must be changed, added or dropped."""
    letters = "".join(first), "".join(second)
    shared = sum(block.size for block in difflib.SequenceMatcher(None, *letters).get_matching_blocks())
    return max(map(len, letters)) - shared


def suggestion(word: str, known: Iterable[str]) -> str:
    names = list(known)
    guess = nearest(word, names)
    return f"Did you mean {guess}?" if guess else f"Use one of {listed(names, 60, 'or')}."


def figure(value: float) -> str:
    """A number as a finding gives it."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"


def listed(words: Iterable[str], most: int = 12, last: str = "and") -> str:
    items = list(words)
    if len(items) > most:
        items = [*items[:most], f"{len(items) - most:,} more"]
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)


def row_spans(rows: Iterable[int]) -> list[tuple[int, int]]:
    spans: list[tuple[int, int]] = []
    for row in sorted(set(map(int, rows))):
        if spans and spans[-1][1] == row - 1:
            spans[-1] = (spans[-1][0], row)
        else:
            spans.append((row, row))
    return spans


def rows_in_words(rows: Iterable[int]) -> str:
    spans = row_spans(rows)
    words = [f"{first:,}" if first == last else f"{first:,} to {last:,}" for first, last in spans]
    single = len(spans) == 1 and spans[0][0] == spans[0][1]
    return f"{'row' if single else 'rows'} {listed(words, 5)}" if spans else ""
