"""The content of summary.json."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._json import plain
from .._numbers import significant
from .._version import __version__
from ..bayes.no_body import log_evidence_of_no_body
from ..problem.problem import Problem
from ..problem.results import unit_of
from ..solvers.fit import is_exact, laplace_log_evidence
from . import ranking
from .answer import answer, implied_density
from .backgrounds import backgrounds, other_geology, outliers
from .checks import Warning, check, not_converged
from .findings import Findings, Result, correlation, flat, interval
from .geometry import Prospect, intervals, with_geometry
from .holes import CONTRADICTS, HoleCheck
from .loo import loo
from .pooled import Rival, Target, targets
from .predictive import Checks, predictive_checks
from .prospect_map import prospect_map
from .rounding import percent
from .sensitivity import narrowing
from .summary_record import Datum, Summary

FORMAT = 1
ASKED = "as asked"
_HEALTH = ("r_hat", "ess", "ess_tail", "divergences", "attempts", "sampler")


class Reasons(NamedTuple):
    """Why a trend and a noise model were chosen."""

    trend: str
    noise: str


@dataclass
class Account:
    """What a study learnt on its way, beyond its fits. ``reasons`` are by the fit's name."""

    reasons: dict[str, Reasons] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[Warning] = field(default_factory=list)
    peaks: int | None = None
    no_body: float | None = None  # its log evidence
    holes: list[HoleCheck] = field(default_factory=list)


def summarise(findings: Findings, account: Account) -> None:
    """Fill in ``findings.summary``."""
    survey, bodies, summary = findings.survey, findings.bodies, findings.summary
    selected = ranking.select(bodies) if bodies else next(iter(findings.fits or findings.results))
    result, ranked = findings.results[selected], ranking.probabilities(bodies)
    found = _targets(findings, result)
    summary |= {
        "format": FORMAT,
        "version": __version__,
        "title": findings.settings["title"] or survey.name,
        "length_unit": survey.length_unit,
        "stations": len(survey),
        "seed": findings.settings["seed"],
        "selected": selected,
        "answer": [],
        "overall": found[0].summary() if found else {},
        "fits": {
            name: ranked.get(name, {}) | _fit(own, findings.settings["method"])
            for name, own in findings.results.items()
        },
        "warnings": [],
        "reading": list(survey.notes),
        **_background(result.problem, account),
        "notes": account.notes,
        "datum": _datum(result.problem),
    }
    if account.peaks is not None:
        summary["peaks"] = account.peaks
    if account.holes:
        summary["holes"] = [asdict(hole) for hole in account.holes]
    warn(summary, [*account.warnings, *_contradictions(account.holes, survey.length_unit)])
    if bodies:
        summary |= _of_rivals(findings, found, account)
        warn(summary, check(findings))
        summary["answer"] = answer(findings, found[0] if found else None)
    for source, beside in findings._fields:
        entry: Any = summary["fits"][name := beside.problem.name]
        entry |= {"map": _map(beside)} | _background(beside.problem, account)
        source.summarise(beside, entry)
        summary["answer"] += source.sentences(beside, entry)
        summary["answer"] += implied_density(beside, entry.get("bayes", entry["map"])["parameters"])
        warn(summary, [*source.warnings(beside), *not_converged(f"the {name}", beside.bayes)])
    summary["answer"] += _predicted(account.holes, survey.length_unit)
    if survey.dropped:
        advice = "Mend those rows if they hold real stations."
        warn(summary, [("dropped-rows", " ".join([*survey.dropped, advice]))])
    summary.update(plain(summary))


def warn(summary: Summary, warnings: Iterable[Warning]) -> None:
    summary["warnings"] += [{"code": code, "message": message} for code, message in warnings]


def _background(problem: Problem, account: Account) -> Summary:
    reasons = account.reasons[problem.body.name]
    return {
        "trend": {"model": problem.trend, "reason": reasons.trend},
        "noise": {"model": problem.noise, "reason": reasons.noise},
    }


