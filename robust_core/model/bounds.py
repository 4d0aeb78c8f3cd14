"""What every method is asked and what it answers. Money is in normalised units."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

from robust_core.model.clock import Clock as Clock
from robust_core.model.clock import OutOfTimeError as OutOfTimeError
from robust_core.model.demand import Array
from robust_core.model.results import Method, Progress
from robust_core.model.system import Prices

Rival = TypeVar("Rival")

USUAL_GAP = 1e-3
REGRET_FLOOR = 1e-8  # as a share of the annual cost: regret can be zero, so a relative gap is not enough


@dataclass(frozen=True)
class Options:
    """What the user asks of a study. Its parts share the clock."""

    method: Method = "search"
    gap: float | None = None  # None: the solver's usual one
    clock: Clock = field(default_factory=Clock)
    progress: Callable[[Progress], None] | None = None
    effort: float | None = None  # where bounds may never meet: a multiple of the usual work
    time_limit: float | None = None  # as the user gave it, for messages
    # What one step may pass on to speed up the next, such as bases. No bound rests on it.
    memory: dict[Any, Any] = field(default_factory=dict, compare=False, repr=False)
    optional: bool = False  # whether a comparison may end in `OutOfTimeError`, as one beside an answer may
    diagnose: bool = True  # whether a refusal seeks its cause and its remedies

    def within(self, share: float) -> Options:
        """For a step that may take this share of the time that is left."""
        return replace(self, clock=self.clock.part(share))


@dataclass(frozen=True)
class Goal:
    """How closely, and by when."""

    gap: float
    scale: float  # about the annual cost
    clock: Clock
    effort: float = 1.0  # where bounds may never meet: how many times the usual work to spend

    @property
    def floor(self) -> float:
        return REGRET_FLOOR * self.scale

    def slack(self, regret: float) -> float:
        return max(self.gap * regret, self.floor)

    def precision(self, regret: float) -> float:
        """The slack for work on the lower bound. Each 1% that it gains spares a fifth of a long proof."""
        return max(min(self.gap, 0.015) * regret, self.floor)


@dataclass(frozen=True)
class RegretBound:
    """What one round learnt of a design's maximum regret (Eq. 3)."""

    capacity: Array
    found: float  # the regret of the worst case met
    bound: float  # no case that the method can reach is worse; infinite if nothing was proved


@dataclass(frozen=True)
class Scenario(Generic[Rival]):
    """A rival, with the demand and the prices at which a design loses most to it."""

    rival: Rival
    regret: float
    demand: Array
    prices: Prices
    understated: bool = field(default=False, kw_only=True)  # the true regret there may be greater
    beyond: float = field(default=0.0, kw_only=True)  # by how much another case may exceed it, if one may
