"""Every benchmark, each beside its peer, as Markdown tables.

uv run --with pypsa python benchmarks/run.py [PART ...]
"""

from __future__ import annotations

import os
import platform
import sys
from collections.abc import Callable, Iterable, Iterator

import cases
import dashboard
import drawing
import features
import paper_tables
import reading
import solving
import starting
import stores
import yearly
from public_data import DATA

BESIDE_PEER = ("Work", "robust-core", "Peer", "Ratio")


def figures_of(measure: Callable[[], dict[str, float]]) -> Callable[[], Iterator[tuple[str, str]]]:
    return lambda: ((name.replace("_", " "), f"{value:.3g}") for name, value in measure().items())


PARTS: dict[str, tuple[tuple[str, ...], Callable[[], Iterable[tuple[str, ...]]]]] = {
    "built-in": (BESIDE_PEER, solving.built_in),
    "large": (BESIDE_PEER, solving.large_plants),
    "prices": (BESIDE_PEER, features.prices),
    "units": (BESIDE_PEER, features.units),
    "stores": (BESIDE_PEER, stores.rows),
    "limit": (BESIDE_PEER, stores.within_a_limit),
    "options": (BESIDE_PEER, features.many_options),
    "stanford": (BESIDE_PEER, solving.stanford),
    "flixopt": (BESIDE_PEER, solving.flixopt),
    "random": (BESIDE_PEER, solving.random_cases),
    "random-features": (BESIDE_PEER, lambda: solving.random_cases(cases.random_case_with_features, 240)),
    "yearly": (BESIDE_PEER, yearly.rows),
    "yearly-growth": (BESIDE_PEER, yearly.growth),
    "co2-cap": (BESIDE_PEER, yearly.capped),
    "start": (BESIDE_PEER, starting.rows),
    "reading": (("Reading", "Figure"), figures_of(reading.measure)),
    "dashboard": (("Dashboard", "Figure"), figures_of(dashboard.measure)),
    "first-start": (("Dashboard", "Figure"), figures_of(dashboard.first_start)),
    "drawing": (drawing.HEADER, drawing.rows),
    "tables": (paper_tables.HEADER, paper_tables.rows),
}
NEEDS = {"stanford": cases.STANFORD, "flixopt": cases.FLIXOPT, "co2-cap": yearly.EHDO}
NEEDS |= dict.fromkeys(("yearly", "yearly-growth"), yearly.HOSPITAL)


def main(parts: list[str]) -> None:
    if unknown := set(parts) - set(PARTS):
        raise SystemExit(f"Unknown: {', '.join(sorted(unknown))}. The parts are {', '.join(PARTS)}.")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for part in parts or PARTS:
        if part in NEEDS and not NEEDS[part].exists():
            print(f"\nSkipped {part}: ROBUST_CORE_DATA has no {NEEDS[part].relative_to(DATA)}.")
            continue
        header, rows = PARTS[part]
        print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
        for row in rows():
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
