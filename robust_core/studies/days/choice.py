"""Each kind of range chooses its typical days in its own way."""

from __future__ import annotations

from collections.abc import Sequence

from robust_core.model.bounds import Options
from robust_core.model.case import Case
from robust_core.studies.days.peak_days import PeakDays
from robust_core.studies.days.typical_days import DayChoice


def chosen_days(
    given: Sequence[Case], options: Options, settled: Sequence[Case] = ()
) -> DayChoice | PeakDays:
    """Both give `cases` on their first days, and `solved`."""
    return (PeakDays if given[0].spec.demand_moves == "all_year" else DayChoice)(given, options, settled)
