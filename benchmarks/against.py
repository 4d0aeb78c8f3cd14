"""Processor time beside that of another checkout, in about two minutes. The two take turns.

uv run python benchmarks/against.py FOLDER
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).parents[1]
TURNS = 2


def measure() -> dict[str, float]:
    """The least seconds of some solves of each work, with whichever package is first on the path."""
    from features import IN_UNITS, family
    from stores import TANK

    from robust_core import design, load_case

    works = {
        "Built-in case": ([load_case()], None, 9),
        "Both prices ±30%": ([load_case(price_alpha=0.3)], None, 5),
        "Whole units": ([load_case(values=IN_UNITS)], None, 5),
        "8 plants of 14 items, gap 1%": (family(0, 8, 14, 4), 0.01, 1),
        "2 plants of 25 items, gap 10%": (family(0, 2, 25, 4, 4), 0.1, 1),
        "Tank": ([load_case(values=TANK)], None, 1),
    }
    least: dict[str, float] = {}
    for work, (cases, gap, repeats) in works.items():
        for _ in range(repeats):
            start = time.process_time()
            for case in cases:
                design(case, gap=gap)
            seconds = time.process_time() - start
            least[work] = min(seconds, least.get(work, seconds))
    return least


def in_checkout(folder: Path) -> dict[str, float]:
    def run(*arguments: str) -> tuple[bytes, float]:
        environment, before = os.environ | {"PYTHONPATH": str(folder)}, sum(os.times()[2:4])
        output = subprocess.check_output(
            [sys.executable, *arguments], cwd=folder, env=environment, stderr=subprocess.DEVNULL
        )
        return output, sum(os.times()[2:4]) - before

    figures = json.loads(run(str(Path(__file__).resolve()))[0])  # this compiles the search, if need be
    return figures | {"`robust-core design`": min(run("-m", "robust_core", "design")[1] for _ in range(3))}


def main(other: Path) -> None:
    turns = [(in_checkout(ROOT.resolve()), in_checkout(other.resolve())) for _ in range(TURNS)]
    print("| Work | This checkout | The other | Ratio |\n|---|---|---|---|")
    for work in turns[0][0]:
        ours, theirs = (min(turn[side][work] for turn in turns) for side in (0, 1))
        print(f"| {work} | {ours:.3g} s | {theirs:.3g} s | {ours / theirs:.2f} |")


if __name__ == "__main__":
    if sys.argv[1:]:
        main(Path(sys.argv[1]))
    else:
        print(json.dumps(measure()))
