"""The yearly method.

Its unit of time is one plain programme that designs the plant on every row, with no ranges.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import pandas as pd
from public_data import DATA
from realistic import realistic_plant
from solving import Row, alone, peak_megabytes

from robust_core import Case, Design, design, load_case
from robust_core.cases import case_from_bytes
from robust_core.problems.solver import solve
from robust_core.problems.year import year_running

HOSPITAL, EHDO = DATA / "hospital" / "case.toml", DATA / "ehdo" / "air_temperature.txt"
TARIFFS = ("sce-tou-8-d", "pge-bev-2-s", "smud-ci-tod3")
# Beyond the two demands, in turn.
FACTORS: dict[str, Any] = {
    "uncertainty.prices.gas": {"alpha": 0.25},
    "uncertainty.prices.electricity": {"alpha": 0.25},
    "uncertainty.co2_price": {"low": 0, "high": 60},
    **{f"uncertainty.capital.{item}": {"alpha": 0.2} for item in ("engine", "battery", "pv")},
}


class Took(NamedTuple):
    seconds: float
    processor: float  # on all cores

    def __str__(self) -> str:
        return f"{self.seconds:.3g} s ({self.processor:.3g} s of processor)"

    def over(self, other: Took) -> str:
        return f"{self.seconds / other.seconds:.2f} ({self.processor / other.processor:.2f})"


def stopwatch() -> Callable[[], Took]:
    began = time.perf_counter(), time.process_time()
    return lambda: Took(time.perf_counter() - began[0], time.process_time() - began[1])


def hospital(tariff: str = TARIFFS[0], **options: Any) -> Case:
    return load_case(HOSPITAL, tariff=DATA / "tariffs" / f"{tariff}.json", **options)


def quarter_hours() -> Case:
    """The hospital's hours in quarters, with 3% of noise in each demand."""
    hours = pd.read_csv(HOSPITAL.with_name("demand.csv"), index_col="time", parse_dates=True)
    rows = hours.reindex(pd.date_range(hours.index[0], periods=4 * len(hours), freq="15min"), method="ffill")
    rows.iloc[:, :2] *= np.random.default_rng(0).normal(1, 0.03, (len(rows), 2))
    return hospital(demand=rows)


def with_factors(count: int) -> Case:
    values = {"purchases.gas_supply.co2": 0.18, "purchases.grid.co2": 0.25, "uncertainty.prices": {}}
    return hospital(values=values | dict(list(FACTORS.items())[: count - 2]))


def with_items(count: int) -> Case:
    values = {"purchases.grid.peak_charges.any_time.price": 12, "price_alpha": 0.0, "uncertainty.prices": {}}
    return realistic_plant(1, count, demands=2 + (count > 10) + (count > 20)).with_values(
        values | {"uncertainty.prices.gas.alpha": 0.25}
    )


def plain(tariff: str) -> tuple[Took, float]:
    system = hospital(tariff, days="all").system.normalised
    plant, sizing, took = system.plant, system.plant.sizing, stopwatch()
    sizes = cp.Variable(len(sizing.cost), bounds=[sizing.least, sizing.greatest])
    year = year_running(plant, system.periods, sizes, system.periods.middle)
    cost = solve(cp.Problem(cp.Minimize(1e4 * (year.cost + sizing.cost @ sizes)), year.constraints)) / 1e4
    return took(), (cost - plant.sunk_cost) * system.money_unit


def timed(case: Case, **options: Any) -> tuple[Took, Design]:
    took = stopwatch()
    result = design(case, gap=0.01, **options)
    assert result.status == "optimal" and not [each for each in result.notes if each.topic == "mispriced"]
    return took(), result


def whole(make: Callable[[], Case]) -> Took:
    return timed(make())[0]


