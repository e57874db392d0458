"""xarray objects and netCDF files."""

import io
from typing import Any

import numpy as np

from ..._errors import InputError
from .. import limits
from ..names import interpret
from ..units import HEADER_MGAL
from .arrays import from_columns
from .table import Table, listed, shorten

_STANDARD_NAMES = {
    "projection_x_coordinate": "x",
    "projection_y_coordinate": "y",
    "longitude": "lon",
    "latitude": "lat",
    "altitude": "height",
    "height_above_mean_sea_level": "height",
    "height_above_reference_ellipsoid": "height",
}


def read_netcdf(data: bytes) -> Table:
    import xarray as xr

    try:
        classic = data.startswith(b"CDF")
        if not classic:
            _refuse_groups(data)
        with xr.open_dataset(
            io.BytesIO(data),
            engine="scipy" if classic else "h5netcdf",
            decode_times=False,
            decode_timedelta=False,
        ) as dataset:
            return from_xarray(dataset, "netCDF file")
    except InputError:
        raise
    except Exception as error:  # the netCDF and HDF5 readers raise many kinds
        raise InputError(
            f"This netCDF file is damaged or of an unknown kind ({shorten(str(error), 80)}). "
            "Export it again as netCDF-4 or CSV."
        ) from error


def _refuse_groups(data: bytes) -> None:
    """Refuse a saved result, and axes so long that merely opening the file would be slow."""
    import h5py

    with h5py.File(io.BytesIO(data)) as file:
        members = list(file.values())
        arrays = [member for member in members if isinstance(member, h5py.Dataset)]
        for array in arrays:
            limits.check_shape(array.size or 0, 1)
        if len(members) > len(arrays) and not any(array.ndim > 1 for array in arrays):
            raise InputError(
                "This netCDF file holds groups, as a saved result does, and no gravity grid. To "
                "see a result again, run `bayesgrav report` on it; to invert, give the survey file."
            )


def from_xarray(source: Any, kind: str) -> Table:
    """One row per node or station. The values of a grid with one variable are the gravity."""
    import xarray as xr

    if is_array := isinstance(source, xr.DataArray):
        unnamed = source.name is None or source.name in source.coords
        source = source.to_dataset(name="values" if unnamed else source.name)
    dataset = source.squeeze()
    fields = [name for name, values in dataset.data_vars.items() if values.ndim]
    if not fields:
        raise InputError(f"The {kind} holds no values. Give a grid, or variables x and g.")
    main = max((dataset[name] for name in fields), key=lambda values: values.size)
    if main.ndim > 2:
        raise InputError(
            f"'{main.name}' has the dimensions {listed(map(str, main.dims))}. "
            "Select one map or profile from it."
        )
    usable = {k: v for k, v in dataset.variables.items() if v.ndim and {*v.dims} <= {*main.dims}}
    limits.check_shape(main.size, len(usable))
    order = sorted(usable, key=lambda name: name in fields)
    columns = [_valid(usable[name]).set_dims(main.sizes).values.ravel() for name in order]
    names = [_heading(name, usable[name].attrs) for name in order]
    table = from_columns(names, columns, f"{kind} of {' × '.join(map(str, main.shape))} values")
    table.is_grid = main.ndim == 2
    for attributes in (source.attrs, *(part.attrs for part in source.variables.values())):
        if text := attributes.get("crs_wkt") or attributes.get("spatial_ref"):
            table.crs = str(text)
    for at, name in enumerate(order):
        _apply_attributes(table, at, usable[name].attrs)
    lone = len(usable.keys() & set(fields)) == 1
    if lone and (is_array or table.is_grid) and interpret(names[-1]).role != "g":
        table.roles = {role: at for role, at in table.roles.items() if at < len(names) - 1}
        table.roles["g"] = len(names) - 1
    return table


def _valid(variable: Any) -> Any:
    """NaN outside the valid range, which is stated for the values as they are packed."""
    attributes, packing = variable.attrs, variable.encoding
    if not attributes.keys() & {"valid_range", "valid_min", "valid_max"}:
        return variable
    ends = attributes.get("valid_range")
    if ends is None:
        ends = [attributes.get("valid_min", -np.inf), attributes.get("valid_max", np.inf)]
    ends = np.ravel(ends)
    if variable.dtype.kind not in "fiu" or ends.dtype.kind not in "fiu" or len(ends) != 2:
        return variable
    # Limits in floats, on values packed as integers, can only be meant for the unpacked values.
    stated = [attributes.get(key) for key in ("valid_range", "valid_min", "valid_max")]
    floats = any(np.asarray(end).dtype.kind == "f" for end in stated)
    if not (floats and np.dtype(packing.get("dtype", float)).kind in "iu"):
        ends = ends * float(packing.get("scale_factor", 1)) + float(packing.get("add_offset", 0))
    slack = 1e-6 * abs(ends[np.isfinite(ends)]).max(initial=0)  # limits may be in single precision
    return variable.where((variable >= ends.min() - slack) & (variable <= ends.max() + slack))


def _apply_attributes(table: Table, at: int, attributes: dict[str, Any]) -> None:
    """What the CF conventions say of a variable: its unit, its meaning, and which way is up."""
    unit = attributes.get("units") or attributes.get("unit")
    if isinstance(unit, str) and not table.names[at].startswith(f"{unit} ("):
        table.state_unit(at, unit)
    standard = str(attributes.get("standard_name", ""))
    if table.role(at) is None and (role := _STANDARD_NAMES.get(standard)):
        table.roles.setdefault(role, at)
    positive = str(attributes.get("positive", "down" if standard == "depth" else "")).casefold()
    values = table.columns[at]
    is_height = table.role(at) in ("height", "depth", None) and table.unit(at) not in HEADER_MGAL
    if not isinstance(values, np.ndarray):
        return
    if positive == "down" and is_height:
        table.columns[at] = -values
        table.roles.setdefault("height", at)
        table.notes.append(f"The values in {table.label(at)} are positive down, and were negated.")


def _heading(name: object, attributes: dict[str, Any]) -> str:
    unit = attributes.get("units") or attributes.get("unit")
    return f"{name} ({unit})" if isinstance(unit, str) else str(name)
