"""What the sentences, tables and documents say of prices, units, outages, stores and the business case."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import robust_core as rc
from robust_core import figures
from robust_core.model.results import Spread
from robust_core.presentation import board, inputs, statements, tables, wording


def plant(**values):
    return rc.load_case(periods=2, peaks=False, values=values)


@pytest.fixture(scope="module")
def baseline():
    return rc.against_baseline(rc.design(plant()))


@pytest.fixture(scope="module")
def whole():
    units = {"devices.gas_turbine.unit_size": 4000, "devices.gas_boiler.unit_size": 5000}
    spare = {"outages.n1": {"label": "Breakdown", "one_unit_of": ["gas_boiler"]}}
    return rc.design(plant(**units, **spare, **{"devices.gas_boiler.existing": 1500}))


def with_figures(baseline, **spreads):
    found = replace(
        baseline.business_case, **{name: each and Spread(*each) for name, each in spreads.items()}
    )
    return replace(baseline, business_case=found)


def test_a_guaranteed_range_is_rounded_outwards(baseline):
    made = with_figures(
        baseline,
        yearly_saving=(152.9e6, 2e8, 230.1e6),
        payback_years=(4.19, 5, 6.91),
        npv=(-1.231e6, 0, 45_610),
        irr=(0.1199, 0.2, 0.2301),
    )
    assert {name: value for name, (value, _) in list(board.cards(made.b, made).items())[1:]} == {
        "Yearly saving": "152 to 231 million yen",
        "Payback": "4.1 to 7.0 years",
        "Net present value": "-1.24 million yen to 45,700 yen",
        "Internal rate of return": "11% to 24%",
    }
    assert board.saving(made).endswith(
        "in 4.1 to 7.0 years, whatever happens in the range. At worst, that does not earn the interest."
    )
    assert board.business(made).exact.iloc[2, 2:].tolist() == [4.19, 5, 6.91]


@pytest.mark.parametrize(
    ("spreads", "ending"),
    [
        ({"payback_years": (3.0, 9.0, None), "irr": (None, 0.1, 0.3)}, "3.0 years at best, and may never."),
        ({"npv": (-3.0, -1.0, 2.0)}, "In the middle case, that does not earn the interest."),
        ({"payback_years": None, "irr": None}, "never pays back."),
        ({"investment": (-5.0, -5.0, -5.0), "payback_years": (0.0, 0.0, 0.0)}, "5.00 yen less investment."),
        ({"investment": (0.0, 0.0, 0.0), "payback_years": (0.0, 0.0, 0.0)}, "no extra investment."),
    ],
)
def test_a_payback_that_may_not_come_is_never_promised(baseline, spreads, ending):
    made = with_figures(baseline, **spreads)
    assert board.saving(made).endswith(ending)
    assert "None" not in str(board.cards(made.b, made)) + board.business(made).shown.to_string()


@pytest.mark.parametrize(
    ("saved", "words"),
    [
        ((-9.001e6, -6e6, -3.999e6), "costs 3.99 to 9.01 million yen a year more to run."),
        ((-2e6, 1e6, 5e6), "saves up to 5.00 million yen a year before capital, but may cost up to 2.00 mil"),
    ],
)
def test_a_loss_is_not_called_a_saving(baseline, saved, words):
    assert words in board.saving(with_figures(baseline, yearly_saving=saved))


def test_a_design_that_repeats_its_baseline_has_no_payback():
    same = rc.against_baseline(rc.design(plant(**{"devices.gas_turbine.capital_cost": 1e7})))
    assert board.saving(same).endswith("needs the same investment, and costs the same to run.")
    assert list(board.cards(same.b, same)) == ["Investment"]
    assert "Payback" not in repr(same) and "as much as" in board.emissions(same.b, same)


def test_a_verdict_still_holds_once_rounded(baseline):
    ends = {"minimum": replace(baseline.minimum, value=39_583.9)}
    ends["maximum"] = replace(baseline.maximum, value=1_447_001.0)
    assert "39,583 yen to 1.448 million yen a year. Capital is" in wording.verdict(replace(baseline, **ends))


def test_a_row_of_costs_on_every_row_has_no_hole(baseline):
    off, close = (replace(baseline.b, cost_on_all_rows=baseline.b.annual_cost * k) for k in (1.08, 1.0001))
    table = tables.designs({"A": off, "B": close}).shown.set_index("Item")
    assert table.loc["Cost on every row of the data, a year"].all()


def test_a_point_proved_only_to_a_wide_gap_is_no_trend(baseline):
    wide = replace(baseline.b, max_regret=rc.Bounds(6e6, 8e6))
    points = [rc.SweepPoint({"alpha": a}, each.to_dict()) for a, each in ((0.1, baseline.b), (0.2, wide))]
    sweep = rc.Sweep(wide.case, tuple(points))
    assert tables.sweep(sweep).shown["Proved"].tolist() == ["yes", "to a wide gap"]
    joined = figures.regret(sweep).axes[0].lines[0].get_ydata()
    assert np.isnan(joined).tolist() == [False, True]


def test_the_solvers_rounding_is_not_shown_as_a_size(baseline):
    design, worst = baseline.b, baseline.b.worst_case
    noisy = SimpleNamespace(rival=design.capacities + 1e-3, regret=worst.regret, description="")
    table = tables.rivals(replace(design, worst_cases=(noisy,))).shown.iloc[:-1]
    assert table["Hindsight, case 1"].tolist() == table["This design"].tolist()


def test_a_timetable_says_which_days_it_does_not_cover():
    spare = {"outages.n1.one_unit_of": ["gas_boiler"]}
    assert wording.timetable_caveat(rc.load_case()) == ""
    assert "extreme demand or an outage" in wording.timetable_caveat(rc.load_case(periods=2, values=spare))


def test_a_workbooks_efficiency_is_also_given_as_an_engineer_knows_it():
    table = inputs.given_inputs(rc.start_case("campus", us_units=True)).exact.set_index("Key")
    assert table.loc["devices.boiler.efficiency", ["Value", "That is"]].tolist() == [
        pytest.approx(0.085),
        "0.85 Btu/Btu",
    ]


def test_a_blackout_is_no_spare(baseline):
    case = plant(**{"outages.dark": {"all_of": ["electricity_contract"], "demand": {"electricity": 0.4}}})
    assert "No spare" in " ".join(board.risks(replace(baseline.b, case=case)))
    assert wording.guarantee(case).endswith(", with the required share in the outage")


def test_a_business_case_of_another_design_does_not_lead(baseline):
    assert board.chosen_baseline(baseline.b, None, baseline) is baseline
    assert board.chosen_baseline(baseline.a, baseline) is None


def test_investments_and_hours_add_up(baseline):
    design = baseline.b
    table = board.equipment(design).exact.set_index("Item")
    assert table["Investment, yen"].sum() == pytest.approx(design.investment)
    turbine = table.loc["Gas turbine"]
    assert turbine["Full-load hours"] * turbine["Size"] == pytest.approx(
        design.operation.annual_flows.iloc[0]
    )
    assert turbine["Full-load hours"] <= turbine["Hours run a year"] <= 8760.001


def test_the_cost_on_every_row_shows_only_where_it_differs(baseline):
    dearer, same = (replace(baseline.b, cost_on_all_rows=baseline.b.annual_cost * k) for k in (1.08, 1.0001))
    assert f"{wording.quantity(dearer.cost_on_all_rows, 'yen')} on every row" in statements.answer(dearer)
    assert "Cost on every row of the data" in repr(dearer)
    assert "every row" not in statements.answer(same) + str(tables.headline_text(same))


def test_the_proof_says_what_it_covers(baseline):
    assert "though not the peaks, and on the typical days no design" in wording.proof(baseline.b)
    assert "typical" not in wording.proof(replace(baseline.b, case=rc.load_case()))


def test_bounds_that_did_not_meet_are_never_called_proved(baseline):
    design = replace(baseline.b, case=rc.load_case(), status="bounded", max_regret=rc.Bounds(6.4e6, 7.8e6))
    assert wording.proof(design) == (
        "Supplies every demand in the range. Its maximum regret is at most 7.800 million yen a year; "
        "no design has less than 6.400 million yen."
    )
    assert "Proved" not in repr(design) and "minimax" not in repr(design)


def test_no_regret_reads_as_zero_everywhere(baseline):
    worst = replace(baseline.b.worst_case, value=0.0)
    design = replace(baseline.b, max_regret=rc.Bounds(0.0, 1.538), worst_cases=(worst,))
    sweep = rc.Sweep(design.case, (rc.SweepPoint({"alpha": 0.2}, design.to_dict()),))
    words = f"{design!r} {statements.answer(design)} {statements.bounds(design)} {sweep!r}"
    assert "1.538" not in words and "Maximum regret: 0 yen" in words
    assert design.to_dict()["max_regret"]["upper"] == 1.538


@pytest.mark.parametrize(
    ("values", "text", "offers"),
    [
        ({}, "Prices are taken as known.", True),
        ({"uncertainty.prices.gas.up": 1.0}, "The price of electricity is taken as known.", True),
        (
            {"price_alpha": 0.1, "uncertainty.prices.gas.alpha": 0},
            "The price of gas is taken as known.",
            False,
        ),
    ],
)
def test_known_prices_are_named_and_the_offer_removes_them(values, text, offers):
    case = plant(**values)
    found = wording.known_prices(case)
    assert (found.text, bool(found.remedies)) == (text, offers)
    for remedy in found.remedies:
        assert wording.known_prices(case.with_values({remedy.key: remedy.value})) is None


def test_worst_prices_are_in_the_document_and_in_words():
    design = rc.design(plant(**{"uncertainty.prices.gas.up": 1.0}))
    document = json.loads(json.dumps(design.to_dict()))
    factors = [worst["prices"]["gas"] for worst in (document["worst_case"], *document["other_worst_cases"])]
    assert (min(factors), max(factors)) == pytest.approx((1, 2))
    assert "the price of gas may be up to 100% higher" in statements.the_range(design.case)
    assert "100% dearer" in " ".join(board.risks(design)) and "Worst case: " in repr(design)


def test_whole_units_read_as_an_order(whole):
    units = whole.to_dict()["units"]
    assert f"{units['gas_turbine']} × 4,000 kW of gas turbine" in wording.what_to_build(whole)
    assert f"1,500 + {units['gas_boiler']} × 5,000 kW" in repr(whole)
    assert wording.item_size(whole.case, "gas_turbine", 6000.0) == "6,000 kW"
    assert whole.to_dict()["investment"] == whole.investment > 0


def test_an_outage_is_named_with_its_cost_and_its_shortfall(whole):
    assert f"“Breakdown” costs {wording.quantity(wording.rough(whole.spare_cost), 'yen', 3)} a year" in repr(
        whole
    )
    assert "No spare" not in " ".join(board.risks(whole))
    assert "Breakdown: with any one unit of gas boiler out" in " ".join(statements.assumptions(whole.case))
    sizes = whole.capacities - 5000 * (whole.capacities.index == "gas_boiler")
    short = rc.evaluate(whole.case, sizes)
    assert short.to_dict()["shortfall"]["outage"] == "n1"
    assert wording.largest_shortfall(short).endswith("in “Breakdown”")


def test_inputs_hold_labels_and_mark_what_is_illustrative(whole):
    case = whole.case.with_values({"carriers.steam.label": "Heat", "devices.gas_boiler.label": "Kessel"})
    marked = case.with_values({"illustrative": {"devices.gas_turbine.capital_cost": 230000.0}})
    rows = inputs.given_inputs(marked).shown.to_numpy().tolist()
    assert ["Kessel", "Output", "Heat"] in rows and ["Breakdown", "One unit of", "Kessel"] in rows
    assert [row for row in rows if "illustrative" in row[2]] == [
        ["Gas turbine", "Capital cost", "230,000 yen/kW (illustrative)"]
    ]


def test_a_templates_description_stays_off_a_users_site():
    case = plant()
    assert "Yokoyama" in statements.description(case)
    for change in ({"name": "Klinikum Nord"}, {"demand.synthetic": False}):
        assert statements.description(case.with_values(change)) == ""
    assert statements.description(case.with_values({"name": "X", "description": "Ours"})) == "Ours"


def test_a_sweeps_table_has_labels_units_and_no_nan():
    sweep = rc.sweep(plant(), {"devices.gas_turbine.unit_size": [None, 4000]}, workers=1)
    table = tables.sweep(sweep).shown
    assert table["Gas turbine, unit size, kW"].tolist() == ["none", "4,000"]
    assert ["×" in size for size in table["Gas turbine, kW"]] == [False, True]
