"""What a header suggests: a carrier, a unit, or that the column is no demand."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

from robust_core.meters.layout.table import RawColumn
from robust_core.meters.layout.time_columns import is_about_time, part_of_time
from robust_core.meters.request import Need
from robust_core.meters.vocabulary.cells import Kind, split_number
from robust_core.meters.vocabulary.families import NO_DEMAND, NO_FLOW, REGISTER, families_in, words_of
from robust_core.meters.vocabulary.units import price_unit, read_unit, scale_hint
from robust_core.model.units import Unit, parse_unit

_IDENTIFIER = re.compile(
    r"(?:\w+ ){0,2}(?:id|no|nr|number|code|ean|mpan|mprn|nmi|obis|serial|account|channel|kanal)"
    r"|pod|pdl|prm|cups|\w*(?:nr|nummer|zählpunkt|lokation|番号)"
)
_OTHER_QUANTITY = re.compile(r"[(\[](?:[CFKVA]|k?Pa|m?bar|m/s|W/m[2²]|EUR|USD|GBP)[)\]]|^T[ _]")
_MAY_IDENTIFY = re.compile(r"^(?:meter|zähler|compteur|contador|sensor|point|site|building|register)$")


def unit_of(column: RawColumn, need: Need | None = None) -> Unit | None:
    """The unit that the cells, the row of units or the header state, with any doubt about its size."""
    own = need.unit if need else "kW"
    cooling = "cooling" in families_in(f"{need.name} {need.label}" if need else column.header) or "ton" in own
    suffix = min((part[1] for cell in column.head(5) if (part := split_number(cell))), key=len, default="")
    units = [read_unit(text, own, cooling=cooling) for text in (suffix, f"({column.unit})", column.header)]
    if column.unit.strip("-") and not units[1]:
        return None
    if not any(units) and not re.search(r"[(\[/]", column.header):
        units = [parse_unit(name, own) for name in column.names[1:]]
    stated = [unit for unit in units if unit]
    if len({(unit.factor, unit.per_step) for unit in stated}) != 1:
        return None
    hints = (
        scale_hint(name)
        for name in column.names
        if not read_unit(name, own, cooling=cooling) and not name.isdigit()
    )
    doubts = (unit.doubt for unit in stated)
    return replace(stated[0], doubt=next(filter(None, chain(doubts, hints)), ""))


def is_identifier(column: RawColumn) -> bool:
    """Whether its numbers name a meter, an account or a channel."""
    words = words_of(column.header)
    if column.kind is not Kind.NUMBER or unit_of(column) or part_of_time(column):
        return False
    if _IDENTIFIER.fullmatch(words):
        return True
    cells = list(filter(None, column.head()))
    pattern = r"\d+" if _MAY_IDENTIFY.search(words) else r"\d{3,}(?!000)\d{3}|\d{9,}|\d+(?:\.\d+){2,}"
    is_code = all(re.fullmatch(pattern, cell) for cell in cells) and not families_in(column.header)
    return is_code and 0 < len(set(cells)) <= max(len(cells) / 12, 1)


def holds_numbers(column: RawColumn) -> bool:
    return not (is_about_time(column) or is_identifier(column)) and (
        column.kind is Kind.NUMBER or unit_of(column) is not None
    )


def could_be_demand(column: RawColumn) -> bool:
    if not holds_numbers(column) or price_unit(f"{column.header} {column.unit}"):
        return False
    words = words_of(f"{column.header} {column.unit}")
    if unit_of(column):
        return not re.search("price|preis|cost", words)
    is_price = "tarif" in words and not REGISTER.search(words)
    return not (
        NO_FLOW.search(words) or is_price or _OTHER_QUANTITY.search(f"{column.header} ({column.unit})")
    )


def named_by(column: RawColumn) -> str:
    """The header, or the name over it if only that has a carrier."""
    return next((name for name in column.names[:2] if families_in(name)), column.header)


def is_no_demand(column: RawColumn, but: str = r"\d+ min\b") -> bool:
    """Whether it is an export, an output, a limit or the like."""
    return bool(NO_DEMAND.search(re.sub(but, "", words_of(f"{column.header} {named_by(column)}"))))


def closeness(column: RawColumn, need: Need, needs: Sequence[Need]) -> int:
    """3 for the carrier's very name, 2 for a header that holds it, 1 for a synonym, else 0."""
    header = named_by(column)
    words = words_of(header)
    if (header == column.header or not is_no_demand(column)) and _named(words, need, exactly=True):
        return 3
    own = families_in(f"{need.name} {need.label}")
    if is_no_demand(column) or families_in(header) - own - _families_of(words, need):
        return 0
    if _named(words, need):
        return 2
    others = [other for other in needs if other != need]
    is_shared = any(own & families_in(f"{other.name} {other.label}") for other in others)
    return int(
        bool(own & families_in(header)) and not is_shared and not any(_named(words, o) for o in others)
    )


def _families_of(words: str, need: Need) -> set[str]:
    """A carrier of no known family, such as compressed air, is found by its name alone."""
    return set() if families_in(f"{need.name} {need.label}") else families_in(words)


def _named(words: str, need: Need, *, exactly: bool = False) -> bool:
    for name in filter(None, map(words_of, (need.name, need.label))):
        if exactly and f"{words} ".startswith(f"{name} "):
            rest = words.removeprefix(name).strip()
            if not rest or parse_unit(rest, need.unit) or parse_unit(rest.replace(" h", "/h"), need.unit):
                return True
        elif not exactly and (f" {name} " in f" {words} " or (not name.isascii() and name in words)):
            return True
    return False


def suggested_carrier(column: RawColumn, needs: Sequence[Need]) -> Need | None:
    if not could_be_demand(column):
        return None
    scores = [closeness(column, need, needs) for need in needs]
    best = max(scores, default=0)
    return needs[scores.index(best)] if best and scores.count(best) == 1 else None


def names_no_unit(column: RawColumn, need: Need) -> bool:
    """Whether the header is sure to hold no unit at all, not even one that is unknown here."""
    known = words_of(f"{need.name} {need.label} demand load value values total site hot chilled").split()
    return not column.unit and all(
        word in known or word == "0" or families_in(word) for word in words_of(column.header).split()
    )
