"""docs/examples.md shows what its commands print."""

import re
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[2] / "docs" / "examples.md").read_text(encoding="utf-8")
SECTIONS = [section for section in PAGE.split("\n## ") if "```console" in section]
NUMBER = re.compile(r"\d[\d,]*(?:\.\d+)?")


def words(line):
    return NUMBER.sub("#", line).split()


def numbers(line):
    return [float(number.replace(",", "")) for number in NUMBER.findall(line)]


@pytest.mark.parametrize("section", SECTIONS, ids=lambda section: section[:30])
def test_the_figures_on_the_page(run, section):
    lines = "".join(re.findall(r"```console\n(.*?)```", section, re.DOTALL)).splitlines()
    assert len(lines) > 10
    for line in lines:
        if line.startswith("$ "):
            printed = run(line.removeprefix("$ robust-core ")).out.splitlines()
            continue
        (found,) = [other for other in printed if words(other) == words(line)]
        # Within the gap, sizes move more than yearly costs do, and the investment moves with them.
        follows_sizes = "kW" in line or line.startswith("Investment")
        assert numbers(found) == pytest.approx(numbers(line), rel=0.02 if follows_sizes else 0.005), line
