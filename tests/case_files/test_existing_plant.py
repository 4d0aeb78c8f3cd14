"""What a site already has."""

import pytest

from robust_core import design, load_case

BOILER, GRID = "devices.gas_boiler", "purchases.electricity_contract"


def about(case, topic):
    return [each for each in case.demand.notes if each.topic == topic]


def mended(case, topic):
    """With the first remedy that needs no answer from the user."""
    (found,) = about(case, topic)
    remedy = next(remedy for remedy in found.remedies if not remedy.ask)
    return case.with_values({remedy.key: remedy.value})


@pytest.mark.parametrize("cost", [None, 0])
def test_equipment_that_can_grow_for_nothing_gets_a_warning(cost):
    case = load_case(periods=1, values={f"{BOILER}.existing": 5000, f"{BOILER}.capital_cost": cost})
    held = mended(case, "grows_for_nothing")
    assert not about(held, "grows_for_nothing")
    assert design(held).capacities["gas_boiler"] == pytest.approx(5000)


def test_a_site_with_equipment_is_asked_for_its_connection():
    case = load_case(periods=1, values={f"{BOILER}.existing": 5000})
    assert not about(mended(case, "existing_connection"), "existing_connection")
    assert not about(case.with_values({f"{GRID}.existing": 9000}), "existing_connection")
    assert not about(load_case(periods=1), "existing_connection")


def test_an_outage_takes_one_of_the_existing_units():
    values = {"outages.loss": {"one_unit_of": ["electric_chiller"]}, "alpha": 0}
    values |= {"devices.electric_chiller.existing": 18_000, "devices.electric_chiller.unit_size": 6000}
    whole = load_case("conventional", periods=1, values=values).without("absorption_chiller")
    thirds = whole.with_values({"devices.electric_chiller.existing_units": 3})
    assert about(whole, "existing_units")
    assert not about(thirds, "existing_units")
    # The peak of 24,540 kW takes five units that work.
    assert design(whole).capacities["electric_chiller"] == pytest.approx(18_000 + 5 * 6000)
    assert design(thirds).capacities["electric_chiller"] == pytest.approx(6 * 6000)
