"""Putting a tariff in place of a purchase's prices."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from robust_core.cases.checks.names import unknown_name
from robust_core.cases.keys import Tables, table_at, unit_in_tables
from robust_core.cases.measures import in_kilowatts, rough_rate
from robust_core.cases.tariffs.charges import Charges, is_in_dollars
from robust_core.cases.tariffs.record import Record
from robust_core.meters.vocabulary.families import families_in
from robust_core.model.errors import InputError
from robust_core.model.findings import Finding, Setting, fault, listed

REPLACED = (
    *("price", "price_column", "price_factor", "rates", "tiers"),
    *("demand_charge", "peak_charges", "monthly_fee", "tariff", "tariff_warnings"),
)


def is_replaced(key: str) -> bool:
    section, _, part, *_ = [*key.split("."), "", ""]
    return section == "purchases" and part in REPLACED


def put_tariff(tables: Tables, data: bytes, file: str, purchase: str | None) -> str:
    """Give a purchase the file's tariff, in place, and return its name. By default, that of electricity."""
    record, purchases = Record(data, file), table_at(tables, "purchases")
    name = purchase or _of_electricity(tables, record)
    if not table_at(purchases, name):
        raise InputError(unknown_name(f"tariff.{name}", "purchase", name, purchases))
    own, currency = purchases[name], str(tables.get("currency", "USD"))
    unit = unit_in_tables(tables, own.get("carrier")) or "kW"
    if not (kilowatts := in_kilowatts(unit)):
        raise record.refusal(f"Its prices are for kWh, and {name} is bought in {unit}. Convert that to kW.")
    if is_in_dollars(record) and rough_rate(currency, "USD") != 1:
        text = f"Its prices are in USD, and the case's in {currency}. Convert the case's money to USD first."
        relabel = Setting("currency", "USD", "If its figures are in dollars already")
        raise InputError(fault(text, relabel, file=file, topic="tariff"))
    kept = {key: value for key, value in own.items() if key not in REPLACED}
    purchases[name] = kept | Charges(record, kilowatts).keys()
    return name


def _of_electricity(tables: Tables, record: Record) -> str:
    purchases, electric = table_at(tables, "purchases"), []
    for name in purchases:
        carrier = str(table_at(purchases, name).get("carrier"))
        if "electricity" in families_in(
            f"{carrier} {table_at(tables, 'carriers', carrier).get('label', '')}"
        ):
            electric.append(name)
    if len(electric) == 1:
        return electric[0]
    if not purchases:
        raise record.refusal("The case buys nothing. Add a purchase of electricity first.")
    text = (
        f"{listed(electric)} each buy electricity." if electric else "No purchase is plainly of electricity."
    )
    remedies = (Setting(f"tariff.{name}", when=f"For {name}", ask="FILE") for name in electric or purchases)
    raise InputError(fault(text, *remedies, file=record.file, topic="tariff"))


@contextmanager
def blamed_on(files: Mapping[str, str]) -> Iterator[None]:
    """Faults in a tariff's windows come once, and name its file: the user never wrote those keys."""
    try:
        yield
    except InputError as error:
        raise InputError(*dict.fromkeys(_reworded(error.problems, files))) from None


def _reworded(problems: Iterable[Finding], files: Mapping[str, str]) -> Iterator[Finding]:
    for each in problems:
        file = files.get(each.place.key.split(".")[1]) if is_replaced(each.place.key) else None
        if file and each.topic == "needs_calendar":
            text = "Its prices go by month or weekday, so it needs demand with dates and a year."
            yield fault(
                text, *each.remedies or [Setting("demand.file", ask="FILE")], file=file, topic="tariff"
            )
        else:
            yield each
