"""Generated worlds, which need no network."""

from collections.abc import Iterable, Sequence
from itertools import chain, count, islice, product
from typing import Any

import numpy as np
import xarray as xr

from xgravity.errors import InputError
from xgravity.inputs.arguments import positive_integer
from xgravity.inputs.labels import as_list
from xgravity.prepare.baseline import baseline
from xgravity.schema.dims import FINAL, PAIR

_NAMES = (
    *("Avaria", "Brelund", "Corvia", "Dunmark", "Elvoria", "Fenwald", "Galdor", "Hesperon"),
    *("Istrel", "Jorvane", "Kestria", "Lumora", "Morvath", "Norvane", "Orlith", "Pellam"),
    *("Quorra", "Rovenia", "Selvane", "Tarsk", "Ulmora", "Veldria", "Wystan", "Xandor"),
    *("Yarrovia", "Zemlar"),
)
_QUARTERS = ("North", "South", "East", "West")
_GOODS = ("Metals", "Farming", "Machinery", "Textiles", "Chemicals", "Mining", "Vehicles", "Paper")
_UNTRADED = ("Services", "Building", "Utilities", "Health")
_STEADY = 12  # the first places neither enter nor leave, so that examples can name them


def synthetic_flows(
    n_locations: int = 24, years: int | Iterable[int] = (2000, 2010, 2020), seed: int = 0
) -> xr.DataArray:
    """Make a world that looks like trade data. Its places and numbers are invented.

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

    progress = _progress(labels)
    X = np.array([_one_year(size * np.exp(growth * t), affinity, t, rng) for t in progress])
    if len(labels) > 1:
        for place in range(_STEADY + 2, n, 4):
            absent = progress == (0.0 if place % 8 == 6 else 1.0)
            X[absent, place, :] = X[absent, :, place] = np.nan

    coords = {"year": labels} | dict.fromkeys(PAIR, np.array(_names(n), dtype=object))
    return xr.DataArray(X, coords, ("year", *PAIR), "flows", {"long_name": "synthetic trade flow"})


def synthetic_baseline(
    n_locations: int = 24,
    n_sectors: int = 6,
    years: int | Iterable[int] = (2000, 2010, 2020),
    seed: int = 0,
    *,
    export_tax: bool = False,
    by_use: bool = False,
    emissions: bool = False,
) -> xr.Dataset:
    """Give the world of `synthetic_flows` invented sectors, tariffs and input-output links.

    Places specialise, tariffs are a few percent and fall over time, and about half of all sales
    pays for inputs. The last third of the sectors is not traded.

    Parameters
    ----------
    n_locations, years, seed
        As in `synthetic_flows`.
    n_sectors : int
        The number of sectors. Six are Metals, Farming, Machinery, Textiles, and the untraded
        Services and Building.
    export_tax : bool
        Whether every third place taxes its exports of the first sector, at up to 10%.
    by_use : bool
        Whether to give ``uses`` in place of ``inputs``. Each buyer then has suppliers of its own.
    emissions : bool
        Whether to give emissions, most of all to Metals. With flows in billions of dollars they
        are in billions of tonnes, so a carbon price is in dollars a tonne.

    Returns
    -------
    Dataset
        A `baseline` over ``year``.

    Examples
    --------
    >>> import xgravity as xg
    >>> dict(xg.tutorial.synthetic_baseline(n_locations=5, n_sectors=3).X.sizes)
    {'year': 3, 'sector': 3, 'exporter': 5, 'importer': 5}
    """
    totals, n_sectors = (
        synthetic_flows(n_locations, years, seed),
        positive_integer("n_sectors", n_sectors),
    )
    rng, n = np.random.default_rng([seed, n_sectors]), totals.sizes["exporter"]
    is_traded = np.arange(n_sectors) < n_sectors - n_sectors // 3
    X = totals.to_numpy()[:, None] * _sector_shares(n, is_traded, rng)

    level = rng.lognormal(-3, 0.5, (n_sectors, 1, n)) * rng.uniform(0.6, 1.4, (n_sectors, n, n))
    taxed = is_traded[:, None, None] & ~np.eye(n, dtype=bool)
    tariff = (1.2 - 0.5 * _progress(totals.year.values))[:, None, None, None] * level * taxed

    n_traded = int(is_traded.sum())
    sectors = _numbered(_GOODS, n_traded) + _numbered(_UNTRADED, len(is_traded) - n_traded)
    labels = {"year": totals.year.values, "sector": np.array(sectors, dtype=object)}
    routes = labels | {dim: totals[dim].values for dim in PAIR}
    places = {"year": labels["year"], "location": routes["exporter"]}
    inputs = _inputs(X, rng)
    data: dict[str, Any] = {"tariff": xr.DataArray(tariff.round(3), routes)}

    # Each extra has its own random numbers, so that asking for one changes no other.
    for_taxes, for_uses, for_emissions = rng.spawn(3)
    if export_tax:
        rates = np.zeros((n_sectors, n, n))
        rates[0, ::3] = for_taxes.uniform(0.02, 0.1, (n, 1))[::3].round(3)
        data["export_tax"] = xr.DataArray(np.broadcast_to(rates * taxed, X.shape), routes)
    if by_use:
        users = {"use": np.array([*sectors, FINAL], dtype=object)}
        data["uses"] = xr.DataArray(_uses(X, inputs, for_uses), routes | users)
    else:
        data["inputs"] = xr.DataArray(inputs, places | {"input": labels["sector"]} | labels)
    if emissions:
        data["emissions"] = xr.DataArray(_emissions(X, is_traded, for_emissions), places | labels)
    return baseline(xr.DataArray(X, routes), **data)


def _sector_shares(n: int, is_traded: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Divide each route's flow among the sectors."""
    size = rng.lognormal(0, 0.4, (len(is_traded), 1))
    strength = size * rng.lognormal(0, 0.6, (len(is_traded), n))
    weights = (strength * is_traded[:, None])[:, :, None] * rng.lognormal(0, 0.5, (len(size), n, n))
    weights[weights < 0.08 * weights.max(axis=0)] = 0.0
    np.einsum("sii->si", weights)[...] = np.sqrt(size * strength) * (3 - 2 * is_traded[:, None])
    return weights / weights.sum(axis=0)


