"""What a header suggests: a carrier, a unit, or that the column is no demand."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from robust_core.meters.cells import Kind, split_number
from robust_core.meters.sheet import Field
from robust_core.meters.time_columns import is_about_time
from robust_core.meters.units import Unit, parse_unit, plain, price_unit, unit_in
from robust_core.meters.wanted import Need


def _pattern(words: str, stems: str) -> re.Pattern[str]:
    """Words count on their own; stems also within compounds."""
    return re.compile(rf"\b(?:{words})\b|{stems}")


FAMILIES = {
    "electricity": _pattern(
        "el|elec|elect|ele", "electric|elektri|électri|eléctri|elettri|strom|電力|電気|电力|전력|электр"
    ),
    "heat": _pattern(
        "heat|heating|hw|hhw|dhw|lthw|calor|warmte",
        "steam|hot ?water|wärme|waerme|warme|heiz|dampf|warmwasser|chaleur|chauffage|vapeur|calefacci|"
        "värme|varme|蒸気|温熱|温水|暖房|給湯|(?<!冷)熱需要|蒸汽|тепл",
    ),
    "cooling": _pattern(
        "cool|cold|cw|chw|frío|frio|kyla|koude",
        "cooling|chilled|kälte|kaelte|kalte|kühl|kuehl|froid|refrigeraci|冷房|冷熱|冷水|制冷|холод",
    ),
    "gas": _pattern("gas|fuel|oil", "erdgas|gasverbrauch|ガス"),
    "water": _pattern("(?<!hot )(?<!chilled )(?<!cold )(?<!cooling )water|wasser", "水道"),
    "hydrogen": _pattern("h2", "hydrogen|wasserstoff|水素"),
}
# These name a family only where no other word does: "cooling power" is not electricity.
LAST_RESORT = {
    "electricity": re.compile(r"\bpower\b|\b[km]wh?el?\b"),
    "heat": re.compile(r"\bthermal\b|\b[km]wh? ?th\b"),
}
_NO_FLOW = _pattern(
    "cost|costs|tariff|temp|temperature|humidity|availability|share|factor|status|flag|quality|id"
    "|co2|kvarh?|voltage|weekday|holiday|week",
    "price|preis|kosten|temperatur|°|%|[€$£¥円]|料金|単価|気温",
)
_NO_DEMAND = _pattern(
    "(?:low|high)(?! (?:pressure|temp|volt))|lower|upper|min|max|minimum|maximum|pv|solar|wind|generation|"
    "generated|production|export|exported|reactive",
    "heat ?pump|wärmepumpe|erzeugung|einspeis|発電",
)


@lru_cache(maxsize=512)
def words_of(header: str) -> str:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", header))
    return plain(re.sub(r"[^\w°%€$£¥]|_|(?<=[a-zA-Z]{3})(?=\d)", " ", spaced))


def families_in(text: str) -> set[str]:
    words = words_of(text)
    found = {family for family, pattern in FAMILIES.items() if pattern.search(words)}
    return found or {family for family, pattern in LAST_RESORT.items() if pattern.search(words)}


def unit_of(column: Field, need: Need | None = None) -> Unit | None:
    """The unit that the cells, the row of units or the header state."""
    own = need.unit if need else "kW"
    cooling = "cooling" in families_in(f"{need.name} {need.label}" if need else column.header)
    suffix = min((part[1] for cell in column.head(5) if (part := split_number(cell))), key=len, default="")
    units = [unit_in(text, own, cooling=cooling) for text in (suffix, column.unit, column.header)]
    if column.unit.strip("-") and not units[1]:
        return None
    stated = {unit.name: unit for unit in units if unit}
    if not stated and len(column.names) > 1 and not re.search(r"[(\[/]", column.header):
        stated = {unit.name: unit for name in column.names[1:] if (unit := parse_unit(name, own))}
    return next(iter(stated.values())) if len(stated) == 1 else None


def holds_numbers(column: Field) -> bool:
    return not is_about_time(column) and (column.kind is Kind.NUMBER or unit_of(column) is not None)


def could_be_demand(column: Field) -> bool:
    if not holds_numbers(column) or price_unit(f"{column.header} {column.unit}"):
        return False
    words = words_of(f"{column.header} {column.unit}")
    return not _NO_FLOW.search(words) or (
        unit_of(column) is not None and not re.search("price|preis|cost", words)
    )


def closeness(column: Field, need: Need, needs: Sequence[Need]) -> int:
    """3 for the carrier's very name, 2 for a header that holds it, 1 for a synonym, else 0."""
    header = next((name for name in column.names[:2] if families_in(name)), column.header)
    words = words_of(header)
    if _named(words, need, exactly=True):
        return 3
    own = families_in(f"{need.name} {need.label}")
    if _NO_DEMAND.search(re.sub(r"\d+ min\b", "", words)) or families_in(header) - own - _families_of(
        words, need
    ):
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
            if not rest or parse_unit(rest.replace(" h", "/h"), need.unit):
                return True
        elif not exactly and (f" {name} " in f" {words} " or (not name.isascii() and name in words)):
            return True
    return False


def suggested_carrier(column: Field, needs: Sequence[Need]) -> Need | None:
    if not could_be_demand(column):
        return None
    scores = [closeness(column, need, needs) for need in needs]
    best = max(scores, default=0)
    return needs[scores.index(best)] if best and scores.count(best) == 1 else None
