"""Factors between the units and the currencies that a case may use. Units of energy are in model/units.py."""

from __future__ import annotations

import re
from dataclasses import dataclass

from robust_core.meters.vocabulary.units import CURRENCIES, HUNDREDTHS
from robust_core.model.units import amount_unit, parse_unit, plain

FLOW_UNITS = (
    *("kW", "MW", "GJ/h", "MJ/h", "Gcal/h", "MMBtu/h", "kBtu/h", "therms/h", "tons"),
    *("m³/h", "ccf/h", "mcf/h", "l/h", "gal/h", "kg/h", "t/h", "lb/h", "klb/h"),
)
_CUBIC_FOOT = 0.3048**3
CUBIC_METRES = {
    **{"m3": 1.0, "l": 1e-3, "gal": 3.785411784e-3},
    **{"cf": _CUBIC_FOOT, "ft3": _CUBIC_FOOT, "ccf": 100 * _CUBIC_FOOT, "mcf": 1000 * _CUBIC_FOOT},
}
_KILOGRAMS = {"kg": 1.0, "t": 1e3, "lb": 0.45359237, "klb": 453.59237}

# Round figures for one euro. They serve only illustrative figures, and to tell what is implausible.
ROUGH_RATES = {
    **{"EUR": 1.0, "USD": 1.1, "GBP": 0.85, "CHF": 1.0, "CAD": 1.5, "AUD": 1.7, "NZD": 1.9, "SGD": 1.5},
    **{"SEK": 11.0, "NOK": 11.0, "DKK": 7.5, "PLN": 4.3, "CZK": 25.0, "yen": 160.0, "CNY": 8.0},
    **{"KRW": 1500.0, "INR": 95.0},
}


def rough_rate(old: str, new: str) -> float | None:
    """About how much of the new currency one of the old buys, if both are known."""
    first, second = _per_euro(old), _per_euro(new)
    return 1.0 if plain(old) == plain(new) else second / first if first and second else None


def _per_euro(currency: str) -> float | None:
    """A bare dollar is that of the United States."""
    codes = set() if plain(currency) in HUNDREDTHS else CURRENCIES.get(plain(currency), set())
    codes = {"usd"} if "usd" in codes else codes
    return next((rate for name, rate in ROUGH_RATES.items() if CURRENCIES[name.lower()] == codes), None)


def in_kilowatts(unit: str) -> float | None:
    """None for a unit that is not one of energy."""
    found = parse_unit(unit)
    return found.factor if found and not found.per_step else None


def is_tons(unit: str) -> bool:
    return in_kilowatts(unit) == in_kilowatts("RT")


def flow_factor(old: str, new: str, heating_value: float | None = None) -> float | None:
    """How many of the new unit one of the old is. `heating_value` is in the unit of `heating_value_unit`."""
    if plain(old) == plain(new):
        return 1.0
    for table in (CUBIC_METRES, _KILOGRAMS):
        first, second = (table.get(plain(amount_unit(unit))) for unit in (old, new))
        if first and second:
            return first / second
    first, second = in_kilowatts(old), in_kilowatts(new)
    if heating_value and bool(first) != bool(second):
        return first / heating_value if first else heating_value / (second or 1)
    return first / second if first and second else None


def heating_value_unit(old: str, new: str) -> str | None:
    """As "kWh/m³", where one of two units is of energy and the other is not."""
    others = [unit for unit in (old, new) if not in_kilowatts(unit)]
    return f"kWh/{amount_unit(others[0])}" if len(others) == 1 else None


@dataclass(frozen=True)
class Customary:
    """How engineers give a ratio between two units of energy: as kW/ton, or free of both units."""

    unit: str
    factor: float  # from the case's own figure to the plain ratio

    def shown(self, value: float) -> float:
        ratio = value * self.factor
        return (in_kilowatts("RT") or 0) / ratio if self.unit == "kW/ton" and ratio else ratio

    def stored(self, shown: float) -> float:
        return Customary(self.unit, 1.0).shown(shown) / self.factor


def customary(made: str, used: str, *, is_efficiency: bool) -> Customary | None:
    top, bottom = in_kilowatts(made), in_kilowatts(used)
    if not top or not bottom or top == bottom:
        return None
    if is_efficiency and is_tons(made) and plain(used) in ("kw", "mw"):
        return Customary("kW/ton", top / bottom)
    is_us = any(word in plain(f"{made} {used}") for word in ("btu", "therm", "ton"))
    return Customary("Btu/Btu" if is_us else "kWh/kWh", top / bottom)


def singular(unit: str) -> str:
    """As USD/therm, and not USD/therms."""
    return re.sub(r"(/(?:ton|therm|ton-hour))s\b", r"\1", unit)
