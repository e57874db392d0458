"""Earlier names of a field source and of its request."""

from typing import Any

from .field import Field

Standalone: Any = Field
Request: Any = None
