"""Where each part of a plant stands in its diagram.

Each carrier is a vertical line, fuels on the left. Each activity is a box in a gap between two lines,
with level links to the carriers that it takes and gives. Gap g lies just left of line g.
"""

from __future__ import annotations

from dataclasses import dataclass

from robust_core.model.case import Case


@dataclass(frozen=True)
class Box:
    activity: str
    takes: tuple[int, ...]  # lines
    gives: tuple[int, ...]
    gap: int
    row: int


@dataclass(frozen=True)
class Places:
    lines: tuple[str, ...]  # the carriers, from the left
    nodes: tuple[Box, ...]
    own_use_hidden: bool


def lay_out(case: Case) -> Places:
    links = {name: _links(case, name) for name in (*case.plant.activities, *case.spec.stores)}
    lines = _upstream_first(case, list(links.values()))
    nodes: list[Box] = []
    rows: list[list[tuple[float, float]]] = []
    placed = []
    for name, (taken, given) in links.items():
        takes, gives = tuple(map(lines.index, taken)), tuple(map(lines.index, given))
        # Next to its feed: an arrow that crossed a line just before a box would seem to end on it.
        gap = takes[0] + (not gives or max(gives) >= takes[0]) if takes else min(gives)
        # The box fills its gap, and its links reach as far as their lines.
        reach = (min([gap - 0.9, *takes, *gives]), max([gap - 0.1, *takes, *gives]))
        placed.append((name, takes, gives, gap, reach))
    for name, takes, gives, gap, (left, right) in sorted(placed, key=lambda node: not node[2]):
        free = (i for i, row in enumerate(rows) if all(right <= start or left >= end for start, end in row))
        row = next(free, len(rows))
        if row == len(rows):
            rows.append([])
        rows[row].append((left, right))
        nodes.append(Box(name, takes, gives, gap, row))
    hidden = any(
        amount and carrier not in links[name][0]
        for name, device in case.spec.devices.items()
        for carrier, amount in (*device.own_use.items(), *device.own_use_per_output.items())
    )
    return Places(tuple(lines), tuple(nodes), hidden)


def _links(case: Case, activity: str) -> tuple[list[str], list[str]]:
    """The carriers taken and given. Own use of a demanded carrier is left out: it would join all to all."""
    if store := case.spec.stores.get(activity):
        return [store.carrier], [store.carrier]
    plant, device = case.plant, case.spec.devices.get(activity)
    position = plant.activities.index(activity)
    if device is None:
        traded = [plant.rated_in[position]]
        return ([], traded) if plant.kinds[position] == "purchase" else (traded, [])
    takes = [device.input] if device.input else []
    for carrier, amount in (*device.own_use.items(), *device.own_use_per_output.items()):
        if amount and carrier != device.output and not (device.input and case.spec.carriers[carrier].demand):
            takes.append(carrier)
    gives = [device.output, *(carrier for carrier, amount in device.by_products.items() if amount)]
    return list(dict.fromkeys(takes)), list(dict.fromkeys(gives))


def _upstream_first(case: Case, links: list[tuple[list[str], list[str]]]) -> list[str]:
    """An order in which few devices run from right to left."""
    used = {carrier for takes, gives in links for carrier in (*takes, *gives)}
    left = [carrier for carrier in case.plant.carriers if carrier in used]
    edges = [(start, end) for takes, gives in links for start in takes for end in gives if start != end]
    order = []
    while left:
        feeders = {c: sum(end == c and start in left for start, end in edges) for c in left}
        order.append(min(left, key=lambda carrier: (feeders[carrier], case.spec.carriers[carrier].demand)))
        left.remove(order[-1])
    return order
