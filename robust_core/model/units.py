"""The one table of units, as people spell them."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

BTU = 1055.05585262 / 3.6e6  # in kWh
KCAL = 4186.8 / 3.6e6
KWH = {
    **{"Wh": 1e-3, "kWh": 1.0, "MWh": 1e3, "GWh": 1e6, "TWh": 1e9},
    **{"J": 1 / 3.6e6, "kJ": 1 / 3600, "MJ": 1 / 3.6, "GJ": 1e3 / 3.6, "TJ": 1e6 / 3.6},
    **{"Btu": BTU, "kBtu": 1e3 * BTU, "MMBtu": 1e6 * BTU, "therm": 1e5 * BTU, "Dth": 1e6 * BTU},
    **{"kcal": KCAL, "Mcal": 1e3 * KCAL, "Gcal": 1e6 * KCAL, "RTh": 12_000 * BTU},
}
KW = {"W": 1e-3, "kW": 1.0, "MW": 1e3, "GW": 1e6, "RT": 12_000 * BTU, "MBH": 1e3 * BTU}
UNITS = (
    *("W", "kW", "MW", "Wh", "kWh", "MWh", "MJ", "GJ", "MJ/h", "GJ/h"),
    *("Btu/h", "kBtu", "kBtu/h", "MMBtu", "MMBtu/h", "therm", "therm/h", "Gcal", "Gcal/h", "RT", "RTh"),
)
SPELLINGS = {name.lower(): name for name in (*KWH, *KW)} | {
    **{"watt": "W", "kilowatt": "kW", "megawatt": "MW", "gigawatt": "GW"},
    **{"joule": "J", "kilojoule": "kJ", "megajoule": "MJ", "gigajoule": "GJ"},
    **{"ton": "RT", "tr": "RT", "usrt": "RT", "thm": "therm", "dekatherm": "Dth", "decatherm": "Dth"},
    **{"квт": "kW", "мвт": "MW", "гкал": "Gcal", "гдж": "GJ"},
    **{"キロワット": "kW", "千瓦": "kW", "兆瓦": "MW", "吉焦": "GJ"},
}
# Only words that mean one number in every language: "mil", "M" and "billion" do not.
SCALES = {
    1e6: r"million(?:s|en)?|mio|mln|millones|milioni|miljoen|milhões|млн|百[万萬]|백만",
    1e2: r"hundreds?|hundert|百",
    1e3: r"thousands?|tsd|tausend|milliers|miles de|migliaia|duizend|tusen|tys|тыс|千|천|['’]000s?|000s",
    1e4: r"[万萬만]",
    1e5: r"lakhs?",
    1e7: r"crores?|千[万萬]",
    1e8: r"[億亿]",
}
SCALE = rf"(?:{'|'.join(SCALES.values())}|(?:10 ?\^ ?|1e\+?0?)\d)"
# A symbol and its meaning, as "kWh (thousand Watt-hours)". The words settle what MBtu is.
_GLOSS = re.compile(r"(?<![a-z])(?:[km]{1,2}(?:wh|btu)/?)+ ?\((thousand|million) (watt[- ]hours|btus?)\)")
_GLOSSED = {
    ("thousand", "w"): "kwh",
    ("million", "w"): "mwh",
    ("thousand", "b"): "kbtu",
    ("million", "b"): "mmbtu",
}

UNIT_WORD = re.compile(r"[a-zа-я]+|(?:キロワット|[千兆]瓦|吉焦)[時时]?")
_HOURS = "h|hrs?|hours?|std|stunden?|heures?|ч|час|[時时]"
AN_HOUR = rf"(?:{_HOURS})(?![a-zа-я])"
PER = r"\s*(?:/|_?per[ _]|pro )\s*"


@dataclass(frozen=True)
class Unit:
    name: str
    factor: float  # to the carrier's unit, or to that unit run for an hour
    per_step: bool  # an amount for each step, not a rate
    doubt: str = ""  # what stands beside it in a header, and may change its size


def plain(text: str) -> str:
    """Text without what does not tell two spellings apart: case, widths, superscripts, spacing."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def unit_text(text: str) -> str:
    """Plain text, with powers written out and with a prefix joined to its unit, as in MM Btu."""
    text = plain(re.sub(r"(?<=10)(?=[²³⁴-⁹])", "^", text)).replace("−", "-")
    text = _GLOSS.sub(lambda gloss: _GLOSSED[gloss[1], gloss[2][0]], text)
    prefix = r"(?<![a-z])(?:k|mm|kilo|mega|giga)|(?<![^(\[])[mg]"
    return re.sub(rf"({prefix})[ _.-](?=(?:wh?|j)(?![a-z])|btu|cal|watt|joule)", r"\1", text)


