"""What the studies return. Money is in the case's currency a year; tables are indexed by (day, hour)."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, InitVar, dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from robust_core.model.billing import monthly_bills
from robust_core.model.case import Case
from robust_core.model.deferred import Deferred
from robust_core.model.demand import labels
from robust_core.model.errors import Shortfall
from robust_core.model.findings import Finding
from robust_core.model.looks import LOOKS
from robust_core.model.schema import DemandMoves
from robust_core.model.system import Prices

Method = Literal["search", "corners", "kkt", "yearly"]
Status = Literal["optimal", "time_limit", "corners_only", "bounded"]
Criterion = Literal["cost", "co2", "primary_energy"]
CRITERIA = {"cost": "annual cost", "co2": "CO2", "primary_energy": "primary energy"}
Feature = Literal["largest", "smallest"]
CO2_TARGET = "targets.co2"


class Result:
    """What a study returns."""

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return LOOKS["document"](self)

    def __repr__(self) -> str:
        return LOOKS["text"](self)

    def _repr_html_(self) -> str:
        return LOOKS["html"](self)


@dataclass(frozen=True)
class Bounds:
    """The true value lies between the two."""

    lower: float
    upper: float

    @property
    def gap(self) -> float:
        """The distance between the bounds, as a share of the upper one."""
        return (self.upper - self.lower) / self.upper if self.upper > 0 else 0.0


@dataclass(frozen=True)
class Progress:
    """The state of a running solve. `upper` is infinite until a first bound is proved."""

    round: int
    lower: float
    upper: float
    seconds: float
    capacities: pd.Series | None = field(default=None, compare=False, repr=False)  # the best design so far


@dataclass(frozen=True, eq=False, repr=False)
class Operation:
    """A design run in the best way under one demand."""

    case: Case
    capacities: pd.Series
    demand: pd.DataFrame  # a column for each carrier with a demand
    flows: pd.DataFrame  # a column for each activity, in its rated carrier
    prices: pd.DataFrame  # the marginal price of each carrier: the multipliers of Eq. A9
    priced_at: Prices | None = None  # None: the usual prices
    timetable: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # by store: charge, discharge, level
    charges: Mapping[str, float] = field(default_factory=dict)  # by activity: peak charges and tiers, a year

    @property
    def annual_flows(self) -> pd.Series:
        return pd.Series(self.case.demand.periods.hours @ self.flows.to_numpy(), self.flows.columns)

    @cached_property
    def costs(self) -> pd.DataFrame:
        """Each activity's and store's yearly cost: `capital`, `standing` (size, fees) and `running`."""
        system = self.case.system.at(self.priced_at) if self.priced_at else self.case.system
        plant, periods = system.plant, system.periods
        sizes, names = self.capacities.to_numpy(), (*plant.activities, *plant.stores)
        parts, items = np.zeros((len(names), 3)), [names.index(item) for item in plant.items]
        parts[items, 0] = plant.sizing.capital @ (plant.sizing.decisions(sizes) - plant.sizing.origin)
        parts[items, 1] = sizes * plant.standing_cost
        parts[: len(plant.activities), 1] += plant.fees
        parts[: len(plant.activities), 2] = periods.hours @ (self.flows.to_numpy() * periods.running_cost)
        parts[: len(plant.activities), 2] += [self.charges.get(name, 0.0) for name in plant.activities]
        return pd.DataFrame(parts, labels(names), labels(("capital", "standing", "running")))

    @cached_property
    def annual_cost(self) -> float:
        return float(self.costs.to_numpy().sum())

    @cached_property
    def bills(self) -> dict[str, pd.DataFrame]:
        """Each purchase's twelve months at the usual prices."""
        return monthly_bills(self.case, self.capacities.to_numpy(), self.flows.to_numpy())

    @property
    def co2(self) -> float:
        """Tonnes a year."""
        periods = self.case.system.periods
        return (
            float(periods.hours @ (self.flows.to_numpy() * periods.emissions(self.case.plant)).sum(1)) / 1000
        )

    @property
    def primary_energy(self) -> float:
        """kWh a year."""
        return float(self.annual_flows.to_numpy() @ self.case.plant.primary_energy)

    def balance(self, carrier: str) -> pd.DataFrame:
        """What each activity and store gives (+) or takes (-) of a carrier. A row adds up to the demand."""
        plant = self.case.plant
        share = self.case.system.periods.net_output(plant)[:, plant.carriers.index(carrier)]
        table = (self.flows * share).loc[:, share.any(axis=0)].copy()
        for store, flows in self.timetable.items():
            if self.case.spec.stores[store].carrier == carrier:
                table[store] = flows["discharge"].to_numpy() - flows["charge"].to_numpy()
        return table


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """Two designs under one demand: a design and its rival, or the two sides of a comparison."""

    a: Operation
    b: Operation

    @property
    def demand(self) -> pd.DataFrame:
        return self.a.demand


