"""Small services that several folders share."""

import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any

from ._errors import unknown

_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def cores() -> int:
    """The cores that this process may use, within its container's CPU quota."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([count or 1, *(math.ceil(quota) for quota in _cpu_quotas())])


def _cpu_quotas() -> Iterator[float]:
    """In cores, the quota of each Linux control group that holds this process, however far up."""
    for line in _text(_OWN_GROUPS).splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        # A container may see its own group as the root, while the list gives the host's name.
        for level in (PurePosixPath(group), *PurePosixPath(group).parents):
            for mount in {controllers, "cpu"} if controllers else {""}:
                folder = _GROUPS / mount / str(level).lstrip("/")
                files = ["cpu.cfs_quota_us", "cpu.cfs_period_us"] if controllers else ["cpu.max"]
                words = [word for name in files for word in _text(folder / name).split()]
                if len(words) == 2 and all(word.isdigit() and int(word) for word in words):
                    yield int(words[0]) / int(words[1])


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""


def settings_from[T](kind: type[T], label: str, given: Mapping[str, Any]) -> T:
    """A dataclass of settings, with a clear error for a misspelt one."""
    valid = [field.name for field in fields(kind)]  # type: ignore[arg-type]
    for name in given:
        if name not in valid:
            raise unknown(f"{label} setting", name, valid)
    return kind(**given)


@contextmanager
def small_matrices() -> Iterator[None]:
    """Keep BLAS to one thread: on our sizes more only spin, and they make sums vary by machine."""
    import numpy as np
    import scipy.linalg  # noqa: F401  # loads SciPy's own BLAS, so that it is limited too

    with _pools().limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
        yield


@cache
def _pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
