"""The report's files."""

from collections.abc import Sequence
from pathlib import Path

from ..analysis.findings import Findings


def write_report(
    findings: Findings,
    folder: Path,
    *,
    figures: bool = True,
    formats: Sequence[str] = ("png",),
    width: str = "double",
) -> None:
    """Write report.html, figures/ and tables/ into ``folder``."""
