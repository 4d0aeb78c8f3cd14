"""Stores: the bounds reached in multiples of the built-in case's time, and the cost beside PyPSA's."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import Any

import cases
import numpy as np
import pandas as pd
from features import same_cost_as_pypsa, timed
from solving import Row, alone, peak_megabytes

from robust_core import Case, Progress, design, load_case

LIMIT = 5  # seconds
TANK = {
    "stores.tank": {
        "carrier": "cooling",
        "capital_cost": 4000,
        "hours": 4,
        "charge_efficiency": 0.98,
        "discharge_efficiency": 0.98,
        "loss": 0.002,
    }
}
BATTERY = {
    "stores.battery": {
        "carrier": "electricity",
        "capital_cost": 20_000,
        "hours": 2,
        "charge_efficiency": 0.95,
        "discharge_efficiency": 0.95,
    },
    "purchases.electricity_contract.price": 7,
    "purchases.electricity_contract.rates.day": {"hours": [8, 22], "price": 15},
}


def rows() -> Iterator[Row]:
    usual, _ = timed(load_case(), 15)
    yield from _bounds("Tank", load_case(values=TANK), usual, marks=(2.0, 1.25, 1.01))
    yield from _bounds("Tank and battery", load_case(values=TANK | BATTERY), usual, marks=(2.0,))
    yield from _bounds("The same, gap 10%", load_case(values=TANK | BATTERY), usual, gap=0.1)
    if cases.STANFORD.exists():
        campus = cases.stanford(days="months", values=TANK)
        yield from _bounds("Stanford 2016 by months, tank", campus, usual)
    yield _beside_pypsa()


def _bounds(
    work: str, case: Case, usual: float, marks: tuple[float, ...] = (), gap: float | None = None
) -> Iterator[Row]:
    states: list[tuple[float, Progress]] = []
    start = time.process_time()
    result = design(case, gap=gap, progress=lambda state: states.append((time.process_time() - start, state)))
    seconds, regret, peer = time.process_time() - start, result.max_regret, f"Built-in case: {usual:.3g} s"
    assert regret
    if marks:
        yield f"{work}: first design", f"{states[0][0]:.2g} s", peer, f"{states[0][0] / usual:.0f} times"
    for mark in marks:
        at = next((at for at, state in states if state.upper <= mark * state.lower), seconds)
        yield f"{work}: upper bound within {mark:g} × lower", f"{at:.2g} s", peer, f"{at / usual:.0f} times"
    bounds = f"{regret.lower / 1e6:.4g} to {regret.upper / 1e6:.4g} million yen"
    yield f"{work}: `{result.status}`", f"{seconds:.3g} s, {bounds}", peer, f"{seconds / usual:.0f} times"


def _beside_pypsa() -> Row:
    summer = load_case().demand.periods.middle[:24]
    case = cases.with_hours(summer).with_values(TANK | {"alpha": 0.0})
    return same_cost_as_pypsa("One day with a tank at α = 0", case)


def within_a_limit() -> Iterator[Row]:
    for work, step, values in (
        ("An hourly year, tank and battery", "h", TANK | BATTERY),
        ("A year of five-minute rows, tank", "5min", TANK),
    ):
        seconds, megabytes = alone(_limited, step, values)
        yield (
            work,
            f"{seconds:.1f} s, {megabytes:.0f} MB",
            f"Limit: {LIMIT} s",
            f"{seconds / LIMIT:.1f} times",
        )


def _limited(step: str, values: dict[str, Any]) -> tuple[float, float]:
    """On the district's three days, blended by season, with noise on each day and on each row."""
    demand, rng = load_case().demand, np.random.default_rng(0)
    times = pd.date_range("2023-01-01", "2024-01-01", freq=step, inclusive="left", name="time")
    summer = -np.cos(2 * np.pi * (times.day_of_year.to_numpy() - 20) / 365)
    shares = np.array([summer.clip(0), 1 - abs(summer), (-summer).clip(0)])
    rows = np.einsum("st,stc->tc", shares, demand.periods.middle.reshape(3, 24, -1)[:, times.hour])
    rows *= rng.normal(1, 0.1, (366, 3))[times.day_of_year] * rng.normal(1, 0.04, rows.shape)
    frame = pd.DataFrame(rows, times, [f"{carrier} (kW)" for carrier in demand.carriers])
    return design(load_case(demand=frame, values=values), time_limit=LIMIT).seconds, peak_megabytes()
