"""The served dashboard in real Chromium."""

import html
import io
import json
import os
import re
import urllib.error
import urllib.request
import zipfile

import psutil
import pytest
from playwright.sync_api import expect, sync_playwright
from site_files import HEAT_MW, POWER_KW, bills, campus_export, hospital_export, meters, small_case
from visitor import FLAGS, Visitor, find_chromium, served

from robust_core import compare, design
from robust_core.cases import case_from_bytes, case_to_bytes, start_case, with_demand
from robust_core.meters import MAX_FILE_BYTES
from robust_core.presentation import wording

GAP = 0.95  # so that a plant with a store is soon settled


@pytest.fixture(scope="module")
def browser():
    if not (path := find_chromium()):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("Chromium is not on the PATH.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture(scope="module")
def server(browser):
    with served("--periods", "2", "--gap", str(GAP)) as started:
        yield started


@pytest.fixture(scope="module")
def url(server):
    return server[1]


@pytest.fixture(scope="module")
def regular(browser, url):
    return Visitor(browser, url)


@pytest.fixture
def visitor(regular):
    """The same tab serves every test, since a new kernel is slow to start."""
    title = regular.page.locator(".rc-title").text_content()
    if "Cogeneration" not in title or "Synthetic" not in title:
        load(regular, case_to_bytes(small_case()), "start.toml")
    else:
        regular.press("Reset")
        regular.open("The answer")
    expect(regular.field("Uncertainty α")).to_have_value("20")
    expect(regular.field("Gas contract price")).to_have_value("31")
    regular.sees("within ±20%")
    return regular


def load(visitor, data, name):
    visitor.open("My site")
    visitor.upload("Load case", {name: data})
    visitor.is_told(f"{name} is loaded")
    visitor.open("The answer")
    expect(visitor.sheet.locator(".rc-regret")).to_be_visible()


def shows_design_of(visitor, case):
    expected = design(case, gap=GAP)
    regret = wording.bound(expected.max_regret.upper, case.spec.currency, upper=True)
    expect(visitor.sheet.locator(".rc-regret")).to_have_text(regret)
    expect(visitor.sheet.locator(".rc-cost")).to_have_text(
        wording.quantity(expected.annual_cost, case.spec.currency)
    )
    return expected


def status_of(url, **headers):
    try:
        with urllib.request.urlopen(urllib.request.Request(url, headers=headers)) as reply:
            return reply.status
    except urllib.error.HTTPError as error:
        return error.code


def test_the_first_slider_changes_the_numbers_and_the_picture(visitor):
    shows_design_of(visitor, small_case())
    picture = visitor.sheet.locator("img").first
    before = picture.get_attribute("src")
    visitor.alpha.press("ArrowRight")
    shows_design_of(visitor, small_case(alpha=0.21))
    assert picture.get_attribute("src") != before
    assert picture.evaluate("image => image.decode().then(() => image.naturalWidth)") == 9 * 96
    expect(visitor.field("Uncertainty α")).to_have_value("21")


def test_a_burst_of_moves_ends_on_the_right_answer(visitor):
    for key in ["ArrowRight"] * 12 + ["ArrowLeft"] * 3:
        visitor.alpha.press(key)
    visitor.field("Gas contract price slider").press("ArrowRight")
    expected = shows_design_of(visitor, small_case(**{"alpha": 0.29, "purchases.gas_contract.price": 32}))
    visitor.sees("Size for the highest demand")
    visitor.rests()
    visitor.sees(f"Build {wording.size(expected.capacities['gas_turbine'])} kW of gas turbine")
    expect(visitor.field("Uncertainty α")).to_have_value("29")
    expect(visitor.alpha).to_have_attribute("aria-valuetext", "0.29")


def test_the_whole_journey(visitor):
    visitor.open("My site")
    visitor.upload("Upload demand", {"meters.csv": meters()})
    visitor.is_told("Unit of Steam")
    visitor.choose("Unit of Steam", "MW")
    visitor.sees(f"{wording.number(HEAT_MW.sum())} MWh")
    visitor.type("Gas contract price", "35")
    visitor.open("Compare")
    visitor.sees("the plant without gas turbine")

    name, saved = visitor.download("Save")
    case = case_from_bytes(saved, name)
    assert case.spec.purchases["gas_contract"].price == 35
    assert case.demand.totals.loc["steam", "annual_kwh"] == pytest.approx(1000 * HEAT_MW.sum())
    visitor.open("Compare")
    saving = compare(case.without("gas_turbine", "heat_recovery_boiler"), case, gap=GAP)
    visitor.sees(wording.bound(saving.minimum.value, "yen", upper=False))

    visitor.open("The answer")
    expected = shows_design_of(visitor, case)
    assert wording.size(expected.capacities["gas_turbine"]).encode() in visitor.download("Report")[1]
    assert "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(visitor.download("Excel")[1])).namelist()
    assert visitor.download("The plant and its sizes as PNG")[1].startswith(b"\x89PNG")
    assert b"<svg" in visitor.download("The plant and its sizes as SVG")[1]
    assert b"Recommended design" in visitor.download("Against the usual rules as CSV")[1]

    load(visitor, case_to_bytes(small_case()), "other.toml")
    shows_design_of(visitor, small_case())
    load(visitor, saved, name)
    shows_design_of(visitor, case)


@pytest.fixture
def newcomer(regular):
    regular.open("My site")
    regular.press("Forget my work")
    regular.is_told("has forgotten your work")
    regular.actions = 0
    return regular


def start_site(visitor, name, files, **choices):
    visitor.press("New site")
    visitor.type("Name of the site", name)
    for control, option in choices.items():
        visitor.choose(control.replace("_", " "), option)
    visitor.press("Start")
    expect(visitor.page.locator(".rc-title h1")).to_have_text(name)
    visitor.upload("Upload demand", files)


def give_prices(visitor, prices):
    visitor.press("Next: your prices")
    expect(visitor.page.locator(".rc-view-site")).to_contain_text("Step 3")
    visitor.choose("Periods a day", "2")
    visitor.choose("Typical days", "4 seasons")
    for name, typed in prices.items():
        visitor.type(name, typed)


def take_report(visitor, patient=True):
    """The report's text, and the case as saved. The report says what the page does."""
    visitor.press("See the answer")
    if not patient:
        visitor.sees("Build")
        visitor.actions += 1
        visitor.page.evaluate(
            "document.querySelector('.rc-so-far') && document.querySelector('.rc-stop').click()"
        )
        # If the design was ready first, the click stops the work on its savings.
        visitor.sees(re.compile("Against “|Stopped before its savings"))
        if "Against “" not in visitor.sheet.inner_text():
            visitor.press("Go on")
    visitor.sees("it invests" if patient else "Against “")  # a first design may be the conventional plant
    report = html.unescape(visitor.download("Report")[1].decode())
    assert visitor.actions <= 20
    for figure in visitor.sheet.locator(".rc-lead, .rc-board b").all_inner_texts():
        assert figure in report
    name, saved = visitor.download("Save")
    return report, case_from_bytes(saved, name)


def test_a_european_hospital_from_an_hourly_file_with_a_reload_on_the_way(newcomer):
    start_site(newcomer, "Klinikum Nord", {"lastgang.csv": hospital_export()})
    give_prices(
        newcomer,
        {"Uncertainty α": "0", "Price range": "0", "Grid price": "0,22", "Gas engine capital cost": "1.200"},
    )
    newcomer.press("1200")
    newcomer.page.wait_for_function("Object.values(sessionStorage).join().includes('\"capital_cost\":1200')")
    newcomer.reload()
    expect(newcomer.field("Gas engine capital cost")).to_have_value("1200")
    report, case = take_report(newcomer)
    assert (case.spec.currency, case.spec.purchases["grid"].price) == ("EUR", 0.22)
    assert case.demand.totals.loc["heat", "annual_kwh"] == pytest.approx(1000 * HEAT_MW.sum())
    assert "Klinikum Nord" in report
    assert "still illustrative" in report


def test_a_us_campus_in_its_own_units_is_the_same_site_as_in_si(newcomer):
    files = {"campus.csv": campus_export()}
    units = "US: MMBtu/h, tons, therms"
    start_site(newcomer, "State College", files, Plant_to_start_from="Campus", Units=units, Currency="USD")
    give_prices(newcomer, {"Gas supply price": "0.85", "Uncertainty α": "0", "Price range": "0"})
    interest = newcomer.field("Interest rate")
    expect(unconfirmed := newcomer.page.get_by_label("Confirm Interest rate")).to_be_visible()
    newcomer.type("Interest rate", interest.input_value())
    expect(unconfirmed).to_be_hidden()
    newcomer.press("Confirm all as my own")
    newcomer.is_told("taken as your own")
    report, case = take_report(newcomer)
    assert all(unit in report for unit in ("MMBtu/h", "ton-hours", "therm", "kW/ton", "USD"))
    assert "still illustrative" not in report

    known = {
        "uncertainty": {"alpha": 0},
        "demand.periods": 2,
        "demand.days": "seasons",
    }  # so that both designs are exact
    in_si = with_demand(start_case("campus", currency="USD", gas_basis="higher"), files)
    kilowatts = {"electricity": 1, "heat": 293.071, "cooling": 3.51685}  # its units are round in US measures
    units = {
        f"devices.{n}.unit_size": d.unit_size * kilowatts[d.output] for n, d in case.spec.devices.items()
    }
    si = design(in_si.with_values(known | units | {"purchases.gas_supply.price": 0.85 / 29.3071}))
    us = design(case.with_values(known))
    assert us.annual_cost == pytest.approx(si.annual_cost, rel=1e-4)
    assert 3.51685 * us.capacities["electric_chiller"] == pytest.approx(
        si.capacities["electric_chiller"], rel=1e-3
    )


def test_a_site_from_monthly_bills(newcomer):
    start_site(newcomer, "Bakery", {"bills.csv": bills()}, Plant_to_start_from="Factory", Currency="GBP")
    newcomer.press("Factory")
    newcomer.press("Column of Heat: Gas (kWh); Boiler efficiency: 80%")
    give_prices(newcomer, {"Grid price": "0.24", "Price range": "0"})
    report, case = take_report(newcomer, patient=False)
    expect(newcomer.page.locator(".rc-title")).to_contain_text("Estimated demand")
    newcomer.sees("anywhere in the estimate's range")
    assert "estimate" in report
    assert case.demand.totals.loc["heat", "annual_kwh"] == pytest.approx(800 * HEAT_MW.sum(), rel=1e-3)
    assert case.demand.totals.loc["electricity"].tolist() == pytest.approx([POWER_KW.sum(), 1500], rel=1e-3)


def test_work_that_the_browser_cannot_keep_is_not_left_without_a_warning(visitor):
    page, asked = visitor.page, []
    page.evaluate("window.put = Storage.prototype.setItem; Storage.prototype.setItem = () => { throw 0; }; 0")
    visitor.type("Uncertainty α", "11")
    visitor.sees("within ±11%")
    page.once("dialog", lambda dialog: (asked.append(dialog.type), dialog.dismiss()))
    with page.expect_event("dialog"):
        page.evaluate("setTimeout(() => location.reload())")
    assert asked == ["beforeunload"]
    page.evaluate("Storage.prototype.setItem = window.put; 0")
    visitor.type("Uncertainty α", "12")
    visitor.sees("within ±12%")


def test_the_tabs_fit_on_one_line_at_1024_pixels_and_the_side_panel_folds_away_at_390(visitor):
    page = visitor.page
    page.set_viewport_size({"width": 1024, "height": 720})
    tops = page.locator(".rc-tab").evaluate_all("tabs => tabs.map(tab => tab.offsetTop)")
    assert (len(tops), len(set(tops))) == (8, 1)
    page.set_viewport_size({"width": 390, "height": 800})
    expect(visitor.alpha).to_be_hidden()
    assert visitor.sheet.bounding_box()["width"] > 340
    for tab in page.locator(".rc-bar button").all():
        tab.click(trial=True)  # fails if another covers it
    visitor.press("Settings")
    visitor.type("Uncertainty α", "10")
    visitor.sees("within ±10%")
    visitor.press("Settings")
    page.set_viewport_size({"width": 1280, "height": 720})


def kernel_of(tab):
    return json.loads(tab.page.locator("#jupyter-config-data").text_content())["kernelId"]


def test_two_tabs_are_kept_apart_through_forgetting_a_dead_kernel_and_closing(visitor, server):
    process, url = server
    rows = b"day,hour,hours_per_year,electricity (kW)\nall,0,4380,900\nall,12,4380,%d\n"
    other = Visitor(visitor.page.context, url)
    for tab, peak in ((visitor, 1500), (other, 1700)):
        tab.open("My site")
        tab.upload("Upload demand", {f"{peak}.csv": rows % peak})
        tab.is_told("Your demand is in use")
    assert "1500.csv" not in other.page.content()
    kernel = kernel_of(other)
    (own,) = (each for each in psutil.Process(process.pid).children() if kernel in " ".join(each.cmdline()))
    own.kill()
    visitor.download("Save")
    visitor.press("Forget my work")
    visitor.is_told("has forgotten your work")
    assert visitor.page.locator("a[download][href]").count() == 0
    assert visitor.page.evaluate("sessionStorage.length") == 0
    other.press("Reload the page")
    other.is_told("Your work is back")
    other.sees("In use: 1700.csv")

    address = f"{url}api/kernels/{kernel_of(other)}"
    assert status_of(address) == 200
    other.page.goto("about:blank")
    visitor.page.wait_for_function(
        """address => { const ask = new XMLHttpRequest(); ask.open("GET", address, false); ask.send();
                        return ask.status === 404; }""",
        arg=address,
        polling=100,
    )
    other.page.close()


def test_a_bad_upload_is_explained_and_nothing_is_lost(visitor, tmp_path):
    visitor.type("Uncertainty α", "10")
    visitor.open("My site")
    visitor.upload("Upload demand", {"notes.csv": b"Dear all,\nthe meters are attached."})
    visitor.is_told("notes.csv cannot be used yet")
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(3 * MAX_FILE_BYTES)
    visitor.upload("Upload demand", tmp_path / "huge.csv")
    visitor.is_told("the limit here is 100 MB")
    visitor.open("The answer")
    shows_design_of(visitor, small_case(alpha=0.1))


def test_names_stay_text(visitor):
    name = '<b id="made">$1 or $2</b>'
    labels = ("name", "devices.gas_turbine.label", "purchases.gas_contract.label", "carriers.steam.label")
    load(visitor, case_to_bytes(small_case(currency="$", **dict.fromkeys(labels, name))), "names.toml")
    expect(visitor.page.locator(".rc-title h1")).to_have_text(name)
    for tab in ("The answer", "Compare", "Check a design", "My site"):
        visitor.open(tab)
        visitor.sees(name)
        assert visitor.page.locator("#made, mjx-container").count() == 0


def test_it_works_by_keyboard(visitor):
    keyboard = visitor.page.keyboard
    visitor.field("Uncertainty α").focus()
    keyboard.press("Tab")
    keyboard.press("ArrowLeft")
    visitor.sees("within ±19%")
    visitor.page.get_by_role("button", name="The answer", exact=True).focus()
    for key in ("Tab", "Tab", "Enter"):
        keyboard.press(key)
    visitor.sees("hindsight would have saved")


def test_nothing_comes_from_the_internet_and_no_file_is_served(visitor, url):
    assert all(address.startswith((url, "data:", "blob:")) for address in visitor.fetched)
    assert any(address.startswith(url) for address in visitor.fetched)
    for path in ("case.toml", "voila/files/case.toml", "voila/render/dashboard.ipynb", "api/kernels"):
        assert status_of(url + path) in (403, 404)
    assert status_of(url, Host="another-name.invalid") == 403
