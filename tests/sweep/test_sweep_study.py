"""Sweeps in this process: the grid, delivery, failures, cancelling and checkpoints."""

import json
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from robust_core import InputError, design, evaluate, load_case, sweep
from robust_core.cases import attach_files

ALPHAS = {"alpha": [0.0, 0.1, 0.2]}


@pytest.fixture(scope="module")
def case():
    return load_case("conventional", periods=2)


class Counting(ThreadPoolExecutor):
    submitted = 0

    def submit(self, job):
        self.submitted += 1
        return super().submit(job)


def test_a_grid_gives_each_points_own_design_in_order(case):
    seen = []
    vary = {"alpha": np.array([0.1, 0.3]), "demand.periods": np.arange(1, 3)}
    result = sweep(case, vary, workers=1, on_point=lambda p: seen.append((p, threading.current_thread())))
    assert [tuple(p.values.values()) for p in result.points] == [(0.1, 1), (0.1, 2), (0.3, 1), (0.3, 2)]
    assert seen == [(point, threading.current_thread()) for point in result.points]
    alone = design(case.with_values({"alpha": 0.3, "demand.periods": 1}))
    assert result.points[2].design["capacities"] == alone.capacities.to_dict()
    assert result.table["regret_upper"][2] == alone.max_regret.upper
    assert len(json.loads(json.dumps(result.to_dict(), allow_nan=False))["points"]) == 4


def test_a_failed_point_loses_no_others(case):
    bad, short, good = sweep(case, {"devices.gas_boiler.max_size": [-1, 10, 1e6]}, workers=1).points
    assert "at least 0" in bad.error
    assert "steam falls short" in short.error.lower()
    assert [finding.topic for finding in short.findings] == ["cannot_supply"]
    assert (bad.design, short.design, good.error, good.design["status"]) == (None, None, None, "optimal")


@pytest.mark.parametrize(
    ("vary", "options", "words"),
    [
        ({"alhpa": [0.1]}, {}, "Did you mean alpha"),
        ({"alpha": [10, 20]}, {}, "too large"),
        ({"price_alpha": [0.1], "uncertainty.price_alpha": [0.2]}, {}, "twice"),
        ({}, {}, "Nothing is varied"),
        ({"alpha": 0.1}, {}, "Give a list"),
        ({"alpha": []}, {}, "empty"),
        ({"alpha": [float("nan")]}, {}, "finite"),
        ({"alpha": range(1000), "finance.life": range(1000)}, {}, "at most 100,000"),
        (ALPHAS, {"workers": 0}, "1 or more"),
        (ALPHAS, {"gap": -1}, "gap"),
        (ALPHAS, {"method": "best"}, "search"),
    ],
)
def test_a_mistake_in_the_request_is_an_error(case, vary, options, words):
    with pytest.raises(InputError, match=words):
        sweep(case, vary, **options)


def test_a_study_of_the_callers_own_runs_at_each_point(case):
    sizes = design(case.with_values({"alpha": 0.1})).capacities

    def solve(case):
        return evaluate(case, sizes) if case.spec.uncertainty.alpha else 1 / 0

    result = sweep(case, ALPHAS, solve=solve)
    assert "ZeroDivisionError" in result.points[0].error
    assert [point.design["supplies_all"] for point in result.points[1:]] == [True, False]
    assert result.table["regret_upper"].isna().tolist() == [False, True]


@pytest.mark.parametrize(
    "vary",
    [
        {"price_alpha": [0.0, 0.3]},
        {"uncertainty.prices.gas.up": [None, 1.0]},
        {"uncertainty.capital.electric_chiller.up": [0.0, 1.0]},
        {"devices.electric_chiller.unit_size": [None, 7000]},
        {"outages.spare.one_unit_of": [["gas_boiler"], ["electric_chiller"]]},
    ],
    ids=lambda vary: next(iter(vary)),
)
def test_ranges_units_and_outages_can_be_varied(case, vary, tmp_path):
    case = case.with_values({"devices.gas_boiler.unit_size": 5000})
    first, last = sweep(case, vary, checkpoint=tmp_path / "points.jsonl", workers=1).points
    alone = design(case.with_values(last.values)).to_dict()
    assert last.design["max_regret"] == alone["max_regret"] != first.design["max_regret"]
    resumed = sweep(case, vary, checkpoint=tmp_path / "points.jsonl", workers=1).points
    assert resumed[1].design == last.design


