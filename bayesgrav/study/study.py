"""A finished study."""

import json
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

from .._deprecation import warn_deprecated
from .._errors import InputError
from .._progress import announce
from ..analysis.comparison import Comparison, compare
from ..analysis.findings import Findings, Result
from ..survey.survey import Survey
from .storage import result_file
from .storage.folder import staged


@dataclass(repr=False, init=False)
class Study(Findings):
    """The result of ``invert``.

    ``summary`` is the content of summary.json. ``fits`` maps each fit's name to its MAP (``best``)
    and its ``vfsa`` and ``bayes`` DataTrees, and ``section`` holds a density section, if any.
    The arguments ``fits`` and ``section`` are deprecated: ``results`` holds both.
    """

    def __init__(
        self,
        survey: Survey,
        settings: dict[str, Any],
        results: dict[str, Result] | None = None,
        summary: dict[str, Any] | None = None,
        section: Result | None = None,
        *,
        fits: dict[str, Result] | None = None,
    ) -> None:
        results = {} if results is None else results
        if fits is not None:
            warn_deprecated("Study(fits=)", "Study(results=)")
            results = fits
        for picture in filter(None, [section]):
            warn_deprecated("Study(section=)", "Study(results=)")
            results = results | {picture.problem.name: picture}
        super().__init__(survey, settings, results, {} if summary is None else summary)

    @property
    def section(self) -> Result | None:
        """The result that ``fits`` leaves out, as being a picture of density and not a body."""
        return next(
            (result for name, result in self.results.items() if name not in self.fits), None
        )

    def density_section(self) -> Result:
        """``section``, which must be there. Deprecated."""
        warn_deprecated("Study.density_section()", "Study.section")
        picture = self.section
        if picture is None:
            raise InputError("This study holds no density section. Add section to --body.")
        return picture

    def __repr__(self) -> str:
        warnings = (f"Warning, {w['code']}: {w['message']}" for w in self.summary["warnings"])
        return "\n".join([*self.summary["answer"], *warnings])

    def _repr_html_(self) -> str:
        warnings = (
            f"<li><b>{w['code']}</b>: {escape(w['message'])}</li>" for w in self.summary["warnings"]
        )
        table = self.compare()._repr_html_() if self.bodies else ""
        return (
            f"<p>{escape(' '.join(self.summary['answer']))}</p><ul>{''.join(warnings)}</ul>{table}"
        )

    def compare(self, fit: str | None = None) -> Comparison:
        """The MAP, VFSA and the posterior of one fit (the selected one) side by side."""
        result = self.result(fit)
        methods = {"MAP": result.best, "VFSA": result.vfsa, "PyMC": result.bayes}
        return compare({label: value for label, value in methods.items() if value is not None})

    def to_json(self) -> str:
        """The text of summary.json."""
        return json.dumps(self.summary, indent=2, allow_nan=False) + "\n"

    def save(self, folder: str | Path = "results", *, figures: bool = True, **style: Any) -> Path:
        """Write result.nc, summary.json, report.html, figures/ and tables/ into ``folder``.

        Nothing there changes until all is written, and an earlier result moves to ``earlier/``.
        ``formats`` (any of png, pdf, svg) and ``width`` (single or double) style the figures.
        """
        with staged(Path(folder)) as stage:
            announce("Writing the result")
            result_file.write(self, stage / "result.nc")
            self._describe(stage, figures=figures, **style)
        return Path(folder)

    def write_report(self, folder: str | Path, *, figures: bool = True, **style: Any) -> Path:
        """Like ``save``, but leave result.nc, and whatever else the folder holds, as it is."""
        with staged(Path(folder), replaces_result=False) as stage:
            self._describe(stage, figures=figures, **style)
        return Path(folder)

    def _describe(self, stage: Path, **style: Any) -> None:
        from ..report.writing import write_report

        announce("Writing the report")
        (stage / "summary.json").write_text(self.to_json(), encoding="utf-8")
        write_report(self, stage, **style)


def load(path: str | Path) -> Study:
    """Open a result.nc, or the folder that holds one."""
    path = Path(path)
    return Study(**vars(result_file.read(path / "result.nc" if path.is_dir() else path)))
