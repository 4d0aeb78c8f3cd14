"""The year's least cost, for given sizes or for the best, at any demand and prices."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from robust_core.model.bounds import Clock
from robust_core.model.demand import Array
from robust_core.model.errors import InputError, SolverError
from robust_core.model.findings import Setting, fault
from robust_core.model.plan import Running, Timetable
from robust_core.model.system import System
from robust_core.solvers.unbounded import ABSURD_SIZE, HORIZON, unbounded_profit
from robust_core.solvers.yearly.highs import UnboundedError
from robust_core.solvers.yearly.programme import Optimum, Programme
from robust_core.solvers.yearly.statement import statement_of

MONEY = 1e4  # lifts the cost of one hour of the year clear of HiGHS's tolerances
WORTH_A_THREAD = 2000  # columns
WORTH_STOPPING = 30_000
IDLE = 1e-6  # a price on charging, so that no store works for nothing
FAR_OFF = 0.15  # from the nearest solve: the months of a long programme are then quicker from scratch
MOST_BASES = 400
EDGE = (0.0, 1e-8, 1e-7)  # more size, for a design whose supply HiGHS's tolerances leave in doubt


class Task(NamedTuple):
    year: YearCosts
    demand: Array
    shifts: Array  # see `Factors`
    low: Array  # of the decisions
    high: Array | None = None  # None: they are held at `low`
    spread: Array | None = None  # each cost is taken at the least that shifts so far off could make it
    is_shown: bool = False  # of flows that tie, take those that a planner would


@dataclass(frozen=True, eq=False)
class Solved:
    cost: float
    decisions: Array
    by_shift: Array  # these flows cost by_shift @ [1, *shifts] at any prices
    by_level: Array  # by carrier: what the duals add for the whole width of its range
    slope: Array  # the same for one more unit of each decision
    cuts: int  # how many there were


class YearCosts:
    """Each of two workers keeps a programme with the decisions held, and one with them free."""

    def __init__(self, system: System, memory: dict[Any, Any]) -> None:
        self.system, self._memory, self.cuts = system, memory, list[tuple[Array, float]]()
        self._matrices, self._held, self._charges = statement_of(system, memory)
        self._sizes_key = "sizes", system.plant.items, len(system.plant.sizing.cost)
        self._programmes: dict[tuple[int, bool], Programme] = {}
        self.is_large = self._matrices.rows.shape[1] > WORTH_A_THREAD
        self.is_long = self._matrices.rows.shape[1] > WORTH_STOPPING

    def prepared(self, task: Task, worker: int) -> Callable[[Clock | None], Optimum | None]:
        """The solve, with the basis of the most similar one so far."""
        held = task.high is None
        if (worker, held) not in self._programmes:
            self._programmes[worker, held] = Programme(
                self._held if held else self._matrices, held
            ).by_months(self.system.periods)
        programme = self._programmes[worker, held]
        places, bases = self._known(task)
        distances = np.abs(np.array(places) - self._place(task)).sum(axis=1) if bases else None
        basis = None if distances is None else bases[int(distances.argmin())]
        if held and self.is_long and distances is not None and distances.min() > FAR_OFF:
            basis = None
        weights = MONEY * np.append(1.0, task.shifts)
        cost, demand = weights @ programme.matrices.readings["costs"].matrix, task.demand.ravel(order="F")
        if task.spread is not None:
            cost = cost - MONEY * np.append(0.0, task.spread) @ abs(
                programme.matrices.readings["costs"].matrix
            )
        if task.is_shown and "charge" in programme.matrices.readings:
            hours = np.tile(self.system.periods.hours, len(self.system.plant.stores))
            cost = cost + MONEY * IDLE * hours @ programme.matrices.readings["charge"].matrix
        guess = None if held or basis else self._memory.get(self._sizes_key)
        programme.require([] if held else self.cuts)

        def solve(clock: Clock | None) -> Optimum | None:
            found, start = None, basis
            if guess is not None and task.high is not None:
                # With the sizes free, every iteration touches every period. So most are made with them held.
                near = np.clip(guess, task.low, task.high)
                with suppress(UnboundedError):
                    start = (first := programme.solve(cost, near, near, demand, basis, clock)) and first.basis
            for more in EDGE if held else EDGE[:1]:
                low = task.low + more * (task.low > 0) * (1 + task.low)
                arguments = cost, low, low if task.high is None else task.high, demand, start, clock
                try:
                    found = programme.solve(*arguments)
                except UnboundedError:
                    raise self._endless(programme, programme.solve(*arguments, HORIZON)) from None
                if found:
                    break
            if found and not held and (found.columns[programme.decisions] - task.low >= ABSURD_SIZE).any():
                raise self._endless(programme, found)
            return found

        return solve

    def summary(self, task: Task, optimum: Optimum) -> Solved:
        (places, bases), place, periods = self._known(task), self._place(task), self.system.periods
        kept = [n for n, each in enumerate(places[:MOST_BASES]) if not np.array_equal(each, place)]
        self._memory[self._key(task)] = (
            [place, *(places[n] for n in kept)],
            [optimum.basis, *(bases[n] for n in kept)],
        )
        readings = (self._held if task.high is None else self._matrices).readings
        if task.high is not None:
            self._memory[self._sizes_key] = readings["decisions"].of(optimum.columns)
        by_shift = readings["costs"].of(optimum.columns)
        cost = by_shift[0] + by_shift[1:] @ task.shifts
        if task.spread is not None:
            matrix, constant, _ = readings["costs"]
            cost -= task.spread @ (abs(matrix) @ optimum.columns + abs(constant))[1:]
        return Solved(
            float(cost),
            readings["decisions"].of(optimum.columns),
            by_shift,
            (self._prices(optimum) * (periods.high - periods.low)).sum(axis=0),
            optimum.slope / MONEY,
            len(self.cuts),
        )

    def running(self, task: Task, clock: Clock | None) -> Running | None:
        if (optimum := self.prepared(task._replace(is_shown=True), 0)(clock)) is None:
            return None
        plant, hours = self.system.plant, self.system.periods.hours[:, None]
        values = {name: reading.of(optimum.columns) for name, reading in self._held.readings.items()}
        charges = np.zeros(len(plant.activities))
        for (activity, is_price), cost in zip(self._charges, values["charges"][1:], strict=True):
            moved = plant.moved[activity, : len(plant.price_ranges)]
            charges[activity] += cost * (1 + is_price * task.shifts[: len(moved)] @ moved)
        timetable = None
        if "charge" in values:
            timetable = Timetable(
                values["midnight"], *(np.maximum(values[k], 0) for k in ("charge", "discharge"))
            )
        prices = self._prices(optimum) / np.where(hours > 0, hours, np.inf)
        return Running(values["flows"], prices, timetable, self.summary(task, optimum).cost, charges)

    def _prices(self, optimum: Optimum) -> Array:
        """The balance is the first of the equalities."""
        demand = self.system.periods.middle
        return optimum.duals[: demand.size].reshape(demand.shape, order="F") / MONEY

    def _key(self, task: Task) -> Any:
        held = task.high is None
        return "bases", held, (self._held if held else self._matrices).rows.shape, len(self._place(task))

    def _known(self, task: Task) -> tuple[list[Array], list[Any]]:
        return self._memory.get(self._key(task), ([], []))

    def _place(self, task: Task) -> Array:
        """Other prices cost about twice the iterations of another demand."""
        periods = self.system.periods
        usual = periods.hours @ periods.middle
        return np.append(periods.hours @ task.demand / (usual.max() or 1.0), 2 * task.shifts)

    def _endless(self, programme: Programme, far: Optimum | None) -> Exception:
        plant, readings = self.system.plant, programme.matrices.readings
        if far is None:
            return SolverError("HiGHS could not tell whether the cost has a lower limit.")
        sizes = readings["decisions"].of(far.columns)[: len(plant.items)]
        if len(items := np.flatnonzero(sizes - plant.min_size >= ABSURD_SIZE)) and not programme.held:
            return unbounded_profit(plant, items.tolist())
        flows = readings["flows"].of(far.columns).max(axis=0)
        trades = (n for n in plant.unsized if flows[n] >= ABSURD_SIZE and plant.kinds[n] != "dump")
        keys = (f"{plant.kinds[n]}s.{plant.activities[n]}" for n in trades)
        text, when = (
            "With no cap, this takes part in a trade that earns without limit.",
            "If the prices are right",
        )
        return InputError(
            *(fault(text, Setting(f"{key}.max_size", when=when, ask="SIZE"), key=key) for key in keys)
        )


def solved(tasks: Sequence[Task], clock: Clock | None) -> list[Solved | None]:
    """On two cores, where that pays.

    Each task's worker and basis are settled first, so timing changes nothing.
    """
    found: list[Solved | None] = []
    for start in range(0, len(tasks), 4):
        batch = tasks[start : start + 4]
        solves = [task.year.prepared(task, place % 2) for place, task in enumerate(batch)]

        def work(worker: int, solves: Any = solves) -> list[Optimum | None]:
            return [solve(clock) for solve in solves[worker::2]]

        if len(batch) > 1 and batch[0].year.is_large:
            with ThreadPoolExecutor(1) as pool:
                other = pool.submit(work, 1)
                both = work(0), other.result()
        else:
            both = work(0), work(1)
        optima = (both[place % 2][place // 2] for place in range(len(batch)))
        found += [
            task.year.summary(task, each) if each else None for task, each in zip(batch, optima, strict=True)
        ]
    return found
