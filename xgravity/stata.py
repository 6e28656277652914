"""Stata's ``ge_gravity2``, on a DataFrame."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.analysis.summary import summary
from xgravity.errors import InputError
from xgravity.inputs.labels import listing, naming
from xgravity.io.read.checks.duplicates import KEEP_SOME, repeated_pairs
from xgravity.io.read.columns import named
from xgravity.io.read.layout import Layout
from xgravity.io.read.long_tables import place_rows
from xgravity.io.read.table import Hints, from_frame
from xgravity.labelled.solve import solve
from xgravity.platforms import printable

__all__ = ["Output", "ge_gravity2"]

_Shifter: TypeAlias = (
    Mapping[Any, float] | pd.Series | pd.DataFrame | xr.DataArray | Iterable[float]
)

_VECTORS = ("E", "Y", "p_hat", "P_hat", "E_hat", "Y_hat", "W_hat", "Q_hat", "E_prime", "Y_prime")


@dataclass(frozen=True, repr=False)
class Output:
    """What `ge_gravity2` leaves behind.

    Attributes
    ----------
    data : DataFrame
        A copy of the input, its rows in their order, with the generated columns.
    e : dict
        Stata's stored results. With ``by`` they are those of the last group, where Stata itself
        stores only ``theta`` and ``psi``.
    result : Dataset
        The result of `xgravity.solve`, for all groups.
    """

    data: pd.DataFrame
    e: dict[str, Any]
    result: xr.Dataset

    def __repr__(self) -> str:
        return f"<ge_gravity2: .data with {len(self.data):,} rows, .e and .result>"


def ge_gravity2(
    df: pd.DataFrame,
    exp_id: Hashable,
    imp_id: Hashable,
    flows: Hashable,
    partial: Hashable,
    *,
    theta: float,
    psi: float = 0.0,
    where: str | pd.Series | np.ndarray | None = None,
    in_: tuple[int, int] | None = None,
    by: Hashable | Iterable[Hashable] | None = None,
    gen_X: str | None = None,
    gen_rp: str | None = None,
    gen_y: str | None = None,
    gen_x: str | None = None,
    gen_p: str | None = None,
    gen_P: str | None = None,
    gen_w: str | None = None,
    gen_q: str | None = None,
    gen_rw: str | None = None,
    gen_nw: str | None = None,
    results: bool = False,
    universal: bool = False,
    multiplicative: bool = False,
    c_hat: _Shifter | None = None,
    a_hat: _Shifter | None = None,
    l_hat: _Shifter | None = None,
    xi_hat: _Shifter | None = None,
    tol: float = 1e-12,
    max_iter: int = 1_000_000,
) -> Output:
    """Run the Stata command on a long DataFrame, with its options under their Stata names.

    Parameters
    ----------
    df : DataFrame
        One row for each pair, in any order. It is not changed.
    exp_id, imp_id, flows, partial : str
        The columns of exporters, importers, flows and partial effects.
    theta, psi : float
        The trade and supply elasticities.
    where : str or boolean mask, optional
        Stata's ``if``, in the syntax of ``DataFrame.query``. Other rows keep their values in
        an existing column, and get NaN in a new one. Unlike in Stata, a missing value is not
        greater than any number.
    in_ : (int, int), optional
        Stata's ``in``: the first and the last row, counted from 1.
    by : str or list of str, optional
        Stata's ``by`` prefix. Groups may hold different locations.
    gen_X, gen_x : str, optional
        Columns to make of counterfactual flows, and of their change.
    gen_rp, gen_y, gen_p, gen_P, gen_w, gen_q, gen_rw, gen_nw : str, optional
        Columns to make of the exporter's change in real price, income, output price, price
        index, welfare, output, real wage and nominal wage.
    results : bool
        Whether to print the table of percent changes.
    universal, multiplicative : bool
        The treatment of deficits, which are otherwise constant.
    c_hat, a_hat, l_hat, xi_hat : dict, Series or vector, optional
        Shifters by label, or as a list or array in the sorted order of each group's locations.
    tol, max_iter : optional
        As in `xgravity.solve`.

    Returns
    -------
    Output
        ``data``, ``e`` and ``result``.

    Examples
    --------
    >>> import xgravity as xg
    >>> df = xg.tutorial.synthetic_flows().to_dataframe().dropna().reset_index()
    >>> df["partial"] = 0.2 * (df.exporter != df.importer)
    >>> out = xg.stata.ge_gravity2(df, "exporter", "importer", "flows", "partial",
    ...                            where="year == 2010", theta=5, gen_w="welfare")
    >>> out.e["N"], bool(out.data.welfare.min() > 1)
    (24, True)
    """
    if not isinstance(df, pd.DataFrame):
        raise InputError(f"df must be a DataFrame, not a {type(df).__name__}. Try pd.read_stata.")
    if universal and multiplicative:
        raise InputError("universal and multiplicative exclude each other. Choose one.")
    if xi_hat is not None and not universal:
        raise InputError("xi_hat needs universal=True.")
    if np.ndim(theta) or np.ndim(psi):
        raise InputError("theta and psi must be single numbers here. xg.solve takes lists.")
    generated = _generated(
        {"X_prime": gen_X, "rp_hat": gen_rp, "Y_hat": gen_y, "X_hat": gen_x, "p_hat": gen_p}
        | {"P_hat": gen_P, "W_hat": gen_w, "Q_hat": gen_q, "rw_hat": gen_rw, "nw_hat": gen_nw}
    )

    layout, X, shock, order = _arrays(
        df, _sample(df, where, in_), exp_id, imp_id, flows, partial, by
    )
    given = {"c_hat": c_hat, "a_hat": a_hat, "l_hat": l_hat, "xi_hat": xi_hat}
    shifters: dict[str, Any] = {name: _shifter(name, v, X, order) for name, v in given.items()}
    deficits: Any = "universal" if universal else "multiplicative" if multiplicative else "constant"
    result = solve(
        X, shock, theta=theta, psi=psi, deficits=deficits, tol=tol, max_iter=max_iter, **shifters
    )

    data = df.copy()
    for column, name in generated.items():
        array = result[name] if name.startswith("X") else result[name].rename(location="exporter")
        values = _kept_values(df, column, layout.rows)
        values[layout.rows] = layout.gather(array)
        data[column] = values
    if results:
        print("Results for the prototypical trade model (percent changes)")
        table = summary(result.sel(location=order))
        print(printable(table.to_string(float_format="{:.3f}".format)))
    return Output(data, _stored(result, order), result)


def _generated(columns: dict[str, str | None]) -> dict[str, str]:
    wanted = [column for column in columns.values() if column is not None]
    if twice := {column for column in wanted if wanted.count(column) > 1}:
        raise InputError(f"Two gen_ options both make {listing(twice)}. Give each its own column.")
    return {column: name for name, column in columns.items() if column is not None}


def _kept_values(df: pd.DataFrame, column: str, rows: np.ndarray) -> np.ndarray:
    """Stata replaces only the sample's rows, so that a loop over years fills one column."""
    if column not in df or len(rows) == len(df) or df[column].isna().all(axis=None):
        return np.full(len(df), np.nan)
    if not pd.api.types.is_numeric_dtype(df[column]):
        raise InputError(
            f"The column {column!r} exists and does not hold numbers, so results cannot join its "
            "rows outside the sample. Generate a column of another name."
        )
    return df[column].to_numpy(float, na_value=np.nan, copy=True)


