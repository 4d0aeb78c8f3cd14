"""The commands as a user types them."""

import _thread
import re
import subprocess
import sys
from pathlib import Path

import pytest

import robust_core
from robust_core.cases import catalogue
from robust_core.cli import terminal
from robust_core.cli.sweeping import axis
from robust_core.model.results import Progress
from robust_core.studies.design import study
from robust_core.studies.sensitivity import rules

SMALL = "conventional --periods 2"
COMMANDS = ("app", "design", "evaluate", "compare", "sweep", "report", "init")
SHARED = "demand column unit from to days periods no-peaks alpha price-alpha set method gap time-limit json"


def sizes(flag, design):
    return " ".join(f"{flag} {item}={size!r}" for item, size in design["capacities"].items())


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "robust_core", "sweep", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--vary" in run.stdout
    assert not re.findall(r"\| +(numpy|pandas|cvxpy|matplotlib)$", run.stderr, re.MULTILINE)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_takes_the_shared_options_and_each_is_documented(run, command):
    flags = set(re.findall(r"--([a-z-]+)", run(f"{command} --help").out))
    assert flags >= set(SHARED.split())
    page = (Path(__file__).parents[2] / "docs" / "commands.md").read_text(encoding="utf-8")
    assert flags <= set(re.findall(r"--([a-z-]+)", page))


def test_version(run):
    assert re.fullmatch(r"robust-core \d+\.\d+\S*\n", run("--version").out)


def test_design_as_json_and_as_text(run):
    result = run("design --periods 6 --no-peaks --alpha 0.2 --json")
    assert (result.json["format"], result.json["status"]) == (1, "optimal")
    assert result.json["max_regret"]["upper"] == pytest.approx(4_004_000, rel=2e-3)
    assert "synthetic" in result.err
    text = run(f"design {SMALL} --set 'name=[red]A\x1b[2J $x$'").out
    assert text.startswith("[red]A?[2J $x$")
    assert re.search(r"Gas contract +[\d,]+ +m³/h", text)
    assert "synthetic" in text


def test_demand_options(run):
    Path("a=b.csv").write_text("day,hour,hours_per_year,P,Q1,Q2,cooling_kW\nall,0,8760,1,20,30,0\n")
    Path("cold.csv").write_text("day,hour,hours_per_year,cooling_kW\nall,0,8760,7\n")
    line = "design conventional --demand a=b.csv --column electricity=P --unit electricity=MW --json"
    found = run(f"{line} --column steam=Q1 --column steam=Q2 --unit steam=kW --demand cooling=cold.csv").json
    assert [carrier["peak_kw"] for carrier in found["demand"].values()] == [1000, 50, 7]
    assert "synthetic" not in " ".join(found["notes"])


def test_evaluate(run):
    best = run(f"design {SMALL} --json").json
    found = run(f"evaluate {SMALL} {sizes('--capacity', best)} --json").json
    assert found["supplies_all"]
    assert found["max_regret"]["upper"] == pytest.approx(best["max_regret"]["upper"], rel=5e-3)
    best["capacities"] |= {"electric_chiller": 1, "absorption_chiller": 1}
    short = run(f"evaluate {SMALL} {sizes('--capacity', best)} --json").json
    assert (short["supplies_all"], short["max_regret"], short["shortfall"]["carrier"]) == (
        False,
        None,
        "cooling",
    )


def test_compare(run):
    line = "compare --periods 2 --alpha 0.1 --set devices.gas_turbine.capital_cost=200000 --json"
    found = run(line).json
    assert (found["a"]["case"], found["b"]["case"]) == ("Conventional", "Cogeneration")
    assert 0 < found["difference"]["minimum"] < found["difference"]["maximum"]
    given = run(f"{line} {sizes('--capacity-b', found['b'])}").json
    assert given["b"]["supplies_all"]
    assert given["difference"] == pytest.approx(found["difference"], rel=1e-6)
    cleaner = "--set-b purchases.gas_contract.co2=0 --criterion co2 --periods 2"
    assert "(B) is always lower in CO2" in run(f"compare conventional conventional {cleaner}").out


