"""What every method is asked and what it answers. Money is in normalised units."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf
from threading import Event
from time import perf_counter
from typing import Generic, TypeVar

from robust_core.model.demand import Array
from robust_core.model.results import Method, Progress
from robust_core.model.system import Prices

Rival = TypeVar("Rival")

USUAL_GAP = 1e-3
REGRET_FLOOR = 1e-8  # as a share of the annual cost: regret can be zero, so a relative gap is not enough


class Clock:
    def __init__(self, limit: float | None = None, cancel: Event | None = None) -> None:
        self.start, self.limit, self.cancel = perf_counter(), inf if limit is None else limit, cancel

    @property
    def elapsed(self) -> float:
        return perf_counter() - self.start

    @property
    def cancelled(self) -> bool:
        return self.cancel is not None and self.cancel.is_set()

    @property
    def remaining(self) -> float:
        return 0.0 if self.cancelled else self.limit - self.elapsed

    @property
    def expired(self) -> bool:
        return self.remaining <= 0


@dataclass(frozen=True)
class Options:
    """What the user asks of a study. Its parts share the clock."""

    method: Method = "search"
    gap: float | None = None  # None: the solver's usual one
    clock: Clock = field(default_factory=Clock)
    progress: Callable[[Progress], None] | None = None
    effort: float | None = None  # where bounds may never meet: a multiple of the usual work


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
