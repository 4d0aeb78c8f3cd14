"""Price ranges, whole units, outages and plants of many options, each in multiples of a plainer case."""

from __future__ import annotations

import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import cases
from realistic import realistic_plant
from solving import Row

from robust_core import Case, Design, design, load_case

ALIKE = Path(__file__).parents[1] / "tests" / "cases" / "edges"
UNSEEN = 3000  # the seeds from here on
UNITS = {"gas_turbine": 4000, "gas_boiler": 5000, "electric_chiller": 3500, "absorption_chiller": 7000}
IN_UNITS = {f"devices.{name}.unit_size": size for name, size in UNITS.items()}
BREAKDOWN = {"outages.breakdown.one_unit_of": list(UNITS)}


def timed(case: Case, repeats: int = 1, **options: Any) -> tuple[float, Design]:
    """The median time waited, and the design."""
    seconds = []
    for _ in range(repeats):
        start, result = time.perf_counter(), design(case, **options)
        seconds.append(time.perf_counter() - start)
    return median(seconds), result


def beside(work: str, case: Case, plain: Case | None = None, repeats: int = 7, **options: Any) -> Row:
    usual, _ = timed(plain or load_case(), 3 if plain else 15)
    seconds, result = timed(case, repeats, **options)
    assert result.status == "optimal"
    peer = f"{'Known prices' if plain else 'Built-in case'}: {usual:.3g} s"
    return work, f"{seconds:.3g} s", peer, f"{seconds / usual:.1f} times"


def same_cost_as_pypsa(work: str, case: Case) -> Row:
    import peer

    ours, theirs = design(case).annual_cost, peer.deterministic_cost(case)
    assert abs(ours / theirs - 1) < 1e-7
    return work, f"{ours / 1e6:,.2f} million yen", f"PyPSA: {theirs / 1e6:,.2f} million yen", "equal"


def prices() -> Iterator[Row]:
    yield beside("Built-in case, both prices ±30%", load_case(price_alpha=0.3))
    more = {
        "uncertainty.prices.electricity.alpha": 0.2,
        "uncertainty.prices.gas.alpha": 0.2,
        "uncertainty.prices.energy": {"carriers": ["gas", "electricity"], "alpha": 0.2},
        "uncertainty.co2_price": {"low": 0, "high": 10_000},
        "uncertainty.capital.gas_turbine.alpha": 0.3,
        "uncertainty.capital.absorption_chiller.alpha": 0.3,
    }
    yield beside("Four price ranges and two of capital", load_case(values=more), repeats=3)
    if cases.FLIXOPT.exists():
        known = cases.flixopt(own_prices=True).with_values({"demand.days": "months"})
        ranged = known.with_values({"price_alpha": 0.3})
        yield beside("flixopt by months, hourly prices ±30%", ranged, known, repeats=3)


def units() -> Iterator[Row]:
    yield beside("District in whole units", load_case(values=IN_UNITS))
    yield beside("The same with a breakdown, and the spare's cost", load_case(values=IN_UNITS | BREAKDOWN))
    yield same_cost_as_pypsa("Whole units at α = 0", load_case(alpha=0.0, values=IN_UNITS))


def multiple(case: Case, gap: float, limit: float = 1000) -> tuple[float, Design]:
    """Its time in multiples of the built-in case's, which is taken before and after."""
    before, _ = timed(load_case(), 7)
    seconds, result = timed(case, gap=gap, time_limit=limit * before)
    return 2 * seconds / (before + timed(load_case(), 7)[0]), result


def family(first: int, count: int, *shape: int) -> list[Case]:
    return [realistic_plant(first + seed, *shape) for seed in range(count)]


def many_options() -> Iterator[Row]:
    families = {
        "`alike_10`, five runs, gap 0.1%": ([load_case(ALIKE / "alike_10")] * 5, 0.001, 20),
        "`alike_14`, five runs, gap 1%": ([load_case(ALIKE / "alike_14")] * 5, 0.01, 50),
        "24 realistic plants of 14 items, 96 periods, gap 1%": (family(0, 24, 14, 4), 0.01, 50),
        "The same with 288 periods": (family(0, 24, 14, 12), 0.01, 50),
        "24 such that were not tuned on": (family(UNSEEN, 24, 14, 12), 0.01, 50),
        "6 of 25 items over 5 carriers, gap 10%": (large := family(0, 6, 25, 4, 4), 0.1, 100),
        "12 such that were not tuned on": (family(UNSEEN, 12, 25, 4, 4), 0.1, 100),
    }
    for work, (plants, gap, target) in families.items():
        times, results = zip(*(multiple(case, gap) for case in plants), strict=True)
        proved, within = sum(each.status == "optimal" for each in results), sum(t <= target for t in times)
        spread = f"{min(times):.0f} to {max(times):.0f} times, median {median(times):.0f}"
        yield work, f"{proved} proved, {within} within {target} times", "Built-in case", spread
    for asked in (0.1, 0.001):
        gaps = sorted(multiple(case, asked, 100)[1].max_regret.gap for case in large)
        shown = "gaps " + ", ".join(f"{gap:.1%}" for gap in gaps)
        yield f"The 6 of 25 items, asked for {asked:.1%} and stopped", shown, "Built-in case", "100 times"
