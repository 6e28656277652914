"""The sums of baseline flows, and the shares of costs and spending that go with them."""

import numpy as np

from xgravity.models.deficits import NEGLIGIBLE
from xgravity.models.linked.problems import Baselines, Production
from xgravity.numerics.arrays import Floats, Mask, aligned, padded


def measure(
    X: Floats, tariff: Floats, present: Mask, export_tax: Floats | None = None
) -> Baselines:
    """Sum a stack of flows free of NaN. This takes over ``X``, and blanks its absent locations.

    Sales are net of any export tax, while exports and imports are valued at the border.
    """
    diagonal = np.einsum("bsii->bsi", X)
    domestic, blank = diagonal.copy(), np.where(present, 0.0, np.nan)
    with np.errstate(all="ignore"):  # invalid flows are reported by the caller
        revenue = np.einsum("bsij,bsij->bsj", X, tariff)
        # Trade is summed apart from domestic sales, beside which it could vanish in rounding.
        diagonal[...] = 0.0
        sold, bought = np.einsum("bsij->bsi", X), np.einsum("bsij->bsj", X)
        diagonal[...] = domestic
        Y, E = domestic + sold + blank[:, None], domestic + bought + revenue + blank[:, None]
        if export_tax is not None:
            Y = (X / (1 + export_tax)).sum(axis=-1) + blank[:, None]
        exports, imports = sold.sum(axis=1) + blank, bought.sum(axis=1) + blank
        D = imports - exports
        D *= (np.abs(D) > NEGLIGIBLE * (exports + imports)).any(axis=1, keepdims=True)
        totals = Y.sum(axis=1), E.sum(axis=1), D, revenue.sum(axis=1) + blank
    X.transpose(0, 2, 1, 3)[~present] = X.transpose(0, 3, 1, 2)[~present] = np.nan
    return Baselines(X, tariff, Y, E, *totals, exports, imports, domestic.sum(axis=1) + blank)


def production(
    Y: Floats, revenue: Floats, D: Floats, inputs: Floats | None, final: Floats
) -> Production:
    """Find the shares, of any leading shape, from arrays free of NaN where locations are present.

    ``inputs`` is (..., location, input, sector); ``Y`` and ``final`` are (..., sector, location).
    ``revenue`` is that of tariffs and export taxes together.
    """
    with np.errstate(all="ignore"):
        if inputs is None:
            gamma, zeta = np.empty((*Y.shape[:-2], Y.shape[-1], 0, 0)), np.ones(Y.shape)
        else:
            per_sale = np.where(Y > 0, 1 / Y, 0.0).swapaxes(-1, -2)
            gamma = inputs * per_sale[..., None, :]
            zeta = 1 - gamma.sum(axis=-2).swapaxes(-1, -2)
        total = final.sum(axis=-2, keepdims=True)
        alpha = np.where(total > 0, final / total, 0.0)
        value_added = (zeta * Y).sum(axis=-2)
    return Production(gamma, zeta, alpha, value_added, value_added + revenue + D)


def export_tax_revenue(X: Floats, export_tax: Floats) -> Floats:
    """Sum the export taxes that are part of flows at the border, by (..., exporter)."""
    return np.nansum(X * (export_tax / (1 + export_tax)), axis=(-3, -1))


def sourcing(uses: Floats) -> Floats:
    """Find each supplier's share in each user's purchases of a good, in the solver's layout.

    ``uses`` is (row, sector, exporter, importer, use), with tariffs included and final use last.
    NaN counts as zero. The shares are (row, sector, use, exporter, padded importer).
    """
    n_rows, n_sectors, n, _, n_uses = uses.shape
    shares = aligned(n_rows, n_sectors, n_uses, n, padded(n))
    for at in np.ndindex(n_rows, n_sectors):  # one good at a time needs no second array of uses
        bought = np.nan_to_num(uses[at]).transpose(2, 0, 1)
        total = bought.sum(axis=1, keepdims=True)
        np.divide(bought, total, out=shares[at][..., :n], where=total != 0)
    return shares
