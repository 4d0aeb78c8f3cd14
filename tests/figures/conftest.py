import numpy as np
import pytest

import robust_core as rc
from robust_core.cases import add_device, catalogue


@pytest.fixture(scope="package")
def robust():
    return rc.design(rc.load_case(periods=2))


@pytest.fixture(scope="package")
def crowded():
    """Sixteen items with PV, a sale and a cycle, under names that are hard to draw."""
    case = rc.load_case(periods=2)
    for entry in catalogue():
        case = add_device(case, entry)
    return case.with_values(
        {
            "name": "_Site $x^$",
            "currency": "$",
            "devices.gas_turbine.label": "_Турбина $\\bad{$ " + "very long " * 12,
            "devices.gas_boiler.label": "ガスボイラー",
            "devices.heat_pump.label": "_pump\x07\nline",
            "carriers.steam.label": "$蒸気$",
            "sales.export": {"carrier": "electricity", "price": 3.0, "max_size": 500.0},
            "devices.expander": {
                "input": "steam",
                "output": "electricity",
                "efficiency": 0.1,
                "capital_cost": 1e4,
            },
        }
    )


@pytest.fixture(scope="package")
def year(tmp_path_factory):
    """Every hour of 2024 but ten days of June, with no cooling and one spike."""
    stamps = np.arange("2024-01-01T00", "2025-01-01T00", dtype="datetime64[h]")
    power = 1000 + 10 * (np.arange(len(stamps)) % 24)
    power[100] = 4321
    kept = (stamps < np.datetime64("2024-06-10")) | (stamps >= np.datetime64("2024-06-20"))
    rows = [f"{stamp}:00,{kw},{kw / 2},0" for stamp, kw in zip(stamps[kept], power[kept], strict=True)]
    path = tmp_path_factory.mktemp("year") / "year.csv"
    path.write_text("\n".join(["time,electricity_kW,steam_kW,cooling_kW", *rows]))
    return rc.load_case(demand=path, days="all")