def energy_unit(word: str, rest: str) -> tuple[Unit, str] | None:
    """The unit that starts with this word, and the text after it."""
    stems = (word, word.removesuffix("s"), re.sub(r"(?<=[wh])(e|el|th|t|c|r)$", "", word))
    if not (name := next((SPELLINGS[stem] for stem in stems if stem in SPELLINGS), "")):
        name, rest = SPELLINGS.get(re.sub(rf"(?<=..)(?:{_HOURS})$|[時时]$", "", word), ""), f"-h{rest}"
    if not name or word in ("ws", "we", "wt", "wc", "wr", "js", "whe", "whc"):
        return None
    rest = re.sub(r"^[ _,]?(?:el|th|(?:of[ _])?refrigeration)(?![a-z])", "", rest)
    hour = re.match(rf"(?: ?[-·⋅*.] ?|[_ ]){AN_HOUR}(?![ _](?:end|beg))(?:\^?-1)?", rest)
    if hour and f"{name}h" in KWH:
        name, rest = f"{name}h", rest[hour.end() :]
    elif name in KW:
        return Unit(name, KW[name], per_step=False), rest
    if hourly := re.match(rf"(?:{PER}|[-_ ·⋅*.]){AN_HOUR}(?![ _](?:end|beg))(?:\^?-1)?", rest):
        return Unit(f"{name}/h", KWH[name], per_step=False), rest[hourly.end() :]
    if second := re.match(rf"{PER}s(?:ec)?\b|[ ·.]s\^?-1", rest):
        return Unit(f"{name}/s", KWH[name] * 3600, per_step=False), rest[second.end() :]
    if span := re.match(rf"{PER}([1-9]\d?) ?(?:min[a-z]*|分)", rest):
        return Unit(f"{name}/{span[1]}min", KWH[name] * 60 / int(span[1]), False), rest[span.end() :]
    return Unit(name, KWH[name], per_step=True), re.sub(rf"^{PER}(?:step|interval|period|hh)\b", "", rest)


def whole_energy_unit(text: str) -> Unit | None:
    text = re.sub(r"^refrigeration[ _]", "", unit_text(text).strip("()[] "))
    word = UNIT_WORD.match(text)
    found = word and energy_unit(word[0], text[word.end() :])
    return found[0] if found and not found[1] else None


@lru_cache(maxsize=512)
def parse_unit(text: str, own: str = "kW") -> Unit | None:
    """The unit that the whole text names, if it converts to the carrier's own."""
    scale = re.match(rf"({SCALE})\.? ?(?:of |de |di )?(?=[^瓦])", unit_text(text)) if len(text) < 40 else None
    if scale and (unit := parse_unit(unit_text(text)[scale.end() :], own)):
        return scaled(unit, scale[1])
    given, target = whole_energy_unit(text), whole_energy_unit(own)
    if given and target:
        return Unit(given.name, given.factor / target.factor, given.per_step)
    spelled = re.sub(rf"{PER}{AN_HOUR}$", "/h", plain(text).strip("()[] "))
    if spelled == re.sub(rf"{PER}{AN_HOUR}$", "/h", plain(own)):
        return Unit(own, 1.0, per_step=False)
    return Unit(amount_unit(own), 1.0, per_step=True) if spelled == plain(amount_unit(own)) else None


def scale_of(word: str) -> float:
    """Of a word that matches SCALE."""
    known = (size for size, words in SCALES.items() if re.fullmatch(words, word))
    return next(known, 0.0) or 10.0 ** int(word[-1])


def scaled(unit: Unit, word: str) -> Unit:
    return Unit(f"{word} {unit.name}", unit.factor * scale_of(word), unit.per_step)


def amount_unit(flow_unit: str) -> str:
    """What a flow gives in an hour: kWh for kW, m³ for m³/h, ton-hours for tons."""
    if hourly := re.search(rf"(?i){PER}{AN_HOUR}$|(?<=btu)h$", flow_unit):
        return flow_unit[: hourly.start()]
    return {"ton": "ton-hours", "tons": "ton-hours", "mbh": "kBtu"}.get(plain(flow_unit), f"{flow_unit}h")
