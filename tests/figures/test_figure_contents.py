"""Each figure shows the numbers of its result, under the right words."""

from dataclasses import replace
from itertools import pairwise
from math import inf

import numpy as np
import pandas as pd
import pytest

import robust_core as rc
from robust_core import figures
from robust_core.figures.palette import looks


def words(figure):
    texts = [*figure.texts, *(text for legend in figure.legends for text in legend.get_texts())]
    return [" ".join(text.get_text().split()) for text in texts]


def steps(line):
    return line.get_ydata()[::2]


def point(robust, values, **changes):
    return rc.SweepPoint(values, robust.to_dict() | changes)


def test_the_diagram_has_each_size_and_marks_what_is_not_bought(robust):
    sizes = pd.Series([7000.0, 11000, 4000, 0, 14000, 6000, 2800], robust.capacities.index)
    shown = words(figures.plant_diagram(replace(robust, capacities=sizes, status="time_limit")))
    after = dict(pairwise(shown))
    assert after["Gas turbine"] == "7,000 kW"
    assert after["Gas contract"] == "2,800 m³/h"
    assert after["Electric chiller"] == "not bought"
    assert "Demand up to 29,448 kW" in shown
    assert "Cogeneration: what to build (not proved)" in shown


def test_a_design_that_falls_short_says_so(robust):
    short = rc.evaluate(robust.case, robust.capacities / 10)
    assert any(text.startswith("Falls short by") for text in words(figures.plant_diagram(short)))
    assert "cannot supply" in " ".join(words(figures.cost_breakdown(short)))
    assert "no regret" in " ".join(words(figures.bounds(short)))
    with pytest.raises(rc.InputError, match="cannot supply"):
        figures.operation(short.operation, "steam")


def test_the_bars_add_up_to_the_annual_cost(robust):
    (axes,) = figures.cost_breakdown(robust).axes
    assert axes.get_xlabel() == "million yen a year"
    assert 1e6 * sum(bar.get_width() for bar in axes.patches) == pytest.approx(robust.annual_cost)


def test_worst_demands_are_those_of_the_day_asked_for(robust):
    worst = robust.worst_case
    (axes,) = figures.worst_demand(worst, robust.case, day="winter", carrier="steam").axes
    assert steps(axes.lines[1]) == pytest.approx(worst.demand.loc["winter", "steam"].to_numpy())
    (axes,) = figures.extreme_demands(worst, carrier="cooling").axes
    assert steps(axes.lines[1]) == pytest.approx(worst.largest.demand["cooling"].to_numpy())
    assert steps(axes.lines[2]) == pytest.approx(worst.smallest.demand["cooling"].to_numpy())


def test_operations_share_one_scale_and_stack_to_the_supply(robust):
    sides = {"A": robust.operation, "B": robust.worst_case.largest.b}
    left, right = figures.operation(sides, "electricity", day="summer").axes
    assert left.get_ylim() == right.get_ylim()
    heights = np.concatenate([path.vertices[:, 1] for band in left.collections for path in band.get_paths()])
    balance = robust.operation.balance("electricity").loc["summer"]
    assert heights.max() == pytest.approx(balance.clip(lower=0).sum(axis=1).max())
    assert heights.min() == pytest.approx(balance.clip(upper=0).sum(axis=1).min())


def test_prices_are_in_each_carriers_own_unit(robust):
    (axes,) = figures.marginal_prices(robust.operation, carrier="gas").axes
    assert axes.get_ylabel() == "yen/m³"
    assert steps(axes.lines[0]) == pytest.approx(31.0)


def test_a_year_is_drawn_as_daily_means_with_its_gap_and_without_absent_carriers(year):
    figure = figures.demands(year)
    assert "daily means" in figure.get_suptitle()
    assert "synthetic" not in " ".join(words(figure))
    assert [axes.get_title("left") for axes in figure.axes] == ["Electricity", "Steam"]
    x, y = figure.axes[0].lines[0].get_data()
    assert (y[0], np.nanmax(x), np.isnan(y).sum()) == (pytest.approx(1115), 366, 1)


def test_readings_keep_a_single_spike(year):
    axes = figures.readings(year).axes[0]
    assert axes.get_title("left") == "Electricity: peak 4,321 kW at 2024-01-05 04:00"
    before_gap, after_gap = axes.collections[0].get_paths()
    assert (before_gap.vertices[:, 1].max(), after_gap.vertices[:, 1].max()) == (4321, 1230)


def test_gas_has_its_own_axis(robust):
    sweep = rc.Sweep(robust.case, (point(robust, {"alpha": 0.2}),))
    power, gas = figures.capacities(sweep).axes
    assert (power.get_ylabel(), len(power.lines)) == ("Size, kW", 6)
    assert gas.get_ylabel() == "Size, m³/h"
    assert list(gas.lines[0].get_ydata()) == [robust.capacities["gas_contract"]]


def test_a_sweep_fills_in_without_moving_its_axis(robust):
    points = tuple(point(robust, {"purchases.gas_contract.price": price}) for price in (40.0, 20.0))
    options = {"key": "purchases.gas_contract.price", "limits": (20, 60), "current": 31}
    empty, partial = (figures.regret(rc.Sweep(robust.case, some), **options).axes[0] for some in ((), points))
    assert empty.get_xlim() == partial.get_xlim()
    assert empty.get_xlabel() == partial.get_xlabel() == "Gas contract, price, yen/m³"
    assert list(partial.lines[0].get_xdata()) == [20, 40]


