"""What the figures' own lettering and layout save, against matplotlib's, as a slider redraws the answer."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from time import process_time
from unittest.mock import patch

from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure

import robust_core as rc
from robust_core import figures
from robust_core.figures import output

HEADER = ("Figure", "CPU time", "With matplotlib's lettering", "With constrained layout")
DRAWINGS: dict[str, Callable[[rc.Design], Figure]] = {
    "Plant diagram": figures.plant_diagram,
    "Costs": figures.cost_breakdown,
    "Worst demand": lambda design: figures.worst_demand(design.worst_cases[0], design.case),
}


def constrained(figure: Figure) -> Figure:
    if figure.axes:
        for axes, place in zip(figure.axes, figure.add_gridspec(len(figure.axes)), strict=True):
            axes.set_subplotspec(place)
        figure.set_layout_engine("constrained")
    return figure


def seconds(draw: Callable[[rc.Design], Figure], designs: list[rc.Design]) -> float:
    """For each new design, once the first has been drawn."""
    output._lettered.cache_clear()
    output._measured.cache_clear()
    output._pieces.cache_clear()
    figures.to_bytes(draw(designs[0]))
    start = process_time()
    for design in designs[1:]:
        figures.to_bytes(draw(design))
    return (process_time() - start) / (len(designs) - 1)


def rows() -> Iterator[tuple[str, ...]]:
    designs = [rc.design(rc.load_case(alpha=percent / 100)) for percent in range(10, 32, 2)]
    for name, draw in DRAWINGS.items():
        own = seconds(draw, designs)
        with patch.object(output, "_Renderer", RendererAgg):
            lettering = seconds(draw, designs)
        layout = seconds(lambda design, draw=draw: constrained(draw(design)), designs)
        laid_out = f"{layout / own:.1f} times" if draw(designs[0]).axes else "no axes"
        yield name, f"{1000 * own:.0f} ms", f"{lettering / own:.1f} times", laid_out
