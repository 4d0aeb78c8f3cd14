"""What a user installs, and what the README and docs tell them."""

import re
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from hatchling.builders.wheel import WheelBuilder
from test_layers import IMPORTS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_conda_environment_lists_what_the_package_needs():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    *packages, by_pip = yaml.safe_load((ROOT / "environment.yml").read_text(encoding="utf-8"))["dependencies"]
    everywhere = [line.split(";")[0] for line in project["dependencies"] if "== 'darwin'" not in line]
    needed = [*everywhere, *project["optional-dependencies"]["lab"]]
    packages = [name.replace("python-isal", "isal") for name in [*packages, *by_pip["pip"][:-1]]]
    assert sorted(packages) == sorted([*needed, "pip", f"python{project['requires-python']}"])


def test_every_library_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    needed = [project["name"], *project["dependencies"], *project["optional-dependencies"]["cluster"]]
    declared = {re.match(r"[\w-]+", line)[0].replace("-", "_") for line in needed}
    imported = {name.split(".")[0] for names in IMPORTS.values() for name in names} - sys.stdlib_module_names
    assert {{"PIL": "pillow"}.get(name, name) for name in imported} - declared == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_command_is_chained_in_a_way_that_windows_powershell_refuses(page):
    assert "&&" not in page.read_text(encoding="utf-8")


def test_the_wheel_holds_the_dashboard_and_every_data_file():
    shipped = {Path(file.distribution_path) for file in WheelBuilder(str(ROOT)).recurse_included_files()}
    files = [path for path in (ROOT / "robust_core").rglob("*.*") if "__pycache__" not in path.parts]
    assert shipped == {
        Path("robust_core/dashboard/dashboard.ipynb"),
        *(path.relative_to(ROOT) for path in files),
    }


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_method_page_names_functions_that_exist():
    pages = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("method*.md"))
    named = re.findall(r"`((?:model|problems|solvers|studies)/[\w/]+\.py)`: ((?:`[\w.]+`(?:, )?)+)", pages)
    assert len(named) > 20
    for file, names in named:
        source = (ROOT / "robust_core" / file).read_text(encoding="utf-8")
        for name in re.findall(r"\w+", names):
            assert re.search(rf"(def|class) {name}\b", source), f"{name} is not in {file}"


def test_the_python_page_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(encoding="utf-8"), re.S
    ):
        exec(block, names)
    assert names["result"].status == "optimal"
    assert not names["offer"].supplies_all
    assert (tmp_path / "plant.svg").exists()
