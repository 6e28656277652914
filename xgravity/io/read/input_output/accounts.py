"""From deliveries between industries to flows and inputs by location and sector."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres

from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.chunking import require_room
from xgravity.inputs.labels import difference
from xgravity.inputs.notices import warn
from xgravity.io.read.layout import require_array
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


def one_table(accounts: Accounts, by_use: bool) -> xr.Dataset:
    table, repair = _condensed(accounts, by_use)
    _announce({None: repair}, accounts.name)
    table.flows.encoding["source"] = accounts.name  # An archive cites it.
    return table


def panel(by_year: Iterable[tuple[Hashable, Accounts]], by_use: bool) -> xr.Dataset:
    """Join tables by year. They are large, so each is condensed before the next is read."""
    tables, repairs, names = {}, {}, {}
    for year, accounts in by_year:
        tables[year], repairs[year] = _condensed(accounts, by_use)
        names[year] = accounts.name
        del accounts
        joined = len(tables) * tables[year].nbytes
        require_room(joined, f"Joining the tables up to {year}", "Read fewer years at a time.")
    first = next(iter(tables))
    sectors = tables[first].get_index("sector")
    for year, table in tables.items():
        if odd := difference(sectors, names[first], table.get_index("sector"), names[year]):
            raise InputError(
                f"The tables must have the same sectors, but {odd}. Read each edition by itself."
            )
    locations = _distinct(label for table in tables.values() for label in table.exporter.values)
    labels = _coords(locations, sectors, by_use)
    aligned = [tables.pop(year).reindex(labels, copy=False) for year in names]
    _announce(repairs, names[first] if len(names) == 1 else f"{len(names)} tables")
    table = xr.concat(aligned, "year", join="exact").assign_coords(year=list(names))
    table.flows.encoding["source"] = ", ".join(names.values())
    return table


def _condensed(accounts: Accounts, by_use: bool) -> tuple[xr.Dataset, Repair]:
    """Add up a table by location and sector, into flows and either inputs or uses."""
    homes, kinds = zip(*accounts.industries, strict=True)
    locations, sectors = _distinct(homes), _distinct(kinds)
    home, kind = locations.get_indexer(homes), sectors.get_indexer(kinds)
    n, n_sectors = len(locations), len(sectors)
    if by_use:
        _require_uses(accounts.name, sectors, n)
    scale, repair = _without_destocking(accounts)
    by_industry = _adding(home * n_sectors + kind, n * n_sectors, scale)
    by_buyer = _adding(locations.get_indexer(accounts.buyers), n)

    flows = np.empty((n_sectors, n, n))
    detail = np.empty((n_sectors, n, n, n_sectors + 1) if by_use else (n, n_sectors, n_sectors))
    for sector in range(n_sectors):
        # One sector's rows at a time, so that the table is never copied.
        rows = np.flatnonzero(kind == sector)
        by_exporter = _adding(home[rows], n)
        intermediate = (by_exporter @ accounts.Z[rows] @ by_industry.T).reshape(n, n, n_sectors)
        final = by_exporter @ accounts.F[rows].clip(0) @ by_buyer.T
        flows[sector] = intermediate.sum(axis=-1) + final
        if by_use:
            detail[sector] = np.dstack([intermediate, final])
        else:
            detail[:, sector] = intermediate.sum(axis=0)

    variables: dict[str, Any] = {"flows": (("sector", *PAIR), flows, {"long_name": "trade flow"})}
    if by_use:
        variables["uses"] = (("sector", *PAIR, "use"), detail, {"long_name": "trade flow by use"})
    else:
        dims = ("location", "input", "sector")
        variables["inputs"] = (dims, detail, {"long_name": "spending on inputs"})
    return xr.Dataset(variables, _coords(locations, sectors, by_use)), repair


def _coords(locations: pd.Index, sectors: pd.Index, by_use: bool) -> dict[str, np.ndarray]:
    goods, places = sectors.to_numpy(), locations.to_numpy()
    if by_use:
        uses = np.array([*sectors, "final"], object)
        return {"sector": goods, **dict.fromkeys(PAIR, places), "use": uses}
    return dict.fromkeys(("sector", "input"), goods) | dict.fromkeys((*PAIR, "location"), places)


def _require_uses(name: str, sectors: pd.Index, n_locations: int) -> None:
    if "final" in sectors:
        raise InputError(
            f"{name} has a sector called 'final', which is the label of final use.",
            "Give that sector another name.",
        )
    shape = (len(sectors), n_locations, n_locations, len(sectors) + 1)
    require_array(name, shape, 1.25, Remedy("Leave out ", Option("by_use", True), "."))


def _without_destocking(accounts: Accounts) -> tuple[Floats, Repair]:
    """Return the factor on each industry's inputs once negative final use is zero.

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
    """Return the matrix that adds up rows by group."""
    weights = np.ones(len(groups)) if weights is None else weights
    return sparse.csr_array((weights, (groups, np.arange(len(groups)))), (n_groups, len(groups)))


def _distinct(labels: Iterable[Any]) -> pd.Index:
    return pd.Index(list(dict.fromkeys(labels)))