def _sample(df: pd.DataFrame, where: Any, in_: tuple[int, int] | None) -> np.ndarray:
    """The positions of the rows to use."""
    chosen = np.ones(len(df), bool)
    if isinstance(where, str):
        try:
            where = df.eval(where, local_dict={}, global_dict={})
        except (SyntaxError, NameError, KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"Cannot evaluate where={where!r}: {error}. Write it as for DataFrame.query, "
                "such as \"year == 1990 and iso_o != 'ESP'\", or pass a boolean mask."
            ) from error
    if where is not None:
        if isinstance(where, pd.Series) and not where.index.equals(df.index):
            aligns = where.index.is_unique and df.index.isin(where.index).all()
            where = where.loc[df.index] if aligns else None
        if np.shape(where) == chosen.shape and np.asarray(where).dtype.kind in "iuf":
            where = np.equal(where, 1) if np.isin(where, (0, 1)).all() else None  # a dummy
        if np.shape(where) != chosen.shape or pd.api.types.infer_dtype(where) != "boolean":
            raise InputError("where must be true or false for each row, as in 'year == 1990'.")
        chosen &= pd.array(where, "boolean").to_numpy(bool, na_value=False)
    if in_ is not None:
        if np.shape(in_) != (2,) or not 1 <= in_[0] <= in_[1] <= len(df):
            raise InputError(f"in_ must be (first, last), from 1 to {len(df)}, not {in_!r}.")
        chosen[: in_[0] - 1] = chosen[in_[1] :] = False
    if not chosen.any():
        raise InputError("No observations are left. Check df, where and in_.")
    return np.flatnonzero(chosen)


