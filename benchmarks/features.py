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
UNITS = {"gas_turbine": 4000, "gas_boiler": 5000, "electric_chiller": 3500, "absorption_chiller": 7000}
IN_UNITS = {f"devices.{name}.unit_size": size for name, size in UNITS.items()}
BREAKDOWN = {"outages.breakdown.one_unit_of": list(UNITS)}


def timed(case: Case, repeats: int = 1, **options: Any) -> tuple[float, Design]:
    """The median processor time, and the design."""
    seconds = []
    for _ in range(repeats):
        start, result = time.process_time(), design(case, **options)
        seconds.append(time.process_time() - start)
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


def many_options() -> Iterator[Row]:
    usual, _ = timed(load_case(), 15)
    peer = f"Built-in case: {usual:.3g} s"
    yield beside("`alike_10`", load_case(ALIKE / "alike_10"), repeats=1)
    for days in (4, 12):
        runs = [
            timed(realistic_plant(seed, 14, days), gap=0.01, time_limit=1000 * usual) for seed in range(12)
        ]
        times = sorted(seconds / usual for seconds, _ in runs)
        within, proved = sum(t <= 50 for t in times), sum(result.status == "optimal" for _, result in runs)
        yield (
            f"12 realistic plants of 14 items, {24 * days} periods, gap 1%",
            f"{within} within 50 times, {proved} within 1,000",
            peer,
            f"median {median(times):.0f} times",
        )
    for work, case, multiples in (
        ("`alike_14`", load_case(ALIKE / "alike_14"), (50, 1000)),
        ("25 items over 5 carriers", realistic_plant(0, 25, 4, demands=4), (100, 1000)),
    ):
        for multiple in multiples:
            seconds, result = timed(case, gap=0.01, time_limit=multiple * usual)
            yield (
                f"{work}, stopped early",
                f"gap {result.max_regret.gap:.0%}",
                peer,
                f"{seconds / usual:.0f} times",
            )