@dataclass(frozen=True, eq=False)
class Extreme:
    """The greatest or least difference between two designs, and the demands that give it (Eqs. 24-26).

    `largest` and `smallest` are worked out on first use.
    """

    value: float
    _outcome: Callable[[Feature], Outcome] = field(repr=False)
    _: KW_ONLY
    prices: Mapping[str, float] = field(default_factory=dict)  # each price range's factor
    co2_price: float | None = None  # in currency/t, where it has a range
    capital: Mapping[str, float] = field(default_factory=dict)  # each capital range's factor, by item
    beyond: float = 0.0  # where its proof did not close: how much further out the true value may lie

    @cached_property
    def largest(self) -> Outcome:
        return self._outcome("largest")

    @cached_property
    def smallest(self) -> Outcome:
        return self._outcome("smallest")


@dataclass(frozen=True, eq=False)
class WorstCase(Extreme):
    """A demand, and the rival that would have been bought had that demand been known."""

    demand: pd.DataFrame = field(repr=False)
    rival: pd.Series = field(repr=False)
    description: str  # as "Gas turbine too large"
    levels: Mapping[str, float] | None = (
        None  # with `all_year`: each demand's yearly total over its middle one
    )
    priced_at: Prices | None = field(default=None, repr=False)

    @property
    def regret(self) -> float:
        return self.value


class SingleFailure(NamedTuple):
    """The most by which a carrier falls short, in its unit, while a device or one of its units is out."""

    item: str
    carrier: str
    amount: float
    others: Mapping[str, float]  # further carriers that then fall short, by less


@dataclass(frozen=True, eq=False, repr=False)
class Design(Result):
    """The result of `design` or `evaluate`."""

    case: Case
    method: Method
    status: Status
    capacities: pd.Series
    max_regret: Bounds | None  # None where the design cannot supply all demand
    operation: Operation | None  # at the middle demand; None where even that cannot be supplied
    worst_cases: tuple[WorstCase, ...]  # each distinct one that binds the design, the worst first
    history: pd.DataFrame  # by round: lower, upper, found (the regret met in that round), seconds
    shortfalls: tuple[Shortfall, ...]  # the largest of each carrier, the largest first
    notes: tuple[str, ...]
    seconds: float
    evaluated: bool = False  # the capacities were given, so both bounds are this design's
    corner_regret: float | None = None  # what the corners method found; never an upper bound
    spare_cost: float | None = None  # its annual cost less that of the design without the outages
    store_saving: float | None = None  # what stores of its sizes take off the least annual cost
    cost_on_all_rows: float | None = None  # at the middle demand; None where some row cannot be supplied
    regret_on_all_rows: Bounds | None = None  # of this design; only where asked for
    bills_on_all_rows: Mapping[str, pd.DataFrame] | None = None  # where its periods are means of the rows
    side_figures: Mapping[str, Deferred[Any]] = field(default_factory=dict)
    _co2: Deferred[tuple[Spread, bool]] = field(default_factory=Deferred, kw_only=True)

    @property
    def co2_range(self) -> Spread | None:
        """Tonnes a year over all demands and prices, worked out on first use. None if it falls short."""
        return found[0] if (found := self._co2.value) else None

    @property
    def co2_range_proved(self) -> bool:
        """If not, the ends are only the least and greatest met at the points tried."""
        return bool((found := self._co2.value) and found[1])

    @property
    def bills(self) -> Mapping[str, pd.DataFrame]:
        """For each purchase, twelve months at the middle demand: on every row, unless those went unpriced."""
        return self.bills_on_all_rows or (self.operation.bills if self.operation else {})

    @property
    def single_failures(self) -> tuple[SingleFailure, ...] | None:
        """None where the design falls short anyway, or there was no time."""
        return self.side_figures.get("single_failures", Deferred()).value

    @property
    def overspend(self) -> Mapping[str, float] | None:
        """Beyond a plant built only for the demand that comes, if that is "low", "middle" or "high"."""
        return self.side_figures.get("overspend", Deferred()).value

    @property
    def demand_moves(self) -> DemandMoves:
        """Which range the proof covers."""
        return self.case.spec.demand_moves

    @property
    def timetable(self) -> Mapping[str, pd.DataFrame]:
        return self.operation.timetable if self.operation else {}

    @property
    def units(self) -> dict[str, float]:
        """The number of new units of each item that has a unit size; an int where it is whole."""
        assets = self.case.spec.assets
        counts = {
            item: float(size - assets[item].existing) / unit
            for item, size in self.capacities.items()
            if (unit := assets[item].unit_size)
        }
        return {item: round(n) if abs(n - round(n)) < 1e-6 else n for item, n in counts.items()}

    @property
    def investments(self) -> pd.Series:
        """Each item's capital and fixed cost, paid once, at the usual capital costs."""
        assets = [self.case.spec.assets[item] for item in self.capacities.index]
        sizes = self.capacities.to_numpy()
        new = sizes - self.case.plant.existing
        paid = new * [a.capital_cost for a in assets] + [a.fixed_cost for a in assets]
        return pd.Series(np.where(new > 1e-12 * sizes, paid, 0.0), self.capacities.index)

    @property
    def investment(self) -> float:
        return float(self.investments.sum())

    @property
    def supplies_all(self) -> bool:
        return not self.shortfalls

    @property
    def annual_cost(self) -> float | None:
        """At the middle demand."""
        return self.operation.annual_cost if self.operation else None

    @property
    def worst_case(self) -> WorstCase | None:
        return self.worst_cases[0] if self.worst_cases else None


