"""A program written against release 0.1.0, with files that it wrote. It passes there, and must pass here.

It uses public names alone. Neither it nor `stored/` changes when the package does.
"""

import inspect
import json
import shutil
from concurrent.futures import Executor, ThreadPoolExecutor
from importlib.metadata import entry_points
from pathlib import Path
from threading import Event

import cvxpy as cp
import numpy as np
import pytest
from matplotlib.figure import Figure

import robust_core as rc
from robust_core import dashboard, figures, problems

STORED = Path(__file__).parent / "stored"
SOLVING = "method gap time_limit progress cancel"
AXIS = "key current limits"
ARGUMENTS = {  # those before the star are positional
    rc.load_case: "case * demand columns units start end days periods peaks alpha values",
    rc.save_case: "case path *",
    rc.attach_files: "case paths *",
    rc.design: f"case * {SOLVING}",
    rc.evaluate: f"case capacities * {SOLVING}",
    rc.compare: f"a b * criterion {SOLVING}",
    rc.sweep: f"case vary * {SOLVING} workers executor on_point checkpoint",
    rc.Bounds: "lower upper *",
    rc.Progress: "round lower upper seconds *",
    rc.Shortfall: "carrier period amount unit *",
    rc.Sweep: "case points *",
    rc.SweepPoint: "values design error *",
    dashboard.show: "case *",
    figures.annual_cost: f"sweeps * {AXIS}",
    figures.bounds: "designs *",
    figures.capacities: f"sweep * {AXIS}",
    figures.cost_breakdown: "design *",
    figures.demands: "case * day carrier",
    figures.difference_range: f"comparisons * {AXIS} names",
    figures.extreme_demands: "extreme * day carrier title",
    figures.marginal_prices: "running * day carrier",
    figures.operation: "running carrier * day",
    figures.plant_diagram: "design *",
    figures.readings: "case *",
    figures.regret: f"sweeps * {AXIS}",
    figures.regret_along: "case carrier period demands regrets *",
    figures.sweep_map: "sweep value *",
    figures.to_bytes: "figure format * dpi",
    figures.tornado: "base changes case * value ends",
    figures.worst_demand: "worst_case case * day carrier",
    problems.Limits: "least_price greatest_price greatest_rent greatest_loss greatest_flow *",
    problems.annual_cost: "plant periods capacity hourly_cost *",
    problems.deterministic_design: "plant periods demand reserve *",
    problems.least_regret: "plant periods worst_cases shortfall_demands *",
    problems.operation: "plant periods capacity demand *",
    problems.pricing: "plant periods capacity demand *",
    problems.shortfall: "plant periods capacity demand *",
    problems.worst_corner: "plant periods capacity supply limits *",
    problems.worst_demand: "plant periods capacity supply limits *",
}
SHARED_FLAGS = "demand column unit from to days periods no-peaks alpha set method gap time-limit json"
OWN_FLAGS = {
    "app": "port host no-browser",
    "design": "",
    "evaluate": "capacity",
    "compare": "criterion capacity-a capacity-b set-a set-b",
    "sweep": "vary checkpoint workers scheduler",
    "report": "output capacity",
    "init": "example",
}
DESIGN_KEYS = """format case currency method status capacities annual_cost co2_tonnes primary_energy_kwh
    max_regret worst_case other_worst_cases history demand notes seconds"""


def has(thing, names):
    found = thing.__contains__ if isinstance(thing, dict) else lambda name: hasattr(thing, name)
    assert [name for name in names.split() if not found(name)] == []


def stored_points(name):
    return [json.loads(line) for line in (STORED / f"{name}.jsonl").read_bytes().splitlines()[1:]]


@pytest.fixture(scope="module")
def case():
    return rc.load_case("cogeneration", periods=1)


@pytest.fixture(scope="module")
def result(case):
    return rc.design(case)


