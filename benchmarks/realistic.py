"""A seeded family of made-up sites whose devices can stand in for each other, with tariffs and export."""

from __future__ import annotations

from typing import Any

import numpy as np
import tomlkit

from robust_core import Case
from robust_core.cases import case_from_bytes

Table = dict[str, Any]


def device(source: str | None, output: str, efficiency: float, capital: float, **more: Any) -> Table:
    conversion = {"input": source, "efficiency": efficiency} if source else {}
    return conversion | {"output": output, "capital_cost": capital} | more


# In EUR and kW. An entry is offered wherever the site has all of its carriers.
OPTIONS: dict[str, Table] = {
    "condensing_boiler": device("gas", "heat", 0.98, 170),
    "electric_boiler": device("electricity", "heat", 0.98, 70),
    "air_heat_pump": device("electricity", "heat", 3.2, 700, upkeep_per_size=10),
    "ground_heat_pump": device("electricity", "heat", 4.3, 1250),
    "biomass_boiler": device(None, "heat", 1, 600, upkeep_per_output=0.05),
    "solar_heat": device(None, "heat", 1, 500, availability_column="sun"),
    "gas_engine": device(
        "gas", "electricity", 0.39, 1300, by_products={"heat": 0.46}, upkeep_per_output=0.015
    ),
    "micro_turbine": device("gas", "electricity", 0.3, 1100, by_products={"heat": 0.52}),
    "fuel_cell": device("gas", "electricity", 0.55, 2700, by_products={"heat": 0.3}),
    "peaker": device("gas", "electricity", 0.33, 500),
    "pv": device(None, "electricity", 1, 950, availability_column="sun", max_size=2500),
    "district_heat": {"carrier": "heat", "price": 0.09, "demand_charge": 2.5},
    "wind_contract": {"carrier": "electricity", "price": 0.11, "availability": 0.35, "max_size": 600},
    "efficient_chiller": device("electricity", "cooling", 6.0, 420),
    "absorption_chiller": device("heat", "cooling", 0.72, 330),
    "recovery_chiller": device("electricity", "cooling", 3.1, 560, by_products={"heat": 4.0}),
    "gas_chiller": device("gas", "cooling", 1.2, 400),
    "district_cooling": {"carrier": "cooling", "price": 0.07, "demand_charge": 3.0},
    "electric_steam_boiler": device("electricity", "steam", 0.97, 110),
    "steam_heat_pump": device("electricity", "steam", 2.2, 1100),
    "steam_exchanger": device("steam", "heat", 0.97, 30),
    "gas_turbine": device("gas", "electricity", 0.31, 1200, by_products={"steam": 0.48}),
    "steam_chiller": device("steam", "cooling", 1.3, 380),
}
BASICS = {
    "heat": {"gas_boiler": device("gas", "heat", 0.91, 120)},
    "cooling": {"chiller": device("electricity", "cooling", 4.2, 280)},
    "steam": {"steam_boiler": device("gas", "steam", 0.87, 150)},
}
VARIED = ("capital_cost", "price", "demand_charge", "upkeep_per_output")


def realistic_plant(seed: int, items: int, days: int = 12, demands: int | None = None) -> Case:
    """`items` sized items, on `days` days of 24 hours. Two to four carriers have a demand."""
    rng = np.random.default_rng([seed, items])
    carriers = ["electricity", *BASICS][: demands or 2 + seed % 2]
    offered = [name for name, table in OPTIONS.items() if _carriers_of(table) <= {*carriers, "gas"}]
    chosen = {name: table for carrier in carriers[1:] for name, table in BASICS[carrier].items()}
    chosen |= {name: OPTIONS[name] for name in rng.permutation(offered)[: items - len(chosen) - 2].tolist()}
    chosen = {
        name: {
            key: value * rng.uniform(0.8, 1.25) if key in VARIED else value for key, value in table.items()
        }
        for name, table in chosen.items()
    }
    power = rng.uniform(0.13, 0.22)
    rates = {
        "night": {"hours": [22, 6], "price": 0.65 * power},
        "peak": {"hours": [16, 20], "price": 1.5 * power},
    }
    tables = {
        "format": 1,
        "currency": "EUR",
        "demand": {"file": "demand.csv"},
        "uncertainty": {"alpha": rng.uniform(0.1, 0.3)},
        "finance": {"interest": 0.05, "life": 20},
        "carriers": {name: {"demand": True, "dump": name == "heat"} for name in carriers} | {"gas": {}},
        "devices": {name: table for name, table in chosen.items() if "output" in table},
        "purchases": {name: table for name, table in chosen.items() if "carrier" in table}
        | {
            "grid": {"carrier": "electricity", "price": power, "demand_charge": 7.0, "rates": rates},
            "gas_supply": {"carrier": "gas", "price": rng.uniform(0.05, 0.09)},
        },
        "sales": {"export": {"carrier": "electricity", "price": 0.05, "max_size": 400}},
    }
    return case_from_bytes(tomlkit.dumps(tables).encode(), files={"demand.csv": _demand(rng, carriers, days)})


def _carriers_of(table: Table) -> set[str]:
    return {table[key] for key in ("input", "output", "carrier") if key in table} | {
        *table.get("by_products", ())
    }


def _demand(rng: np.random.Generator, carriers: list[str], days: int) -> bytes:
    day, hour = np.divmod(np.arange(24 * days), 24)
    summer, open_ = (1 - np.cos(2 * np.pi * day / days)) / 2, np.exp(-(((hour - 13) / 5) ** 4))
    shapes = {
        "electricity": 0.4 + 0.6 * open_,
        "heat": (1 - 0.85 * summer) * (0.55 + 0.45 * open_),
        "cooling": (0.08 + 0.92 * summer**2) * (0.3 + 0.7 * open_),
        "steam": 0.2 + 0.4 * open_,
    }
    columns = [shapes[name] * rng.uniform(700, 1500) * rng.uniform(0.95, 1.05, len(day)) for name in carriers]
    sun = np.maximum(np.cos((hour - 12.5) * np.pi / (8 + 7 * summer)), 0) * (np.abs(hour - 12.5) < 8)
    table = np.column_stack([day, hour, np.full(len(day), 365 / days), *columns, sun * (0.2 + 0.45 * summer)])
    header = ",".join(["day", "hour", "hours_per_year", *(f"{name}_kW" for name in carriers), "sun"])
    return "\n".join(
        [header, *("day " + ",".join(f"{value:.6g}" for value in row) for row in table)]
    ).encode()
