"""Time and memory to read demand: ten years at 15 minutes against one.

Run `python benchmarks/reading.py`. Growth is linear if the ratios are near 10 or below.
"""

from __future__ import annotations

import time
import tracemalloc

import numpy as np
import pandas as pd

from robust_core.demand import read_demand
from robust_core.model.schema import CaseSpec

CARRIERS = ("electricity", "steam", "cooling")


def meter_file(days: int) -> bytes:
    stamps = pd.date_range("2010-01-01", periods=days * 96, freq="15min", name="time")
    values = np.random.default_rng(days).uniform(500, 1500, (len(stamps), len(CARRIERS))).round(2)
    return pd.DataFrame(values, stamps, [f"{carrier}_kW" for carrier in CARRIERS]).to_csv().encode()


def seconds_to_read(name: str, data: bytes, alpha: float = 0.2) -> float:
    """A file under a new name is read afresh."""
    carriers = {carrier: {"demand": True} for carrier in CARRIERS}
    tables = {"carriers": carriers, "demand": {"file": name}, "uncertainty": {"alpha": alpha}}
    spec = CaseSpec.model_validate({"format": 1, "currency": "EUR", **tables})
    start = time.process_time()
    read_demand(spec, {name: data})
    return time.process_time() - start


def measure() -> dict[str, float]:
    """Processor seconds and peak megabytes for each length, a repeat with another α, and the ratios."""
    run = time.monotonic_ns()
    seconds_to_read(f"warm-up {run}", meter_file(2))
    numbers = {}
    for length, days in (("one_year", 365), ("ten_years", 3652)):
        name, data = f"{length} {run}", meter_file(days)
        numbers[f"{length}_seconds"] = seconds_to_read(name, data)
        numbers[f"{length}_repeat_seconds"] = seconds_to_read(name, data, alpha=0.3)
        tracemalloc.start()
        seconds_to_read(f"{name} traced", data)
        numbers[f"{length}_megabytes"] = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
    numbers["time_ratio"] = numbers["ten_years_seconds"] / numbers["one_year_seconds"]
    numbers["memory_ratio"] = numbers["ten_years_megabytes"] / numbers["one_year_megabytes"]
    return numbers


if __name__ == "__main__":
    for what, number in measure().items():
        print(f"{what.replace('_', ' '):26} {number:8.3f}")
