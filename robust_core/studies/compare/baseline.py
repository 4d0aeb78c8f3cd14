"""What a design is compared with when nobody has named an alternative."""

from __future__ import annotations

from dataclasses import replace
from threading import Event

from robust_core.model.bounds import Options
from robust_core.model.case import Case
from robust_core.model.errors import CannotSupplyError, InputError
from robust_core.model.findings import listed, note
from robust_core.model.results import Comparison, Design
from robust_core.studies.compare.alternatives import alternatives
from robust_core.studies.compare.study import compared
from robust_core.studies.options import options_of


def against_baseline(
    design: Design, *, gap: float | None = None, time_limit: float | None = None, cancel: Event | None = None
) -> Comparison | None:
    """The design, as side b, against today's plant if that can supply the range, or else a conventional one.

    The baseline obeys the same rules, and its contracts and any new equipment get the least maximum regret.
    None if the case offers nothing beyond that plant, or if no such plant can supply the demand.
    """
    if not isinstance(design, Design):
        raise InputError(f"Expected a result of design or evaluate, not a {type(design).__name__}.")
    return with_baseline(design, options_of(gap=gap, time_limit=time_limit, cancel=cancel))


def with_baseline(design: Design, options: Options) -> Comparison | None:
    for baseline, spared, differs in alternatives(design.case):
        if not (differs or design.evaluated):
            return None
        try:
            comparison = _in_units_if_need_be(baseline, design, options)
        except CannotSupplyError:
            continue
        text = _described(comparison.a) + " It would not survive the outages." * (not spared)
        text += " It is not held to the CO2 target." * (design.case.spec.targets.co2 is not None)
        return replace(comparison, notes=(*comparison.notes, note(text, topic="baseline")))
    return None


def _in_units_if_need_be(baseline: Case, design: Design, options: Options) -> Comparison:
    """Where one unit may be out, the baseline may split its new equipment into units, as a planner would."""
    has_spare = any(outage.one_unit_of for outage in baseline.spec.outages.values())
    try:
        return compared(baseline, design, "cost", replace(options, diagnose=has_spare))
    except CannotSupplyError as error:
        ways = ({part.key: part.value for part in way.parts} for way in error.findings[0].remedies)
        if not (units := next((way for way in ways if all(k.endswith(".unit_size") for k in way)), None)):
            raise
    return compared(baseline.with_values(units), design, "cost", replace(options, diagnose=False))


def _described(baseline: Design) -> str:
    case, sizes = baseline.case, baseline.capacities
    equipment = case.spec.devices | case.spec.stores
    old = [case.label(name) for name, asset in equipment.items() if asset.existing]
    new = [
        case.label(name)
        for name, asset in equipment.items()
        if sizes[name] > asset.existing + 1e-6 * sizes.max()
    ]
    if old and not new:
        return f"The comparison is with today's plant: {listed(old)}, with the contracts that it needs."
    if old:
        return (
            f"Today's plant cannot supply the whole range{' in every outage' * bool(case.spec.outages)}, so "
            f"the comparison is with it and the ordinary equipment that it would need: {listed(new)}."
        )
    plant = f"{listed(new)}, with the contracts that it needs" if new else "one that buys all that it needs"
    return f"No equipment is given as existing, so the comparison is with a conventional plant: {plant}."
