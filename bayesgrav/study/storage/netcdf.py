"""A DataTree of plain arrays as a netCDF-4 file, compressed without loss.

xarray's own writer takes two seconds over the 250 variables of a study, a quarter of the whole
run, and its reader takes longer still. netCDF-4 is HDF5 with dimension scales, which h5py writes
and reads several times as fast. Tests open the file with xarray and with the netCDF C library.
"""

import io
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr

_BARE = "This is a netCDF dimension but not a netCDF variable.{:10}"
_OF_SCALES = frozenset({"CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST"})
_WORTH_PACKING = 2000  # bytes
_CHUNK = 250_000  # values


def write_tree(tree: xr.DataTree, path: Path) -> None:
    nodes = {node.path: node.to_dataset(inherit=False) for node in tree.subtree}
    if not all(map(_is_plain, nodes.values())):
        tree.to_netcdf(path, engine="h5netcdf")  # a user has added to the results
        return
    with h5py.File(path, "w", track_order=True, libver=("v110", "v110")) as file:
        for name, data in nodes.items():
            _write_group(file if name == "/" else file.create_group(name, track_order=True), data)


def _is_plain(data: xr.Dataset) -> bool:
    """Whether it holds only what a study writes, and so needs none of xarray's encoding."""
    variables = list(data.variables.values())
    attrs = [*data.attrs.values(), *(value for v in variables for value in v.attrs.values())]
    return (
        all(data.variables[k].dims == ("station",) for k in set(data.coords) - set(data.dims))
        and all(v.dtype.kind in "biufUT" or _is_text(v) for v in variables)
        and all(type(value) in (str, int, float) or isinstance(value, np.number) for value in attrs)
    )


def _is_text(variable: xr.Variable) -> bool:
    return all(isinstance(value, str) for value in variable.values.flat)


def _write_group(group: h5py.Group, data: xr.Dataset) -> None:
    group.attrs.update(data.attrs)
    scales = {}
    for dim, size in data.sizes.items():
        if dim in data.variables:
            scales[dim] = _write_variable(group, dim, data.variables[dim])
            scales[dim].make_scale(dim)
        else:
            scales[dim] = group.create_dataset(dim, (size,), "f4", track_order=True)
            scales[dim].make_scale(_BARE.format(size))
    coords = {k: set(data.variables[k].dims) for k in data.coords if k not in scales}
    for name, variable in data.variables.items():
        if name not in scales:
            stored = _write_variable(group, name, variable)
            beside = [k for k, dims in coords.items() if dims <= set(variable.dims)]
            if beside and name not in coords:
                stored.attrs["coordinates"] = " ".join(map(str, beside))
            for axis, dim in zip(stored.dims, variable.dims, strict=True):
                axis.attach_scale(scales[dim])


def _chunk(shape: tuple[int, ...]) -> tuple[int, ...]:
    chunk = np.array(shape)
    if len(shape) > 2 and chunk[:-1].prod() >= 2000:
        chunk[-1] = 1  # the draws at one station are alike in size, and so pack better
    while chunk.prod() > _CHUNK:
        chunk[chunk.argmax()] = -(-chunk.max() // 2)
    return tuple(chunk.tolist())


def _write_variable(group: h5py.Group, name: Any, variable: xr.Variable) -> h5py.Dataset:
    values, attrs = np.asarray(variable.data), dict(variable.attrs)
    if values.dtype.kind == "b":
        values, attrs["dtype"] = values.astype("i1"), "bool"  # as xarray marks them
    elif values.dtype.kind in "OUT":
        values = values.astype(object).astype(h5py.string_dtype())
    packing: dict[str, Any] = {}
    if values.nbytes > _WORTH_PACKING and values.dtype.kind in "iuf":
        packing = {"chunks": _chunk(values.shape), "shuffle": True, "compression": 2}
    stored = group.create_dataset(name, data=values, track_order=True, **packing)
    stored.attrs.update(attrs)
    return stored


class _WrittenElsewhere(Exception):
    """The file holds more than ``write_tree`` puts in one."""


def read_tree(path: Path) -> xr.DataTree:
    # Given a path, HDF5 would hand back a replaced file that something still holds open.
    content = path.read_bytes()
    try:
        with h5py.File(io.BytesIO(content)) as file:
            return _read_group(file)
    except _WrittenElsewhere:
        with xr.open_datatree(io.BytesIO(content), engine="h5netcdf") as tree:
            return tree.load()


def _read_attributes(holder: h5py.HLObject, skip: frozenset[str] = frozenset()) -> dict[str, Any]:
    attrs = {key: holder.attrs[key] for key in holder.attrs if key not in skip}
    # netCDF's libraries leave marks of their own, and store a number as an array of one.
    if any(k.startswith("_") or isinstance(v, np.ndarray | bytes) for k, v in attrs.items()):
        raise _WrittenElsewhere
    return attrs


def _read_group(group: h5py.Group) -> xr.DataTree:
    attrs, members = _read_attributes(group), dict(group.items())
    arrays = {name: item for name, item in members.items() if isinstance(item, h5py.Dataset)}
    scales = {item.id: name for name, item in arrays.items() if item.is_scale}
    variables = {}
    for name, stored in arrays.items():
        own = _read_attributes(stored, _OF_SCALES)
        if stored.id not in scales:
            dims = [scales.get(axis[0].id) if len(axis) else None for axis in stored.dims]
        elif stored.attrs["NAME"].decode() == name:
            dims = [name]
        else:
            continue  # a dimension without values
        if None in dims:
            raise _WrittenElsewhere
        is_text = h5py.check_string_dtype(stored.dtype)
        variables[name] = dims, np.array(stored.asstr()[()], str) if is_text else stored[()], own
    tree = xr.DataTree(xr.decode_cf(xr.Dataset(variables, attrs=attrs)).load())
    # Given to the constructor, the children would be copied at every level.
    tree.children = {k: _read_group(item) for k, item in members.items() if k not in arrays}
    return tree
