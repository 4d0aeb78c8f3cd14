"""Writes the tables of docs/case-file.md from the schema: `python tests/case_files/case_reference.py`."""

import json
import re
from pathlib import Path

from robust_core.cases import catalogue, store_catalogue
from robust_core.cases.keys import unit_of
from robust_core.model import schema
from robust_core.model.schema import fields_of

PAGE = Path(__file__).parents[2] / "docs" / "case-file.md"


def default_of(field):
    if field.is_required():
        return "required"
    if field.default in (None, "", (), {}) or isinstance(field.default, schema.Table):
        return ""
    return f"`{field.default:g}`" if isinstance(field.default, float) else f"`{json.dumps(field.default)}`"


def keys_table(name):
    inherited = fields_of(getattr(schema, name).__base__)
    rows = [
        f"| `{key}` | {unit_of(field)} | {default_of(field)} | {field.description} |"
        for key, field in fields_of(getattr(schema, name)).items()
        if key not in inherited
    ]
    text = "\n".join(["| Key | Unit | Default | Meaning |", "|---|---|---|---|", *rows])
    return re.sub(r"\{(\w+)\}", r"*\1*", text)


def catalogue_table():
    rows = [
        f"| `{name}` | {device.input or ''} | {device.output} | "
        f"{f'{device.efficiency:.3g}' if device.input else ''} | {device.capital_cost:,.0f} |"
        for name, device in catalogue().items()
    ]
    return "\n".join(
        ["| Entry | Input | Output | Efficiency | Capital, yen/kW |", "|---|---|---|---|---|", *rows]
    )


def stores_table():
    rows = [
        f"| `{name}` | {store.carrier} | {store.hours:g} | "
        f"{store.charge_efficiency * store.discharge_efficiency:.0%} | {store.capital_cost:,.0f} |"
        for name, store in store_catalogue().items()
    ]
    head = ["| Entry | Carrier | Hours | Round trip | Capital, yen/kWh |", "|---|---|---|---|---|"]
    return "\n".join([*head, *rows])


def refreshed(page):
    def table(marker):
        special = {"catalogue": catalogue_table, "stores": stores_table}.get(marker[2])
        return f"{marker[1]}\n{special() if special else keys_table(marker[2])}\n"

    return re.sub(r"(<!-- generated: (\w+) -->)\n(?:\|.*\n)*", table, page)


if __name__ == "__main__":
    PAGE.write_text(refreshed(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
