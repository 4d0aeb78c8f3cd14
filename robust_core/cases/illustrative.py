"""Which figures are still illustrative defaults. A mark holds the default, and lapses when that changes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from robust_core.cases.keys import ASSET_SECTIONS, Tables, leaves, table_at
from robust_core.cases.shipped import PAPER_DEMAND, shipped_tables
from robust_core.model.case import Case
from robust_core.model.findings import Finding, Setting, listed, note, warning
from robust_core.model.schema import CaseSpec

_MARKED = ("finance", "uncertainty.price", *ASSET_SECTIONS)  # how their keys begin


def confirm(case: Case, *keys: str) -> Case:
    """The case with these figures, or else all, taken as the user's own."""
    return case.with_values(dict.fromkeys([f"illustrative.{key}" for key in keys] or ["illustrative"]))


def mark(tables: Tables, defaults: Tables) -> None:
    """Mark each figure of `defaults`, in place. `drop_stale` keeps those that the case shares."""
    figures = {key: value for key, value in leaves(defaults) if key.startswith(_MARKED)}
    marks = {key: value for key, value in figures.items() if type(value) in (int, float) and value}
    tables["illustrative"] = table_at(tables, "illustrative") | marks


def mark_paper(tables: Tables) -> None:
    """The paper's figures are the paper's own only with its demand, in its units and money."""
    demand = table_at(tables, "demand")
    if demand.get("synthetic") and demand.get("file") == PAPER_DEMAND:
        converted = table_at(tables, "illustrative")
        mark(tables, shipped_tables("cogeneration"))
        tables["illustrative"] |= converted
        drop_stale(tables)


def drop_stale(tables: Tables) -> None:
    if isinstance(marks := tables.get("illustrative"), dict):
        figures = dict(leaves(tables))
        tables["illustrative"] = {
            key: value for key, value in marks.items() if _same(figures.get(key), value)
        }
        if not tables["illustrative"]:
            del tables["illustrative"]


def _same(figure: Any, default: Any) -> bool:
    """To the digits with which an efficiency is written as a percentage."""
    numbers = isinstance(figure, int | float) and isinstance(default, int | float)
    return numbers and math.isclose(figure, default, rel_tol=1e-5)


def notes(spec: CaseSpec) -> Iterator[Finding]:
    if not (count := len(spec.illustrative)):
        return
    paths = [key.split(".") for key in spec.illustrative]
    words = {"finance": "Finance", "uncertainty": "the price ranges"}
    owners = listed(dict.fromkeys(words.get(path[0]) or spec.label(path[1]) for path in paths))
    figures = (
        f"{count} figures are still illustrative defaults" if count > 1 else "A figure is still illustrative"
    )
    yield (note if spec.demand.synthetic else warning)(
        f"{figures}, in {owners}. Confirm or change {'them' if count > 1 else 'it'} before you decide.",
        Setting("illustrative", when="To confirm all as your own"),
        topic="illustrative",
    )
