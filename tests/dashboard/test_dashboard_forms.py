"""The case is what was typed, and no work is dropped without a word."""

import json
from pathlib import Path

import pytest
from page_driver import Driver
from site_files import POWER_KW, bills, meters, small_case

from robust_core import InputError
from robust_core.cases import case_to_bytes, start_case, with_demand
from robust_core.dashboard.forms.entries import entry_for
from robust_core.dashboard.forms.notation import TimeOfDay

pytestmark = pytest.mark.usefixtures("unsolved")

GRID = "Tariff: Electricity contract"


def on(place, case=None):
    page = Driver(case or small_case())
    page.request("restore ")
    page.request(f"open My site/{place}")
    return page


def equipment(case=None):
    return on("Equipment and tariffs", case)


def reloaded(page):
    again = Driver(small_case())
    files = page.calls("keepFiles")[0] if "keepFiles" in page.sent else {}
    again.request(f"restore {json.dumps([page.calls('keep')[0], files])}")
    return again


def test_no_box_is_rebuilt_and_wrong_text_stays_until_it_is_mended():
    page = on("Prices", start_case("hospital").with_values({"demand.periods": 2}))
    charge, interest = page.field("Grid demand charge"), page.field("Interest rate")
    page.enter("Grid price", "30 €")
    page.enter("Grid demand charge", "0")
    page.enter("Interest rate", "4.5")
    assert (page.field("Grid demand charge"), page.field("Interest rate")) == (charge, interest)
    assert (page.case.spec.purchases["grid"].demand_charge, page.case.spec.finance.interest) == (0, 0.045)
    assert (page.field("Grid price").value, "Type a number" in page.text) == ("30 €", True)
    page.enter("Grid price", "0.3")
    assert "Type a number" not in page.text
    page.enter("Life", page.field("Life").value + " ")
    assert "finance.life" not in page.case.spec.illustrative


def test_an_emptied_box_is_not_filled_again_from_the_catalogue():
    page = equipment()
    page.enter("Or add", "Gas engine, from the catalogue")
    page.enter("Upkeep by output", "")
    page.press("Apply")
    assert page.case.spec.devices["gas_engine"].upkeep_per_output == 0
    page.enter("Capital cost", "")
    page.press("Apply")
    assert page.case.spec.devices["gas_engine"].capital_cost == 0


def test_a_form_changes_only_what_was_typed_in_it():
    page = equipment()
    page.enter("Change", GRID)
    page.enter("Demand charge", "2000")
    page.enter("Electricity contract price", "15")
    assert page.field("Price").value == "15"
    page.press("Apply")
    page.press("Reset")
    grid = page.case.spec.purchases["electricity_contract"]
    assert (grid.price, grid.demand_charge) == (11, 2000)


def test_the_spare_box_touches_only_its_own_outage():
    page = equipment(small_case(**{"outages.breakdown": {"one_unit_of": ["electric_chiller"]}}))
    assert not page.field("A spare unit (N+1)").value
    page.enter("A spare unit (N+1)", True)
    assert len(page.case.spec.outages) == 2
    page.enter("A spare unit (N+1)", False)
    assert page.case.spec.outages["breakdown"].one_unit_of == ("electric_chiller",)


def test_times_months_weekdays_and_lists_are_read_as_people_write_them():
    for typed, hours in {"8:30": [8.5], "8.30": [8.5, 8.3], "8,5": [8.5], "0830": [8.5], "22": [22]}.items():
        assert TimeOfDay().readings(typed) == hours
    assert TimeOfDay().readings("6 pm") == TimeOfDay().readings("18h00") == [18]

    def readings(key, typed):
        return entry_for(small_case(), {}, f"devices.a.{key}").notation.readings(typed)

    assert readings("schedule.b.months", "June to August; 12") == [[6, 7, 8, 12]]
    assert readings("schedule.b.weekdays", "Fri - Mon") == [["fri", "sat", "sun", "mon"]]
    assert (
        readings("by_temperature.at", "-1,5 2,5")
        == readings("by_temperature.at", "-1.5, 2.5")
        == [[-1.5, 2.5]]
    )
    for key, typed in {"schedule.b.months": "13", "schedule.b.hours": "8:75", "stops": "2.5"}.items():
        with pytest.raises(InputError):
            readings(key, typed)


def test_nested_and_named_tables_need_no_form_of_their_own():
    files = {"site.csv": meters(**{"Power (kW)": POWER_KW, "Outdoor (°C)": POWER_KW / 100})}
    page = equipment(with_demand(small_case(), files))
    page.enter("Change", "Weather")
    page.enter("Temperature column", "Outdoor (°C)")
    page.press("Apply")
    page.enter("Change", "Equipment: Electric chiller")
    page.press("By temperature")
    page.enter("By temperature: Temperatures", "0, 30")
    page.enter("By temperature: Efficiencies", "6; 4,5")
    page.press("Apply")
    assert page.case.spec.devices["electric_chiller"].by_temperature.efficiency == (6, 4.5)
    for name in ("Temperatures", "Efficiencies"):
        page.enter(f"By temperature: {name}", "")
    page.press("Apply")
    assert page.case.spec.devices["electric_chiller"].by_temperature is None
    page.enter("Change", GRID)
    for number in (1, 2):
        page.press("Add a charge on each month's peak")
        page.enter(f"Peak charges {number}: Peak charge", str(number))
    page.press("Apply")
    page.press("Remove")
    page.press("Apply")
    assert [
        each.price for each in page.case.spec.purchases["electricity_contract"].peak_charges.values()
    ] == [1]


