"""Starting plants, conversions, illustrative figures, and figures that are hard to believe."""

from itertools import combinations

import numpy as np
import pytest

from robust_core import InputError, design
from robust_core.cases import (
    case_from_bytes,
    case_to_bytes,
    confirm,
    convert_currency,
    convert_unit,
    inputs,
    load_case,
    number_readings,
    rough_rate,
    start_case,
    starting_plants,
    to_us_units,
    with_demand,
)
from robust_core.cases.keys import parse_value
from robust_core.cases.shipped import BUILTIN, EXAMPLES
from robust_core.cases.starter import starting_point

TON, MMBTU = 3.516853, 293.0711  # in kW, and in kWh
TABLE = b"""day,hour,hours_per_year,electricity_kW,steam_MWh,cooling_kW,top,Price (yen/MWh)
all,0,4380,100,6,20,9,3000
all,12,4380,300,3,90,4,8000
"""


def about(case, topic):
    return [note for note in case.demand.notes if note.topic == topic]


def test_a_site_typed_in_us_units_has_the_design_and_cost_of_the_same_in_si():
    si = load_case(starting_point("hospital"), periods=4)
    typed = {
        "carriers.heat.unit": "MMBtu/h",
        "carriers.cooling.unit": "tons",
        "carriers.gas.unit": "therms/h",
        "devices.gas_engine.efficiency": "40%",
        "devices.gas_engine.by_products.heat": "43%",
        "devices.boiler": {"input": "gas", "output": "heat", "efficiency": "85%", "existing": 2500 / MMBTU}
        | {"capital_cost": 110 * MMBTU, "upkeep_per_size": 3 * MMBTU},
        "devices.electric_chiller.efficiency": f"{TON / 5} kW/ton",
        "devices.electric_chiller.existing": 1200 / TON,
        "devices.electric_chiller.capital_cost": 380 * TON,
        "devices.absorption_chiller.efficiency": "72%",
        "devices.absorption_chiller.own_use_per_output.electricity": 0.04 * TON,
        "devices.absorption_chiller.capital_cost": 450 * TON,
        "purchases.gas_supply.price": 0.036 * MMBTU / 10,
        "purchases.gas_supply.co2": 0.2 * MMBTU / 10,
    }
    us, converted = si.with_values(typed), to_us_units(si)
    figures = [{entry.key: entry.value or 0 for entry in inputs(case.spec)} for case in (us, converted)]
    assert figures[0] == pytest.approx(figures[1], rel=1e-6)
    assert not about(us, "implausible")
    first, second = design(si, gap=1e-5), design(us, gap=1e-5)
    assert second.annual_cost == pytest.approx(first.annual_cost, rel=1e-5)
    assert second.max_regret.upper == pytest.approx(first.max_regret.upper, rel=1e-4)
    in_kw = second.capacities * [1, MMBTU, TON, TON, 1]
    np.testing.assert_allclose(in_kw, first.capacities, rtol=1e-3)

    found = {entry.key: entry for entry in inputs(us.spec)}
    chiller, boiler = (found[f"devices.{name}.efficiency"] for name in ("electric_chiller", "boiler"))
    assert (chiller.unit, chiller.customary.unit) == ("ton-hours/kWh", "kW/ton")
    assert chiller.customary.shown(chiller.value) == pytest.approx(TON / 5)
    assert chiller.customary.stored(TON / 5) == pytest.approx(chiller.value)
    assert boiler.customary.shown(boiler.value) == pytest.approx(0.85)


@pytest.fixture
def everything():
    values = {
        "uncertainty.carriers.steam.upper_column": "top",
        "uncertainty.co2_price.high": 9000,
        "purchases.electricity_contract.price_column": "Price (yen/MWh)",
        "purchases.gas_contract.rates.night": {"hours": [0, 12], "price": 25},
        "devices.gas_boiler.unit_size": 200,
        "devices.gas_boiler.fixed_cost": 1e6,
        "devices.heater": {"input": "electricity", "output": "steam", "max_size": 70},
        "stores.tank": {"catalogue": "hot_water_tank", "existing": 400},
    }
    return with_demand(load_case(), {"site.csv": TABLE}).with_values(values)


