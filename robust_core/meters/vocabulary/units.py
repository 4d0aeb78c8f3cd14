"""The unit of demand or of price that a header states."""

from __future__ import annotations

import re
from functools import lru_cache

from robust_core.model.units import (
    AN_HOUR,
    PER,
    UNIT_WORD,
    Unit,
    energy_unit,
    parse_unit,
    plain,
    whole_energy_unit,
)

# These also occur as initials or short words, so they yield to any other unit in a header.
WEAK = {"W", "J", "RT", "therm"}
CURRENCIES = {
    **dict.fromkeys(("€", "eur", "euro", "euros"), "euro"),
    **dict.fromkeys(("$", "usd", "dollar", "dollars", "cad", "aud", "nzd", "sgd", "hkd"), "dollar"),
    **dict.fromkeys(("£", "gbp", "pound", "pounds", "p", "pence"), "pound"),
    **dict.fromkeys(("¥", "円", "jpy", "yen"), "yen"),
    **dict.fromkeys(("chf", "rp", "rappen"), "franc"),
    **dict.fromkeys(("kr", "sek", "nok", "dkk", "öre", "øre", "ore"), "krone"),
}
HUNDREDTHS = {
    *("c", "ct", "cts", "cent", "cents", "eurocent", "¢"),
    *("p", "pence", "rp", "rappen", "öre", "øre", "ore"),
}


@lru_cache(maxsize=512)
def unit_in(header: str, own: str = "kW", *, cooling: bool = False) -> Unit | None:
    """The one unit that a header states beyond doubt. Tons are refrigeration tons only for cooling."""
    text = plain(re.sub(r"(?<=[a-z])(?=(?:[kK]Wh?|MWh?|GJ|MJ|MMBtu)$)", "_", header[:300]))
    text = re.sub(r"\bk (?=wh?$)", "k", text)
    if re.search(
        r"(?<![\d.,])1[, ]?000|'000|\b000s?\b|10\^|1e\d|thousand|million|tsd|mio\b|[万千百]\s*[kmg]", text
    ):
        return None
    target = whole_energy_unit(own)
    if target is None:
        amount = re.escape(plain(own).removesuffix("/h"))
        stated = re.search(rf"(?<![a-z/]){amount}((?:{PER}|_?){AN_HOUR})?(?![a-z\d]|{PER})", text)
        return parse_unit(own if stated[1] else stated[0], own) if stated else None
    found: list[tuple[bool, bool, Unit]] = []
    for word in UNIT_WORD.finditer(text):
        before = text[: word.start()]
        if not (match := energy_unit(word[0], text[word.end() :])):
            continue
        unit, rest = match
        if re.match(rf"{PER}\w|[ _](?:m2|sqm|a$)", rest) or price_unit(text[: len(text) - len(rest)]):
            return None  # for each m², for each year, or a price
        bracketed = bool(re.search(r"[(\[]\s*$", before))
        if unit.name in ("W", "J") and not (
            bracketed or (re.search(r"(?:^|[_/]|, |\bin )$", before) and not rest)
        ):
            continue
        if word[0].startswith("ton") and not (cooling or "refrigeration" in text):
            continue
        found.append((bracketed, unit.name not in WEAK, unit))
    top = max((candidate[:2] for candidate in found), default=None)
    best = {unit for bracketed, is_strong, unit in found if (bracketed, is_strong) == top}
    return parse_unit(best.pop().name, own) if len(best) == 1 else None


@lru_cache(maxsize=512)
def price_unit(header: str, currency: str = "") -> tuple[str, str] | None:
    """The money and the amount of a header such as "Price (€/MWh)" or "price_EUR_per_kWh"."""
    pattern = rf"(?=([€$£¥円¢]|(?<![a-zöø])[a-zöø]+)({PER}|_)([a-z]+\d?))"
    for money, joint, amount in re.findall(pattern, plain(header)):
        if (
            len(money) == 1
            and money.isascii()
            and money != "$"
            and (joint == "_" or amount in ("kw", "mw", "w"))
        ):
            continue  # P/kW is a power, not pence
        if money in CURRENCIES or money in HUNDREDTHS or money == plain(currency):
            return money, amount
    return None
