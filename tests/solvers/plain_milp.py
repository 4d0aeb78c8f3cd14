"""Whole units, fixed costs and outages as one SciPy programme, written from the case file's own words."""

import numpy as np
from random_cases import corners
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from robust_core.model.plant import annuity

BIG = 1e5  # kW


def outage_states(case):
    """Each as (shares of demand, items lost whole, the item that loses a unit, whether it is old)."""
    spec = case.spec
    yield np.ones(len(spec.carriers)), (), None, False
    for outage in spec.outages.values():
        share = np.array([outage.demand.get(carrier, 1.0) for carrier in spec.carriers])
        for item in outage.one_unit_of or [None]:
            yield share, outage.all_of, item, False
            if item and spec.items[item].existing:
                yield share, outage.all_of, item, True


def plain_milp(case, demand, sizes=None):
    """The least annual cost of a design that supplies every corner in every outage; None if there is none."""
    plant, periods, spec = case.plant, case.system.periods, case.spec
    items, count, width = [spec.items[name] for name in plant.items], len(plant.items), len(plant.activities)
    states = list(outage_states(case))
    blocks = [(t, row, periods.hours[t], states[0]) for t, row in enumerate(demand)]
    blocks += [(t, corner * state[0], 0.0, state) for t, corner in corners(periods) for state in states]
    total = 3 * count + width * len(blocks)  # sizes, whether built, numbers of units, flows
    cost, low, high, rows = np.zeros(total), np.zeros(total), np.full(total, np.inf), []
    for j, item in enumerate(items):
        cost[j], cost[count + j] = plant.size_cost[j], item.fixed_cost * annuity(spec.finance, item.life)
        low[j], high[j] = (
            (plant.min_size[j], plant.max_size[j])
            if sizes is None
            else (sizes[j] * (1 - 1e-10), sizes[j] * (1 + 1e-10))
        )
        high[count + j] = 1
        rows.append(({j: 1, count + j: -BIG}, -np.inf, item.existing))
        rows.append(({j: 1, count + j: -max(item.min_new_size, item.unit_size or 0)}, item.existing, np.inf))
        if item.unit_size:
            rows.append(({j: 1, 2 * count + j: -item.unit_size}, item.existing, item.existing))
    for block, (t, wanted, hours, (_, lost, less_one, old)) in enumerate(blocks):
        first = 3 * count + block * width
        cost[first : first + width] = hours * periods.running_cost[t]
        rows += [(dict(enumerate(net, first)), y, y) for net, y in zip(plant.net_output, wanted, strict=True)]
        high[[first + plant.activities.index(name) for name in lost]] = 0
        for j, (name, item) in enumerate(zip(plant.items, items, strict=True)):
            flow, share = first + plant.sized[j], periods.availability[t, j]
            if name != less_one:
                rows.append(({flow: 1, j: -share}, -np.inf, 0))
            elif old:
                rows.append(({flow: 1, j: -share}, -np.inf, -share * item.existing))
            elif item.unit_size:
                rows.append(({flow: 1, j: -share, count + j: share * item.unit_size}, -np.inf, 0))
            else:
                rows.append(({flow: 1}, -np.inf, share * item.existing))
    entries = [(r, column, a) for r, (row, _, _) in enumerate(rows) for column, a in row.items() if a]
    r, column, a = zip(*entries, strict=True)
    matrix = sparse.coo_array((a, (r, column)), (len(rows), total))
    result = milp(
        cost,
        integrality=(np.arange(total) >= count) & (np.arange(total) < 3 * count),
        bounds=Bounds(low, high),
        constraints=LinearConstraint(matrix, [row[1] for row in rows], [row[2] for row in rows]),
        options={"mip_rel_gap": 1e-9},
    )
    return result.fun - plant.sunk_cost if result.status == 0 else None
