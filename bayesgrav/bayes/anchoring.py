"""An earlier home of ``sampled_problem``."""

from .draws import sampled_problem

__all__ = ["sampled_problem"]
