"""Figures draw cleanly whatever the names, and from any thread."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from io import BytesIO
from itertools import combinations
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

import robust_core as rc
from robust_core import figures
from robust_core.figures.diagram_places import lay_out
from robust_core.figures.lettering import fitted, width

pytestmark = pytest.mark.filterwarnings("error::UserWarning")  # as for a letter that no font has


@pytest.fixture(scope="module")
def busy(robust, crowded):
    """The crowded plant with everything running. Drawing does not need it to be a solution."""
    plant, index = crowded.plant, crowded.demand.periods.index
    sizes = pd.Series(123456.0, list(plant.items))
    flows = pd.DataFrame(1000.0, index, list(plant.activities))
    running = replace(robust.operation, case=crowded, capacities=sizes, flows=flows)
    return replace(robust, case=crowded, capacities=sizes, operation=running)


def sweep_of(design):
    return rc.Sweep(design.case, tuple(rc.SweepPoint({"alpha": a}, design.to_dict()) for a in (0.1, 0.2)))


@pytest.mark.parametrize(
    "draw",
    [
        figures.plant_diagram,
        figures.cost_breakdown,
        lambda design: figures.capacities(sweep_of(design), current=0.1),
        lambda design: figures.regret(sweep_of(design)),
        lambda design: figures.operation(design.operation, "electricity"),
        lambda design: figures.marginal_prices(design.operation, day="summer"),
    ],
)
def test_nothing_overlaps_or_leaves_the_page(busy, draw):
    figure = draw(busy)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    boxes = [
        part.get_tightbbox(canvas.get_renderer()) for part in (*figure.texts, *figure.legends, *figure.axes)
    ]
    page = figure.bbox.padded(1)
    assert all(page.contains(*box.min) and page.contains(*box.max) for box in boxes)
    assert not any(a.padded(-1).overlaps(b.padded(-1)) for a, b in combinations(boxes, 2))
    assert any(text.get_text().startswith("The demand is synthetic.") for text in figure.texts)


def test_a_leading_underscore_and_dollars_stay_in_the_legend(busy):
    names = [text.get_text() for text in figures.capacities(sweep_of(busy)).legends[0].get_texts()]
    assert len(names) == len(busy.capacities.drop("export"))  # a cap is nothing to build
    assert names[0].startswith("_Турбина $\\bad{$")


def test_no_link_of_the_diagram_passes_through_a_box(crowded):
    layout = lay_out(crowded)
    assert layout.lines[0] == "gas"
    assert {node.activity for node in layout.nodes} == set(crowded.plant.activities)
    for a in layout.nodes:
        assert not a.takes or a.gap - a.takes[0] in (0, 1)  # so its arrow crosses no line on the way in
        reach = [a.gap - 0.5, *a.takes, *a.gives]
        others = [b.gap - 0.5 for b in layout.nodes if b is not a and b.row == a.row]
        assert not any(min(reach) <= place <= max(reach) for place in others)


def test_long_names_keep_both_ends():
    text = fitted("Absorption chiller in the north wing, unit 2", 1.5)
    assert text.startswith("Absorption") and text.endswith("unit 2") and width(text) <= 1.5


def test_the_png_is_what_matplotlib_draws(robust):
    figure, own = figures.demands(robust.case, carrier="steam"), BytesIO()
    figure.savefig(own, format="png", dpi=100)
    ours = BytesIO(figures.to_bytes(figure, dpi=100))
    a, b = (np.asarray(Image.open(file).convert("L").resize((90, 36)), dtype=float) for file in (ours, own))
    assert np.abs(a - b).max() < 20  # remembered text sits on whole pixels


@pytest.mark.parametrize("rotation", [0, 90])
@pytest.mark.parametrize("text", ["10,394 kW", "1.7 m³/h", "08:00 to 17:30", "4 5  %", "7"])
def test_a_number_lettered_by_digits_is_what_matplotlib_draws(text, rotation):
    figure, own = Figure((2, 2)), BytesIO()
    figure.text(0.2, 0.2, text, rotation=rotation, fontweight="bold")
    figure.savefig(own, format="png", dpi=300)
    ours = BytesIO(figures.to_bytes(figure, dpi=300))
    a, b = (255 - np.asarray(Image.open(file).convert("L"), dtype=float) for file in (ours, own))
    assert a.sum() == pytest.approx(b.sum(), rel=0.01)
    assert np.abs(np.subtract(*(Image.fromarray(ink > 128).getbbox() for ink in (a, b)))).max() <= 2


def test_svg_and_unknown_formats(crowded):
    figure = figures.plant_diagram(crowded)
    assert ElementTree.fromstring(figures.to_bytes(figure, "svg")).tag.endswith("svg")
    with pytest.raises(rc.InputError, match="png or svg"):
        figures.to_bytes(figure, "gif")


def test_threads_draw_the_same_picture_and_change_no_setting(robust):
    def draw(_):
        return figures.to_bytes(figures.plant_diagram(robust))

    before = mpl.rcParams.copy()
    with ThreadPoolExecutor(3) as pool:
        assert set(pool.map(draw, range(3))) == {draw(None)}
    assert dict.items(mpl.rcParams) == dict.items(before)


def test_a_caption_goes_beneath_a_figure_and_leaves_it_as_it_was():
    figure = figures.demands(rc.load_case(periods=2))
    plain, captioned, again = (figures.to_bytes(figure, dpi=50, caption=c) for c in ("", "As $4$.", ""))
    assert Image.open(BytesIO(captioned)).height > Image.open(BytesIO(plain)).height and again == plain
    assert b"As $4$." in figures.to_bytes(figure, "svg", caption="As $4$.")
