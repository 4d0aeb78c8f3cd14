"""Known answers, each confirmed with independent linear programmes."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from public_data import DATA

from robust_core import compare, design, evaluate, load_case
from robust_core.cases.keys import parse_value
from robust_core.studies.sensitivity.price_curves import known_price_design
from robust_core.studies.sensitivity.rules import rules_of_thumb

CASES = Path(__file__).parents[1] / "cases"
REFERENCE = {entry["name"]: entry for entry in json.loads((CASES / "reference.json").read_text())}


def case_of(entry):
    name, *words = shlex.split(entry["arguments"])
    options = {"peaks": "--no-peaks" not in words, "columns": {}}
    words = [word for word in words if word != "--no-peaks"]
    for flag, value in zip(words[::2], words[1::2], strict=True):
        if flag == "--column":
            options["columns"].update([value.split("=")])
        else:
            key = {"--from": "start", "--to": "end"}.get(flag, flag[2:])
            options[key] = {"alpha": float, "periods": int}.get(key, str)(value)
    file = options.pop("demand")
    if file.startswith("data/"):
        file = file.removeprefix("data/")
        if not (DATA / file).exists():
            pytest.skip("the Stanford data is not beside the checkout")
        options["demand"] = DATA / file
    elif file != "cases/district.csv":
        options["demand"] = CASES.parent / file
    return load_case(name, **options)


@pytest.mark.parametrize("name", REFERENCE)
def test_reference_case(name):
    entry = REFERENCE[name]
    result = design(case_of(entry))
    assert result.status == "optimal"
    assert result.max_regret.lower == pytest.approx(entry["max_regret"], rel=0.002)
    assert result.max_regret.upper == pytest.approx(entry["max_regret"], rel=0.002)
    assert (
        result.max_regret.lower
        <= result.worst_case.regret * (1 + 1e-9)
        <= result.max_regret.upper * (1 + 2e-9)
    )
    assert result.annual_cost == pytest.approx(
        entry["annual_cost"], rel=2e-4 if entry["max_regret"] else 1e-6
    )
    largest = max(entry["capacities"].values())
    assert result.capacities.to_dict() == pytest.approx(entry["capacities"], abs=0.02 * largest)


@pytest.mark.parametrize(
    ("alpha", "cogeneration", "conventional", "least", "most", "turbine"),
    [
        (0.0, 0, 0, 194.7, 194.7, 10_349),
        (0.1, 0.88, 0.03, 174.3, 213.3, 10_543),
        (0.2, 3.46, 0.10, 152.4, 230.3, 10_393),
        (0.3, 7.33, 0.20, 129.2, 244.4, 9_831),
        (0.4, 13.81, 0.34, 103.3, 255.1, 9_406),
    ],
)
def test_the_district_table(alpha, cogeneration, conventional, least, most, turbine):
    result = compare(load_case("conventional", alpha=alpha), load_case(alpha=alpha))
    found = [result.b.max_regret.upper, result.a.max_regret.upper, result.minimum.value, result.maximum.value]
    assert np.array(found) / 1e6 == pytest.approx(
        [cogeneration, conventional, least, most], rel=0.01, abs=0.005
    )
    assert result.b.capacities["gas_turbine"] == pytest.approx(turbine, rel=0.01)


@pytest.mark.parametrize(("alpha", "with_reserve", "highest"), [(0.2, 3.56, 16.34), (0.4, 21.62, 54.55)])
def test_rules_of_thumb(alpha, with_reserve, highest):
    bare, *others = (result for _, result in rules_of_thumb(load_case(alpha=alpha)))
    assert bare.shortfalls[0].carrier == "cooling"
    assert bare.shortfalls[0].amount == pytest.approx(24_540 * alpha)
    assert [result.max_regret.lower / 1e6 for result in others] == pytest.approx(
        [with_reserve, highest], rel=0.003
    )


@pytest.mark.parametrize("method", ["search", "kkt"])
def test_the_corners_design_has_more_regret_than_it_claims(method):
    entry = REFERENCE["interior"]
    case = case_of(entry)
    result = evaluate(case, entry["corners_method"]["capacities"], method=method)
    assert result.max_regret.lower == pytest.approx(37.4135e6, rel=2e-4)
    demand, periods = result.worst_case.demand.to_numpy(), case.demand.periods
    assert ((demand > periods.low + 100) & (demand < periods.high - 100)).any()


def test_corners_never_gives_its_own_figure_as_an_upper_bound():
    told = []
    result = design(case_of(REFERENCE["interior"]), method="corners", progress=told.append)
    assert result.status == "corners_only"
    assert result.corner_regret == pytest.approx(28.1557e6, rel=0.002)
    assert result.max_regret.upper == pytest.approx(37.4135e6, rel=0.002)
    assert np.isinf([*result.history["upper"], *(step.upper for step in told)]).all()
    assert "not an upper bound" in repr(result)


EXTENDED = {entry["name"]: entry for entry in json.loads((CASES / "extended.json").read_text())}


def extended_case(name):
    source, *words = EXTENDED[name]["arguments"].split()
    values = {"demand.peaks": False} if "--no-peaks" in words else {}
    words = [word for word in words if word != "--no-peaks"]
    for flag, text in zip(words[::2], words[1::2], strict=True):
        short = {"--alpha": "alpha", "--price-alpha": "price_alpha", "--periods": "demand.periods"}
        key, value = text.split("=", 1) if flag == "--set" else (short[flag], text)
        values[key] = parse_value(key, value)
    return load_case(CASES.parent / source if "/" in source else source, values=values)


@pytest.mark.parametrize("name", [name for name in EXTENDED if name.startswith(("prices", "units"))])
def test_reference_case_with_prices_or_units(name):
    entry, case = EXTENDED[name], extended_case(name)
    result = design(case)
    assert result.status == "optimal"
    assert [result.max_regret.lower, result.max_regret.upper] == pytest.approx(
        [entry["max_regret"]] * 2, rel=0.002
    )
    if sizes := entry.get("capacities"):
        assert result.capacities.to_dict() == pytest.approx(sizes, abs=0.02 * max(sizes.values()))
    if regret := entry.get("regret_of_the_design_for_known_prices"):
        assert known_price_design(case).max_regret.lower == pytest.approx(regret, rel=0.002)


@pytest.mark.parametrize("name", ["prices-inner", "prices-capital", "units-fixed-cost", "units-outages"])
def test_kkt_solves_the_small_cases(name):
    result = design(extended_case(name), method="kkt")
    assert result.status == "optimal"
    assert result.max_regret.upper == pytest.approx(EXTENDED[name]["max_regret"], rel=0.001)
