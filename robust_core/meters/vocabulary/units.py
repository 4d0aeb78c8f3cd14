"""Units of demand and of price, as headers and users spell them."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

BTU = 1055.05585262 / 3.6e6  # in kWh
KCAL = 4186.8 / 3.6e6
KWH = {
    **{"Wh": 1e-3, "kWh": 1.0, "MWh": 1e3, "GWh": 1e6},
    **{"J": 1 / 3.6e6, "kJ": 1 / 3600, "MJ": 1 / 3.6, "GJ": 1e3 / 3.6},
    **{"Btu": BTU, "kBtu": 1e3 * BTU, "MMBtu": 1e6 * BTU, "therm": 1e5 * BTU, "Dth": 1e6 * BTU},
    **{"kcal": KCAL, "Mcal": 1e3 * KCAL, "Gcal": 1e6 * KCAL, "RTh": 12_000 * BTU},
}
KW = {"W": 1e-3, "kW": 1.0, "MW": 1e3, "GW": 1e6, "RT": 12_000 * BTU, "MBH": 1e3 * BTU}
UNITS = (
    *("W", "kW", "MW", "Wh", "kWh", "MWh", "MJ", "GJ", "MJ/h", "GJ/h"),
    *("Btu/h", "kBtu", "kBtu/h", "MMBtu", "MMBtu/h", "therm", "therm/h", "Gcal", "Gcal/h", "RT", "RTh"),
)
SPELLINGS = {name.lower(): name for name in (*KWH, *KW)} | {
    **{"watt": "W", "kilowatt": "kW", "megawatt": "MW", "gigajoule": "GJ", "megajoule": "MJ"},
    **{"ton": "RT", "tr": "RT", "usrt": "RT", "tonh": "RTh", "trh": "RTh", "thm": "therm"},
    **{"квт": "kW", "мвт": "MW", "гкал": "Gcal", "キロワット": "kW", "千瓦": "kW", "千瓦时": "kWh"},
}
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

_WORD = re.compile(r"[a-zа-я]+|キロワット|千瓦时?")
_HOUR = r"(?:h|hr|hrs|hour|hours|std|ч)(?![a-z])"
_PER = r"\s*(?:/|_?per[ _]|pro )\s*"


@dataclass(frozen=True)
class Unit:
    name: str
    factor: float  # to the carrier's unit, or to that unit run for an hour
    per_step: bool  # an amount for each step, not a rate


def plain(text: str) -> str:
    """Text without what does not tell two spellings apart: case, widths, superscripts, spacing."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _energy_unit(word: str, rest: str) -> tuple[Unit, str] | None:
    """The unit that starts with this word, and the text after it."""
    stems = (word, word.removesuffix("s"), re.sub(r"(?<=[wh])(e|el|th|t|c|r)$", "", word))
    if word == "btuh":
        stems, rest = ("btu", "", ""), f"/h{rest}"
    name = next((SPELLINGS[stem] for stem in stems if stem in SPELLINGS), None)
    if name is None or word in ("ws", "we", "wt", "wc", "wr", "js", "whe", "whc"):
        return None
    if name == "RT":
        rest = re.sub(r"^[ _](?:of[ _])?refrigeration", "", rest)
    rest = re.sub(r"^[ _,]?(?:el|th)(?![a-z])", "", rest)
    if name in KW and f"{name}h" in KWH and (hour := re.match(rf"[-_ ·*.]{_HOUR}(?![ _](?:end|beg))", rest)):
        name, rest = f"{name}h", rest[hour.end() :]
    if name in KW:
        return Unit(name, KW[name], per_step=False), rest
    if hourly := re.match(rf"(?:{_PER}|_){_HOUR}", rest):
        return Unit(f"{name}/h", KWH[name], per_step=False), rest[hourly.end() :]
    if second := re.match(rf"{_PER}s(?:ec)?\b", rest):
        return Unit(f"{name}/s", KWH[name] * 3600, per_step=False), rest[second.end() :]
    if span := re.match(rf"{_PER}([1-9]\d?) ?(?:min[a-z]*|分)", rest):
        return Unit(f"{name}/{span[1]}min", KWH[name] * 60 / int(span[1]), False), rest[span.end() :]
    return Unit(name, KWH[name], per_step=True), re.sub(rf"^{_PER}(?:step|interval|period|hh)\b", "", rest)


def _whole_energy_unit(text: str) -> Unit | None:
    text = re.sub(r"^refrigeration[ _]", "", plain(text).strip("()[] "))
    word = _WORD.match(text)
    found = word and _energy_unit(word[0], text[word.end() :])
    return found[0] if found and not found[1] else None


@lru_cache(maxsize=512)
def parse_unit(text: str, own: str = "kW") -> Unit | None:
    """The unit that the whole text names, if it converts to the carrier's own."""
    given, target = _whole_energy_unit(text), _whole_energy_unit(own)
    if given and target:
        return Unit(given.name, given.factor / target.factor, given.per_step)
    spelled = re.sub(rf"{_PER}{_HOUR}$", "/h", plain(text).strip("()[] "))
    if spelled == plain(own):
        return Unit(own, 1.0, per_step=False)
    return Unit(own[:-2], 1.0, per_step=True) if f"{spelled}/h" == plain(own) else None


@lru_cache(maxsize=512)
def unit_in(header: str, own: str = "kW", *, cooling: bool = False) -> Unit | None:
    """The one unit that a header states beyond doubt. Tons are refrigeration tons only for cooling."""
    text = plain(re.sub(r"(?<=[a-z])(?=(?:[kK]Wh?|MWh?|GJ|MJ|MMBtu)$)", "_", header[:300]))
    text = re.sub(r"\bk (?=wh?$)", "k", text)
    if re.search(
        r"(?<![\d.,])1[, ]?000|'000|\b000s?\b|10\^|1e\d|thousand|million|tsd|mio\b|[万千百]\s*[kmg]", text
    ):
        return None
    target = _whole_energy_unit(own)
    if target is None:
        amount = re.escape(plain(own).removesuffix("/h"))
        stated = re.search(rf"(?<![a-z/]){amount}((?:{_PER}|_?){_HOUR})?(?![a-z\d]|{_PER})", text)
        return parse_unit(own if stated[1] else stated[0], own) if stated else None
    found: list[tuple[bool, bool, Unit]] = []
    for word in _WORD.finditer(text):
        before = text[: word.start()]
        if not (match := _energy_unit(word[0], text[word.end() :])):
            continue
        unit, rest = match
        if re.match(rf"{_PER}\w|[ _](?:m2|sqm|a$)", rest) or price_unit(text[: len(text) - len(rest)]):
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
    pattern = rf"(?=([€$£¥円¢]|(?<![a-zöø])[a-zöø]+)({_PER}|_)([a-z]+\d?))"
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
