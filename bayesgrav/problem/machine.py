"""Earlier names of ``compiled_forward``."""

from .calls import inner
from .compiled_forward import CompiledForward as Machine
from .compiled_forward import kernels_of, observations_log_likelihood, prepare

__all__ = ["Machine", "holes_log_likelihood", "kernels_of", "prepare"]


@inner
def holes_log_likelihood(forward: Machine) -> float:
    return observations_log_likelihood(forward, forward.state)
