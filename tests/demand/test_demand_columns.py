"""Which column is which carrier, and in what unit."""

import numpy as np
import pytest
from meter_files import CARRIERS, as_text, assert_rows, notes, read, refusal, site

from robust_core.meters import UNITS, list_columns
from robust_core.meters.vocabulary.units import unit_in
from robust_core.model.schema import DemandSource
from robust_core.model.units import parse_unit

SITE = site(days=2)


@pytest.mark.parametrize(
    ("header", "kw"),
    [
        ("Load [W]", 1e-3),
        ("load_w", 1e-3),
        ("P_Netz/MW", 1e3),
        ("P/kW", 1),
        ("LOAD IN KW", 1),
        ("BHKW (MW)", 1e3),
        ("loadKWh", 4),
        ("Heat kWh_th", 4),
        ("kWe", 1),
        ("kWh/h", 1),
        ("kWh/15min", 4),
        ("kW h", 4),
        ("Building W, kW", 1),
        ("therm. Leistung kW", 1),
        ("MWh 2019", 4e3),
        ("MJ", 4 / 3.6),
        ("GJ/h", 277.7778),
        ("steam_GJ_per_hour", 277.7778),
        ("MMBtu/hr", 293.0711),
        ("Therms", 4 * 29.30711),
        ("Gcal/h", 1163),
        ("Chiller (RT)", 3.516853),
        ("tons of refrigeration", 3.516853),
        ("Cooling ton-hours", 4 * 3.516853),
    ],
)
def test_one_unit_in_a_quarter_of_an_hour(header, kw):
    unit = unit_in(header, cooling=header.startswith("Cooling"))
    assert unit.factor * (4 if unit.per_step else 1) == pytest.approx(kw)


@pytest.mark.parametrize(
    "header",
    [
        "Load",
        "BHKW",
        "Steam (tons)",
        "MBtu",
        "kVA",
        "kW/h",
        "kWh/m²",
        "kWh/day",
        "€/MWh",
        "1000 kWh",
        "kW or MW",
    ],
)
def test_a_unit_is_never_guessed(header):
    assert unit_in(header) is None


def test_every_unit_on_offer_is_understood():
    assert [parse_unit(name.upper()).name for name in UNITS] == list(UNITS)


def test_a_missing_unit_names_the_option():
    text = as_text(SITE, "time,electricity,steam (t/h),cooling (tons)")
    message = refusal(text)
    assert (
        "demand.units.electricity" in message and "demand.units.steam" in message and "cooling" not in message
    )
    assert '"hp" is not a unit' in refusal(text, units={"electricity": "hp"})
    assert_rows(read(text, units={"electricity": "MW", "steam": "kw", "cooling": "kW"}), SITE * [1000, 1, 1])


def test_synonyms_are_noted_and_other_columns_passed_over():
    wide = SITE.assign(a=-3.0, b=0.2, c=50.0, d=7.0)
    header = "time,Power kW,Hot water kW,Cooling power kW,Air °C,Electricity €/kWh,PV power kW,Gas kW"
    demand = read(as_text(wide, header))
    assert_rows(demand, SITE)
    assert '"Hot water kW" was read as Steam' in notes(demand)
    assert 'Not used: "PV power kW" and "Gas kW"' in notes(demand)


def test_several_columns_for_one_carrier_are_summed_only_when_asked():
    text = as_text(SITE, "time,Electricity kW,Heat A (kW),Heat B (MW)")
    assert "steam = ['Heat A (kW)', 'Heat B (MW)']" in refusal(text)
    for both in (("heat a (kw)", "Heat B (MW)"), "Heat A (kW)+Heat B (MW)"):
        demand = read(text, columns={"steam": both})
        np.testing.assert_allclose(demand.rows.middle[:, 1], SITE["steam"] + 1000 * SITE["cooling"])


def test_an_absent_carrier_is_zero_only_where_no_column_could_be_it():
    assert "no column for Cooling" in notes(read(as_text(SITE, "time,electricity_kW,steam_kW,Temp (°C)")))
    text = as_text(SITE, "time,electricity_kW,steam_kW,M3_kW")
    assert '"M3_kW"' in refusal(text) and "demand.columns.cooling = []" in refusal(text)
    for columns in (
        {"cooling": "none"},
        {"cooling": ()},
        {"electricity": "electricity_kW", "steam": "steam_kW"},
    ):
        assert_rows(read(text, columns=columns), SITE.assign(cooling=0.0))


def test_a_header_that_fits_two_carriers_is_not_guessed():
    assert "demand.columns.cooling" in refusal(
        as_text(SITE, "time,electricity_kW,steam_kW,Cooling electricity kW")
    )
    case = {"carriers": {"steam": {"demand": True}, "hot_water": {"demand": True}}}
    assert "demand.columns.steam" in refusal(as_text(SITE.iloc[:, :1], "time,Heat kW"), case)


def test_a_wrong_or_repeated_header_is_refused():
    assert 'Did you mean "steam_kW"?' in refusal(as_text(SITE), columns={"steam": "steem_kW"})
    twice = as_text(SITE, "time,electricity_kW,steam_kW,steam_kW")
    assert "steam_kW (column 4)" in refusal(twice)
    assert "several columns" in refusal(twice, columns={"steam": "steam_kW"})


def test_a_carrier_in_another_unit_takes_its_own():
    case = {"carriers": {"gas": {"demand": True, "unit": "m³/h"}, "heat": {"demand": True, "unit": "MW"}}}
    days = site(days=2, minutes=15).iloc[:, :2]
    assert_rows(read(as_text(days, "time,Gas (m3),Heat kW"), case), days * [4, 1e-3])
    assert_rows(read(as_text(days, "time,gas_m³/h,Heat MW"), case), days)
    assert "demand.units.gas" in refusal(as_text(days, "time,Gas kWh,Heat MW"), case)


def test_columns_are_listed_even_where_the_demand_would_be_refused():
    data = as_text(SITE, "time,Strom (MWh),Wärme,Q2 kW").encode()
    found = [(c.header, c.carrier, c.unit) for c in list_columns("a.csv", data, DemandSource())]
    assert found == [("Strom (MWh)", "electricity", "MWh"), ("Wärme", "steam", None), ("Q2 kW", None, "kW")]
    assert [(c.carrier, c.unit) for c in read(as_text(SITE)).columns] == [(name, "kW") for name in CARRIERS]
