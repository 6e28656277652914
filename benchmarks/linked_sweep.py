"""Solve seeded random economies with sectors, and judge every outcome by independent code."""

import warnings
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import xarray as xr

import xgravity as xg
from benchmarks.common import arguments, judge_all, machine, report_sweep
from benchmarks.linked_equilibrium import ROUTE, LinkedModel

TREATMENTS = ("constant", "universal", "balanced")
LIMIT = 1e-8  # on the relative error in any condition


def _log_uniform(rng: np.random.Generator, low: float, high: float, size: int | None = None):
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def _flows(rng: np.random.Generator, n: int, n_sectors: int) -> np.ndarray:
    """Sparse, with untraded sectors, and goods that a location does not make or does not buy."""
    shape, abroad = (n_sectors, n, n), ~np.eye(n, dtype=bool)
    size, weight = rng.lognormal(0, rng.uniform(0.2, 2), n), rng.lognormal(0, 1, (n_sectors, 1, 1))
    X = weight * np.outer(size, size) * rng.lognormal(0, rng.uniform(0.2, 2), shape) * abroad
    X *= rng.uniform(size=shape) > rng.choice([0, 0.3, 0.7])
    ring = np.arange(n), np.roll(np.arange(n), 1)
    X[0][ring] += 1e-2 * size * size[ring[1]]  # keeps the world in one piece
    X[1:] *= rng.uniform(size=(n_sectors - 1, 1, 1)) > rng.choice([0, 0.4])
    odd = rng.choice([0, 0.1])
    makes, buys = rng.uniform(size=(2, n_sectors, n)) > odd * (np.arange(n_sectors) > 0)[:, None]
    X *= makes[:, :, None] * buys[:, None]
    X[0] += rng.choice([0, 1, 1, 1]) * X.sum(axis=0).T * rng.lognormal(0, 0.2, (n, n))  # deficits
    trade = (X.sum(axis=(0, 1)) + X.sum(axis=(0, 2))) / n_sectors
    home = trade * _log_uniform(rng, 0.2, 30) * rng.lognormal(0, 1, (n_sectors, n))
    home[1:] *= rng.uniform(size=(n_sectors - 1, n)) > odd
    np.einsum("sii->si", X)[...] = home * makes * buys
    return X


def _inputs(rng: np.random.Generator, Y: np.ndarray, E: np.ndarray) -> np.ndarray:
    """Value-added shares down to 0.01, as far as purchases allow."""
    n_sectors, n = Y.shape
    zeta = _log_uniform(rng, rng.choice([0.01, 0.1, 0.3]), 1, n * n_sectors).reshape(n, n_sectors)
    inputs = E.T[:, :, None] * rng.lognormal(0, rng.uniform(0.2, 2), (n, n_sectors, n_sectors))
    for _ in range(5):
        inputs *= ((1 - zeta) * Y.T / (inputs.sum(axis=1) + 1e-300))[:, None]
        inputs *= np.minimum(1, 0.99 * E.T / (inputs.sum(axis=2) + 1e-300))[:, :, None]
    return inputs


def random_model(seed: int, most_locations: int = 60, most_sectors: int = 30) -> LinkedModel:
    rng = np.random.default_rng(seed)
    n = round(_log_uniform(rng, 2, most_locations))
    n_sectors = round(_log_uniform(rng, 1, most_sectors))
    X, abroad = _flows(rng, n, n_sectors), ~np.eye(n, dtype=bool)
    tariff = rng.uniform(0, rng.choice([0, 0.1, 0.5, 3], p=[0.2, 0.4, 0.3, 0.1]), X.shape) * abroad
    E = (X * (1 + tariff)).sum(axis=1)
    inputs = _inputs(rng, X.sum(axis=2), E) * (rng.uniform() > 0.15)
    theta = _log_uniform(rng, *np.sort(rng.choice([0.5, 2, 5, 12, 60], 2)), n_sectors)

    bloc, rate = rng.uniform(size=n) < rng.uniform(0.1, 0.9), _log_uniform(rng, 0.05, 3)
    new_rates = (
        rng.uniform(0, rate, X.shape),
        np.where(bloc[:, None] != bloc, rate, tariff),
        np.where(np.outer(bloc, ~bloc), rate, tariff),
        np.where(np.outer(bloc, bloc), 0.0, tariff),
        np.full(X.shape, rate),
        np.zeros(X.shape),
    )[rng.integers(6)]
    deficits = TREATMENTS[seed % len(TREATMENTS)]
    return LinkedModel(
        *(X, tariff, inputs, E - inputs.sum(axis=2).T, theta),
        tariff_change=new_rates * abroad - tariff,
        partial=rng.uniform(-1, 1, X.shape) * rng.choice([0, 0, 1, 3]) * abroad,
        deficits=deficits,
        a_hat=rng.lognormal(0, rng.choice([0, 0, 0.2]), E.shape),
        l_hat=rng.lognormal(0, rng.choice([0, 0, 0.2]), n),
        xi_hat=rng.lognormal(0, rng.choice([0, 0.02]) * (deficits == "universal"), n),
    )


