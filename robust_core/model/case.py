"""A case: a validated case file together with its demand."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol

from robust_core.model.charges import Tier
from robust_core.model.demand import Demand
from robust_core.model.plant import Plant, build_plant
from robust_core.model.schema import CaseSpec, in_words
from robust_core.model.system import System, build_system
from robust_core.model.units import amount_unit as amount_unit


class Source(Protocol):
    """Where a case came from. It holds the demand files' bytes, so a case can change without a disk."""

    @property
    def name(self) -> str:
        """The case file's name, for messages."""

    @property
    def files(self) -> Mapping[str, bytes]:
        """The demand files, by the names that the case gives them."""

    def revise(self, spec: CaseSpec, values: Mapping[str, Any]) -> Case:
        """The checked case that results from setting dotted keys; a value of None removes its key."""


@dataclass(frozen=True, eq=False)
class Case:
    spec: CaseSpec = field(repr=False)
    demand: Demand = field(repr=False)
    source: Source = field(repr=False)
    tangents: tuple[Tier, ...] = field(default=(), repr=False)  # its tiers, once a study has placed them

    def __repr__(self) -> str:
        return (
            f"<Case {self.name!r}: {len(self.plant.items)} sized items, {len(self.demand.periods)} periods>"
        )

    @property
    def name(self) -> str:
        return self.spec.name or self.source.name

    @cached_property
    def plant(self) -> Plant:
        plant = build_plant(self.spec)
        return replace(plant, tiers=self.tangents) if self.tangents else plant

    @cached_property
    def system(self) -> System:
        return build_system(self.spec, self.plant, self.demand)

    def with_values(self, values: Mapping[str, Any]) -> Case:
        """A copy with values replaced by dotted key, or `alpha`. A value of None removes the key."""
        return self.source.revise(self.spec, values)

    def without(self, *items: str) -> Case:
        """A copy without the named devices, purchases, sales, stores or outages."""
        parts = ("outages", "stores", "sales", "purchases", "devices")
        sections = {name: part for part in parts for name in getattr(self.spec, part)}
        return self.with_values({f"{sections.get(item, 'devices')}.{item}": None for item in items})

    def label(self, name: str) -> str:
        """The words for an activity, or else for a carrier."""
        table = self.spec.assets.get(name)
        if table:
            return table.label or in_words(name)
        if name in self.plant.activities:
            return f"{self.carrier_label(self._rated_in(name))} dumped"
        return self.carrier_label(name)

    def carrier_label(self, carrier: str) -> str:
        return self.spec.carriers[carrier].label or in_words(carrier)

    def unit(self, name: str) -> str:
        """The unit of an activity's flow and size, of a store's size, or else of a carrier."""
        if name in self.spec.stores:
            return amount_unit(self.spec.carriers[self.spec.stores[name].carrier].unit)
        return self.spec.carriers[self._rated_in(name) if name in self.plant.activities else name].unit

    def _rated_in(self, activity: str) -> str:
        return self.plant.rated_in[self.plant.activities.index(activity)]
