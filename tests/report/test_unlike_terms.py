"""Every face says where the two sides of a comparison are not on the same terms."""

import html
import io
import zipfile

from robust_core import compare, load_case
from robust_core.presentation import wording
from robust_core.presentation.differences import unlike_terms
from robust_core.report import workbook_bytes


def plants(**values):
    return load_case("conventional", periods=1, values=values), load_case(periods=1)


def test_other_prices_finance_and_outages_are_named():
    assert not unlike_terms(compare(*plants()))
    outage = {"all_of": ["electric_chiller"]}
    found = compare(
        *plants(**{"purchases.gas_contract.price": 20, "finance.life": 9, "outages.loss": outage})
    )
    sheets = zipfile.ZipFile(io.BytesIO(workbook_bytes(found.b, comparison=found))).read(
        "xl/sharedStrings.xml"
    )
    for face in (" ".join(repr(found).split()), html.unescape(found._repr_html_()), sheets.decode()):
        assert "price: 20 yen/m³ for “Conventional”, 31 yen/m³ for “Cogeneration”" in face
        assert "Life: 9 years for “Conventional”" in face
        assert "Only “Conventional” is sized to survive “Loss”" in face


def test_a_comparison_by_co2_shows_one_way_of_running():
    found = compare(*plants(), criterion="co2")
    assert "Each is run for its least CO2" in wording.verdict(found)
    assert wording.number(found.b.operation.co2) not in repr(found)
