"""Faults are found before solving, all at once, each with its file, key and remedy."""

import pytest

from robust_core.cases import case_from_bytes, load_case
from robust_core.model import schema
from robust_core.model.errors import InputError
from robust_core.model.findings import nearest

TABLE = b"day,hour,hours_per_year,power_kW,heat_kW,spot\nall,0,4380,100,50,-2\nall,12,4380,200,80,9\n"
SITE = """
format = 1
currency = "EUR"
[demand]
file = "site.csv"
[carriers]
power = { demand = true }
heat = { demand = true }
gas = {}
[devices.boiler]
input = "gas"
output = "heat"
efficiency = 0.9
capital_cost = 100
[purchases.grid]
carrier = "power"
price = 0.2
[purchases.pipe]
carrier = "gas"
price = 0.05
"""


def site(text=SITE, table=TABLE):
    return case_from_bytes(text.encode(), "site.toml", {"site.csv": table})


def faults_of(call, *arguments):
    with pytest.raises(InputError) as caught:
        call(*arguments)
    return caught.value.problems


EXPORT = {"carrier": "power", "price": 0.3}
SPOT = {"purchases.grid.price_column": "spot", "purchases.grid.price_factor": 1.0}
HEAT_PUMP = {"input": "power", "output": "heat", "efficiency": 3.0}
FREE = {"input": "gas", "output": "power", "efficiency": 0.4}
TANK = {"carrier": "heat", "hours": 4, "capital_cost": 30}
LIMITS = {"devices.boiler.min_size": 110, "devices.boiler.max_size": 190}
TURBINE = {"input": "heat", "output": "power", "efficiency": 0.4}


