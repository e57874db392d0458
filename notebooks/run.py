"""Execute the notebooks without changing them.

python notebooks/run.py [--quick] [NOTEBOOK ...]
"""

import argparse
import os
from pathlib import Path

import nbformat
from nbclient import NotebookClient

FIELD_DATA = "BAYESGRAV_FIELD_DATA"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path)
    parser.add_argument("--quick", action="store_true", help="use short runs")
    arguments = parser.parse_args()
    if arguments.quick:
        os.environ["BAYESGRAV_QUICK"] = "1"
    for path in arguments.notebooks or sorted(Path(__file__).parent.glob("*.ipynb")):
        if FIELD_DATA in path.read_text(encoding="utf-8") and not os.environ.get(FIELD_DATA):
            print(f"{path.name}: skipped, as {FIELD_DATA} is not set")
            continue
        notebook = nbformat.read(path, as_version=4)
        NotebookClient(
            notebook, timeout=900, resources={"metadata": {"path": path.parent}}
        ).execute()
        print(f"{path.name}: ran", flush=True)


if __name__ == "__main__":
    main()
