"""Grids and volumes for a GIS or a 3D viewer, in the survey's coordinate system."""

from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .._types import Array
from .._version import __version__
from ..survey.survey import Survey

type Layers = Mapping[str, tuple[Array, str]]


def write_grid(path: Path, survey: Survey, x: Array, y: Array, layers: Layers) -> list[Path]:
    """Write maps as CF netCDF and, if rasterio is installed, as a GeoTIFF with a band for each.

    Parameters
    ----------
    path : Path
        The files take this name, with the suffixes .nc and .tif. Its folder is made if need be.
    survey : Survey
        Its length unit and its projection, if it has one, place the grid.
    x, y : array
        The cells' centres in the survey's length unit, rising in even steps.
    layers : mapping
        From a name to an array with a row for each y, NaN where it is blank, and its unit.

    Returns
    -------
    list of Path
        The files that were written.
    """
    crs, grid = _dataset(survey, {"y": y, "x": x}, layers)
    written = [_write_netcdf(path, grid)]
    if find_spec("rasterio"):
        written.append(_write_geotiff(path.with_suffix(".tif"), grid, crs, layers))
    return written


def write_volume(
    path: Path, survey: Survey, x: Array, y: Array, height: Array, layers: Layers
) -> Path:
    """Like ``write_grid``, for arrays that are (height, y, x), as netCDF that ParaView reads."""
    return _write_netcdf(path, _dataset(survey, {"z": height, "y": y, "x": x}, layers)[1])


def _crs(survey: Survey) -> Any:
    """None if the survey has no projection, or its file stated one that cannot be read."""
    if not (projection := survey.frame.projection):
        return None
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        return CRS(projection.definition)
    except CRSError:
        return None


def _dataset(survey: Survey, axes: Mapping[str, Array], layers: Layers) -> tuple[Any, xr.Dataset]:
    """The coordinate system, or None, and the layers over axes in that system's own unit."""
    scale, unit = 1.0, survey.length_unit
    if crs := _crs(survey):
        metres = crs.axis_info[0].unit_conversion_factor
        if not np.isclose(metres, survey.metres, rtol=1e-5):  # the two feet are taken as one
            scale, unit = survey.metres / metres, "m" if metres == 1 else f"{metres} m"
    names = {"x": "projection_x_coordinate", "y": "projection_y_coordinate", "z": "height"}
    grid = xr.Dataset(attrs={"Conventions": "CF-1.8", "source": f"bayesgrav {__version__}"})
    for name, nodes in axes.items():
        facts = {"standard_name": names[name], "units": unit}
        grid[name] = name, scale * np.asarray(nodes, float), facts
    if "z" in axes:
        grid["z"].attrs["positive"] = "up"
    else:  # ParaView would take axes so marked for longitude and latitude
        grid["x"].attrs["axis"], grid["y"].attrs["axis"] = "X", "Y"
    mapping = {"grid_mapping": "crs"} if crs else {}
    for name, (values, own_unit) in layers.items():
        facts = {"long_name": name.replace("_", " "), "units": own_unit or "1"} | mapping
        grid[name] = tuple(axes), np.asarray(values, np.float32), facts
    if crs:
        grid["crs"] = (), np.int32(0), crs.to_cf()
    return crs, grid


def _write_netcdf(path: Path, grid: xr.Dataset) -> Path:
    """In the classic format, which every reader knows."""
    path.parent.mkdir(parents=True, exist_ok=True)
    encoding = {name: {"_FillValue": None} for name in grid.coords}
    grid.to_netcdf(path := path.with_suffix(".nc"), engine="scipy", encoding=encoding)
    return path


def _write_geotiff(path: Path, grid: xr.Dataset, crs: Any, layers: Layers) -> Path:
    import rasterio

    x, y = grid["x"].values, grid["y"].values
    across, up = (np.ptp(axis) / (len(axis) - 1) for axis in (x, y))
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        width=len(x),
        height=len(y),
        count=len(layers),
        dtype="float32",
        nodata=np.nan,
        crs=crs and crs.to_wkt(),
        transform=rasterio.Affine(across, 0, x[0] - across / 2, 0, -up, y[-1] + up / 2),
        compress="deflate",
    ) as file:
        file.write(np.array([grid[name].values[::-1] for name in layers]))
        file.descriptions = tuple(layers)
        file.units = tuple(unit for _, unit in layers.values())
    return path