@pytest.mark.parametrize(
    ("values", "key", "remedy"),
    [
        ({"devices.boiler.efficency": 1}, "devices.boiler.efficency", "mean devices.boiler.efficiency?"),
        ({"devices.boyler.efficiency": 1}, "devices.boyler.efficiency", "Did you mean boiler?"),
        ({"boiler.efficiency": 1}, "boiler.efficiency", "Did you mean devices.boiler.efficiency?"),
        ({"devices.engine": None}, "devices.engine", "among the devices: boiler"),
        ({"purchases.grid.rates.night": None}, "purchases.grid.rates.night", "holds nothing"),
        ({"currency.name": "x"}, "currency.name", "a single value"),
        ({"devices.boiler.input": "gass"}, "devices.boiler.input", "Did you mean gas?"),
        ({"demand.units.powr": "kW"}, "demand.units.powr", "Did you mean power?"),
        ({"uncertainty.carriers.gas.up": 0.1}, "uncertainty.carriers.gas", "Gas has no demand"),
        ({"devices.boiler.by_products.power": 35}, "devices.boiler.by_products.power", "= 0.35."),
        ({"alpha": 20}, "uncertainty.alpha", "For 20%, set uncertainty.alpha = 0.2."),
        ({"alpha": "20%"}, "uncertainty.alpha", "= 0.2."),
        ({"alpha": -0.1}, "uncertainty.alpha", "at least 0"),
        ({"alpha": float("nan")}, "uncertainty.alpha", "finite"),
        ({"finance.interest": 5}, "finance.interest", "= 0.05"),
        ({"devices.boiler.efficiency": 90}, "devices.boiler.efficiency", "= 0.9"),
        ({"devices.boiler.capital_cost": True}, "devices.boiler.capital_cost", "Give a number"),
        ({"devices.boiler.capital_cost": "1,000"}, "devices.boiler.capital_cost", "no quotes"),
        ({"carriers.gas.dump": "yes"}, "carriers.gas.dump", "true or false"),
        ({"carriers.gas.unit": "kWh"}, "carriers.gas.unit", "= 'kW'"),
        ({"carriers.gas.unit": "m3"}, "carriers.gas.unit", "= 'm3/h'"),
        ({"demand.days": "weeks"}, "demand.days", '"months"'),
        ({"demand.periods": 2.5}, "demand.periods", "whole number"),
        ({"demand.from": "31.1.2024"}, "demand.from", "2024-01-31"),
        ({"purchases.grid.rates.x": {"hours": [8], "price": 1}}, "purchases.grid.rates.x.hours", "list of 2"),
        ({"currency": None}, "currency", "missing"),
        ({"devices.boiler.input": None}, "devices.boiler.input", "carrier it runs on"),
        ({"devices.my boiler": {"output": "heat"}}, "devices.my boiler", "cannot be a name"),
        ({"devices.boiler.min_size": 9, "devices.boiler.max_size": 5}, "devices.boiler.min_size", "above"),
        ({"devices.boiler.existing": 9, "devices.boiler.max_size": 5}, "devices.boiler.existing", "above"),
        ({"purchases.grid.availability": 0.5}, "purchases.grid", "max_size"),
        ({"sales.grid": {"carrier": "power"}}, "sales.grid", "taken by one of the purchases"),
        ({"devices.status": HEAT_PUMP}, "devices.status", "sweep"),
        ({"carriers.heat.dump": True, "devices.heat_dump": HEAT_PUMP}, "devices.heat_dump", "dump of heat"),
        ({"devices.boiler": None}, "carriers.heat", "Nothing supplies"),
        ({"purchases.pipe": None}, "carriers.heat", "Boiler needs Gas"),
        (
            {"carriers.ash": {}, "devices.boiler.by_products.ash": 0.1},
            "devices.boiler.by_products.ash",
            "carriers.ash.dump = True",
        ),
        ({"sales.export": EXPORT}, "sales.export.price", "sales.export.max_size"),
        ({"sales.export": EXPORT | {"price": 0.0}} | SPOT, "sales.export.price", "at all 00:00"),
        (
            {"sales.export": EXPORT | {"price": 0.1, "co2": 2.0}, "finance.co2_price": 100},
            "sales.export.price",
            "sells for 0.3",
        ),
        ({"carriers.power.dump": True} | SPOT, "purchases.grid.price", "to dump it"),
        (
            {"devices.pump": HEAT_PUMP, "devices.turbine": TURBINE | {"efficiency": 0.1}} | SPOT,
            "purchases.grid.price",
            "Grid, Pump and Turbine",
        ),
        ({"devices.pump": HEAT_PUMP, "devices.turbine": TURBINE}, "devices.pump", "energy from nothing"),
        ({"devices.pump": HEAT_PUMP | {"input": "heat"}}, "devices.pump", "energy from nothing"),
        ({f"devices.d{n}": HEAT_PUMP for n in range(58)}, "devices", "limit is 60"),
        ({f"carriers.c{n}": {} for n in range(14)}, "carriers", "limit is 16"),
        ({f"carriers.c{n}.demand": True for n in range(5)}, "carriers", "limit is 6"),
        ({"uncertainty.prices.heat.up": 1}, "uncertainty.prices.heat", 'No carrier "heat" is bought or sold'),
        ({"uncertainty.prices.pipe.up": 1}, "uncertainty.prices.pipe", "carriers = ['gas']"),
        ({"uncertainty.prices.x.carriers": ["gass"]}, "uncertainty.prices.x.carriers", "mean gas?"),
        ({"uncertainty.prices.x.carriers": ["gas", "gas"]}, "uncertainty.prices.x.carriers", "twice"),
        ({"uncertainty.prices.gas.down": 1.5}, "uncertainty.prices.gas.down", "share"),
        ({"uncertainty.prices.gas.up": 50}, "uncertainty.prices.gas.up", "= 0.5."),
        ({"price_alpha": 30}, "uncertainty.price_alpha", "= 0.3."),
        (
            {
                "uncertainty.prices": {
                    "gas": {"down": 0.7},
                    "both": {"carriers": ["gas", "power"], "alpha": 0.5},
                }
            },
            "uncertainty.prices.both.down",
            "fall by 120%",
        ),
        (
            {"uncertainty.prices.gas.carriers": ["power"], "price_alpha": 0.1},
            "uncertainty.prices.gas",
            "taken",
        ),
        (
            {f"uncertainty.prices.r{n}": {"carriers": ["gas"], "up": 0.1} for n in range(5)}
            | {"price_alpha": 0.1, "uncertainty.co2_price.high": 9},
            "uncertainty.prices",
            "7 price ranges",
        ),
        ({"uncertainty.co2_price": {"low": 50, "high": 200}}, "uncertainty.co2_price", "co2_price = 125"),
        ({"uncertainty.co2_price": {"low": 9, "high": 0}}, "uncertainty.co2_price", "does not hold"),
        ({"uncertainty.capital.boyler.up": 0.1}, "uncertainty.capital.boyler", "mean boiler?"),
        ({"uncertainty.capital.grid.up": 0.1}, "uncertainty.capital.grid", "no size"),
        (
            {"sales.export": EXPORT | {"price": 0.0, "co2": 2.0}, "uncertainty.co2_price.high": 150},
            "sales.export.price",
            "with CO2 at 150 EUR/t",
        ),
        (
            {"devices.free": FREE, "sales.export": EXPORT | {"price": 0.1}, "price_alpha": 0.2},
            "purchases.pipe.price",
            "with Power 20% dearer and Gas 20% cheaper",
        ),
        (LIMITS | {"devices.boiler.unit_size": 100}, "devices.boiler.unit_size", "max_size = 200"),
        (LIMITS | {"devices.boiler.min_new_size": 195}, "devices.boiler.min_new_size", "max_size = 195"),
        ({"devices.boiler.unit_size": 0}, "devices.boiler.unit_size", "above 0"),
        ({"outages.x.one_unit_of": ["boyler", "grid"]}, "outages.x.one_unit_of", "['boiler', 'grid']"),
        ({"outages.x": {"label": "X"}}, "outages.x", "nothing that is lost"),
        ({"outages.x": {"all_of": ["grid"], "demand": {"gas": 0.5}}}, "outages.x.demand.gas", "no demand"),
        ({"outages.x": {"all_of": ["grid"], "demand": {"power": 40}}}, "outages.x.demand.power", "= 0.4."),
        ({"stores.tank": TANK | {"carrier": "heet"}}, "stores.tank.carrier", "mean heat?"),
        ({"stores.tank.carrier": "heat"}, "stores.tank.hours", "missing"),
        ({"stores.tank.hours": 4}, "stores.tank.hours", "give its carrier"),
        ({"stores.boiler": TANK}, "stores.boiler", "taken by one of the devices"),
        ({"stores.tank": TANK | {"loss": 0.9, "min_level": 0.5}}, "stores.tank.loss", "loses more"),
        ({"stores.tank": TANK, "demand.periods": 1}, "stores.tank", "demand.periods = 2"),
        ({"stores.tank": TANK, "devices.boiler": None}, "carriers.heat", "a store only gives back"),
        ({"stores.tank.catalogue": "batery"}, "stores.tank.catalogue", "mean battery?"),
        ({"demand.file": "other.csv"}, "demand.file", "not part of this case"),
    ],
)
def test_each_fault_is_reported_once_with_its_key_and_remedy(values, key, remedy):
    (fault,) = faults_of(site().with_values, values)
    assert fault.startswith(f"site.toml, {key}: ")
    assert remedy in fault
    for setting in fault.remedies[: key != "stores.tank.catalogue"]:  # that entry's money is a second fault
        answers = {"SIZE": 500, "CARRIER": "gas", "ITEM": ["grid"], "": setting.value}
        assert site().with_values(values | {setting.key: answers[setting.ask]}).plant.items


