"""Telling what a source is, by its content rather than its name."""

import os
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

from ..._errors import InputError
from .. import limits
from . import gdf2, rasters
from .arrays import from_array, from_mapping, from_pandas, from_records
from .choice import Test, choose, named
from .compressed import unpacked
from .datasets import from_xarray, read_netcdf
from .known import recognise_writer
from .surfer import read_ascii_grid, read_binary_grid
from .table import Table, shorten
from .text import decode, read_text
from .workbook import read_workbook

_REFUSED = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or encrypted workbook. Save it as plain xlsx or CSV",
    b"!CBD": "a Geosoft database. Export it as XYZ or CSV",
    b"%PDF": "a PDF. Save the table as CSV",
}


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def naming(source: Any) -> AbstractContextManager[None]:
    """Put the file's path before any message about it."""
    return prefixed(shorten(str(source), 300) if is_path(source) else "")


@contextmanager
def prefixed(place: str) -> Iterator[None]:
    """Say where bad input is."""
    try:
        yield
    except InputError as error:
        if place:
            error.args = (f"{place}: {error}",)
        raise


def load(source: Any, sheet: str | int | None, suits: Test, subject: str) -> Table:
    """The table of a file or an object that holds ``subject``."""
    return choose(load_all(source, sheet), suits, subject)


def load_all(source: Any, sheet: str | int | None) -> list[Table]:
    """Every table in a file or in an object, or those that ``sheet`` means."""
    data = _read_bytes(source) if is_path(source) else None
    is_workbook = data is not None and data.startswith(b"PK\x03\x04")
    if data is None:
        tables = [_from_object(source)]
    else:
        tables = read_workbook(data, sheet) if is_workbook else _from_bytes(data, Path(source))
    for table in tables:
        recognise_writer(table)
    return tables if sheet is None or is_workbook else named(tables, sheet)


def _read_bytes(source: Any) -> bytes:
    try:
        path = Path(source).expanduser()
        if path.is_dir():
            raise IsADirectoryError(0, "It is a folder")
        limits.check(path.stat().st_size, limits.MAX_BYTES, "bytes")
        with path.open("rb") as file:
            data = file.read(limits.MAX_BYTES + 1)  # a pipe states no size
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{reason}. Check the path of the file.") from None
    limits.check(len(data), limits.MAX_BYTES, "bytes")
    return unpacked(data)


def _from_bytes(data: bytes, path: Path) -> list[Table]:
    for magic, what in _REFUSED.items():
        if data.startswith(magic):
            raise InputError(f"This is {what}.")
    if data.startswith((b"DSBB", b"DSRB")):
        return [read_binary_grid(data)]
    if data.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
        return [read_netcdf(data)]
    if data.startswith(rasters.TIFF):
        return [rasters.read_geotiff(data)]
    if rasters.is_geosoft_grid(data):
        return [rasters.read_geosoft_grid(data)]
    text, encoding, doubts = decode(data)
    if text.lstrip().startswith("DSAA"):
        return [read_ascii_grid(text)]
    if rasters.is_esri_grid(text):
        return [rasters.read_esri_grid(text)]
    table = _from_gdf2(text, path.expanduser())
    tables = read_text(text, encoding) if table is None else [table]
    for table in tables:
        table.notes += doubts
    return tables


def _from_gdf2(text: str, path: Path) -> Table | None:
    """The table of an ASEG-GDF2 pair, given either of its files."""
    if gdf2.is_definition(text):
        if (records := gdf2.companion(path, ".dat")) is None:
            raise InputError("This is an ASEG-GDF2 definition. Put its .dat file beside it.")
        return gdf2.read_gdf2(text, decode(_read_bytes(records)).text)
    if ".dat" in path.name.lower() and (definition := gdf2.companion(path, ".dfn")):
        return gdf2.read_gdf2(decode(_read_bytes(definition)).text, text)
    return None


def _from_object(source: Any) -> Table:
    # By class name, so that neither library is imported for the other's sake.
    classes = {(c.__module__.partition(".")[0], c.__name__) for c in type(source).__mro__}
    if classes & {("pandas", "DataFrame"), ("pandas", "Series")}:
        return from_pandas(source)
    if classes & {("xarray", "Dataset"), ("xarray", "DataArray")}:
        return from_xarray(source, type(source).__name__)
    if ("xarray", "DataTree") in classes:
        raise InputError("A DataTree is not a survey. Give the Dataset that holds the stations.")
    if isinstance(source, list | tuple) and source and all(isinstance(r, Mapping) for r in source):
        return from_records(source)
    return from_mapping(source) if isinstance(source, Mapping) else from_array(source)
