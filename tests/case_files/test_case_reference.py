"""docs/case-file.md says what the schema says."""

import re

from case_reference import PAGE, refreshed

from robust_core.cases import case_from_bytes
from robust_core.model import schema

TEXT = PAGE.read_text(encoding="utf-8")


def test_the_tables_are_up_to_date():
    assert refreshed(TEXT) == TEXT, "run: python tests/case_files/case_reference.py"


def test_every_table_of_the_schema_is_on_the_page():
    tables = {name for name, kind in vars(schema).items() if schema.Table in getattr(kind, "__mro__", ())[1:]}
    assert tables - {"CapitalRange"} <= set(re.findall(r"<!-- generated: (\w+) -->", TEXT))


def test_the_toml_on_the_page_makes_a_case():
    text = "\n".join(re.findall(r"```toml\n(.*?)```", TEXT, re.DOTALL))
    table = b"day,hour,hours_per_year,electricity_kW,heat_kW\nall,0,4380,10,5\nall,12,4380,20,5\n"
    case = case_from_bytes(text.encode(), files={"demand.csv": table})
    assert case.plant.items[:3] == ("boiler", "heat_pump", "grid")
