"""Run the commands of entries.toml, and write the gallery from what they give.

python docs/gallery/make.py [--quick] [NAME ...]

With --quick the runs are short, and the gallery stays as it is.
"""

import argparse
import io
import json
import shlex
import shutil
import sys
import tempfile
import textwrap
import tomllib
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path

from bayesgrav.analysis.short_answer import to_act_on
from bayesgrav.cli.main import main as bayesgrav

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent))
from pictures import shrunk  # noqa: E402

SHORT = ["--draws", "100", "--budget", "0.01", "--no-figures", "--method", "map,bayes"]
QUICK = {"invert": SHORT, "batch": SHORT, "calibrate": [*SHORT, "--simulations", "10"]}
HEAD = """# Gallery

Each entry gives a question, the commands that answer it, one of the figures that they draw, and
the short answer that they print; `--verbose` gives it in full. All the data are synthetic, so the
truth is known. Run the commands from the top of the repository. On another processor the last
digits will differ.
"""


def run(command: str, quick: bool) -> str:
    """What the command prints."""
    sys.argv = shlex.split(command)
    sys.argv += QUICK.get(sys.argv[1], []) if quick else []
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as errors:
        try:
            bayesgrav()
        except SystemExit as stop:
            if stop.code:
                raise RuntimeError(f"{command}\n{errors.getvalue()}") from None
    return out.getvalue()


def answer(printed: str) -> str:
    """Of an inversion, only the short answer and the codes of the warnings to act on."""
    if (path := Path("results/summary.json")).exists():
        warnings = to_act_on(json.loads(path.read_text(encoding="utf-8")))
        codes = ", ".join(dict.fromkeys(warning["code"] for warning in warnings))
        short = "\n".join(map(wrapped, printed.strip().split("\n\n")[0].splitlines()))
        printed = short + (f"\n\nWarnings: {codes}" if codes else "")
    return f"```text\n{printed.strip()}\n```"


def wrapped(line: str) -> str:
    """A labelled line, broken under its text."""
    margin = " " * (len(line) - len(line.split(maxsplit=1)[-1]))
    glued = line.replace(" %", "\N{NO-BREAK SPACE}%")
    lines = textwrap.fill(glued, 88, subsequent_indent=margin, break_on_hyphens=False)
    return lines.replace("\N{NO-BREAK SPACE}", " ")


def folded(command: str) -> str:
    """Broken before an option, as a shell takes it."""
    lines = [""]
    for piece in command.replace(" --", "\n --").split("\n"):
        if len(lines[-1] + piece) > 82:
            lines.append("   ")
        lines[-1] += piece
    return " \\\n".join(lines)


def section(entry: dict, quick: bool) -> str:
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name in ("examples", "models"):
            shutil.copytree(HERE.parents[1] / name, name)
        said = answer([run(command, quick) for command in entry["commands"]][-1])
        if not quick:
            (HERE / f"{entry['name']}.png").write_bytes(shrunk(Path(entry["figure"]).read_bytes()))
    parts = [
        entry["title"],
        textwrap.fill(entry["question"], 100),
        "```sh\n" + "\n".join(map(folded, entry["commands"])) + "\n```",
        f"![{entry['title']}: {Path(entry['figure']).name}]({entry['name']}.png)",
        said,
        *([textwrap.fill(f"**The truth.** {entry['truth']}", 100)] if "truth" in entry else []),
    ]
    return "\n\n".join(parts) + "\n"


def main() -> None:
    entries = tomllib.loads((HERE / "entries.toml").read_text(encoding="utf-8"))["entry"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", choices=[entry["name"] for entry in entries])
    parser.add_argument("--quick", action="store_true")
    given, page = parser.parse_args(), HERE / "index.md"
    for entry in (entry for entry in entries if not given.names or entry["name"] in given.names):
        print(entry["name"], flush=True)
        new = section(entry, given.quick)
        if not given.quick:
            old = page.read_text(encoding="utf-8").split("\n## ")[1:] if page.exists() else []
            texts = {text.split("\n")[0]: text for text in (*old, new)}
            kept = [texts[entry["title"]] for entry in entries if entry["title"] in texts]
            page.write_text("\n## ".join([HEAD, *kept]), encoding="utf-8")


if __name__ == "__main__":
    main()