def _arrays(
    df: pd.DataFrame,
    sample: np.ndarray,
    exp_id: Any,
    imp_id: Any,
    flows: Any,
    partial: Any,
    by: Any,
) -> tuple[Layout, xr.DataArray, xr.DataArray, pd.Index]:
    """The sample's layout, flows and shock, and its locations as Stata sorts them."""
    whole = from_frame(df)
    table = replace(whole, load=lambda at, labels=(): whole.load(at).iloc[sample], finds_year=False)
    placed = place_rows(table, Hints(exp_id, imp_id), [flows, partial], by)
    layout, (X, shock) = placed.layout, placed.values
    if (repeats := layout.repeats()) is not None:
        raise repeated_pairs(placed, repeats, KEEP_SOME)

    order = layout.coords["exporter"]
    exporters = whole.load([named(whole, exp_id, "exp_id")]).iloc[layout.rows, 0]
    if isinstance(exporters.dtype, pd.CategoricalDtype):  # value labels sort by their codes
        rank = np.zeros(len(order))
        rank[np.unravel_index(layout.cells, layout.shape)[-2]] = exporters.cat.codes
        order = order[np.argsort(rank)]
    return layout, layout.scatter(X, np.nan), layout.scatter(shock, 0.0), order


def _shifter(name: str, values: Any, flows: xr.DataArray, order: pd.Index) -> Any:
    """A plain vector runs over the locations that are present in each group."""
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    if values is None or isinstance(values, Mapping | pd.Series | xr.DataArray):
        return values
    vector = np.atleast_1d(np.squeeze(values))
    present = flows.notnull().any("importer").sel(exporter=order).rename(exporter="location")
    counts = present.sum("location")
    wrong = (counts != len(vector)) & (counts > 0)
    if vector.ndim != 1 or vector.dtype.kind not in "fiu" or wrong.any():
        at = dict(
            zip(counts.dims, np.unravel_index(wrong.values.argmax(), wrong.shape), strict=True)
        )
        group = naming({dim: counts[dim].values[i] for dim, i in at.items()})
        raise InputError(
            f"{name} needs one number for each of the {int(counts[at])} locations{group}, but has "
            f"the shape {np.shape(values)}. Or give it by label, such as {{'CHN': 1.1}}."
        )
    if (present.any(counts.dims).sum() > len(vector)).item():
        raise InputError(
            f"The groups hold different locations, so a position in {name} would not always be "
            "the same one. Give it by label, such as {'CHN': 1.1}."
        )
    return dict(zip(order, vector, strict=True))


def _stored(result: xr.Dataset, order: pd.Index) -> dict[str, Any]:
    last = np.argwhere(result.n_locations.values > 0)[-1]
    group = result.isel(dict(zip(result.n_locations.dims, last, strict=True)))
    names = order[group.Y.sel(location=order).notnull().values]
    group = group.sel(location=names, exporter=names, importer=names)
    e = {name: group[name].item() for name in ("theta", "psi", "crit", "n_iter", "Xi_hat")}
    e |= {"N": len(names), "names": names.tolist(), "results": summary(group)}
    e |= {name: group[name].to_pandas() for name in ("X", "X_hat", "X_prime", *_VECTORS)}
    return e | {"rp": group.rp_hat.to_pandas()}
