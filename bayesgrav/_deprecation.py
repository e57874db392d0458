"""The warning for a released name that has a successor."""

import warnings


def warn_deprecated(old: str, instead: str) -> None:
    """Call it from the deprecated function itself, so that it points to the user's line."""
    warnings.warn(f"{old} is deprecated. Use {instead}.", DeprecationWarning, stacklevel=3)
