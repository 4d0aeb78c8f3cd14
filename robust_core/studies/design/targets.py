"""A CO2 target that is given as a cut, turned into tonnes."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from robust_core.model.bounds import Options, OutOfTimeError
from robust_core.model.case import Case
from robust_core.model.errors import CannotSupplyError, InputError
from robust_core.model.findings import Finding, Setting, fault, note
from robust_core.studies.compare.alternatives import alternatives
from robust_core.studies.days.all_rows import on_all_rows
from robust_core.studies.design.solving import solve_design
from robust_core.studies.tiers import at_middle


def with_target_in_tonnes(case: Case, options: Options) -> tuple[Case, tuple[Finding, ...]]:
    """With a note that says how.

    The cut is from the default alternative, at the middle demand on every row.
    """
    if (cut := case.spec.targets.co2_cut) is None:
        return case, ()
    own = replace(options.within(0.3), progress=None, diagnose=False, gap=None)
    for baseline, _, _ in alternatives(case):
        try:
            running = solve_design(baseline, own, side_figures=False).operation
        except CannotSupplyError:
            continue
        assert running
        tonnes, every = running.co2, on_all_rows(baseline)
        with suppress(OutOfTimeError):
            if priced := at_middle(every, running.capacities.to_numpy(), options):
                rows = every.system.periods
                tonnes = float(rows.hours @ (priced.flows * rows.emissions(every.plant)).sum(axis=1)) / 1000
        target = float(f"{(1 - cut) * tonnes:.10g}")
        text = (
            f"{baseline.name} emits {tonnes:,.0f} t of CO2 a year at the middle demand. So a cut of "
            f"{100 * cut:.4g}% is a target of {target:,.0f} t, which holds at every demand in the range."
        )
        return case.with_values({"targets.co2": target, "targets.co2_cut": None}), (
            note(text, topic="co2_cut"),
        )
    remedy = Setting(
        "targets.co2", when="To give it in tonnes", ask="TONNES", also=(Setting("targets.co2_cut"),)
    )
    text = "No ordinary plant can supply this demand, so there is nothing to measure a cut from."
    raise InputError(fault(text, remedy, key="targets.co2_cut"))
