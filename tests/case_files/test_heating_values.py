"""A fuel's price and a device's efficiency, each on the higher or the lower heating value."""

import numpy as np
import pytest

from robust_core import InputError
from robust_core.cases import case_from_bytes, case_to_bytes, convert_unit, load_case, start_case, to_us_units
from robust_core.cases.starter import write_starter
from robust_core.presentation.inputs import given_inputs

RATIO = 1.108


@pytest.fixture(scope="module")
def unstated():
    return start_case("hospital").with_values({"demand.periods": 2})


@pytest.fixture(scope="module")
def billed_higher():
    return start_case("hospital", gas_basis="higher").with_values({"demand.periods": 2})


def flows(case, device="gas_engine"):
    column = case.plant.net_output[:, case.plant.activities.index(device)]
    return dict(zip(case.plant.carriers, column, strict=True))


def fuel_cost_and_co2(case, device="gas_engine"):
    gas = case.spec.purchases["gas_supply"]
    return -flows(case, device)["gas"] * np.array([gas.price, gas.co2])


def about_basis(case):
    return [note for note in case.demand.notes if note.topic == "basis"]


def applied(case, remedy):
    return case.with_values({part.key: part.value for part in remedy.parts})


def test_only_the_fuel_grows_when_it_is_billed_on_the_higher_value(unstated):
    own_use = unstated.with_values({"devices.gas_engine.own_use.cooling": 0.02})
    case = own_use.with_values({"carriers.gas.basis": "higher", "devices.gas_engine.basis": "lower"})
    assert flows(case) == pytest.approx(
        {"electricity": 1, "heat": 1.075, "cooling": -0.05, "gas": -2.5 * RATIO}
    )
    assert flows(case, "boiler") == flows(own_use, "boiler")
    reverse = own_use.with_values({"carriers.gas.basis": "lower", "devices.gas_engine.basis": "higher"})
    assert flows(reverse)["gas"] == pytest.approx(-2.5 / RATIO)


def test_a_fuel_that_is_made_is_converted_too(unstated):
    hydrogen = {"basis": "higher", "higher_over_lower": 1.18, "dump": True}
    cell = {"input": "electricity", "output": "hydrogen", "efficiency": 0.6, "basis": "lower"}
    case = unstated.with_values({"carriers.hydrogen": hydrogen, "devices.cell": cell})
    assert flows(case, "cell")["electricity"] == pytest.approx(-1 / (0.6 * 1.18))


@pytest.mark.parametrize(
    "convert",
    [
        lambda case: case,
        to_us_units,
        lambda case: convert_unit(case, "gas", "MW", basis="lower"),
        lambda case: convert_unit(case, "gas", "m³/h", 11.0),
        lambda case: convert_unit(convert_unit(case, "gas", "m³/h", 11.0), "gas", "kW", 9.9, basis="lower"),
        lambda case: case_from_bytes(case_to_bytes(case)),
    ],
)
def test_a_conversion_leaves_the_site_as_it_was(unstated, billed_higher, convert):
    case = convert(billed_higher)
    np.testing.assert_allclose(fuel_cost_and_co2(case), fuel_cost_and_co2(unstated), rtol=1e-5)
    assert not about_basis(case)


def test_a_new_site_keeps_the_efficiencies_of_a_data_sheet(billed_higher, tmp_path):
    case = load_case(write_starter(billed_higher, tmp_path)[0])
    back = convert_unit(convert_unit(case, "gas", "m³/h", 11.0), "gas", "kW", 11.0)
    assert back.spec.devices["gas_engine"].efficiency == pytest.approx(0.4)
    assert back.spec.purchases["gas_supply"].co2 == pytest.approx(0.2 / RATIO, rel=1e-5)
    shown = given_inputs(case).exact.to_string()
    assert "Efficiency on the higher heating value" in shown and "1.108" in shown and "0.361" in shown


def test_a_basis_cannot_be_converted_from_none(unstated):
    with pytest.raises(InputError, match="which heating value") as raised:
        convert_unit(unstated, "gas", "kW", basis="higher")
    stated = applied(unstated, raised.value.problems[0].remedies[0])
    assert convert_unit(stated, "gas", "kW", basis="higher").spec.carriers["gas"].basis == "higher"


def test_the_catalogue_is_on_the_lower_value_and_a_stored_entry_keeps_its_meaning(unstated, billed_higher):
    entry, lower = {"catalogue": "gas_engine", "capital_cost": 1000, "upkeep_per_output": 0.01}, 11.3 / 4.6
    stored = unstated.with_values({"devices.new": entry})
    assert stored.spec.devices["new"].basis is None
    assert flows(stored, "new")["gas"] == pytest.approx(-lower, rel=1e-3)
    for case in (
        stored.with_values({"carriers.gas.basis": "higher"}),
        billed_higher.with_values({"devices.new": entry}),
        billed_higher.with_values({"devices.new": entry | {"basis": "higher"}}),
    ):
        assert flows(case, "new")["gas"] == pytest.approx(-lower * RATIO, rel=1e-3)
        assert flows(case, "new")["heat"] == pytest.approx(1)


@pytest.mark.parametrize(
    "values",
    [
        {"purchases.gas_supply.price": 0.05},
        {"carriers.gas.basis": "higher"},
        {"devices.gas_engine.basis": "lower", "devices.boiler.basis": "lower"},
    ],
)
def test_a_basis_left_open_is_pointed_out_and_each_remedy_settles_it(unstated, values):
    assert not about_basis(unstated)
    (finding,) = about_basis(case := unstated.with_values(values))
    settled = [applied(case, remedy) for remedy in finding.remedies]
    assert not any(map(about_basis, settled))
    assert [flows(each)["gas"] for each in settled] == pytest.approx([-2.5 * RATIO, -2.5])


def test_another_fuel_is_asked_for_its_ratio(billed_higher):
    (finding,) = about_basis(oil := billed_higher.with_values({"carriers.gas.label": "Oil"}))
    case = oil.with_values({finding.remedies[0].key: 1.06})
    assert not about_basis(case) and flows(case)["gas"] == pytest.approx(-2.5 * 1.06)