def test_unproved_and_failed_points_look_so(robust):
    unproved = point(robust, {"alpha": 0.1}, status="time_limit", max_regret={"lower": 2e6, "upper": 9e6})
    figure = figures.regret(rc.Sweep(robust.case, (unproved, rc.SweepPoint({"alpha": 0.2}, None, "no"))))
    assert {"Hollow: not closely proved", "No design"} <= set(words(figure))
    assert [2, 9] in [list(line.get_ydata()) for line in figure.axes[0].lines]


def test_a_sweep_over_names(robust):
    sweep = rc.Sweep(
        robust.case, tuple(point(robust, {"demand.file": name}) for name in ("_a$.csv", "b.csv"))
    )
    (axes,) = figures.annual_cost(sweep).axes
    assert [tick.get_text() for tick in axes.get_xticklabels()] == ["_a$.csv", "b.csv"]


def test_a_map_puts_each_point_in_its_cell(robust):
    cells = [(0.2, 30, 4.0), (0.1, 30, 3.0), (0.1, 20, 1.0)]
    points = (point(robust, {"alpha": a, "finance.co2_price": p}, annual_cost=cost) for a, p, cost in cells)
    sweep = rc.Sweep(robust.case, tuple(points))
    mesh = figures.sweep_map(sweep, "annual_cost").axes[0].collections[0]
    assert mesh.get_array().tolist() == [[1, None], [3, 4]]
    with pytest.raises(rc.InputError, match="sweep_map"):
        figures.capacities(sweep)


def test_the_difference_is_drawn_between_its_ends(robust):
    comparison = rc.compare(rc.load_case("conventional", periods=2), robust)
    figure = figures.difference_range({0.2: comparison})
    ends = {line.get_marker(): line.get_ydata()[0] * 1e6 for line in figure.axes[0].lines}
    assert (ends["v"], ends["^"]) == pytest.approx((comparison.minimum.value, comparison.maximum.value))
    assert "Above zero, Cogeneration is cheaper" in " ".join(words(figure))


def test_what_corners_found_is_never_called_an_upper_bound(robust):
    history = pd.DataFrame({"lower": [0.0, 2e6], "upper": inf, "found": [5e6, 2e6]}, [1, 2])
    legend = figures.bounds(replace(robust, method="corners", history=history)).legends[0]
    assert [text.get_text() for text in legend.get_texts()] == [
        "Worst regret found (not an upper bound)",
        "Lower bound",
    ]


def test_the_tornado_ranks_by_the_larger_move(robust):
    def costing(change):
        return robust.to_dict() | {"annual_cost": robust.annual_cost + change}

    changes = {"Small": (costing(-1e6), costing(1e6)), "Large": (costing(-5e6), None)}
    (axes,) = figures.tornado(robust, changes, robust.case).axes
    assert [tick.get_text() for tick in axes.get_yticklabels()] == ["Large", "Small"]
    assert [bar.get_width() for bar in axes.patches] == pytest.approx([-5, -1, 0, 1])
    doubled = {"All": (robust, replace(robust, capacities=2 * robust.capacities))}
    (axes,) = figures.tornado(robust, doubled, robust.case, value="sizes").axes
    assert [bar.get_width() for bar in axes.patches] == pytest.approx([0, 100])


def test_a_device_keeps_its_own_colour_in_a_related_plant(robust, crowded):
    every = looks(crowded)
    assert len({every[item].colour for item in crowded.spec.items}) == len(crowded.spec.items)
    for case in (robust.case, rc.load_case("conventional")):
        assert looks(case).items() <= every.items()


@pytest.mark.parametrize(("choice", "hint"), [({"day": "May"}, "summer"), ({"carrier": "gas"}, "steam")])
def test_an_unknown_choice_lists_the_known_ones(robust, choice, hint):
    with pytest.raises(rc.InputError, match=hint):
        figures.demands(robust.case, **choice)


def test_whole_units_are_drawn_as_steps(robust):
    case = robust.case.with_values({"devices.gas_turbine.unit_size": 4000})
    lines = figures.capacities(rc.Sweep(case, (point(robust, {"alpha": 0.2}),))).axes[0].lines
    assert [line.get_drawstyle() for line in lines[:2]] == ["steps-mid", "default"]


def test_an_unfinished_search_draws_no_trend(robust):
    open_gap = {"status": "bounded", "max_regret": {"lower": 6e6, "upper": 8e6}}
    sweep = rc.Sweep(robust.case, tuple(point(robust, {"alpha": a}, **open_gap) for a in (0.1, 0.2, 0.3)))
    for figure in (figures.capacities(sweep), figures.annual_cost(sweep)):
        assert all(np.isfinite(line.get_ydata()).sum() <= 1 for line in figure.axes[0].lines)
        assert "noise of an unfinished search" in " ".join(words(figure))
    base = sweep.points[0].design
    ends = tuple(base | {"annual_cost": robust.annual_cost + change} for change in (1.5e6, 9e6))
    (axes,) = figures.tornado(base, {"Gas": ends}, robust.case).axes
    assert [bar.get_width() for bar in axes.patches] == pytest.approx([0, 9])


def test_regret_across_prices_draws_the_upper_bound_against_the_change_in_price(robust):
    curve = pd.DataFrame({"lower": [3e6, 1e6, 9e6], "upper": [3e6, 2e6, 9e6]}, [0.7, 1.0, 1.3])
    figure = figures.regret_across_prices({"Ours": curve}, robust.case, "gas")
    (axes,) = figure.axes
    assert list(axes.lines[0].get_ydata()) == [3, 2, 9]
    assert axes.xaxis.get_major_formatter()(1.3) == "+30%" and "lower bound" in " ".join(words(figure))
    assert (
        figures.regret_across_prices({"Ours": curve}, robust.case, "co2_price").axes[0].get_xlabel()
        == "CO2 price, yen/t"
    )
