"""Run the notebooks, and store them with their outputs.

python notebooks/run.py [--quick] [NOTEBOOK ...]

With --quick the runs are short, and the notebooks stay as they are.
"""

import argparse
import base64
import os
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "docs"))
from pictures import shrunk  # noqa: E402

FIELD_DATA = "BAYESGRAV_FIELD_DATA"


def is_worth_keeping(output: dict) -> bool:
    """Libraries' logs are not, nor the line of progress, which ends empty."""
    return output.get("name") != "stderr" and output.get("data") != {"text/plain": ""}


def make_small(notebook: nbformat.NotebookNode) -> None:
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        shows_field_data = "unstored" in cell.metadata.get("tags", ())  # which is not ours to keep
        cell.outputs = [] if shows_field_data else list(filter(is_worth_keeping, cell.outputs))
        for data in (output.get("data", {}) for output in cell.outputs):
            if "text/html" in data:  # a study's page takes megabytes
                data["text/html"] = data["text/html"].partition("<iframe")[0]
            if "image/png" in data:
                png = shrunk(base64.b64decode(data["image/png"]), 1100)
                data["image/png"] = base64.b64encode(png).decode()
    notebook.metadata.pop("widgets", None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path)
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()
    if arguments.quick:
        os.environ["BAYESGRAV_QUICK"] = "1"
    for path in arguments.notebooks or sorted(HERE.glob("*.ipynb")):
        if FIELD_DATA in path.read_text(encoding="utf-8") and not os.environ.get(FIELD_DATA):
            print(f"{path.name}: skipped, as {FIELD_DATA} is not set")
            continue
        notebook = nbformat.read(path, as_version=4)
        where = {"metadata": {"path": path.parent}}
        options = {"timeout": 900, "record_timing": False, "coalesce_streams": True}
        NotebookClient(notebook, resources=where, **options).execute()
        if not arguments.quick:
            make_small(notebook)
            nbformat.write(notebook, path)
        print(f"{path.name}: ran", flush=True)


if __name__ == "__main__":
    main()
