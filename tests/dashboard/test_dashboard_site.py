"""My site: demand files, equipment and tariffs."""

import json

import pytest
from page_driver import Driver
from site_files import HEAT_MW, POWER_KW, meters, small_case

from robust_core import load_case
from robust_core.cases import start_case
from robust_core.cases.shipped import BUILTIN_FOLDER
from robust_core.dashboard import keeping
from robust_core.dashboard.forms.fields import Choice

pytestmark = pytest.mark.usefixtures("unsolved")


def site(case=None, **options):
    page = Driver(case or small_case(), **options)
    page.press("My site")
    return page


def equipment(case=None):
    page = site(case)
    page.press("Equipment and tariffs")
    return page


def yearly(page, carrier):
    return page.case.demand.totals.loc[carrier, "annual_kwh"]


def bare(values):
    return "\n".join(map(str, values)).encode()


def test_files_are_matched_by_their_names_and_units_are_asked_for():
    page = site()
    page.upload("Upload demand", {"electricity.txt": bare(POWER_KW), "heating.txt": bare(HEAT_MW)})
    assert "“Unit of Electricity”" in page.text
    assert page.case.spec.demand.synthetic
    page.enter("Unit of Electricity", "kW")
    page.enter("Unit of Steam", "MW")
    assert yearly(page, "steam") == pytest.approx(1000 * HEAT_MW.sum())
    assert "Synthetic" not in page.text
    page.upload("Add a file", {"block b.csv": meters(**{"Meter 7 (kW)": POWER_KW / 2})})
    page.enter("Column of Cooling", "block b.csv: Meter 7 (kW)")
    assert yearly(page, "cooling") == pytest.approx(POWER_KW.sum() / 2)
    assert yearly(page, "electricity") == pytest.approx(POWER_KW.sum())


def test_pasted_columns_are_chosen_and_summed():
    page = site()
    cells = meters(**{"North (kW)": POWER_KW, "South (kW)": 2 * POWER_KW}).decode().replace(",", "\t")
    page.enter("Cells copied from a spreadsheet, with their headers", cells)
    page.press("Read these cells")
    assert "cannot be used yet" in page.text
    assert "--" not in page.text
    page.enter("Column of Electricity", "North (kW)")
    page.enter("Add a column to Electricity", "South (kW)")
    assert yearly(page, "electricity") == pytest.approx(3 * POWER_KW.sum())
    page.enter("Uncertainty α", "5")
    page.press("Reset")
    assert page.case.spec.uncertainty.alpha == 0.2
    assert yearly(page, "electricity") == pytest.approx(3 * POWER_KW.sum())


def test_a_spike_is_left_out_with_one_click_and_reading_options_apply():
    page, power = site(), POWER_KW.copy()
    power[100] = 90_000
    page.upload("Upload demand", {"meters.csv": meters(**{"Power (kW)": power})})
    page.follow("Rows to leave out: 102")
    assert page.case.demand.totals.loc["electricity", "peak_kw"] == POWER_KW.max()
    page.press("Reading options: dates, decimals, sheet, rows to leave out")
    assert page.field("Rows to leave out").value == "102"
    page.enter("To", "someday")
    assert "cannot be used yet" in page.text
    page.enter("To", "2023-06-30")
    assert len(page.case.demand.periods.days) == 6


def test_an_upload_past_the_limit_says_so():
    page = site(upload_bytes=1_000_000)
    page.upload("Upload demand", {"big.csv": bytes(1_500_000)})
    assert "That is 1.5 MB, and the limit here is 1 MB" in page.text


def test_a_loaded_case_gets_its_demand_from_the_upload_alone(tmp_path):
    demand = (BUILTIN_FOLDER / "district.csv").read_bytes()
    (tmp_path / "kept.csv").write_bytes(demand)
    text = (BUILTIN_FOLDER / "conventional.toml").read_text("utf-8")
    page = site()
    page.upload(
        "Load case", {"c.toml": text.replace("district.csv", (tmp_path / "kept.csv").as_posix()).encode()}
    )
    assert "is not embedded" in page.text
    assert page.case.name == "Cogeneration"
    page.upload("Load case", {"district.csv": demand, "c.toml": text.encode()})
    assert page.case.name == "Conventional"


@pytest.mark.parametrize("example", ["hospital", "business_park"])
def test_saving_a_form_untouched_changes_nothing(example):
    page = equipment(case := load_case(BUILTIN_FOLDER / "examples" / example, periods=1))
    page.pane.show = lambda *_, **__: None
    for part, _ in next(c for c in page.parts(Choice) if c.name == "Change").control.options:
        page.enter("Change", part)
        if part.startswith("Equipment"):
            page.press("By-product")
            page.press("Life, upkeep, least size and more")
        page.press("Apply")
        assert "Applied." in page.text
    assert page.case.spec.model_dump() == case.spec.model_dump()


