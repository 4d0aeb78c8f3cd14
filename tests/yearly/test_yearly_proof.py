"""The yearly solver against references, and against plain programmes on random sites."""

import json
from pathlib import Path

import numpy as np
import pytest
from plain_year import case_of, least_cost, point_of, random_site

from robust_core import design, evaluate, load_case
from robust_core.cases import start_case

CASES = Path(__file__).parent / "cases"
REFERENCE = json.loads((CASES / "reference.json").read_text())


@pytest.mark.parametrize("name", REFERENCE)
def test_the_reference_cases(name):
    """The days of a month are alike, so supply on every row adds only time.

    Two cases check it all the same.
    """
    case = load_case(CASES / f"{name}.toml", peaks=name in ("peaks-units", "inner"))
    reference, result = REFERENCE[name], design(case, gap=0.01)
    bounds, sizes = result.max_regret, reference["capacities"]
    assert (result.method, result.status) == ("yearly", "optimal")
    assert bounds.gap <= 0.01
    assert bounds.lower / 1.001 <= reference["max_regret"] <= bounds.upper * 1.001
    assert result.annual_cost == pytest.approx(reference["annual_cost"], rel=0.002)
    devices = {item: size for item, size in sizes.items() if item not in result.case.spec.stores}
    assert result.capacities[list(devices)].to_dict() == pytest.approx(
        devices, abs=0.02 * max(sizes.values())
    )


@pytest.mark.parametrize(
    ("seed", "features"),
    [
        (1, ("peaks", "store", "prices")),
        (2, ("target", "cop", "co2_price")),
        (3, ("units", "peaks", "capital")),
        (4, ("outage", "store", "target", "sale")),
        (5, ("units", "outage", "cop", "prices")),
    ],
)
def test_no_point_has_a_regret_above_the_upper_bound(seed, features):
    site, rng = random_site(seed, features), np.random.default_rng(seed)
    result = design(case_of(site), gap=0.01)
    sizes, bounds, rounding = result.capacities.to_dict(), result.max_regret, 1e-6 * result.annual_cost

    def regret(levels, prices):
        return least_cost(site, levels, prices, sizes) - least_cost(site, levels, prices)

    assert bounds.gap <= 0.01
    assert least_cost(site, (0.5, 0.5), {}, sizes) == pytest.approx(result.annual_cost, abs=rounding)
    assert regret(*point_of(site, result.worst_case)) == pytest.approx(result.worst_case.regret, abs=rounding)
    assert bounds.lower - rounding <= result.worst_case.regret
    for shares in [*rng.integers(2, size=(4, 6)), *rng.random((4, 6))]:
        ranges = zip(site.ranges.items(), shares[2:], strict=False)
        prices = {name: low + share * (high - low) for (name, (low, high)), share in ranges}
        assert regret(shares[:2], prices) <= bounds.upper + rounding


def test_units_that_stop_in_turn_leave_the_others_running():
    keys = {"stops": 12, "stop_hours": 48, "unit_size": 200, "capital_cost": 500}
    case = case_of(random_site(1, ("peaks",))).with_values(
        {f"devices.engine.{k}": v for k, v in keys.items()}
    )
    result = evaluate(case, {"engine": 600, "boiler": 3000, "pump": 0, "pv": 0}, gap=0.2)
    engine = result.operation.flows["engine"].groupby("day").max()
    assert (engine["January"], engine["January, Engine stopped"]) == pytest.approx((600, 400))


def test_a_regret_of_nothing_is_bounded_with_limited_work():
    held = {
        f"devices.{name}.{key}": size
        for name, size in (("engine", 700), ("boiler", 3000), ("pump", 0))
        for key in ("existing", "max_size")
    }
    result = design(
        case_of(random_site(2, ("prices", "sale"))).with_values(held | {"devices.pv.capital_cost": 200})
    )
    assert (result.status, result.capacities["pv"], result.max_regret.lower) == ("bounded", 2500, 0)
    assert result.max_regret.upper < 0.02 * result.annual_cost


def test_a_regret_against_whole_rivals_is_found_before_the_work_runs_out():
    scale = {f"demand.scale.{carrier}": 0.1 for carrier in ("electricity", "heat", "cooling")}
    result = design(start_case("factory").with_values(scale), gap=0.5)
    assert result.max_regret.lower > 0
    assert result.status == "optimal"