def _targets(findings: Findings, selected: Result) -> list[Target]:
    alone = selected.bayes and selected.problem.name in findings.fits and not findings.shares()
    rivals = [*map(Rival.of, [replace(selected, share=1.0)] if alone else findings.shares())]
    near, is_uneven = findings.settings.get("target"), ranking.is_open_minded(findings.bodies)
    return targets(rivals, float(selected.problem.datum[0]), near=near, is_uneven=is_uneven)


def _anomaly(findings: Findings, no_body: float | None) -> dict[str, float]:
    """Without a posterior, by Laplace's approximation."""
    rivals = list((ranking.rivals_of(findings.bodies) or findings.bodies).values())
    problems = [result.problem for result in rivals]
    if laplace := not all(result.evidence for result in rivals):
        weights = [laplace_log_evidence(result.best) for result in rivals]
    else:
        weights = [*map(ranking.log_weight, rivals)]
    if laplace or no_body is None:
        no_body = log_evidence_of_no_body(problems[0], laplace=laplace)
    probability = ranking.anomaly_probability(problems, np.array(weights), no_body)
    return {"probability": probability} | ({} if laplace else {"log_evidence_of_no_body": no_body})


def _of_rivals(findings: Findings, found: list[Target], account: Account) -> Summary:
    bodies, shares, selected = findings.bodies, findings.shares(), findings.result()
    pooled, anomaly = shares or [selected], _anomaly(findings, account.no_body)
    keys: Summary = {
        "anomaly": anomaly,
        "targets": [
            {"probability": target.probability * anomaly["probability"]} | target.summary()
            for target in found
        ],
        "nearest_q": ranking.nearest_q(bodies),
        "least_misfit": ranking.least_misfit(bodies),
        "averaged": ranking.averaged(bodies),
        "backgrounds": backgrounds(pooled),
        "other_geology": other_geology(pooled),
        "outliers": outliers(pooled),
        "checks": (
            Checks(1, 1, 1, 1) if is_exact(selected.best) else predictive_checks(pooled)
        )._asdict(),
    }
    for key in ("trend", "noise") if selected.problem.background.mixture else ():
        if getattr(selected.problem, key) == "auto":
            keys[key] = _likeliest(keys["backgrounds"], key, bool(selected.bayes))
    if (solid := with_geometry(shares)) and findings.survey.is_map:
        keys["drilling"] = prospect_map(solid, keys["targets"])
    elif solid:
        prospect = Prospect.of(solid)
        best = {name: column[prospect.best] for name, column in prospect._asdict().items()}
        keys["drilling"] = prospect._asdict() | {"best": best}
    return keys


def _likeliest(rows: list[dict[str, Any]], key: str, was_sampled: bool) -> dict[str, str]:
    chances = {row[key]: sum(r["probability"] for r in rows if r[key] == row[key]) for row in rows}
    model = max(chances, key=chances.__getitem__)
    if not was_sampled:
        return {"model": model, "reason": "it is the likeliest at the best fit"}
    odds = percent(chances[model])
    return {"model": model, "reason": f"its probability is {odds}, and the answer weighs them all"}


def _contradictions(holes: Iterable[HoleCheck], unit: str) -> Iterator[Warning]:
    found = {"top": "met the top at", "bottom": "met the bottom at", "inside": "ended inside at"}
    for hole in holes:
        if (told := hole.from_gravity).chance < CONTRADICTS:
            expected = "the opposite" if hole.met in ("inside", "nothing") else "no body there"
            if np.isfinite(told.mean):
                expected = f"that at {significant(told.low)} to {significant(told.high)} {unit}"
            yield (
                "hole-conflict",
                f"The drill hole '{hole.name}' {found.get(hole.met, 'met nothing down to')} "
                f"{significant(hole.depth, 4)} {unit}, where gravity alone expects {expected}. The "
                "answer is a compromise between the two. Check the hole's place, depth and error, "
                "the density contrast, and the regional level, which hides any even cover.",
            )


