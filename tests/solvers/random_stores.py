"""Small random plants with stores, and a simulation of a timetable in the case file's own words."""

import numpy as np
import tomlkit
from random_cases import CARRIERS, random_tables, with_price_ranges, with_units
from scipy.optimize import linprog

from robust_core.cases import case_from_bytes


def store_case(seed, days=None, periods=None, prices=None, units=None):
    """One or two stores and days, with periods of unequal lengths, and at times a day that is not costed."""
    rng = np.random.default_rng([seed, 4])
    days, count = days or int(rng.integers(1, 3)), periods or int(rng.integers(2, 4))
    spare = int(rng.random() < 0.3)
    tables, demand, sun = random_tables(seed, periods=(days + spare) * count)
    if rng.random() < 0.25 if prices is None else prices:
        with_price_ranges(tables, seed)
    if rng.random() < 0.25 if units is None else units:
        with_units(tables, seed)
    tables["stores"] = {f"store_{n}": _store(rng) for n in range(1 + (rng.random() < 0.35))}
    if breakdown := tables.get("outages", {}).get("breakdown"):
        tables["stores"]["store_0"]["unit_size"] = 900.0
        breakdown["one_unit_of"].append("store_0")
    starts = np.append(0, np.sort(rng.choice(np.arange(2, 24, 2), count - 1, replace=False)))
    shares = np.append(rng.dirichlet(np.full(days, 3)), np.zeros(spare))
    lines = ["day,hour,hours_per_year,power_kW,heat_kW,cold_kW,sun"]
    for row, (day, period) in enumerate(np.ndindex(days + spare, count)):
        values = [
            starts[period],
            365 * shares[day] * np.diff(starts, append=24)[period],
            *demand[row],
            sun[row],
        ]
        lines.append(",".join([f"day {day}", *(f"{value:.12g}" for value in values)]))
    return case_from_bytes(tomlkit.dumps(tables).encode(), files={"demand.csv": "\n".join(lines).encode()})


def _store(rng):
    store = {"carrier": str(rng.choice(CARRIERS)), "capital_cost": 10 ** rng.uniform(0, 1.5)}
    options = {
        "charge_efficiency": (0.7, rng.uniform(0.8, 1)),
        "discharge_efficiency": (0.7, rng.uniform(0.8, 1)),
        "loss": (0.6, rng.uniform(0, 0.01)),
        "min_level": (0.3, rng.uniform(0, 0.3)),
        "existing": (0.15, rng.uniform(100, 1000)),
        "fixed_cost": (0.1, 2e4),
        "max_size": (0.3, rng.uniform(2000, 9000)),
    }
    chosen = {key: value for key, (chance, value) in options.items() if rng.random() < chance}
    return store | chosen | {"hours": rng.uniform(2, 30)}


def simulated_cost(case, running, demand, order):
    """Run a timetable as a time clock would, over days in any order, and the rest of the plant by an LP.

    Fails if a store leaves its limits or a period cannot be supplied. Returns the annual cost.
    """
    plant, table, sizes = case.plant, case.demand.periods, running.capacities
    system = case.system.at(running.priced_at) if running.priced_at else case.system
    wanted, noise = demand.copy(), 1e-6 * system.guarded.high.max()
    for name, store in case.spec.stores.items():
        charge, discharge, stated = running.timetable[name].to_numpy().T
        assert min(charge.min(), discharge.min()) >= 0
        assert (charge + discharge).max() <= sizes[name] / store.hours + noise
        level = stated[-1]
        for period in np.concatenate([np.flatnonzero(table.day == day) for day in order]):
            added = store.charge_efficiency * charge[period] - discharge[period] / store.discharge_efficiency
            level = (1 - store.loss) ** table.length[period] * level + table.length[period] * added
            assert store.min_level * sizes[name] - noise <= level <= sizes[name] + noise
            assert abs(level - stated[period]) <= noise
        wanted[:, plant.carriers.index(store.carrier)] += charge - discharge
    caps = np.full(system.periods.running_cost.shape, np.inf)
    caps[:, plant.sized] = system.periods.availability * sizes.to_numpy()[: len(plant.sized)] * (1 + 1e-9)
    result = linprog(
        (table.hours[:, None] * system.periods.running_cost).ravel(),
        A_eq=np.kron(np.eye(len(table)), plant.net_output),
        b_eq=wanted.ravel(),
        bounds=np.column_stack([np.zeros(caps.size), caps.ravel() + noise / 1000]),
    )
    assert result.status == 0, "a period falls short"
    return result.fun + running.costs[["capital", "standing"]].to_numpy().sum()
