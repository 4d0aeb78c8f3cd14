"""How results show themselves as text and in a notebook."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from html import escape
from textwrap import wrap
from typing import TypeAlias

import pandas as pd

from robust_core.model.findings import Finding, Severity
from robust_core.model.results import Comparison, Design, Sweep
from robust_core.presentation import inputs, tables, wording

Passage: TypeAlias = str | tables.ResultTable


def design_blocks(design: Design) -> list[Passage]:
    title = f"{design.case.name}: {'the given design' if design.evaluated else 'the minimax-regret design'}"
    figures = "\n".join(f"{name}: {value}" for name, value in tables.headline_text(design).items())
    nothing = "Nothing in this plant has a size to choose."
    sizes = tables.design_sizes(design) if len(design.capacities) else nothing
    return [title, sizes, figures, wording.proof(design)]


def comparison_blocks(comparison: Comparison) -> list[Passage]:
    sides = wording.sides(comparison)
    unproved = [f"{name}: {wording.proof(side)}" for name, side in sides.items() if side.status != "optimal"]
    return [wording.verdict(comparison), tables.designs(sides), *unproved]


def sweep_blocks(sweep: Sweep, worded: Callable[[Finding], str] = str) -> list[Passage]:
    """`worded` gives a finding in the caller's own terms."""
    table, failures = tables.sweep(sweep), []
    for point in sweep.points:
        if point.error:
            values = ", ".join(f"{key} = {inputs.value_words(value)}" for key, value in point.values.items())
            why = point.findings or wording.findings([point.error])
            failures.append(f"No design for {values}: {' '.join(map(worded, why))}")
    return [f"{sweep.case.name}. {table.caption}", *([table] if table.rows else []), *failures]


def result_text(result: Design | Comparison | Sweep) -> str:
    return as_text(*_contents(result))


def result_html(result: Design | Comparison | Sweep) -> str:
    blocks, notes = _contents(result)
    parts = [
        f"<p>{escape(block).replace(chr(10), '<br>')}</p>"
        if isinstance(block, str)
        else block.shown.to_html(index=False)
        for block in blocks
    ]
    parts += [f"<p><small>{escape(note)}</small></p>" for note in notes]
    # Notebooks typeset whatever stands between two dollar signs, unless they are in different elements.
    return "\n".join(parts).replace("$", "<span>$</span>")


def as_text(blocks: Sequence[Passage], notes: Iterable[str] = ()) -> str:
    parts = [block if isinstance(block, str) else _table_text(block.shown) for block in blocks]
    lines = ["Note: " * (each.severity is Severity.NOTE) + each for each in wording.findings(notes)]
    return "\n\n".join(filter(None, [*parts, "\n".join(lines)]))


def _contents(result: Design | Comparison | Sweep) -> tuple[list[Passage], tuple[str, ...]]:
    if isinstance(result, Sweep):
        return sweep_blocks(result), result.case.demand.notes
    return design_blocks(result) if isinstance(result, Design) else comparison_blocks(result), result.notes


def _table_text(table: pd.DataFrame) -> str:
    """Names stand on the left and figures on the right. A long header takes several lines."""
    headers = [wrap(name, 72 // table.shape[1] + 4, break_long_words=False) for name in table]
    tall = max(map(len, headers))
    rows = [*zip(*([""] * (tall - len(lines)) + lines for lines in headers), strict=True), *table.to_numpy()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows
    )
