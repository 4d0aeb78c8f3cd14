"""A few periods that stand for a long year, where a solver only needs somewhere to start."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from robust_core.model.system import Periods

SAMPLE = 300  # periods
WORTH_SAMPLING = 4 * SAMPLE


def sample_of(periods: Periods) -> Periods:
    """Periods spread over the year by the golden ratio, which no daily or weekly rhythm can alias."""
    marks = np.sort(np.arange(SAMPLE) * (np.sqrt(5) - 1) / 2 % 1) * periods.hours.sum()
    few = periods.take(np.searchsorted(periods.hours.cumsum(), marks))
    return replace(few, hours=np.full(SAMPLE, periods.hours.sum() / SAMPLE))
