"""Solve seeded random economies that mix all features, and judge them by independent code."""

import warnings
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import xarray as xr

import xgravity as xg
from benchmarks import linked_sweep
from benchmarks.common import arguments, judge_all, machine, report_sweep
from benchmarks.full_equilibrium import FullModel, ratio
from benchmarks.linked_equilibrium import ROUTE
from xgravity import change

BY_SECTOR = ("sector", "location")
LIMIT = 1e-8  # on the relative error in any condition
_WITH_SCALE = (6, 4)  # the most locations and sectors, since the judge then needs a dense Jacobian


def random_model(seed: int, most_locations: int = 30, most_sectors: int = 15) -> FullModel:
    """Add features to a random economy of the linked sweep, each in about half of the cases."""
    rng = np.random.default_rng([seed, 1])
    has_scale, largest = rng.uniform() < 0.25, (most_locations, most_sectors)
    linked = linked_sweep.random_model(
        seed, *np.minimum(largest, _WITH_SCALE if has_scale else largest)
    )
    X, tariff, (n_sectors, n) = linked.X, linked.tariff, linked.final.shape
    abroad = ~np.eye(n, dtype=bool)

    def sometimes(value: object, otherwise: object) -> object:
        return value if rng.uniform() < 0.5 else otherwise

    def elasticity() -> float:
        return sometimes(rng.choice([0.05, 0.2, 0.5, 0.9, 0.999, 1.5, 3]), 1.0)

    export_tax = sometimes(rng.uniform(0, 0.3, X.shape) * abroad, 0.0)
    Y, paid = (X / (1 + export_tax)).sum(axis=2), X * (1 + tariff)
    inputs = linked.inputs * ratio(Y, X.sum(axis=2)).T[:, None]
    uses = FullModel.pooled(paid, inputs, paid.sum(axis=1) - inputs.sum(axis=2).T)
    if by_use := sometimes(True, False):
        uses = _with_own_suppliers(rng, uses)

    members = rng.uniform(size=n) < 0.5
    prices = rng.uniform(0, rng.choice([0.1, 1]), (n_sectors, n)) * members
    model = FullModel(
        *(uses, tariff, linked.theta, by_use, export_tax),
        emissions=Y * rng.lognormal(-2, 1, Y.shape),
        kappa=sometimes(rng.choice([0, 0, 0.5, 3]), np.inf),
        sigma=elasticity(),
        eta=elasticity(),
        rho=elasticity(),
        mu=has_scale * rng.choice([0, 0.3, 0.7, 1], n_sectors) / np.maximum(linked.theta, 2),
        export_tax_change=sometimes(
            rng.uniform(-0.1, 0.5, X.shape) * members[:, None] * abroad, 0.0
        ),
        carbon_price=sometimes(prices, 0.0),
        border=members & (rng.uniform(size=(n_sectors, 1)) < 0.5),
        rebate=members & (rng.uniform(size=(n_sectors, 1)) < 0.3),
        coalition=sometimes(rng.integers(-1, 2, n), -1),
    )
    shocks = ("deficits", "partial", "tariff_change", "a_hat", "l_hat", "xi_hat")
    return replace(model, **{name: getattr(linked, name) for name in shocks})


def _with_own_suppliers(rng: np.random.Generator, uses: np.ndarray) -> np.ndarray:
    """Scatter the uses, keeping each route's flow and nearly each user's purchases of each good."""
    scattered = uses * rng.lognormal(0, 1, uses.shape)
    for _ in range(30):
        for axis in (1, 3):
            scattered *= ratio(uses.sum(axis, keepdims=True), scattered.sum(axis, keepdims=True))
    drift = ratio(scattered[..., :-1].sum(axis=(0, 1)), uses[..., :-1].sum(axis=(0, 1)), 1.0)
    return scattered if drift.max() < 1.005 else uses


