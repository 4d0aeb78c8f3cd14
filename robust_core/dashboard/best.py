"""What a search found, as plain data that outlives a change of units or a reload."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from robust_core.model.bounds import Options
from robust_core.model.case import Case
from robust_core.model.results import Bounds, Design
from robust_core.studies.design.study import answered

COSTLY_SECONDS = 10.0
_SAVINGS = ("spare_cost", "store_saving")


def days_of(case: Case) -> dict[str, Any]:
    """The keys of its typical days."""
    source = case.spec.demand.model_dump(mode="json", include={"days", "own_days", "periods"})
    return {f"demand.{key}": value for key, value in source.items()}


@dataclass(frozen=True)
class Best:
    sizes: dict[str, float]
    timetable: dict[str, dict[str, list[float]]]
    lower: float
    upper: float
    proved: bool
    costly: bool  # to find again, or it might not be found again
    savings: dict[str, float]  # the side figures that only a search works out
    days: dict[str, Any]  # on which the bounds hold

    @classmethod
    def of(cls, found: Design) -> Best:
        assert found.max_regret
        proved = found.status == "optimal"
        return cls(
            sizes=found.capacities.to_dict(),
            timetable={store: table.to_dict("list") for store, table in found.timetable.items()},
            lower=found.max_regret.lower,
            upper=found.max_regret.upper,
            proved=proved,
            costly=not proved or bool(found.case.spec.stores) or found.seconds > COSTLY_SECONDS,
            savings={name: value for name in _SAVINGS if (value := getattr(found, name)) is not None},
            days=days_of(found.case),
        )

    def converted(self, sizes: dict[str, float], rate: float) -> Best:
        """With the same sizes in other units, and money times the rate."""
        factors = {store: sizes[store] / (self.sizes[store] or 1.0) for store in self.timetable}
        return replace(
            self,
            sizes=sizes,
            timetable={
                store: {name: [value * factors[store] for value in column] for name, column in table.items()}
                for store, table in self.timetable.items()
            },
            lower=rate * self.lower,
            upper=rate * self.upper,
            savings={name: rate * value for name, value in self.savings.items()},
        )

    def judged(self, case: Case, options: Options) -> Design | None:
        """It is the same plan for the same problem, so its bounds stand, unless a worse case turns up."""
        if case.demand.step_hours and (self.days != days_of(case) or not case.spec.demand.days_are_chosen):
            case = case.with_values(self.days)
        # A store that may lose a unit needs further levels, which are not kept.
        thinned = any(loss.unit_of in case.plant.stores for loss in case.plant.losses)
        timetable, same_plan = (
            {} if thinned else self.timetable,
            not thinned or case.spec.demand_moves == "all_year",
        )
        found = answered(
            case, self.sizes, replace(options, effort=0.1 if same_plan else None), timetable=timetable
        )
        if not (own := found.max_regret) or own.lower > self.upper * (1 + 1e-6) + 1e-8 * abs(
            found.annual_cost or 0
        ):
            return None
        upper = max(min(own.upper, self.upper), own.lower) if same_plan else own.upper
        proved = self.proved and (same_plan or upper <= self.upper * (1 + 1e-6))
        known: dict[str, Any] = {name: self.savings.get(name) for name in _SAVINGS}
        known |= {
            "max_regret": Bounds(min(self.lower, upper), upper),
            "status": "optimal" if proved else "bounded",
        }
        return replace(found, evaluated=False, **known)