def test_stored_points_say_if_their_days_were_never_checked(tmp_path):
    stored = Path(__file__).parents[1] / "released" / "stored"
    case, path = load_case(stored / "office.toml"), shutil.copy(stored / "office.jsonl", tmp_path)
    points = sweep(case, {"alpha": [0.1, 0]}, checkpoint=path).points
    assert ["unchecked_points" in [each.topic for each in p.findings] for p in points] == [True, False]
    sweep(case, {"alpha": [0]}, checkpoint=tmp_path / "new.jsonl")
    with pytest.raises(InputError, match="other settings"):
        sweep(case.with_values({"demand.days": None}), {"alpha": [0]}, checkpoint=tmp_path / "new.jsonl")


def test_a_closed_executor_is_an_error(case):
    with ThreadPoolExecutor(1) as executor:
        pass
    with pytest.raises(InputError, match="takes no work"):
        sweep(case, ALPHAS, executor=executor)


def test_sites_are_swept_with_the_same_settings(tmp_path):
    paths = [tmp_path / "north.csv", tmp_path / "south.csv"]
    for size, path in enumerate(paths, start=1):
        path.write_text(f"day,hour,hours_per_year,electricity_kW,cooling_kW,boilers\nall,0,8760,5,1,{size}\n")
    case = load_case("conventional", demand=paths[0], columns={"steam": "boilers"}, units={"steam": "MW"})
    table = sweep(attach_files(case, *paths), {"demand.file": paths}, workers=1).table
    assert table["gas_boiler"].tolist() == pytest.approx([1200, 2400], rel=1e-3)


def test_a_cancelled_sweep_resumes_from_its_checkpoint(case, tmp_path):
    path, cancel = tmp_path / "points.jsonl", threading.Event()
    first = sweep(case, ALPHAS, workers=1, checkpoint=path, cancel=cancel, on_point=lambda _: cancel.set())
    assert len(first.points) == 1
    with path.open("ab") as stream:
        stream.write(b'{"values":{"alpha":0.1},"design":{"capa')
    for solved in (2, 0):
        with Counting(1) as executor:
            resumed = sweep(case, ALPHAS, checkpoint=path, executor=executor)
        assert executor.submitted == solved
        assert resumed.points[0].design == first.points[0].design
        assert [*map(vars, resumed.points[0].findings)] == [*map(vars, first.points[0].findings)] != []
        assert resumed.table.equals(sweep(case, ALPHAS, workers=1).table)
    assert [json.loads(line).get("format") for line in path.read_text().splitlines()] == [1, None, None, None]


def test_the_interest_moves_the_design_and_points_stored_before_it_did_are_solved_again(tmp_path):
    case, path, vary = load_case(), tmp_path / "points.jsonl", {"finance.interest": [0.05, 0.15]}
    sweep(case, {"alpha": [0.2]}, checkpoint=path, workers=1)
    header, point = map(json.loads, path.read_text().splitlines())
    del point["revision"]
    old = [point | {"values": {"finance.interest": rate}} for rate in vary["finance.interest"]]
    path.write_text("".join(f"{json.dumps(line)}\n" for line in (header, *old)))
    for solved in (2, 0):
        with Counting(1) as executor:
            turbines = sweep(case, vary, checkpoint=path, executor=executor).table["gas_turbine"]
        assert (executor.submitted, turbines.tolist()) == (solved, pytest.approx([14_076, 7014], rel=1e-3))


def test_a_checkpoint_tries_failed_points_again(case, tmp_path):
    for solved in (2, 1):
        with Counting(1) as executor:
            sweep(case, {"alpha": [0, 5]}, checkpoint=tmp_path / "points.jsonl", executor=executor)
        assert executor.submitted == solved


def test_a_checkpoint_of_anything_else_is_refused_and_kept(case, tmp_path):
    path = tmp_path / "points.jsonl"
    sweep(case, {"alpha": [0]}, checkpoint=path)
    made = path.read_bytes()
    for content, other, options, words in [
        (made, case.with_values({"purchases.gas_contract.price": 30}), {}, "another case"),
        (made, case, {"gap": 0.01}, "other options"),
        (made.replace(b'"format":1', b'"format":2', 1), case, {}, "Upgrade"),
        (made + b"???\n", case, {}, "line 3"),
        (b"my notes", case, {}, "not a sweep's checkpoint"),
    ]:
        path.write_bytes(content)
        with pytest.raises(InputError, match=words):
            sweep(other, {"alpha": [0]}, checkpoint=path, **options)
        assert path.read_bytes() == content
