"""A starting plant gives an answer that can be bought, for a demand of any scale."""

import pytest

from robust_core import against_baseline, design, load_case, start_case
from robust_core.cases import (
    case_from_bytes,
    case_to_bytes,
    confirm,
    convert_currency,
    convert_unit,
    starting_plants,
    to_us_units,
)
from robust_core.cases.starter import write_starter
from robust_core.model.errors import InputError
from robust_core.presentation import statements, wording


@pytest.fixture(scope="module")
def hospital():
    return start_case("hospital")


def units(case):
    return {name: device.unit_size for name, device in case.spec.devices.items()}


def times(case, factor):
    return case.with_values({f"demand.scale.{carrier}": factor for carrier in case.spec.demand_carriers})


@pytest.mark.parametrize("name", starting_plants())
def test_each_has_a_real_bill_linked_prices_and_sizes_that_are_sold(name):
    spec = start_case(name).spec
    assert spec.demand_moves == "all_year" and spec.purchases["grid"].peak_charges
    assert any(device.stops for device in spec.devices.values())
    assert spec.price_ranges == {
        "joint_energy": (("electricity", "gas"), 0.2, 0.2),
        "electricity": (("electricity",), 0.05, 0.05),
        "gas": (("gas",), 0.05, 0.05),
    }
    assert all(device.unit_size for device in spec.devices.values())
    assert all(store.unit_size or store.min_new_size for store in spec.stores.values())


def test_the_price_range_scales_the_joint_part_and_each_prices_own(hospital):
    wider = load_case(hospital, price_alpha=0.5).spec.price_ranges
    assert [up for _, _, up in wider.values()] == pytest.approx([0.4, 0.1, 0.1])
    assert load_case(hospital, price_alpha=0).plant.prices_known
    own = hospital.with_values({"uncertainty.prices.gas.up": 1}).spec.price_ranges
    assert own == {"electricity": (("electricity",), 0.25, 0.25), "gas": (("gas",), 0, 1)}
    with pytest.raises(InputError, match="is taken"):
        hospital.with_values({"uncertainty.prices.joint_energy": {"carriers": ["gas"], "alpha": 0.1}})


@pytest.mark.parametrize("factor", [0.1, 10])
def test_units_follow_the_demand_however_the_case_was_kept(hospital, factor, tmp_path):
    wanted = pytest.approx({name: factor * size for name, size in units(hospital).items()})
    written = load_case(write_starter(hospital, tmp_path)[0])
    for case in (written, confirm(hospital), case_from_bytes(case_to_bytes(hospital))):
        assert units(times(case, factor)) == wanted
    assert units(times(convert_currency(hospital, "USD", 1.1), factor)) == wanted


def test_a_given_unit_size_stays_and_is_converted(hospital):
    own = hospital.with_values({"devices.boiler.unit_size": 1234})
    assert units(times(own, 10))["boiler"] == 1234
    assert units(convert_unit(own, "heat", "MW"))["boiler"] == pytest.approx(1.234)
    (note,) = (each for each in own.demand.notes if each.topic == "unit_sizes")
    assert "Gas engine 450 kW" in note and "Boiler" not in note


def test_units_are_round_in_the_sites_own_measures(hospital):
    assert units(to_us_units(hospital)) == units(start_case("hospital", us_units=True))
    assert units(to_us_units(hospital))["electric_chiller"] == 250


def test_the_report_says_what_a_starting_plant_assumes(hospital):
    assumed = " ".join(statements.assumptions(hospital))
    assert "5% higher on top of that" in assumed and "each unit has 6 planned stops of 48 hours" in assumed
    limits = " ".join(statements.limits(start_case("school")))
    assert "do not fall in cold weather" in limits and "not a supplier's" in limits
    rising = hospital.with_values({"uncertainty.carriers.heat": {"up": 0.4, "down": 0}})
    assert [*wording.rule_names(rising, {"Size for the middle demand": 1})] == ["Size for the given demand"]


def test_the_hospital_and_its_baseline_survive_the_loss_of_any_unit(hospital):
    found = design(load_case(hospital, periods=2, price_alpha=0, alpha=0))
    assert found.status == "optimal" and found.capacities["gas_engine"] > 0
    assert found.single_failures == () and against_baseline(found).a.case.spec.outages


def test_a_percentage_stays_round_in_us_units():
    in_kw = convert_unit(start_case("hospital", us_units=True), "gas", "kW").spec.devices["gas_engine"]
    assert in_kw.efficiency == pytest.approx(0.4, rel=1e-9)
