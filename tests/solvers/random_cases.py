"""Small random plants and demands, and plain linear programmes to check results against."""

from itertools import product

import numpy as np
import tomlkit
from scipy.optimize import linprog

from robust_core.cases import case_from_bytes
from robust_core.model.bounds import Options
from robust_core.solvers.search import SearchSolver

CARRIERS = ("power", "heat", "cold")
FEATURES = (
    "existing",
    "limits",
    "upkeep",
    "rates",
    "negative_price",
    "export",
    "pv",
    "outage",
    "co2",
    "ranges",
)


def random_tables(seed, features=None, periods=None):
    """A case file's tables and its demand. Some demands are zero, and some carriers have none."""
    rng = np.random.default_rng(seed)
    features = [name for name in FEATURES if rng.random() < 0.25] if features is None else features
    count = periods or int(rng.integers(1, 4))

    def near(value):
        return float(value * rng.uniform(0.6, 1.6))

    def device(source, output, efficiency, capital, **more):
        return {
            "input": source,
            "output": output,
            "efficiency": near(efficiency),
            "capital_cost": near(capital),
        } | more

    optional = {
        "engine": device("fuel", "power", 0.35, 900, by_products={"waste": near(0.4)}),
        "recovery": device("waste", "heat", 0.6, 60, own_use={"power": near(0.01)}),
        "heat_pump": device("power", "heat", 3, 500),
        "absorber": device("heat", "cold", 1, 200, own_use_per_output={"power": near(0.04)}),
    }
    devices = {"boiler": device("fuel", "heat", 0.6, 80), "chiller": device("power", "cold", 4, 300)}
    devices |= {name: table for name, table in optional.items() if rng.random() < 0.75}
    grid = {"carrier": "power", "price": near(0.16), "demand_charge": near(8)}
    fuel = {"carrier": "fuel", "price": near(0.04)} | (
        {"demand_charge": near(0.5)} if rng.random() < 0.5 else {}
    )
    tables = {
        "format": 1,
        "currency": "EUR",
        "demand": {"file": "demand.csv"},
        "uncertainty": {"alpha": float(rng.uniform(0.05, 0.5))},
        "finance": {"interest": float(rng.choice([0, 0.05])), "life": 15},
        "carriers": {name: {"demand": True} for name in CARRIERS} | {"fuel": {}, "waste": {"dump": True}},
        "devices": devices,
        "purchases": {"grid": grid, "fuel_supply": fuel},
    }
    _add_features(tables, features, near)
    demand = rng.uniform(50, 1000, (count, 3)) * (rng.random((count, 3)) > 0.15) * (rng.random(3) > 0.15)
    demand[0, 0] = near(500)
    return tables, demand, rng.uniform(0, 1, count) * (rng.random(count) > 0.3)


def _add_features(tables, features, near):
    devices, grid = tables["devices"], tables["purchases"]["grid"]
    if "existing" in features:
        devices["boiler"]["existing"] = near(400)
    if "limits" in features:
        devices["chiller"]["min_size"] = near(200)
        devices["small_engine"] = {"input": "fuel", "output": "power", "efficiency": 0.5, "capital_cost": 300}
        devices["small_engine"]["max_size"] = near(200)
    if "upkeep" in features:
        devices["chiller"] |= {"upkeep_per_size": near(10), "upkeep_per_output": near(0.01), "life": 10}
    if "rates" in features:
        grid["rates"] = {"night": {"hours": [0, 6], "price": near(0.08)}}
    if "negative_price" in features:
        grid["rates"] = {"night": {"hours": [0, 6], "price": -near(0.02)}}
    if "export" in features:
        tables["sales"] = {"export": {"carrier": "power", "price": near(0.12), "max_size": near(300)}}
    if "pv" in features:
        devices["pv"] = {"output": "power", "capital_cost": near(2500), "availability_column": "sun"}
    if "outage" in features:
        devices["boiler"]["schedule"] = {"service": {"hours": [0, 6], "availability": 0.5}}
    if "co2" in features:
        grid["co2"], tables["purchases"]["fuel_supply"]["co2"] = 0.4, 0.2
        tables["finance"]["co2_price"] = near(80)
    if "ranges" in features:
        tables["uncertainty"]["carriers"] = {"heat": {"up": near(0.5), "down": 0.0}, "cold": {"alpha": 0.0}}


def last_resort_case(seed):
    """A random plant that may also buy some carriers at up to a million times the tariff."""
    rng = np.random.default_rng([seed, 1])
    tables, demand, sun = random_tables(seed)
    price = 0.16 * 10 ** rng.uniform(3, 6)
    for carrier in rng.choice(CARRIERS, rng.integers(1, 4), replace=False):
        tables["purchases"][f"last_{carrier}"] = {"carrier": str(carrier), "price": price}
    return build_case(tables, demand, sun)