def _predicted(holes: Iterable[HoleCheck], unit: str) -> Iterator[str]:
    checked = [(hole, hole.from_others) for hole in holes if hole.from_others]
    if checked:
        held = sum(told.chance >= 0.05 for _, told in checked)
        misses = [hole.depth - told.mean for hole, told in checked if np.isfinite(told.mean)]
        rms = (
            f", with an RMS miss of {significant(np.sqrt(np.mean(np.square(misses))), 2)} {unit}"
            if misses
            else ""
        )
        yield (
            f"Predicted from gravity and the other holes, {held} of {len(checked)} holes lie "
            f"within their 95 % intervals{rms}."
        )


def _fit(result: Result, methods: Collection[str]) -> dict[str, Any]:
    problem, best = result.problem, result.best
    unit, draws = problem.survey.length_unit, result.draws()
    entry: dict[str, Any] = {
        "units": {k: unit_of(problem.parameters[k], unit) for k in (*best.parameters, *draws)},
        "priors": {
            name: {"low": p.low, "high": p.high, "given": p.given, "description": str(p)}
            for name, p in problem.priors.items()
            if not problem.parameters[name].standard
        },
    }
    if incidental := [name for name in best.parameters if problem.parameters[name].incidental]:
        entry["incidental"] = incidental
    if "map" in methods:
        entry["map"] = _map(result)
    if vfsa := result.vfsa:
        spreads = {name: interval(models) for name, models in result.draws("vfsa").items()}
        entry["vfsa"] = {
            "parameters": {k: {"mean": s["mean"], "sd": s["sd"]} for k, s in spreads.items()},
            "correlation": correlation(vfsa).to_dict(),
            "accepted": vfsa["accepted"].sizes["model"],
            "high_pdf": vfsa["posterior"].sizes["draw"],
            **{
                k: vfsa.attrs[k]
                for k in ("threshold", "least_misfit", "mean_model_misfit", "models")
            },
        }
    if bayes := result.bayes:
        entry["bayes"] = {
            "parameters": intervals(problem, draws | flat(bayes)),
            "correlation": correlation(bayes).to_dict(),
            "narrowing": narrowing(problem, draws),
            "loo": loo(bayes) if "log_likelihood" in bayes else {},
            "converged": bool(bayes.attrs["converged"]),
            "brief": bool(bayes.attrs.get("brief")),
            **{key: bayes.attrs[key] for key in _HEALTH},
        }
    return entry


def _map(result: Result) -> dict[str, Any]:
    best = result.best
    entry = {
        "parameters": {name: {"value": value} for name, value in best.parameters.items()},
        "misfit_percent": best.misfit_percent,
        "rms": np.sqrt(np.mean(best.residual**2)),
        "objection": best.objection,
    }
    if solution := best.solution:
        entry["solver"] = {
            "name": solution.solver,
            "parameters": solution.parameters,
            "misfit_percent": solution.misfit_percent,
            "iterations": len(solution.history) - 1,
            "reason": solution.reason,
        }
    if result.equivalents is not None:
        entry["equivalent_solutions"] = result.equivalents.to_dict("records")
    return entry


def _datum(problem: Problem) -> Datum:
    if own := problem.standalone:
        return {"heights": None, "description": own.datum_sentence}
    if problem.survey.height is None:
        return {
            "heights": None,
            "description": "Depth is measured from the stations, taken as level.",
        }
    heights = ", ".join(significant(height, 6) for height in problem.datum)
    if any(part.shift for part in problem.parts):
        unit = problem.survey.length_unit
        heights = ", ".join(dict.fromkeys(significant(height, 6) for height in problem.datum))
        ground = ", ".join(significant(part.shift, 6) for part in problem.parts)
        return {
            "heights": problem.datum.tolist(),
            "description": f"Depth is measured down from height {heights} {unit}, the given "
            f"datum. The ground above the best fit is at depth {ground} {unit}.",
        }
    return {
        "heights": problem.datum.tolist(),
        "description": f"Depth is measured down from height {heights} "
        f"{problem.survey.length_unit}: the ground above the best fit, unless --datum sets it.",
    }
