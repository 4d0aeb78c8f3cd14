"""Unit sizes that follow the site's demand, so that one plant suits a site of any scale."""

from __future__ import annotations

from collections.abc import Iterator
from math import floor, log10
from typing import Any

from robust_core.model.demand import Demand
from robust_core.model.findings import Finding, listed, note
from robust_core.model.schema import CaseSpec, Device

ROUND_SIZES = (1, 1.2, 1.5, 1.8, 2, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 8, 9, 10)


def following(spec: CaseSpec) -> dict[str, Device]:
    """The devices whose unit size is not given, but comes from their `unit_share`."""
    return {
        name: device
        for name, device in spec.devices.items()
        if device.unit_share and "unit_size" not in device.model_fields_set
    }


def with_unit_sizes(spec: CaseSpec, demand: Demand) -> CaseSpec:
    """They do not count as given, so they are never saved, and are worked out anew for each demand."""
    peaks = dict(zip(demand.carriers, demand.rows.middle.max(axis=0).tolist(), strict=True))
    fitted = {}
    for name, device in following(spec).items():
        if device.unit_share and (peak := peaks.get(device.output, 0.0)) > 0:
            values: dict[str, Any] = dict(device) | {"unit_size": _round_size(device.unit_share * peak)}
            fitted[name] = Device.model_construct(set(device.model_fields_set), **values)
    return spec.model_copy(update={"devices": spec.devices | fitted}) if fitted else spec


def _round_size(least: float) -> float:
    decade = floor(log10(least))
    return next(size for each in ROUND_SIZES if (size := float(f"{each}e{decade}")) >= least * (1 - 1e-5))


def notes(spec: CaseSpec) -> Iterator[Finding]:
    sizes = [
        f"{spec.label(name)} {device.unit_size:,.6g} {spec.carriers[device.output].unit}"
        for name, device in following(spec).items()
        if device.unit_size and device.max_size != device.existing
    ]
    if sizes:
        text = f"These unit sizes are round shares of the peak demand, and not a supplier's: {listed(sizes)}."
        yield note(text, topic="unit_sizes")