def test_equipment_is_added_changed_and_removed():
    page = equipment()
    page.enter("Or add", "Heat pump, from the catalogue")
    page.enter("Efficiency", "350")
    page.press("Apply")
    assert "Nothing was changed" in page.text
    page.enter("Efficiency", "3.5")
    page.press("Apply")
    assert page.case.spec.devices["heat_pump"].efficiency == 3.5
    assert page.field("Change").label == "Equipment: Heat pump"
    page.press("Remove from the plant")
    assert "heat_pump" not in page.case.spec.devices
    page.press("Undo")
    assert "heat_pump" in page.case.spec.devices


def test_the_catalogue_is_converted_and_stays_illustrative_until_changed():
    page = equipment(start_case("hospital", currency="USD", us_units=True).with_values({"demand.periods": 2}))
    page.enter("Or add", "Heat pump, from the catalogue")
    assert "in yen, not USD" in page.text
    assert page.field("Output").label == "Heat"
    assert float(page.field("Efficiency").value) == pytest.approx(3, rel=1e-3)
    page.enter("Capital cost", "200000")
    page.press("Apply")
    spec = page.case.spec
    assert spec.devices["heat_pump"].efficiency == pytest.approx(3 / 293.071, rel=1e-3)
    assert spec.devices["heat_pump"].capital_cost == 200_000
    assert "devices.heat_pump.efficiency" in spec.illustrative
    assert "devices.heat_pump.capital_cost" not in spec.illustrative
    page.enter("Change", "Equipment: Electric chiller")
    assert float(page.field("Efficiency").value) == pytest.approx(3.51685 / 5, rel=1e-4)
    page.enter("Efficiency", "0,6")
    page.press("Apply")
    assert page.case.spec.devices["electric_chiller"].efficiency == pytest.approx(1 / 0.6)


def test_units_stores_and_outages_are_edited():
    page = equipment()
    page.enter("A spare unit (N+1)", True)
    for name, typed in {"Unit size": "4000", "Fixed cost": "50 000 000", "Least new size": "8000"}.items():
        page.enter(name, typed)
    page.press("Apply")
    page.enter("Or add", "Heat pump, from the catalogue")
    page.press("Apply")
    page.enter("Or add", "Chilled water tank, from the catalogue")
    page.enter("Hours to fill", "6")
    page.press("Apply")
    page.enter("Or add", "An outage: a breakdown or a blackout")
    page.enter("Name", "Blackout")
    page.enter("All of: Electricity contract", True)
    page.enter("Demand to meet, Electricity", "40")
    page.press("Apply")
    spec = page.case.spec
    turbine, blackout = spec.devices["gas_turbine"], spec.outages["blackout"]
    assert (turbine.unit_size, turbine.fixed_cost, turbine.min_new_size) == (4000, 50e6, 8000)
    assert spec.stores["chilled_water_tank"].hours == 6
    assert spec.outages["breakdown"].one_unit_of == tuple(spec.devices)
    assert (blackout.all_of, blackout.demand) == (("electricity_contract",), {"electricity": 0.4})
    page.enter("A spare unit (N+1)", False)
    assert list(page.case.spec.outages) == ["blackout"]


def test_removing_a_carrier_names_what_uses_it_and_offers_to_remove_that():
    page = equipment()
    page.enter("Change", "Carrier: Cooling")
    page.press("Remove from the plant")
    assert "These would go with it: Electric chiller and Absorption chiller." in page.text
    assert "cooling" in page.case.spec.carriers
    page.follow("Remove them all")
    assert page.case.spec.demand_carriers == ("electricity", "steam")
    assert list(page.case.spec.devices) == ["gas_turbine", "heat_recovery_boiler", "gas_boiler"]


def test_units_and_money_convert_and_ask_for_what_that_takes():
    page = site()
    page.press("Units and money")
    page.enter("Gas is measured in", "kW")
    assert page.case.unit("gas") == "m³/h"
    page.enter("Heating value", "12,5")
    page.press("Convert the unit")
    assert page.case.spec.devices["gas_boiler"].efficiency == pytest.approx(10.4 / 12.5)
    page.enter("Currency", "EUR")
    page.enter("Rate", "0.005")
    page.press("Convert the money")
    assert page.case.spec.purchases["gas_contract"].price == pytest.approx(31 / 12.5 * 0.005)
    page.enter("Steam is measured in", "MW")
    assert page.case.spec.devices["gas_boiler"].capital_cost == pytest.approx(6900 * 1000 * 0.005)
    page.enter("Gas is measured in", "therms/h")
    page.enter("Gas is measured in", "ccf/h")
    page.enter("Heating value", "1.04")
    per_therm = page.case.spec.purchases["gas_contract"].price
    page.press("Convert the unit")
    assert page.case.spec.purchases["gas_contract"].price == pytest.approx(1.04 * per_therm)
    page.press("Reset")
    assert (page.case.spec.currency, page.case.unit("steam")) == ("EUR", "MW")


