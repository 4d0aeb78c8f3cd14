"""The deterministic design of a case in PyPSA: the peer for speed, and an independent check at α = 0."""

from __future__ import annotations

import logging

import pandas as pd
import pypsa

from robust_core import Case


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
