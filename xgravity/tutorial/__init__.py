"""Data to try xgravity on: a synthetic world, and the article's own."""

import os
from collections.abc import Iterable
from itertools import count, islice, product
from pathlib import Path

import numpy as np
import xarray as xr

from xgravity.errors import InputError
from xgravity.labelled.arguments import positive_integer
from xgravity.labelled.labels import as_list
from xgravity.labelled.schema import PAIR

__all__ = ["paper_flows", "synthetic_flows"]

_PAPER_FILE = "ge_gravity2_example_data.dta"
_PAPER_URL = (
    "https://raw.githubusercontent.com/rolf-campos/ge_gravity2/"
    f"35af9cb0ff3c047e68b183ae0ea73d3b6ec0ffcf/examples/{_PAPER_FILE}"
)
_PAPER_SHA256 = "3f2ae3a20dbba19042dcf17a9b4fe95a428ac761d7a35cf3c74840d7929c9f06"

_NAMES = (
    *("Avaria", "Brelund", "Corvia", "Dunmark", "Elvoria", "Fenwald", "Galdor", "Hesperon"),
    *("Istrel", "Jorvane", "Kestria", "Lumora", "Morvath", "Norvane", "Orlith", "Pellam"),
    *("Quorra", "Rovenia", "Selvane", "Tarsk", "Ulmora", "Veldria", "Wystan", "Xandor"),
    *("Yarrovia", "Zemlar"),
)
_QUARTERS = ("North", "South", "East", "West")
_STEADY = 12  # the first places neither enter nor leave, so that examples can name them


def synthetic_flows(
    n_locations: int = 24, years: int | Iterable[int] = (2000, 2010, 2020), seed: int = 0
) -> xr.DataArray:
    """A synthetic world that looks like trade data. Its places and numbers are invented.

    Sizes are skewed, trade falls with distance and grows over time, most spending stays at
    home, trade is unbalanced, and the smallest flows are zero. Over several years, some places
    after the first twelve enter late or leave early.

    Parameters
    ----------
    n_locations : int
        The number of places. They are called Avaria, Brelund, Corvia and so on.
    years : list of int
        The labels of ``year``.
    seed : int
        The same seed gives the same world.

    Returns
    -------
    DataArray
        Flows over (year, exporter, importer).

    Examples
    --------
    >>> import xgravity as xg
    >>> dict(xg.tutorial.synthetic_flows(n_locations=5, years=[2015, 2020]).sizes)
    {'year': 2, 'exporter': 5, 'importer': 5}
    """
    n, labels = positive_integer("n_locations", n_locations), as_list(years)
    if not labels or len(set(labels)) < len(labels):
        raise InputError(f"years must list distinct years, such as [2010, 2020], not {years!r}.")
    rng = np.random.default_rng(seed)
    places = rng.uniform(size=(n, 2))
    distance = np.linalg.norm(places[:, None] - places, axis=-1) + 0.05
    affinity = distance**-1.1 * rng.lognormal(0, 0.4, (n, n))
    size, growth = rng.lognormal(4, 1.3, n), rng.normal(0.8, 0.3, n)

    progress = np.argsort(np.argsort(labels)) / max(len(labels) - 1, 1)
    X = np.array([_one_year(size * np.exp(growth * t), affinity, t, rng) for t in progress])
    if len(labels) > 1:
        for place in range(_STEADY + 2, n, 4):
            absent = progress == (0.0 if place % 8 == 6 else 1.0)
            X[absent, place, :] = X[absent, :, place] = np.nan

    coords = {"year": labels} | dict.fromkeys(PAIR, np.array(_names(n), dtype=object))
    return xr.DataArray(X, coords, ("year", *PAIR), "flows", {"long_name": "synthetic trade flow"})


def paper_flows() -> xr.DataArray:
    """The data of Campos, Reggio and Timini (2025): 74 to 82 countries, 1950 to 2000.

    The file ``ge_gravity2_example_data.dta`` is read from the folder that the environment
    variable ``XGRAVITY_DATA`` names. Without that variable, it is downloaded once into the
    user's cache. Either way it is checked against its hash.

    Returns
    -------
    DataArray
        Flows over (year, exporter, importer).

    Examples
    --------
    >>> import xgravity as xg
    >>> xg.tutorial.paper_flows().year.values.tolist()
    [1950, 1960, 1970, 1980, 1990, 2000]
    """
    import pooch

    from xgravity.io.tables.read import read_flows

    by_hand = f"Put a copy of {_PAPER_URL} in a folder, and name that folder in XGRAVITY_DATA."
    if folder := os.environ.get("XGRAVITY_DATA"):
        path = Path(folder).expanduser() / _PAPER_FILE
        if not path.is_file() or pooch.file_hash(str(path)) != _PAPER_SHA256:
            raise InputError(f"{path} is missing, or is not the article's data. {by_hand}")
        return read_flows(path)
    try:
        cached = pooch.retrieve(_PAPER_URL, _PAPER_SHA256, _PAPER_FILE, pooch.os_cache("xgravity"))
    except (OSError, ValueError) as error:  # pooch reports a wrong hash as a ValueError
        raise OSError(f"Could not download the article's data. {by_hand} ({error})") from error
    return read_flows(cached)


def _one_year(
    size: np.ndarray, affinity: np.ndarray, progress: float, rng: np.random.Generator
) -> np.ndarray:
    n = len(size)
    pull = np.outer(size, size) * affinity * rng.lognormal(0, 0.15, (n, n))
    np.fill_diagonal(pull, 0.0)
    # The smallest flows are zero, but each place keeps its best customer and supplier.
    kept = (pull == pull.max(axis=0)) | (pull == pull.max(axis=1, keepdims=True))
    pull[~kept & (pull < np.quantile(pull, 0.12 - 0.04 * progress))] = 0.0
    # Larger economies are less open, and all open up over time.
    openness = (0.12 + 0.08 * progress) * np.clip((size / size.mean()) ** -0.2, 0.5, 2.0)
    exports = openness * size
    imports = exports * rng.lognormal(0, 0.12, n)
    for _ in range(3 * (n > 1)):
        pull *= imports / pull.sum(axis=0)
        pull *= (exports / pull.sum(axis=1))[:, None]
    return pull + np.diag(size - exports)


def _names(n: int) -> list[str]:
    regions = [f"{quarter} {name}" for quarter, name in product(_QUARTERS, _NAMES)]
    numbered = (f"{name} {number}" for number in count(2) for name in _NAMES)
    named = [*_NAMES, *regions][:n]
    return named + list(islice(numbered, n - len(named)))
