"""What a field source is asked for, and what it makes of that."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..problem.problem import Problem
from ..survey.holes import Holes

ASKED = "as asked"


@dataclass(frozen=True)
class Request:
    """What the user asked for. ``options`` is the table of settings that has the source's name."""

    ranges: Mapping[str, Any] = field(default_factory=dict)
    priors: Mapping[str, Any] = field(default_factory=dict)
    trend: str = "auto"
    noise: str = "auto"
    contrast: tuple[float, float] | None = None
    datum: float | None = None
    holes: Holes | None = None
    terrain: bool = False
    methods: Sequence[str] = ("map", "vfsa", "bayes")
    options: Mapping[str, Any] = field(default_factory=dict)
    alone: bool = True  # whether it is the study's only source
    bedrock: Any = None
    ground: Any = None


class Posed(NamedTuple):
    """A problem, the reasons for its trend and noise model, and notes on what was assumed."""

    problem: Problem
    trend_reason: str
    noise_reason: str
    notes: list[str]
