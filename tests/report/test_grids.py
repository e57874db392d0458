import numpy as np
import pytest
from pyproj import Transformer

import bayesgrav as bg
from bayesgrav.report.grids import write_grid, write_volume

rasterio = pytest.importorskip("rasterio")


@pytest.mark.parametrize("unit", ["m", "km"])
@pytest.mark.parametrize("kind", ["tif", "nc"])
def test_gdal_finds_each_cell_at_its_longitude_and_latitude(tmp_path, unit, kind):
    lon, lat = (axis.ravel() for axis in np.meshgrid([18.0, 18.1, 18.2], [-33.2, -33.1, -33.0]))
    survey = bg.read_survey({"lon": lon, "lat": lat, "g": lon + lat}, length_unit=unit)
    x, y = (survey.x[4] + np.arange(-2, 4) / 2, survey.y[4] + np.arange(-1, 3) / 4)
    values = np.arange(24.0).reshape(4, 6)
    values[0, 0] = np.nan
    write_grid(tmp_path / "new" / "map", survey, x, y, {"depth": (values, unit)})
    with rasterio.open(tmp_path / "new" / f"map.{kind}") as file:
        place = Transformer.from_crs(4326, file.crs, always_xy=True).transform(18.1, -33.1)
        read = file.read(1, masked=True)
        assert read[file.index(*place)] == values[1, 2]
        assert read.mask.sum() == 1 and file.units == (unit,)


def test_a_survey_without_a_projection_keeps_its_own_coordinates(tmp_path):
    survey = bg.Survey(x=[0, 1], y=[0, 1], g=[0, 1])
    layers = {"a": (np.eye(2, 3), ""), "b": (np.ones((2, 3)), "m")}
    write_grid(tmp_path / "map", survey, np.array([10, 20, 30]), np.array([5, 7]), layers)
    with rasterio.open(tmp_path / "map.tif") as file:
        assert (file.crs, file.descriptions, file.bounds) == (None, ("a", "b"), (5, 4, 35, 8))


def test_the_reader_of_paraview_opens_a_volume(tmp_path):
    reader = pytest.importorskip("vtkmodules.vtkIONetCDF").vtkNetCDFCFReader()
    survey, values = bg.Survey(x=[0, 1], y=[0, 1], g=[0, 1]), np.arange(24.0).reshape(2, 3, 4)
    axes = 100 + 10 * np.arange(4), 5 * np.arange(3), np.array([-30, -20])
    path = write_volume(tmp_path / "inside", survey, *axes, {"inside": (values, "")})
    reader.SetFileName(str(path))
    reader.Update()
    volume = reader.GetOutputDataObject(0)
    point = volume.FindPoint((120, 5, -20))
    assert volume.GetBounds() == (100, 130, 0, 10, -30, -20)
    assert volume.GetPointData().GetArray("inside").GetValue(point) == values[1, 1, 2]