def test_illustrative_figures_are_marked_until_changed_or_confirmed():
    page = site()
    page.upload("Upload demand", {"meters.csv": meters(**{"Power (kW)": POWER_KW})})
    page.follow("Next: your prices")
    marked = set(page.case.spec.illustrative)
    assert f"{len(marked)} figures are still illustrative" in page.text
    page.enter("Gas contract price", "35")
    page.follow("Confirm Electricity contract price")
    lapsed = marked - set(page.case.spec.illustrative)
    assert lapsed == {"purchases.gas_contract.price", "purchases.electricity_contract.price"}
    page.press("Confirm all as my own")
    assert not page.case.spec.illustrative
    page.press("Undo")
    assert set(page.case.spec.illustrative) == marked - lapsed


def test_a_new_site_can_keep_the_demand_that_was_given():
    page = site()
    page.upload("Upload demand", {"meters.csv": meters(**{"Power (kW)": POWER_KW, "Heat (MW)": HEAT_MW})})
    page.press("New site")
    page.enter("The site needs: Cooling", False)
    page.enter("Currency", "Another…")
    page.enter("Its name", "Taler")
    page.press("Start")
    assert "how many Taler one EUR buys" in page.text
    page.enter("Rate", "2")
    page.press("Start")
    assert (page.case.spec.currency, page.case.spec.demand_carriers) == ("Taler", ("electricity", "heat"))
    assert yearly(page, "heat") == pytest.approx(1000 * HEAT_MW.sum())


def test_a_reading_option_can_be_given_for_one_carrier():
    page = site()
    page.upload("Upload demand", {"meters.csv": meters(**{"Power (kW)": POWER_KW})})
    page.press("Reading options: dates, decimals, sheet, rows to leave out")
    page.enter("Scale, Electricity", "10")
    assert yearly(page, "electricity") == pytest.approx(10 * POWER_KW.sum())


def test_work_comes_back_from_the_browser_and_a_damaged_copy_is_refused():
    page = site()
    page.request("restore ")
    page.upload("Upload demand", {"meters.csv": meters(**{"Power (kW)": POWER_KW})})
    page.press("Reading options: dates, decimals, sheet, rows to leave out")
    page.enter("To", "2023-06-30")
    page.enter("Uncertainty α", "7")
    page.upload("Upload demand", {"unclear.csv": meters()})
    (state, too_large), (files,) = page.calls("keep"), page.calls("keepFiles")
    assert not too_large

    again = Driver(small_case())
    again.request(f"restore {json.dumps([state, {}])}")
    assert "could not be brought back" in again.text
    again = Driver(small_case())
    again.request(f"restore {json.dumps([state, files])}")
    assert (again.case.spec, again.case.source.files) == (page.case.spec, page.case.source.files)
    assert "unclear.csv cannot be used yet" in again.text
    again.press("Reset")
    assert (again.case.spec.uncertainty.alpha, again.case.spec.demand.file) == (0.2, "meters.csv")
    again.press("Forget my work")
    assert again.case.spec == small_case().spec
    assert "forget" in again.sent


def test_work_too_large_for_the_browser_asks_for_a_warning_instead(monkeypatch):
    monkeypatch.setattr(keeping, "KEPT_BYTES", 1000)
    page = site()
    page.request("restore ")
    page.upload("Upload demand", {"meters.csv": meters(**{"Power (kW)": POWER_KW})})
    assert page.calls("keep") == [None, True]
    page.press("Undo")
    assert page.calls("keep") == [None, False]


def test_a_new_tariff_with_a_rate_by_time():
    page = equipment()
    page.upload("Load case", {"meters.csv": b""})  # not a case
    assert "was not loaded" in page.text
    page.press("Demand")
    page.upload("Upload demand", {"meters.csv": meters(**{"Power (kW)": POWER_KW})})
    page.press("Equipment and tariffs")
    page.enter("Or add", "A tariff, to buy energy")
    page.enter("Name", "2nd supplier")
    page.enter("Price", "45")
    page.enter("Carrier", "Gas")
    page.press("Add a price for certain times")
    for name, typed in {
        "Name": "Peak HT (Mon-Fri)",
        "Price": "25",
        "From": "22:30",
        "Until": "6",
        "Months": "Nov-Feb",
        "Weekdays": "sat, Sun",
    }.items():
        page.enter(f"Rates 1: {name}", typed)
    page.press("Apply")
    assert page.field("Rates 1: Name").value == "Peak HT (Mon-Fri)"
    tariff = page.case.spec.purchases["purchase_2nd_supplier"]
    (rate,) = tariff.rates.values()
    assert (tariff.label, tariff.carrier, tariff.price) == ("2nd supplier", "gas", 45)
    assert (rate.price, rate.hours, rate.months, rate.weekdays) == (
        25,
        (22.5, 6),
        (11, 12, 1, 2),
        ("sat", "sun"),
    )


def test_a_new_carrier_gets_a_row_for_its_demand():
    page = equipment()
    page.enter("Or add", "A carrier: another demand or fuel")
    page.enter("Name", "Hot water")
    page.enter("Has a demand", True)
    page.press("Apply")
    page.press("Demand")
    assert page.field("Column of Hot water").label == "None: no such demand"
