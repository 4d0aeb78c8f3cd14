"""The report as one HTML file that needs nothing else, and prints well."""

from __future__ import annotations

import datetime as dt
from base64 import b64encode
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, TypeAlias

from robust_core.model.results import Comparison, Design, Sweep
from robust_core.presentation import (
    bills,
    board,
    co2,
    display,
    inputs,
    side_figures,
    statements,
    tables,
    wording,
)

if TYPE_CHECKING:
    import pandas as pd

PriceCurves: TypeAlias = "Mapping[str, Mapping[str, pd.DataFrame]]"


def html_bytes(
    design: Design,
    *,
    rules: Iterable[tuple[str, Design]] = (),
    comparison: Comparison | None = None,
    baseline: Comparison | None = None,
    price_curves: PriceCurves | None = None,
    co2_curve: Sweep | None = None,
) -> bytes:
    """The report as a web page. `rules` are named designs to set beside this one.

    The business case is that of `comparison` where its side B is the design, and otherwise of `baseline`.
    `price_curves` holds, by price range and then by design, the tables of `regret_across_prices`.
    `co2_curve` is a result of the study of that name.
    """
    from jinja2 import Environment, PackageLoader, StrictUndefined

    loader = PackageLoader(__package__, ".")
    template = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    modules = (bills, board, co2, display, inputs, side_figures, statements, tables, wording)
    chosen = board.chosen_baseline(design, comparison, baseline)
    page = template.get_template("report.html").render(
        {module.__name__.rpartition(".")[2]: module for module in modules},
        design=design,
        rules=dict(rules),
        comparison=comparison or baseline,
        baseline=chosen,
        default=baseline,
        pictures=_pictures(design, chosen, price_curves or {}, co2_curve),
        co2_curve=co2_curve,
        today=dt.date.today(),
    )
    return page.encode(errors="replace")


def _pictures(
    design: Design, baseline: Comparison | None, price_curves: PriceCurves, co2_curve: Sweep | None
) -> dict[str, list[tuple[str, str]]]:
    """For each section, its figures' titles and their SVG in base 64."""
    from robust_core import figures

    case, running = design.case, design.operation
    demanded = [carrier for carrier in running.demand if running.demand[carrier].any()] if running else []
    timed = case.spec.purchases.items() if bills.has_tariff(case) else ()
    drawn = {
        "plant": [figures.plant_diagram(design)],
        "drivers": [figures.drivers(baseline)] if baseline and side_figures.largest_driver(baseline) else [],
        "co2": [figures.co2_curve(co2_curve, current=case.spec.targets.co2)] if co2_curve else [],
        "costs": [figures.cost_breakdown(design)] if running else [],
        "bills": [figures.bills(design, baseline)] if bills.purchases(design, baseline) else [],
        "tariffs": [figures.tariff(case, name) for name, each in timed if each.rates or each.peak_charges],
        "worst": [figures.worst_demand(worst, case) for worst in design.worst_cases[:2] if worst.regret > 0],
        "prices": [figures.regret_across_prices(each, case, name) for name, each in price_curves.items()],
        "running": [figures.operation(running, carrier) for carrier in demanded if running],
        "stores": [figures.timetable(design)] if wording.built_stores(design) else [],
        "demand": [
            figures.demands(case),
            *([figures.temperature(design)] if case.demand.rows.weather else []),
        ],
    }
    return {
        section: [(one.get_suptitle(), b64encode(figures.to_bytes(one, "svg")).decode()) for one in each]
        for section, each in drawn.items()
    }
