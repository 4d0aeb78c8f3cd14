"""Opening, changing and saving cases."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

from robust_core.cases import (
    add_device,
    case_from_bytes,
    case_text,
    case_to_bytes,
    catalogue,
    inputs,
    load_case,
    save_case,
    to_us_units,
    with_demand,
)
from robust_core.cases.shipped import BUILTIN_FOLDER
from robust_core.cases.starter import starting_point
from robust_core.model.errors import InputError
from robust_core.model.plant import annuity

STORED = Path(__file__).parent / "stored"
TABLE = "day,hour,hours_per_year,electricity_kW,steam_kW,cooling_kW\nall,0,8760,100,50,20\n"


@pytest.fixture
def case():
    return load_case()


def assert_same(first, second):
    assert first.spec == second.spec
    assert first.plant.activities == second.plant.activities
    assert first.source.files == second.source.files
    for name, values in vars(first.system.guarded).items():
        np.testing.assert_array_equal(values, getattr(second.system.guarded, name))


def test_conventional_is_cogeneration_less_its_turbine(case):
    less = case.without("gas_turbine", "heat_recovery_boiler").with_values({"carriers.exhaust": None})
    words = {"name", "description"}
    assert load_case("conventional").spec.model_dump(exclude=words) == less.spec.model_dump(exclude=words)


def test_a_built_in_name_wins_unless_it_ends_in_toml(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("cogeneration", "cogeneration.toml"):
        save_case(load_case(alpha=0.3), name)
    assert load_case("cogeneration").spec.uncertainty.alpha == 0.2
    assert load_case("cogeneration.toml").spec.uncertainty.alpha == 0.3


def test_values_are_set_and_removed_without_touching_the_original(case):
    values = {"alpha": np.float64(0.1), "demand.periods": 6.0, "devices.gas_boiler.own_use": None}
    revised = pickle.loads(pickle.dumps(case)).with_values(values)
    assert (revised.spec.uncertainty.alpha, len(revised.demand.periods)) == (0.1, 18)
    assert revised.spec.devices["gas_boiler"].own_use == {}
    assert_same(case, load_case())


def test_new_demand_clears_what_described_the_old(tmp_path):
    (tmp_path / "district.csv").write_text(TABLE)
    old = load_case(units={"steam": "kW"}, peaks=False)
    save_case(old, tmp_path / "old.toml")
    for new in (
        load_case(tmp_path / "old.toml", demand=tmp_path / "district.csv"),
        load_case(tmp_path / "old.toml", values={"demand.file": str(tmp_path / "district.csv")}),
        with_demand(old, {"district.csv": TABLE.encode()}),
    ):
        assert new.spec.demand.model_dump(exclude_unset=True) == {"file": "district.csv", "peaks": False}
        assert new.demand.periods.middle.tolist() == [[100, 50, 20]]
        assert "synthetic" not in " ".join([*new.demand.notes, new.spec.description])


def test_files_of_one_name_in_several_folders_stay_apart(tmp_path):
    paths = {}
    for size, carrier in enumerate(("electricity", "steam", "cooling"), start=1):
        paths[carrier] = tmp_path / carrier / "meter.csv"
        paths[carrier].parent.mkdir()
        paths[carrier].write_text(f"day,hour,hours_per_year,{carrier}_kW\nall,0,8760,{size}\n")
    case = load_case(demand=paths)
    assert case.demand.periods.middle.tolist() == [[1, 2, 3]]
    assert (case.spec.demand.file, case.spec.demand.synthetic) == (None, False)
    assert str(tmp_path).encode() not in case_to_bytes(case)


def test_missing_files_are_named(tmp_path):
    with pytest.raises(InputError, match="Did you mean cogeneration"):
        load_case("cogenration")
    (tmp_path / "meter.csv").write_text(TABLE)
    with pytest.raises(InputError, match=r'"meters.csv" was not found.*Did you mean "meter.csv"'):
        load_case(demand=tmp_path / "meters.csv")


def test_bytes_never_reach_the_disk(tmp_path, case):
    (tmp_path / "secret.csv").write_text(TABLE)
    path = (tmp_path / "secret.csv").as_posix()
    text = (BUILTIN_FOLDER / "cogeneration.toml").read_bytes().replace(b"district.csv", path.encode())
    with pytest.raises(InputError, match="not embedded"):
        case_from_bytes(text)
    with pytest.raises(InputError, match="not part of this case"):
        case.with_values({"demand.file": path})
    supplied = case_from_bytes(text, files={"secret.csv": TABLE.replace("100", "7").encode()})
    assert supplied.demand.periods.middle[0, 0] == 7


def test_life_takes_the_place_of_the_recovery_factor(case):
    revised = case.with_values({"finance.life": 10})
    assert annuity(revised.spec.finance) == pytest.approx(0.162745, abs=1e-6)
    assert any("10 years" in note for note in revised.demand.notes)
    both = case.with_values({"finance.life": 10, "finance.recovery_factor": 0.1})
    assert any("life has no effect" in note for note in both.demand.notes)
    interest = case.with_values({"finance.interest": 0.02, "finance.recovery_factor": 0.1})
    assert any("Interest has no effect" in note for note in interest.demand.notes)


def test_another_interest_keeps_the_life_that_the_recovery_factor_implied(case):
    for revised in (
        case.with_values({"finance.interest": 0.05}),
        load_case(values={"finance.interest": 0.05}),
    ):
        assert annuity(revised.spec.finance) == pytest.approx(0.05 / (1 - 1.05**-14.9))
        assert any("14.9 years at 5%" in note for note in revised.demand.notes)
    assert case.with_values({"finance.interest": 0.1}).spec.finance == case.spec.finance
    never_repaid = case.with_values({"finance.recovery_factor": 0.1})
    assert never_repaid.with_values({"finance.interest": 0.0}).spec.finance.repayment_years == 15


def test_alpha_beside_a_carriers_own_range_is_noted():
    case = load_case(alpha=0.1, values={"uncertainty.carriers.steam.alpha": 0.3})
    assert any("α = 0.1 does not replace the range given for Steam" in note for note in case.demand.notes)


@pytest.mark.parametrize(
    "data",
    [
        TABLE.encode(),
        TABLE.strip().encode(),
        TABLE.replace("\n", "\r\n").encode("utf-16"),
        TABLE.replace("all", "a'''b").encode(),
        TABLE.encode("utf-8-sig"),
    ],
    ids=["plain", "no last newline", "utf-16", "quotes", "mark"],
)
def test_saving_and_loading_loses_nothing(tmp_path, case, data):
    case = add_device(with_demand(case, {'my "site".csv': data}), "pv").without("gas_turbine")
    case = case.with_values(
        {"name": "A \"b\"\n'''\\ 東京\x1b", "alpha": 0.1 + 0.2, "finance.co2_price": 1e-7}
    )
    save_case(case, tmp_path / "saved.toml")
    assert_same(load_case(tmp_path / "saved.toml"), case)
    with_windows_line_ends = case_to_bytes(case).replace(b"\n", b"\r\n")
    assert_same(case_from_bytes(with_windows_line_ends), case)


def test_embedded_data_cannot_unpack_past_the_limit(monkeypatch):
    data = case_text.write_case_text({"format": 1}, {"big.csv": bytes(200_000)})
    monkeypatch.setattr(case_text, "MAX_FILE_BYTES", 100_000)
    with pytest.raises(InputError, match="unpacks to over"):
        case_from_bytes(data)
    with pytest.raises(InputError, match="can embed"):
        case_text.write_case_text({"format": 1}, {"big.csv": bytes(200_000)})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_case_files_as_windows_saves_them(tmp_path, case, encoding):
    shutil.copy(BUILTIN_FOLDER / "district.csv", tmp_path)
    text = (BUILTIN_FOLDER / "cogeneration.toml").read_text(encoding="utf-8")
    (tmp_path / "case.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert_same(load_case(tmp_path), case)


@pytest.mark.parametrize("name", ["format_1.toml", "format_1_saved.toml"])
def test_files_of_format_1_always_open(name):
    """These files are never edited: they stand for users' files."""
    case = load_case(STORED / name)
    assert case.plant.items == ("engine", "boiler", "pv", "grid", "export")
    assert case.demand.periods.middle.tolist() == [[100, 300], [400, 150]]
    np.testing.assert_allclose(case.demand.periods.high, [[110, 390], [440, 195]])
    assert case.demand.periods.price["grid"].tolist() == [0.1, 0.25]
    assert case.demand.periods.availability["pv"].tolist() == [0, 0.4]
    np.testing.assert_allclose(case.plant.size_cost, [100, 7, 40, 120, 0])


