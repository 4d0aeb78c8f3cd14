"""Regret as one price moves across its range."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import cycle

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from robust_core.figures.frame import Frame, label, line_entry, number_ticks, words_only
from robust_core.figures.key_axis import CURRENT
from robust_core.figures.palette import BLUE, ORANGE, SYSTEMS, Look
from robust_core.figures.sweeps import UNFINISHED, line_style
from robust_core.model.case import Case
from robust_core.presentation import wording


def regret_across_prices(curves: Mapping[str, pd.DataFrame], case: Case, name: str) -> Figure:
    """Each design's maximum regret with the price range `name` held at each of its values.

    A curve has the columns `lower` and `upper`, by the price's factor; or by the CO2 price itself.
    """
    co2, currency = name == "co2_price", case.spec.currency
    price = "CO2 price" if co2 else f"{case.spec.label(name)} price"
    title = f"Maximum regret across the range of the {wording.in_sentence(price)}"
    if all(curve.empty for curve in curves.values()):
        return words_only(title, UNFINISHED, case, body=3.3)
    scale, unit = wording.yearly((value for curve in curves.values() for value in curve["upper"]), currency)
    looks = dict(zip(curves, cycle((Look(BLUE), Look(ORANGE, "s"), *SYSTEMS))))
    legend = [line_entry(design, **line_style(look)) for design, look in looks.items()]
    note = "At each price, demand and every other range are at their worst for that design."
    if any((curve["lower"] < 0.98 * curve["upper"]).any() for curve in curves.values()):
        note += " Shading reaches down to the lower bound."
    frame = Frame(title, [case], 3.3, legend=[*legend, line_entry("Usual price", **CURRENT)], note=note)
    (axes,) = frame.panels()
    for curve, look in zip(curves.values(), looks.values(), strict=True):
        lower, upper = (curve[end].to_numpy(float) / scale for end in ("lower", "upper"))
        axes.plot(curve.index, upper, clip_on=False, **line_style(look))
        axes.fill_between(curve.index, lower, upper, color=look.colour, alpha=0.2, linewidth=0)
    axes.axvline(case.spec.finance.co2_price if co2 else 1.0, zorder=1.5, **CURRENT)
    axes.set_ylim(0, 1.08 * max(axes.dataLim.y1, 0.0) or 1)
    number_ticks(axes.xaxis, 8)
    if not co2:
        axes.xaxis.set_major_formatter(FuncFormatter(lambda factor, _: wording.change(factor - 1)))
    label(axes, x=f"{price}, {currency}/t" if co2 else f"{price}, against the usual", y=unit)
    return frame.figure
