"""Typical days against every row of the data."""

from pathlib import Path

import pytest
from public_data import DATA
from sunny_site import sunny_site, true_cost

from robust_core import against_baseline, compare, design, evaluate, load_case, sweep
from robust_core.studies.days import typical_days
from robust_core.studies.design import study as studies
from robust_core.studies.sensitivity.rules import rules_of_thumb

TARIFF = Path(__file__).with_name("04-weekday-tariff.toml")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return sunny_site(tmp_path_factory.mktemp("site"))


@pytest.fixture
def solves(monkeypatch):
    """The typical days of each case that is designed."""
    seen, solve = [], studies.solve_design

    def noting(case, options):
        seen.append(case.spec.demand.days)
        return solve(case, options)

    monkeypatch.setattr(studies, "solve_design", noting)
    return seen


def about(result, topic):
    return next((note for note in result.notes if note.topic == topic), None)


def is_within_a_hundredth(result):
    return result.annual_cost == pytest.approx(result.cost_on_all_rows, rel=0.01) and not about(
        result, "mispriced"
    )


def test_a_weekday_tariff_is_priced_in_full():
    case = load_case(TARIFF)
    document = design(case).to_dict()
    assert [round(document[key]) for key in ("annual_cost", "cost_on_all_rows")] == [894_771, 894_771]
    months = design(case.with_values({"demand.days": "months"}))
    assert (round(months.annual_cost), round(months.cost_on_all_rows)) == (787_506, 894_771)
    assert "12.0% too low: 787,506 EUR, against 894,771 EUR" in about(months, "mispriced")


def test_months_give_way_to_days_that_fit_with_one_solve(site, solves):
    case, rows = site
    result = design(case)
    assert solves == [result.to_dict()["days"]] and solves[0] in (12, 24, 48)
    assert result.cost_on_all_rows == pytest.approx(true_cost(result, rows), rel=1e-9)
    assert is_within_a_hundredth(result)
    assert "too low" in about(result, "days_refined")
    assert f"{len(result.operation.flows):,} periods" in about(result, "proof_scope")


def test_months_stay_while_they_fit(site, solves):
    case = site[0].with_values({"devices.pv.max_size": 40})
    result = design(case)
    assert (solves, result.case, about(result, "days_refined")) == (["months"], case, None)
    assert is_within_a_hundredth(result)


def test_an_item_that_pays_only_on_some_days_is_not_averaged_away(site):
    spike = {"weekdays": ["wed"], "price": 0.7}
    engine = {"output": "electricity", "upkeep_per_output": 0.35, "capital_cost": 2000}
    flat = {"devices.pv": None, "demand.columns": {"electricity": "electricity_kW"}, "devices.engine": engine}
    # Cheaper Thursdays leave the cost of buying everything as months would have it.
    rates = {"spike": spike, "dip": {"weekdays": ["thu"], "price": -0.2}}
    case = site[0].with_values(flat | {"purchases.grid.rates": rates, "sales.export": None})
    months = design(case.with_values({"demand.days": "months"}))
    assert months.capacities["engine"] == 0 and is_within_a_hundredth(months)
    assert design(case).cost_on_all_rows < 0.9 * months.cost_on_all_rows


def test_the_final_design_has_the_last_word_on_the_days(site, solves, monkeypatch):
    monkeypatch.setattr(typical_days, "_ordinary", lambda *_: None)
    assert is_within_a_hundredth(design(site[0]))
    assert solves[0] == "months" != solves[-1]
    hurried = evaluate(site[0], {"pv": 800}, time_limit=0)
    assert [remedy.key for remedy in about(hurried, "mispriced").remedies] == ["time_limit"]


@pytest.mark.parametrize(
    "chosen", [{"days": "months"}, {"days": 2}, {"periods": 2}, {"days": "seasons", "periods": 3}]
)
def test_the_users_choice_is_kept_with_a_warning_whose_remedy_works(site, chosen):
    case = site[0].with_values({f"demand.{key}": value for key, value in chosen.items()})
    result = design(case)
    assert {key: getattr(result.case.spec.demand, key) for key in chosen} == chosen
    warning = about(result, "mispriced")
    assert f"{1 - result.annual_cost / true_cost(result, site[1]):.1%} too low" in warning
    (remedy,) = warning.remedies
    assert is_within_a_hundredth(design(case.with_values({part.key: part.value for part in remedy.parts})))


def test_a_period_table_averaged_too_far_is_warned_of():
    result = design(load_case(periods=1))
    assert result.cost_on_all_rows == pytest.approx(evaluate(load_case(), result.capacities).annual_cost)
    assert [remedy.key for remedy in about(result, "mispriced").remedies] == ["demand.periods"]
    whole = design(load_case(), all_rows=True)
    assert (whole.cost_on_all_rows, whole.notes) == (whole.annual_cost, whole.case.demand.notes)
    assert whole.regret_on_all_rows.upper == whole.max_regret.upper


