"""Each refusal names what is at fault and the remedy."""

import numpy as np
import pytest
import xarray as xr

import xgravity as xg
from tests.helpers import matrix

nan, inf = np.nan, np.inf
GOOD = matrix([[9, 2, 1], [1, 8, 1], [2, 1, 7]], ["CAN", "MEX", "USA"])
PANEL = GOOD.expand_dims(year=[1990, 2000])


def one_pair(value):
    return xr.DataArray([[value]], {"exporter": ["MEX"], "importer": ["USA"]})


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([[9, -2], [1, 8]], "from 'A' to 'B' is -2. Correct them"),
        ([[9, 2], [inf, 8]], "from 'B' to 'A' is inf"),
        ([[9, 2], [1, nan]], "domestic flow of 'B' is missing.*gross output less its exports"),
        ([[0, 2], [1, 0]], "no domestic flows.*gross output less its exports"),
        ([[nan, 2], [1, nan]], "no domestic flows"),
        ([[9, 2], [0, 0]], "'B' has no sales.*a tiny domestic flow.*xg.baseline"),
        ([[9, 0], [1, 0]], "'B' has no purchases"),
        ([[1e308, 1e308], [1, 1]], "overflow"),
    ],
)
@pytest.mark.parametrize("lazy", [False, True])
def test_invalid_flows(values, message, lazy):
    flows = xr.concat([matrix([[9, 2], [1, 8]]), matrix(values)], PANEL.year)
    flows = flows.chunk(year=1) if lazy else flows
    with pytest.raises(xg.InputError, match=rf"Invalid flows \(year=2000\): .*{message}"):
        xg.solve(flows, theta=5).compute()
    assert xg.solve(flows, theta=5, errors="flag").status.values.tolist() == [0, 3]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"flows": GOOD.values}, "must be a DataArray.*xg.read_flows"),
        ({"flows": GOOD.to_dataset(name="X")}, "This Dataset has 'X'. Pick the flows"),
        ({"flows": GOOD.rename(exporter="origin")}, "dims 'exporter', 'importer'"),
        ({"flows": GOOD.drop_vars("importer")}, "no labels on 'importer'.*assign_coords"),
        ({"flows": GOOD[:2]}, "only importer has 'USA'"),
        ({"flows": GOOD[[0, 0, 1]]}, "repeats 'CAN'"),
        ({"flows": GOOD[:0, :0]}, "no locations"),
        ({"flows": GOOD.astype(str)}, "must be numeric"),
        ({"flows": GOOD.expand_dims(status=[1])}, "name of a result"),
        ({"theta": 0}, "Invalid theta: it is 0.*positive"),
        ({"theta": -4, "errors": "flag"}, "Invalid theta: it is -4"),
        ({"theta": [4, nan]}, "Invalid theta: it is nan"),
        ({"theta": [4, 4]}, "repeats 4.0"),
        ({"theta": "5"}, "theta must be numeric"),
        ({"theta": xr.DataArray([4, -1], PANEL.year.coords)}, r"it is -1 \(year=2000\)"),
        ({"theta": xr.DataArray([4], {"location": ["CAN"]})}, "cannot vary by 'location'"),
        ({"psi": -0.1}, "Invalid psi.*zero or positive"),
        ({"partial": 0.5}, "Make one with xg.shocks"),
        ({"partial": one_pair(inf)}, "Invalid partial: it is inf from 'MEX' to 'USA'"),
        ({"tau_hat": one_pair(0)}, "Invalid tau_hat: it is 0 from 'MEX' to 'USA'"),
        ({"a_hat": {"MEX": 0}}, r"Invalid a_hat: it is 0 for 'MEX'.*1.1 adds 10%"),
        ({"l_hat": {"MEX": -1}}, "Invalid l_hat"),
        ({"c_hat": {"MEX": inf}}, "Invalid c_hat"),
        ({"a_hat": {"usa": 1.1}}, "names 'usa'.*Did you mean 'USA'"),
        ({"a_hat": {"USA": [1.1, 1.2]}}, "DataArray that names its dim"),
        ({"a_hat": PANEL.sum("importer").to_series()}, "several index levels"),
        ({"a_hat": [1.1, 1, 1]}, "a dict such as"),
        ({"a_hat": {"USA": 1.1}, "c_hat": {"USA": 1.1}}, "excludes"),
        ({"xi_hat": {"USA": 1.1}}, 'needs deficits="universal"'),
        ({"partial": one_pair(1).expand_dims(year=[1990])}, "only flows has 2000"),
        ({"partial": one_pair(1).expand_dims(year=2)}, "no labels on 'year'"),
        ({"deficits": "fixed"}, "deficits must be one of 'constant'"),
        ({"errors": "ignore"}, "errors must be one of"),
        ({"method": "newton"}, "method must be one of"),
        ({"tol": 0}, "tol must be between"),
        ({"max_iter": 0.5}, "max_iter must be a positive integer"),
        ({"threads": 0}, "threads must be a positive integer"),
    ],
)
def test_invalid_arguments(arguments, message):
    with pytest.raises(xg.InputError, match=message):
        xg.solve(**{"flows": PANEL, "theta": 5} | arguments)


def test_an_invalid_draw_of_an_elasticity_can_be_flagged():
    theta = xr.DataArray([4, -1, 5], dims="draw")
    assert xg.solve(GOOD, theta=theta, errors="flag").status.values.tolist() == [0, 3, 0]
