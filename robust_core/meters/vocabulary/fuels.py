"""The volumes and masses in which fuel and steam are metered."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache

from robust_core.meters.vocabulary.units import scale_hint
from robust_core.model.units import AN_HOUR, PER, plain


@dataclass(frozen=True)
class Quantity:
    name: str
    natural_gas: float = 0  # the usual kWh in one, as its higher heating value; 0 if gas is not sold so
    per_step: bool = True
    doubt: str = ""  # what stands beside it, and may change its size


UNNAMED = Quantity("unit")
OTHER_FUEL = re.compile(r"oil|öl|fioul|lpg|propan|butan|diesel|keros|bio|coal|pellet|flüssig")
_FEET = "cubic f(?:ee|oo)t"
# Words come first, as they settle what a symbol means: Mcf is mostly a thousand, but not always.
_QUANTITIES = (
    (f"million {_FEET}|mmcf", "million ft³", 304_000),
    (f"thousand {_FEET}|[km]cf", "thousand ft³", 304),
    (f"hundred {_FEET}|[ch]cf", "ccf", 30.4),
    (rf"{_FEET}|s?cfh?|ft\^?3|cu\.? ?ft", "ft³", 0.304),
    ("thousand cubic met(?:er|re)s|kcm", "thousand m³", 11_000),
    (r"cubic met(?:er|re)s?|kubikmeter|[ns]?m\^?3n?|smc|cbm", "m³", 11),
    ("million pounds", "million lb", 0),
    ("thousand pounds|klbs?", "thousand lb", 0),
    ("mlbs?", "Mlb", 0),
    ("pounds|lbs?", "lb", 0),
    ("thousand gallons|kgal", "thousand gallons", 0),
    ("gallons?|gal", "gallon", 0),
    (r"lit(?:er|re|ro)s?|ltrs?|(?<![^(\[])l(?=[])/]|$)", "litre", 0),
    ("kilograms?|kg", "kg", 0),
    (r"tonnes?|(?<![^(\[])t(?=[])/]|$)", "tonne", 0),
)


@lru_cache(maxsize=512)
def quantity_in(header: str) -> Quantity | None:
    """The volume or mass that a header states, for each step or for an hour."""
    text = plain(header)
    for pattern, name, natural_gas in _QUANTITIES:
        if found := re.search(rf"(?<![a-z/])(?:{pattern})(?![a-z\d])", text):
            after = text[found.end() :]
            hourly = re.match(rf"(?:{PER}|_){AN_HOUR}", after) or found[0].endswith("cfh")
            if not hourly and re.match(rf"{PER}(?!month|step|interval)", after):
                return None
            rest = re.sub(pattern, " ", text)
            multiple = re.search(r"(?<![\w.])10+(?: ?,?000)*s? ?$", text[: found.start()])
            return Quantity(
                name, natural_gas, not hourly, multiple[0].strip() if multiple else scale_hint(rest)
            )
    return None


def is_quantity(text: str) -> bool:
    """Whether the text is such a unit and no more, but for a gloss in brackets."""
    words = re.sub(r"\(.*\)", "", text).split()
    return quantity_in(text) is not None and (len(words) == 1 or "cubic" in plain(text).split()[0])
