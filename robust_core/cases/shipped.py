"""The cases that come with the package."""

from __future__ import annotations

import tomllib
from pathlib import Path

from robust_core.cases.keys import Tables

BUILTIN_FOLDER = Path(__file__).parent / "builtin"
EXAMPLE_FOLDER = BUILTIN_FOLDER / "examples"
BUILTIN = ("cogeneration", "conventional")
EXAMPLES = ("hospital", "business_park", "resilient_hospital", "cooling_tank", "heat_pump")
PLANTS = ("hospital", "campus", "district", "factory", "school", "office")
PAPER_DEMAND = "district.csv"


def shipped_tables(name: str) -> Tables:
    """Of a file in the built-in folder, named without its ending."""
    return tomllib.loads((BUILTIN_FOLDER / f"{name}.toml").read_text(encoding="utf-8"))
