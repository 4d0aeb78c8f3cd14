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
        "el|elec|elect|ele|sähkö|prąd",
        "electric|elektri|électri|eléctri|elettri|el[eé]tri|elektř|strom|電力|電気|电力|用电|전력|электр",
    ),
    "heat": _pattern(
        "heat|heating|hw|hhw|dhw|sh|lthw|calor|warmte|t?ww|ecs|acs|sanitary|brauchwasser",
        "steam|hot ?water|wärme|waerme|warme|heiz|dampf|warmwasser|chaleur|chauffage|vapeur|calefacci|"
        "värme|varme|lämpö|lämmit|ciepł|teplo\\b|riscaldament|供热|난방|蒸気|温熱|温水|暖房|給湯|(?<!冷)熱需要|蒸汽|тепл",
    ),
    "cooling": _pattern(
        "cool|cold|cw|chw|frío|frio|koude",
        "cooling|chilled|kälte|kaelte|kalte|kühl|kuehl|froid|refrigeraci|kyla|køling|kjøling|koeling|jäähdyt|"
        "chłód|raffrescament|冷房|冷熱|冷水|制冷|供冷|냉방|холод",
    ),
    "gas": _pattern(
        "gas|gaz|fuel|oil|lpg|propane|fioul|diesel|kerosene|coal|pellets",
        "erdgas|aardgas|heizöl|naturalgas|gasverbrauch|ガス",
    ),
    "water": _pattern("(?<!hot )(?<!chilled )(?<!cold )(?<!cooling )water(?! heat)|wasser", "水道"),
    "hydrogen": _pattern("h2", "hydrogen|wasserstoff|水素"),
}
# These name a family only where no other word does: "cooling power" is not electricity. 1.8.0 is.
LAST_RESORT = {
    "electricity": re.compile(r"\bpower\b|\b[km]wh?el?\b|\b[1-8] (?:(?:8|29) \d|[579] 0)\b"),
    "heat": re.compile(r"\bthermal\b|\b[km]wh? ?th\b"),
}
NO_FLOW = _pattern(
    "cost|costs|charges?|temp|temperature|humidity|availability|share|factor|status|flag|quality|co2|k ?varh?"
    "|kvah?|voltage|weekday|holiday|week|days|outdoor|outside|ambient|oat|t ?(?:amb|out|ext|air|a|db)|[hc]dd"
    "|dry ?bulb|wet ?bulb|dew ?point|set ?point|deg(?:rees?)? ?[cf]?|celsius|fahrenheit|rh|hz|psi"
    "|eur|usd|gbp|chf|[ck]onstante?|ratio|pf|^[iuv]$|volts?|amps?|frequency",
    r"price|preis|prix|precio|kosten|betrag|temp[eé]rat|temp\b|vorlauf|rücklauf|multiplier|faktor|乗率|°|%|[€$£¥円]"
    "|料金|単価|気温|温度|湿度|температур",
)
NO_DEMAND = _pattern(
    "(?:low|high)(?! (?:pressure|temp|volt|tariff|rate))|lower|upper|min|max|minimum|maximum|pv|solar|wind"
    r"|generation|generated|production|export|exported|reactive|feed in|injection"
    r"|exports|returned|sold|(?:to|into) (?:the )?(?:grid|network|net)|fed (?:in|back)|feedin|excess"
    r"|outflow|terug|retour|abgabe|s[åa]l[dt]|solgt|myynti|vendu|vertid[ao]"
    r"|surplus|recover(?:ed|y)|rejected|rejection|[2-8] (?:(?:8|29) \d|[579] 0)",
    "heat ?pump|wärmepumpe|cooling tower|erzeugung|einspeis|blind(?:l|a|e)|teruglever|in[jy]e[cç]|immess"
    "|oddan|発電|売電|逆潮|eingespeist|rück(?:liefer|speis)|überschuss|exportad|excedent|esporta|produ[kc]tion|opwek",
)
# An export in American usage, where the utility speaks, but an import elsewhere.
RECEIVED = re.compile(r"\b(?:received|rec|rcvd)\b")
# The registers of one meter, which take turns.
REGISTER = _pattern(
    r"day|night|peak|offpeak|shoulder|(?:low|high|normal) (?:tariff|rate)|(?:tariff?|rate|register|t) ?\d"
    r"|[hn]t|h[pc]|dal|piek|tag|nacht|import|1 8 [1-9]",
    "(?:hoch|nieder)tarif|creuses|pleines|昼間|夜間",
)
PART_OF_HEAT = _pattern(
    "dhw|hw|sh|t?ww|ecs|acs|space|sanitary",
    "hot ?water|brauchwasser|warmwasser|heizung|raumwärme|chauffage|給湯|暖房",
)
TAP_WATER = _pattern("dhw|t?ww|ecs|acs|sanitary|domestic", "warmwasser|brauchwasser|給湯")
TOTAL = _pattern("total|sum|overall|facility|totale?|totaal|1 8 0", "gesamt|summe|合計")
COUNTER = _pattern(
    "reading|read|index|counter|odometer|(?:ac)?cumul[a-z]*|totali[sz]er",
    "zählerstand|meterstand|kumul|積算|指針",
)
MEAN = re.compile(r"(?i)(?<![a-z])(?:avg|average|mean|mittel\w*)(?![a-z])")
# Another view of a demand that a plainer column may give.
SECONDARY = _pattern("daily|monthly|annual|run period|forecast|budget|previous|last year", "prognose|vorjahr")


@lru_cache(maxsize=512)
def words_of(header: str) -> str:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", header))
    spaced = re.sub(r"(?<!\w)(?:[AP]-(?!\w)|-[AP]\b)", " export ", spaced)
    return plain(re.sub(r"[^\w°%€$£¥]|_|(?<=[a-zA-Z]{3})(?=\d)", " ", spaced))


def families_in(text: str) -> set[str]:
    words = words_of(text)
    found = {family for family, pattern in FAMILIES.items() if pattern.search(words)}
    return found or {family for family, pattern in LAST_RESORT.items() if pattern.search(words)}


def channel_meaning(code: str) -> str:
    """What the electricity market's names of channels stand for."""
    meanings = {
        "e[1-9]|ai|a[+]": "electricity import",
        "b[1-9]|ae|a-": "export",
        "[qk][1-9]|r[ie]": "reactive",
    }
    return next((words for codes, words in meanings.items() if re.fullmatch(codes, code.lower())), "")
