"""Designs from monthly bills, judged on the measured hours that the bills were made from.

Run `python benchmarks/bills.py`. It needs the three public data sets.
"""

from __future__ import annotations

from collections.abc import Iterator

import cases
import numpy as np
import pandas as pd
from public_data import DATA

from robust_core import Case, Design, design, load_case
from robust_core.problems.fixed import least_shortfall, primal_cost

HEADER = ("Data", "Building", "α", "Billed peaks", "Hours supplied", "Cost against full data")
EHDO = {"electricity": "electricity", "steam": "heating", "cooling": "cooling"}


def measured() -> Iterator[tuple[str, str, Case]]:
    yield "Stanford 2016", "campus", cases.stanford(days="all")
    columns = {"electricity": "P_Netz/MW", "steam": "Q_Netz/MW"}
    yield "flixOpt", "district", load_case(demand=cases.FLIXOPT, columns=columns, days="all")
    files = {carrier: DATA / "ehdo" / f"{name}_demand.txt" for carrier, name in EHDO.items()}
    yield "EHDO", "office", load_case(demand=files, units=dict.fromkeys(EHDO, "kW"), days="all")


def bills_of(case: Case, peaks: tuple[str, ...]) -> pd.DataFrame:
    rows = case.demand.rows
    months = pd.to_datetime(rows.day if rows.day[0][:4].isdigit() else rows.day + " 2001").to_period("M")
    rates = pd.DataFrame(rows.middle, months, case.demand.carriers).loc[:, rows.middle.any(axis=0)]
    amounts = rates.mul(rows.hours, axis=0).groupby(level=0).sum().add_suffix(" (kWh)")
    return amounts.join(rates.filter(peaks).groupby(level=0).max().add_suffix(" peak (kW)"))


def judged(result: Design, hourly: Case) -> tuple[float, float]:
    """The share of the measured hours that it supplies, and its annual cost for what it supplies of them."""
    plant, hours, sizes = hourly.plant, hourly.system.periods, result.capacities.to_numpy()
    unmet = least_shortfall(plant, hours, sizes)
    supplied = (unmet.sum(axis=1) < 1e-6 * hours.middle.max()).mean()
    return supplied, primal_cost(plant, hours, sizes, np.maximum(hours.middle - unmet * (1 + 1e-6), 0))


def rows() -> Iterator[tuple[str, ...]]:
    for name, building, hourly in measured():
        for alpha in (0.0, 0.2):
            full = judged(design(hourly.with_values({"alpha": alpha, "demand.days": None})), hourly)[1]
            for words, peaks in (("none", ()), ("electricity", ("electricity",)), ("all", tuple(EHDO))):
                case = load_case(
                    demand=bills_of(hourly, peaks), alpha=alpha, values={"demand.building": building}
                )
                supplied, cost = judged(design(case), hourly)
                yield name, building, f"{alpha:g}", words, f"{supplied:.2%}", f"{cost / full - 1:+.1%}"


if __name__ == "__main__":
    for row in (HEADER, *rows()):
        print(f"| {' | '.join(row)} |")
