"""Run the research notebooks again and store their outputs: `python notebooks/refresh.py [NAME ...]`.

Widget state, timings and details of this machine are left out. A notebook that fails is left as it was.
"""

import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).parent
RESEARCH = ("method", "paper", "interior", "prices", "stores", "co2")


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    options = {"record_timing": False, "store_widget_state": False, "coalesce_streams": True}
    NotebookClient(notebook, kernel_name="python3", **options).execute(cwd=FOLDER)
    notebook.metadata = {
        "kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"},
        "language_info": {"name": "python"},
    }
    for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
        if output.get("name") == "stderr":
            sys.exit(f"{path.name} was not stored, because a cell warned:\n{output.text}")
        if output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None):
            output["data"] = {"text/plain": "Run this notebook in JupyterLab to get the sliders."}
    nbformat.write(notebook, path)
    print(f"{path.name}: {path.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    for name in sys.argv[1:] or RESEARCH:
        refresh(FOLDER / f"{Path(name).stem}.ipynb")
