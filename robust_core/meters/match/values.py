"""The checked numbers of one chosen column."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from robust_core.meters.layout.table import RawTable
from robust_core.meters.match.matching import Pick
from robust_core.meters.match.numbers import read_numbers
from robust_core.meters.request import Request
from robust_core.meters.stamps.leave_out import LeaveOut
from robust_core.meters.vocabulary.cells import shown
from robust_core.meters.wording import Faults, figure, likewise, refusal, setting
from robust_core.model.demand import Array, Indices
from robust_core.model.findings import Setting, fault
from robust_core.model.schema import DemandSource


def read_values(
    pick: Pick, positions: Indices, source: DemandSource, leave_out: LeaveOut, notes: list[str]
) -> Array:
    """A value for every row of the table, with the user's sign. NaN where blank or not asked for."""
    values, suffix = read_numbers(pick.table, pick.column, source.decimal, positions, notes)
    if np.isnan(values).all():
        absent = [setting(f"columns.{pick.owner}", [], "If there is no such demand")] * (
            pick.role == "demand"
        )
        raise refusal("It has no number in the rows used. Fill it in.", *absent, **pick.place)
    if pick.role == "availability":
        if re.search(r"%|per ?cent|pct", f"{suffix} {pick.column.header} {pick.column.unit}", re.I):
            values = values / 100
        flaw = "is not a share from 0 to 1. Put % in the header, or divide an output by the rated size."
        refuse(pick, np.flatnonzero((values < 0) | (values > 1)), flaw)
    elif pick.role != "price":
        scale = source.scale.get(pick.owner, 1)
        values = values * np.sign(scale) + 0.0
        if len(negative := np.flatnonzero(values < 0)) > 20 * (values > 0).sum():
            remedy = setting(f"scale.{pick.owner}", -scale, "To turn the sign")
            raise refusal("Its values are negative, and a demand cannot be.", remedy, **pick.place)
        flaw = "is negative" if scale > 0 else "has the other sign"
        remedies = leave_out.remedy(pick.table, pick.table.rows[negative], "If that is false") * (
            len(negative) <= 30
        )
        refuse(pick, negative, f"{flaw}. Blank the cell if it marks a missing value.", *remedies)
        if suffix in ("%", "€", "$", "£", "円"):
            raise refusal("It holds no demand.", setting(f"columns.{pick.owner}", ask="HEADER"), **pick.place)
    return values


def refuse(pick: Pick, positions: Indices, flaw: str, *remedies: Setting) -> None:
    if len(positions):
        cell = shown(pick.column.cells[positions[0]]) or "The cell"
        raise refusal(
            f"{cell} {flaw}{likewise(len(positions))}", *remedies, **pick.table.at(positions[0], pick.column)
        )


def in_own_unit(pick: Pick, values: Array, hours: Array) -> Array:
    """Amounts for a step become rates: 25 kWh in a quarter of an hour are 100 kW."""
    if pick.unit is None:
        return values
    return values * abs(pick.unit.factor) / (hours if pick.unit.per_step else 1.0)


def refuse_crossed_bounds(
    request: Request, picks: Sequence[Pick], values: Sequence[Array], rows: Mapping[RawTable, Indices]
) -> None:
    faults, read = Faults(), list(zip(picks, values, strict=True))
    for pick, bound in read:
        if pick.role in ("lower", "upper"):
            unit = request.need(pick.owner).unit
            demand = sum((v for p, v in read if (p.role, p.owner) == ("demand", pick.owner)), 0 * bound)
            excess, side = (bound - demand, "above") if pick.role == "lower" else (demand - bound, "below")
            if len(wrong := np.flatnonzero(excess > 1e-9 * demand)):
                text = (
                    f"The {pick.role} limit of {figure(bound[wrong[0]])} {unit} is {side} the demand of "
                    f"{figure(demand[wrong[0]])}. Make the range hold the demand.{likewise(len(wrong))}"
                )
                faults.add(fault(text, rows=rows[pick.table][wrong[:1]], **pick.place))
    faults.raise_any()


def tidy_frame(picks: Sequence[Pick], values: Sequence[Array], index: pd.Index) -> pd.DataFrame:
    columns = pd.MultiIndex.from_tuples([(pick.role, pick.owner) for pick in picks], names=["role", "owner"])
    return pd.DataFrame(np.reshape(values, (len(picks), len(index))).T, index, columns)
