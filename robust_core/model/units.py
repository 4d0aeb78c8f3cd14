"""The one table of units, as people spell them."""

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

UNIT_WORD = re.compile(r"[a-zа-я]+|キロワット|千瓦时?")
AN_HOUR = r"(?:h|hr|hrs|hour|hours|std|ч)(?![a-z])"
PER = r"\s*(?:/|_?per[ _]|pro )\s*"


@dataclass(frozen=True)
class Unit:
    name: str
    factor: float  # to the carrier's unit, or to that unit run for an hour
    per_step: bool  # an amount for each step, not a rate


def plain(text: str) -> str:
    """Text without what does not tell two spellings apart: case, widths, superscripts, spacing."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def energy_unit(word: str, rest: str) -> tuple[Unit, str] | None:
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
    if (
        name in KW
        and f"{name}h" in KWH
        and (hour := re.match(rf"[-_ ·*.]{AN_HOUR}(?![ _](?:end|beg))", rest))
    ):
        name, rest = f"{name}h", rest[hour.end() :]
    if name in KW:
        return Unit(name, KW[name], per_step=False), rest
    if hourly := re.match(rf"(?:{PER}|_){AN_HOUR}", rest):
        return Unit(f"{name}/h", KWH[name], per_step=False), rest[hourly.end() :]
    if second := re.match(rf"{PER}s(?:ec)?\b", rest):
        return Unit(f"{name}/s", KWH[name] * 3600, per_step=False), rest[second.end() :]
    if span := re.match(rf"{PER}([1-9]\d?) ?(?:min[a-z]*|分)", rest):
        return Unit(f"{name}/{span[1]}min", KWH[name] * 60 / int(span[1]), False), rest[span.end() :]
    return Unit(name, KWH[name], per_step=True), re.sub(rf"^{PER}(?:step|interval|period|hh)\b", "", rest)


def whole_energy_unit(text: str) -> Unit | None:
    text = re.sub(r"^refrigeration[ _]", "", plain(text).strip("()[] "))
    word = UNIT_WORD.match(text)
    found = word and energy_unit(word[0], text[word.end() :])
    return found[0] if found and not found[1] else None


@lru_cache(maxsize=512)
def parse_unit(text: str, own: str = "kW") -> Unit | None:
    """The unit that the whole text names, if it converts to the carrier's own."""
    given, target = whole_energy_unit(text), whole_energy_unit(own)
    if given and target:
        return Unit(given.name, given.factor / target.factor, given.per_step)
    spelled = re.sub(rf"{PER}{AN_HOUR}$", "/h", plain(text).strip("()[] "))
    if spelled == plain(own):
        return Unit(own, 1.0, per_step=False)
    return Unit(own[:-2], 1.0, per_step=True) if f"{spelled}/h" == plain(own) else None


def amount_unit(flow_unit: str) -> str:
    """What a flow gives in an hour: kWh for kW, m³ for m³/h."""
    return flow_unit.removesuffix("/h") if flow_unit.endswith("/h") else f"{flow_unit}h"
