"""The paper's Tables 2 and 3 on the built-in case: time and bounds by round, for all three methods."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

from robust_core import design, load_case

PERIODS = {"I": 6, "II": 12, "III": 24}
TIME_LIMIT = 60
HEADER = (
    "α",
    "Case",
    "Method",
    "Seconds by round",
    "Regret found by round",
    "Lower bound by round",
    "Final bounds",
)


def rows() -> Iterator[tuple[str, ...]]:
    for alpha, name, method in product((0.2, 0.4), PERIODS, ("kkt", "corners", "search")):
        case = load_case(alpha=alpha, periods=PERIODS[name], peaks=False)
        result = design(case, method=method, time_limit=TIME_LIMIT)
        history, bounds = result.history, result.max_regret
        seconds = history["seconds"].diff().fillna(history["seconds"])
        series = [
            ", ".join(f"{value:.2f}" for value in column)
            for column in (seconds, history["found"] / 1e6, history["lower"] / 1e6)
        ]
        stopped = ", at the limit" if result.seconds > TIME_LIMIT else ""
        yield (
            str(alpha),
            name,
            f"`{method}`",
            *series,
            f"{bounds.lower / 1e6:.2f} to {bounds.upper / 1e6:.2f}{stopped}",
        )
