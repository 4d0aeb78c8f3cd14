"""What falls short, at the worst hour of the range, when any one device or one of its units fails."""

from __future__ import annotations

from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from robust_core.model.bounds import Options, OutOfTimeError
from robust_core.model.case import Case
from robust_core.model.demand import Array
from robust_core.model.extremes import extreme_corners
from robust_core.model.results import SingleFailure
from robust_core.model.schema import Outage
from robust_core.model.system import Periods
from robust_core.problems.feature import Condition
from robust_core.problems.screening import Basis, idle_shortfall
from robust_core.problems.solver import obeying, solve
from robust_core.problems.supply import in_loss
from robust_core.problems.year import year_shortfall
from robust_core.studies.pricing import amended

HARDEST = 6  # days by their highest shortfall with the stores idle, and as many by their sum
LONG = 2000  # rows
NOTICEABLE = 1e-4  # of the peak demand


def single_failures(case: Case, sizes: Array, options: Options) -> tuple[SingleFailure, ...]:
    """The largest first. A failure may last any time, so stores only move demand within a day."""
    built = [
        item for item, size in zip(case.plant.items, sizes, strict=True) if size and item in case.spec.devices
    ]
    if not built:
        return ()
    system = amended(case, outages={"failure": Outage(one_unit_of=tuple(built))}).system.normalised
    plant = system.plant.as_built(sizes / system.flow_unit)
    decisions, worst = plant.sizing.decisions(sizes / system.flow_unit), dict[str, Array]()
    rows = _telling_rows(system.guarded)
    for loss in plant.losses[1:]:
        if options.clock.expired:
            raise OutOfTimeError
        item = loss.unit_of or loss.lost[0]
        with obeying(options.clock):
            found = list(_shortfalls(in_loss(plant, rows, decisions, loss)))
        worst[item] = max([worst.get(item, np.zeros(0)), *found], key=np.sum)
    failures = []
    for item, short in worst.items():
        order = [at for at in np.argsort(-short.round(9), kind="stable") if short[at] > NOTICEABLE]
        if amounts := [(plant.carriers[at], float(short[at] * system.flow_unit)) for at in order]:
            failures.append(SingleFailure(item, *amounts[0], dict(amounts[1:])))
    return tuple(sorted(failures, key=lambda each: -float(f"{each.amount:.6g}")))


def _telling_rows(rows: Periods) -> Periods:
    """Of a long year, the days or else the rows at its extremes, with the days of most demand."""
    if len(rows) <= LONG or len(rows.extra_fuel) or len(rows.turns):
        return rows
    extreme = np.unique(extreme_corners(rows)[1])
    if not len(rows.opens_day):
        return rows.take(extreme)
    sums = np.add.reduceat(rows.high * rows.length[:, None], rows.day_ends[:-1])
    return rows.on_days(np.append(rows.day[extreme], np.argsort(-sums, axis=0)[:HARDEST]))


def _shortfalls(condition: Condition) -> Iterator[Array]:
    """By carrier, at each corner of the range that may be the worst."""
    periods, bases, most = condition.periods, list[Basis](), 0.0
    for levels in periods.corner_levels:
        short = idle_shortfall(condition, periods.at_levels(levels), bases)
        if short.max() <= max(NOTICEABLE, most * (1 + 1e-6)):
            continue
        if condition.plant.stores:
            by_day = (each.reduceat(short, periods.day_ends[:-1]) for each in (np.maximum, np.add))
            hard = periods.on_days(np.concatenate([np.argsort(-each)[:HARDEST] for each in by_day]))
        else:
            hard = periods.take(np.argsort(-short)[:HARDEST])
        penalty, unmet, constraints = year_shortfall(condition._replace(periods=hard), hard.at_levels(levels))
        solve(cp.Problem(cp.Minimize(penalty + 1e-4 * cp.sum(unmet) / len(hard)), constraints))
        yield (found := np.asarray(unmet.value).max(axis=0))
        most = max(most, found.sum())
