"""Every error a user can meet. Each message names the place and the remedy."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from robust_core.model.findings import Finding, Setting, fault


class RobustCoreError(Exception):
    """The base of all errors that this package raises on purpose."""

    @property
    def findings(self) -> tuple[Finding, ...]:
        return tuple(item if isinstance(item, Finding) else fault(str(item)) for item in self.args)

    def __str__(self) -> str:
        return "\n".join(self.findings)


class InputError(RobustCoreError, ValueError):
    """The input is wrong. `problems` holds a finding for each fault."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = self.findings


@dataclass(frozen=True)
class Shortfall:
    """Demand that a plant cannot meet: which carrier, when, and how much in the carrier's unit."""

    carrier: str
    period: str
    amount: float
    unit: str
    outage: str | None = None
    during: str = ""  # the outage in words, with what is lost

    def __str__(self) -> str:
        amount = f"{self.amount:,.0f}" if self.amount >= 100 else f"{self.amount:.3g}"
        during = f" in {self.during}" if self.during else ""
        return f"{self.carrier} falls short by {amount} {self.unit} at {self.period}{during}"


def shortfalls_in_words(shortfalls: Sequence[Shortfall]) -> str:
    """Each outage is named once, after all that falls short in it."""
    clauses = []
    for during in dict.fromkeys(each.during for each in shortfalls):
        *first, last = (each for each in shortfalls if each.during == during)
        clauses += [str(replace(each, during="")) for each in first] + [str(last)]
    return "; ".join(clauses)


class CannotSupplyError(RobustCoreError):
    """No design within the size limits meets every demand in the range."""

    def __init__(self, *shortfalls: Shortfall, cause: str = "", remedies: Sequence[Setting] = ()) -> None:
        super().__init__(*shortfalls)
        self.shortfalls, self._cause, self._remedies = shortfalls, cause, tuple(remedies)

    @property
    def findings(self) -> tuple[Finding, ...]:
        cause = self._cause or "Add a device or a purchase, or narrow the range of demand."
        text = f"No design can meet the demand: at best, {shortfalls_in_words(self.shortfalls)}. {cause}"
        return (fault(text, *self._remedies, topic="cannot_supply"),)


def unit_sizes_in(error: CannotSupplyError) -> dict[str, Any]:
    """The keys of the remedy that only splits equipment into units, if it has one."""
    ways = ({part.key: part.value for part in way.parts} for way in error.findings[0].remedies)
    return next((way for way in ways if all(key.endswith(".unit_size") for key in way)), {})


class SolverError(RobustCoreError):
    """A solver failed, or two independent calculations disagree. No result is given."""
