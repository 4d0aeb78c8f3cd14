"""The cases that the benchmarks solve."""

from __future__ import annotations

from typing import Any

import numpy as np
from public_data import DATA

from robust_core import Case, load_case
from robust_core.cases import inputs, with_demand

STANFORD = DATA / "stanford" / "load_data.csv"
FLIXOPT = DATA / "flixopt" / "Zeitreihen2020.csv"
YEN_PER_EURO = 160
KWH_PER_M3 = 11.3

MORE_DEVICES = (
    "gas_engine",
    "heat_pump",
    "gas_fired_chiller",
    "electric_boiler",
    "efficient_electric_chiller",
)
SIZES = (2, 3, 6, 18, 72, 288)
PEAKS_KW = np.array([15_000, 20_000, 25_000])


def larger_plant(items: int) -> Case:
    """The built-in case with devices from the catalogue, up to 12 sized items."""
    return load_case(values={f"devices.{name}": {"catalogue": name} for name in MORE_DEVICES[: items - 7]})


def stanford(**options: Any) -> Case:
    columns = {"electricity": "CampusElec_GJ", "steam": "HW_GJ", "cooling": "CW_GJ"}
    return load_case(demand=STANFORD, columns=columns, start="2016-01-01", end="2016-12-31", **options)


def stanford_sample(step: int) -> Case:
    """Every `step`-th hour of Stanford 2016, standing for the year."""
    return with_hours(stanford(days="all").demand.periods.middle[::step])


def with_hours(demand: np.ndarray) -> Case:
    """The built-in plant with a demand whose periods weigh the same."""
    rows = [
        f"day {period // 24},{period % 24},{8760 / len(demand)},{','.join(map(str, row))}"
        for period, row in enumerate(demand)
    ]
    table = "\n".join(["day,hour,hours_per_year,electricity_kW,steam_kW,cooling_kW", *rows])
    return with_demand(load_case(), {"hours.csv": table.encode()})


def flixopt(own_prices: bool) -> Case:
    """Every hour of the year, at its hourly prices or at their means."""
    columns = {"electricity": "P_Netz/MW", "steam": "Q_Netz/MW"}
    values: dict[str, Any] = {}
    for item, column, kwh in (("electricity", "Strompr.€/MWh", 1), ("gas", "Gaspr.€/MWh", KWH_PER_M3)):
        table = {"price": 0.0, "price_column": column, "price_factor": kwh * YEN_PER_EURO / 1000}
        values |= {f"purchases.{item}_contract.{key}": value for key, value in table.items()}
    case = load_case(demand=FLIXOPT, columns=columns, days="all", values=values)
    if own_prices:
        return case
    table = case.demand.periods
    means = {
        f"purchases.{item}.price": float(np.average(p, weights=table.hours))
        for item, p in table.price.items()
    }
    return load_case(demand=FLIXOPT, columns=columns, days="all", values=means)


def random_case(seed: int) -> Case:
    """The paper's plant with α up to 0.5 and every price and capital cost within a factor of 3.

    Half the demands are the district's hours with noise; the rest are independent random numbers.
    """
    rng, count, base = np.random.default_rng(seed), SIZES[seed % len(SIZES)], load_case()
    if seed // len(SIZES) % 2:
        demand = rng.uniform(0.05, 1, (count, 3)) * PEAKS_KW
    else:
        hours = base.demand.rows.middle
        demand = hours[rng.integers(len(hours), size=count)] * rng.uniform(0.8, 1.2, (count, 3))
    prices = {
        entry.key: entry.value * 3 ** rng.uniform(-1, 1)
        for entry in inputs(base.spec)
        if entry.value and entry.key.endswith((".price", ".capital_cost", ".demand_charge"))
    }
    return with_hours(demand).with_values(prices | {"alpha": rng.uniform(0, 0.5)})


def random_case_with_features(seed: int) -> Case:
    """A random case with price ranges, whole units, a breakdown, or several of them."""
    rng, values = np.random.default_rng([seed, 1]), {}
    kind = seed // (2 * len(SIZES)) % 5
    if kind in (0, 3, 4):
        values |= {f"uncertainty.prices.{name}.alpha": rng.uniform(0, 0.5) for name in ("gas", "electricity")}
        values["uncertainty.capital.gas_turbine.up"] = rng.choice([0, 0.3])
    machines = ["gas_turbine", "gas_boiler", "electric_chiller", "absorption_chiller"]
    if kind:
        values |= {f"devices.{name}.unit_size": round(rng.uniform(1000, 8000)) for name in machines}
        values["devices.gas_turbine.fixed_cost"] = rng.choice([0, 2e8])
    if kind in (2, 4):
        values["outages.breakdown.one_unit_of"] = machines
    return random_case(seed).with_values(values)


def oversized_plant(items: int, carriers: int = 8) -> Case:
    """The built-in case with made-up devices between more carriers: too large to list every regime."""
    rng = np.random.default_rng(items)
    ladder = ["electricity", *(f"heat_{grade}" for grade in range(carriers - 5)), "steam", "cooling"]
    values: dict[str, Any] = {f"carriers.{name}": {"dump": True} for name in ladder[1:-2]}
    for index in range(items - 7):
        source, output = sorted(rng.choice(len(ladder), 2, replace=False))
        burner = index % 3 == 0
        values[f"devices.device_{index}"] = {
            "input": "gas" if burner else ladder[source],
            "output": ladder[source if burner else output],
            "efficiency": rng.uniform(3, 4) * (1 if not source else 3) if burner else rng.uniform(0.7, 1.3),
            "capital_cost": rng.uniform(3e3, 3e4) * (6 if burner and not source else 1),
            "max_size": rng.uniform(500, 4000),
        }
    return load_case(values=values)
