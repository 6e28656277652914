"""From deliveries between industries to flows and inputs by location and sector."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres

from xgravity.errors import InputError
from xgravity.inputs.labels import difference
from xgravity.inputs.notices import warn
from xgravity.numerics.arrays import Floats, Integers
from xgravity.schema.dims import PAIR


@dataclass(frozen=True)
class Accounts:
    """One table. Industries with the same location and sector are added up in the end."""

    name: str
    industries: list[tuple[Any, Any]]  # location and sector
    buyers: list[Any]  # the location of each column of final use
    Z: Floats  # from industry to industry
    F: Floats  # from industry to final use


class Repair(NamedTuple):
    n_cells: int
    share: float  # of world output, held by those cells
    growth: float  # of world output, with the inputs that they call for


def one_table(accounts: Accounts) -> xr.Dataset:
    table, repair = _condensed(accounts)
    _announce({None: repair}, accounts.name)
    return table


def panel(by_year: Iterable[tuple[Hashable, Accounts]]) -> xr.Dataset:
    """Tables are large, so each is condensed before the next is asked for."""
    tables, repairs, names = {}, {}, {}
    for year, accounts in by_year:
        tables[year], repairs[year] = _condensed(accounts)
        names[year] = accounts.name
    first = next(iter(tables))
    sectors = tables[first].get_index("sector")
    for year, table in tables.items():
        if odd := difference(sectors, names[first], table.get_index("sector"), names[year]):
            raise InputError(
                f"The tables must have the same sectors, but {odd}. Read each edition by itself."
            )
    locations = _distinct(label for table in tables.values() for label in table.location.values)
    labels = dict.fromkeys(("location", *PAIR), locations.to_numpy())
    labels |= dict.fromkeys(("input", "sector"), sectors.to_numpy())
    aligned = [table.reindex(labels) for table in tables.values()]
    _announce(repairs, names[first] if len(names) == 1 else f"{len(names)} tables")
    return xr.concat(aligned, "year", join="exact").assign_coords(year=list(tables))


def _condensed(accounts: Accounts) -> tuple[xr.Dataset, Repair]:
    homes, kinds = zip(*accounts.industries, strict=True)
    locations, sectors = _distinct(homes), _distinct(kinds)
    home, kind, buyer = (
        labels.get_indexer(cells)
        for labels, cells in ((locations, homes), (sectors, kinds), (locations, accounts.buyers))
    )
    n, n_sectors = len(locations), len(sectors)
    scale, repair = _without_destocking(accounts)
    industry = home * n_sectors + kind

    sales = _adding(home, n, scale).toarray() @ accounts.Z.T  # a sparse product would copy Z
    sales += _adding(buyer, n) @ accounts.F.clip(0).T
    flows = (_adding(industry, n * n_sectors) @ sales.T).reshape(n, n_sectors, n)
    by_input = _adding(kind, n_sectors).toarray() @ accounts.Z
    inputs = (_adding(industry, n * n_sectors, scale) @ by_input.T).reshape(n, n_sectors, -1)
    variables = {
        "flows": (("sector", *PAIR), flows.swapaxes(0, 1).copy(), {"long_name": "trade flow"}),
        "inputs": (
            ("location", "input", "sector"),
            inputs.swapaxes(1, 2).copy(),
            {"long_name": "spending on inputs"},
        ),
    }
    coords = dict.fromkeys(("sector", "input"), sectors.to_numpy())
    coords |= dict.fromkeys((*PAIR, "location"), locations.to_numpy())
    return xr.Dataset(variables, coords), repair


def _without_destocking(accounts: Accounts) -> tuple[Floats, Repair]:
    """The factor on each industry's inputs once negative final use is zero.

    Goods taken from stocks are made in the same year instead, at fixed input coefficients
    (Costinot and Rodríguez-Clare, 2014).
    """
    Z, F = accounts.Z, accounts.F
    destocked = -F.sum(axis=1, where=F < 0)
    if not destocked.any():
        return np.ones(len(Z)), Repair(0, 0.0, 0.0)
    output = Z.sum(axis=1) + F.sum(axis=1)
    # Destocking can leave sales below inputs. A further unit still takes at most a unit of them.
    base = np.maximum(output, Z.sum(axis=0))
    per_unit = np.divide(1, base, out=np.zeros(len(Z)), where=base > 0)
    leontief = LinearOperator(Z.shape, lambda x: x - Z @ (per_unit * x), dtype=float)
    extra, failed = gmres(leontief, destocked, rtol=1e-13, restart=100, maxiter=5)
    scale = 1 + per_unit * extra
    if failed or scale.min() < 0 or output.sum() <= 0:
        raise InputError(
            f"{accounts.name} has negative final use, and output cannot be recomputed without it, "
            "since some industries use up all that they make. Check the table's signs and units, "
            "or set those cells to zero yourself."
        )
    world = output.sum()
    return scale, Repair(int((F < 0).sum()), destocked.sum() / world, extra.sum() / world)


def _announce(repairs: dict[Hashable, Repair], where: str) -> None:
    if n_cells := sum(repair.n_cells for repair in repairs.values()):
        year, largest = max(repairs.items(), key=lambda item: item[1].share)
        when = f" in {year}, and less in the other years" if len(repairs) > 1 else ""
        warn(
            f"{n_cells:,} negative cell(s) of final use in {where}, such as falls in inventories, "
            f"were set to zero. They held {100 * largest.share:.2g}% of world output{when}. "
            f"Output was recomputed at fixed input coefficients, and rose by "
            f"{100 * largest.growth:.2g}%."
        )


def _adding(groups: Integers, n_groups: int, weights: Floats | None = None) -> sparse.csr_array:
    """The matrix that adds up rows by group."""
    weights = np.ones(len(groups)) if weights is None else weights
    return sparse.csr_array((weights, (groups, np.arange(len(groups)))), (n_groups, len(groups)))


def _distinct(labels: Iterable[Any]) -> pd.Index:
    return pd.Index(list(dict.fromkeys(labels)))
