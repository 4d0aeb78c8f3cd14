"""Weather files of each kind, on the demand's clock, and what is said of bad ones."""

import numpy as np
import pandas as pd
import pytest
import weather_files as made
from weather_files import AIR, HOURS, PV, about, epw, heat, site, table, temperatures

from robust_core import InputError, load_case, save_case
from robust_core.cases import with_demand, with_weather
from robust_core.cases.starter import write_starter

KINDS = {
    "EPW": epw,
    "TMY3": made.tmy3,
    "NSRDB": made.nsrdb,
    "NSRDB in UTC": lambda: made.nsrdb(in_utc=True),
    "PVGIS csv": made.pvgis_csv,
    "PVGIS json": made.pvgis_json,
    "PVGIS EPW, in UTC under a heading that says otherwise": lambda: epw("ECMWF/ERA", 5, 10),
    "EPW from a spreadsheet": lambda: [f"{row};;".replace(",", ";").replace(".", ",") for row in epw()],
}


@pytest.fixture(scope="module")
def sunny():
    return site(epw(), values=PV)


def with_cell(lines, rows, column, text):
    lines = list(lines)
    for row in rows:
        cells = lines[row - 1].split(",")
        lines[row - 1] = ",".join([*cells[:column], text, *cells[column + 1 :]])
    return lines


def refused(*arguments, **options):
    with pytest.raises(InputError) as caught:
        site(*arguments, **options)
    return caught.value.findings[0]


@pytest.mark.parametrize("kind", KINDS)
def test_every_format_gives_the_same_hours(kind, sunny):
    case = site(KINDS[kind](), values=PV)
    np.testing.assert_allclose(temperatures(case), AIR)
    sun, expected = (each.demand.rows.availability["pv"] for each in (case, sunny))
    assert sun.sum() == pytest.approx(expected.sum(), rel=0.005)
    assert np.abs(sun - expected).max() < (0.12 if "PVGIS" in kind else 0.005)  # 20 minutes apart
    assert "a typical year, not the demand's own year" in about(case, "typical_year")[0]
    assert not about(case, "weather_mismatch")


def test_a_wrong_time_zone_is_told_by_the_sun():
    case = site(epw(shift=5))
    np.testing.assert_allclose(temperatures(case), AIR)
    assert any("stamps are 5 h late" in note for note in case.demand.notes)


@pytest.mark.parametrize("stamps", ["clock", "one change", "offsets", "utc", "named zone"])
def test_summer_time_in_the_demand(stamps):
    times = (HOURS + pd.DateOffset(years=22)).tz_localize("Etc/GMT+5").tz_convert("America/New_York")
    written = {"offsets": times, "utc": times.tz_convert("UTC")}.get(stamps, times.tz_localize(None))
    zone = 'demand.time_zone = "America/New_York"' * (stamps == "named zone")
    kept = ~written.duplicated() | (stamps != "one change")
    case = site(epw(), table(written[kept], **{"heat (kW)": 1000 + 10 * AIR[kept]}), more=zone)
    wrong = np.abs(temperatures(case) - (case.demand.rows.middle[:, 0] - 1000) / 10) > 1e-6
    assert wrong.sum() <= (stamps == "named zone")  # which of the repeated hours is which


def test_a_leap_day_repeats_the_day_before_and_long_steps_take_the_mean():
    times = pd.date_range("2024-02-27", "2024-03-01 20:00", freq="4h")
    days = temperatures(site(epw(), table(times, **{"heat (kW)": np.arange(24) % 5 + 50}))).reshape(4, 6)
    np.testing.assert_allclose(days, AIR.reshape(365, 6, 4).mean(axis=2)[[57, 58, 58, 59]])


def test_a_plain_table_in_fahrenheit_is_matched_by_date_or_else_by_day():
    two_years = pd.date_range("2022-01-01", periods=2 * 8760, freq="h")
    weather = table(two_years, **{"dew point": 3, "Outside (°F)": np.r_[AIR - 1, AIR] * 1.8 + 32})
    own, other = site(weather, made.demand(2022)), site(weather, made.demand(2019))
    np.testing.assert_allclose(temperatures(own), AIR - 1, atol=1e-9)
    np.testing.assert_allclose(temperatures(other), AIR, atol=1e-9)
    assert "own dates" in about(own, "weather")[0] and "another year" in about(other, "typical_year")[0]


def test_a_plain_table_may_hold_a_devices_columns():
    case = site(table(temp=AIR, cop=AIR / 20 + 3), values={"devices.pump.efficiency_column": "cop"})
    np.testing.assert_allclose(case.demand.rows.fuel["pump"], 1 / (AIR / 20 + 3))


