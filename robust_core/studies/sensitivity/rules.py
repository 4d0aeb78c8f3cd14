"""What the usual rules of thumb would build, judged in the same way as the robust design."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from threading import Event

from robust_core.model.bounds import Options, OutOfTimeError
from robust_core.model.case import Case
from robust_core.model.demand import Array
from robust_core.model.results import Design
from robust_core.model.system import System
from robust_core.problems.year import limits_of
from robust_core.solvers.choice import solver_for
from robust_core.studies import pricing
from robust_core.studies.days.all_rows import priced_on_all_rows
from robust_core.studies.days.choice import chosen_days
from robust_core.studies.design.refusal import refusing
from robust_core.studies.design.solving import solve_given
from robust_core.studies.design.targets import with_target_in_tonnes
from robust_core.studies.options import options_of, require_case
from robust_core.studies.sensitivity.price_curves import for_known_prices


def rules_of_thumb(
    case: Case, *, gap: float | None = None, time_limit: float | None = None, cancel: Event | None = None
) -> Iterator[tuple[str, Design]]:
    """Each rule's name and its evaluated design. `time_limit` applies to each evaluation."""
    each = partial(options_of, gap=gap, time_limit=time_limit, cancel=cancel)
    with suppress(OutOfTimeError):
        for name, judge in rules(require_case(case), each(time_limit=None)).items():
            yield name, judge(each())


def rules(case: Case, options: Options) -> dict[str, Callable[[Options], Design]]:
    """By name, the function that builds each rule's design and judges it.

    A rule's sizes are found under these options, or else that function ends in `OutOfTimeError`.
    """
    # All have the same days, or their regrets could not be compared.
    (case,) = chosen_days([with_target_in_tonnes(case, options)[0]], options).cases
    system = case.system.normalised
    periods, guarded = system.periods, system.guarded
    bare = replace(system, periods=periods.knowing(periods.middle), guarded=guarded.knowing(guarded.middle))

    def judged(sized_for: tuple[System, Array] | None, own: Options) -> Design:
        # With stores each takes a search of its own, so unless more is asked for, the four share one's work.
        own = replace(own, effort=0.25 if own.gap is None else None)
        if sized_for and not options.clock.expired:
            with refusing(case, options):
                sizes = pricing.capacities(
                    system, solver_for(sized_for[0], options).cheapest(sized_for[1]).sizes
                )
        if options.clock.expired:
            raise OutOfTimeError
        return priced_on_all_rows(
            solve_given(case, sizes, own) if sized_for else for_known_prices(case, own), own
        )

    # Sizes for the middle demand alone would miss a target at a higher one, and so have no regret to compare.
    plainest = {"Size for the middle demand": partial(judged, (bare, periods.middle))}
    return (
        ({} if limits_of(system.plant, periods) else plainest)
        | {
            "Size for the middle demand, with the reserve": partial(judged, (system, periods.middle)),
            "Size for the highest demand": partial(judged, (system, periods.high)),
        }
        | ({} if case.plant.prices_known else {"Design for known prices": partial(judged, None)})
    )
