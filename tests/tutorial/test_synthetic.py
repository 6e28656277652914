import numpy as np
import pytest

import xgravity as xg
from xgravity import tutorial


def test_the_synthetic_world_looks_like_trade_data(world, flows):
    X = flows.values
    Y, E = X.sum(1), X.sum(0)
    assert "synthetic" in world.long_name
    assert Y.max() > 5 * np.median(Y)
    assert 0.5 < (X.diagonal() / E).min() < (X.diagonal() / E).max() < 0.97
    assert 0.005 < np.abs(E / Y - 1).mean() < 0.1
    assert 0.03 < (X == 0).mean() < 0.3
    change = world.notnull().any("importer").astype(int).diff("year")
    assert (change.min(), change.max()) == (-1, 1)


def test_the_seed_fixes_the_world(world):
    assert world.identical(tutorial.synthetic_flows(seed=0))
    assert not world.equals(tutorial.synthetic_flows(seed=1))


@pytest.mark.parametrize("n", [1, 2, 3, 150])
def test_any_number_of_places_can_be_solved(n):
    result = xg.solve(tutorial.synthetic_flows(n), a_hat={"Avaria": 1.1}, theta=5)
    assert len(set(result.location.values)) == n
    assert (result.status == 0).all()


def test_the_extras_of_a_baseline_leave_the_rest_as_it_was():
    plain, full = (
        xg.tutorial.synthetic_baseline(16, 4, export_tax=on, by_use=on, emissions=on)
        for on in (False, True)
    )
    assert set(full) == {"X", "tariff", "export_tax", "uses", "emissions"}
    assert full.X.equals(plain.X)
    assert full.tariff.equals(plain.tariff)
    assert full.emissions.equals(xg.tutorial.synthetic_baseline(16, 4, emissions=True).emissions)
