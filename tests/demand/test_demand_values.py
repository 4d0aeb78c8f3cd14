"""What the numbers in a column mean: units, steps, blanks, counts and repeats."""

import numpy as np
import pandas as pd
import pytest
from meter_files import as_text, assert_rows, notes, outcomes, read, refusal, site
from three_days import (
    FINE,
    FINE_POWER,
    HEAD,
    HOUR,
    IS_DAY,
    POWER,
    ROW,
    SITE,
    UNTRUE,
    E,
    each_day,
    lines,
    table,
)

from robust_core.model.errors import InputError
from robust_core.model.findings import Severity


@pytest.mark.parametrize(
    ("unit", "kwh", "at_once"),
    [
        *(
            (unit, 1e3, True)
            for unit in ("(M Wh)", "(Tsd. kWh)", "(千kWh)", "тыс. кВт·ч", "(10³ kWh)", "('000 kWh)")
        ),
        *(
            (unit, 1e3, True)
            for unit in ("(miles de kWh)", "(thousands of kWh)", "(mega watt hours)", "兆瓦时")
        ),
        *(
            (unit, 1e3, False)
            for unit in ("(1,000 kWh)", "(kWh x 1000)", "(kWh, thousands)", "(k kWh)", "(mil kWh)")
        ),
        *((unit, 1e3, False) for unit in ("(in thousands) [kWh]", "(tuh. kWh)", "(kWh/1000)", "(1 000 kWh)")),
        *((unit, 1e4, True) for unit in ("(万千瓦时)", "(만kWh)")),
        *((unit, 1e4, False) for unit in ("ten thousand kWh", "(10MWh)", "(十千kWh)")),
        *((unit, 1e6, True) for unit in ("in Mio. kWh", "(百万kWh)")),
        *(
            (unit, 293.07107, True)
            for unit in ("MM Btu", "(million Btu)", "(10^6 Btu/h)", "MMBTUH", "(dekatherms)")
        ),
        *((unit, 0.1, False) for unit in ("(0.1 kWh)", "(100 W)", "(kW) x0.1", "(kW/10)")),
        ("(mWh)", 1e-6, False),
        ("(GJ h⁻¹)", 1e3 / 3.6, True),
    ],
)
def test_a_unit_is_understood_whole_or_asked(unit, kwh, at_once):
    text = table(**{f"Electricity {unit}": E / kwh})
    base = {"ten thousand kWh": 1e3, "(10MWh)": 1e3, "(十千kWh)": 1e3, "(100 W)": 1e-3, "(mWh)": 1e3}.get(
        unit, 1
    )
    if not at_once:
        refusal(text)
    for demand in (
        [read(text)] if at_once else outcomes(text, answers={"demand.scale.electricity": kwh / base})
    ):
        np.testing.assert_allclose(demand.rows.middle[:, 0], E, rtol=1e-7)


def test_a_given_unit_wins_over_a_scale_in_the_header_with_a_warning():
    for header in ("Electricity (万kW)", "Electricity (100 kW)"):
        demand = read(table(**{header: E}), units={"electricity": "kW"})
        assert_rows(demand, POWER)
        assert any(each.severity is Severity.WARNING and each.place.column == header for each in demand.notes)


@pytest.mark.parametrize(
    ("own", "header", "factor"),
    [
        ("MMBtu/h", "Heat (therms)", 0.1),
        ("MMBtu/hr", "Heat (kW)", 0.003412142),
        ("therms/h", "Heat (MBH)", 0.01),
        ("tons", "Heat (ton-hours)", 1),
        ("tons", "Heat (kBtu/h)", 1 / 12),
        ("klb/hr", "Heat (klb)", 1),
        ("m³/h", "Heat (千m3)", 1000),
    ],
)
def test_carriers_in_other_units(own, header, factor):
    demand = read(table(**{header: E}), {"carriers": {"heat": {"demand": True, "unit": own}}})
    np.testing.assert_allclose(demand.rows.middle[:, 0], E * factor, rtol=1e-6)


