"""The designs with stores among which a plant and its rivals are chosen."""

from __future__ import annotations

from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from robust_core.model.demand import Array, Indices
from robust_core.model.errors import InputError, SolverError
from robust_core.model.findings import Setting, fault
from robust_core.model.plant import Plant
from robust_core.model.system import LARGEST, Periods
from robust_core.solvers.sampling import WORTH_SAMPLING
from robust_core.solvers.search.bases import can_enumerate
from robust_core.solvers.search.kernels.jit import Flags
from robust_core.solvers.search.large_plants import known_regimes
from robust_core.solvers.search.price_cells import price_corners
from robust_core.solvers.search.space import Space
from robust_core.solvers.search.stores.effort import Effort
from robust_core.solvers.search.stores.feasibility import FeasibilityCuts
from robust_core.solvers.search.stores.programme import FEASIBILITY_TOLERANCE, Programme, Timetable
from robust_core.solvers.search.stores.rays import rays_of
from robust_core.solvers.unbounded import HORIZON

LARGE_STORE = 48.0  # hours of the peak demand


class StoreSpace(Space):
    """F as far as it is known: its rows are added as decisions are found to break a day.

    `corners` holds whole days with their ranges. Given a `box`, the decisions lie in it, whole or not.
    """

    def __init__(
        self,
        plant: Plant,
        periods: Periods,
        corners: Periods,
        effort: Effort,
        box: tuple[Array, Array] | None = None,
    ) -> None:
        if not can_enumerate(plant.net_output):
            text = "This plant has too many devices and carriers to have a store. Remove some."
            raise InputError(fault(text, Setting("stores", when="To do without stores"), key=plant.keys[-1]))
        self.plant, self.periods, self.corners, self.effort = plant, periods, corners, effort
        self.certain, self.complete = periods.certain and plant.prices_known, True
        self.sizing = sizing = (
            plant.sizing if box is None else replace(plant.sizing, step=0 * plant.sizing.step)
        )
        self.free = np.zeros(len(sizing.cost), dtype=bool)
        self.rows, self.needs = plant.level_links()
        if box is None:
            self._choose_box()
        else:
            (self.least, self.greatest), self._unlimited = box, self.free
        self.rays, own = rays_of(plant), {loss: plant.during(loss) for loss in plant.losses}
        self.checks = [
            FeasibilityCuts(
                plant, self.rays if during is plant else rays_of(during), corners, loss, self.effort
            )
            for loss, during in own.items()
        ]
        # The directions of `rays` that have limited a timetable, and those of one store alone.
        self.limiting = np.count_nonzero(self.rays.directions[0], axis=1) == 1
        self.empty = False
        # What is shown to fall short where no design will do. A vast store would lose more than it gives.
        self.largest = np.where(
            self._stores & self._unlimited, np.maximum(self.least, LARGE_STORE), self.greatest
        )
        cheapest = self._cheapest()
        self.empty, self.cheapest = cheapest is None, self.greatest if cheapest is None else cheapest

    def _choose_box(self) -> None:
        """A store can use any flow, so only costs limit a size. What costs nothing has its greatest."""
        plant, sizing = self.plant, self.sizing
        costless = (plant.size_cost == 0) & (plant.fixed_cost == 0)
        self._unlimited = sizing.greatest >= LARGEST
        self._unlimited[sizing.items :] = False
        self._refuse_free(np.where(self._items(costless) & self._stores, np.inf, 0.0))
        self.free = self._items(costless) & ~self._stores
        self.free[sizing.flags] = self.free[sizing.flagged]
        reach = np.where(self._unlimited, np.maximum(sizing.least, HORIZON), sizing.greatest)
        self.greatest = sizing.rounded(np.minimum(reach, np.maximum(sizing.least, LARGEST)), +1)
        self.least = np.where(self.free, self.greatest, sizing.least)
        self._refuse_free(np.where(self.free, self._trimmed(self.least, 0.0), 0.0))
        self._unlimited &= ~self.free
        self._add_rows(*sizing.links(self.greatest))

    def _items(self, flags: Flags) -> Flags:
        return np.append(flags, np.zeros(len(self.free) - len(flags), dtype=bool))

    @property
    def _stores(self) -> Flags:
        return self._items(np.arange(self.sizing.items) >= len(self.plant.sized))

    def on(self, periods: Periods) -> StoreSpace:
        other = copy(self)
        other.periods = periods
        vars(other).pop("own_check", None)
        return other

    @cached_property
    def own_check(self) -> FeasibilityCuts:
        return FeasibilityCuts(self.plant, self.rays, self.periods, self.plant.losses[0], self.effort)

    def contains(self, capacity: Array) -> bool:
        """Whether the decisions keep to the rows known so far."""
        return bool((self.rows @ capacity[: len(self.least)] >= self.needs - 2 * FEASIBILITY_TOLERANCE).all())

    def supplies_periods(self, decisions: Array) -> bool:
        return self._is_feasible([self.own_check], decisions, every_day=True)

    def supplies_hard_days(self, decisions: Array) -> bool:
        return self._is_feasible(self.checks, decisions, every_day=False)

    def guarantees(self, design: Array) -> bool:
        """The periods are among the guarded days. Where they are few, they are a quick first test."""
        own = [self.own_check] if len(self.periods) < min(len(self.corners), WORTH_SAMPLING) else []
        return self.contains(design) and self._is_feasible(
            [*own, *self.checks], design[: len(self.least)], every_day=True
        )

    def _is_feasible(self, checks: list[FeasibilityCuts], decisions: Array, every_day: bool) -> bool:
        """If not, a row is added."""
        for check in checks:
            if cut := check.violated_cut(decisions, every_day):
                if np.abs(cut[0]).max() > 1e-12:
                    self._add_rows(cut[0][None], np.array([cut[1]]))
                else:
                    self.empty = True
                return False
        return True

    @property
    def hard_days(self) -> list[Indices]:
        """For each loss, the days of `corners` that have given a cut."""
        return [np.array(sorted(check.hard_days), dtype=np.intp) for check in self.checks]

    def _cheapest(self) -> Array | None:
        """Decisions in F, whole or not. For many days it shuns stores, with which the test takes long."""
        programme, known = Programme(self.effort), 0
        cost = self.sizing.cost + 1e-4 + self._stores * (len(self.corners) > WORTH_SAMPLING) * 10.0
        decisions = programme.columns(self.least.shape, self.least, self.greatest, cost)
        while not self.empty and known < len(self.needs):
            programme.rows((decisions, self.rows[known:]), low=self.needs[known:])
            known, values = len(self.needs), programme.solve()
            if values is None or self.guarantees(values):
                return values
        return None

    def repaired(self, capacity: Array, given: bool = False) -> Array:
        """A design from another solver, moved by its rounding errors into F."""
        box = self.sizing.settled(capacity[: len(self.least)], self.least, self.greatest)
        if (design := self.nearest(capacity, box)) is None:
            raise SolverError("A design found is too far from any that supplies the demand.")
        return design

    def nearest(self, design: Array, box: tuple[Array, Array], least_cycling: bool = False) -> Array | None:
        """The nearest design in F with decisions in a box. `least_cycling` spares needless charging."""
        programme, count = Programme(self.effort), len(self.least)
        decisions = programme.columns((count,), *box)
        timetable, known = self.timetable_in(programme, decisions), 0
        charge, discharge = (flows.reshape(-1, 1) for flows in (timetable.charge, timetable.discharge))
        more, less = programme.columns((2, count, 1), cost=20.0)
        near = np.clip(design[:count], *box)
        programme.rows((decisions[:, None], 1.0), (more, -1.0), (less, 1.0), low=near, high=near)
        more, less = (
            programme.columns(charge.shape, cost=cost) for cost in (1.0, 0.01 if least_cycling else 1.0)
        )
        net = np.subtract(*self.plant.timetable(design)).ravel()
        programme.rows((charge, 1.0), (discharge, -1.0), (more, -1.0), (less, 1.0), low=net, high=net)
        moved = programme.columns(charge.shape, cost=0.1 * least_cycling)
        programme.rows((charge, 1.0), (discharge, 1.0), (moved, -1.0), high=0.0)
        while known < len(self.needs):
            programme.rows((decisions, self.rows[known:]), low=self.needs[known:])
            known, values = len(self.needs), timetable.solve()
            if values is not None and self.guarantees(values[decisions]):
                return self.cleaned(values[np.concatenate([decisions, charge[:, 0], discharge[:, 0]])])
        return None

    def burns(self, design: Array) -> bool:
        return bool((np.minimum(*self.plant.timetable(design)) > 1e-9).any())

    def timetable_in(self, programme: Programme, decisions: Indices) -> Timetable:
        plant, first = self.plant, self.sizing.flags.stop
        midnight = decisions[first : first + len(plant.stores)]
        return Timetable(programme, plant, self.rays, self.periods, decisions[: len(plant.items)], midnight)

    def cleaned(self, design: Array) -> Array:
        """The design less what does nothing for it: free size, and charging while discharging."""
        plant, stores, count = self.plant, self.plant.storage, len(self.least)
        decisions = np.clip(design[:count], self.least, self.greatest)
        decisions = self.sizing.decisions(np.where(decisions < self.least + 1e-12, self.least, decisions))
        decisions = self._trimmed(decisions, (decisions[plant.store_items] / stores.hours) @ stores.carrier)
        charge, discharge = (np.where(flow > 1e-13, flow, 0.0) for flow in plant.timetable(design))
        if len(both := np.flatnonzero(np.minimum(charge, discharge).any(axis=1))):
            gain, periods = stores.gain(charge[both], discharge[both]), self.periods.take(both)
            into, out = (
                np.maximum(gain, 0) / stores.charge_efficiency,
                np.maximum(-gain, 0) * stores.discharge_efficiency,
            )
            short = (
                self.rays.needs(periods)
                + (into - out) @ self.rays.draw.T
                - self.rays.supplies(periods, decisions)
            )
            spared = (charge[both] - discharge[both] - into + out) @ stores.carrier
            fit = np.flatnonzero(short.max(axis=1) <= FEASIBILITY_TOLERANCE)
            periods, pays = (
                periods.beside((into - out) @ stores.carrier).take(fit),
                np.zeros(len(fit), dtype=bool),
            )
            for shifts in price_corners(plant) if len(fit) else []:
                regimes = known_regimes(replace(plant, stores=()), periods.at(shifts), decisions)
                worth = (regimes.price * spared[fit][regimes.period]).sum(axis=1)
                pays |= np.minimum.reduceat(worth, regimes.starts) < -1e-12
            fit = fit[~pays]
            charge[both[fit]], discharge[both[fit]] = into[fit], out[fit]
        return np.concatenate([decisions, charge.ravel(), discharge.ravel()])

    def _trimmed(self, decisions: Array, charging: Array | float) -> Array:
        """With each free item that has no greatest size cut to the size beyond which it could never run."""
        plant, sizing = self.plant, self.sizing
        if not (cut := np.flatnonzero(self.free & (sizing.greatest >= LARGEST))).size:
            return decisions
        useful, decisions = sizing.origin.copy(), decisions.copy()
        useful[: len(plant.sized)] = self._useful_sizes(charging)[: len(plant.sized)]
        decisions[cut] = np.clip(sizing.rounded(useful, +1), sizing.least, self.greatest)[cut]
        return sizing.decisions(decisions)