@pytest.mark.parametrize(
    "values",
    [
        {"sales.export": EXPORT | {"max_size": 10}},
        {"sales.export": EXPORT, "purchases.grid.max_size": 500},
        {"sales.export": EXPORT | {"price": 0.2}},
        {"devices.pump": HEAT_PUMP, "devices.turbine": TURBINE | {"efficiency": 1 / 3}},
        {"carriers.power.dump": True, "purchases.grid.demand_charge": 1000} | SPOT,
        {"carriers.heat.dump": True, "devices.pump": HEAT_PUMP | {"capital_cost": 1e6}} | SPOT,
        {"devices.boiler.own_use.power": 0.01, "devices.engine": TURBINE, "purchases.grid": None},
    ],
)
def test_sound_plants_near_a_fault_are_accepted(values):
    assert site().with_values(values).plant.items


def test_a_store_needs_whole_days():
    uneven = site(table=TABLE.replace(b"0,4380", b"0,2760").replace(b"12,4380", b"12,6000"))
    (fault,) = faults_of(uneven.with_values, {"stores.tank": TANK})
    assert "do not make whole days" in fault


def test_what_is_removed_leaves_the_outages_and_ranges_that_name_it():
    values = {"devices.pump": HEAT_PUMP, "uncertainty.capital.boiler.up": 0.2, "uncertainty.prices.gas.up": 1}
    values |= {"outages.a.one_unit_of": ["boiler", "pump"], "outages.b.all_of": ["pipe"]}
    spec = site().with_values(values).without("boiler", "pipe").spec
    assert {name: outage.one_unit_of for name, outage in spec.outages.items()} == {"a": ("pump",)}
    assert not (spec.uncertainty.capital or spec.price_ranges)