def session(tariff: str) -> tuple[dict[str, Took], float, float]:
    """The times, the peak memory, and the cost on every row of the design for no ranges."""
    case, shown = hospital(tariff), []
    took = stopwatch()
    times, result = timed(case, progress=lambda _: shown.append(took()))
    found = {"the whole design": times, "the first design": shown[0]}
    for words, values in {
        "α": {"alpha": 0.22},
        "a capital cost": {"devices.engine.capital_cost": 2100},
    }.items():
        found[f"after {words} moves"] = timed(case.with_values(values), start=result)[0]
    megabytes = peak_megabytes()
    return found, megabytes, design(case.with_values({"alpha": 0, "uncertainty.prices": {}})).cost_on_all_rows


def rows() -> Iterator[Row]:
    for tariff in TARIFFS:
        (unit, best), (times, megabytes, cost) = alone(plain, tariff), alone(session, tariff)
        yield from (
            (f"{tariff}: {work}", str(each), str(unit), each.over(unit)) for work, each in times.items()
        )
        yield f"{tariff}: peak memory", f"{megabytes:.0f} MB", "", ""
        yield f"{tariff}: cost with no ranges", f"{cost:,.0f}", f"{best:,.0f}", f"{cost / best:.4f}"


def growth() -> Iterator[Row]:
    """Each beside the first of its kind."""
    kinds = [
        {"Hourly rows": hospital, "Quarter-hour rows": quarter_hours},
        {f"{count} factors": partial(with_factors, count) for count in (2, 4, 6, 8)},
        {f"{count} items": partial(with_items, count) for count in (5, 10, 15, 25)},
    ]
    for kind in kinds:
        first = None
        for name, make in kind.items():
            took = alone(whole, make)
            first = first or took
            yield name, str(took), str(first), took.over(first)


EHDO_CASE = b"""
format = 1
currency = "EUR"
uncertainty.alpha = 0
finance.recovery_factor = 0.08
weather.temperature_column = "outdoor"
targets.co2 = 10500
carriers = { electricity.demand = true, heat.demand = true, gas = {} }
demand.file = "ehdo.csv"
purchases.grid = { carrier = "electricity", price = 0.18, co2 = 0.35 }
purchases.gas_supply = { carrier = "gas", price = 0.045, co2 = 0.2 }
devices.boiler = { input = "gas", output = "heat", efficiency = 0.9, capital_cost = 120 }
devices.pv = { output = "electricity", availability_column = "sun", capital_cost = 1100, max_size = 7000 }
[devices.heat_pump]
input = "electricity"
output = "heat"
capital_cost = 750
by_temperature = { at = [-10, 2, 7, 20], efficiency = [1.8, 2.5, 3.1, 4.2] }
"""


def capped() -> Iterator[Row]:
    """A COP by row and a CO2 cap that binds, with no ranges."""
    import peer

    names = {"electricity (kW)": "electricity_demand", "heat (kW)": "heating_demand"}
    names |= {"outdoor": "air_temperature", "sun": "solar_irradiance"}
    columns = {header: np.loadtxt(EHDO.with_stem(name)) for header, name in names.items()}
    table = pd.DataFrame(columns, pd.date_range("2023-01-01", periods=8760, freq="h", name="time"))
    table["sun"] = (table["sun"] / 1000).clip(0, 1)
    case, took = case_from_bytes(EHDO_CASE, files={"ehdo.csv": table.to_csv().encode()}), stopwatch()
    cost = peer.capped_cost(case.spec, table)
    theirs = took()
    for words, own in {"every row": case.with_values({"demand.days": "all"}), "typical days": case}.items():
        ours, result = timed(own)
        found = result.cost_on_all_rows
        yield (
            f"Cost on every row, designed on {words}",
            f"{found:,.0f}",
            f"{cost:,.0f}",
            f"{found / cost:.6f}",
        )
        yield f"Time, on {words}", str(ours), str(theirs), ours.over(theirs)
    assert result.operation.co2 > 0.99 * case.spec.targets.co2
