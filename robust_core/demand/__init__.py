"""From a tidy DataFrame to a Demand: weights, then ranges and profiles, then typical days."""

from robust_core.demand.assembly import needs_of, read_demand

__all__ = ["needs_of", "read_demand"]
