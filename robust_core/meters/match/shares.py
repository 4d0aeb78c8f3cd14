"""A column of availability as shares of the size: from shares, per cent, or a plant's output."""

from __future__ import annotations

import re

import numpy as np

from robust_core.meters.context import Context
from robust_core.meters.layout.headers import unit_of
from robust_core.meters.layout.table import RawColumn
from robust_core.meters.match.values import Pick, whole_of_percent
from robust_core.meters.request import Extra
from robust_core.meters.wording import figure, likewise, refusal
from robust_core.model.demand import Array, Indices
from robust_core.model.findings import Setting
from robust_core.model.units import PER, Unit, parse_unit, plain

STANDBY = 0.02  # of its rated size, which an inverter may draw at night
_FOR_EACH = re.compile(rf"(?<![a-z])([km]?wh?){PER}([km]?w)(?:p|_?peak|dc|ac)?(?![a-z])")


def output_unit(extra: Extra, column: RawColumn) -> Unit | None:
    """An output keeps its own size of unit, as its rating is given in that. A share has no unit."""
    if ratio := _FOR_EACH.search(plain(column.title)):
        output, size = parse_unit(ratio[1]), parse_unit(ratio[2])
        assert output and size
        return Unit("", 1.0 if extra.rating else output.factor / size.factor, output.per_step)
    if not (unit := unit_of(column)):
        return None
    power = re.sub(r"(?<=W)h$", "", unit.name)
    return Unit(f"{power}/h" if unit.per_step and power == unit.name else power, 1.0, unit.per_step)


def as_shares(pick: Pick, values: Array, rows: Indices, context: Context) -> Array:
    """`values` are rates in the column's own unit, and `rows` their numbers."""
    extra = next(e for e in context.request.extras if (e.role, e.owner) == (pick.role, pick.owner))
    key, unit = f"{extra.key}.availability_rating", pick.unit.name if pick.unit else ""
    ask = Setting(
        key, when=f"To give the plant's rated size in {unit or 'the unit of that column'}", ask="SIZE"
    )
    rating, most = extra.rating, np.nanmax(values, initial=0)
    rating = rating or whole_of_percent(pick, values, 2, context, Setting(key, 100, "If 0.5 means 0.5%"))
    if rating is None and unit:
        text = f"It is an output in {unit}, of up to {figure(most)}, not a share from 0 to 1."
        if most > 1 or (values < 0).any():  # or else it may be in a stored case, as a share
            raise refusal(text, ask, **pick.place)
        context.warn(
            f"It is an output in {unit}, and was read as that of a plant of 1 {unit}.", ask, **pick.place
        )
    shares = values / (rating or 1)
    if extra.rating and (unit or extra.rating != 100) and 0 < most < STANDBY * extra.rating:
        text = f"It reaches only {figure(most)}, of a rated size of {figure(extra.rating)}."
        raise refusal(f"{text} Both must be in the column's unit.", ask, **pick.place)
    if extra.rating and (is_idle := (shares < 0) & (shares > -STANDBY)).any():
        context.note(
            "Small negative outputs, as at night, were read as zero.", rows=rows[is_idle], **pick.place
        )
        shares = np.where(is_idle, 0.0, shares)
    if len(wrong := np.flatnonzero((shares < 0) | (shares > 1 + 1e-9))):
        value, limit = figure(values[wrong[0]]), figure(rating or 1)
        text = f"{value} is not between 0 and {limit}." if rating else f"{value} is not a share from 0 to 1."
        percent = [Setting(key, 100, "If it is in per cent")] * bool(not rating and 1 < most <= 100)
        remedies = (
            [*percent, ask] if most > (rating or 1) else context.leave_out.remedy(pick.table, rows[wrong])
        )
        raise refusal(text + likewise(len(wrong)), *remedies, rows=rows[wrong[:1]], **pick.place)
    return np.minimum(shares, 1)
