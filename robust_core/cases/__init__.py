"""Case files and demand files."""

from robust_core.cases.case_file import (
    attach_files,
    case_from_bytes,
    case_to_bytes,
    load_case,
    save_case,
    with_demand,
    with_tariff,
    with_weather,
)
from robust_core.cases.case_inputs import Input, inputs
from robust_core.cases.conversion import convert_currency, convert_unit, to_us_units
from robust_core.cases.devices import add_device, catalogue, store_catalogue
from robust_core.cases.illustrative import confirm
from robust_core.cases.measures import FLOW_UNITS, ROUGH_RATES, heating_value_unit, rough_rate
from robust_core.cases.numbers import number_readings
from robust_core.cases.plants import start_case, starting_plants

CURRENCY_CHOICES = tuple(ROUGH_RATES)

__all__ = [
    "CURRENCY_CHOICES",
    "FLOW_UNITS",
    "Input",
    "add_device",
    "attach_files",
    "case_from_bytes",
    "case_to_bytes",
    "catalogue",
    "confirm",
    "convert_currency",
    "convert_unit",
    "heating_value_unit",
    "inputs",
    "load_case",
    "number_readings",
    "rough_rate",
    "save_case",
    "start_case",
    "starting_plants",
    "store_catalogue",
    "to_us_units",
    "with_demand",
    "with_tariff",
    "with_weather",
]
