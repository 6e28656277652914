"""The manual's recipe for mobile labour, against the same economy solved in levels."""

import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from xgravity import change

PAGE = Path(__file__).parents[1] / "docs" / "regions.md"
REGIONS = list("ABCDEF")


@pytest.fixture(scope="module")
def with_migration():
    variables = {}
    exec(re.search(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)[1], variables)
    return variables["with_migration"]


def equilibrium(productivity, amenity, costs, theta, scale, congestion, migration):
    """Move wages until markets clear, and workers until none wants to move."""
    wage, workers = np.ones(len(costs)), np.full(len(costs), 1 / len(costs))
    for _ in range(20_000):
        price = wage / (productivity * workers**scale)
        access = (costs * price[:, None]) ** -theta
        flows = access / access.sum(axis=0) * wage * workers
        real_wage = wage / access.sum(axis=0) ** (-1 / theta)
        utility = amenity * workers**-congestion * real_wage
        # A share of workers proportional to utility^migration chooses each region.
        expected = utility * workers ** (-1 / migration)
        demand = np.log(flows.sum(axis=1) / (wage * workers))
        pull = np.log(expected) - np.log(expected).mean()
        if max(abs(demand).max(), abs(pull).max()) < 1e-14:
            return flows / flows.sum(), workers, real_wage, expected.mean()
        wage, workers = wage * np.exp(demand / (1 + theta)), workers * np.exp(0.2 * pull)
        wage, workers = wage / wage.mean(), workers / workers.sum()
    raise AssertionError("the economy in levels was not solved")


def by_region(values):
    return xr.DataArray(values, {"location": REGIONS})


def by_route(values):
    return xr.DataArray(values, {"exporter": REGIONS, "importer": REGIONS})


@pytest.mark.parametrize(
    ("seed", "scale", "congestion", "migration"),
    [(0, 0.05, 0.2, 3), (1, 0, 0, 2), (2, 0.1, 0.4, np.inf)],
)
def test_the_recipe_matches_a_solution_in_levels(
    with_migration, seed, scale, congestion, migration
):
    rng, n = np.random.default_rng(seed), len(REGIONS)
    productivity, amenity, growth = rng.lognormal(0, 0.1, (3, n))
    costs, dearer = rng.uniform(1.3, 1.8, (n, n)), rng.uniform(0.8, 1.2, (n, n))
    costs[np.diag_indices(n)] = dearer[np.diag_indices(n)] = 1
    model = {"theta": 4, "scale": scale, "congestion": congestion, "migration": migration}
    before = equilibrium(productivity, amenity, costs, **model)
    after = equilibrium(productivity * growth, amenity, costs * dearer, **model)

    flows, population = by_route(before[0]), by_region(1000 * before[1])
    policy = change.trade_cost(times=by_route(dearer))
    got = with_migration(flows, population, policy, growth=by_region(growth), **model)
    names = ("X_hat", "population_hat", "real_wage_hat", "welfare_hat")
    for name, old, new in zip(names, before, after, strict=True):
        assert_allclose(got[name], new / old, rtol=1e-10, err_msg=name)


def test_the_recipe_refuses_what_it_does_not_cover(with_migration):
    flows, population = by_route(1 + 9 * np.eye(len(REGIONS))), by_region(np.ones(len(REGIONS)))
    road = change.trade_cost(among=["A", "B"], times=0.9)
    model = {"theta": 4, "scale": 0.1, "congestion": 0.2, "migration": 3}
    with pytest.raises(ValueError, match="Scale economies"):
        with_migration(flows, population, road, **model | {"scale": 0.6})
    with pytest.raises(ValueError, match="balanced"):
        with_migration(flows + (flows.exporter == "A"), population, road, **model)
    with pytest.raises(ValueError, match="cannot align"):
        with_migration(flows, population[1:], road, **model)
