"""Why no design can supply the demand. A remedy is offered only once it has been tried and works."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import chain
from math import ceil, floor, log10
from typing import Any

from robust_core.model.bounds import Clock, Options
from robust_core.model.case import Case
from robust_core.model.errors import CannotSupplyError, InputError, Shortfall, SolverError
from robust_core.model.findings import Setting, fault, listed
from robust_core.model.plant import Loss
from robust_core.model.schema import CaseSpec, in_words
from robust_core.solvers.choice import solver_for
from robust_core.solvers.protocol import OverLimitError, Unmet, UnsuppliedError

SECTIONS = ("devices", "purchases", "sales", "stores")
AMPLE = 200.0  # times the peak demand
GRACE = 2.0  # seconds that a refusal may take even after the time limit


@dataclass(frozen=True)
class Easing:
    """One change that can only make supply easier, and what is wrong without it."""

    key: str
    value: Any
    cause: str
    now: float | None = None  # where a number between this and `value` may do


@contextmanager
def refusing(case: Case, options: Options) -> Iterator[None]:
    try:
        yield
    except OverLimitError as error:
        raise over_limit(case, error, given=False) from None
    except UnsuppliedError as error:
        missing = shortfalls(case, error.unmet)
        trial = Options(
            options.method, clock=Clock(max(options.clock.remaining, GRACE), options.clock.cancel)
        )
        ways = list(_ways_out(case, trial)) if options.diagnose else []
        cause = " ".join(dict.fromkeys(each.cause for each in ways[0])) if ways else ""
        remedies = [_remedy(way, "Or" if place else "To supply it") for place, way in enumerate(ways)]
        raise CannotSupplyError(*missing, cause=cause, remedies=remedies) from None


def over_limit(case: Case, error: OverLimitError, given: bool) -> InputError:
    """The least that can be met, and what holds it there."""
    faults = []
    for each in error.overruns:
        step = 10.0 ** (floor(log10(max(abs(each.least), 1e-9))) - 3)
        least = float(f"{ceil(each.least / step + 0.02) * step:.4g}")
        text = (
            f"{'These sizes cannot' if given else 'No design can'} keep {each.name} within {each.most:,.6g} "
            f"{each.unit} at every demand in the range. The least that can be met is {least:,.6g} {each.unit}"
        )
        text += f", which comes from {listed(map(case.label, each.sources))}." if each.sources else "."
        capped = [] if given else [case.plant.items[item] for item in each.capped]
        if capped:
            sizes = (f"{case.label(n)} ({case.spec.assets[n].max_size:,.6g} {case.unit(n)})" for n in capped)
            text += f" What limits it is the greatest size of {listed(sizes)}."
        elif not given:
            text += " No size limits it: only another kind of device or purchase would lower it."
        # A target that came from a cut takes its place.
        also = (Setting("targets.co2_cut"),) if each.key == "targets.co2" else ()
        remedies = [Setting(each.key, least, "To aim at that", also=also)]
        remedies += [
            Setting(f"{case.plant.keys[n]}.max_size", when="Or", ask="SIZE") for n in each.capped if capped
        ]
        faults.append(fault(text, *remedies, key=each.key, topic="over_limit"))
    return InputError(*faults)


def shortfalls(case: Case, unmet: Sequence[Unmet]) -> tuple[Shortfall, ...]:
    """In the case's own words and units, the largest first."""
    count, found = len(case.demand.periods), []
    for loss, row, column, amount in sorted(unmet, key=lambda each: -round(each.amount, 9)):
        carrier, flow = case.plant.carriers[column], case.system.normalised.flow_unit
        period = case.demand.periods.name(row) if row < count else case.demand.rows.name(row - count)
        unit = case.spec.carriers[carrier].unit
        found.append(
            Shortfall(carrier, period, float(amount * flow), unit, loss.outage, _during(case.spec, loss))
        )
    return tuple(found)


def _during(spec: CaseSpec, loss: Loss) -> str:
    if loss.outage is None:
        return ""
    lost = [spec.label(item) for item in loss.lost]
    if loss.unit_of:
        new = "one unit of" if spec.assets[loss.unit_of].unit_size else "the new"
        lost.append(f"{'the existing' if loss.old else new} {spec.label(loss.unit_of)}")
    name = spec.outages[loss.outage].label or in_words(loss.outage)
    return f'the outage "{name}"' + (f", with {listed(lost)} out" if lost else "")


def _ways_out(case: Case, options: Options) -> Iterator[list[Easing]]:
    """Sets of changes that each give a design: each mild kind that does alone, or else the mildest rest."""
    devices = case.spec.devices.values()
    by_products = {carrier for device in devices for carrier in device.by_products}
    kinds = [
        *map(list, (_units(case), _dumps(case, by_products), _greatest_sizes(case), _availabilities(case)))
    ]
    if alone := [kind for kind in kinds if kind and _supplies(case, kind, options)]:
        yield from (_least(case, way, options) for way in alone)
        return
    outputs = list(_dumps(case, {device.output for device in devices} - by_products))
    for way in ([*chain(*kinds), *outputs], list(_outages(case)), list(_purchases(case))):
        if way and _supplies(case, way, options):
            yield _least(case, way, options)
            return