@dataclass(frozen=True)
class Spread:
    """The least and greatest over the whole range, and the value at the middle. None: there is none."""

    minimum: float | None
    middle: float | None
    maximum: float | None

    @property
    def width(self) -> float:
        return (self.maximum or 0.0) - (self.minimum or 0.0)


class BreakEven(NamedTuple):
    factor: float  # on the carrier's usual prices
    price: float  # the mean price of what is bought, with that factor


class Co2Saving(NamedTuple):
    tonnes: Spread | None = None
    cost_per_tonne: Spread | None = None
    proved: bool = False


@dataclass(frozen=True)
class BusinessCase:
    """B against A."""

    extra_investment: float  # at the usual capital costs
    investment: Spread  # the same over the capital ranges
    yearly_saving: Spread  # before capital
    payback_years: Spread | None  # an end of None is never
    npv: Spread
    irr: Spread | None  # a minimum of None is a loss at any rate, and a maximum of None has no limit
    years: float  # the term of the NPV
    interest: float
    cash_proved: bool = True  # if not, the ends are only the least and greatest met at the points tried
    side_figures: InitVar[Mapping[str, Deferred[Any]]] = MappingProxyType({})  # no field, as it is no data

    def __post_init__(self, side_figures: Mapping[str, Deferred[Any]]) -> None:
        vars(self)["side_figures"] = dict(side_figures)

    @property
    def drivers(self) -> Mapping[str, Spread] | None:
        """By range, the yearly saving when it alone moves, the widest first. A demand's is CARRIER_demand."""
        return vars(self)["side_figures"].get("drivers", Deferred()).value

    @property
    def break_even(self) -> Mapping[str, BreakEven] | None:
        """By carrier, the price at which the net present value is zero, where there is one."""
        return vars(self)["side_figures"].get("break_even", Deferred()).value

    @property
    def co2_saved(self) -> Spread | None:
        """Tonnes a year. None unless both sides have CO2 factors."""
        return self._co2.tonnes

    @property
    def cost_per_tonne(self) -> Spread | None:
        """B's extra cash cost, with capital, for each tonne saved. It has no ends if none may be saved."""
        return self._co2.cost_per_tonne

    @property
    def co2_proved(self) -> bool:
        """Like `cash_proved`, for those two."""
        return self._co2.proved

    @property
    def _co2(self) -> Co2Saving:
        return vars(self)["side_figures"].get("co2", Deferred()).value or Co2Saving()


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """The range of criterion(a) - criterion(b) over all demands (Eqs. 5-6)."""

    a: Design
    b: Design
    criterion: Criterion  # in currency, tonnes or kWh a year
    minimum: Extreme | None  # None where a side cannot supply all demand
    maximum: Extreme | None
    notes: tuple[str, ...]
    business_case: BusinessCase | None = None  # by cost, where both sides supply all demand

    @property
    def side_figures(self) -> Mapping[str, Deferred[Any]]:
        return vars(self.business_case)["side_figures"] if self.business_case else {}


@dataclass(frozen=True, eq=False)
class SweepPoint:
    """One point of a sweep: its design as `Design.to_dict` gives it, or why it has none.

    A point is plain data, so it is the same from this process, a cluster or a resumed file.
    """

    values: Mapping[str, Any]
    design: Mapping[str, Any] | None
    error: str | None = None
    findings: tuple[Finding, ...] = ()  # the faults that `error` words, or else the design's notes


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Result):
    case: Case
    points: tuple[SweepPoint, ...]  # in the order of the grid; only the finished ones

    @property
    def table(self) -> pd.DataFrame:
        """A row for each point with a design: the varied keys, then each capacity, `annual_cost`,
        `regret_lower`, `regret_upper` and `status`. Where the CO2 target varies, also `co2_minimum`,
        `co2_middle` and `co2_maximum`."""
        return pd.DataFrame(
            {
                **point.values,
                **point.design["capacities"],
                "annual_cost": point.design["annual_cost"],
                "regret_lower": (point.design["max_regret"] or {}).get("lower"),
                "regret_upper": (point.design["max_regret"] or {}).get("upper"),
                "status": point.design["status"],
            }
            | {
                f"co2_{end}": tonnes
                for end, tonnes in (point.design.get("co2_range") or {}).items()
                if any(key.startswith(CO2_TARGET) for key in point.values)
            }
            for point in self.points
            if point.design
        )
