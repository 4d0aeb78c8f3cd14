"""One design, what is shown beside it, and any report: all within one time limit."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Any

from robust_core.cli.options import CommonOptions
from robust_core.cli.terminal import WatchedTask, show
from robust_core.model.clock import OutOfTimeError
from robust_core.model.errors import InputError
from robust_core.model.findings import fault, listed

if TYPE_CHECKING:
    from robust_core.model.bounds import Options
    from robust_core.model.case import Case
    from robust_core.model.results import Design

DRAWN_RANGES = 2  # of prices, in a report: each takes a dozen proofs
DESIGN_SHARE = 0.85  # of a time limit, where more is to be worked out


def answer(
    common: CommonOptions,
    case: Case,
    sizes: dict[str, float] | None,
    output: Path | None = None,
    curve: bool = False,
) -> None:
    """Design the case or judge the sizes, write any report, and print the result."""
    work, form = WatchedTask(case.spec.currency), output.suffix.lower() if output else ""
    result, beside = work.run(lambda: _studied(work, common, case, sizes, form, curve))

    from robust_core.presentation.display import design_blocks
    from robust_core.presentation.wording import findings

    if output:
        from robust_core.report import write_report

        try:
            write_report(result, output, **beside)
        except OSError as error:
            raise InputError(
                fault(f"{error.strerror}. Close it, or choose another.", file=str(output))
            ) from None
    baseline = beside["baseline"]
    others = findings(baseline.notes if baseline else ())
    notes = [*result.notes, *(each for each in others if each.topic == "mispriced_difference")]
    show(design_blocks(result, baseline), notes, result.to_dict() if common.json else None)


def _studied(
    work: WatchedTask,
    common: CommonOptions,
    case: Case,
    sizes: dict[str, float] | None,
    form: str,
    curve: bool,
) -> tuple[Design, dict[str, Any]]:
    """The design, and the report's other arguments. What there is no time for is named in a note."""
    from robust_core.studies.design.solving import cut_short
    from robust_core.studies.design.study import answered

    options, is_report = work.options(common.method, **common.limits), form in (".html", ".xlsx")
    wants_baseline = is_report or not common.json
    result = answered(case, sizes, options.within(DESIGN_SHARE if wants_baseline else 1.0), common.all_rows)
    options = replace(options, method="search", progress=None)
    beside: dict[str, Any] = {"baseline": None, "rules": []}
    steps: list[tuple[bool, str, Callable[..., bool]]] = [
        (wants_baseline and result.supplies_all, "the comparison with a conventional plant", _add_baseline),
        (True, "the figures beside the design", _settle),
        (is_report, "the rules of thumb", _add_rules),
        (form == ".html" and bool(case.plant.price_ranges), "the regret at each price", _add_price_curves),
        (is_report and curve, "the curve of cost against CO2", partial(_add_co2_curve, case)),
    ]
    missing = []
    for wanted, name, add in steps:
        work.state = f"Working out {name}"
        if wanted and not add(result, beside, options):
            missing.append(name)
    if missing:
        left_out = cut_short(options, f"without finishing {listed(missing)}", "left_out")
        result = replace(result, notes=(*result.notes, left_out))
        beside["baseline"] = beside["baseline"] and replace(beside["baseline"], b=result)
    return result, beside


def _add_baseline(design: Design, beside: dict[str, Any], options: Options) -> bool:
    from robust_core.studies.compare.baseline import with_baseline
    from robust_core.studies.pricing import guessing

    with guessing(), suppress(OutOfTimeError):
        if not options.clock.expired:
            beside["baseline"] = with_baseline(design, replace(options, optional=True))
            return True
    return False


def _settle(design: Design, beside: dict[str, Any], options: Options) -> bool:
    figures = [
        each for result in (design, beside["baseline"]) if result for each in result.side_figures.values()
    ]
    for each in figures:
        each.settle(options.clock, give_up=True)
    return all(each.value is not None for each in figures)


def _add_rules(design: Design, beside: dict[str, Any], options: Options) -> bool:
    from robust_core.studies.sensitivity.rules import rules

    # With a store, a gap lifts the limit on work, and a poor rule's bounds might never meet.
    options = replace(options, gap=None) if design.case.spec.stores else options
    with suppress(OutOfTimeError):
        if options.clock.expired:
            return False
        waiting = rules(design.case, options)
        for done, (name, judged) in enumerate(waiting.items()):
            beside["rules"].append((name, judged(options.within(1 / (len(waiting) - done)))))
        return True
    return False


def _add_co2_curve(case: Case, _: Design, beside: dict[str, Any], options: Options) -> bool:
    """In this thread, so that one clock covers every point."""
    from robust_core.studies.co2.curve import co2_curve
    from robust_core.studies.design.study import answered

    stop = Event()

    def solve(point: Case) -> Design:
        found = answered(point, None, options.within(1.0))
        if options.clock.expired:
            stop.set()
        return found

    if not options.clock.expired:
        beside["co2_curve"] = co2_curve(case, solve=solve, cancel=stop)
    return not options.clock.expired


def _add_price_curves(design: Design, beside: dict[str, Any], options: Options) -> bool:
    """By range, the regret across it of this design and of the one for known prices."""
    from robust_core.model.schema.case import LINKED_RANGE
    from robust_core.presentation.documents import has_settled
    from robust_core.studies.sensitivity.price_curves import across_prices

    designs = {"This design": design} | {
        name: each for name, each in beside["rules"] if "known prices" in name
    }
    # Where a design's own bounds did not meet, these proofs would be slow, and the curve mere noise.
    designs = {name: each for name, each in designs.items() if each.supplies_all and has_settled(each)}
    ranges = design.case.plant.price_ranges[:DRAWN_RANGES] if "This design" in designs else ()
    # A joint range is most of each price's, and each proof beside it has the others' corners too.
    ranges = tuple(each for each in ranges if each.name == LINKED_RANGE) or ranges
    designs = {
        name: each
        for name, each in designs.items()
        if each is design or not each.capacities.equals(design.capacities)
    }
    roughly = replace(options, gap=0.05 if design.demand_moves == "all_year" else 0.01)
    curves = {
        price.name: {name: across_prices(each, price.name, 5, roughly) for name, each in designs.items()}
        for price in ranges
    }
    beside["price_curves"] = {} if options.clock.expired else curves
    return not options.clock.expired
