"""What the pooled posterior says of the background: its kind, its size and its outliers."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._types import Array
from ..problem.geology import Geology
from .findings import Result, interval


def _noise_draws(results: Sequence[Result]) -> tuple[Array, Array]:
    """Rows of a mixture's noise parameters, and their weights. Without a posterior, the MAP's."""
    rows, weights = [], []
    for result in results:
        draws = result.draws() or {k: np.array([v]) for k, v in result.best.parameters.items()}
        rows.append(np.column_stack([draws[p.name] for p in Geology.parameters]))
        weights.append(np.full(len(rows[-1]), (result.share or 1) / len(rows[-1])))
    return np.concatenate(rows), np.concatenate(weights)


def backgrounds(results: Sequence[Result]) -> list[dict[str, Any]]:
    """Each trend and noise model with its probability, the likeliest first."""
    background = results[0].problem.background
    chances: dict[tuple[str, str], float] = defaultdict(float)
    if background.mixture:
        noise, weights = _noise_draws(results)
        _, first, kind = np.unique(2 * noise[:, 3] + (noise[:, 1] > 0), True, True)
        for row, chance in zip(first, np.bincount(kind, weights), strict=True):
            chances[background.models(noise[row])] += min(chance, 1.0)
    else:
        chances[background.models(results[0].best.noise)] = 1.0
    return [
        {"trend": trend, "noise": model, "probability": chance}
        for (trend, model), chance in sorted(chances.items(), key=lambda pair: -pair[1])
    ]


def other_geology(results: Sequence[Result]) -> dict[str, float]:
    """Its probability, and if it is there its RMS about the best plane, in mGal."""
    if not results[0].problem.background.mixture:
        return {}
    noise, weights = _noise_draws(results)
    there = noise[:, 1] > 0
    size = interval(noise[there, 1], weights[there]) if there.any() else {}
    return size | {"probability": min(float(weights[there].sum()), 1.0)}


def outliers(results: Sequence[Result]) -> list[dict[str, float]]:
    """The stations that are more likely blunders than not. ``row`` counts the survey's from 1."""
    problem = results[0].problem
    if not isinstance(model := problem.background.noise, Geology):
        return []
    (noise, weights), survey, found = _noise_draws(results), problem.survey, []
    for rank, station in enumerate(model.suspects):
        if (chance := float(weights @ (noise[:, 2] > rank))) > 0.5:
            place = {"x": survey.x[station]} | (
                {} if survey.y is None else {"y": survey.y[station]}
            )
            row = {"row": problem.background.rows[station] + 1, **place, "g": survey.g[station]}
            found.append(row | {"probability": min(chance, 1.0)})
    return found
