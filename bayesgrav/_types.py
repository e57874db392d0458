"""Type aliases shared by all folders."""

from typing import Any

from numpy.typing import NDArray

type Array = NDArray[Any]

# An array namespace (NumPy, PyTensor or the annealer's scalar one), and a value that lives in it.
type Namespace = Any
type Tensor = Any
