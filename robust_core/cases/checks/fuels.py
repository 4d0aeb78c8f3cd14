"""Whether a fuel's price and the efficiencies that burn it are known to count the same heating value."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

from robust_core.cases.measures import in_kilowatts, rough_rate
from robust_core.model.findings import Finding, Setting, listed, note, warning
from robust_core.model.schema import CaseSpec, in_words

_NATURAL_GAS = re.compile(r"(?i)ga[sz]|methan|ガス")
_OTHER_FUEL = re.compile(r"(?i)oil|lpg|propan|butan|diesel|hydrogen|h2|wood|coal")


def notes(spec: CaseSpec) -> Iterator[Finding]:
    for name, carrier in spec.carriers.items():
        users = {key: device for key, device in spec.devices.items() if device.input == name}
        if not users or not in_kilowatts(carrier.unit):  # by volume or by mass, there is only one basis
            continue
        key, label, words = f"carriers.{name}", carrier.label or in_words(name), f"{name} {carrier.label}"
        is_gas = _NATURAL_GAS.search(words) and not _OTHER_FUEL.search(words)
        silent = [each for each, device in users.items() if device.basis is None]
        on_lower = [Setting(f"devices.{each}.basis", "lower") for each in silent]
        billed = Setting(f"{key}.basis", "higher", "If the bill counts the higher, as most do")
        agree = Setting(f"{key}.basis", "lower", "If it counts the lower")
        if carrier.basis == "higher" and silent:
            on_higher = [replace(each, value="higher") for each in on_lower]
            yield warning(
                f"{label} is counted on its higher heating value, and so is the efficiency of "
                f"{listed(map(spec.label, silent))}, which states no basis. Data sheets often use the lower.",
                _together("For the lower", on_lower),
                _together("For the higher", on_higher),
                topic="basis",
            )
        elif carrier.basis is None and len(silent) < len(users):
            yield warning(
                f"{label} does not say which heating value its price counts, so no efficiency is converted.",
                billed,
                agree,
                topic="basis",
            )
        elif carrier.basis is None and is_gas and _may_differ(spec, name, silent):
            yield note(
                f"The price of {label} and the efficiencies are taken to count one heating value. If the "
                "price is on the higher and they are on the lower, the fuel costs 11% more than is shown.",
                replace(billed, when="To convert between them", also=tuple(on_lower)),
                replace(agree, when="If all are on the lower"),
                topic="basis",
            )
        converts = any(carrier.per_unit_on(device.basis) != 1 for device in users.values())
        if converts and not is_gas and "higher_over_lower" not in carrier.model_fields_set:
            yield warning(
                f"{label} is converted between its heating values as if it were natural gas.",
                Setting(f"{key}.higher_over_lower", when="For its own ratio", ask="RATIO"),
                topic="basis",
            )


def _together(when: str, settings: list[Setting]) -> Setting:
    return replace(settings[0], when=when, also=tuple(settings[1:]))


def _may_differ(spec: CaseSpec, fuel: str, users: list[str]) -> bool:
    """A price of the user's own, beside our efficiencies or in a country whose bills count the higher."""
    bought = (name for name, trade in spec.purchases.items() if trade.carrier == fuel)
    own_price = any(f"purchases.{name}.price" not in spec.illustrative for name in bought)
    ours = any(f"devices.{name}.efficiency" in spec.illustrative for name in users)
    abroad = any(rough_rate(spec.currency, money) == 1 for money in ("USD", "GBP"))
    return own_price and (ours or abroad or bool(re.search("(?i)therm|btu|dth", spec.carriers[fuel].unit)))
