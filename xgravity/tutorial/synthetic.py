"""Generated worlds, which need no network."""

from collections.abc import Iterable
from itertools import count, islice, product

import numpy as np
import xarray as xr

from xgravity.errors import InputError
from xgravity.labelled.arguments import positive_integer
from xgravity.labelled.labels import as_list
from xgravity.labelled.schema import PAIR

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
