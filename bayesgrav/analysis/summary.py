"""The content of summary.json."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from .._version import __version__
from ..problem.problem import Problem
from ..problem.results import unit_of
from . import ranking
from .answer import answer
from .checks import check
from .findings import Findings, Result, correlation, interval
from .section_summary import DATUM, section_answer, section_entry, section_warnings
from .sensitivity import narrowing

FORMAT = 1


def summarise(
    findings: Findings, choices: Mapping[str, Any], section_choices: Mapping[str, Any] | None = None
) -> None:
    """Fill in ``findings.summary``; ``choices`` holds the trend, noise and notes of the run.

    ``section_choices`` holds the section's own trend and noise.
    """
    survey, fits, summary = findings.survey, findings.fits, findings.summary
    summary |= {
        "format": FORMAT,
        "version": __version__,
        "title": findings.settings["title"] or survey.name,
        "length_unit": survey.length_unit,
        "stations": len(survey),
        "seed": findings.settings["seed"],
        "selected": ranking.select(fits) if fits else "section",
        "answer": [],
        "fits": {},
        "warnings": [],
        "reading": list(survey.notes),
        **choices,
    }
    if fits:
        ranked, methods = ranking.probabilities(fits), findings.settings["method"]
        summary |= {
            "fits": {name: ranked.get(name, {}) | _fit(fits[name], methods) for name in fits},
            "nearest_q": ranking.nearest_q(fits),
            "least_misfit": ranking.least_misfit(fits),
            "averaged": ranking.averaged(fits),
            "datum": _datum(findings.result().problem),
        }
        warn(summary, check(findings))
        summary["answer"] = answer(findings)
    if section := findings.section:
        entry = summary["fits"]["section"] = section_entry(section) | dict(section_choices or {})
        summary.setdefault("datum", {"heights": None, "description": DATUM})
        summary["answer"] += section_answer(section, entry)
        warn(summary, list(section_warnings(section)))
    if survey.dropped:
        advice = "Mend those rows if they hold real stations."
        warn(summary, [("dropped-rows", " ".join([*survey.dropped, advice]))])
    summary.update(plain(summary))


def warn(summary: dict[str, Any], warnings: Collection[tuple[str, str]]) -> None:
    summary["warnings"] += [{"code": code, "message": message} for code, message in warnings]


def _fit(result: Result, methods: Collection[str]) -> dict[str, Any]:
    problem, best = result.problem, result.best
    unit = problem.survey.length_unit
    entry: dict[str, Any] = {
        "units": {name: unit_of(problem.parameters[name], unit) for name in best.parameters},
        "priors": {
            name: {"low": p.low, "high": p.high, "given": p.given, "description": str(p)}
            for name, p in problem.priors.items()
        },
    }
    if "map" in methods:
        entry["map"] = {
            "parameters": {name: {"value": value} for name, value in best.parameters.items()},
            "misfit_percent": best.misfit_percent,
            "rms": np.sqrt(np.mean(best.residual**2)),
            "objection": best.objection,
        }
        if solution := best.solution:
            entry["map"]["solver"] = {
                "name": solution.solver,
                "parameters": solution.parameters,
                "misfit_percent": solution.misfit_percent,
                "iterations": len(solution.history) - 1,
                "reason": solution.reason,
            }
        if result.equivalents is not None:
            entry["map"]["equivalent_solutions"] = result.equivalents.to_dict("records")
    if vfsa := result.vfsa:
        spreads = {name: interval(draws) for name, draws in result.draws("vfsa").items()}
        entry["vfsa"] = {
            "parameters": {k: {"mean": s["mean"], "sd": s["sd"]} for k, s in spreads.items()},
            "correlation": _correlation(vfsa),
            "accepted": vfsa["accepted"].sizes["model"],
            "high_pdf": vfsa["posterior"].sizes["draw"],
            **{
                k: vfsa.attrs[k]
                for k in ("threshold", "least_misfit", "mean_model_misfit", "models")
            },
        }
    if bayes := result.bayes:
        entry["bayes"] = {
            "parameters": {name: interval(draws) for name, draws in result.draws().items()},
            "correlation": _correlation(bayes),
            "narrowing": narrowing(problem, result.draws()),
            "loo": ranking.loo(bayes) if "log_likelihood" in bayes else {},
            "converged": bool(bayes.attrs["converged"]),
            **{k: bayes.attrs[k] for k in ("r_hat", "ess", "divergences", "attempts")},
        }
    return entry


def _correlation(tree: Any) -> dict[str, dict[str, float]]:
    return correlation(tree).to_dict()


def _datum(problem: Problem) -> dict[str, Any]:
    if problem.survey.height is None:
        return {
            "heights": None,
            "description": "Depth is measured from the stations, taken as level.",
        }
    heights = ", ".join(f"{height:.6g}" for height in problem.datum)
    return {
        "heights": problem.datum.tolist(),
        "description": f"Depth is measured down from height {heights} "
        f"{problem.survey.length_unit}: the ground above the best fit, unless --datum sets it.",
    }


def plain(value: Any) -> Any:
    """Python's own types, with null for what is not finite, as JSON wants."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not np.isfinite(value) else value
