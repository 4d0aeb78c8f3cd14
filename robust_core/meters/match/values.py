"""The checked numbers of a chosen column. Cells are judged by shape (9,999.9), as a column has few."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from robust_core.meters.context import Context
from robust_core.meters.layout.table import RawColumn, RawTable
from robust_core.meters.request import DEMANDS, Role
from robust_core.meters.vocabulary.cells import EXACT_POINT, Kind, is_blank, shown, split_number
from robust_core.meters.vocabulary.dates import NINES
from robust_core.meters.wording import figure, likewise, quoted, refusal, setting
from robust_core.model.demand import Array, Indices
from robust_core.model.findings import Setting, fault
from robust_core.model.units import Unit

LARGEST = 1e15
_IF_MISSING = "Blank the cell if it marks a missing value."
_ACCOUNTANTS_MINUS = re.compile(r"(?m)^(?:\((\d[\d.,' ]*)\)|(\d[\d.,' ]*)-)$")
_OTHER_MARK = {"point": "comma", "comma": "point"}
_TO_PLAIN = {
    "point": str.maketrans({EXACT_POINT: ".", **dict.fromkeys(", '’")}),
    "comma": str.maketrans({EXACT_POINT: ".", ",": ".", **dict.fromkeys(". '’")}),
}


def _grammar(mark: str, separator: str) -> re.Pattern[str]:
    whole = rf"9*|9{{1,3}}(?P<gap>[{separator} '’])999(?:(?P=gap)999)*"
    lakhs = "|99?(?:,99)+,999" if mark == "." else ""
    return re.compile(rf"[-+]?(?:{whole}{lakhs})(?:[{mark}{EXACT_POINT}]9*)?(?:[eE][-+]?9+)?")


_GRAMMARS = {"point": _grammar(".", ","), "comma": _grammar(",", ".")}


@dataclass(frozen=True, eq=False)
class Pick:
    """A column that is read, and what for."""

    role: Role
    owner: str
    table: RawTable
    column: RawColumn
    unit: Unit | None = None  # None for a share
    is_billed: bool = False

    @property
    def place(self) -> dict[str, Any]:
        return {"file": self.table.name, "column": self.column.header}

    @property
    def is_amount(self) -> bool:
        return self.unit is not None and self.unit.per_step

    def is_demand_of(self, carrier: str) -> bool:
        return self.role == "demand" and self.owner == carrier

    def in_own_unit(self, values: Array, hours: Array) -> Array:
        """Amounts for a step become rates: 25 kWh in a quarter of an hour are 100 kW."""
        return values * abs(self.unit.factor) / (hours if self.is_amount else 1.0) if self.unit else values


def read_values(pick: Pick, positions: Indices, context: Context) -> Array:
    """A value for every row of the table, with the user's sign. NaN where blank or not asked for."""
    table, column, key = pick.table, pick.column, f"columns.{pick.owner}"
    values, suffix = read_numbers(table, column, positions, context)
    if np.isnan(values).all():
        absent = [setting(key, [], "If there is no such demand")] if pick.role == "demand" else []
        raise refusal("It has no number in the rows used. Fill it in.", *absent, **pick.place)
    if pick.role == "efficiency":
        values = values / (whole_of_percent(pick, values, 10, context) or 1)
        flaw = (
            "is no efficiency, which is above 0. Where the device cannot run, give it an availability of 0."
        )
        table.refuse_cells(column, np.flatnonzero(values <= 0), flaw)
    elif pick.role == "co2":
        table.refuse_cells(
            column, np.flatnonzero(values < 0), f"is negative, and CO2 cannot be. {_IF_MISSING}"
        )
    elif pick.role == "temperature":
        if re.search(r"(?i)fahrenheit|℉|(?:[°º(\[_ ]|deg)f(?![a-z])", f"{column.title} {suffix}"):
            values = (values - 32) / 1.8
        elif re.search(r"(?i)kelvin|[°(\[_ ]k(?![a-z])", f"{column.title} {suffix}"):
            values = values - 273.15
        flaw = f"is no outdoor temperature. If the column is in °F or K, say so in its header. {_IF_MISSING}"
        table.refuse_cells(column, np.flatnonzero((values < -90) | (values > 60)), flaw)
    elif pick.role in DEMANDS:
        scale = context.source.scale.get(pick.owner, 1)
        values = values * np.sign(scale) + 0.0
        if len(negative := np.flatnonzero(values < 0)) > 20 * (values > 0).sum():
            remedy = setting(f"scale.{pick.owner}", -scale, "To turn the sign")
            raise refusal("Its values are negative, and a demand cannot be.", remedy, **pick.place)
        flaw = f"{'is negative' if scale > 0 else 'has the other sign'}. {_IF_MISSING}"
        remedies = context.leave_out.remedy(table, table.rows[negative], "If that is false")
        if pick.is_billed:
            remedies.insert(0, setting(f"repeats.{pick.owner}", "each", "If it is a credit on another bill"))
        if not (pick.is_billed and context.source.repeats.get(pick.owner) == "each"):
            table.refuse_cells(column, negative, flaw, *(remedies if len(negative) <= 30 else ()))
        if suffix in ("%", "€", "$", "£", "円"):
            raise refusal("It holds no demand.", setting(key, ask="HEADER"), **pick.place)
    return values