def test_sweep(run):
    line = "sweep conventional --vary alpha=0:0.2:2 --vary demand.periods=1:2:2 --checkpoint points.jsonl"
    points = run(f"{line} --json").json["points"]
    assert [tuple(point["values"].values()) for point in points] == [(0, 1), (0, 2), (0.2, 1), (0.2, 2)]
    assert run(f"{line} --json").json["points"] == points
    assert "synthetic" in run(line).out
    assert "falls short" in run(f"sweep {SMALL} --vary devices.gas_boiler.max_size=1,2", status=3).out


def test_axes_hold_the_values_that_a_person_would_write():
    assert axis("alpha", "0:0.4:5") == [0, 0.1, 0.2, 0.3, 0.4]
    assert axis("alpha", "0.2:0.2:1") == [0.2]
    assert axis("purchases.grid.price", "0.1:-0.2:4") == [0.1, 0, -0.1, -0.2]
    assert repr(axis("demand.periods", "6:24:4")) == "[6, 12, 18, 24]"
    assert axis("demand.days", "seasons,8") == ["seasons", 8]


@pytest.mark.parametrize(("name", "start"), [("out.html", b"<!doctype html"), ("out.xlsx", b"pk")])
def test_report(run, name, start):
    assert run(f"report {SMALL} --output {name} --json").json["status"] == "optimal"
    assert Path(name).read_bytes().lower().startswith(start)


def test_app_passes_its_options_on(run, monkeypatch):
    calls = []
    monkeypatch.setattr("robust_core.dashboard.server.serve", lambda case, **rest: calls.append((case, rest)))
    run("app conventional --alpha 0.3 --port 9123 --no-browser --gap 0.01")
    ((case, options),) = calls
    assert (case.name, case.spec.uncertainty.alpha) == ("Conventional", 0.3)
    assert options == {
        "port": 9123,
        "host": "127.0.0.1",
        "open_browser": False,
        "gap": 0.01,
        "time_limit": None,
    }


def test_init_writes_the_case_with_blocks_that_work(run):
    run("init site --alpha 0.3")
    path = Path("site/case.toml")
    expected = robust_core.load_case(alpha=0.3).spec.model_dump()
    expected["demand"]["file"] = "demand.csv"
    written = robust_core.load_case(path).spec
    assert written.model_dump() | {"illustrative": {}} == expected
    assert written.illustrative["purchases.gas_contract.price"] == 31
    text = re.sub(r"^# (?=\[|\w+ = )", "", path.read_text(encoding="utf-8"), flags=re.MULTILINE)
    path.write_text(text, encoding="utf-8")
    spec = robust_core.load_case(path).spec
    assert set(spec.assets) >= {*catalogue(), "export", "battery"} and spec.outages and spec.price_ranges
    assert "already there" in run("init site", status=2).err
    assert path.read_text(encoding="utf-8") == text


def test_init_starts_a_site_in_its_own_units_and_converts_a_case(run):
    run("init us --plant campus --currency USD --us-units --set purchases.gas_supply.price=0.9")
    text = Path("us/case.toml").read_text(encoding="utf-8")
    assert '"85%"' in text and ' kW/ton"' in text and "(USD/therm)" in text
    assert "cooling (tons)" in Path("us/demand.csv").read_text(encoding="utf-8")
    marked = robust_core.load_case("us").spec.illustrative
    assert "devices.boiler.efficiency" in marked and "purchases.gas_supply.price" not in marked
    assert "--rate" in run("init uk --example us/case.toml --currency GBP", status=2).err
    run("init uk --example us/case.toml --currency GBP --rate 0.8")
    assert robust_core.load_case("uk").spec.purchases["gas_supply"].price == pytest.approx(0.72)