@pytest.mark.parametrize("entry", catalogue())
def test_each_catalogue_entry_fits_the_built_in_case(case, entry):
    added = add_device(case, entry)
    assert added.spec.devices[entry] == catalogue()[entry].model_copy(update={"catalogue": entry})
    assert any("illustrative" in note for note in added.demand.notes)
    assert added.spec == load_case(values={f"devices.{entry}.catalogue": entry}).spec


def test_the_catalogue_converts_units_but_asks_about_money():
    hospital = to_us_units(load_case(starting_point("hospital")))
    with pytest.raises(
        InputError, match="capital_cost: The catalogue's 170,000 is in yen, not USD"
    ) as caught:
        add_device(hospital, "gas_engine", "second")
    rough = {part.key: part.value for part in caught.value.findings[0].remedies[1].parts}
    spec = hospital.with_values({"devices.second.catalogue": "gas_engine"} | rough).spec
    assert spec.devices["second"].capital_cost == 1200
    assert spec.devices["second"].efficiency / 29.307 == pytest.approx(4.6 / 11.3, rel=1e-3)
    assert spec.devices["second"].by_products == {"heat": pytest.approx(0.46 / 11.3, rel=1e-3)}
    assert "devices.second.capital_cost" in spec.illustrative

    added = add_device(hospital, "chilled_water_tank", capital_cost=100)
    assert (added.spec.stores["chilled_water_tank"].hours) == 4
    assert "stores.chilled_water_tank.capital_cost" not in added.spec.illustrative
    with pytest.raises(InputError, match="already has"):
        add_device(added, "chilled_water_tank")


def test_a_column_replaces_the_catalogues_sunshine():
    park = add_device(load_case(starting_point("business_park")), "pv", "carport", capital_cost=1200)
    shares = park.with_values({"devices.carport.availability_column": "pv_share"}).demand.periods.availability
    np.testing.assert_array_equal(shares["carport"], shares["pv"])


def test_inputs_have_units_and_can_all_be_set(case):
    found = {entry.key: entry for entry in inputs(case.spec)}
    assert next(iter(found)) == "uncertainty.alpha"
    assert found["purchases.gas_contract.demand_charge"].unit == "yen/(m³/h) a month"
    assert found["purchases.gas_contract.max_size"].unit == "m³/h"
    assert found["devices.gas_turbine.by_products.exhaust"].unit == "kWh/m³"
    assert found["finance.interest"].limits == (0, 1)
    assert not found["finance.life"].in_force
    values = {key: entry.value for key, entry in found.items()}
    assert case.with_values(values).spec.model_dump() == case.spec.model_dump()


def test_only_a_case_can_be_saved(tmp_path):
    with pytest.raises(InputError, match="takes a case, not a str"):
        save_case("cogeneration", tmp_path / "case.toml")