def whole_of_percent(
    pick: Pick, values: Array, greatest: float, context: Context, *others: Setting
) -> int | None:
    """The value that is 100%, if the column is in per cent. No share is above `greatest`.

    A cell that a spreadsheet shows as 50% holds 0.5, though the header says per cent.
    """
    if any((part := split_number(cell)) and part[1] == "%" for cell in pick.column.head()):
        return 100
    if not re.search(r"%|per ?cent|pct|prozent", pick.column.title, re.I):
        return None
    if np.nanmax(values, initial=0) > greatest:
        return 100
    text = "Its values are shares already, as in cells that are formatted as percentages: 0.5 is 50%."
    context.note(text, *others, **pick.place)
    return 1


def read_numbers(
    table: RawTable, column: RawColumn, positions: Indices, context: Context
) -> tuple[Array, str]:
    """The values, NaN where blank or not among the positions, and a unit that every number carries."""
    text = column.text
    if ")" in text or "-\n" in f"{text}\n":
        text = _ACCOUNTANTS_MINUS.sub(r"-\1\2", text)
    codes, shapes = _shapes(text)
    used = np.bincount(positions, minlength=len(codes)) > 0
    parts, counts = list(map(split_number, shapes)), np.bincount(codes[used], minlength=len(shapes))
    mark = context.source.decimal or _decimal_mark(table, column, shapes, counts, context)
    suffixes: Counter[str] = Counter()
    for part, count in zip(parts, counts, strict=True):
        suffixes.update({part[1]: count} if part else {})
    suffix = max(suffixes, key=suffixes.__getitem__, default="")
    flaws = np.array([_flaw(shape, suffix, mark) for shape in shapes], dtype=object)
    is_good, is_filled = (flaws == "")[codes], ~np.array(list(map(is_blank, shapes)))[codes]

    if suffix or re.search("[€$£¥]", text):
        text = re.sub(rf"(?m)^[€$£¥]|{re.escape(suffix)}$", "", text)
    cells = np.array(text.translate(_TO_PLAIN[mark]).split("\n"), dtype=object)
    values = np.where(used & is_good, cells, np.nan).astype(float)
    if len(wrong := np.flatnonzero((used & is_filled & ~is_good) | (np.abs(values) > LARGEST))):
        flaw = flaws[codes[wrong[0]]] or f"is too large to be a reading. {_IF_MISSING}"
        cell = quoted(shown(column.cells[wrong[0]]))
        raise refusal(f"{cell} {flaw}{likewise(len(wrong))}", **table.at(wrong[0], column))
    return values, suffix


def _flaw(shape: str, suffix: str, mark: str) -> str:
    part = split_number(shape)
    if part and part[1] != suffix:
        return "is not in the same unit as the other cells. Write the whole column in one unit."
    if part and _GRAMMARS[mark].fullmatch(part[0]):
        return ""
    if part and _GRAMMARS[_OTHER_MARK[mark]].fullmatch(part[0]):
        return f"does not fit the decimal {mark} with which this column is read. Correct the cell."
    return "is not a number. Correct the cell, or blank it if it marks a missing value."


