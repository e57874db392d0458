"""The settings ``hole`` and ``top``, by which a question from explore.html is run in full."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from .._errors import InputError
from ..bayes.extension.refusals import Lacks
from ..survey.holes import Holes, read_holes
from ..survey.survey import Survey


def with_holes(holes: Holes | None, texts: Sequence[str], survey: Survey) -> Holes:
    """``holes``, and a vertical one for each text X[,Y],DEPTH[,MET[,SIGMA]]."""
    taken = set(holes.names if holes else ())
    names = (name for n in range(1, len(taken) + len(texts) + 1) if (name := f"H{n}") not in taken)
    rows = [_row(text, survey) | {"name": name} for text, name in zip(texts, names, strict=False)]
    added = replace(read_holes(rows, survey), notes=())
    if holes is None:
        return added
    pairs = {f.name: (getattr(holes, f.name), getattr(added, f.name)) for f in fields(Holes)}
    both: dict[str, Any] = {
        k: a + b if type(a) is tuple else np.r_[a, b] for k, (a, b) in pairs.items()
    }
    return Holes(**both)


def _row(text: str, survey: Survey) -> dict[str, Any]:
    roles = [*"xy"[: 1 + survey.is_map], "depth", "met", "sigma"]
    given = [word.strip() for word in text.replace("−", "-").split(",")]
    try:
        row = {k: v if k == "met" else float(v) for k, v in zip(roles, given, strict=False)}
    except ValueError:
        row = {}
    is_finite = all(np.isfinite(value) for role, value in row.items() if role != "met")
    if "depth" not in row or len(given) > len(roles) or not is_finite:
        example = "250,100,40,top" if survey.is_map else "250,40,top"
        raise InputError(
            f"'{text}' is no hole. Give {','.join(roles).upper()}, as in --hole {example}. MET is "
            "top, bottom, inside or nothing; it and SIGMA may be left out."
        )
    return {"met": "", "sigma": np.nan} | row


@dataclass(frozen=True)
class BoundedTop:
    """An ``extend`` that holds the body's top between two depths, after the user's ``own``."""

    low: float
    high: float
    own: Callable[[Any], Any] | None = None

    def __post_init__(self) -> None:
        if not self.low < self.high:
            raise InputError("--top takes two depths, the shallower first, as in --top 30:45.")

    def __call__(self, model: Any) -> Any:
        import pymc as pm

        if "top_depth" not in model.named_vars:
            raise Lacks(
                "--top needs a body that has a top. A sphere or a cylinder has one only with a "
                "--density-contrast.",
                "no top without a density contrast",
            )
        is_within = (self.low <= model["top_depth"]) & (model["top_depth"] <= self.high)
        pm.Potential("top_range", pm.math.switch(is_within, 0.0, -np.inf))
        return self.own(model) if self.own else None


def own_extension(extend: Any) -> Any:
    """The user's function, which unlike a range of the top cannot be stored."""
    return extend.own if isinstance(extend, BoundedTop) else extend