def test_removing_a_carrier_names_what_needs_it_and_offers_to_remove_that():
    case = site().with_values({"uncertainty.carriers.heat.up": 0.3, "demand.columns.heat": "heat_kW"})
    (fault,) = faults_of(case.with_values, {"carriers.heat": None})
    assert (fault.place.key, fault.text.endswith(": Boiler.")) == ("carriers.heat", True)
    values = {"carriers.heat": None} | {part.key: part.value for part in fault.remedies[0].parts}
    assert case.with_values(values).spec.demand_carriers == ("power",)


def test_a_misspelt_price_range_is_mended_and_not_dropped():
    (fault,) = faults_of(site().with_values, {"uncertainty.prices.gass.up": 1})
    assert fault.remedies[0].value == ["gas"]


def test_price_alpha_covers_the_carriers_that_no_range_names():
    case = site().with_values({"price_alpha": 0.1, "uncertainty.prices.gas.up": 1})
    assert case.spec.price_ranges == {"power": (("power",), 0.1, 0.1), "gas": (("gas",), 0, 1)}
    assert list(case.with_values({"uncertainty.prices.gas.up": 0}).spec.price_ranges) == ["power"]
    assert case.with_values({"uncertainty.prices.gas.up": None}).spec.price_ranges["gas"][1:] == (0.1, 0.1)


def test_all_kinds_of_fault_come_together():
    text = SITE.replace("efficiency", "efficency").replace("gas = {}", "gas = {}\nash = {}")
    text = text.replace("capital_cost", "by_products = { ash = 0.1 }\ncapital_cost")
    text += '[sales.export]\ncarrier = "power"\nprice = 0.5\n[uncertainty]\nalpha = 20\n'
    faults = faults_of(site, text, TABLE.replace(b"200", b"-200"))
    assert len(faults) == 5
    for part in ("Did you mean efficiency?", "= 0.2", "could never run", "no cap", "negative"):
        assert any(part in fault for fault in faults), part


def test_a_misspelt_required_key_is_one_fault():
    assert faults_of(site, SITE.replace("output", "outptu")) == (
        "site.toml, devices.boiler.outptu: This key is unknown. Did you mean output?",
    )


def test_a_demand_of_zero_needs_no_supplier():
    no_heat = TABLE.replace(b",50,", b",0,").replace(b",80,", b",0,")
    assert "boiler" not in site(table=no_heat).without("boiler").plant.items


