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
