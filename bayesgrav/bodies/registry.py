"""Sources by name."""

import importlib
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from .._errors import InputError, unknown
from .source import Source, Sum


def known_sources() -> dict[str, type[Source]]:
    """Ours and those that the user has defined."""
    _import_ours()
    return dict(Source.registered)


@cache
def _import_ours() -> None:
    """Ours are in the files of this folder, or have a folder of their own with a source.py."""
    here = Path(__file__).parent
    # Kernels are slow to import, and define no source.
    paths = [path for path in here.glob("[a-z]*.py") if not path.stem.endswith("kernels")]
    for path in sorted([*paths, *here.parent.glob("*/source.py")]):
        importlib.import_module(f"..{path.parent.name}.{path.stem}", __package__)


def spelt(name: str, others: tuple[str, ...] = ()) -> str:
    """The proper spelling of a source's name, a sum of them, or one of ``others``.

    >>> spelt("Horizontal Cylinder + SPHERE")
    'horizontal-cylinder+sphere'
    """
    valid = [*others, *known_sources()]
    if name in valid:
        return name
    if "+" in name:
        return "+".join(spelt(term.strip()) for term in name.split("+"))
    folded = {_folded(choice): choice for choice in valid}
    if _folded(name) not in folded:
        raise unknown("body", name, valid)
    return folded[_folded(name)]


def _folded(name: str) -> str:
    return re.sub(r"[\s_-]+", "-", name.strip().casefold())


def as_source(given: Any) -> Source:
    """A source from itself, its class or its name."""
    if isinstance(given, Source):
        return given
    if isinstance(given, type) and issubclass(given, Source):
        return given()
    return restored(spelt(str(given)), {})


def restored(name: str, state: Mapping[str, Any]) -> Source:
    """The source that had this name and ``state``."""
    known = known_sources()
    if name in known:
        return known[name].restored(state)
    if "+" not in name:
        raise InputError(
            f"This result holds a body named '{name}', which is not part of bayesgrav. Define or "
            "import its class first, and then open the result from Python with bg.load."
        )
    names = name.split("+")
    return Sum(*map(restored, names, state.get("terms", [{}] * len(names))))
