"""Results as matplotlib figures, for any plant, carrier and day.

No function here uses pyplot or changes matplotlib's settings, so any thread may call one.
Where a function takes `day` or `carrier`, None means all of them.
"""

from robust_core.figures.co2 import co2_curve
from robust_core.figures.costs import cost_breakdown, drivers, tornado
from robust_core.figures.demand import demands, extreme_demands, readings, worst_demand
from robust_core.figures.diagram import plant_diagram
from robust_core.figures.grid import sweep_map
from robust_core.figures.monthly import bills, tariff
from robust_core.figures.output import to_bytes
from robust_core.figures.prices import regret_across_prices
from robust_core.figures.proof import bounds, regret_along
from robust_core.figures.running import marginal_prices, operation
from robust_core.figures.stores import timetable
from robust_core.figures.sweeps import annual_cost, capacities, difference_range, regret
from robust_core.figures.weather import temperature

__all__ = [
    "annual_cost",
    "bills",
    "bounds",
    "capacities",
    "co2_curve",
    "cost_breakdown",
    "demands",
    "difference_range",
    "drivers",
    "extreme_demands",
    "marginal_prices",
    "operation",
    "plant_diagram",
    "readings",
    "regret",
    "regret_across_prices",
    "regret_along",
    "sweep_map",
    "tariff",
    "temperature",
    "timetable",
    "to_bytes",
    "tornado",
    "worst_demand",
]
