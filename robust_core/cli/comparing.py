"""The `compare` command."""

from __future__ import annotations

from typing import Any

from robust_core import compare, evaluate
from robust_core.cases.case_file import declared_parts
from robust_core.cli.options import CommonOptions, settings
from robust_core.cli.terminal import WatchedTask, show
from robust_core.model.case import Case
from robust_core.model.errors import InputError
from robust_core.model.results import Comparison
from robust_core.presentation.display import comparison_blocks


def run_comparison(
    common: CommonOptions,
    names: list[str],
    own_values: list[dict[str, Any]],
    sizes: list[dict[str, float]],
    criterion: Any,
) -> None:
    cases = _load_both(common, names, own_values)
    work = WatchedTask(cases[0].spec.currency)
    options = {**common.solving, "progress": work.progress, "cancel": work.cancel}

    def solve() -> Comparison:
        a, b = (
            evaluate(case, given, **options) if given else case
            for case, given in zip(cases, sizes, strict=True)
        )
        return compare(a, b, criterion=criterion, **options)

    result = work.run(solve)
    notes = list(dict.fromkeys([*result.notes, *result.a.notes, *result.b.notes]))
    show(comparison_blocks(result), notes, result.to_dict() if common.json else None)


def _load_both(common: CommonOptions, names: list[str], own_values: list[dict[str, Any]]) -> list[Case]:
    """A --set key for a device, trade or carrier that only one side has goes to that side alone."""
    both = settings("--set", common.values)
    parts = [declared_parts(name) for name in names]
    cases: list[Case] = []
    faults: list[str] = []
    for name, own, mine, theirs in zip(names, own_values, parts, reversed(parts), strict=True):
        values = {key: value for key, value in both.items() if tuple(key.split(".")[:2]) not in theirs - mine}
        try:
            cases.append(common.load(name, values | own))
        except InputError as error:
            faults += error.problems
    if faults:
        raise InputError(*dict.fromkeys(faults))
    return cases
