"""The refusal of a plant that would gain from growing without end."""

from __future__ import annotations

from collections.abc import Iterable

from robust_core.model.errors import InputError
from robust_core.model.findings import Setting, fault
from robust_core.model.plant import Plant

# In units of the peak demand.
HORIZON = 1e4  # how far a solver looks where nothing limits an item's flow
ABSURD_SIZE = HORIZON / 10  # such an item is refused beyond this, so the horizon never decides a result


def unbounded_profit(plant: Plant, items: Iterable[int]) -> InputError:
    text = (
        f"The best size is more than {ABSURD_SIZE:,.0f} times the peak demand, because it costs "
        "nothing or earns more than it costs however large it is. Check its costs and prices."
    )
    return _refusal(plant, items, text, "To cap it, or the sale that it feeds")


def absurd_need(plant: Plant, items: Iterable[int]) -> InputError:
    text = (
        f"Supplying the demand would take a size of more than {ABSURD_SIZE:,.0f} times the peak demand. "
        "Check its efficiency and availability, and the units of its carriers."
    )
    return _refusal(plant, items, text, "If such a size is meant")


def _refusal(plant: Plant, items: Iterable[int], text: str, when: str) -> InputError:
    keys = (plant.keys[item] for item in items)
    return InputError(
        *(fault(text, Setting(f"{key}.max_size", when=when, ask="SIZE"), key=key) for key in keys)
    )
