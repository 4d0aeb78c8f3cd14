"""Files with a table for each meter, and gaps in one meter alone."""

import numpy as np
import pytest
from meter_files import as_text, as_workbook, assert_rows, notes, read, refusal, site, with_cell

from robust_core import design, load_case
from robust_core.meters import list_columns
from robust_core.model.schema import DemandSource

SITE = site(days=4)
METERS = {
    "electricity": ("Electricity", "kWh", 1),
    "steam": ("Heat", "MW", 1e-3),
    "cooling": ("Cooling", "kW", 1),
}


def long_text(frame=SITE, header="time,meter,value,unit"):
    rows = (
        f"{time},{name},{frame.at[time, carrier] * factor:.4f},{unit}"
        for time in frame.index
        for carrier, (name, unit, factor) in METERS.items()
    )
    return "\n".join([header, *rows]) + "\n"


def sheet(series, header):
    return [["time", header], *([time.to_pydatetime(), value] for time, value in series.items())]


def test_rows_that_name_their_meter_and_unit():
    text = long_text()
    assert_rows(read(text), SITE)
    header, *rows = text.splitlines()
    assert_rows(read("\n".join([header, *sorted(rows, key=lambda row: row.split(",")[1])])), SITE)
    found = [(c.file, c.carrier, c.unit) for c in list_columns("a.csv", text.encode(), DemandSource())]
    assert found == [("a.csv", carrier, unit) for carrier, (_, unit, _) in METERS.items()]


def test_numbered_meters_are_chosen_or_summed():
    rows = (f"{n},{t},{SITE.at[t, c]}" for t in SITE.index for n, c in ((71, "electricity"), (72, "steam")))
    text = "\n".join(["Meter ID,time,Electricity (kW)", *rows])
    assert "could each be Electricity" in refusal(text)
    total = (SITE.electricity + SITE.steam).to_frame()
    assert_rows(read(text, columns={"electricity": "71+72"}), total)


def test_faults_among_meters_name_the_row_of_the_file():
    text = long_text()
    assert 'row 9, column "Heat: value": -1 is negative' in refusal(with_cell(text, 9, 2, "-1"))
    assert 'row 9, column "unit": The unit changes from MW to kW' in refusal(with_cell(text, 9, 3, "kW"))
    assert 'row 9, column "meter": The row names no meter' in refusal(with_cell(text, 9, 1, ""))
    spiked = with_cell(text, 9, 2, "90")
    assert "demand.leave_out = 'steam:9'" in notes(read(spiked))
    for entry in ("steam:9", "9"):
        assert_rows(read(spiked, leave_out=entry), SITE.drop(SITE.index[2]))


def test_a_column_of_flags_or_half_days_names_no_meter():
    rows = (f"{t},{'AE'[t.hour % 2]},{v}" for t, v in SITE.electricity.items())
    assert_rows(read("\n".join(["time,status,electricity_kW", *rows])), SITE[["electricity"]])
    rows = (f"{t:%Y-%m-%d %I:%M,%p},{v}" for t, v in SITE.electricity.items())
    assert "say PM" in refusal("\n".join(["time,half,electricity_kW", *rows]))


def test_a_column_of_units_after_each_meter():
    rows = (f"{t},{e},kWh,{s / 1000:.4f},MWh" for t, (e, s, _) in SITE.iterrows())
    text = "\n".join(["time,Electricity,Unit,Heat,Unit", *rows])
    assert_rows(read(text), SITE[["electricity", "steam"]])


def test_a_sheet_for_each_carrier_with_its_own_step():
    fine = site(days=4, minutes=30)
    book = as_workbook(
        Strom=sheet(fine.electricity / 2, "kWh"),
        Heat=sheet(SITE.steam / 1000, "Power (MW)"),
        Sheet3=sheet(SITE.cooling, "Chilled water (kW)"),
    )
    expected = SITE.reindex(fine.index).ffill().assign(electricity=fine.electricity)
    assert_rows(read(book), expected)
    assert_rows(read(book, leave_out="steam:3"), expected.drop(fine.index[2:4]))
    assert_rows(read(book, sheet="Strom", columns={"electricity": "kWh"}), fine[["electricity"]])


@pytest.mark.parametrize("days", ["months", "all", 2])
def test_a_gap_in_one_column_keeps_the_peak_of_another(days):
    text = with_cell(with_cell(as_text(SITE), range(26, 50), 1, ""), 38, 2, "5000")
    demand = read(text, days=days)
    at = SITE.index[36]
    usual = SITE.electricity[SITE.index.hour == 12].drop(at).mean()
    np.testing.assert_allclose(demand.rows.middle[36], [usual, 5000, SITE.cooling[at]])
    assert demand.rows.hours[36] == 0 and 'row 38, column "steam_kW": A spike of up to 5,000 kW' in notes(
        demand
    )
    whole_days = SITE.drop(SITE.index[24:48])
    np.testing.assert_allclose(demand.totals.annual_kwh, whole_days.mean() * 8760)
    np.testing.assert_allclose(demand.periods.middle, read(as_text(whole_days), days=days).periods.middle)


def test_the_plant_is_sized_for_a_peak_beside_a_gap(tmp_path):
    path = tmp_path / "site.csv"
    path.write_text(
        with_cell(with_cell(as_text(SITE.assign(cooling=0)), range(26, 50), 1, ""), 38, 2, "5000")
    )
    sizes = design(load_case("conventional", demand=path, periods=2, alpha=0.1)).to_dict()["capacities"]
    assert sizes["gas_boiler"] == pytest.approx(5500)


def test_electric_and_thermal_units_name_their_carrier():
    both = SITE[["electricity", "steam"]]
    assert_rows(read(as_text(both, "time,P [kWel],Q [kWth]")), both)
    assert_rows(read(as_text(both / [1, 1000], "time,Electricity kJ/s,Heat (MJ/s)")), both)
