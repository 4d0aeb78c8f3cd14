"""Each layer imports only what it may, and no modules import each other in a circle.

Imports for type checking and inside functions count too.
"""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1]
FOR_A_FACE = "__init__ model meters demand cases studies presentation figures report"
MAY_IMPORT = {
    "model": "",
    "problems": "model",
    "solvers": "model problems",
    "studies": "model problems solvers",
    "meters": "model",
    "demand": "model meters",
    "cases": "model meters demand",
    "presentation": "model cases",
    "figures": "model cases presentation",
    "report": "model cases presentation figures",
    "dashboard": FOR_A_FACE,
    "cli": f"{FOR_A_FACE} dashboard",
    "__init__": "model cases studies",
    "__main__": "cli",
}
SEARCH = "robust_core.solvers.search"
CORE = ("model", "problems", "solvers", "studies")
FOR_SCREENS = {"matplotlib", "ipywidgets", "IPython", "rich", "typer", "jinja2", "xlsxwriter", "voila"}
FOR_FILES = {"tomllib", "tomlkit", "csv", "python_calamine", "charset_normalizer"}

FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "robust_core").rglob("*.py")
}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            for alias in node.names:
                yield full if (full := f"{node.module}.{alias.name}") in FILES else node.module


IMPORTS = {module: set(imports_of(path)) for module, path in FILES.items()}
OWN = sorted((module, other) for module, others in IMPORTS.items() for other in others if other in FILES)


def layer(module):
    return f"{module}.__init__".split(".")[1]


def test_each_layer_imports_only_what_it_may():
    allowed = {name: {name, *others.split()} for name, others in MAY_IMPORT.items()}
    assert set(map(layer, FILES)) == set(allowed)
    assert [pair for pair in OWN if layer(pair[1]) not in allowed[layer(pair[0])]] == []


def test_no_modules_import_each_other_in_a_circle():
    assert set(TopologicalSorter(IMPORTS).static_order()) >= set(FILES)


def test_nothing_reaches_into_the_search():
    assert [(a, b) for a, b in OWN if not a.startswith(SEARCH) and b.startswith(f"{SEARCH}.")] == []


def test_the_core_reads_no_format_and_draws_nothing():
    core = [(module, other) for module in FILES if layer(module) in CORE for other in IMPORTS[module]]
    assert [pair for pair in core if pair[1].split(".")[0] in FOR_SCREENS | FOR_FILES] == []
