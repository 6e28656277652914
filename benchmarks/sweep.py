"""Solve seeded random economies, and judge every outcome by independent code."""

import warnings
from collections.abc import Iterable

import numpy as np
import xarray as xr

import xgravity as xg
from benchmarks.common import arguments, judge_all, machine, report_sweep
from benchmarks.equilibrium import Model

TREATMENTS = ("constant", "universal", "multiplicative", "balanced")
LIMIT = 1e-8  # on the relative error in any condition


def random_model(seed: int, most_locations: int = 200) -> Model:
    rng = np.random.default_rng(seed)
    n = round(np.exp(rng.uniform(np.log(2), np.log(most_locations))))
    size = rng.lognormal(0, rng.uniform(0.2, 3), n)
    X = np.outer(size, size) * rng.lognormal(0, rng.uniform(0.2, 2), (n, n))
    X *= rng.uniform(size=(n, n)) > rng.choice([0, 0.2, 0.6])
    ring = np.arange(n), np.roll(np.arange(n), 1)
    X[ring] += 1e-3 * size * size[ring[1]]  # keeps the world in one piece
    X += rng.choice([0, 1, 1]) * X.T * rng.lognormal(0, 0.2, (n, n))  # smaller deficits
    np.fill_diagonal(X, 0)
    np.fill_diagonal(X, X.sum(axis=1) * 10 ** rng.uniform(-1, rng.uniform(0, 4), n))

    strength, bloc = rng.uniform(0, 10), rng.uniform(size=n) < rng.uniform(0.1, 0.9)
    partial = (
        rng.uniform(-1, 1, (n, n)),
        rng.choice([-1.0, 1.0]) * np.outer(bloc, bloc),
        rng.choice([-1.0, 1.0]) * (bloc[:, None] != bloc),
        rng.choice([-1.0, 1.0]) * np.outer(bloc, ~bloc),
        rng.choice([-1.0, 1.0]) * np.ones((n, n)),
    )[rng.integers(5)] * strength
    np.fill_diagonal(partial, 0)
    deficits = TREATMENTS[seed % len(TREATMENTS)]
    return Model(
        X,
        np.exp(partial),
        theta=np.exp(rng.uniform(np.log(0.5), np.log(20))),
        psi=rng.choice([0, 1, 1]) * rng.uniform(0, 5),
        deficits=deficits,
        c_hat=rng.lognormal(0, rng.choice([0, 0.3]), n),
        xi_hat=rng.lognormal(0, rng.choice([0, 0.1]) * (deficits == "universal"), n),
    )


def solve(model: Model, **options: object) -> xr.Dataset:
    labels = np.arange(len(model.X))
    pair, location = {"exporter": labels, "importer": labels}, {"location": labels}
    return xg.solve(
        xr.DataArray(model.X, pair),
        xr.DataArray(np.log(model.B), pair),
        theta=model.theta,
        psi=model.psi,
        deficits=model.deficits,
        a_hat=xr.DataArray(model.c_hat, location),
        xi_hat=xr.DataArray(model.xi_hat, location) if model.deficits == "universal" else None,
        errors="flag",
        **options,
    )


def judge(model: Model, result: xr.Dataset, patience: int) -> str:
    if result.status == 0:
        reported = {
            name: result[name].values for name in ("P_hat", "Y_prime", "E_prime", "X_prime")
        }
        return "right" if model.violation(result.p_hat.values, **reported) < LIMIT else "wrong"
    if model.violation(model.paper_prices(patience)) < LIMIT:
        return "missed"
    return result.status.flag_meanings.split()[int(result.status)]


def sweep(
    seeds: Iterable[int], most_locations: int, patience: int, **options: object
) -> tuple[dict[int, str], float]:
    return judge_all(
        seeds,
        lambda seed: random_model(seed, most_locations),
        lambda model: solve(model, **options),
        lambda model, result: judge(model, result, patience),
    )


if __name__ == "__main__":
    warnings.simplefilter("error")
    for on_purpose in (".* at home", "Trade in the data is not balanced", ".* is new over old"):
        warnings.filterwarnings("ignore", on_purpose, xg.DataWarning)
    print(machine())
    size = (range(20), 20, 2000) if arguments(__doc__).quick else (range(4000), 200, 100_000)
    report_sweep(*sweep(*size), rival="the article's iteration")