@pytest.mark.parametrize(
    ("lines", "row", "words"),
    [
        (lambda: with_cell(epw(), [500], 6, "75"), 500, "75 is no outdoor temperature"),
        (lambda: with_cell(epw(), [500], 6, "warm"), 500, '"warm" is no outdoor temperature'),
        (lambda: with_cell(epw(), range(500, 510), 6, "99.9"), 500, "no temperature for 10 h"),
        (lambda: with_cell(epw()[:60], [40], 1, "13"), 40, "is no row of EPW"),
        (lambda: with_cell(epw()[:60], [1], 6, "north"), 1, "heading"),
        (lambda: with_cell(epw()[:60], [41], 3, "8"), 40, "same time"),
        (lambda: epw()[:700] + epw()[748:], 700, "After this row it has no temperature for 2 days"),
        (lambda: made.pvgis_csv()[:4000], 4000, "After this row"),
        (lambda: with_cell(table(temp=AIR)[:99], [77], 1, "-999"), 77, "no outdoor temperature"),
        (lambda: made.demand()[:99], 1, "no weather file"),
    ],
)
def test_a_fault_names_its_row_and_a_remedy(lines, row, words):
    fault = refused(lines())
    assert (fault.place.file, fault.place.rows[0]) == ("site.epw", row) and words in fault
    assert fault.remedies and not any(remedy.key.startswith("demand") for remedy in fault.remedies)


def test_a_gap_is_filled_only_if_it_is_short_or_that_is_asked():
    lines = with_cell(epw(), range(500, 510), 6, "99.9")
    remedy = refused(lines).remedies[0]
    case = site(lines, more=f"{remedy.key} = {remedy.value}")
    np.testing.assert_allclose(temperatures(case)[490:502], np.linspace(AIR[490], AIR[501], 12))
    assert about(case, "weather_gap")[0].place.rows == tuple(range(500, 510))
    dark = site(with_cell(epw(), range(500, 600), 14, "9999"))
    with pytest.raises(InputError, match="no sunshine"):
        dark.with_values(PV)


@pytest.mark.parametrize(("days", "words"), [(182, "correlation"), (10, "its coldest day, 2023-01-22")])
def test_heat_and_cold_that_disagree(days, words):
    load = table(HOURS + pd.DateOffset(years=22), **{"heat (kW)": heat(np.roll(AIR, 24 * days))})
    assert words in about(site(epw(), load), "weather_mismatch")[0]


def test_pv_follows_its_tilt_and_bearing(sunny):
    def output(**keys):
        case = sunny.with_values({f"devices.pv.{key}": value for key, value in keys.items()})
        return case.demand.rows.availability["pv"].reshape(365, 24).sum(axis=0)

    south, level, east, west = output(), output(tilt=0), output(bearing=90), output(bearing=270)
    assert 0.76 < level.sum() / (made.sunshine()[:, 0].sum() / 1000) < 0.84  # the performance ratio
    assert south.sum() > 1.1 * level.sum() > east.sum() and east.argmax() < 11 < 12 < west.argmax()
    assert output(pv_losses=0.57).sum() == pytest.approx(south.sum() / 2, rel=1e-3)


def test_pv_yields_what_pvwatts_does_on_a_real_year():
    pvwatts = pytest.importorskip("PySAM.Pvwattsv8")
    from importlib.resources import files

    sample = files("pvlib") / "data" / "723170TYA.CSV"
    model = pvwatts.default("PVWattsNone")
    model.SolarResource.solar_resource_file = str(sample)
    # Its inverter loses a further 4%.
    model.SystemDesign.assign(
        {"system_capacity": 1, "tilt": 30, "azimuth": 180, "array_type": 0, "gcr": 0.01}
    )
    model.SystemDesign.assign({"losses": 10.4, "dc_ac_ratio": 1})
    model.execute()
    ours = site(sample.read_text().splitlines(), values=PV).demand.rows.availability["pv"]
    assert ours.sum() == pytest.approx(model.Outputs.ac_annual, rel=0.03)
    assert np.corrcoef(ours, model.Outputs.ac)[0, 1] > 0.998


def test_the_file_travels_with_the_case(sunny, tmp_path):
    save_case(sunny, tmp_path / "saved.toml")
    started = write_starter(sunny, tmp_path / "site")[0]
    other = with_demand(sunny, {"other.csv": made.as_bytes(made.demand(2022))})
    for case in (load_case(tmp_path / "saved.toml"), load_case(started), other):
        assert case.source.files["site.epw"] == sunny.source.files["site.epw"]
    frame = pd.DataFrame({"temperature": AIR + 1}, HOURS)
    plain = load_case(started, weather=frame, values={"devices.pv": None})
    np.testing.assert_allclose(temperatures(plain), AIR + 1)
    assert list(with_weather(plain, made.as_bytes(epw()), "new.epw").source.files) == [
        "demand.csv",
        "new.epw",
    ]


def test_the_file_replaces_the_demands_column_unless_only_its_sun_is_wanted():
    load = table(HOURS, **{"heat (kW)": heat(AIR), "outdoor": AIR - 2})
    case = site(epw(), load, more='weather.temperature_column = "outdoor"')
    np.testing.assert_allclose(temperatures(case), AIR)
    np.testing.assert_allclose(temperatures(case.with_values({"weather.sun_only": True})), AIR - 2)