def _inputs(X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Invent inputs over (year, location, input, sector). Each sector leans on its own good."""
    sales, purchases = (np.nansum(X, axis=axis).swapaxes(1, 2) for axis in (3, 2))
    n_sectors = X.shape[1]
    recipe = rng.lognormal(0, 0.7, (n_sectors, n_sectors)) + n_sectors / 3 * np.eye(n_sectors)
    outlay = sales * rng.uniform(0.35, 0.65, sales.shape[1:])
    with np.errstate(invalid="ignore"):  # absent places become NaN
        basket = purchases[..., None] * recipe
        inputs = basket / basket.sum(axis=2, keepdims=True) * outlay[:, :, None]
        return inputs * np.minimum(1, 0.85 * purchases / inputs.sum(axis=3))[..., None]


def _uses(X: np.ndarray, inputs: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Split each flow among its buyers, so that each sector buys about these inputs."""
    by_sector = np.nan_to_num(inputs).transpose(0, 2, 1, 3)[:, :, None]
    final = np.nansum(X, axis=2, keepdims=True)[..., None] - by_sector.sum(axis=-1, keepdims=True)
    needs = np.concatenate([by_sector, final], axis=-1)
    uses = rng.lognormal(0, 1.2, X.shape[1:] + needs.shape[-1:]) * needs
    with np.errstate(invalid="ignore"):  # Absent places become NaN.
        for _ in range(20):
            uses *= needs / np.nansum(uses, axis=2, keepdims=True)
            uses *= X[..., None] / uses.sum(axis=-1, keepdims=True)
            uses[X == 0] = 0.0
    return uses


def _emissions(X: np.ndarray, is_traded: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Invent emissions over (year, location, sector), at about 0.3 kg for each dollar of sales."""
    intensity = np.where(is_traded, 2e-4, 5e-5)
    intensity[0] = 1.5e-3
    sales = np.nansum(X, axis=3).swapaxes(1, 2)
    return sales * intensity * rng.lognormal(0, 0.5, (sales.shape[1], 1))


def _progress(years: Any) -> np.ndarray:
    """Rank years from 0 for the first to 1 for the last."""
    return np.argsort(np.argsort(years)) / max(len(years) - 1, 1)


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
    return _numbered(_NAMES, n, regions)


def _numbered(names: Sequence[str], n: int, more: Sequence[str] = ()) -> list[str]:
    numbered = (f"{name} {number}" for number in count(2) for name in names)
    return list(islice(chain(names, more, numbered), n))
