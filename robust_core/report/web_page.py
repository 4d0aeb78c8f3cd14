"""The report as one HTML file that needs nothing else, and prints well."""

from __future__ import annotations

import datetime as dt
from base64 import b64encode
from collections.abc import Iterable

from robust_core.model.results import Comparison, Design
from robust_core.presentation import display, inputs, statements, tables, wording


def html_bytes(
    design: Design, *, rules: Iterable[tuple[str, Design]] = (), comparison: Comparison | None = None
) -> bytes:
    """The report as a web page. `rules` are named designs to set beside this one."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    loader = PackageLoader(__package__, ".")
    template = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    modules = {
        "display": display,
        "inputs": inputs,
        "statements": statements,
        "tables": tables,
        "wording": wording,
    }
    results = {
        "design": design,
        "rules": dict(rules),
        "comparison": comparison,
        "pictures": _pictures(design),
    }
    page = template.get_template("report.html").render(modules | results, today=dt.date.today())
    return page.encode(errors="replace")


def _pictures(design: Design) -> dict[str, list[tuple[str, str]]]:
    """For each section, its figures' titles and their SVG in base 64."""
    from robust_core import figures

    case, running = design.case, design.operation
    demanded = [carrier for carrier in running.demand if running.demand[carrier].any()] if running else []
    drawn = {
        "plant": [figures.plant_diagram(design)],
        "costs": [figures.cost_breakdown(design)] if running else [],
        "worst": [figures.worst_demand(worst, case) for worst in design.worst_cases[:2] if worst.regret > 0],
        "running": [figures.operation(running, carrier) for carrier in demanded if running],
        "demand": [figures.demands(case)],
    }
    return {
        section: [(one.get_suptitle(), b64encode(figures.to_bytes(one, "svg")).decode()) for one in each]
        for section, each in drawn.items()
    }
