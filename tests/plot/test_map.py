import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xgravity as xg
from xgravity.plot import borders

geopandas = pytest.importorskip("geopandas")
shapely = pytest.importorskip("shapely")

CHANGES = pd.Series({"A": 2.0, "B": -1.0, "C": 0.5})


def boxes(corners, size=10, **columns):
    squares = [shapely.box(x, y, x + size, y + size) for x, y in corners]
    return geopandas.GeoDataFrame(columns, geometry=squares, crs=4326)


@pytest.fixture
def shapes():
    """From west to east. D is a territory of A."""
    corners = [(x, 40) for x in (0, 10, 20, 30)]
    return boxes(corners, owner=list("CABA"), code=list("CABD"), number=["004", "8", "12", "-"])


def shown(ax, reach=2):
    """The values that the colours stand for, from west to east."""
    areas = next(layer for layer in ax.collections if not layer.get_hatch())
    order = np.argsort([path.vertices[:, 0].mean() for path in areas.get_paths()])
    grid = np.linspace(-reach, reach, 2001)
    scale = plt.get_cmap("RdBu")(grid / (2 * reach) + 0.5)
    return [grid[abs(scale - colour).sum(1).argmin()] for colour in areas.get_facecolor()[order]]


@pytest.mark.parametrize("form", ["frame", "index", "mercator", ".gpkg", ".parquet"])
def test_each_shape_has_its_locations_colour(shapes, form, tmp_path):
    source = {"index": shapes.set_index("code").geometry, "mercator": shapes.to_crs(3857)}
    source = source.get(form, shapes)
    if form.startswith("."):
        source = tmp_path / f"borders{form}"
        (shapes.to_file if form == ".gpkg" else shapes.to_parquet)(source)
    ax = xg.plot.map(CHANGES, source)
    assert_allclose(shown(ax), [0.5, 2, -1], atol=0.02)
    assert ax.get_title() == "Hatched: no result"


def test_key_names_the_column_and_numbers_need_it(shapes):
    assert_allclose(shown(xg.plot.map(CHANGES, shapes, key="owner")), [0.5, 2, -1, 2], atol=0.02)
    numbered = CHANGES.set_axis([4, 8, 12])
    assert_allclose(shown(xg.plot.map(numbered, shapes, key="number")), CHANGES, atol=0.02)
    with pytest.raises(xg.InputError, match="numbers"):
        xg.plot.map(numbered, shapes)


def test_locations_without_a_shape_are_reported(world, shapes):
    result = xg.solve(world, a_hat={"Avaria": 1.1}, theta=5)
    shapes["code"] = result.location.values[:4]
    with pytest.warns(xg.DataWarning, match=r"20 location.*no shape.*'Elvoria'.*'code'"):
        ax = xg.plot.map(result, shapes, year=2010)
    assert "Not shown: 20 of 24" in ax.get_title()


def test_a_location_too_small_to_see_gets_a_circle():
    shapes = pd.concat([boxes([(0, 0), (20, 0)]), boxes([(15, 5)], 0.01)]).assign(code=list("ABC"))
    assert xg.plot.map(CHANGES, shapes).collections[-2].get_array().tolist() == [0.5]


@pytest.mark.parametrize(
    ("corners", "projection"),
    [
        ([(-180, -10), (0, -50), (170, 70)], "eqearth"),
        ([(0, -10), (175, -50), (350, 70)], "eqearth"),
        ([(0, 30), (20, 70)], "laea"),
        ([(170, 50), (-180, 60)], "laea"),
    ],
)
def test_areas_are_true(corners, projection):
    shapes = boxes(corners)
    areas = borders.projected(shapes)
    ellipsoid = shapes.crs.get_geod()
    true = [ellipsoid.geometry_area_perimeter(box.segmentize(0.1))[0] for box in shapes.geometry]
    assert_allclose(areas.area, true, rtol=1e-3)
    assert projection in areas.crs.srs


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: s.set_crs(None, allow_override=True), "set_crs"),
        (lambda s: s.set_geometry(s.boundary), "no polygons"),
        (lambda s: s[["number", "geometry"]], "None of the locations"),
        (lambda s: s.assign(other=list("ABCD")), "'code', 'other' match equally"),
        (lambda s: pd.DataFrame(s), "must be a GeoDataFrame"),
        (lambda s: "nowhere.gpkg", "does not exist"),
        (lambda s: __file__, "cannot read"),
    ],
)
def test_refusals(shapes, change, message):
    with pytest.raises(xg.InputError, match=message):
        xg.plot.map(CHANGES, change(shapes))