def test_a_name_that_one_side_lacks_is_left_out_there(run):
    line = "compare --periods 1 --alpha 0 --json --set uncertainty.capital.gas_turbine.up=0.2"
    found = run(f"{line} --set outages.spare.all_of=gas_turbine --all-rows").json
    assert found["business_case"]["extra_investment"] > 0
    assert found["a"]["regret_on_all_rows"]["upper"] >= 0


def test_a_point_between_thousands_is_never_passed_in_silence(run):
    assert "gas_boiler=1200" in run(f"evaluate {SMALL} --capacity gas_boiler=1.200").err
    assert (
        "capital_cost=6900" in run(f"design {SMALL} --json --set devices.gas_boiler.capital_cost=6.900").err
    )


def test_init_beside_the_users_own_demand(run):
    Path("meter.csv").write_text(
        "day,hour,hours_per_year,electricity_kW,steam_kW,cooling_kW\nall,0,8760,3,2,1\n"
    )
    assert run("init . --demand meter.csv --json").json["files"] == ["case.toml"]
    assert robust_core.load_case("case.toml").demand.periods.middle.tolist() == [[3, 2, 1]]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("design --alpha 20 --set finance.intrest=0.1 --json", "2 faults"),
        ("design --alpha much", "--alpha"),
        ("design --set alpha", "KEY=VALUE"),
        ("design --days weeks", "months"),
        ("design --from 1.2.2020", "2024-01-31"),
        ("design --gap -1", "gap"),
        ("design --time-limit nan", "time"),
        ("design --demand a.csv --demand b.csv", "CARRIER=FILE"),
        ("design --demand .", "cannot be read"),
        ("design missing.toml", "was not found"),
        ("evaluate", "--capacity"),
        ("evaluate --capacity gas_boiler=1,000", "not a number"),
        ("evaluate --capacity gas_boiler=1 --capacity gas_boiler=2", "twice"),
        ("evaluate --capacity gas_boyler=1", "gas_boiler"),
        ("compare conventional", "two cases"),
        ("compare --set devices.gas_turbin.life=3", "Did you mean gas_turbine"),
        ("sweep --vary alpha=0:0.4", "FROM:TO:COUNT"),
        ("sweep --vary alpha=0:0.4:0.1", "number of points"),
        ("sweep --vary alpha=0:0.4:0", "COUNT must be"),
        ("sweep --vary alpha=0:inf:3", "finite"),
        ("sweep --vary demand.periods=1:4:3", "2.5 is not a whole number"),
        ("sweep --vary alpha=0.1 --checkpoint no/such.jsonl", "cannot be written"),
        ("report --output out.pdf", ".html or .xlsx"),
        ("report --output no/out.html", "no folder"),
        ("init site --example hospitl", "Did you mean hospital"),
    ],
)
def test_bad_input_has_status_2(run, line, words):
    result = run(line, status=2)
    assert words in result.err
    assert not result.out


def test_no_supply_has_status_3(run):
    assert "steam falls short" in run(f"design {SMALL} --set devices.gas_boiler.max_size=10", status=3).err


@pytest.mark.parametrize("error", [robust_core.SolverError("it stalled"), KeyError("it stalled")])
def test_a_failure_has_status_1(run, monkeypatch, error):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(study, "answered", fail)
    assert "it stalled" in run("design", status=1).err


def test_ctrl_c_during_progress_gives_the_best_design_so_far(run, monkeypatch):
    real, tell = study.answered, terminal.tell

    def slow(case, sizes, options, all_rows):
        options.progress(Progress(round=1, lower=1e6, upper=2e6, seconds=0))
        assert options.clock.cancel.wait(30)
        return real(case, sizes, options, all_rows)

    def interrupt_at_progress(text):
        tell(text)
        if text.startswith("Round 1"):
            monkeypatch.setattr(terminal, "tell", tell)
            _thread.interrupt_main()

    monkeypatch.setattr(study, "answered", slow)
    monkeypatch.setattr(terminal, "QUIET_SECONDS", 0)
    monkeypatch.setattr(terminal, "tell", interrupt_at_progress)
    result = run("design --periods 2 --json")
    assert "Round 1: maximum regret between 1.000 million yen and 2.000 million yen" in result.err
    assert result.json["status"] == "time_limit"
    assert result.json["capacities"]["gas_contract"] > 0


