"""How draws are labelled and rounded in a result."""

from collections.abc import Collection, Mapping

import numpy as np
import xarray as xr

from .._types import Array
from ..bodies.source import Parameter

_EXPONENT = 0x7FF << 52  # its bits in a double


def without_constants(named: Mapping[str, Array], fixed: Collection[str]) -> dict[str, Array]:
    """Constants would give ArviZ's diagnostics and correlations nothing but NaN."""
    return {k: v for k, v in named.items() if k not in fixed and (v.size < 2 or np.ptp(v) > 0)}


def to_grid(values: Array, step: Array | float) -> Array:
    """Rounded to a power of 2 under ``step``. The last bits are then 0, so a file packs well."""
    step = (np.asarray(step, float).view(np.int64) & _EXPONENT).view(float)
    with np.errstate(all="ignore"):
        rounded = np.round(values / step) * step
    return np.where(np.isfinite(rounded), rounded, values).clip(values.min(), values.max())


def coarsen(tree: xr.DataTree) -> None:
    """Drop, in every group, the digits that lie under 0.5 % of a parameter's posterior sd.

    Most of VFSA's moves are smaller than that, and their digits would fill most of a file.
    """
    steps = {name: 5e-3 * array.values.std() for name, array in tree["posterior"].data_vars.items()}
    steps["misfit"] = 1e-4 * tree.attrs.get("least_misfit", 0)
    for group in tree.children.values():
        for name in steps.keys() & group.data_vars.keys():
            variable = group.variables[name]
            variable.values = to_grid(variable.values, steps[name])


def attributed(
    named: Mapping[str, Array], parameters: Mapping[str, Parameter], length_unit: str
) -> dict[str, tuple[Array, dict[str, str]]]:
    """Each array with its unit and its symbol in TeX."""
    return {
        name: (
            values,
            {
                "units": unit_of(parameters[name], length_unit),
                "symbol": symbol_of(name, parameters[name]),
            },
        )
        for name, values in named.items()
    }


def unit_of(parameter: Parameter, length_unit: str) -> str:
    return parameter.unit.replace("{L}", length_unit)


def symbol_of(name: str, parameter: Parameter) -> str:
    own = parameter.name
    symbol = parameter.symbol or (
        own if len(own) == 1 else rf"\mathrm{{{own.replace('_', r'\ ')}}}"
    )
    number = name.removeprefix(own).lstrip("_")
    return rf"{symbol}\,[{number}]" if number else symbol
