"""How results show themselves as text and in a notebook."""

from __future__ import annotations

from collections.abc import Mapping
from html import escape
from typing import TypeAlias

import pandas as pd

from robust_core.model.results import Comparison, Design, Sweep
from robust_core.presentation import wording

Block: TypeAlias = str | pd.DataFrame  # a paragraph, or a table of text


def size_table(design: Design) -> pd.DataFrame:
    case, sizes = design.case, design.capacities
    table = pd.DataFrame(
        {
            "Item": [case.label(item) for item in sizes.index],
            "Size": [wording.size(value) for value in sizes],
            "Unit": [case.unit(item) for item in sizes.index],
        }
    )
    if case.plant.existing.any():
        table.insert(2, "Of which existing", [wording.size(value) for value in case.plant.existing])
    return table


def headline(design: Design) -> dict[str, str]:
    """The figures that sum a design up, by name."""
    running, plant = design.operation, design.case.plant
    figures = {}
    if running:
        cost = wording.quantity(running.annual_cost, design.case.spec.currency)
        figures["Cost at the middle demand"] = f"{cost} a year"
    figures["Maximum regret"] = wording.regret(design)
    if running and plant.co2.any():
        figures["CO2"] = f"{wording.number(running.co2)} t a year"
    if running and plant.primary_energy.any():
        figures["Primary energy"] = f"{wording.number(running.primary_energy / 1000)} MWh a year"
    return figures


def design_blocks(design: Design) -> list[Block]:
    title = f"{design.case.name}: {'the given design' if design.evaluated else 'the minimax-regret design'}"
    figures = "\n".join(f"{name}: {value}" for name, value in headline(design).items())
    sizes = size_table(design) if len(design.capacities) else "Nothing in this plant has a size to choose."
    return [title, sizes, figures, wording.proof(design)]


def comparison_blocks(comparison: Comparison) -> list[Block]:
    names, sides = wording.side_names(comparison), (comparison.a, comparison.b)
    items = {item: side.case for side in sides for item in side.capacities.index}
    rows = [
        [f"{case.label(item)}, {case.unit(item)}"]
        + [wording.size(side.capacities[item]) if item in side.capacities else "" for side in sides]
        for item, case in items.items()
    ]
    figures = [headline(side) for side in sides]
    rows += [[name, *(side.get(name, "") for side in figures)] for name in figures[0] | figures[1]]
    unproved = [
        f"{name}: {wording.proof(side)}"
        for name, side in zip(names, sides, strict=True)
        if side.status != "optimal"
    ]
    return [wording.verdict(comparison), pd.DataFrame(rows, columns=["", *names]), *unproved]


def sweep_blocks(sweep: Sweep) -> list[Block]:
    table, case = sweep.table, sweep.case
    formats = dict.fromkeys(case.plant.items, wording.size)
    formats |= dict.fromkeys(("annual_cost", "regret_lower", "regret_upper"), lambda value: f"{value:,.0f}")
    text = pd.DataFrame({key: table[key].map(formats.get(key, _plain)) for key in table})
    failures = [
        f"No design for {_setting(point.values)}: {point.error}" for point in sweep.points if point.error
    ]
    return [f"{case.name}: money in {case.spec.currency} a year", *([text] if len(text) else []), *failures]


def result_text(result: Design | Comparison | Sweep) -> str:
    return as_text(*_contents(result))


def result_html(result: Design | Comparison | Sweep) -> str:
    return as_html(*_contents(result))


def _contents(result: Design | Comparison | Sweep) -> tuple[list[Block], tuple[str, ...]]:
    if isinstance(result, Sweep):
        return sweep_blocks(result), result.case.demand.notes
    return design_blocks(result) if isinstance(result, Design) else comparison_blocks(result), result.notes


def as_text(blocks: list[Block], notes: tuple[str, ...] = ()) -> str:
    parts = [block if isinstance(block, str) else _table_text(block) for block in blocks]
    return "\n\n".join(parts + (["\n".join(f"Note: {note}" for note in notes)] if notes else []))


def as_html(blocks: list[Block], notes: tuple[str, ...] = ()) -> str:
    parts = [
        f"<p>{escape(block).replace(chr(10), '<br>')}</p>"
        if isinstance(block, str)
        else block.to_html(index=False)
        for block in blocks
    ]
    parts += [f"<p><small>{escape(note)}</small></p>" for note in notes]
    # Notebooks typeset whatever stands between two dollar signs, unless they are in different elements.
    return "\n".join(parts).replace("$", "<span>$</span>")


def _setting(values: Mapping[str, object]) -> str:
    return ", ".join(f"{key} = {_plain(value)}" for key, value in values.items())


def _plain(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _table_text(table: pd.DataFrame) -> str:
    rows = [list(table.columns), *table.to_numpy().tolist()]
    widths = [max(len(row[column]) for row in rows) for column in range(table.shape[1])]
    align = ["<" if name in ("", "Item", "Unit") else ">" for name in rows[0]]
    return "\n".join(
        "  ".join(
            f"{cell:{side}{width}}" for cell, side, width in zip(row, align, widths, strict=True)
        ).rstrip()
        for row in rows
    )
