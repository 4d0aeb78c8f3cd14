"""Demand files and cases for the dashboard's tests."""

import numpy as np
import pandas as pd

from robust_core import load_case

HOURS = pd.date_range("2023-01-01", periods=8760, freq="h")
POWER_KW = np.round(900 + 400 * np.sin(HOURS.hour.to_numpy() / 24 * np.pi))
HEAT_MW = np.round(1.5 + np.cos(np.arange(8760) / 8760 * 2 * np.pi) + POWER_KW / 5000, 3)


def small_case(**values):
    return load_case(periods=2, values=values)


def meters(**columns):
    """By default, the heat column does not say its unit."""
    table = pd.DataFrame({"Time": HOURS} | (columns or {"Power (kW)": POWER_KW, "Heat meter": HEAT_MW}))
    return table.to_csv(index=False).encode()


def hospital_export():
    """As a German spreadsheet saves it."""
    columns = {"Strom (kW)": POWER_KW + 0.5, "Wärme (kW)": 1000 * HEAT_MW}
    table = pd.DataFrame({"Zeit": HOURS.strftime("%d.%m.%Y %H:%M")} | columns)
    return table.to_csv(index=False, sep=";", decimal=",").encode("cp1252")


def campus_export():
    tons = np.round(1500 - 1200 * np.cos(np.arange(8760) / 8760 * 2 * np.pi) + POWER_KW / 3)
    columns = {"Electric (kW)": 4 * POWER_KW, "Steam (MMBtu/h)": 10 * HEAT_MW, "Chilled water (tons)": tons}
    return (
        pd.DataFrame({"Timestamp": HOURS.strftime("%m/%d/%Y %I:%M %p")} | columns)
        .to_csv(index=False)
        .encode()
    )


def bills():
    months = pd.DataFrame({"Electricity (kWh)": POWER_KW, "Gas (kWh)": 1000 * HEAT_MW}, HOURS).resample("MS")
    table = months.sum().round().assign(**{"Peak demand (kW)": 1500})
    return table.set_index(table.index.strftime("%b %Y").rename("Month")).to_csv().encode()
