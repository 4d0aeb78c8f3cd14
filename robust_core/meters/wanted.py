"""What a case asks of its demand files. Reading depends on nothing else, so it can be remembered."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from robust_core.model.schema import CaseSpec, DemandSource

Role = Literal["demand", "lower", "upper", "price", "availability"]


class Need(NamedTuple):
    """A carrier with a demand."""

    name: str
    label: str = ""
    unit: str = "kW"


class Extra(NamedTuple):
    """A column that the case names for something other than a demand."""

    role: Role
    owner: str  # a carrier or an item
    header: str
    key: str  # where the case names it


@dataclass(frozen=True)
class Wanted:
    needs: tuple[Need, ...]
    extras: tuple[Extra, ...]
    settings: str  # stands in for source, which cannot be hashed
    source: DemandSource = field(compare=False)

    @classmethod
    def by(cls, spec: CaseSpec) -> Wanted:
        needs = tuple(Need(name, c.label, c.unit) for name, c in spec.carriers.items() if c.demand)
        named: list[tuple[Role, str, str | None, str]] = []
        for name, own in spec.uncertainty.carriers.items():
            if name in spec.demand_carriers:
                named.append(("lower", name, own.lower_column, "uncertainty.carriers"))
                named.append(("upper", name, own.upper_column, "uncertainty.carriers"))
        for section in ("devices", "purchases", "sales"):
            for name, item in getattr(spec, section).items():
                named.append(("price", name, getattr(item, "price_column", None), section))
                named.append(("availability", name, item.availability_column, section))
        extras = tuple(
            Extra(role, name, header, f"{section}.{name}.{role}_column")
            for role, name, header, section in named
            if header is not None
        )
        settings = spec.demand.model_dump_json(exclude={"days", "periods", "peaks", "synthetic"})
        return cls(needs, extras, settings, spec.demand)

    @property
    def file_of(self) -> dict[str, str]:
        """Each carrier's file, where it has one."""
        names = {need.name: self.source.files.get(need.name, self.source.file) for need in self.needs}
        return {carrier: name for carrier, name in names.items() if name is not None}
