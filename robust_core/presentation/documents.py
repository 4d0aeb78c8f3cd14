"""Results as the JSON documents that `--json` prints and sweeps store."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict
from functools import singledispatch
from math import isfinite, nan
from typing import Any

import pandas as pd

from robust_core.model.errors import Shortfall
from robust_core.model.results import BusinessCase, Comparison, Design, Sweep, WorstCase
from robust_core.presentation import weather, wording

FORMAT = 1


@singledispatch
def document(result: object) -> dict[str, Any]:
    raise TypeError(f"A {type(result).__name__} has no document.")


@document.register
def design_document(design: Design) -> dict[str, Any]:
    running, failures = design.operation, design.single_failures
    document = {
        "format": FORMAT,
        "case": design.case.name,
        "currency": design.case.spec.currency,
        "method": design.method,
        "status": design.status,
        "demand_moves": design.demand_moves,
        "capacities": design.capacities.to_dict(),
        "units": dict(design.units),
        "investment": design.investment,
        "timetable": {store: table.to_dict("list") for store, table in design.timetable.items()},
        "annual_cost": design.annual_cost,
        "cost_on_all_rows": design.cost_on_all_rows,
        "bills": {name: _months(table) for name, table in design.bills.items()},
        "spare_cost": design.spare_cost,
        "seasonal_efficiency": weather.seasonal_efficiencies(design),
        "store_saving": design.store_saving,
        "single_failures": None if failures is None else [each._asdict() for each in failures],
        "overspend": design.overspend,
        "co2_tonnes": running.co2 if running else None,
        "co2_range": design.co2_range and asdict(design.co2_range),
        "co2_range_proved": design.co2_range_proved,
        "primary_energy_kwh": running.primary_energy if running else None,
        "max_regret": asdict(design.max_regret) if design.max_regret else None,
        "regret_on_all_rows": asdict(design.regret_on_all_rows) if design.regret_on_all_rows else None,
        "worst_case": _worst_case(design.worst_cases[0]) if design.worst_cases else None,
        "other_worst_cases": [_worst_case(case) for case in design.worst_cases[1:]],
        "history": [
            {"round": number}
            | {key: x if isfinite(x) else None for key, x in zip(design.history, row, strict=True)}
            for number, row in enumerate(design.history.to_numpy().tolist(), 1)
        ],
        "demand": design.case.demand.totals.to_dict("index"),
        "days": design.case.spec.demand.days if design.case.demand.step_hours else None,
        "periods": len(design.case.demand.periods),
        **_notes(design.notes),
        "seconds": design.seconds,
    }
    if design.corner_regret is not None:
        document["corner_regret"] = design.corner_regret
    if design.evaluated:
        document["supplies_all"] = design.supplies_all
    if design.shortfalls:
        document["shortfall"] = _shortfall(design.shortfalls[0])
        document["other_shortfalls"] = [_shortfall(shortfall) for shortfall in design.shortfalls[1:]]
    return document


@document.register
def comparison_document(comparison: Comparison) -> dict[str, Any]:
    least, most = comparison.minimum, comparison.maximum
    return {
        "format": FORMAT,
        "criterion": comparison.criterion,
        "difference": {"minimum": least.value, "maximum": most.value} if least and most else None,
        "business_case": comparison.business_case and _business_case(comparison.business_case),
        "a": design_document(comparison.a),
        "b": design_document(comparison.b),
        **_notes(comparison.notes),
    }


@document.register
def sweep_document(sweep: Sweep) -> dict[str, Any]:
    points = [
        {"values": dict(point.values), "design": point.design}
        | ({"error": point.error} if point.error else {})
        for point in sweep.points
    ]
    return {"format": FORMAT, "points": points}


def _months(bills: pd.DataFrame) -> list[dict[str, float]]:
    rows = enumerate(bills.to_numpy().tolist(), 1)
    return [{"month": month} | dict(zip(bills.columns, row, strict=True)) for month, row in rows]


def _business_case(case: BusinessCase) -> dict[str, Any]:
    return {
        **asdict(case),
        "years": case.years if isfinite(case.years) else None,
        "drivers": case.drivers and {name: asdict(own) for name, own in case.drivers.items()},
        "break_even": case.break_even and {name: own._asdict() for name, own in case.break_even.items()},
        "co2_saved": case.co2_saved and asdict(case.co2_saved),
        "cost_per_tonne": case.cost_per_tonne and asdict(case.cost_per_tonne),
        "co2_proved": case.co2_proved,
    }


def regret_ends(design: Mapping[str, Any]) -> tuple[float, float]:
    """A design's document's bounds, as `wording.regret_bounds` reads them; NaN where it has none."""
    if design["status"] == "optimal" and (design["worst_case"] or {}).get("regret") == 0:
        return 0.0, 0.0
    bounds = design["max_regret"]
    return (bounds["lower"], bounds["upper"]) if bounds else (nan, nan)


def is_settled(design: Mapping[str, Any]) -> bool:
    """Whether the bounds are so close that a difference from another design is not the search's noise."""
    lower, upper = regret_ends(design)
    slack = max(wording.NARROW * upper, 1e-6 * abs(design["annual_cost"] or 0))
    return design["status"] == "optimal" and not upper - lower > slack


def has_settled(design: Design) -> bool:
    """`is_settled`, without making the whole document."""
    parts = {"status": design.status, "annual_cost": design.annual_cost}
    bounds = wording.regret_bounds(design)
    return is_settled(parts | {"worst_case": None, "max_regret": bounds and asdict(bounds)})


def _notes(notes: tuple[str, ...]) -> dict[str, list[Any]]:
    found = wording.findings(notes)
    return {"notes": [str(each) for each in found], "findings": [each.to_dict() for each in found]}


def _worst_case(case: WorstCase) -> dict[str, Any]:
    return {
        "regret": case.regret,
        "description": case.description,
        "demand": dict(zip(case.demand, case.demand.to_numpy().T.tolist(), strict=True)),
        "levels": case.levels and dict(case.levels),
        "prices": dict(case.prices),
        "co2_price": case.co2_price,
        "capital": dict(case.capital),
        "rival": case.rival.to_dict(),
    }


def _shortfall(shortfall: Shortfall) -> dict[str, Any]:
    return {key: value for key, value in asdict(shortfall).items() if value not in (None, "")}