@pytest.mark.parametrize(
    ("carrier", "unit", "heating_value", "factor"),
    [
        ("gas", "kW", 11.3, 11.3),
        ("gas", "ccf/h", None, 1 / 2.8316846592),
        ("electricity", "MW", None, 1e-3),
        ("steam", "t/h", 640, 1 / 640),
        ("cooling", "tons", None, 1 / TON),
    ],
)
def test_a_unit_converts_every_figure_and_back(everything, carrier, unit, heating_value, factor):
    case, new = everything, convert_unit(everything, carrier, unit, heating_value)
    rows = np.where(np.array(case.plant.carriers) == carrier, factor, 1)
    flows = np.where(np.array(case.plant.rated_in) == carrier, factor, 1)
    for actual, expected in [
        (new.plant.net_output, case.plant.net_output * rows[:, None] / flows),
        (new.system.periods.running_cost, case.system.periods.running_cost / flows),
        (new.system.periods.high, case.system.periods.high * rows),
        (new.plant.co2, case.plant.co2 / flows),
    ]:
        np.testing.assert_allclose(actual, expected, rtol=1e-6)
    assert new.spec.illustrative.keys() == case.spec.illustrative.keys()
    assert not about(new, "implausible")
    back = convert_unit(
        case_from_bytes(case_to_bytes(new)), carrier, case.spec.carriers[carrier].unit, heating_value
    )
    figures = [
        {e.key: e.value for e in inputs(each.spec) if "price_factor" not in e.key} for each in (back, case)
    ]
    assert figures[0] == figures[1]


def test_a_currency_converts_at_its_rate(everything):
    euros = convert_currency(everything, "EUR", 0.006)
    costs = [case.system.periods.running_cost for case in (euros, everything)]
    np.testing.assert_allclose(costs[0], 0.006 * costs[1])
    np.testing.assert_allclose(euros.plant.size_cost, 0.006 * everything.plant.size_cost)
    assert (euros.spec.devices["gas_boiler"].fixed_cost, euros.spec.uncertainty.co2_price.high) == (6000, 54)
    assert not about(euros, "implausible")


def test_a_conversion_asks_for_what_it_lacks(everything):
    with pytest.raises(InputError, match="heating value, in kWh/m³"):
        convert_unit(everything, "gas", "kW")
    with pytest.raises(InputError, match="not the unit of a flow"):
        convert_unit(everything, "steam", "MMBtu")
    with pytest.raises(InputError, match="how many XYZ one EUR buys"):
        start_case("campus", currency="XYZ")


@pytest.mark.parametrize(
    ("values", "key", "words"),
    [
        ({"carriers.gas.unit": "kW"}, "devices.gas_boiler.efficiency", "1,040%"),
        ({"currency": "EUR"}, "currency", "hard to believe in EUR"),
        ({"purchases.electricity_contract.price": 0.11}, "purchases.electricity_contract.price", "low"),
        ({"devices.gas_turbine.capital_cost": 230}, "devices.gas_turbine.capital_cost", "low"),
        ({"devices.gas_boiler.efficiency": 0.9}, "devices.gas_boiler.efficiency", "about 8%"),
        ({"devices.electric_chiller.efficiency": 0.6}, "devices.electric_chiller.efficiency", "60%"),
        (
            {"carriers.cooling.unit": "tons", "devices.electric_chiller.efficiency": 0.6},
            "devices.electric_chiller.efficiency",
            "0.6 kW/ton",
        ),
        ({"finance.interest": 0.5}, "finance.interest", "50% a year"),
        ({"currency": "XYZ", "purchases.gas_contract.price": 31000}, "purchases.gas_contract.price", "times"),
        (
            {"devices.gas_boiler.max_size": parse_value("devices.x.max_size", "90.500")},
            "devices.gas_boiler.max_size",
            "90500",
        ),
    ],
)
def test_an_implausible_figure_gets_a_warning(values, key, words):
    case = load_case(values=values).with_values({"alpha": 0.1})
    assert any(words in each and each.place.key == key for each in about(case, "implausible"))


