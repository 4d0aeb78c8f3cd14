"""The search beside its peers. Each runs in a process of its own, and imports are not timed."""

from __future__ import annotations

import multiprocessing
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import cases

from robust_core import Case, design, evaluate, load_case

Row = tuple[str, str, str, str]  # work, ours, the peer's, ratio


@dataclass(frozen=True)
class Run:
    first: float  # seconds for the process's first solve
    seconds: float  # the median of all its solves
    megabytes: float  # the process's peak, imports included
    cost: float

    def __str__(self) -> str:
        return f"{self.seconds:.3g} s"


def alone(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments, **options).result()


def ours(make: Callable[[], Case], repeats: int = 1, **options: Any) -> Run:
    results = [design(make(), **options) for _ in range(repeats)]
    assert all(result.status != "time_limit" for result in results)
    seconds = [result.seconds for result in results]
    return Run(seconds[0], median(seconds), peak_megabytes(), results[0].annual_cost)


def allocated(make: Callable[[], Case]) -> float:
    """The peak megabytes that a solve allocates in Python and NumPy."""
    case = make()
    tracemalloc.start()
    design(case)
    return tracemalloc.get_traced_memory()[1] / 1e6


def pypsa_year() -> Run:
    import peer

    case, start = cases.stanford(days="all", alpha=0.0), time.perf_counter()
    cost = peer.deterministic_cost(case)
    seconds = time.perf_counter() - start
    return Run(seconds, seconds, peak_megabytes(), cost)


def peak_megabytes() -> float:
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset / 2**20
    if sys.platform == "linux":  # getrusage would count the parent's peak too
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 2**10
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def built_in() -> Iterator[Row]:
    search, corners = alone(ours, load_case, 21), alone(ours, load_case, method="corners")
    peer = f"`corners`: {corners}"
    yield "Built-in case, α = 0.2", str(search), peer, f"{corners.seconds / search.seconds:.0f} times faster"
    yield (
        "The same, a process's first solve",
        f"{search.first:.3g} s",
        peer,
        f"{corners.seconds / search.first:.0f} times faster",
    )
    kkt = alone(ours, load_case, method="kkt")
    yield (
        "The same, against `kkt`",
        str(search),
        f"`kkt`: {kkt}",
        f"{kkt.seconds / search.seconds:.0f} times faster",
    )
    slowest = max(design(load_case(alpha=step / 50)).seconds for step in range(21))
    yield "Built-in case, slowest α from 0 to 0.4", f"{slowest:.3g} s", "", ""
    nine = alone(ours, partial(cases.larger_plant, 9), 5)
    yield (
        "9 sized items",
        str(nine),
        f"Built-in case: {search}",
        f"{nine.seconds / search.seconds:.1f} times the time",
    )


def large_plants() -> Iterator[Row]:
    yield "12 sized items, gap 1%", str(alone(ours, partial(cases.larger_plant, 12), gap=0.01)), "", ""
    for name, case, limit in (
        ("12 sized items", cases.larger_plant(12), 1),
        ("60 sized items over 8 carriers", cases.oversized_plant(60), 10),
    ):
        result = design(case, time_limit=limit)
        assert evaluate(case, result.capacities, time_limit=0).supplies_all
        yield f"{name}, limit {limit} s", f"{result.seconds:.3g} s, gap {result.max_regret.gap:.1%}", "", ""


def stanford() -> Iterator[Row]:
    yield "Stanford 2016 by months, 288 periods", str(alone(ours, cases.stanford)), "", ""
    year, peer = alone(ours, partial(cases.stanford, days="all")), alone(pypsa_year)
    yield (
        "Stanford 2016, all 8,784 hours",
        f"{year}, {year.megabytes:.0f} MB",
        f"PyPSA, deterministic: {peer}, {peer.megabytes:.0f} MB",
        f"{year.seconds / peer.seconds:.2f} of the time, {year.megabytes / peer.megabytes:.2f} of the memory",
    )
    certain = alone(ours, partial(cases.stanford, days="all", alpha=0.0))
    assert abs(certain.cost / peer.cost - 1) < 1e-7
    yield (
        "The same at α = 0",
        f"{certain}, {certain.cost / 1e6:,.2f} million yen",
        f"PyPSA: {peer.cost / 1e6:,.2f} million yen",
        "equal",
    )
    for few, many in ((100, 10), (10, 1)):
        small, large = (partial(cases.stanford_sample, step) for step in (few, many))
        runs, memory = (
            [alone(ours, make, 3) for make in (small, large)],
            [alone(allocated, make) for make in (small, large)],
        )
        yield (
            f"{len(large().demand.periods):,} of its hours",
            f"{runs[1]}, {memory[1]:.0f} MB allocated",
            f"{len(small().demand.periods):,} hours: {runs[0]}, {memory[0]:.0f} MB",
            f"{runs[1].seconds / runs[0].seconds:.1f} times the time, "
            f"{memory[1] / memory[0]:.1f} times the memory",
        )


def flixopt() -> Iterator[Row]:
    own, flat = (alone(ours, partial(cases.flixopt, own_prices)) for own_prices in (True, False))
    yield (
        "flixopt year, hourly prices",
        str(own),
        f"Flat prices: {flat}",
        f"{own.seconds / flat.seconds:.1f} times the time",
    )


def random_cases(make: Callable[[int], Case] = cases.random_case, count: int = 500) -> Iterator[Row]:
    by_size: dict[int, list[Any]] = {size: [] for size in cases.SIZES}
    for seed in range(count):
        case = make(seed)
        result = design(case, time_limit=60)
        by_size[len(case.demand.periods)].append((result.seconds, seed, result.status == "optimal"))
    for size, runs in by_size.items():
        (slowest, seed, _), usual = max(runs), median(seconds for seconds, _, _ in runs)
        work = f"Random, {size} periods: {sum(proved for *_, proved in runs)} of {len(runs)} proved"
        yield (
            work,
            f"Slowest (seed {seed}): {slowest:.3g} s",
            f"Median: {usual:.3g} s",
            f"{slowest / usual:.1f} times",
        )
