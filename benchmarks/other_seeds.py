"""Run the statistical tests under five other seeds than the suite's own.

python benchmarks/other_seeds.py [--seeds N ...] [PYTEST ARGUMENT ...]

Add -m 'statistical and not slow' to leave out the slow ones.
"""

import argparse
import subprocess
import sys
from pathlib import Path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3, 4, 5])
    arguments, for_pytest = parser.parse_known_args()
    command = [sys.executable, "-m", "pytest", "-q", "-m", "statistical", *for_pytest]
    root, failed = Path(__file__).parent.parent, []
    for seed in arguments.seeds:
        print(f"== seed {seed}", flush=True)
        if subprocess.run([*command, f"--seed={seed}"], cwd=root).returncode:
            failed.append(seed)
    sys.exit(f"Failed under the seeds {failed}." if failed else 0)


if __name__ == "__main__":
    main()