def with_price_ranges(tables, seed):
    """Some of: each price, both together, CO2 and capital costs."""
    rng, ranges = np.random.default_rng([seed, 2]), {}
    for name, carriers in (("power", ["power"]), ("fuel", ["fuel"]), ("energy", ["power", "fuel"])):
        if rng.random() < 0.6 or (name == "fuel" and not ranges):
            ranges[name] = {"carriers": carriers, "up": rng.uniform(0, 1.5), "down": rng.uniform(0, 0.45)}
    tables["uncertainty"]["prices"] = ranges
    if "co2_price" in tables["finance"]:
        tables["uncertainty"]["co2_price"] = {"low": 10.0, "high": 400.0}
    ranged = [name for name in tables["devices"] if rng.random() < 0.2]
    tables["uncertainty"]["capital"] = {name: {"up": rng.uniform(0, 1), "down": 0.3} for name in ranged}
    return tables


def with_units(tables, seed):
    """Some of: unit sizes, fixed costs, least new sizes, a breakdown and a blackout."""
    rng, devices = np.random.default_rng([seed, 3]), tables["devices"]
    for device in devices.values():
        if "max_size" not in device:
            options = {"unit_size": (0.5, 400), "fixed_cost": (0.3, 5e4), "min_new_size": (0.2, 500)}
            device |= {k: round(v * rng.uniform(0.3, 2)) for k, (p, v) in options.items() if rng.random() < p}
    outages = tables["outages"] = {}
    if rng.random() < 0.5:
        for name in ("boiler", "chiller"):
            devices[name].setdefault("unit_size", 350)
        outages["breakdown"] = {"one_unit_of": [name for name in devices if rng.random() < 0.8] or ["boiler"]}
    if "engine" in devices and rng.random() < 0.3:
        outages["blackout"] = {"all_of": ["grid"], "demand": {"power": 0.4, "cold": 0.0}}
    return tables


def build_case(tables, demand, sun):
    lines = ["day,hour,hours_per_year,power_kW,heat_kW,cold_kW,sun"]
    for period, row in enumerate(demand):
        values = [period * 24 / len(demand), 8760 / len(demand), *row, sun[period]]
        lines.append(",".join(["year", *(f"{value:.12g}" for value in values)]))
    return case_from_bytes(tomlkit.dumps(tables).encode(), files={"demand.csv": "\n".join(lines).encode()})


def random_case(seed, features=None, periods=None):
    return build_case(*random_tables(seed, features, periods))


def corners(periods):
    """Every corner of every period, as (period, demand)."""
    return [
        (period, np.array(corner))
        for period in range(len(periods))
        for corner in sorted(set(product(*zip(periods.low[period], periods.high[period], strict=True))))
    ]


def plain_lp(system, demand, capacity=None):
    """The least annual cost of a design that also supplies every corner; None if there is none.

    With `capacity` the design is fixed. Written with SciPy alone, apart from the code under test.
    """
    plant, periods = system.plant, system.periods
    (carriers, activities), size = plant.net_output.shape, len(plant.sized)
    blocks = [(period, row, periods.hours[period]) for period, row in enumerate(demand)]
    blocks += [(period, corner, 0.0) for period, corner in corners(periods)]
    each = np.eye(len(blocks))
    usable = np.vstack([-np.diag(periods.availability[period]) for period, _, _ in blocks])
    limits = (plant.min_size, plant.max_size) if capacity is None else (capacity, capacity)
    result = linprog(
        np.concatenate(
            [plant.size_cost, *(hours * periods.running_cost[period] for period, _, hours in blocks)]
        ),
        A_ub=np.hstack([usable, np.kron(each, np.eye(activities)[plant.sized])]),
        b_ub=np.zeros(len(usable)),
        A_eq=np.hstack([np.zeros((len(blocks) * carriers, size)), np.kron(each, plant.net_output)]),
        b_eq=np.concatenate([row for _, row, _ in blocks]),
        bounds=[*zip(*limits, strict=True), *[(0, None)] * (len(blocks) * activities)],
    )
    return result.fun - plant.sunk_cost if result.status == 0 else None


def sample_demands(periods, seed, count):
    """Demands in the range: the first half at corners, the rest inside."""
    position = np.random.default_rng(seed).random((count, *periods.low.shape))
    position[: count // 2] = position[: count // 2].round()
    return periods.low + position * (periods.high - periods.low)


def search_for(case):
    return SearchSolver(case.system.normalised, Options())
