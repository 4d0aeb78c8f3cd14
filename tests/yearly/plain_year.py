"""Random small sites, and their costs by plain SciPy programmes that share no code with the package."""

from itertools import product
from types import SimpleNamespace

import numpy as np
import tomlkit
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from robust_core.cases import case_from_bytes

FEATURES = ("peaks", "store", "target", "cop", "units", "outage", "prices", "co2_price", "capital", "sale")
DAYS, STEPS = ("January", "May", "September"), 3
HOURS = 8760 / len(DAYS) / STEPS
ITEMS = ("engine", "boiler", "pump", "pv", "tank")


def random_site(seed, features):
    rng, count = np.random.default_rng(seed), len(DAYS) * STEPS

    def near(value, *shape):
        return np.round(value * rng.uniform(0.6, 1.4, *shape), 4)

    site = SimpleNamespace(features=features, alpha=near(0.25), power=near(800, count), heat=near(900, count))
    site.sun, site.grid_co2 = np.tile([0, 0.5, 0.1], len(DAYS)) * near(1, count), near(0.2, count)
    site.cop = near(2.8, count) if "cop" in features else np.full(count, 3.0)
    site.grid, site.gas = near(0.13, count), near(0.045)
    site.capital = dict(zip(ITEMS, near(np.array([1900, 120, 650, 1200, 15]), 5), strict=True))
    site.peak, site.ratchet, site.unit, site.fixed = near(12), near(0.6), near(250), near(60_000)
    site.target = near(3000) * 0.3 + 2300 if "target" in features else None
    site.ranges = {"gas": (-0.3, 0.6), "electricity": (-0.25, 0.25)} if "prices" in features else {}
    site.ranges |= {"co2_price": (0, 120)} if "co2_price" in features else {}
    site.ranges |= {"engine": (-0.2, 0.3)} if "capital" in features else {}
    return site


