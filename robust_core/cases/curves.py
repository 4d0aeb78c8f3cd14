"""The catalogue's curves by temperature. Each follows its device's efficiency until the user changes it."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from robust_core.cases.keys import Tables, plain, table_at
from robust_core.cases.shipped import shipped_tables
from robust_core.model.schema import Device

_PARTS = ("at", "efficiency", "availability")


@cache
def stock_curves() -> Tables:
    return shipped_tables("curves")


def has_stock_curve(device: Device) -> bool:
    return _is_stock(plain(device))


def on_stock_curves(tables: Tables) -> dict[str, Tables]:
    """Copies of the devices whose curves are still the catalogue's."""
    return {name: plain(own) for name, own in table_at(tables, "devices").items() if _is_stock(own)}


def fill_curves(tables: Tables, before: dict[str, Tables]) -> None:
    """Make them anew, in place. An entry gains its curve only in a case that has weather and can use it."""
    weather = table_at(tables, "weather")
    can_follow = bool(weather.get("file") or weather.get("temperature_column"))
    can_follow &= table_at(tables, "uncertainty").get("demand_moves") != "by_period"
    for name, own in table_at(tables, "devices").items():
        if not isinstance(own, dict):
            continue
        if name in before and _same(own.get("by_temperature"), before[name]["by_temperature"]):
            del own["by_temperature"]
            if "catalogue" not in own and "curve" not in before[name]:  # it leaves its entry, not its curve
                own.setdefault("curve", _name(before[name]))
        is_wanted = "curve" in own or (can_follow and "efficiency_column" not in own)
        if is_wanted and (curve := _scaled(own)):
            # A table that is begun with one list takes the others from the catalogue.
            given = own.setdefault("by_temperature", curve)
            if isinstance(given, dict) and given and "at" not in given:
                own["by_temperature"] = curve | given


def _name(device: Tables) -> str:
    by_entry = (key for key, curve in stock_curves().items() if device.get("catalogue") in curve["entries"])
    return str(device.get("curve") or next(by_entry, ""))


def _scaled(device: Tables) -> Tables | None:
    curve = stock_curves().get(_name(device))
    if (
        not curve
        or type(rated := device.get("efficiency", 1.0)) not in (int, float)
        or not 0 < rated < np.inf
    ):
        return None
    efficiency = [float(f"{rated * share:.12g}") for share in curve["efficiency"]]
    return {"at": list(curve["at"]), "efficiency": efficiency, "availability": list(curve["availability"])}


def _is_stock(device: Any) -> bool:
    return isinstance(device, dict) and _same(device.get("by_temperature"), _scaled(device))


def _same(given: Any, curve: Tables | None) -> bool:
    """To the digits with which an efficiency is written as a percentage."""
    try:
        lists = [(np.array(given[part], float), curve[part]) for part in _PARTS] if curve else []
    except (LookupError, TypeError, ValueError):
        return False
    return bool(lists) and all(a.shape == (len(b),) and np.allclose(a, b, 1e-5, 0) for a, b in lists)