@pytest.mark.parametrize("header", ["Spot (k€/MWh)", "Spot (1000 €/MWh)", "Spot (€/MWh) x10"])
def test_a_price_in_multiples_is_asked(header):
    case = {"purchases": {"grid": {"carrier": "electricity", "price_column": header}}}
    assert "price_factor" in refusal(table(**{"Electricity kW": E, header: E}), case)


HOURLY = SITE.steam.reindex(FINE.index)
HELD = HOURLY.ffill()


@pytest.mark.parametrize(
    ("header", "column", "right"),
    [
        ("Heat (kWh)", HOURLY.shift(3), HELD),
        ("Heat (kWh)", HOURLY.fillna(0), HELD),
        ("Heat (kW)", HOURLY, HELD),
        ("Heat (kWh)", HELD.shift(1).bfill(), HELD),
        ("Heat (kWh)", FINE.steam[::2] / 2, FINE.steam[::2].reindex(FINE.index).ffill()),
        (
            "Heat (kWh)",
            pd.concat([HOURLY[:96], FINE.steam[96:] / 4]),
            pd.concat([HELD[:96], FINE.steam[96:]]),
        ),
        ("Heat (kWh)", SITE.steam.resample("D").sum(), HELD.groupby(HELD.index.day).transform("mean")),
        ("Heat (kWh)", HOURLY.cumsum() - HOURLY, HELD[:-4]),
    ],
    ids=["at the end", "zeros", "power", "repeated late", "half hours", "a new meter", "days", "a count"],
)
def test_each_column_has_its_own_step(header, column, right):
    text = table(FINE.index, **{"Electricity (kW)": FINE.electricity, header: column})
    for demand in outcomes(text, UNTRUE):
        np.testing.assert_allclose(demand.rows.middle[: len(right), 1], right)
        np.testing.assert_allclose(demand.rows.middle[:, 0], FINE.electricity)


def test_blanks_that_are_gaps_zeros_or_neither():
    flaky = (FINE.electricity / 4).mask((np.arange(288) % 2 == 1) & (FINE.index.day == 17))
    demand = read(table(FINE.index, **{"Electricity (kWh)": flaky}))
    assert demand.rows.middle[:, 0].mean() == pytest.approx(FINE.electricity.mean(), rel=0.01)
    (nights,) = outcomes(table(**{"Electricity kW": E, "Cooling kW": SITE.cooling[IS_DAY]}), UNTRUE)
    assert_rows(nights, SITE.assign(steam=0, cooling=SITE.cooling * IS_DAY))
    weeks = site("2023-01-16", days=14, minutes=360)
    text = table(weeks.index, **{"Electricity kW": weeks.electricity[weeks.index.day_of_week < 5]})
    assert "every week" in refusal(text) and len(read(text, blanks={"electricity": "gaps"}).rows) == 40
    gas_days = SITE.steam.resample("D").sum().shift(freq="6h")
    spread = read(table(**{"Electricity kW": E, "Heat kWh": gas_days})).rows.middle[6:54, 1]
    np.testing.assert_allclose(spread, np.repeat(gas_days[:2] / 24, 24))
    assert "only every 3 days" in refusal(table(**{"Electricity kW": E, "Heat kWh": E[-1:]}))


COUNT = E.cumsum().shift(fill_value=0) + 500_000
AT = np.arange(len(E))