def with_scant_value_added(model: LinkedModel, seed: int) -> LinkedModel:
    """Let the location that buys most for its sales add almost no value, down to rounding."""
    Y, E = model.coefficients()[:2]
    at, inputs = (E.sum(axis=0) / Y.sum(axis=0)).argmax(), model.inputs.copy()
    share = _log_uniform(np.random.default_rng(seed), 1e-16, 1e-2)
    inputs[at] = np.outer(E[:, at] / E[:, at].sum(), (1 - share) * Y[:, at])
    return replace(model, inputs=inputs, final=(E - inputs.sum(axis=2).T).clip(0))


def solve(model: LinkedModel, **options: object) -> xr.Dataset:
    n_sectors, n = model.final.shape

    def labelled(values: np.ndarray | float, *dims: str) -> xr.DataArray:
        coords = {dim: np.arange(n_sectors if dim in ("sector", "input") else n) for dim in dims}
        return xr.DataArray(np.broadcast_to(values, [len(at) for at in coords.values()]), coords)

    with warnings.catch_warnings(action="ignore", category=xg.DataWarning):  # odd on purpose
        baseline = xg.baseline(
            labelled(model.X, *ROUTE),
            tariff=labelled(model.tariff, *ROUTE),
            inputs=labelled(model.inputs, "location", "input", "sector"),
            final=labelled(model.final, "sector", "location"),
            uses_include_tariffs=True,
        )
        return xg.solve(
            baseline,
            labelled(model.partial, *ROUTE),
            tariff_change=labelled(model.tariff_change, *ROUTE),
            theta=labelled(model.theta, "sector"),
            a_hat=labelled(model.a_hat, "sector", "location"),
            l_hat=labelled(model.l_hat, "location"),
            xi_hat=labelled(model.xi_hat, "location") if model.deficits == "universal" else None,
            deficits=model.deficits,
            **{"errors": "flag", **options},
        )


def judge(model: LinkedModel, result: xr.Dataset, patience: int) -> str:
    if result.status == 0:
        return "right" if model.judge(result) < LIMIT else "wrong"
    if result.status == 3:
        Y, *_, V, _ = model.coefficients()
        return "refused" if (V / Y.sum(axis=0)).min() < 2e-5 else "missed"
    for damping in (0.5, 0.2, 0.05):
        if (found := model.iterate(damping, patience)) and model.violation(*found[:3]) < LIMIT:
            return "missed"
    return result.status.flag_meanings.split()[int(result.status)]


def sweep(
    seeds: Iterable[int], largest: tuple[int, int], patience: int, **options: object
) -> tuple[dict[int, str], float]:
    def draw(seed: int) -> LinkedModel:
        model = random_model(seed, *largest)
        return with_scant_value_added(model, seed) if seed % 10 == 9 else model

    return judge_all(
        seeds,
        draw,
        lambda model: solve(model, **options),
        lambda model, result: judge(model, result, patience),
    )


if __name__ == "__main__":
    warnings.simplefilter("error")
    print(machine())
    quick = arguments(__doc__).quick
    size = (range(12), (8, 4), 2000) if quick else (range(2000), (60, 30), 20_000)
    report_sweep(*sweep(*size), rival="the damped iteration")
