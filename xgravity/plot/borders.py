"""The user's shapes: read, matched to locations, and projected."""

import os
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from xgravity.errors import InputError
from xgravity.inputs.extras import optional
from xgravity.inputs.labels import listing, show, suggestion

_REGION = np.radians(65)  # the radius within which an azimuthal map keeps shapes well
_ANTARCTIC = -60


def read(shapes: Any) -> Any:
    """A GeoDataFrame of areas, in degrees."""
    geopandas = optional("geopandas", "Maps")
    if isinstance(shapes, str | os.PathLike):
        if not (path := Path(shapes).expanduser()).exists():
            raise InputError(f"The file of shapes {path} does not exist.")
        try:
            is_parquet = path.suffix.lower() in (".parquet", ".geoparquet")
            shapes = (geopandas.read_parquet if is_parquet else geopandas.read_file)(path)
        except (RuntimeError, ValueError) as error:
            raise InputError(f"geopandas cannot read shapes from {path}: {error}") from error
    if isinstance(shapes, geopandas.GeoSeries):
        shapes = shapes.to_frame("geometry")
    if not isinstance(shapes, geopandas.GeoDataFrame):
        raise InputError(
            "shapes must be a GeoDataFrame, or a file with borders such as .gpkg, .shp or .geojson."
        )
    if shapes.crs is None:
        raise InputError(
            "The shapes have no coordinate system, so they cannot be projected. If they are in "
            "degrees, use shapes.set_crs(4326)."
        )
    areas = shapes[shapes.geom_type.isin(["Polygon", "MultiPolygon"]) & ~shapes.is_empty]
    if areas.empty:
        raise InputError("The shapes have no polygons, and points or lines cannot be coloured.")
    return areas.to_crs(4326)


def matched(shapes: Any, locations: pd.Index, key: Hashable | None) -> tuple[Hashable, np.ndarray]:
    """The column of labels, and where each shape stands among the locations, or else -1."""
    columns = {name: shapes[name] for name in shapes if name != shapes.geometry.name}
    columns.setdefault(shapes.index.name or "index", shapes.index.to_series())
    are_numbers = pd.api.types.is_numeric_dtype(locations)
    if key is None and are_numbers:
        raise InputError(
            "The locations are numbers, which any column could match by chance. Name the one that "
            f"holds them with key=, from {listing(columns, 12)}."
        )
    if key is not None and key not in columns:
        raise InputError(f"The shapes have no column {show(key)}. {suggestion(key, columns)}")

    def places(codes: pd.Series) -> np.ndarray:
        if are_numbers:
            return locations.get_indexer(pd.to_numeric(codes, errors="coerce"))
        is_text = key is not None or not pd.api.types.is_numeric_dtype(codes)
        found = locations.astype(str).get_indexer(codes.astype(str).str.strip())
        return np.where(is_text, found, -1)

    found = {name: places(codes) for name, codes in columns.items() if key in (None, name)}
    # A column of sovereigns matches as many locations, but colours their territories too.
    ranks = {name: (len(set(at) - {-1}), -int(np.sum(at >= 0))) for name, at in found.items()}
    best = [name for name in found if ranks[name] == max(ranks.values())]
    if not ranks[best[0]][0]:
        where = "any column" if key is None else f"the column {show(key)}"
        raise InputError(
            f"None of the locations, such as {listing(locations[:3])}, is in {where} of the "
            "shapes. Add a column with these labels, and name it with key=."
        )
    if any(not np.array_equal(found[name], found[best[0]]) for name in best):
        raise InputError(
            f"The columns {listing(best)} match equally many locations, but to different shapes. "
            "Choose one with key=."
        )
    return best[0], found[best[0]]


def is_antarctic(shapes: Any) -> np.ndarray:
    return (shapes.bounds.maxy < _ANTARCTIC).to_numpy()


def projected(shapes: Any) -> Any:
    """With true areas: Lambert's azimuthal projection for a region, and Equal Earth beyond."""
    # Long straight borders must bend with the parallels.
    outlines = optional("shapely", "Maps").segmentize(shapes.geometry.to_numpy(), 1.0)
    borders = optional("geopandas", "Maps").GeoSeries(outlines, crs=shapes.crs)
    lon, lat = np.radians(borders.get_coordinates().to_numpy()).T
    points = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    x, y, z = middle = (points.min(axis=1) + points.max(axis=1)) / 2
    if (middle @ points).min() > np.cos(_REGION) * np.linalg.norm(middle):
        lon_0, lat_0 = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
        return borders.to_crs(f"+proj=laea +lon_0={lon_0} +lat_0={lat_0} +datum=WGS84")
    # Centred on the shapes' own range, the map is cut where they are.
    lon_0 = np.degrees(lon.min() + lon.max()) / 2
    return borders.to_crs(f"+proj=eqearth +lon_0={lon_0} +over +datum=WGS84")