@pytest.fixture
def command(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(STORED / "office.toml", tmp_path)
    main = entry_points(group="console_scripts")["robust-core"].load()

    def command(line, status=0):
        assert main(line.split()) == status
        printed = capfd.readouterr().out
        return json.loads(printed) if "--json" in line else printed

    return command


def test_every_function_takes_its_arguments():
    for function, words in ARGUMENTS.items():
        positional, keywords = map(str.split, words.split("*"))
        signature = inspect.signature(function)
        assert list(signature.parameters)[: len(positional)] == positional, function
        signature.bind(*positional, **dict.fromkeys(keywords))


def test_the_studies_and_their_results(case, result, tmp_path):
    has(case, "name spec with_values without label unit system")
    has(case.demand, "totals notes")
    has(result, "history supplies_all shortfalls corner_regret seconds method case worst_cases")
    has(result.max_regret, "lower upper gap")
    has(result.operation, "capacities demand flows prices costs annual_cost co2 primary_energy")
    has(result.worst_case, "regret description demand rival largest smallest")
    worst, (released,) = result.worst_case.largest, stored_points("cogeneration")
    assert result.status == "optimal"
    assert result.max_regret.upper == pytest.approx(released["design"]["max_regret"]["upper"], rel=2e-3)
    assert worst.a.annual_cost - worst.b.annual_cost == pytest.approx(result.worst_case.regret, rel=2e-3)
    assert np.allclose(worst.a.balance("steam").sum(axis=1), worst.demand["steam"])
    assert "synthetic" in " ".join(result.notes).lower()

    heard = []
    same = rc.evaluate(
        case, result.capacities, gap=0.01, time_limit=60, progress=heard.append, cancel=Event()
    )
    assert same.annual_cost == pytest.approx(result.annual_cost)
    offer = rc.evaluate(case, (result.capacities / 2).to_dict())
    assert (offer.supplies_all, offer.max_regret) == (False, None)
    comparison = rc.compare(case.without("gas_turbine", "heat_recovery_boiler"), result, criterion="cost")
    has(comparison, "a b criterion notes")
    assert 0 < comparison.minimum.value < comparison.maximum.value

    kinds = [case, result, result.max_regret, worst, worst.a, result.worst_case, comparison]
    kinds += [comparison.maximum, heard[-1], offer.shortfalls[0]]
    names = "Case Design Bounds Outcome Operation WorstCase Comparison Extreme Progress Shortfall"
    assert all(map(isinstance, kinds, (getattr(rc, name) for name in names.split())))

    rc.save_case(case.with_values({"purchases.gas_contract.price": 40.0}), tmp_path / "dear.toml")
    assert rc.load_case(tmp_path / "dear.toml").spec.purchases["gas_contract"].price == 40


def test_the_errors(case):
    with pytest.raises(rc.InputError) as bad:
        case.with_values({"alpha": -1, "finance.lief": 3})
    assert [isinstance(problem, str) for problem in bad.value.problems] == [True, True]
    assert isinstance(bad.value, ValueError)
    with pytest.raises(rc.CannotSupplyError) as short:
        rc.design(rc.load_case("conventional", periods=1, values={"devices.gas_boiler.max_size": 1}))
    assert short.value.shortfalls[0].carrier == "steam"
    assert all(
        issubclass(e, rc.RobustCoreError) for e in (rc.InputError, rc.CannotSupplyError, rc.SolverError)
    )


def test_the_papers_problems(case, result):
    system = case.system.normalised
    plant, periods, x = system.plant, system.periods, result.capacities.to_numpy() / system.flow_unit
    cost = result.annual_cost / system.money_unit

    def optimum(objective, constraints):
        return cp.Problem(objective, constraints).solve(cp.HIGHS)

    primal = problems.operation(plant, periods, x, periods.middle)
    dual = problems.pricing(plant, periods, x, periods.middle)
    for sense, part, hourly in ((cp.Minimize, primal, primal.cost), (cp.Maximize, dual, dual.value)):
        total = problems.annual_cost(plant, periods, x, hourly)
        assert optimum(sense(total), part.constraints) == pytest.approx(cost)
    has(primal, "flow")
    has(dual, "price rent")
    penalty = problems.shortfall(plant, periods, 0 * x, periods.middle)
    assert optimum(cp.Minimize(cp.sum(penalty.unmet)), penalty.constraints) == pytest.approx(
        periods.middle.sum()
    )

    _, least = problems.deterministic_design(plant, periods, periods.middle)
    _, regret = problems.least_regret(plant, periods, [(periods.middle, least)], periods)
    assert least < cost and regret == pytest.approx(0, abs=1e-7)
    wide = [np.full(part.shape, 100.0) for part in (dual.price, dual.rent, primal.flow, primal.flow)]
    for build in (problems.worst_corner, problems.worst_demand):
        worst = build(
            plant, periods, x, (np.zeros((0, len(x))), np.zeros(0)), problems.Limits(-wide[0], *wide)
        )
        has(worst, "demand rival")
        assert optimum(cp.Maximize(worst.regret), worst.constraints) > 0.9 * (cost - least)


def test_the_figures_and_the_dashboard(case, result):
    document, worst = result.to_dict(), result.worst_case
    line = rc.Sweep(case, tuple(rc.SweepPoint({"alpha": alpha}, document) for alpha in (0.1, 0.2)))
    grid = rc.Sweep(case, (rc.SweepPoint({"alpha": 0.1, "demand.periods": 1}, document),))
    drawn = [
        figures.plant_diagram(result),
        figures.cost_breakdown(result),
        figures.bounds(result),
        figures.demands(case, day="summer", carrier="cooling"),
        figures.readings(case),
        figures.worst_demand(worst, case),
        figures.extreme_demands(worst, title="Mine"),
        figures.operation({"A": worst.largest.a, "B": worst.smallest.b}, "electricity"),
        figures.marginal_prices(result.operation),
        figures.capacities(line, current=0.2),
        figures.regret({"Mine": line}),
        figures.annual_cost(line, limits=(0, 0.4)),
        figures.difference_range({0.2: rc.compare(result, result)}),
        figures.sweep_map(grid, "gas_turbine"),
        figures.tornado(result, {"Gas": (result, result)}, case, value="sizes"),
        figures.regret_along(case, "steam", 0, [1.0, 2.0], [3.0, 4.0]),
    ]
    assert all(isinstance(figure, Figure) for figure in drawn)
    assert figures.to_bytes(drawn[1], "png", dpi=40).startswith(b"\x89PNG")
    page = dashboard.show(case)
    page.wait()
    assert "application/vnd.jupyter.widget-view+json" in page._repr_mimebundle_()


@pytest.mark.parametrize("name", OWN_FLAGS)
def test_every_command_takes_its_flags(command, name):
    listed = command(f"{name} --help").replace(",", " ").split()
    assert [flag for flag in f"{SHARED_FLAGS} {OWN_FLAGS[name]}".split() if f"--{flag}" not in listed] == []


def test_the_commands_and_their_documents(command):
    design = command("design office.toml --json")
    has(design, DESIGN_KEYS)
    has(design["worst_case"], "regret description demand rival")
    has(design["history"][0], "round lower upper found seconds")
    has(design["demand"]["heat"], "annual_kwh peak_kw")
    released = stored_points("office")[1]["design"]
    assert design["format"] == 1 and all(isinstance(note, str) for note in design["notes"])
    for key in ("annual_cost", "co2_tonnes", "max_regret", "capacities"):
        assert design[key] == pytest.approx(released[key], rel=3e-3)

    has(command("design office.toml --method corners --periods 1 --no-peaks --json"), "corner_regret")
    short = command("evaluate office.toml --capacity grid=10 --json")
    has(short, f"{DESIGN_KEYS} supplies_all other_shortfalls")
    has(short["shortfall"], "carrier period amount unit")
    comparison = command("compare office.toml office.toml --set-a devices.engine=none --json")
    has(comparison, "format criterion a b notes")
    has(comparison["difference"], "minimum maximum")
    good, bad = command("sweep office.toml --vary alpha=0.1,5 --workers 1 --json")["points"]
    assert (good["values"], bad["design"], type(bad["error"])) == ({"alpha": 0.1}, None, str)
    for file in ("paper.html", "paper.xlsx"):
        has(command(f"report office.toml -o {file} --json"), DESIGN_KEYS)
        assert Path(file).stat().st_size
    for example in ("cogeneration", "conventional", "hospital", "business_park"):
        assert all(
            map(Path.exists, map(Path, command(f"init {example}_ --example {example} --json")["files"]))
        )
    command("design --alpha 7", status=2)
    command("design office.toml --set devices.engine=none --set purchases.grid.max_size=1", status=3)
    assert command("--version").startswith("robust-core ")


@pytest.mark.parametrize("name", ["office", "cogeneration", "conventional"])
def test_a_released_checkpoint_resumes_without_solving(name, tmp_path):
    case = rc.load_case(STORED / "office.toml") if name == "office" else rc.load_case(name, periods=1)
    path = shutil.copy(STORED / f"{name}.jsonl", tmp_path)
    solved = [point for point in stored_points(name) if point["design"]]
    alphas = [point["values"]["alpha"] for point in solved]

    class Refusing(Executor):
        def submit(self, *_):
            pytest.fail("a stored point was solved again")

    resumed = rc.sweep(case, {"alpha": alphas}, checkpoint=path, executor=Refusing())
    assert [point.design for point in resumed.points] == [point["design"] for point in solved]
    with ThreadPoolExecutor(1) as executor:
        table = rc.sweep(case, {"alpha": [*alphas, 0]}, checkpoint=path, executor=executor).table
    assert {"alpha", "annual_cost", "regret_lower", "regret_upper"} < set(table)
    assert list(table["status"]) == ["optimal"] * (len(alphas) + 1)
