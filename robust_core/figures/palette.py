"""One colour and one marker for each activity, the same in every figure and in related plants."""

from __future__ import annotations

from itertools import count
from typing import NamedTuple
from zlib import crc32

from matplotlib.colors import to_hex, to_rgb

from robust_core.model.case import Case

BLUE, ORANGE, BAND, RULE = "#0072b2", "#d55e00", "#d9e2ec", "#c9ced6"
MARKERS = "osD^vPX<>ph*d8"
HATCHES = (None, "////", "....", "xxxx", "\\\\\\\\")  # for each further pass through the colours

# Mostly from Okabe and Ito and from Paul Tol, so that colour-blind readers can tell them apart.
# Each has the usual names that take it first.
COLOURS = {
    "#d55e00": ("gas_turbine",),
    "#e69f00": ("heat_recovery_boiler",),
    "#882255": ("gas_boiler", "boiler"),
    "#56b4e9": ("electric_chiller",),
    "#009e73": ("absorption_chiller",),
    "#0072b2": ("electricity_contract", "grid"),
    "#222222": ("gas_contract", "gas_supply"),
    "#332288": ("gas_engine",),
    "#cc79a7": ("heat_pump",),
    "#666633": ("electric_boiler",),
    "#4c1a00": ("gas_fired_chiller",),
    "#99ddff": ("efficient_electric_chiller",),
    "#ecde3c": ("pv",),
    "#9933e6": ("export",),
}
_USUAL = {name: slot for slot, names in enumerate(COLOURS.values()) for name in names}


class Look(NamedTuple):
    colour: str
    marker: str = "o"
    hatch: str | None = None


SYSTEMS = (Look("#1f2430"), Look("#8e6bbf", "s"), Look("#44aa99", "D"), Look("#999933", "^"))
DUMP = Look("#a6abb3", "x", "////")


def looks(*cases: Case) -> dict[str, Look]:
    """A name chooses its colour, so a device keeps it when others come or go, unless two chose the same."""
    items = {name: item for case in cases for name, item in case.spec.assets.items()}
    # Cogeneration units yield in a clash: they are what a rival plant most often lacks.
    order = sorted(items, key=lambda name: (name not in _USUAL, bool(getattr(items[name], "by_products", 0))))
    stores = {name for case in cases for name in case.spec.stores}
    size, taken = len(COLOURS), dict[str, int]()
    for name in order:
        # A store starts from the last colour, which is unlike that of any chiller or boiler beside it.
        first = _USUAL.get(name, size - 1 if name in stores else crc32(name.encode()) % size)
        slots = (step // size * size + (first + step) % size for step in count())
        taken[name] = next(slot for slot in slots if slot not in taken.values())
    found = {name: DUMP for case in cases for name in case.plant.activities}
    for name, slot in taken.items():
        lap, place = divmod(slot, size)
        colour = tint(list(COLOURS)[place], 0.55 if lap % 2 else 1.0)
        found[name] = Look(colour, MARKERS[(place + lap) % size], HATCHES[lap % len(HATCHES)])
    return found


def tint(colour: str, strength: float) -> str:
    """The colour mixed with white; 1 leaves it as it is."""
    red, green, blue = (1 - strength * (1 - part) for part in to_rgb(colour))
    return to_hex((red, green, blue))