def test_a_plant_with_no_sized_item_can_be_evaluated(run, tmp_path):
    (tmp_path / "d.csv").write_text("day,hour,hours_per_year,heat_kW\nall,0,8760,100\n")
    (tmp_path / "c.toml").write_text(
        'format = 1\ncurrency = "EUR"\ndemand.file = "d.csv"\ncarriers.heat.demand = true\n'
        'purchases.network = { carrier = "heat", price = 0.1 }\n'
    )
    assert run("evaluate c.toml --json").json["annual_cost"] == pytest.approx(87_600)


@pytest.mark.parametrize(
    ("typed", "advice"),
    [("--price-alpha 0,3", "--price-alpha 0.3."), ("--alpha 20%", "--alpha 0.2."), ("--gap x", "1234.5.")],
)
def test_a_number_that_is_mistyped_gets_its_spelling(run, typed, advice):
    assert run(f"design {typed}", 2).err == f"Error: {typed}: This is not a number. Write it like {advice}\n"


def test_a_size_may_be_typed_as_units(run):
    typed = "--capacity gas_boiler=2500+3x1000 --capacity electric_chiller=2e+3"
    found = run(f"evaluate {SMALL} {typed} --json").json["capacities"]
    assert (found["gas_boiler"], found["electric_chiller"]) == (5500, 2000)


def test_warnings_come_before_notes_and_a_shortfall_has_no_comparison(run):
    out = run(f"evaluate {SMALL} --set currency=EUR --capacity gas_boiler=1").out
    assert out.index("Warning:") < out.index("synthetic") and "comparison" not in out


def test_a_comparison_says_each_thing_once(run):
    run("init site --example hospital --periods 2")
    out = run("compare site site --set-a devices.gas_engine=none").out
    assert out.count("illustrative defaults") == out.count("--all-rows") == out.count("taken as known") == 1


def test_a_sweep_offers_no_remedy_that_it_would_overrule(run):
    out = run(f"sweep {SMALL} --vary price_alpha=0,2 --workers 1").out
    assert "too large" in out and "--price-alpha" not in out


def test_a_report_draws_the_regret_across_a_price(run):
    run(f"report {SMALL} --set uncertainty.prices.gas.up=1 -o site.html")
    assert 'alt="Maximum regret across the range of the gas price"' in Path("site.html").read_text("utf-8")


def test_a_case_with_no_name_is_not_titled_by_its_path(run):
    run("init private/works --example conventional --periods 2 --set name=none")
    assert run("report private/works -o site.html").out.startswith("works: the")
    assert "private" not in Path("site.html").read_text("utf-8")


def test_a_comparison_by_co2_names_its_way_of_running(run):
    assert "Each is run for its least CO2" in run("compare --periods 2 --criterion co2").out


def test_a_gap_does_not_lift_the_limit_on_judging_rules_with_a_store(run, monkeypatch):
    asked = []
    monkeypatch.setattr(rules, "rules", lambda _, options: asked.append(options.gap) or {})
    run(f"report {SMALL} --alpha 0 --set stores.tank.catalogue=chilled_water_tank --gap 0.5 -o site.xlsx")
    assert asked == [None]


def test_a_process_of_its_own_hides_no_module_and_ends_properly():
    script = (
        "import atexit, sys; from robust_core.cli import main; status = main(); "
        "atexit.register(print, 'ended', end=''); "
        "assert None not in sys.modules.values(); sys.exit(status)"
    )
    for options, status in ((["--periods", "1"], 0), (["--alpha", "7"], 2)):
        command = [sys.executable, "-c", script, "design", *options]
        run = subprocess.run(command, capture_output=True, text=True, check=False)
        assert (run.returncode, "Traceback" in run.stderr) == (status, False)
        assert run.stdout.endswith("ended") and ("Proved" in run.stdout) == (status == 0)
