"""How results show themselves as text and in a notebook."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from html import escape
from operator import add
from textwrap import wrap
from typing import TypeAlias
from unicodedata import combining, east_asian_width

import pandas as pd

from robust_core.cases.keys import full_key
from robust_core.model.findings import Finding, Severity
from robust_core.model.results import Comparison, Design, Sweep
from robust_core.presentation import bills, board, co2, inputs, side_figures, tables, wording

Passage: TypeAlias = str | tables.ResultTable


def design_blocks(design: Design, baseline: Comparison | None = None) -> list[Passage]:
    """`baseline` is a comparison whose side B is the design. A passage may be a finding."""
    case = design.case
    aim = "the design of least regret found" if design.status != "optimal" else "the minimax-regret design"
    blocks: list[Passage] = [f"{wording.title(case)}: {'the given design' if design.evaluated else aim}"]
    blocks.append(
        tables.design_sizes(design)
        if len(design.capacities)
        else "Nothing in this plant has a size to choose."
    )
    blocks += _business_blocks(baseline)
    blocks += ["\n".join(f"{name}: {value}" for name, value in tables.headline_text(design).items())]
    blocks += [*board.extras(design), wording.proof(design)]
    blocks += filter(
        None,
        (board.emissions(design, baseline), side_figures.overspend(design), side_figures.failures(design)),
    )
    if design.worst_case and design.worst_case.regret > 0 and not case.plant.prices_known:
        stories = sorted({each.description for each in design.worst_cases})  # all bind the design alike
        blocks.append("\n".join(f"Worst case: {story}" for story in stories))
    blocks += bills.passages(design, baseline)
    known = wording.known_prices(case)
    return [*blocks, known] if known else blocks


def comparison_blocks(comparison: Comparison, business: bool = True) -> list[Passage]:
    sides = wording.sides(comparison)
    unproved = [f"{name}: {wording.proof(side)}" for name, side in sides.items() if side.status != "optimal"]
    money = _business_blocks(comparison, f"“{list(sides)[1]}”") if business else []
    if not comparison.business_case:
        money = list(filter(None, [board.basis(comparison)]))
    table = tables.compared(comparison, sides)
    blocks: list[Passage] = [wording.verdict(comparison), *money, table, *unproved]
    known = wording.known_prices(comparison.b.case)
    return [*blocks, known] if known else blocks


def comparison_notes(comparison: Comparison) -> list[Finding]:
    """Each once. A note on one side alone names that side."""
    shared = wording.findings(comparison.notes)
    # Each side says what its own proof covers, and the business case names its baseline.
    notes = [each for each in shared if each.topic not in ("proof_scope", "baseline", "illustrative")]
    notes += sorted((each for each in shared if each.topic == "illustrative"), key=len)[-1:]
    sides = wording.sides(comparison)
    for name, side in sides.items():
        for each in wording.findings(side.notes):
            if each.topic == "proof_scope" or each not in shared:
                both = all(each in other.notes for other in sides.values())
                notes.append(each if both else each.replace_fields(text=f"{name}: {each.text}"))
    return list(dict.fromkeys(notes))


def _business_blocks(comparison: Comparison | None, subject: str = "this design") -> list[Passage]:
    if not (comparison and comparison.business_case):
        return []
    parts = (
        board.saving(comparison, subject),
        side_figures.largest_driver(comparison),
        board.basis(comparison),
    )
    words = " ".join(filter(None, parts))
    if not board.has_figures(comparison):
        return [words]
    table = board.business(comparison)
    return [words, table, f"{table.caption} {side_figures.break_even(comparison)}".rstrip()]


def sweep_blocks(sweep: Sweep, worded: Callable[[Finding], str] = str) -> list[Passage]:
    """`worded` gives a finding in the caller's own terms."""
    is_curve, failures = co2.is_curve(sweep) and co2.curve_points(sweep), []
    table = co2.curve_table(sweep) if is_curve else tables.sweep(sweep)
    for point in sweep.points:
        if point.error:
            values = ", ".join(f"{key} = {inputs.value_words(value)}" for key, value in point.values.items())
            # A remedy for a key that is varied would be overruled by the sweep.
            varied = set(map(full_key, point.values))
            why = [
                each.replace_fields(
                    remedies=[r for r in each.remedies if varied.isdisjoint(full_key(p.key) for p in r.parts)]
                )
                for each in point.findings or wording.findings([point.error])
            ]
            failures.append(f"No design for {values}: {' '.join(map(worded, why))}")
    opening = f"{wording.title(sweep.case)}. {table.caption}"
    return [
        opening,
        *([table] if table.rows else []),
        *([co2.curve_story(sweep)] if is_curve else []),
        *failures,
    ]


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
    if isinstance(result, Design):
        return design_blocks(result), tuple(wording.warnings_first(result.notes))
    return comparison_blocks(result), tuple(wording.warnings_first(comparison_notes(result)))


def _table_text(table: pd.DataFrame) -> str:
    """Names stand on the left and figures on the right. A long header takes several lines."""
    headers = [wrap(name, 72 // table.shape[1] + 4, break_long_words=False) for name in table]
    tall = max(map(len, headers))
    rows = [*zip(*([""] * (tall - len(lines)) + lines for lines in headers), strict=True), *table.to_numpy()]
    widths = [max(map(_columns, cells)) for cells in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        first, *rest = (" " * (width - _columns(cell)) for cell, width in zip(row, widths, strict=True))
        lines.append("  ".join([row[0] + first, *map(add, rest, row[1:])]).rstrip())
    return "\n".join(lines)


def _columns(text: str) -> int:
    """How wide a terminal shows it: Chinese and Japanese letters take two columns, and accents none."""
    return sum(2 if east_asian_width(letter) in "WF" else not combining(letter) for letter in text)
