"""A column of text to numbers. Cells are judged by shape (9,999.9), of which a column has few."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from robust_core.meters.layout.table import RawColumn, RawTable
from robust_core.meters.vocabulary.cells import EXACT_POINT, Kind, is_blank, shown, split_number
from robust_core.meters.vocabulary.dates import NINES
from robust_core.meters.wording import likewise, quoted, refusal, setting
from robust_core.model.demand import Array, Indices
from robust_core.model.findings import note

LARGEST = 1e15
_ACCOUNTANTS_MINUS = re.compile(r"(?m)^(?:\((\d[\d.,' ]*)\)|(\d[\d.,' ]*)-)$")
_TO_PLAIN = {
    "point": str.maketrans({EXACT_POINT: ".", **dict.fromkeys(", '’")}),
    "comma": str.maketrans({EXACT_POINT: ".", ",": ".", **dict.fromkeys(". '’")}),
}


def _grammar(mark: str, separator: str) -> re.Pattern[str]:
    whole = rf"9*|9{{1,3}}(?P<gap>[{separator} '’])999(?:(?P=gap)999)*"
    lakhs = "|99?(?:,99)+,999" if mark == "." else ""
    return re.compile(rf"[-+]?(?:{whole}{lakhs})(?:[{mark}{EXACT_POINT}]9*)?(?:[eE][-+]?9+)?")


_GRAMMARS = {"point": _grammar(".", ","), "comma": _grammar(",", ".")}


def read_numbers(
    table: RawTable, column: RawColumn, decimal: str | None, positions: Indices, notes: list[str]
) -> tuple[Array, str]:
    """The values, NaN where blank or not among the positions, and a unit that every number carries."""
    text = column.text
    if ")\n" in f"{text}\n" or "-\n" in f"{text}\n":
        text = _ACCOUNTANTS_MINUS.sub(r"-\1\2", text)
    codes, shapes = _shapes(text)
    used = np.zeros(len(codes), dtype=bool)
    used[positions] = True
    parts = [split_number(shape) for shape in shapes]
    counts = np.bincount(codes[used], minlength=len(shapes))
    mark = decimal or _decimal_mark(table, column, shapes, counts, notes)
    suffixes: Counter[str] = Counter()
    for part, count in zip(parts, counts, strict=True):
        if part:
            suffixes[part[1]] += count
    suffix = max(suffixes, key=lambda key: suffixes[key], default="")
    good = np.array(
        [bool(part and part[1] == suffix and _GRAMMARS[mark].fullmatch(part[0])) for part in parts]
    )
    blank = np.array([is_blank(shape) for shape in shapes])

    if suffix or re.search("[€$£¥]", text):
        text = re.sub(rf"(?m)^[€$£¥]|{re.escape(suffix)}$", "", text)
    values = np.full(len(codes), np.nan)
    readable = good[codes] & used
    values[readable] = np.array(text.translate(_TO_PLAIN[mark]).split("\n"), dtype=object)[readable].astype(
        float
    )

    wrong = np.flatnonzero((used & ~good[codes] & ~blank[codes]) | (np.abs(values) > LARGEST))
    if len(wrong):
        part, cell = parts[codes[wrong[0]]], shown(column.cells[wrong[0]])
        if good[codes[wrong[0]]]:
            flaw = "is too large to be a reading. Blank the cell if it marks a missing value."
        elif part and part[1] != suffix:
            flaw = "is not in the same unit as the other cells. Write the whole column in one unit."
        elif part and any(grammar.fullmatch(part[0]) for grammar in _GRAMMARS.values()):
            flaw = f"does not fit the decimal {mark} with which this column is read. Correct the cell."
        else:
            flaw = "is not a number. Correct the cell, or blank it if it marks a missing value."
        raise refusal(f"{quoted(cell)} {flaw}{likewise(len(wrong))}", **table.at(wrong[0], column))
    return values, suffix


def _shapes(text: str) -> tuple[NDArray[np.intp], list[str]]:
    # No group of thousands starts with a zero, so 0,125 gets the shape of 1000,125.
    text = f"\n{text}"
    for start in ("\n0.", "\n0,", "-0.", "-0,"):
        text = text.replace(start, f"{start[0]}1000{start[2]}")
    codes, shapes = pd.factorize(np.array(text[1:].translate(NINES).split("\n"), dtype=object))
    return codes, list(shapes)


def _votes(shapes: list[str], counts: NDArray[np.intp]) -> tuple[dict[str, int], str]:
    """How many cells fit only one mark, and the mark of any like 1,234 that fit both."""
    votes, doubtful, has_small = dict.fromkeys(_GRAMMARS, 0), "", False
    for shape, count in zip(shapes, counts, strict=True):
        if count and (part := split_number(shape)):
            fits = [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(part[0])]
            if len(fits) == 1:
                votes[fits[0]] += count
            elif fits and ("," in part[0] or "." in part[0]):
                doubtful = "comma" if "," in part[0] else "point"
            has_small |= part[0] == "999"
    if doubtful and has_small and not any(votes.values()):  # 840 beside 1,234, and never 1,23
        votes["point" if doubtful == "comma" else "comma"] += 1
    return votes, doubtful


def _decimal_mark(
    table: RawTable, column: RawColumn, shapes: list[str], counts: NDArray[np.intp], notes: list[str]
) -> str:
    votes, doubtful = _votes(shapes, counts)
    if doubtful == "point" and table.delimiter == "," and votes["comma"] <= 1:
        return "point"
    if not doubtful or any(votes.values()):
        mark = max(votes, key=lambda mark: votes[mark])
        text = "The point in numbers such as 1.234 was read as parting the thousands."
        guess = note(text, setting("decimal", "point", "If it is the decimal mark"), file=table.name)
        notes += [guess] * (doubtful == "point" and votes == {"point": 0, "comma": 1})
        return mark
    for other in table.columns:
        if other.kind is Kind.NUMBER and other is not column:
            codes, others = _shapes("\n".join(other.head(5000)[:-1] or other.head()))
            for mark, count in _votes(others, np.bincount(codes))[0].items():
                votes[mark] += count
    if sum(map(bool, votes.values())) == 1:
        return max(votes, key=lambda mark: votes[mark])
    position, cell = next((i, c) for i, c in enumerate(column.cells) if re.search(r"\d[.,]\d{3}", c))
    groups = setting("decimal", "point" if doubtful == "comma" else "comma", "If it parts the thousands")
    stamps = [f.head(1)[0] for f in table.columns if f.kind is Kind.STAMP]
    continental = table.delimiter == ";" or any(re.match(r"\d\d?\.\d", stamp) for stamp in stamps)
    if (doubtful == "comma") == continental and not any(votes.values()) and table.delimiter not in ("", ","):
        text = f"Numbers such as {cell} were read with a decimal {doubtful}."
        notes.append(note(text, groups, file=table.name))
        return doubtful
    text = f"The {doubtful} in {cell} may be a decimal mark or part the thousands."
    raise refusal(
        text, setting("decimal", doubtful, "If it is a decimal mark"), groups, **table.at(position, column)
    )