def test_a_device_left_useless_is_a_note():
    notes = load_case().without("gas_turbine").demand.notes
    assert "Heat recovery boiler can never run, because nothing supplies Exhaust heat." in notes


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"format = 2\nnew_key = 1", "Upgrade robust-core"),
        (b"", "empty"),
        (b"format = 1\nprice = 0,5", "row 2: `price = 0,5`"),
        (b"[devices.a]\n[devices.a]", "already used"),
        (b'file = "C:\\data\\x.csv"', "in place of \\"),
        ("name = “Site”".encode(), "straight quotes"),
        (b"day,hour\nall,0", "set demand.file"),
        ('name = "Süd"'.encode("cp1252"), "Save the file as UTF-8"),
        (b"PK\x03\x04\xff", "workbook"),
        (b"# comment\n" * 60_000, "at most 500 kB"),
        (b"[embedded.x]\ntext = '''\nday,ho", "ends in the middle"),
        (b"[embedded.x]\ntext = '''\na\nb\n'''\nprice = 0,5", "row 6: `price = 0,5`"),
        (b"a = " + b"[" * 5000, "nested"),
        (b"a" + b".a" * 5000 + b" = 1", "nested"),
        (b"format = 1\n[embedded.x]\nzlib_base64 = 'AAAA'", "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unreadable_files(data, words):
    (fault,) = faults_of(case_from_bytes, data, "site.toml")
    assert fault.startswith("site.toml")
    assert words in fault


@pytest.mark.parametrize("value", [3, "text", True, [1], {"a": {"b": 1}}, [{"a": 1}], -1e308, None])
def test_any_value_at_any_key_gives_a_case_or_an_input_error(value):
    case = site()
    keys = ["format", "demand", "demand.files", "demand.columns", "uncertainty.carriers", "finance"]
    keys += ["carriers", "carriers.heat", "carriers.heat.unit", "devices", "devices.boiler", "purchases.grid"]
    keys += [f"devices.boiler.{key}" for key in ("output", "by_products", "schedule", "catalogue")]
    keys += ["stores", "stores.tank", "outages", "outages.x", "outages.x.all_of", "illustrative"]
    keys += [f"uncertainty.{key}" for key in ("prices", "prices.gas.carriers", "co2_price", "co2_price.low")]
    refused = 0
    for key in keys:
        try:
            case.with_values({key: value})
        except InputError as error:
            refused += 1
            assert all(fault.startswith("site.") for fault in error.problems)
    assert refused


@pytest.mark.parametrize(
    ("values", "note"),
    [
        ({"purchases.pipe.price": None}, "Pipe has no price, so it is taken as 0."),
        ({"devices.boiler.efficiency": None}, "Boiler has no efficiency, so it is taken as 1."),
        ({"purchases.pipe.co2": 200}, "For 200 g/kWh, set purchases.pipe.co2 = 0.2."),
    ],
)
def test_a_likely_oversight_gets_a_note(values, note):
    added = set(site().with_values(values).demand.notes) - set(site().demand.notes)
    assert len(added) == 1 and added.pop().endswith(note)


@pytest.mark.parametrize("demand", [["a.csv", "b.csv"], {"steam": [1.0, 2.0]}])
def test_demand_that_is_no_path_is_refused(demand):
    assert "must be a file's path" in faults_of(lambda: load_case(demand=demand))[0]


@pytest.mark.parametrize(
    ("table", "typed", "meant"),
    [
        *(("Trade", key, None) for key in ("nox_column", "co2_factor", "max_price", "size", "so2")),
        *(("Device", key, None) for key in ("min_load", "thermal_efficiency", "cop", "start_cost")),
        *(("Store", key, None) for key in ("max_level", "efficiency")),
        *(("Device", key, "efficiency") for key in ("eficiency", "Efficiency", "efficeincy", "eff")),
        *(("Device", key, "max_size") for key in ("maximum_size", "size_max", "MaxSize", "max_szie")),
        ("Device", "capital", "capital_cost"),
        ("Device", "lifetime", "life"),
        ("Store", "charge_eficiency", "charge_efficiency"),
        ("Trade", "prices", "price"),
    ],
)
def test_a_key_is_suggested_for_a_slip_and_never_for_another_meaning(table, typed, meant):
    assert nearest(typed, schema.fields_of(getattr(schema, table))) == meant
