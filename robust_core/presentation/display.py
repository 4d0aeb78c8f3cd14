"""How results show themselves as text and in a notebook."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from html import escape
from textwrap import wrap
from typing import TypeAlias

import pandas as pd

from robust_core.model.findings import Finding, Severity
from robust_core.model.results import Comparison, Design, Sweep
from robust_core.presentation import board, inputs, tables, wording

Passage: TypeAlias = str | tables.ResultTable


def design_blocks(design: Design, baseline: Comparison | None = None) -> list[Passage]:
    """`baseline` is a comparison whose side B is the design. A passage may be a finding."""
    case = design.case
    aim = "the design of least regret found" if design.status != "optimal" else "the minimax-regret design"
    blocks: list[Passage] = [f"{case.name}: {'the given design' if design.evaluated else aim}"]
    blocks.append(
        tables.design_sizes(design)
        if len(design.capacities)
        else "Nothing in this plant has a size to choose."
    )
    blocks += _business_blocks(baseline)
    blocks += ["\n".join(f"{name}: {value}" for name, value in tables.headline_text(design).items())]
    blocks += [*board.extras(design), wording.proof(design)]
    if design.worst_case and design.worst_case.regret > 0 and not case.plant.prices_known:
        blocks.append(f"Worst case: {design.worst_case.description}")
    known = wording.known_prices(case)
    return [*blocks, known] if known else blocks


def comparison_blocks(comparison: Comparison, business: bool = True) -> list[Passage]:
    sides = wording.sides(comparison)
    unproved = [f"{name}: {wording.proof(side)}" for name, side in sides.items() if side.status != "optimal"]
    money = _business_blocks(comparison, f"“{list(sides)[1]}”") if business else []
    return [wording.verdict(comparison), *money, tables.designs(sides), *unproved]


def _business_blocks(comparison: Comparison | None, subject: str = "this design") -> list[Passage]:
    if not (comparison and comparison.business_case):
        return []
    return [f"{board.saving(comparison, subject)} {board.terms(comparison)}", board.business(comparison)]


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


def as_text(
    blocks: Sequence[Passage], notes: Iterable[str] = (), worded: Callable[[Finding], str] = str
) -> str:
    texts = (worded(block) if isinstance(block, Finding) else block for block in blocks)
    parts = [block if isinstance(block, str) else _table_text(block.shown) for block in texts]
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