def solve(model: FullModel, **options: object) -> xr.Dataset:
    n_sectors, n = model.base.Y.shape
    sectors, locations = np.array([f"s{at}" for at in range(n_sectors)]), np.arange(n)
    labels = {"sector": sectors, "input": sectors, "use": [*sectors, "final"]}

    def labelled(values: object, *dims: str) -> xr.DataArray:
        coords = {dim: labels.get(dim, locations) for dim in dims}
        return xr.DataArray(np.broadcast_to(values, [len(at) for at in coords.values()]), coords)

    def covered(mask: object) -> list[str] | bool:
        return list(sectors[labelled(mask, *BY_SECTOR).any("location")]) or False

    policy = xg.Change()
    if np.any(model.export_tax_change):
        policy += change.export_tax(add=labelled(model.export_tax_change, *ROUTE))
    if len(charging := locations[labelled(model.carbon_price, *BY_SECTOR).any("sector")]):
        policy += change.carbon_price(
            locations=charging,
            add=labelled(model.carbon_price, *BY_SECTOR).sel(location=charging),
            border=covered(model.border),
            rebate=covered(model.rebate),
        )
    for label in range(np.max(model.coalition) + 1):
        if len(members := locations[model.coalition == label]) > 1:
            policy += change.shared_burden(members)

    bought = labelled(model.base.bought, "sector", "location", "use")
    uses = {"uses": labelled(model.uses, *ROUTE, "use")}
    if not model.by_use:
        inputs = bought.sel(use=sectors).rename(sector="input").rename(use="sector")
        uses = {"inputs": inputs, "final": bought.sel(use="final", drop=True)}
    with warnings.catch_warnings(action="ignore", category=xg.DataWarning):  # odd on purpose
        baseline = xg.baseline(
            labelled(model.base.X, *ROUTE),
            tariff=labelled(model.tariff, *ROUTE),
            export_tax=labelled(model.export_tax, *ROUTE) if np.any(model.export_tax) else 0,
            emissions=labelled(model.emissions, *BY_SECTOR),
            uses_include_tariffs=True,
            **uses,
        )
        assumed = xg.assume(
            baseline,
            sector_mobility=model.kappa,
            value_added_elasticity=model.sigma,
            input_elasticity=model.eta,
            final_elasticity=model.rho,
            scale_elasticity=labelled(model.mu, "sector"),
        )
        return xg.solve(
            assumed,
            policy,
            partial=labelled(model.partial, *ROUTE),
            tariff_change=labelled(model.tariff_change, *ROUTE),
            theta=labelled(model.theta, "sector"),
            a_hat=labelled(model.a_hat, *BY_SECTOR),
            l_hat=labelled(model.l_hat, "location"),
            xi_hat=labelled(model.xi_hat, "location") if model.deficits == "universal" else None,
            deficits=model.deficits,
            **{"errors": "flag", **options},
        )


def judge(model: FullModel, result: xr.Dataset, patience: int) -> str:
    """With scale economies, only the equilibrium on the path from the baseline counts."""
    has_scale, status = np.any(model.mu), int(result["status"])
    if status == 0 and not model.judge(result) < LIMIT:
        return "wrong"
    if status == 0:
        on_path = has_scale and model.follow(30)
        is_other = on_path and not np.allclose(on_path[2], result["spending_prime"], 1e-6, 0)
        return "wrong" if is_other else "right"
    attempts = (model.iterate(damping, patience) for damping in (0.5, 0.2, 0.05))
    for found in [model.follow(30)] if has_scale else attempts:
        if found and model.violation(*found) < LIMIT:
            return "missed"
    return result.status.flag_meanings.split()[status]


def sweep(
    seeds: Iterable[int], largest: tuple[int, int], patience: int, **options: object
) -> tuple[dict[int, str], float]:
    return judge_all(
        seeds,
        lambda seed: random_model(seed, *largest),
        lambda model: solve(model, **options),
        lambda model, result: judge(model, result, patience),
    )


if __name__ == "__main__":
    warnings.simplefilter("error")
    print(machine())
    quick = arguments(__doc__).quick
    size = (range(6), (6, 3), 500) if quick else (range(1000), (30, 15), 10_000)
    report_sweep(*sweep(*size), rival="a plain method")
