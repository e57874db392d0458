"""Tables on drill holes: those that were given, and where to put the next."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._numbers import significant
from ...analysis.rounding import to_uncertainty
from .table import Table

_ROWS = 12  # of the places to drill, in the report


def drilling_tables(summary: Mapping[str, Any]) -> Iterator[Table]:
    unit = summary["length_unit"]
    if holes := summary.get("holes"):
        caption = (
            "The drill holes, and how each is predicted when it is left out. The chance is that of "
            "what the hole found, or of a depth farther off."
        )
        frame = pd.DataFrame([_hole(hole, unit) for hole in holes]).fillna("")
        yield Table("holes", caption, frame.loc[:, (frame != "").any()], "open")
    if "y" in (drilling := summary.get("drilling", {})):
        x, y = np.meshgrid(drilling["x"], drilling["y"])
        grids = {k: np.array(v, float) for k, v in drilling.items() if k != "best"}
        places = pd.DataFrame({k: v.ravel() for k, v in (grids | {"x": x, "y": y}).items()})
        yield Table("drilling", "", places.rename(columns=_headers(unit)), "file")
    elif drilling:
        places = pd.DataFrame({k: v for k, v in drilling.items() if k != "best"}, dtype=float)
        yield Table("drilling", "", places.rename(columns=_headers(unit)), "file")
        likely = places[places["chance"] >= 0.05]
        some = likely.iloc[:: max(-(-len(likely) // _ROWS), 1)].to_dict("records")
        step = np.ptp(places["x"]) / 20
        if rows := [_place(place, step) for place in some]:
            caption = (
                "Where to drill: the chance that a vertical hole meets the body, and how deep."
            )
            yield Table(
                "where-to-drill", caption, pd.DataFrame(rows).rename(columns=_headers(unit))
            )


def _headers(unit: str) -> dict[str, str]:
    lengths = {"x": "x", "y": "y", "mean": "depth", "sd": "sd", "low": "2.5 %", "high": "97.5 %"}
    return {key: f"{name} ({unit})" for key, name in lengths.items()}


def _place(place: Mapping[Any, float], step: float) -> dict[str, str]:
    depths = {key: _rounded(place[key], place["sd"]) for key in ("mean", "low", "high")}
    return {"x": to_uncertainty(place["x"], step), "chance": f"{place['chance']:.2f}"} | depths


def _rounded(value: float | None, sd: float) -> str:
    return "" if value is None or np.isnan(value) else to_uncertainty(value, sd)


def _hole(hole: Mapping[str, Any], unit: str) -> dict[str, str]:
    row = {
        "hole": hole["name"],
        f"x ({unit})": f"{hole['x']:.8g}",
        "met": hole["met"],
        f"depth ({unit})": f"{significant(hole['depth'], 4)} ± {significant(hole['sigma'], 2)}",
    }
    for key, words in (("from_gravity", "by gravity"), ("from_others", "with the other holes")):
        if told := hole[key]:
            if told["mean"] is not None:
                ends = (
                    _rounded(told[end], (told["high"] - told["low"]) / 4) for end in ("low", "high")
                )
                row[f"95 % {words}"] = " to ".join(ends)
            row[f"chance {words}"] = f"{told['chance']:.3f}"
    return row
