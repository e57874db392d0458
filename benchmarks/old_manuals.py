"""Does every code block of the released manuals run, unchanged, on today's code?

python benchmarks/old_manuals.py [--list] [--all] [--out FOLDER] [PAGE ...]

The pages, examples and models of each release come from git, and run as in tests/test_docs.py. A
block that today's page holds unchanged is left to that test, unless --all is given or a later
block must run, which may need its names or its files. A PAGE is part of a name, such as
0.2.0/docs/api. A second call skips the pages that have passed; delete the folder to start again.
"""

import argparse
import hashlib
import io
import subprocess
import sys
import tarfile
import tempfile
import time
import traceback
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "tests/support"))
from manual import code_blocks, run_blocks  # noqa: E402

RELEASES = {"0.3.0": "f41bf08", "0.2.0": "59fa95b"}

type Blocks = list[tuple[str, str]]


def git(*arguments: str) -> bytes:
    return subprocess.run(["git", *arguments], cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout


def pages(commit: str) -> Iterator[tuple[str, Blocks]]:
    for path in git("ls-tree", "--name-only", commit, "README.md", "docs/").decode().splitlines():
        if path.endswith(".md"):
            yield path, code_blocks(git("show", f"{commit}:{path}").decode())


def up_to_the_last_change(blocks: Blocks, path: str) -> Blocks:
    today = ROOT / path
    held = code_blocks(today.read_text(encoding="utf-8")) if today.exists() else []
    return blocks[: max((n for n, block in enumerate(blocks, 1) if block not in held), default=0)]


def passes(blocks: Blocks, commit: str, log: Path) -> bool:
    with (
        tempfile.TemporaryDirectory() as folder,
        log.open("w", encoding="utf-8") as stream,
        redirect_stdout(stream),
        redirect_stderr(stream),
    ):
        with tarfile.open(fileobj=io.BytesIO(git("archive", commit, "examples", "models"))) as tar:
            tar.extractall(folder, filter="data")
        try:
            run_blocks(blocks, folder)
        except Exception:
            traceback.print_exc()
            return False
    return True


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("pages", nargs="*", metavar="PAGE")
    parser.add_argument("--list", action="store_true", help="say what would run")
    parser.add_argument("--all", action="store_true", help="run unchanged blocks too")
    parser.add_argument("--out", type=Path, default=Path("results/old-manuals"), metavar="FOLDER")
    arguments = parser.parse_args()
    out, outcomes = arguments.out.resolve(), []
    for release, commit in RELEASES.items():
        for path, every in pages(commit):
            name = f"{release}/{path}"
            if not every or not any(part in name for part in arguments.pages or [""]):
                continue
            blocks = every if arguments.all else up_to_the_last_change(every, path)
            key = hashlib.sha256(repr(blocks).encode()).hexdigest()[:12]
            record, start = out / f"{Path(path).stem}-{key}", time.process_time()
            log, passed = record.with_suffix(".log"), record.with_suffix(".passed")
            if not blocks:
                outcome = "unchanged"
            elif passed.exists():
                outcome = "passed earlier"
            elif arguments.list:
                outcome = "to run"
            else:
                out.mkdir(parents=True, exist_ok=True)
                outcome = f"FAILED, see {log}"
                if passes(blocks, commit, log):
                    passed.touch()
                    outcome = f"passed in {time.process_time() - start:.0f} s of CPU"
            outcomes.append(outcome)
            print(f"{name:28} {len(blocks)} of {len(every)} blocks: {outcome}", flush=True)
    if not outcomes:
        parser.error("no released page with code has such a name")
    sys.exit(any(outcome.startswith("FAILED") for outcome in outcomes))


if __name__ == "__main__":
    main()
