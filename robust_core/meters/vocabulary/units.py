"""The unit of demand or of price that a header states."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import lru_cache

from robust_core.meters.vocabulary.families import families_in
from robust_core.model.units import (
    AN_HOUR,
    PER,
    SCALE,
    UNIT_WORD,
    Unit,
    amount_unit,
    energy_unit,
    parse_unit,
    plain,
    scale_of,
    scaled,
    unit_text,
    whole_energy_unit,
)

# These also occur as initials or short words, so they yield to any other unit in a header.
WEAK = {"W", "J", "RT", "therm"}
_DOLLARS = "usd cad aud nzd sgd hkd"
_CODES = f"eur gbp jpy cny chf sek nok dkk isk {_DOLLARS} pln czk huf ron brl mxn inr krw zar"
# Each sign or word, and the currencies that it may stand for.
CURRENCIES = {
    sign: set(codes.split())
    for signs, codes in (
        *((code, code) for code in _CODES.split()),
        *(("€ euro euros eurocent", "eur"), ("£ pound pounds p pence", "gbp"), ("rp rappen", "chf")),
        *(("$ dollar dollars", _DOLLARS), ("c ct cts cent cents ¢", f"eur {_DOLLARS}")),
        *(("us$ $us", "usd"), ("a$ au$", "aud"), ("c$ ca$ can$", "cad"), ("nz$", "nzd"), ("s$", "sgd")),
        *(("hk$", "hkd"), ("r$", "brl"), ("mx$", "mxn"), ("円 yen", "jpy"), ("¥", "jpy cny")),
        *(("kr", "sek nok dkk isk"), ("öre", "sek"), ("øre", "nok dkk"), ("ore", "sek nok dkk")),
    )
    for sign in signs.split()
}
_MONEY = re.compile(r"(?<![a-z])(?:us|au?|can?|c|nz|s|hk|r|mx)\$|\$us(?![a-z])|[€$£¥円¢]|[a-zöø]+")
HUNDREDTHS = {
    *("c", "ct", "cts", "cent", "cents", "eurocent", "¢"),
    *("p", "pence", "rp", "rappen", "öre", "øre", "ore"),
}
_ROUND = r"10+(?:[ ,.']000)*|1(?:[ ,.']000)+|0[.,]\d+"
MULTIPLIER = re.compile(
    r"(?:multiplier|(?:wandler|zähler|scal(?:e|ing) |ct |meter )(?:fa[ck]tor|[ck]onstante?|ratio)|乗率)"
    r"\W*(?![01](?:[.,]0*)?(?![\d.,]))\d[\d.,]*"
)
_HINT = re.compile(
    rf"(?<![a-zа-я\d])(?:{SCALE}|mil|mille|mila|mrd|billions?|tuhat|tusind|ezer|tis(?:íc)?|ribu|juta"
    r"|tens|tenths|scaled|1(?:[ ,.']?000)+s?)(?![^\W_])|[万萬億亿千百](?![^\W_])"
    rf"|(?<![a-z\d])(?<!\d )[x×*] ?\d[\d.,^]*|(?<![a-z\d])(?:{_ROUND}) ?[x×*](?![a-z])"
    rf"|(?<![\d/])[/÷] ?(?:{_ROUND})(?![\w/])"
    r"|[(\[](?:in )?(?:k|mm|000|10+s?|1/10+)[)\]]"
    rf"|{MULTIPLIER.pattern}"
)
_HARMLESS = re.compile(
    r"(?<![^\W_])(?:in|en|of|el|th|ac|avg|average|mean|moyenne|mittel\w*|net|gross|[hl]hv|[gn]cv|h[siou]|pc[si]"
    r"|total|sum|delivered|received|(?:im|ex)port\w*|cons[ou]m\w*|us(?:e|ed|age)|demand|load|energ\w+"
    r"|\w*(?:leistung|verbrauch|bezug|wert)|puissance|actual|measured|metered|estimated|calculated|active"
    r"|e|utc|main|meter|grid|building|supply|(?:in|out)put|values?|poten[cz]i?a|vermogen|verbruik|受電|使用量|平均"
    r"|therm\w+|real|site|max|min|peak|units?|einheit|単位|refrigeration|hot|chilled|(?:half[ -])?hourly"
    r"|(?:per )?interval|cumulative|\d+[ -]?(?:min\w*|分\w*)|1 ?h|20[0-4]\d)(?![^\W_])"
)


def unit_in(header: str, own: str = "kW", *, cooling: bool = False) -> Unit | None:
    """The one unit that a header states beyond doubt."""
    unit = read_unit(header, own, cooling=cooling)
    return None if unit and unit.doubt else unit


@lru_cache(maxsize=512)
def read_unit(header: str, own: str = "kW", *, cooling: bool = False) -> Unit | None:
    """The one unit in a header, with any doubt about its size. Tons count only for cooling."""
    text = unit_text(re.sub(r"(?<=[a-z]{2})(?=(?:[kK]Wh?|MWh?|GJ|MJ|MMBtu)$)", "_", header[:300]))
    if whole_energy_unit(own):
        found = _energy_unit_in(text, own, cooling or "refrigeration" in text)
    else:
        amount = re.escape(plain(amount_unit(own)))
        stated = re.search(rf"(?<![a-z/]){amount}((?:{PER}|_?){AN_HOUR})?(?![a-z\d]|{PER})", text)
        unit = stated and parse_unit(own if stated[1] else stated[0], own)
        found = (unit, text[: stated.start()], text[stated.end() :]) if stated and unit else None
    if not found:
        return None
    unit, before, after = found
    if scale := re.search(rf"(?<![a-zа-я\d,.])({SCALE})\.?[ _]?(?:of |de |di )?$|([万萬億亿千])$", before):
        unit, before = scaled(unit, scale[1] or scale[2]), before[: scale.start()]
    milli = re.search(r"(?<![A-Za-z])m(?:Wh?|J)(?![A-Za-z])", header)
    giga = unit.name in ("Wh", "W") and re.search(r"(?<![a-z])g(?=[ _]$)", before)
    return replace(unit, doubt=prefix[0] if (prefix := milli or giga) else _leftover(before, after))


def _energy_unit_in(text: str, own: str, has_tons: bool) -> tuple[Unit, str, str] | None:
    found = []
    for word in UNIT_WORD.finditer(text):
        before = text[: word.start()]
        if not (match := energy_unit(word[0], text[word.end() :])):
            continue
        unit, rest = match
        is_specific = re.match(rf"{PER}[^\W\d]|[ _.](?:m-?2|sqm|a$|[ady]r?-1)", rest)  # for each m² or year
        if is_specific or price_unit(text[: len(text) - len(rest)]):
            return None
        bracketed = bool(re.search(r"[(\[][\s\d.,x]*$" if unit.name in WEAK else r"[(\[][^)\]]*$", before))
        is_last_word = not rest and re.search(r"(?:^|[_/]|, |\bin )$", before)
        if unit.name in ("W", "J") and not (bracketed or is_last_word):
            continue
        if (has_tons or not word[0].startswith("ton")) and (converted := parse_unit(unit.name, own)):
            found.append(((bracketed, unit.name not in WEAK), converted, before, rest))
    top = max((candidate[0] for candidate in found), default=None)
    best = [candidate[1:] for candidate in found if candidate[0] == top]
    return best[-1] if len({unit for unit, _, _ in best}) == 1 else None


def _leftover(before: str, after: str) -> str:
    """What is not understood round a unit: anything in its brackets, and any hint of a scale elsewhere."""
    if opened := re.search(r"[(\[]([^()\[\]]*)$|, (\S+) $", before):
        inside = f"{opened[1] or opened[2] or ''} {re.split(r'[])(,[]' if opened[2] else '[])]', after)[0]}"
        words = re.split(r"[\s_;:|]+|,(?!\d)", _HARMLESS.sub(" ", inside))
        if unknown := [word for word in words if re.search(r"\w", word) and not families_in(word)]:
            return " ".join(unknown)
    beside = re.search(
        rf"(?<![a-z\d])(?:(?:k|mm?|mn|bn|ten|zehn|dix|diez|十|{_ROUND})[ _.-]?|(?<!_)[\d.,]*\d)$", before
    )
    beside = beside or re.match(rf"[ _]?(?:{_ROUND}|e\+?\d+)(?![\w.])", after)
    return beside[0].strip(" _-") if beside else scale_hint(f"{before} | {after}")


def scale_hint(text: str) -> str:
    return hint[0].strip("()[] ") if (hint := _HINT.search(unit_text(text))) else ""


def hinted_scale(doubt: str) -> float | None:
    """What a leftover such as 10, x1000 or thousands most likely stands for."""
    text = re.sub(r"^(?:in|[x×*]) ?| ?[x×*.]$", "", doubt)
    if re.fullmatch(SCALE, text):
        return scale_of(text)
    if re.fullmatch(r"0[.,]0*1", text):
        return float(text.replace(",", "."))
    return float(re.sub(r"\D", "", text)) if re.fullmatch(r"10*(?:[ ,.']000)*s?", text) else None


@lru_cache(maxsize=512)
def price_unit(header: str, currency: str = "") -> tuple[str, str] | None:
    """The money and the amount of a header such as "Price (€/MWh)" or "price_EUR_per_kWh"."""
    pattern = rf"(?=([€$£¥円¢]|(?<![a-zöø])[a-zöø]+)({PER}|_)([a-z]+(?:[- ]h(?:ou)?rs?\b|\d)?))"
    for money, joint, amount in re.findall(pattern, plain(header)):
        if re.fullmatch("[a-z]", money) and (joint == "_" or amount in ("kw", "mw", "w")):
            continue  # P/kW is a power, not pence
        if money in CURRENCIES or money in HUNDREDTHS or money == plain(currency):
            return money, amount
    return None


def currencies_in(text: str, money: str) -> list[set[str]]:
    """What each sign of money in the text may stand for. Of short words, only `money` itself counts."""
    signs = (
        sign for sign in _MONEY.findall(plain(text)) if sign == money or len(sign) > 2 or not sign.isalpha()
    )
    return [CURRENCIES[sign] for sign in signs if sign in CURRENCIES]
