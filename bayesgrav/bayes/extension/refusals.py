"""Why a rival cannot be sampled with a user's added terms."""

from ..._errors import InputError


class Lacks(InputError):
    """The added terms do not apply to this body. ``what`` completes "It has"."""

    def __init__(self, message: str, what: str = "") -> None:
        super().__init__(message)
        self.what = what


class NeedsWholeModel(InputError):
    """The function does more than add terms to the model. The message says what."""

    @property
    def warning(self) -> str:
        return (
            f"PyMC's NUTS sampled the whole extended model, because {self}. It starts from the "
            "best fit, and may miss other modes."
        )
