"""Names that clash, or that name nothing."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import replace

from robust_core.cases.keys import BY_CARRIER, entries
from robust_core.meters.wording import file_beside
from robust_core.model.findings import Finding, Setting, fault, listed, nearest, suggestion
from robust_core.model.plant import dump_name
from robust_core.model.schema import CaseSpec

# A sweep's table has these columns beside one for each item.
RESERVED_NAMES = ("alpha", "price_alpha", "annual_cost", "regret_lower", "regret_upper", "status", "error")

_AMOUNT = re.compile(r"[kmg]?(wh|j)|(mm|k)?btu|therms?|ton-hours?|[ns]?m[3³]|kg|t|l|ccf|mcf|", re.IGNORECASE)


def unknown_name(
    key: str, kind: str, name: str, known: Collection[str], among: tuple[str, ...] = ()
) -> Finding:
    """For a key that names something the case lacks: in its last step, its value, or its list `among`."""
    guess = None if key.endswith(f".{name}") else nearest(name, known)
    value = [guess if other == name else other for other in among] or guess
    advice = suggestion(name, known) if known else "Add it first."
    return fault(f'There is no {kind} "{name}". {advice}', *[Setting(key, value)] * bool(guess), key=key)


def not_a_flow(key: str, unit: str) -> Finding | None:
    if not _AMOUNT.fullmatch(unit := unit.strip()):
        return None
    flow = unit[:-1] if unit.lower().endswith("wh") else f"{unit}/h" if unit else "kW"
    flow = "tons" if "hour" in unit else flow
    return fault(f'"{unit}" is not the unit of a flow.', Setting(key, flow), key=key)


def clashes(spec: CaseSpec) -> Iterator[Finding]:
    owners = dict.fromkeys(RESERVED_NAMES, "a column of a sweep's table")
    owners |= {dump_name(name): f"the dump of {name}" for name, c in spec.carriers.items() if c.dump}
    for key, name, _ in entries(spec):
        if name in owners:
            yield fault(f'The name "{name}" is taken by {owners[name]}. Rename it.', key=key)
        owners.setdefault(name, f"one of the {key.partition('.')[0]}")
    for name, carrier in spec.carriers.items():
        yield from filter(None, [not_a_flow(f"carriers.{name}.unit", carrier.unit)])


def unknown_carriers(spec: CaseSpec) -> Iterator[Finding]:
    for key, _, item in entries(spec):
        named = {part: getattr(item, part, None) for part in ("carrier", "input", "output")}
        named |= {f"{part}.{name}": name for part in BY_CARRIER for name in getattr(item, part, ())}
        for part, name in named.items():
            if name is not None and name not in spec.carriers:
                yield unknown_name(f"{key}.{part}", "carrier", name, spec.carriers)


def users_of(spec: CaseSpec, carrier: str) -> dict[str, str]:
    """The keys that must go with a carrier, each with its words: whatever makes, uses, holds or trades it."""
    users = {}
    for key, name, item in entries(spec):
        if carrier in (getattr(item, role, None) for role in ("input", "output", "carrier")):
            users[key] = spec.label(name)
        else:
            parts = [part for part in BY_CARRIER if carrier in getattr(item, part, ())]
            users |= {f"{key}.{part}.{carrier}": f"{spec.label(name)} (only that flow)" for part in parts}
    return users


def removed_in_use(spec: CaseSpec, changed: Collection[str]) -> Iterator[Finding]:
    for key in sorted(changed):
        section, _, carrier = key.partition(".")
        if section == "carriers" and carrier not in spec.carriers and (users := users_of(spec, carrier)):
            first, *rest = users
            remedy = Setting(first, when="To remove them too", also=tuple(map(Setting, rest)))
            words = listed(dict.fromkeys(users.values()))
            yield fault(f"It cannot be removed while these need it: {words}.", remedy, key=key)


def _as_shared_file(spec: CaseSpec, name: str) -> tuple[Setting, ...]:
    """For a file that is given under a name with no demand, as one of prices may be."""
    source = spec.demand
    file_of = {c: file for c in spec.demand_carriers if (file := source.files.get(c, source.file))}
    if not file_of:
        return ()
    remedy = file_beside(source, file_of, "If it holds prices or profiles")
    return (replace(remedy, value=source.files[name], also=(Setting(f"demand.files.{name}"), *remedy.also)),)


def unknown_demands(spec: CaseSpec) -> Iterator[Finding]:
    tables = {f"demand.{part}": value for part, value in spec.demand if isinstance(value, dict)}
    tables |= {f"outages.{name}.demand": outage.demand for name, outage in spec.outages.items()}
    for head, table in (tables | {"uncertainty.carriers": spec.uncertainty.carriers}).items():
        for name in table:
            beside = _as_shared_file(spec, name) if head == "demand.files" else ()
            if name not in spec.carriers:
                unknown = unknown_name(f"{head}.{name}", "carrier", name, spec.demand_carriers)
                yield unknown.replace_fields(remedies=beside)
            elif name not in spec.demand_carriers:
                remedies = (
                    Setting(f"{head}.{name}"),
                    Setting(f"carriers.{name}.demand", True, "If it has one"),
                    *beside,
                )
                yield fault(f"{spec.label(name)} has no demand.", *remedies, key=f"{head}.{name}")
