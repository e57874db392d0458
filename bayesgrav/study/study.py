"""A finished study."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from html import escape
from pathlib import Path
from typing import Any, cast

from .._deprecation import warn_deprecated
from .._errors import InputError
from .._progress import announce
from ..analysis.comparison import Comparison, compare
from ..analysis.ensembles import Ensemble, ensembles
from ..analysis.findings import Findings, Result
from ..analysis.short_answer import Line, in_text, short_answer, to_act_on
from ..analysis.summary_record import Summary
from ..report import writing
from ..report.explore.page import Page, explore_page
from ..report.jobs import Job
from ..survey.survey import Survey
from .storage import result_file
from .storage.folder import staged


@dataclass(repr=False, init=False)
class Study(Findings):
    """The result of ``invert``. Printed, it gives the short answer and the warnings to act on.

    ``summary`` is the content of summary.json. ``fits`` maps each fit's name to its MAP (``best``)
    and its ``vfsa`` and ``bayes`` DataTrees, and ``section`` holds a density section, if any.
    The arguments ``fits`` and ``section`` are deprecated: ``results`` holds both.
    """

    _threads = cast(int | None, None)  # as ``invert`` was given them, which writing keeps to

    def __init__(
        self,
        survey: Survey,
        settings: dict[str, Any],
        results: dict[str, Result] | None = None,
        summary: Summary | None = None,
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

    @cached_property
    def _ensembles(self) -> list[Ensemble]:
        return ensembles(self)

    @cached_property
    def _short_answer(self) -> list[Line]:
        return short_answer(self, self._ensembles)

    def __repr__(self) -> str:
        warnings = (f"Warning, {w['code']}: {w['message']}" for w in to_act_on(self.summary))
        return "\n".join([in_text(self._short_answer), *warnings])

    def _repr_html_(self) -> str:
        cell = ' style="text-align: left"'
        lines = (
            f"<tr><th{cell}>{escape(label)}</th><td{cell}>{escape(text)}</td></tr>"
            for label, text in self._short_answer
        )
        warnings = (
            f"<li><b>{w['code']}</b>: {escape(w['message'])}</li>" for w in to_act_on(self.summary)
        )
        table = self.compare()._repr_html_() if self.bodies else ""
        page = self.explore()._repr_html_()
        return f"<table>{''.join(lines)}</table><ul>{''.join(warnings)}</ul>{table}{page}"

    def compare(self, fit: str | None = None) -> Comparison:
        """The MAP, VFSA and the posterior of one fit, side by side.

        Parameters
        ----------
        fit : str, optional
            A name among ``results``. By default, the selected fit.

        Returns
        -------
        Comparison
            ``table`` has a row for each parameter, with its unit. Depths are positive down.
            ``correlations`` has a matrix for each ensemble.

        Examples
        --------
        >>> import bayesgrav as bg
        >>> survey = bg.forward("sphere", {"k": 5000, "z": 70}, "-250:250:10", noise="white:1")
        >>> study = bg.invert(survey, body="sphere", method="map")
        >>> int(study.compare().table.loc["z", "MAP"].round(-1))
        70
        """
        result = self.result(fit)
        methods = {"MAP": result.best, "VFSA": result.vfsa, "PyMC": result.bayes}
        return compare({label: value for label, value in methods.items() if value is not None})

    def explore(self) -> Page:
        """The page that asks "what if" of the posterior, as ``save`` writes it to explore.html.

        Returns
        -------
        Page
            A notebook shows it. Its ``html`` is the whole file, which needs no network.

        Examples
        --------
        >>> import bayesgrav as bg
        >>> survey = bg.forward("sphere", {"k": 5000, "z": 70}, "-250:250:10", noise="white:1")
        >>> bg.invert(survey, body="sphere", method="map").explore().html.split()[:2]
        ['<!doctype', 'html>']
        """
        return explore_page(self, self._ensembles, self._short_answer)

    def to_json(self) -> str:
        """The text of summary.json.

        Returns
        -------
        str
            ``summary`` as strict JSON, in which a missing number is null.
        """
        return json.dumps(self.summary, indent=2, allow_nan=False) + "\n"

    def save(
        self,
        folder: str | Path = "results",
        *,
        figures: bool = True,
        formats: str | Sequence[str] = ("png",),
        width: str = "double",
    ) -> Path:
        """Write result.nc, summary.json, report.html, explore.html, figures/ and tables/.

        Nothing in the folder changes until all is written, and an earlier result then moves to
        ``earlier/``. On Linux it uses several cores, unless ``invert`` had ``threads=1``.

        Parameters
        ----------
        folder : str or Path
            It is made if need be. Files of your own in it are left alone.
        figures : bool
            Whether to draw the figures, which takes most of the time.
        formats : str or sequence of str
            Of the figures' files: any of "png", "pdf" and "svg".
        width : {"double", "single"}
            Of the figures, in a journal's columns: 178 mm or 85 mm.

        Returns
        -------
        Path
            The folder.

        Examples
        --------
        >>> import tempfile
        >>> import bayesgrav as bg
        >>> survey = bg.forward("sphere", {"k": 5000, "z": 70}, "-250:250:10", noise="white:1")
        >>> with tempfile.TemporaryDirectory() as scratch:
        ...     folder = bg.invert(survey, body="sphere", method="map").save(scratch, figures=False)
        ...     sorted(path.name for path in folder.glob("*.html"))
        ['explore.html', 'report.html']
        """
        with staged(Path(folder)) as stage:
            announce("Writing the report and the result")
            store = partial(result_file.write, self, stage / "result.nc")
            self._describe(stage, figures, formats, width, store)
        return Path(folder)

    def write_report(
        self,
        folder: str | Path,
        *,
        figures: bool = True,
        formats: str | Sequence[str] = ("png",),
        width: str = "double",
    ) -> Path:
        """Like ``save``, but leave result.nc, and whatever else the folder holds, as it is.

        Parameters
        ----------
        folder : str or Path
            It is made if need be.
        figures : bool
            Whether to draw the figures.
        formats : str or sequence of str
            Of the figures' files: any of "png", "pdf" and "svg".
        width : {"double", "single"}
            Of the figures, in a journal's columns: 178 mm or 85 mm.

        Returns
        -------
        Path
            The folder.
        """
        with staged(Path(folder), replaces_result=False) as stage:
            announce("Writing the report")
            self._describe(stage, figures, formats, width)
        return Path(folder)

    def _describe(
        self, stage: Path, figures: bool, formats: Sequence[str], width: str, *others: Job
    ) -> None:
        def write_page() -> None:
            html = self.explore().html
            (stage / "explore.html").write_text(html, encoding="utf-8", errors="replace")

        (stage / "summary.json").write_text(self.to_json(), encoding="utf-8")
        writing.write_report(
            self,
            stage,
            figures=figures,
            formats=formats,
            width=width,
            answer=self._short_answer,
            threads=self._threads,
            beside=[*others, write_page],
        )


def load(path: str | Path) -> Study:
    """Open a stored study, of this release or of any earlier one.

    Parameters
    ----------
    path : str or Path
        A result.nc, or the folder that holds one.

    Returns
    -------
    Study
        With all its draws, so that it can be compared, drawn and explored without sampling.

    Examples
    --------
    >>> import tempfile
    >>> import bayesgrav as bg
    >>> survey = bg.forward("sphere", {"k": 5000, "z": 70}, "-250:250:10", noise="white:1")
    >>> with tempfile.TemporaryDirectory() as scratch:
    ...     folder = bg.invert(survey, body="sphere", method="map").save(scratch, figures=False)
    ...     bg.load(folder).selected
    'sphere'
    """
    path = Path(path)
    return Study(**vars(result_file.read(path / "result.nc" if path.is_dir() else path)))