def test_two_devices_cannot_have_one_name():
    page = equipment()
    page.enter("Name", "gas boiler")
    page.press("Apply")
    assert "there is a “gas boiler” already" in page.text
    assert page.case.label("gas_turbine") == "Gas turbine"


def test_equipment_that_exists_keeps_its_size_until_more_has_a_price():
    page = equipment()
    page.enter("Or add", "Other equipment")
    for name, typed in {"Name": "Old Cochran", "Output": "Steam", "Input": "Gas", "Efficiency": "9"}.items():
        page.enter(name, typed)
    for name, typed, greatest in [
        ("Existing size", "3000", 3000),
        ("Existing size", "4000", 4000),
        ("Capital cost", "9000", None),
    ]:
        page.enter(name, typed)
        page.press("Apply")
        assert page.case.spec.devices["old_cochran"].max_size == greatest
    page.request("edit purchases.electricity_contract.existing")
    assert page.field("Change").label == GRID


def test_one_item_is_removed_and_what_goes_with_it_is_named():
    page = equipment(small_case(**{"outages.blackout": {"all_of": ["electricity_contract"]}}))
    page.enter("Change", GRID)
    for _ in range(2):
        page.press("Remove from the plant")
    assert "“Electricity contract” was removed" in page.text
    assert "With it went “Outage: Blackout”" in page.text
    assert len(page.case.spec.assets) == 6


def test_typing_outlives_another_item_another_tab_and_a_reload():
    page = equipment()
    page.enter("Capital cost", "123456")
    page.enter("Change", GRID)
    assert "“Gas turbine” has changes that are not applied" in page.text
    assert page.field("Change").label == "Equipment: Gas turbine"
    page.press("Prices")
    page = reloaded(page)
    page.follow("Go back to it")
    page.enter("Change", GRID)
    page.follow("Apply and go on")
    assert (page.case.spec.devices["gas_turbine"].capital_cost, page.field("Change").label) == (123456, GRID)


def test_a_new_site_reads_the_kept_demand_as_before():
    files = {"site.csv": meters(**{"Power (kW)": POWER_KW, "Meter 2": POWER_KW})}
    reading = {"columns.steam": "Meter 2", "units.steam": "kW", "scale.steam": 2.0, "to": "2023-06-30"}
    page = on("New site", old := with_demand(small_case(), files, reading))
    page.press("Start")
    assert page.case.demand.totals.loc["heat"].tolist() == pytest.approx(
        old.demand.totals.loc["steam"].tolist()
    )
    assert page.case.spec.carriers["gas"].basis == "higher"


def test_bills_that_are_pasted_in_turn_are_both_used():
    page, rows = on("Demand"), [line.split(",") for line in bills().decode().splitlines()]
    for column in (1, 2):
        cells = "\n".join(f"{row[0]}\t{row[column]}" for row in rows)
        page.enter("Cells copied from a spreadsheet, with their headers", cells)
        page.press("Read these cells")
        assert "rc-error" not in page.text
        page.follow("School" if column == 1 else "Add them to it")
    page.follow("Column of Steam: Gas (kWh); Boiler efficiency: 80%")
    totals = page.case.demand.totals["annual_kwh"]
    assert totals["electricity"] == pytest.approx(POWER_KW.sum(), rel=1e-3)
    assert totals["steam"] > 0


def test_summing_day_and_night_still_asks_about_the_gas():
    page, months = on("Demand"), [f"2023-{month:02},9000,3000,20000" for month in range(1, 13)]
    head = "Month,Electricity day (kWh),Electricity night (kWh),Gas (kWh)"
    page.upload("Upload demand", {"bills.csv": "\n".join([head, *months]).encode()})
    page.follow("School")
    page.follow("Column of Electricity: Electricity day (kWh), Electricity night (kWh)")
    assert "If it is fuel for boilers" in page.text
    page.upload("Load case", {"bills.csv": head.encode("utf-16")})
    assert "For meter readings or bills, use “Upload demand”" in page.text


def test_a_run_of_arrow_keys_is_one_step_of_undo():
    page = on("Prices")
    slider = page.slider("Uncertainty α")
    for position in (0.4, 0.39, 0.38, 0.37):
        slider.value = position
        page.app.wait()
    for alpha in (0.4, 0.2):
        page.press("Undo")
        assert page.case.spec.uncertainty.alpha == alpha


def test_work_that_the_first_release_stored_comes_back_and_undo_takes_back_forgetting_it():
    stored = json.loads(Path(__file__).with_name("stored_work.json").read_text("utf-8"))
    page = Driver(small_case())
    page.request("opened")
    assert page.calls("restore") == [stored["key"]]
    page.request(f"restore {json.dumps([stored['state'], stored['files']])}")
    saved = case_to_bytes(page.case)
    for forget in (True, False):
        assert (page.case.spec.uncertainty.alpha, page.case.spec.demand.file) == (0.07, "works.csv")
        assert page.session.pins["Pinned 1"].sizes["gas_turbine"] == 8000
        assert "unclear.csv cannot be used yet" in page.text
        if forget:
            page.press("Forget my work")
            assert not page.session.pins
            page.press("Undo")
    page.press("New site")
    assert page.field("Name of the site").value == "Half typed"
    assert page.calls("keep")[0]["format"] == 2
    assert case_to_bytes(reloaded(page).case) == saved
