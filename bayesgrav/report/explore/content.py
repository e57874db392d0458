"""All that the page knows of a study: groups of models, and the formulas that draw them."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..._types import Array
from ...analysis.answer import noun_of
from ...analysis.ensembles import (
    Ensemble,
    contrast_name,
    datum_of,
    needs_a_size,
    of_models,
    resized,
)
from ...analysis.findings import Findings, Result
from ...bodies.source import Stations, split
from ...problem.background import BACKGROUND_NAMES
from ...problem.hole_terms import hole_terms
from ...problem.observations import usual_error
from ...problem.parts import CONTRAST, Part
from ...problem.results import unit_of
from ..selection import accepted
from ..wording import has_geology
from .columns import Columns
from .ranges import bindings
from .scene import Places, scene, spread
from .tracing import in_javascript

_MOST_PARAMETERS = 100  # of a source whose formulas are put into the page
_MOST_VFSA = 300  # models of one fit
_MOST_ANOMALIES, _MOST_WORK = 250_000, 1e7  # where the page cannot compute them
_UNITS = {"mass": "kg", "strike": "°", "dip": "°"}  # of the landmarks that are no lengths
_TITLES = {
    "centroid_depth": "Depth of the centre of mass",
    "top_depth": "Depth of the top",
    "max_depth": "Greatest depth of the floor",
    "centroid_x": "x of the centre of mass",
    "centroid_y": "y of the centre of mass",
    "contrast": "Density contrast",
    "Y": "Half strike length Y",
    "q": "Shape factor q",
    "k": "Amplitude k",
}


class Content:
    """``data`` goes into the page as JSON, and ``formulas`` as a list of functions."""

    def __init__(self, findings: Findings, found: Sequence[Ensemble]) -> None:
        self.findings, self.datum = findings, datum_of(findings)
        self.columns, self.places = Columns(), Places(findings.result().problem.survey)
        self.formulas: list[str] = []
        self.quantities: dict[str, dict[str, str]] = {}
        self.ranges: dict[str, dict[str, str]] = {}
        self._traced: dict[Part, dict[str, int | None]] = {}

        groups = [group for ensemble in found for group in self._groups(ensemble)]
        problems = [result.problem for result in findings.results.values()]
        hole = in_javascript(lambda p, *span: hole_terms(np, p[0], p[1], p[2], span), 3, "tbg")
        error = in_javascript(lambda p: [usual_error(p[0], p[1])], 2, ())
        self.data = scene(findings.result(), problems, has_geology(findings.summary)) | {
            "datum": self.datum,
            "assumesNoCover": any(
                fit.get("assumes_no_cover") for fit in findings.summary["fits"].values()
            ),
            "overall": findings.summary.get("overall", {}),
            "hasPosterior": any(ensemble.result.bayes for ensemble in found),
            "bestFit": self.places.of(self.places.survey.g - findings.result().best.residual),
            "fits": [self._fit(result) for result in findings.fits.values()],
            "groups": groups,
            "quantities": self.quantities,
            "ranges": self.ranges,
            "holeTerms": self._formula(hole),
            "holeError": self._formula(error),
            "needsPython": bool(findings.settings.get("extend"))
            or not all(part.source.is_ours for own in problems for part in own.parts),
            "columns": self.columns.packed,
        }

    def _fit(self, result: Result) -> dict[str, Any]:
        problem, trade_off = result.problem, result.problem.body.trade_off
        pair = trade_off and [problem.label(k, 0) for k in (trade_off.second, trade_off.first)]
        is_counted = self.findings.settings.get("count") == "auto"
        return {
            "name": problem.name,
            "title": noun_of(result).removeprefix("a ").capitalize(),
            "options": {"body": problem.body.name}
            | ({"count": problem.count} if is_counted else {}),
            "tradeOff": pair,
        }

    def _groups(self, ensemble: Ensemble) -> Iterator[dict[str, Any]]:
        """A body that gravity gives no size has a second, for questions that need one."""
        result, problem = ensemble.result, ensemble.problem
        if needs_a_size(problem) and problem.body.has_geometry:
            yield self._of_draws(ensemble, "unsized")
            yield self._of_draws(resized(ensemble), "sized")
        else:
            yield self._of_draws(ensemble, "posterior")
        if result.vfsa is not None and not problem.parts[0].source.latent:
            values, tree = problem.unnamed(accepted(result)), result.vfsa["accepted"]
            if len(some := spread(len(values), _MOST_VFSA)):
                models = of_models(self.findings, result, values[some])
                terms = [term.name for term in problem.background.terms]
                models.named.update({k: np.asarray(tree[k])[some] for k in terms if k in tree})
                yield self._of_models(models) | {"role": "vfsa"}

    def _of_draws(self, ensemble: Ensemble, role: str) -> dict[str, Any]:
        add, group = self.columns.add, self._of_models(ensemble)
        stated, ranges = self.findings.settings.get("ranges", {}), dict[str, list]()
        signs = np.sign(ensemble.marks.get("excess", np.ones(1)))
        for binding in bindings(ensemble, stated, role == "sized") if ensemble.result.bayes else ():
            own = {"values": add(binding.values), "logPrior": add(binding.log_prior)}
            ranges.setdefault(binding.key, []).append(own | binding.described())
            unit = unit_of(binding.parameter, self.findings.survey.length_unit)
            self.ranges.setdefault(binding.key, _titled(binding.key, unit))
        return group | {
            "role": role,
            "share": ensemble.share,
            "block": len(ensemble) / ensemble.effective,
            "ranges": ranges,
            "signs": add(signs),
            "uneven": {name: add(depths) for name, depths in ensemble.uneven.items()},
            "hasTop": _has_a_top(ensemble, role),
        }

    def _of_models(self, ensemble: Ensemble) -> dict[str, Any]:
        problem, add = ensemble.problem, self.columns.add
        parts = [
            self._part(part, ensemble.values, contrast)
            for part, contrast in zip(problem.parts, ensemble.contrasts, strict=True)
        ]
        known, quantities = (
            ensemble.result.best.parameters | ensemble.named,
            self._quantities(ensemble),
        )
        has_formula = all(part["gravity"] is not None for part in parts)
        return {
            "fit": problem.name,
            "size": len(ensemble),
            "parts": parts,
            "trend": {t.name: add(known.get(t.name, 0.0)) for t in problem.background.terms},
            "quantities": {name: add(draws) for name, (draws, _) in quantities.items()},
            "units": {name: unit for name, (_, unit) in quantities.items()},
            "anomalies": None if has_formula else self._anomalies(ensemble),
            "floors": self._floors(ensemble),
        }

    def _quantities(self, ensemble: Ensemble) -> dict[str, tuple[Array, str]]:
        """The parameters that vary and have a meaning, and the target's landmarks, with units."""
        problem, unit = ensemble.problem, self.findings.survey.length_unit
        parameters, (first, *others) = problem.parameters, problem.parts
        twins = () if others else (first.label("top"), first.label(contrast_name(first) or ""))
        found = {
            name: (draws, unit_of(parameters[name], unit))
            for name, draws in ensemble.named.items()
            if name in parameters.keys() - {*BACKGROUND_NAMES, *twins}
            and not parameters[name].incidental
            and (np.ptp(draws) or len(ensemble) == 1)
        }
        marks = {name: draws for name, draws in ensemble.marks.items() if name != "excess"}
        if "strike" in marks and (told := self.findings.summary.get("overall", {}).get("strike")):
            start = told["mean"] - told["period"] / 2
            marks["strike"] = start + (marks["strike"] - start) % told["period"]
        found |= {name: (draws, _UNITS.get(name, unit)) for name, draws in marks.items()}
        if (contrast := _contrast(ensemble)) is not None:
            found[CONTRAST.name] = contrast, CONTRAST.unit
        for name, (_, own) in found.items():
            self.quantities.setdefault(name, _titled(name, own))
        return found

    def _part(self, part: Part, values: Array, contrast: Array) -> dict[str, Any]:
        if part not in self._traced:
            self._traced[part] = {k: self._formula(code) for k, code in formulas_of(part).items()}
        is_used = any(index is not None for index in self._traced[part].values())
        columns = [*values[:, part.in_values].T, contrast] if is_used else []
        return self._traced[part] | {
            "datum": part.site.datum,
            "values": [*map(self.columns.add, columns)],
        }

    def _formula(self, code: str | None) -> int | None:
        if code and code not in self.formulas:
            self.formulas.append(code)
        return self.formulas.index(code) if code else None

    def _anomalies(self, ensemble: Ensemble) -> dict[str, Any]:
        """At the places, of every so many draws."""
        problem, work = ensemble.problem, len(self.places.survey) * ensemble.values.shape[1]
        most = max(min(_MOST_ANOMALIES // len(self.places), _MOST_WORK // work), 8)
        step = int(np.ceil(len(ensemble) / most))
        rows = np.array([*map(self.places.of, problem.anomaly(ensemble.values[::step]))])
        return {"step": step, "values": self.columns.add_coarsely(rows)}

    def _floors(self, ensemble: Ensemble) -> dict[str, Any] | None:
        """``covered`` is 0 at the nodes that have no stations around them."""
        source = ensemble.problem.body
        if not (hasattr(source, "floors") and (found := source.floors(ensemble.result))):
            return None
        x, y, depths = found
        return {
            "x": x,
            "y": np.zeros(1) if y is None else y,
            "depths": self.columns.add_coarsely(depths[ensemble.rows]),
            "covered": self.columns.add(1.0 * (np.ravel(getattr(source, "widths", 1.0)) > 0)),
        }


def _titled(name: str, unit: str) -> dict[str, str]:
    """A symbol, such as z or x0_2, stays as it is."""
    words = name.replace("_", " ").capitalize() if re.match("[a-z]{3}", name) else name
    return {"title": _TITLES.get(name, words), "unit": unit}


def _contrast(ensemble: Ensemble) -> Array | None:
    """That of a lone body, with its sign."""
    part, *others = ensemble.problem.parts
    sizes = ensemble.contrasts[0] if part.source.size and part.source.has_geometry else None
    draws = ensemble.named.get(part.label(name)) if (name := contrast_name(part)) else sizes
    if others or draws is None:
        return None
    return np.copysign(draws, ensemble.marks.get("excess", draws))


def _has_a_top(ensemble: Ensemble, role: str) -> bool:
    """Whether a full run could bound it: a sphere has one only with a contrast or a hole."""
    problem, part = ensemble.problem, ensemble.problem.parts[0]
    own = problem.one(ensemble.named, 0)
    if role == "unsized" and not problem.contrast:
        own.pop(part.source.size or "", None)
    return "top_depth" in part.source.landmarks(own)


def formulas_of(part: Part) -> dict[str, str | None]:
    """Its span and its gravity, as functions of its values and then a contrast for its size."""

    def span(p: Any, x: Any, y: Any) -> Sequence[Any]:
        return part.span(np, split(part.parameters, p), x, y, p[-1])

    def gravity(p: Any, x: Any, y: Any, height: Any) -> Sequence[Any]:
        return [part.gravity(np, split(part.parameters, p), Stations(x, y, height))]

    if (size := sum(parameter.entries for parameter in part.parameters) + 1) > _MOST_PARAMETERS:
        return {"span": None, "gravity": None}
    return {"span": in_javascript(span, size, "xy"), "gravity": in_javascript(gravity, size, "xyh")}
