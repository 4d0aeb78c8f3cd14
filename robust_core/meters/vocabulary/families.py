"""The words for each family of carriers, and for what is no demand."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

from robust_core.model.units import plain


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
NO_FLOW = _pattern(
    "cost|costs|tariff|temp|temperature|humidity|availability|share|factor|status|flag|quality|id"
    "|co2|kvarh?|voltage|weekday|holiday|week",
    "price|preis|kosten|temperatur|°|%|[€$£¥円]|料金|単価|気温",
)
NO_DEMAND = _pattern(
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
