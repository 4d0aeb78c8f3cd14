"""My site: demand files, equipment and tariffs."""

import pytest
from page_driver import Driver
from site_files import HEAT_MW, POWER_KW, meters, small_case

from robust_core import InputError, load_case
from robust_core.cases.shipped import BUILTIN_FOLDER
from robust_core.dashboard import studies
from robust_core.dashboard.fields import Choice
from robust_core.dashboard.site.windows import WEEK, parse_cycle
from robust_core.meters.vocabulary.calendar import MONTHS


@pytest.fixture(autouse=True)
def _unsolved(thrifty, monkeypatch):
    """These tests are about the case, and My site shows no design."""
    monkeypatch.setattr(studies.Studies, "design", lambda *_: None)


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
            page.press("By-products and own use")
            page.press("Life, availability, least size and emissions")
        page.press("Save")
        assert "Saved." in page.text
    assert page.case.spec.model_dump() == case.spec.model_dump()


def test_equipment_is_added_changed_and_removed():
    page = equipment()
    page.enter("Or add", "Heat pump, from the catalogue")
    page.enter("Efficiency", "350")
    page.press("Save")
    assert "Nothing was changed" in page.text
    page.enter("Efficiency", "3.5")
    page.press("Save")
    assert page.case.spec.devices["heat_pump"].efficiency == 3.5
    assert page.field("Change").label == "Equipment: Heat pump"
    page.press("Remove from the plant")
    assert "heat_pump" not in page.case.spec.devices
    page.press("Undo")
    assert "heat_pump" in page.case.spec.devices


def test_the_catalogue_is_fitted_to_another_currency_and_other_carriers():
    page = equipment(load_case(BUILTIN_FOLDER / "examples" / "hospital", periods=1))
    page.enter("Or add", "Heat pump, from the catalogue")
    assert "in yen, not USD" in page.text
    assert (page.field("Capital cost").value, page.field("Output").label) == ("", "Choose…")
    page.enter("Output", "Heat")
    page.enter("Capital cost", "700")
    page.press("Save")
    pump = page.case.spec.devices["heat_pump"]
    assert (pump.output, pump.capital_cost, pump.efficiency) == ("heat", 700, 3)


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
        "Price then": "25",
        "From": "22",
        "Until": "6",
        "Months": "Nov-Feb",
        "Weekdays": "sat, Sun",
    }.items():
        page.enter(name, typed)
    page.press("Save")
    tariff = page.case.spec.purchases["tariff_2nd_supplier"]
    (rate,) = tariff.rates.values()
    assert (tariff.label, tariff.carrier, tariff.price) == ("2nd supplier", "gas", 45)
    assert (rate.price, rate.hours, rate.months, rate.weekdays) == (
        25,
        (22, 6),
        (11, 12, 1, 2),
        ("sat", "sun"),
    )


def test_a_new_carrier_gets_a_row_for_its_demand():
    page = equipment()
    page.enter("Or add", "A carrier: another demand or fuel")
    page.enter("Name", "Hot water")
    page.enter("Has a demand", True)
    page.press("Save")
    page.press("Demand")
    assert page.field("Column of Hot water").label == "None: no such demand"


def test_months_and_weekdays_are_read_as_people_write_them():
    assert parse_cycle("June to August; 12", MONTHS, "Months", "") == [5, 6, 7, 11]
    assert parse_cycle("Fri - Mon", WEEK, "Weekdays", "") == [4, 5, 6, 0]
    with pytest.raises(InputError, match='"13" is not understood'):
        parse_cycle("13", MONTHS, "Months", "")
