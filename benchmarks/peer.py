"""The deterministic design of a case in PyPSA: the peer for speed, and an independent check at α = 0."""

from __future__ import annotations

import logging

import numpy as np
import pandas as pd
import pypsa

from robust_core import Case
from robust_core.model.schema import CaseSpec


def deterministic_cost(case: Case) -> float:
    """Build and solve the plant for its middle demand. Takes flat prices and no size limits."""
    logging.disable(logging.WARNING)
    plant, periods = case.plant, case.system.periods
    network = pypsa.Network()
    network.set_snapshots(range(len(periods)))
    network.snapshot_weightings["objective"] = periods.hours
    network.add("Bus", list(plant.carriers))
    for carrier in case.demand.carriers:
        demand = pd.Series(periods.middle[:, plant.carriers.index(carrier)], network.snapshots)
        network.add("Load", carrier, bus=carrier, p_set=demand)
    size_cost = dict(zip(plant.items, plant.size_cost, strict=True))
    for position, (name, kind) in enumerate(zip(plant.activities, plant.kinds, strict=True)):
        rated, running_cost = plant.rated_in[position], periods.running_cost[0, position]
        sizing = {"p_nom_extendable": True, "capital_cost": size_cost.get(name, 0.0)}
        sizing["p_nom_mod"] = getattr(case.spec.items.get(name), "unit_size", None) or 0.0
        if kind == "purchase":
            network.add("Generator", name, bus=rated, marginal_cost=running_cost, **sizing)
        elif kind == "dump":
            network.add("Generator", name, bus=rated, sign=-1, p_nom=1e9)
        else:
            # A link is rated at its input, the plant's devices at their output.
            flows = {c: a for c, a in zip(plant.carriers, plant.net_output[:, position], strict=True) if a}
            source = case.spec.devices[name].input
            intake = -flows.pop(source)
            ports = {}
            for port, (carrier, amount) in enumerate(flows.items(), start=1):
                ports |= {f"bus{port}": carrier, f"efficiency{port if port > 1 else ''}": amount / intake}
            sizing["capital_cost"] /= intake
            sizing["p_nom_mod"] *= intake
            network.add("Link", name, bus0=source, marginal_cost=running_cost / intake, **sizing, **ports)
    for name, store in case.spec.stores.items():  # cyclic over all periods, so give it one day of hours
        network.add(
            "StorageUnit",
            name,
            bus=store.carrier,
            p_nom_extendable=True,
            max_hours=store.hours,
            capital_cost=size_cost[name] * store.hours,
            efficiency_store=store.charge_efficiency,
            efficiency_dispatch=store.discharge_efficiency,
            standing_loss=store.loss,
            cyclic_state_of_charge=True,
        )
    network.optimize(
        solver_name="highs",
        io_api="direct",
        log_to_console=False,
        include_objective_constant=False,
        solver_options={"mip_rel_gap": 0.0},
    )
    return float(network.objective)


def capped_cost(spec: CaseSpec, table: pd.DataFrame) -> float:
    """A boiler, a heat pump and PV under a CO2 cap, built from the case's keys and its demand file alone."""
    logging.disable(logging.WARNING)
    network, paid = (
        pypsa.Network(),
        {n: spec.finance.recovery_factor * d.capital_cost for n, d in spec.devices.items()},
    )
    network.set_snapshots(table.index)
    network.add("Bus", list(spec.carriers))
    for carrier in spec.demand_carriers:
        network.add("Load", carrier, bus=carrier, p_set=table[f"{carrier} (kW)"])
    for name, trade in spec.purchases.items():
        network.add("Carrier", name, co2_emissions=trade.co2 / 1000)
        network.add("Generator", name, bus=trade.carrier, carrier=name, marginal_cost=trade.price, p_nom=1e9)
    sun = {"p_max_pu": table["sun"], "p_nom_max": spec.devices["pv"].max_size}
    network.add("Generator", "pv", bus="electricity", p_nom_extendable=True, capital_cost=paid["pv"], **sun)
    curve = spec.devices["heat_pump"].by_temperature
    cop = pd.Series(np.interp(table["outdoor"], curve.at, curve.efficiency), table.index)
    for name, efficiency in {"boiler": spec.devices["boiler"].efficiency, "heat_pump": cop}.items():
        # Run backwards, a link is rated at its output, as a device is.
        backwards = {"bus0": "heat", "bus1": spec.devices[name].input, "p_min_pu": -1, "p_max_pu": 0}
        network.add(
            "Link",
            name,
            efficiency=1 / efficiency,
            p_nom_extendable=True,
            capital_cost=paid[name],
            **backwards,
        )
    network.add(
        "GlobalConstraint", "co2", carrier_attribute="co2_emissions", sense="<=", constant=spec.targets.co2
    )
    network.optimize(
        solver_name="highs", io_api="direct", log_to_console=False, include_objective_constant=False
    )
    return float(network.objective)
