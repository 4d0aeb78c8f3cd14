"""Each month's bill beside that of the System Advisor Model, which shares no code with ours."""

import copy
import json

import numpy as np
import pytest
from public_data import DATA
from tariff_files import LOAD, bought, generated, on

Utilityrate5 = pytest.importorskip("PySAM.Utilityrate5")
tools = pytest.importorskip("PySAM.UtilityRateTools")

PUBLIC = [
    *(f"tariffs/{name}.json" for name in ("pge-bev-2-s", "sce-tou-8-d", "smud-ci-tod3")),
    *(f"hospital/{name}.json" for name in ("multi_tier_urdb_response", "tiered_energy_demand")),
]


def by_pysam(record, **keys):
    """The second year's energy costs, peak costs and fees, so that a ratchet has a year to look back on."""
    model, rates = Utilityrate5.new(), tools.URDBv8_to_ElectricityRates(copy.deepcopy(record)) | keys
    model.ElectricityRates.assign(rates | {"rate_escalation": [0], "ur_yearzero_usage_peaks": [0] * 12})
    model.Lifetime.assign({"analysis_period": 2, "inflation_rate": 0, "system_use_lifetime_output": 0})
    model.SystemOutput.assign({"gen": [0] * 8760, "degradation": [0]})
    model.Load.assign({"load": list(LOAD), "load_escalation": [0]})
    model.execute()
    parts = ("ec", "dc_fixed", "dc_tou", "fixed")
    energy, flat, timed, fees = (np.array(getattr(model.Outputs, f"charge_w_sys_{p}_ym")[2]) for p in parts)
    return np.column_stack([energy, flat + timed, fees])


def ours(record):
    return bought(on(record))[["energy_cost", "peak_cost", "fees"]]


@pytest.mark.parametrize("name", PUBLIC)
def test_real_tariffs(name):
    if not (DATA / name).exists():
        pytest.skip(f"The public data are not in {DATA}.")
    whole = json.loads((DATA / name).read_bytes())
    record = whole.get("items", [whole.get("ElectricTariff", {}).get("urdb_response", whole)])[0]
    if "multi_tier" in name:  # PySAM wants the same tiers in every period, even in one that is free
        record["demandratestructure"][0].insert(0, {"rate": 0, "max": 100})
    np.testing.assert_allclose(ours(whole), by_pysam(record), rtol=1e-6)


def with_ratchet(record, months=range(1, 13)):
    """Under a ratchet PySAM bills every period at the month's one peak, so those charges are priced apart."""
    flat = {key: value for key, value in record.items() if not key.startswith("demand")}
    timed = {key: value for key, value in record.items() if not key.startswith(("flat", "lookback"))}
    shares = [[100 * record["lookbackpercent"] * (month in months), 1] for month in range(1, 13)]
    bills = by_pysam(flat, ur_billing_demand_lookback_percentages=shares)
    return bills + by_pysam(timed) * [0, 1, 0]


@pytest.mark.parametrize("seed", range(8))
def test_generated_tariffs(seed):
    record = generated(seed)
    first = record["lookbackrange"] * (
        record["lookbackrange"] < 11
    )  # across New Year it looks a month further
    np.testing.assert_allclose(ours(record)[first:], with_ratchet(record)[first:], rtol=1e-6)


def test_a_ratchet_that_only_some_months_set():
    record = generated(0) | {
        "lookbackmonths": [month in (4, 5) for month in range(1, 13)],
        "lookbackrange": 0,
    }
    expected = with_ratchet(record | {"lookbackrange": 11}, (4, 5))
    np.testing.assert_allclose(ours(record), expected, rtol=1e-6)
    assert (
        ours(generated(0) | {"lookbackpercent": 0}).sum().sum()
        < expected.sum()
        < ours(generated(0)).sum().sum()
    )
