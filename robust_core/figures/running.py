"""How a design runs: who gives and takes each carrier, and what one more unit of it costs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from robust_core.figures.demand import carrier_panels, chosen_carriers, periods_of
from robust_core.figures.frame import Frame, label, line_entry, patch_entry
from robust_core.figures.lettering import INK, MUTED, carrier_name, item_name
from robust_core.figures.palette import looks
from robust_core.figures.time_axis import TimeAxis
from robust_core.model.case import amount_unit
from robust_core.model.demand import Array
from robust_core.model.errors import InputError
from robust_core.model.findings import fault
from robust_core.model.results import Operation

DEMAND: dict[str, Any] = {"color": INK, "linewidth": 1.3}


def operation(
    running: Operation | Mapping[str, Operation], carrier: str, *, day: str | None = None, title: str = ""
) -> Figure:
    """What each activity gives and takes of one carrier (Figs. 8, 9, 14, 15). Several share one scale."""
    sides = dict(running) if isinstance(running, Mapping) else {"": running}
    cases = [_given(side).case for side in sides.values()]
    chosen_carriers(cases[0], carrier, (), list({c: 0 for case in cases for c in case.plant.carriers}))
    case = next(case for case in cases if carrier in case.plant.carriers)
    times = [periods_of(side.case, day) for side in sides.values()]
    flows = [_flows(side, carrier, time) for side, time in zip(sides.values(), times, strict=True)]
    look = looks(*cases)
    names = {name: item_name(own, name) for own, parts in zip(cases, flows, strict=True) for name in parts}
    legend = [patch_entry(text, look[name].colour, look[name].hatch) for name, text in names.items()]
    if carrier in case.demand.carriers:
        legend.append(line_entry("Demand", **DEMAND))
    takes = any(values.min() < 0 for parts in flows for values in parts.values())
    stored = " stores," * any(name in own.spec.stores for own in cases for name in names)
    note = f"Supply is above zero. Below zero is what the plant itself uses,{stored} sells or dumps." * bool(
        takes
    )
    columns = len(sides) if times[0].single and len(sides) <= 3 else 1
    body = 3.2 if columns == len(sides) else 0.4 + 2.0 * len(sides)
    title = (title or f"{carrier_name(case, carrier)} supply and use") + times[0].subject
    frame = Frame(title, cases, body, legend=legend, note=note)
    panels = frame.panels(len(sides), columns, head=0.26 if any(sides) else 0.08, between=0.5)

    top = bottom = 0.0
    for axes, side, time, parts in zip(panels, sides.values(), times, flows, strict=True):
        above, below = np.zeros((2, len(time.start)))
        for activity, values in parts.items():
            for edge, part in ((above, values.clip(min=0)), (below, values.clip(max=0))):  # a store has both
                if part.any():
                    time.band(axes, edge, edge + part, look[activity].colour, look[activity].hatch)
                    edge += part
        if carrier in side.demand:
            demand = time.values(side.demand[carrier])
            time.line(axes, demand, color="white", linewidth=2.6, alpha=0.7)  # or dark colours would hide it
            time.line(axes, demand, **DEMAND)
        axes.axhline(0, color=MUTED, linewidth=0.8)
        time.mark(axes, labelled=columns > 1 or axes is panels[-1])
        top, bottom = max(top, above.max()), min(bottom, below.min())
    for axes, name in zip(panels, sides, strict=True):
        first = columns == 1 or axes is panels[0]
        axes.set_ylim(bottom - 0.03 * top * takes, top * 1.05 or 1)
        axes.yaxis.set_tick_params(labelleft=first)
        label(axes, y=case.spec.carriers[carrier].unit if first else "", title=name)
    return frame.figure


def marginal_prices(running: Operation, *, day: str | None = None, carrier: str | None = None) -> Figure:
    """What one more unit of each demand would add to the running cost: the multipliers of Eq. A9."""
    case = _given(running).case
    time = periods_of(case, day)
    present = [name for name in running.demand if running.demand[name].any()]
    carriers = chosen_carriers(case, carrier, present, case.plant.carriers)
    note = "The running cost of one more unit, with the sizes fixed. Zero means that there is some to spare."
    frame, panels = carrier_panels(case, f"Marginal prices{time.subject}", carriers, time, note=note)
    for axes, name in zip(panels, carriers, strict=True):
        prices = time.values(running.prices[name])
        time.line(axes, prices, color=INK, linewidth=1.4, clip_on=False)
        axes.set_ylim(min(0.0, prices.min() * 1.1), max(0.0, prices.max() * 1.1) or 1)
        unit = f"{case.spec.currency}/{amount_unit(case.spec.carriers[name].unit)}"
        label(axes, y=unit, title=carrier_name(case, name))
    return frame.figure


def _given(running: Operation | None) -> Operation:
    if running is None:
        raise InputError(fault("There is nothing to draw: the design cannot supply even the middle demand."))
    return running


def _flows(running: Operation, carrier: str, time: TimeAxis) -> dict[str, Array]:
    """Each activity that touches the carrier in the time shown, with PV and its like at the bottom."""
    if carrier not in running.case.plant.carriers:
        return {}
    flows = {name: time.values(column) for name, column in running.balance(carrier).items()}
    least = 1e-7 * max((np.abs(values).max() for values in flows.values()), default=0.0)
    devices = running.case.spec.devices
    order = sorted(flows, key=lambda name: not (name in devices and devices[name].input is None))
    return {name: flows[name] for name in order if np.abs(flows[name]).max() > least}