def _least(case: Case, way: list[Easing], options: Options) -> list[Easing]:
    """Without the changes that are not needed, and with numbers hardly larger than they must be."""
    for easing in way[::-1]:
        rest = [each for each in way if each is not easing]
        way = rest if rest and _supplies(case, rest, options) else way
    for place, easing in enumerate(way):
        low = easing.now
        while low is not None and easing.value > 1.03 * low:
            middle = _round_up((max(low, 1e-4 * easing.value) * easing.value) ** 0.5)
            if middle >= easing.value or options.clock.expired:
                break
            if _supplies(
                case, trial := [*way[:place], replace(easing, value=middle), *way[place + 1 :]], options
            ):
                way, easing = trial, trial[place]
            else:
                low = middle
    return way


def _supplies(case: Case, way: Sequence[Easing], options: Options) -> bool:
    if options.clock.expired:
        return False
    # A target has a refusal of its own.
    kept = {"targets": None, "uncertainty.demand_moves": case.spec.demand_moves}
    with suppress(UnsuppliedError, InputError, SolverError):
        system = case.with_values(kept | {each.key: each.value for each in way}).system.normalised
        solver_for(system, options).cheapest(system.periods.middle, rough=True)
        return not options.clock.expired
    return False


def _remedy(way: Sequence[Easing], when: str) -> Setting:
    first, *rest = (Setting(each.key, each.value) for each in way)
    return replace(first, when=when, also=tuple(rest))


def _assets(spec: CaseSpec) -> Iterator[tuple[str, str, Any]]:
    for section in SECTIONS:
        yield from ((f"{section}.{name}", name, asset) for name, asset in getattr(spec, section).items())


def _peak(case: Case, carrier: str) -> float:
    """Of its demand, or else of any."""
    peaks = dict(zip(case.plant.carriers, case.system.guarded.high.max(axis=0).tolist(), strict=True))
    return peaks[carrier] or max(peaks.values())


def _units(case: Case) -> Iterator[Easing]:
    """The dearest items come last, so they are the first that `_least` leaves whole."""
    spared = {item for outage in case.spec.outages.values() for item in outage.one_unit_of}
    for key, name, asset in sorted(_assets(case.spec), key=lambda each: each[2].capital_cost):
        if name in spared and not asset.unit_size:
            size = _peak(case, getattr(asset, "output", None) or asset.carrier) / 2
            size = min(size, (asset.max_size - asset.existing) / 4) if asset.max_size else size
            cause = f"{case.label(name)} has no unit size, so all of it is lost as one unit."
            yield from [Easing(f"{key}.unit_size", float(f"{size:.2g}"), cause)] * (size > 0)


def _dumps(case: Case, made: set[str]) -> Iterator[Easing]:
    for name, carrier in case.spec.carriers.items():
        if name in made and not carrier.dump:
            cause = f"The cause is a surplus of {case.carrier_label(name).lower()}, which may not be dumped."
            yield Easing(f"carriers.{name}.dump", True, cause)


def _greatest_sizes(case: Case) -> Iterator[Easing]:
    for key, name, asset in _assets(case.spec):
        if asset.max_size is not None:
            ample = _round_up(max(AMPLE * case.system.normalised.flow_unit, 2 * asset.max_size))
            cause = f"{case.label(name)} may be no larger than {asset.max_size:,.6g} {case.unit(name)}."
            yield Easing(f"{key}.max_size", ample, cause, now=asset.max_size)


def _availabilities(case: Case) -> Iterator[Easing]:
    for key, name, item in _assets(case.spec):
        if name in case.spec.items and (getattr(item, "input", True)):  # sunshine cannot be set
            cause = f"{case.label(name)} is not always available."
            usual: dict[str, Any] = {
                "availability": 1.0,
                "availability_column": None,
                "schedule": {},
                "stops": 0,
            }
            for part in (
                part for part, value in usual.items() if getattr(item, part, value) not in (value, None)
            ):
                yield Easing(f"{key}.{part}", None, cause)


def _outages(case: Case) -> Iterator[Easing]:
    for name in case.spec.outages:
        cause = f'Nothing in the plant can stand in for what "{case.spec.label(name)}" takes away.'
        yield Easing(f"outages.{name}", None, f"{cause} Add a device that can, or do without that outage.")


def _purchases(case: Case) -> Iterator[Easing]:
    """A last resort, at ten times the dearest price."""
    price = _round_up(10 * float(abs(case.system.periods.running_cost).max()) or 1.0)
    for carrier in case.demand.carriers:
        cause = f"Nothing in the plant can make enough {case.carrier_label(carrier).lower()} then."
        value = {"carrier": carrier, "price": price}
        yield Easing(
            f"purchases.{carrier}_last_resort", value, f"{cause} Add a device, or buy it at a high price."
        )


def _round_up(value: float) -> float:
    """To two digits."""
    step = 10.0 ** (floor(log10(value)) - 1)
    return float(f"{ceil(value / step) * step:.2g}")