def case_of(site):
    has, ranges = site.features.__contains__, {"alpha": site.alpha, "demand_moves": "all_year"}
    devices = {
        "engine": {
            "input": "gas",
            "output": "electricity",
            "efficiency": 0.37,
            "by_products": {"heat": 0.42},
        },
        "boiler": {"input": "gas", "output": "heat", "efficiency": 0.85},
        "pump": {"input": "electricity", "output": "heat", "efficiency_column": "cop"},
        "pv": {"output": "electricity", "availability_column": "sun", "max_size": 2500},
    }
    for name, device in devices.items():
        device["capital_cost"] = site.capital[name]
    grid = {"carrier": "electricity", "price_column": "tariff", "price_factor": 1, "co2_column": "grid_co2"}
    tables = {
        "format": 1,
        "currency": "EUR",
        "demand": {"file": "demand.csv"},
        "finance": {"recovery_factor": 0.08},
        "uncertainty": ranges,
        "carriers": {"electricity": {"demand": True}, "heat": {"demand": True, "dump": True}, "gas": {}},
        "devices": devices,
        "purchases": {
            "grid": grid,
            "fuel": {"carrier": "gas", "price": site.gas, "co2": 0.18, "monthly_fee": 50},
        },
    }
    if has("peaks"):
        grid["peak_charges"] = {"day": {"price": site.peak, "hours": [8, 24], "ratchet": site.ratchet}}
    if has("store"):
        tank = {"carrier": "heat", "capital_cost": site.capital["tank"], "hours": 10, "loss": 0.004}
        tables["stores"] = {"tank": tank | {"charge_efficiency": 0.95, "min_level": 0.1}}
    if has("target"):
        tables["targets"] = {"co2": site.target}
    if has("units"):
        devices["engine"] |= {"unit_size": site.unit, "max_size": 4000}
        devices["pump"] |= {"fixed_cost": site.fixed, "max_size": 4000}
    if has("outage"):
        tables["outages"] = {"breakdown": {"all_of": ["boiler"], "demand": {"heat": 0.7}}}
    if has("sale"):
        tables["sales"] = {"export": {"carrier": "electricity", "price": 0.03}}
    if has("prices"):
        ranges["prices"] = {"gas": {"down": 0.3, "up": 0.6}, "electricity": {"alpha": 0.25}}
    if has("co2_price"):
        ranges["co2_price"] = {"low": 0, "high": 120}
    if has("capital"):
        ranges["capital"] = {"engine": {"down": 0.2, "up": 0.3}}
    lines = ["day,hour,hours_per_year,electricity_kW,heat_kW,sun,cop,tariff,grid_co2"]
    for t, row in enumerate(
        zip(site.power, site.heat, site.sun, site.cop, site.grid, site.grid_co2, strict=True)
    ):
        lines.append(",".join(map(str, [DAYS[t // STEPS], t % STEPS * 8, HOURS, *row])))
    return case_from_bytes(tomlkit.dumps(tables).encode(), files={"demand.csv": "\n".join(lines).encode()})


class Programme:
    def __init__(self):
        self.low, self.high, self.whole, self.rows = [], [], [], []

    def variable(self, low=0.0, high=np.inf, whole=False):
        self.low, self.high, self.whole = [*self.low, low], [*self.high, high], [*self.whole, whole]
        return len(self.low) - 1

    def rule(self, terms, low=-np.inf, high=0.0):
        self.rows.append((terms, low, high))

    def least(self, terms):
        entries = [(value, row, column) for row, each in enumerate(self.rows) for column, value in each[0]]
        values, *places = zip(*entries, strict=True)
        matrix = sparse.csr_array((values, places), shape=(len(self.rows), len(self.low)))
        cost = np.bincount(*zip(*terms, strict=True), minlength=len(self.low))
        rules = LinearConstraint(matrix, *np.transpose([each[1:] for each in self.rows]))
        bounds, options = Bounds(self.low, self.high), {"mip_rel_gap": 1e-9}
        return milp(cost, constraints=rules, bounds=bounds, integrality=self.whole, options=options).fun


def add_year(lp, site, x, levels, prices, outage=False):
    """One year's running, and the terms of its cost."""
    has, cost, co2, bought = site.features.__contains__, [], [], []
    scale = 1 + site.alpha * (2 * np.array(levels) - 1)
    power, heat = site.power * scale[0], site.heat * scale[1] * (0.7 if outage else 1)
    dear, levy = 1 + prices.get("electricity", 0), prices.get("co2_price", 0) / 1000
    midnight = level = lp.variable()
    for t in range(len(power)):
        engine, boiler, pump, pv, grid, sold, dump, charge, discharge = (lp.variable() for _ in range(9))
        lp.high[sold], lp.high[boiler] = np.inf if has("sale") else 0, 0 if outage else np.inf
        lp.rule([(engine, 1), (pv, 1), (grid, 1), (sold, -1), (pump, -1 / site.cop[t])], power[t], power[t])
        made = [(engine, 0.42 / 0.37), (boiler, 1), (pump, 1), (dump, -1), (charge, -1), (discharge, 1)]
        lp.rule(made, heat[t], heat[t])
        for flow, item, share in ((engine, 0, 1), (boiler, 1, 1), (pump, 2, 1), (pv, 3, site.sun[t])):
            lp.rule([(flow, 1), (x[item], -share)])
        before, level = level, midnight if t % STEPS == STEPS - 1 else lp.variable()
        lp.rule([(level, 1), (before, -(0.996**8)), (charge, -8 * 0.95), (discharge, 8)], 0, 0)
        lp.rule([(level, 1), (x[4], -1)])
        lp.rule([(level, -1), (x[4], 0.1)])
        lp.rule([(charge, 1), (discharge, 1), (x[4], -0.1)])
        burnt = [(engine, HOURS / 0.37), (boiler, HOURS / 0.85)]
        co2 += [(grid, HOURS * site.grid_co2[t]), *((flow, 0.18 * gas) for flow, gas in burnt)]
        cost += [(flow, gas * site.gas * (1 + prices.get("gas", 0))) for flow, gas in burnt]
        cost += [(grid, HOURS * site.grid[t] * dear), (sold, -HOURS * 0.03 * dear)]
        bought.append(grid)
    if has("target") and not outage:
        lp.rule([(flow, kg / 1000) for flow, kg in co2], high=site.target * (1 + 1e-9))
    for month in range(len(DAYS) * has("peaks")):
        peak = lp.variable()
        cost.append((peak, site.peak * 12 / len(DAYS)))
        for t, grid in enumerate(bought):
            if t % STEPS:
                lp.rule([(grid, 1 if t // STEPS == month else site.ratchet), (peak, -1)])
    return cost + [(flow, levy * kg) for flow, kg in co2]


def add_sizes(lp, site, sizes=None):
    """Sizes that supply the whole range, and a function that gives the terms of their cost."""
    has, most = (
        site.features.__contains__,
        [np.inf, np.inf, np.inf, 2500, np.inf if "store" in site.features else 0],
    )
    given = [None] * 5 if sizes is None else [sizes.get(item, 0.0) for item in ITEMS]
    x = [
        lp.variable(high=top) if size is None else lp.variable(size, size)
        for top, size in zip(most, given, strict=True)
    ]
    built = lp.variable(high=1, whole=True)
    if has("units"):
        lp.rule([(x[0], 1), (lp.variable(whole=True), -site.unit)], 0, 0)
        lp.rule([(x[2], 1), (built, -4000)])
    for levels, outage in product(product((0, 1), repeat=2), {False, has("outage")}):
        add_year(lp, site, x, levels, {}, outage)

    def cost(prices):
        paid = [0.08 * site.capital[item] * (1 + prices.get(item, 0)) for item in ITEMS]
        return [*zip(x, paid, strict=True), (built, 0.08 * site.fixed * has("units"))]

    return x, cost


def least_cost(site, levels, prices, sizes=None):
    """Of these sizes or of the best, among those that supply the whole range. None if there are none."""
    lp = Programme()
    x, size_cost = add_sizes(lp, site, sizes)
    cost = lp.least(size_cost(prices) + add_year(lp, site, x, levels, prices))
    return None if cost is None else cost + 600


def point_of(site, worst):
    levels = [((worst.levels[carrier] - 1) / site.alpha + 1) / 2 for carrier in ("electricity", "heat")]
    prices = {name: factor - 1 for name, factor in {**worst.prices, **worst.capital}.items()}
    return levels, prices | {"co2_price": worst.co2_price or 0.0}