def _shapes(text: str) -> tuple[Indices, list[str]]:
    # No group of thousands starts with a zero, so 0,125 gets the shape of 1000,125.
    text = f"\n{text}"
    for start in ("\n0.", "\n0,", "-0.", "-0,"):
        text = text.replace(start, f"{start[0]}1000{start[2]}")
    codes, shapes = pd.factorize(np.array(text[1:].translate(NINES).split("\n"), dtype=object))
    return codes, list(shapes)


def _votes(shapes: list[str], counts: Indices) -> tuple[Counter[str], str]:
    """How many cells fit only one mark, and the mark of any like 1,234 that fit both."""
    votes, doubtful, has_small = Counter[str](), "", False
    for shape, count in zip(shapes, counts, strict=True):
        if count and (part := split_number(shape)):
            fits = [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(part[0])]
            if len(fits) == 1:
                votes[fits[0]] += count
            elif fits and ("," in part[0] or "." in part[0]):
                doubtful = "comma" if "," in part[0] else "point"
            has_small |= part[0] == "999"
    if doubtful and has_small and not votes:  # 840 beside 1,234, and never 1,23
        votes[_OTHER_MARK[doubtful]] += 1
    return votes, doubtful


def _decimal_mark(
    table: RawTable, column: RawColumn, shapes: list[str], counts: Indices, context: Context
) -> str:
    votes, doubtful = _votes(shapes, counts)
    if doubtful == "point" and table.delimiter == "," and votes["comma"] <= 1:
        return "point"
    if doubtful == "point" and votes == {"comma": 1}:
        text = "The point in numbers such as 1.234 was read as parting the thousands."
        context.note(text, setting("decimal", "point", "If it is the decimal mark"), file=table.name)
    if votes or not doubtful:
        return "comma" if votes["comma"] > votes["point"] else "point"
    for other in set(table.of_kind(Kind.NUMBER)) - {column}:
        codes, others = _shapes("\n".join(other.head(5000)[:-1] or other.head()))
        votes += _votes(others, np.bincount(codes))[0]
    if len(votes) == 1:
        return min(votes)
    position, cell = next((i, c) for i, c in enumerate(column.cells) if re.search(r"\d[.,]\d{3}", c))
    groups = setting("decimal", _OTHER_MARK[doubtful], "If it parts the thousands")
    is_dotted = any(re.match(r"\d\d?\.\d", f.text) for f in table.of_kind(Kind.STAMP))
    usual = "comma" if table.delimiter == ";" or is_dotted else "point"
    if doubtful == usual and not votes and table.delimiter not in ("", ","):
        context.note(f"Numbers such as {cell} were read with a decimal {doubtful}.", groups, file=table.name)
        return doubtful
    text = f"The {doubtful} in {cell} may be a decimal mark or part the thousands."
    decimal = setting("decimal", doubtful, "If it is a decimal mark")
    raise refusal(text, decimal, groups, **table.at(position, column))


def refuse_crossed_bounds(
    values: Mapping[Pick, Array], rows: Mapping[RawTable, Indices], context: Context
) -> None:
    for pick, bound in values.items():
        if pick.role in ("lower", "upper"):
            unit = context.request.need(pick.owner).unit
            demand = sum((v for p, v in values.items() if p.is_demand_of(pick.owner)), 0 * bound)
            excess, side = (bound - demand, "above") if pick.role == "lower" else (demand - bound, "below")
            if len(wrong := np.flatnonzero(excess > 1e-9 * demand)):
                text = (
                    f"The {pick.role} limit of {figure(bound[wrong[0]])} {unit} is {side} the demand of "
                    f"{figure(demand[wrong[0]])}. Make the range hold the demand.{likewise(len(wrong))}"
                )
                context.add(fault(text, rows=rows[pick.table][wrong[:1]], **pick.place))
    context.raise_any()


def tidy_frame(values: Mapping[Pick, Array], index: pd.Index) -> pd.DataFrame:
    columns = pd.MultiIndex.from_tuples([(pick.role, pick.owner) for pick in values], names=["role", "owner"])
    return pd.DataFrame(np.reshape(list(values.values()), (len(values), len(index))).T, index, columns)
