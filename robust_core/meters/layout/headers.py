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
    r"(?:\w+ ){0,3}(?:id|no|nr|number|code|ean|mpan|mprn|nmi|obis|serial|account|channel|kanal)"
    r"|pod|pdl|prm|cups|\w*(?:nr|nummer|zählpunkt|lokation|番号)"
)
_OTHER_QUANTITY = re.compile(r"[(\[](?:[CFKVA]|k?Pa|m?bar|m/s|W/m[2²]|EUR|USD|GBP)[)\]]|^T[ _]")
_MAY_IDENTIFY = re.compile(r"^(?:meter|zähler|compteur|contador|sensor|point|site|building|register)$")


def unit_of(column: RawColumn, need: Need | None = None) -> Unit | None:
    """The unit that the cells, the row of units or the header state, with any doubt about its size."""
    own = need.unit if need else "kW"
    cooling = "cooling" in (need.families if need else families_in(column.header)) or "ton" in own
    suffix = min((part[1] for cell in column.head(5) if (part := split_number(cell))), key=len, default="")
    units = [read_unit(text, own, cooling=cooling) for text in (suffix, f"({column.unit})", column.header)]
    if column.unit.strip("-") and not units[1]:
        return None
    if not any(units) and not re.search(r"[(\[/]", column.header):
        units = [parse_unit(name, own) for name in column.names[1:]]
    stated = [unit for unit in units if unit]
    if len({(unit.factor, unit.per_step) for unit in stated}) != 1:
        return None
    others = (name for name in column.names if not (name.isdigit() or read_unit(name, own, cooling=cooling)))
    doubts = chain((unit.doubt for unit in stated), map(scale_hint, others))
    return replace(stated[0], doubt=next(filter(None, doubts), ""))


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
    is_numeric = column.kind is Kind.NUMBER or unit_of(column) is not None
    return is_numeric and not (is_about_time(column) or is_identifier(column))


def could_be_demand(column: RawColumn) -> bool:
    if not holds_numbers(column) or price_unit(column.title):
        return False
    words = words_of(column.title)
    if unit_of(column):
        return not re.search("price|preis|cost", words)
    is_price = "tarif" in words and not REGISTER.search(words)
    is_other = NO_FLOW.search(words) or _OTHER_QUANTITY.search(f"{column.header} ({column.unit})")
    return not (is_price or is_other)


def is_no_demand(column: RawColumn, but: str = r"\d+ min\b") -> bool:
    """Whether it is an export, an output, a limit or the like."""
    return bool(NO_DEMAND.search(re.sub(but, "", words_of(f"{column.header} {column.name}"))))


def closeness(column: RawColumn, need: Need, needs: Sequence[Need]) -> int:
    """3 for the carrier's very name, 2 for a header that holds it, 1 for a synonym, else 0."""
    words, own = words_of(column.name), need.families
    if (column.name == column.header or not is_no_demand(column)) and _named(words, need, exactly=True):
        return 3
    # A carrier of no known family, such as compressed air, is found by its name alone.
    if is_no_demand(column) or (own and column.families - own):
        return 0
    if _named(words, need):
        return 2
    is_shared = any(own & other.families or _named(words, other) for other in needs if other != need)
    return int(bool(own & column.families) and not is_shared)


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
    words = words_of(column.header).split()
    return not column.unit and all(word in known or word == "0" or families_in(word) for word in words)