@pytest.mark.parametrize("name", BUILTIN + EXAMPLES)
def test_shipped_cases_are_plausible_in_any_units(name):
    case = load_case(starting_point(name))
    other = convert_currency(to_us_units(case), "GBP", rough_rate(case.spec.currency, "GBP"))
    assert not about(case, "implausible") and not about(other, "implausible")


def test_a_case_file_with_a_point_between_thousands_is_warned_about_but_a_saved_one_is_not():
    saved = case_to_bytes(load_case(values={"purchases.gas_contract.price": 31.125}))
    assert not about(case_from_bytes(saved), "implausible")
    (warning,) = about(case_from_bytes(saved.replace(b"2370.0", b"2.370")), "implausible")
    assert warning.remedies[0].value == 2370


@pytest.mark.parametrize(
    ("readings", "texts"),
    [
        ((1.2, 1200), ["1.200", "1,200"]),
        ((1200.5,), ["1,200.5", "1.200,5", "1 200,5", "1'200.5", "1200,5", "１２００.５"]),
        ((0.125,), ["0.125", "0,125", ".125", "1.25e-1"]),
        ((1_200_000,), ["1.200.000", "1,200,000", "1_200_000"]),
        ((), ["", "1,2,3", "1.200.5", "nan", "12 kW", "1,20,000"]),
    ],
)
def test_typed_numbers(readings, texts):
    assert {number_readings(text) for text in texts} == {readings}


def test_the_papers_figures_are_marked_on_other_demand_until_changed_or_confirmed():
    paper = load_case(values={"purchases.gas_contract.price": 40})
    assert not about(paper, "illustrative")
    own = case_from_bytes(case_to_bytes(with_demand(paper, {"site.csv": TABLE})))
    price, cost = "purchases.electricity_contract.price", "devices.gas_boiler.capital_cost"
    marked = {entry.key for entry in inputs(own.spec) if entry.illustrative}
    assert {price, cost} <= marked and "purchases.gas_contract.price" not in marked
    assert marked - confirm(own, cost).with_values({price: 12}).spec.illustrative.keys() == {price, cost}
    (warning,) = about(own, "illustrative")
    assert warning.severity == "warning"
    remedy = {part.key: part.value for part in warning.remedies[0].parts}
    assert not about(own.with_values({"devices.pv.catalogue": "pv"} | remedy), "illustrative")


def test_a_currency_has_no_rate_against_itself():
    with pytest.raises(InputError, match="in EUR already"):
        start_case("district", rate=1.1)


def test_the_papers_figures_stay_marked_once_converted():
    def marks(case):
        return set(with_demand(case, {"site.csv": TABLE}).spec.illustrative)

    paper = load_case(periods=2)
    assert marks(convert_unit(convert_currency(paper, "EUR", 0.006), "gas", "kW", 11.3)) == marks(paper)


@pytest.mark.parametrize("name", starting_plants())
def test_each_starting_plant_suits_any_of_its_demands_in_any_units(name):
    demands = starting_plants()[name].demands
    for some in (each for count in (1, 2, 3) for each in combinations(demands, count)):
        case = start_case(name, currency="USD", us_units=True, demands=some)
        assert case.spec.demand_carriers == some
        assert not about(case, "implausible") and not any("never" in note for note in case.demand.notes)
        assert all(entry.illustrative for entry in inputs(case.spec) if entry.is_money and entry.value)
    assert (case.spec.stores or case.spec.outages) and case.spec.price_ranges


@pytest.mark.parametrize(
    ("key", "typed", "doubted"),
    [
        ("purchases.gas_contract.price", "39.130", False),
        ("purchases.electricity_contract.price", "11.250", False),
        ("devices.gas_boiler.existing", "991.300", False),
        ("devices.gas_boiler.existing", "9.130", True),
        ("devices.gas_boiler.fixed_cost", "39.130", True),
        ("finance.co2_price", "9.130", True),
    ],
)
def test_a_point_is_doubted_only_if_thousands_could_be_believed(key, typed, doubted):
    case = load_case(periods=2, values={key: parse_value(key, typed)})
    assert any("decimal point" in note for note in case.demand.notes) == doubted
