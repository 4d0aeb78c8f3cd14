"""A remedy, pasted into a shell, gives the setting that it stands for."""

import re
import shlex

import pytest

from robust_core import load_case
from robust_core.cases.keys import parse_value
from robust_core.cli.wording import arguments, quoted, unescaped, worded
from robust_core.model.findings import Setting, fault
from robust_core.presentation.labels import key_label


@pytest.mark.parametrize(
    "text", ["a b", "it's", 'say "x"', "$HOME `id` $(x)", "%PATH%", "a!b", "C:\\my data\\", "a,b&c|d", "“x”"]
)
def test_quoted_text_holds_nothing_that_a_shell_acts_on(text):
    word = quoted(text)
    assert word[0] == word[-1] == '"'
    assert not set(word[1:-1]) & set('"“”$`!') and word.count("%") < 2
    assert [unescaped(each) for each in shlex.split(word)] == [text]


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("demand.leave_out", "17, 20-25"),
        ("demand.sheet", "none"),
        ("demand.time_column", ["Date", "o'clock"]),
        ("demand.cumulative", False),
        ("purchases.grid.rates.day", {"hours": [8, 22], "price": 1e-7}),
        ("devices.boiler", None),
    ],
)
def test_a_setting_is_read_back_as_it_was(key, value):
    flag, text = arguments(Setting(key, value))
    assert (flag, parse_value(*text.split("=", 1))) == ("--set", value)


def test_short_options_and_the_folder_that_was_typed():
    rest = Setting("demand.columns.steam", ["Q ($/h)", "R"]), Setting("demand.columns.cooling", [])
    finding = fault("No.", Setting("demand.files.steam", "m.csv", "If so", also=rest), key="time_limit")
    assert worded(finding, ["--demand", "data/m.csv"]) == (
        "--time-limit: No.\n  If so, use --demand steam=data/m.csv "
        '--column "steam=Q ($/h)" --column steam=R --column cooling=none'
    )


def test_keys_in_peoples_words():
    spec = load_case().spec
    assert key_label("devices.gas_turbine.capital_cost", spec) == "Gas turbine, capital cost"
    assert (
        key_label("devices.gas_turbine.by_products.exhaust", spec) == "Gas turbine, by-product, Exhaust heat"
    )
    assert [key_label(key) for key in ("alpha", "finance.intrest")] == ["Uncertainty α", "finance.intrest"]


@pytest.mark.parametrize(
    "line",
    [
        "--set alpha=20",
        "--price-alpha 30",
        "--unit steam=furlongs",
        "--set devices.gas_boiler.capital_cost=0,5",
        "--set outages.spare.one_unit_of=gas_boyler,electric_chiller",
        "--set currency=EUR --set stores.tank.catalogue=hot_water_tank",
    ],
)
def test_a_remedy_added_to_the_command_mends_it(run, line):
    remedies = re.findall(r"[Uu]se (--.*)", run(f"init site {line}", status=2).err.replace("=UNIT", "=kW"))
    remedy = next(remedy for remedy in remedies if "=VALUE" not in remedy)
    run(f"init site {line} {remedy}")


def test_a_remedy_for_a_key_that_was_set_for_one_side_goes_to_that_side():
    remedy = Setting("targets.co2", 4717.0, also=(Setting("targets.co2_cut"),))
    text = worded(fault("Too low.", remedy), ["compare", "a", "b", "--set-b", "targets.co2_cut=0.5"])
    assert text.endswith("Use --set-b targets.co2=4717 --set-b targets.co2_cut=none")
