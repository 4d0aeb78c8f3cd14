"""Where the two sides of a comparison do not meet the same prices, finance, outages or equipment."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from robust_core.cases import inputs
from robust_core.cases.keys import leaves
from robust_core.model.case import Case
from robust_core.model.findings import listed
from robust_core.model.results import Comparison
from robust_core.presentation import wording
from robust_core.presentation.inputs import input_words, value_words
from robust_core.presentation.labels import key_label

# Names, and limits on what may be bought. The table of sizes shows what came of those.
_NO_TERMS = ("label", "catalogue", "max_size", "min_size", "min_new_size")


def unlike_terms(comparison: Comparison) -> str:
    """Empty where the sides differ only in what they build."""
    a, b = comparison.a.case, comparison.b.case
    names = [f"“{name}”" for name in wording.side_names(comparison)]
    first, second = _terms(a, b), _terms(b, a)
    lines = [
        f"{key_label(key, (a if key in first else b).spec)}: "
        f"{first.get(key, 'none')} for {names[0]}, {second.get(key, 'none')} for {names[1]}."
        for key in first | second
        if first.get(key) != second.get(key)
    ]
    lines += [*_only_on(a, b, names[0]), *_only_on(b, a, names[1])]
    return " ".join(["The two are not on the same terms.", *lines]) if lines else ""


def _terms(case: Case, other: Case) -> dict[str, str]:
    """In words, each value of the tables that both cases have."""
    spec, numbers = case.spec, {entry.key: entry for entry in inputs(case.spec)}
    tables = spec.model_dump(
        by_alias=True, exclude={"demand", "uncertainty", "outages", "targets", "illustrative"}
    )
    shared = {}
    for section, table in tables.items():
        if isinstance(theirs := getattr(other.spec, section), dict):
            shared[section] = {name: own for name, own in table.items() if name in theirs}
        elif isinstance(table, dict):
            shared[section] = table
    found = {}
    for key, value in leaves(shared):
        if value in (None, ()) or key.rpartition(".")[2] in _NO_TERMS:
            continue
        if key not in numbers:
            found[key] = ", ".join(map(value_words, value if isinstance(value, tuple) else [value]))
        elif numbers[key].in_force:
            found[key] = input_words(numbers[key])
    return found


def _only_on(case: Case, other: Case, name: str) -> Iterator[str]:
    def outages(side: Case) -> dict[str, Any]:
        """A side that lacks an item has nothing to lose with it."""
        both = case.spec.assets.keys() & other.spec.assets.keys()
        found = {
            key: (both & {*each.one_unit_of}, both & {*each.all_of}, each.demand)
            for key, each in side.spec.outages.items()
        }
        return {key: each for key, each in found.items() if each[0] or each[1]}

    theirs = outages(other).values()
    if own := [f"“{case.spec.label(key)}”" for key, each in outages(case).items() if each not in theirs]:
        yield f"Only {name} is sized to survive {listed(own)}."
    if trades := [key for key in case.spec.purchases | case.spec.sales if key not in other.spec.assets]:
        yield f"Only {name} has {listed(map(case.label, trades))}."