def test_what_varies_within_the_hour_gets_shorter_periods(tmp_path):
    case, rows = sunny_site(tmp_path, days=10, minutes=15, passing_clouds=True)
    result = design(case)
    assert result.case.spec.demand.periods == 96
    assert result.annual_cost == pytest.approx(true_cost(result, rows), rel=0.01)


def test_sales_that_net_the_cost_to_nothing(site):
    case, rows = site
    sizes = {"pv": 1500.0}
    costs = [
        true_cost(evaluate(case.with_values({"sales.export.price": p}), sizes), rows) for p in (0.02, 0.2)
    ]
    even = case.with_values({"sales.export.price": 0.02 + 0.18 * costs[0] / (costs[0] - costs[1])})
    result = evaluate(even, sizes)
    assert result.cost_on_all_rows == pytest.approx(0, abs=1e-3)
    assert abs(result.annual_cost) < 0.0005 * 1500 * 900 / 20 and not about(result, "mispriced")


def test_sizes_for_the_averages_alone_have_no_cost_on_every_row(site):
    case = site[0].with_values({"demand.peaks": False, "purchases.grid.demand_charge": 1, "alpha": 0})
    result = design(case.with_values({"demand.days": "months"}), all_rows=True)
    assert (result.cost_on_all_rows, result.regret_on_all_rows) == (None, None)
    assert "falls short" in about(result, "proof_scope") and "too low" in about(result, "mispriced")
    assert about(design(case), "days_refined")


def test_every_study_of_a_design_takes_its_days(site):
    case = site[0]
    result = design(case)
    again = evaluate(case, result.capacities)
    (point,) = sweep(case, {"alpha": [0.1]}).points
    assert again.annual_cost == pytest.approx(result.annual_cost) == point.design["annual_cost"]
    assert again.max_regret.upper == pytest.approx(result.max_regret.upper, rel=2e-3)
    assert "days_refined" in [finding.topic for finding in point.findings]
    assert {rule.to_dict()["days"] for _, rule in rules_of_thumb(case)} == {point.design["days"]}


def test_the_regret_on_all_rows_is_that_of_every_day(site):
    case, heard = site[0].with_values({"demand.days": "months"}), []
    result = design(case, all_rows=True, progress=heard.append)
    whole = evaluate(case.with_values({"demand.days": "all"}), result.capacities)
    assert result.regret_on_all_rows.upper == pytest.approx(whole.max_regret.upper, rel=2e-3)
    assert result.regret_on_all_rows.lower > result.max_regret.upper
    assert about(result, "proof_scope").remedies == ()
    assert [each.seconds for each in heard] == sorted(each.seconds for each in heard)
    (point,) = sweep(case, {"alpha": [0.1]}, all_rows=True).points
    assert point.design["regret_on_all_rows"] == result.to_dict()["regret_on_all_rows"]


def test_a_battery_is_not_sized_on_sunshine_that_is_the_same_every_day(tmp_path):
    battery = {"carrier": "electricity", "capital_cost": 300, "hours": 2}
    case = sunny_site(tmp_path, days=14, minutes=240)[0].with_values({"stores.battery": battery, "alpha": 0})
    result = design(case)
    assert about(result, "days_refined") and is_within_a_hundredth(result)
    whole = evaluate(case.with_values({"demand.days": "all"}), result.capacities)
    assert result.cost_on_all_rows == pytest.approx(whole.annual_cost, rel=1e-4)
    board = against_baseline(result).business_case
    assert board.extra_investment == pytest.approx(result.capacities @ [900, 300])


@pytest.mark.skipif(not (DATA / "flixopt").is_dir(), reason="needs the public data sets")
def test_the_flixopt_year_at_its_hourly_prices():
    from cases import flixopt

    result = design(flixopt(own_prices=True).with_values({"demand.days": None}))
    assert about(result, "days_refined") and is_within_a_hundredth(result)


@pytest.mark.parametrize("days", [None, 6])
def test_the_sides_of_a_comparison_share_their_days(site, days):
    sunny = site[0].with_values({"demand.days": days})
    plain = sunny.with_values({"devices.pv": None, "demand.columns": {"electricity": "electricity_kW"}})
    robust = design(sunny)
    for a, b in ((plain, sunny), (plain, robust), (design(plain), robust)):
        result = compare(a, b)
        assert result.a.operation.demand.equals(result.b.operation.demand)
        assert result.b.annual_cost == pytest.approx(robust.annual_cost)
        assert result.minimum.value < result.a.annual_cost - result.b.annual_cost < result.maximum.value
    assert result.b is robust


def test_a_difference_that_the_days_misprice_is_warned_of(site):
    def compared(case):
        return compare(case.with_values({"devices.pv.max_size": 0}), case)

    case = site[0].with_values({"demand.days": "months"})
    (remedy,) = about(compared(case), "mispriced_difference").remedies
    assert not about(
        compared(case.with_values({p.key: p.value for p in remedy.parts})), "mispriced_difference"
    )
