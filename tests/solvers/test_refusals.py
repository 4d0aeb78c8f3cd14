"""A refusal names the true cause, and each remedy works. A store that serves as a dump is a warning."""

import re
from pathlib import Path

import pytest

import robust_core as rc

PLANT = Path(__file__).parents[1] / "cases" / "plant"
DEVICES = list(rc.load_case().spec.devices)
TANK = {"stores.tank": {"carrier": "steam", "capital_cost": 1500, "hours": 4, "max_size": 100}}


def applied(case, remedy):
    return case.with_values({part.key: part.value for part in remedy.parts})


@pytest.mark.parametrize(
    ("values", "cause", "key"),
    [
        (
            {"outages.spare.one_unit_of": DEVICES},
            "Gas boiler has no unit size",
            "devices.gas_boiler.unit_size",
        ),
        ({"devices.gas_boiler.max_size": 10}, "no larger than 10 kW", "devices.gas_boiler.max_size"),
        ({"devices.gas_boiler.max_size": 10, **TANK}, "no larger than 10 kW", "devices.gas_boiler.max_size"),
        ({"devices.gas_boiler.availability": 0}, "not always available", "devices.gas_boiler.availability"),
        ({"outages.dry.all_of": ["gas_contract"]}, "Nothing in the plant can stand in", "outages.dry"),
    ],
)
def test_each_remedy_gives_a_design(values, cause, key):
    case = rc.load_case(periods=2, values=values)
    with pytest.raises(rc.CannotSupplyError) as refusal:
        rc.design(case)
    (finding,) = refusal.value.findings
    assert cause in finding.text and key in [part.key for remedy in finding.remedies for part in remedy.parts]
    for remedy in finding.remedies:
        assert rc.design(applied(case, remedy), gap=0.5).supplies_all


@pytest.mark.parametrize("method", ["search", "kkt"])
def test_surplus_heat_in_a_blackout_is_named_and_a_dump_offered(method):
    case = rc.load_case(PLANT / "blackout_surplus_heat")
    with pytest.raises(rc.CannotSupplyError, match="surplus of heat") as refusal:
        rc.design(case, method=method)
    (remedy,) = refusal.value.findings[0].remedies
    assert rc.design(applied(case, remedy)).capacities["chp"] == pytest.approx(300)


def burning(design):
    return [note for note in design.notes if note.topic == "burns_surplus"]


@pytest.mark.parametrize(
    ("name", "costs"),
    [("tank_bought_as_a_dump", [-267_369, -401_323]), ("battery_burns_negative_price", [77_623, 72_004])],
)
def test_a_store_that_burns_energy_gets_a_warning_with_its_effect(name, costs):
    case = rc.load_case(PLANT / name)
    (warning,) = burning(rc.design(case))
    figures = [float(each.replace(",", "")) for each in re.findall(r"(-?[\d,]+) EUR", warning.text)]
    assert warning.severity == "warning" and figures[1:] == pytest.approx(costs, abs=2)
    assert not burning(rc.design(applied(case, *warning.remedies)))


def test_a_leaky_tank_that_is_bought_for_its_leak_gets_one_too():
    leaky = {
        "stores.tank.loss": 0.1,
        "stores.tank.charge_efficiency": 1,
        "stores.tank.discharge_efficiency": 1,
    }
    (warning,) = burning(rc.design(rc.load_case(PLANT / "tank_bought_as_a_dump", values=leaky)))
    assert warning.remedies[0].key == "carriers.heat.dump"


def test_tied_worst_cases_go_by_the_alphabet_and_all_are_told():
    found = rc.design(rc.load_case(periods=2, price_alpha=0.3), gap=1e-6)
    stories = [case.description for case in found.worst_cases]
    tied = [
        case.description for case in found.worst_cases if case.regret >= (1 - 1e-7) * found.max_regret.lower
    ]
    assert len(stories) > 1 and stories[: len(tied)] == sorted(tied)
    assert "\n".join(f"Worst case: {story}" for story in sorted(stories)) in repr(found)
