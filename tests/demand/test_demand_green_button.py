"""Green Button XML."""

import numpy as np
import pandas as pd
import pytest
from meter_files import notes, outcomes, read, refusal

ZONE = "America/New_York"
CLOCK = (
    "<dstEndRule>B40E2000</dstEndRule><dstOffset>3600</dstOffset>"
    "<dstStartRule>360E2000</dstStartRule><tzOffset>-18000</tzOffset>"
)


def entry(kind, body, own, *related):
    links = f'<link rel="self" href="/{own}"/>' + "".join(
        f'<link rel="related" href="/{to}"/>' for to in related
    )
    return f"<entry>{links}<title>{kind}</title><content><espi:{kind}>{body}</espi:{kind}></content></entry>"


def point(number, kind):
    return entry("UsagePoint", f"<ServiceCategory><kind>{kind}</kind></ServiceCategory>", f"point/{number}")


def channel(number, name, times, values, uom=72, power=0, flow=1):
    """Its unit comes after its readings, so only the links tell which is which."""
    seconds = times.as_unit("s").asi8
    readings = "".join(
        f"<IntervalReading><cost>7</cost><timePeriod><duration>{end - start}</duration><start>{start}</start>"
        f"</timePeriod><value>{value}</value></IntervalReading>"
        for start, end, value in zip(seconds, seconds[1:], values, strict=False)
    )
    own = f"point/{number}/reading/{name}"
    kind = f"<flowDirection>{flow}</flowDirection><uom>{uom}</uom>"
    kind += f"<powerOfTenMultiplier>{power}</powerOfTenMultiplier>"
    return (
        entry("MeterReading", "", own, f"type/{name}")
        + entry(
            "IntervalBlock",
            f"<interval><duration>9</duration><start>9</start></interval>{readings}",
            f"{own}/block/1",
        )
        + entry("ReadingType", kind, f"type/{name}")
    )


def feed(*entries):
    summary = entry(
        "UsageSummary", "<total><powerOfTenMultiplier>3</powerOfTenMultiplier><uom>169</uom></total>", "sum"
    )
    head = (
        '<?xml version="1.0"?><feed xmlns="http://www.w3.org/2005/Atom" xmlns:espi="http://naesb.org/espi">'
    )
    return f"{head}{entry('LocalTimeParameters', CLOCK, 'clock')}{''.join(entries)}{summary}</feed>"


def hours(start="2024-01-08"):
    return pd.date_range(start, periods=73, freq="h", tz=ZONE)


VALUES = np.random.default_rng(1).integers(1000, 2000, 72)
SIMPLE = feed(point(1, 0), channel(1, "in", hours(), VALUES))


@pytest.mark.parametrize("start", ["2024-03-09", "2024-11-02", "2024-07-01"])
def test_readings_are_on_the_clock_that_the_file_states(start):
    times = hours(start)
    text = feed(
        point(1, 0),
        channel(1, "out", times, VALUES * 3, flow=19),
        channel(1, "in", times, VALUES, power=3),
        channel(1, "days", times[::24], [9, 9, 9]),
        point(2, 1),
        channel(2, "gas", times, VALUES, uom=169, power=-3),
    )
    (demand,) = outcomes(text, ("is heat", "no demand"))
    np.testing.assert_allclose(
        demand.rows.middle[:, :2], VALUES[:, None] * [1, 29.307107e-3 * 0.8], rtol=1e-7
    )
    np.testing.assert_allclose(demand.rows.hour, times.hour[:-1])
    assert "export kWh and kWh by day" in notes(demand)


def test_monthly_readings_of_gas_by_volume_are_bills():
    months = pd.date_range("2023-01-01", periods=13, freq="MS", tz=ZONE)
    text = feed(point(1, 1), channel(1, "gas", months, VALUES, uom=119, power=2))
    (demand,) = outcomes({"steam": text}, building="office")
    assert demand.totals.annual_kwh.iloc[1] == pytest.approx(VALUES[:12].sum() * 30.4 * 0.8)


def test_two_meters_are_a_question():
    text = feed(
        point(1, 0), point(2, 0), channel(1, "a", hours(), VALUES), channel(2, "b", hours(), VALUES * 2)
    )
    peaks = [demand.rows.middle.max() for demand in outcomes(text)]
    np.testing.assert_allclose(peaks, VALUES.max() / 1000 * np.array([1, 2, 3]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_encodings(encoding):
    np.testing.assert_allclose(read(SIMPLE.encode(encoding)).rows.middle[:, 0], VALUES / 1000)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            SIMPLE.replace("<feed", '<!DOCTYPE feed [<!ENTITY a "1">]><feed').replace("<cost>7", "<cost>&a;"),
            "entities",
        ),
        (SIMPLE[:-900], "damaged or cut short"),
        (SIMPLE.replace("<cost>", "<a>" * 99, 1), "nested too deeply"),
        (SIMPLE.replace("<value>", "<value>x", 1), "is no number"),
        (SIMPLE.replace("ReadingType", "Other"), "No ReadingType"),
        (SIMPLE.replace("<uom>72", "<uom>5"), "No unit is certain"),
        (feed(point(1, 0)), "no readings"),
    ],
    ids=range(7),
)
def test_faults(text, words):
    assert words in refusal(text)


def test_the_size_limit_holds(monkeypatch):
    monkeypatch.setattr("robust_core.meters.limits.MAX_FILE_BYTES", 1000)
    assert "larger than the limit" in refusal(SIMPLE + " ")


def test_a_register_beside_the_amounts_is_not_used():
    totals = channel(1, "count", hours(), VALUES.cumsum())
    totals = totals.replace("<uom>", "<accumulationBehaviour>9</accumulationBehaviour><uom>")
    demand = read(feed(point(1, 0), totals, channel(1, "in", hours(), VALUES)))
    np.testing.assert_allclose(demand.rows.middle[:, 0], VALUES / 1000)