@pytest.mark.parametrize(
    ("count", "off"),
    [
        (COUNT.mask(AT % 9 == 5, COUNT.shift() - 0.01), 16),
        (COUNT.mask(AT % 3 == 1, COUNT.shift() - 0.01), 48),
        (COUNT.mask(AT == 30, 0), 2),
        (COUNT.mask(AT == 30, 99_999_999), 2),
        (COUNT.mask(AT // 2 == 15), 3),
        ((COUNT + 470_000) % 1e6, 0),
        (COUNT.mask(AT >= 30, COUNT - COUNT.iloc[30]), 1),
        (COUNT.mask(AT >= 30, COUNT - 400_000), 1),
        (COUNT.mask(AT >= 30, COUNT + 7e6), 1),
        (COUNT.mask(AT >= 30, COUNT - 5000), 1),
        (E.groupby(E.index.day).cumsum().shift(fill_value=0), 0),
    ],
    ids=[
        "slips",
        "often",
        "zero",
        "leap",
        "blank",
        "rollover",
        "reset",
        "lower",
        "higher",
        "corrected",
        "daily reset",
    ],
)
def test_counters(count, off):
    text = table(**{"Electricity (kWh)": count, "Heat (kWh)": SITE.steam})
    assert "running total" in refusal(text)
    (demand,) = outcomes(text, UNTRUE)
    found = demand.rows.middle[:-1, 0]
    assert (~np.isclose(found, E[:-1])).sum() <= off and found.max() <= E.max() + 1e-6
    assert found.sum() == pytest.approx(E[:-1].sum(), rel=0.003)
    np.testing.assert_allclose(demand.rows.middle[:, 1], SITE.steam)


def test_the_key_for_counters_is_never_overruled():
    dropout = read(table(**{"Electricity kWh": COUNT.mask(AT // 10 == 3, 0)}), cumulative=True)
    assert dropout.rows.middle.max() <= E.max() + 1e-6
    assert_rows(read(table(**{"Electricity kWh": COUNT}), cumulative=False), COUNT.to_frame())
    assert "though its unit is a power" in notes(read(table(**{"Electricity kW": COUNT})))
    for header, values in (("Electricity kWh", E), ("Electricity kW", COUNT)):
        assert "none is a running total" in refusal(table(**{header: values}), cumulative=True)


@pytest.mark.parametrize(
    "shape", [lambda h: 100 + h, lambda h: (100 + h) * (h > 6), lambda h: 90 * (h // 6 == 2)]
)
def test_amounts_that_rise_all_day_are_no_count(shape):
    days = site(days=9).assign(electricity=lambda frame: shape(frame.index.hour.to_numpy()))[["electricity"]]
    assert_rows(read(as_text(days, HEAD)), days)


@pytest.mark.parametrize("other", ["Gas (kWh)", "Export (kWh)", "Außentemperatur", "Account"])
def test_no_column_is_taken_as_the_last_one_left(other):
    with pytest.raises(InputError) as caught:
        read({"electricity": table(**{"Electricity share": E, other: E})})
    assert other not in str(caught.value)
    assert_rows(
        read({"electricity": table(**{"Import (kWh)": E, "Export (kWh)": E, "Account": 7, "Temp": E})}), POWER
    )


def test_a_column_that_may_be_part_of_a_carrier_is_named():
    text = table(**{"Electricity kW": E, "Hot water kW": SITE.steam * 0.2, "Radiators kW": SITE.steam * 0.8})
    for demand in outcomes(text, columns={"cooling": "none"}):
        assert_rows(demand, SITE[["electricity", "steam"]])
    demand = read(text.replace("Hot water", "Steam"), columns={"cooling": "none"})
    assert 'Warning: site.csv: Not used: "Radiators kW"' in notes(demand)


@pytest.mark.parametrize(
    "header",
    [
        "(main meter, kW)",
        "(Wirkleistung in kW)",
        "3x400V (kW)",
        "Meter 10 (kWh)",
        "(15-min kW)",
        "(kW) 01/10/2023",
    ],
)
def test_other_words_and_numbers_near_a_unit_raise_no_question(header):
    assert_rows(read("1000 Main Street, page 1/10\n" + table(**{f"Electricity {header}": E})), POWER)


@pytest.mark.parametrize(
    "column",
    [0 * AT, 0 * AT + 250_000, AT % 2 * 80, (AT % 24 == 0) * 30, AT % 3, 2000 + AT % 24],
    ids=["zero", "constant", "on and off", "once a day", "small", "ramp"],
)
@pytest.mark.parametrize("count", [2, 12, 72])
def test_ordinary_columns_are_read_as_they_stand(column, count):
    frame = SITE.assign(cooling=column, sun=1.0 * (column == 0))[:count]
    for unit in ("kW", "kWh"):
        demand = read(as_text(frame, f"time,El {unit},Heating {unit},Cold {unit},sun"))
        assert_rows(demand, frame[list(SITE)])
        assert "may belong" not in notes(demand)


def test_a_column_for_each_day():
    text = E.groupby([E.index.strftime("%H:%M"), E.index.date]).sum().unstack().to_csv(index_label="Time")
    assert_rows(read({"electricity": text}, units={"electricity": "kWh"}), POWER)


def test_a_column_of_multipliers_is_asked_about():
    text = table(**{"Electricity (kWh)": E / 40, "Meter constant": 40})
    (demand,) = outcomes(text, answers={"demand.scale.electricity": 40})
    assert_rows(demand, POWER)


@pytest.mark.parametrize(("untrue", "factor"), [("own step", 1), ("amount in 1 h", 4)])
def test_an_amount_on_every_row_of_its_hour_is_asked(untrue, factor):
    text = table(FINE.index, **{"Electricity (kW)": FINE.electricity, "Heat (kWh)": HELD})
    (demand,) = outcomes(text, [untrue])
    assert_rows(demand, FINE_POWER.assign(steam=HELD * factor))


def test_repeats_with_nothing_to_compare_get_a_warning():
    days = site(days=9)[["electricity"]].pipe(lambda rows: rows.groupby(rows.index.day).transform("mean"))
    for text, right in (
        (table(FINE.index, **{"Electricity (kWh)": HELD}), HELD.to_frame()),
        (as_text(days * 24, HEAD), days),
    ):
        (said,) = [each for each in read(text).notes if "changes only every" in each]
        assert said.severity is Severity.WARNING and said.remedies[0].value == "once"
        assert_rows(read(text, repeats={"electricity": "once"}), right)
    ramp = table(FINE.index, **{"El (kW)": FINE.electricity, "Heat (kWh)": 9.0 + FINE.index.hour})
    assert "changes only" in notes(read(ramp))
    shifts = table(FINE.index, **{"El (kW)": FINE.electricity, "Heat (kWh)": 9.0 + (FINE.index.hour > 7)})
    assert "changes only" not in notes(read(shifts))


def test_rows_that_are_missing_every_night_are_asked_about():
    (demand,) = outcomes(table(E.index[IS_DAY], **{"Electricity kW": E}), UNTRUE)
    assert_rows(demand, (E * IS_DAY)[7:-2].to_frame())


def test_a_count_that_is_held_between_its_readings():
    hourly = (HOURLY.cumsum() - HOURLY).ffill() + 1e6
    demand = read(
        table(FINE.index, **{"Electricity kW": FINE.electricity, "Heat kWh": hourly}), cumulative=True
    )
    np.testing.assert_allclose(demand.rows.middle[:280, 1], HELD[:280])
    stuck = read(
        table(**{"Electricity kWh": COUNT.mask(AT // 6 == 5).ffill()}), cumulative=True, fill_hours=6
    ).rows.middle[:-1, 0]
    assert stuck.max() <= E.max() + 1e-6 and stuck.sum() == pytest.approx(E[:-1].sum())


def test_what_may_be_one_meter_twice_is_never_added_up():
    late = lines("time,El (kWh)", each_day(ROW), "time,Strom (kWh)", each_day("{t:%d.%m.%Y %H:%M}:07,{v}"))
    assert "could each be Electricity" in refusal(late)
    assert "['" not in refusal(table(**{"Electricity A (kWh)": COUNT, "Electricity B (kWh)": E}))
    assert "could each be" in refusal(table(**{"Electricity forecast kW": E * 2, "Metered kW": E}))


def test_a_heat_meters_power_is_its_demand():
    demand = read({"steam": table(**{"Flow (m3/h)": E / 30, "Power (kW)": E})})
    np.testing.assert_allclose(demand.rows.middle[:, 1], E)


def test_a_second_stamp_of_the_same_row_moves_nothing():
    text = table(**{"Electricity kW": E, "Updated": E.index + 26 * HOUR, "Heat kW": SITE.steam})
    assert_rows(read(text), SITE[["electricity", "steam"]])
