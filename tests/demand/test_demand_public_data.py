"""The three public data sets give their published sums and peaks, and raise no false alarm."""

import pytest
from meter_files import CARRIERS, notes, read
from public_data import DATA

LEAP = 8760 / 8784

pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="the public data sets are not beside the checkout")


def gwh(demand):
    return list(demand.totals["annual_kwh"] / 1e6)


def test_stanford():
    data = (DATA / "stanford" / "load_data.csv").read_bytes()
    year = read(data, start="2016-01-01", end="2016-12-31", days="all")
    assert gwh(year) == pytest.approx([212.8 * LEAP, 160.5 * LEAP, 207.1 * LEAP], abs=0.05)
    assert list(year.totals["peak_kw"]) == pytest.approx([30_600, 56_400, 73_100], abs=50)
    assert year.periods is year.rows and set(year.periods.hours) == {LEAP}
    whole = read(data)
    assert len(whole.periods) == 288 and whole.periods.hours[
        whole.periods.day == "July"
    ].sum() == pytest.approx(744)
    assert notes(whole).count("1 missing value") == 3 and "leave_out" not in notes(whole)


def test_flixopt():
    demand = read(
        (DATA / "flixopt" / "Zeitreihen2020.csv").read_bytes(),
        {"purchases": {"grid": {"carrier": "electricity", "price_column": "Strompr.€/MWh"}}},
        columns={"electricity": "P_Netz/MW", "steam": "Q_Netz/MW"},
    )
    assert gwh(demand) == pytest.approx([833.3 * LEAP, 928.8 * LEAP, 0], abs=0.05)
    assert list(demand.totals["peak_kw"]) == pytest.approx([171_350, 266_180, 0], abs=5)
    assert len(demand.rows) == 35_136 and "leave_out" not in notes(demand)
    assert demand.rows.price["grid"][0] == pytest.approx(0.007461) and demand.rows.price["grid"].min() < 0


def test_ehdo():
    names = dict(zip(CARRIERS, ("electricity", "heating", "cooling"), strict=True))
    files = {carrier: (DATA / "ehdo" / f"{name}_demand.txt").read_bytes() for carrier, name in names.items()}
    demand = read(files, units=dict.fromkeys(CARRIERS, "kW"))
    assert gwh(demand) == pytest.approx([32.21, 6.81, 7.50], abs=0.005)
    assert "leave_out" not in notes(demand)
