import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xgravity as xg


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    wall = rng.normal(size=200)
    frame = pd.DataFrame({"wall": 5 * wall, "fta": wall + rng.normal(size=200)})
    return frame.assign(y=0.5 * frame.fta - frame.wall + rng.normal(size=200))


@pytest.fixture(scope="module")
def fit(data):
    return pytest.importorskip("statsmodels.formula.api").ols("y ~ wall + fta", data).fit()


def test_a_fit_of_statsmodels_brings_its_covariance(data, fit):
    expected = xg.draws(fit.params.sort_index(), fit.cov_params())
    xr.testing.assert_allclose(xg.draws(fit), expected)
    unlabelled = type(fit.model)(data.y.to_numpy(), fit.model.exog).fit()
    found = xg.draws(unlabelled, n=20_000)
    np.testing.assert_allclose(found.x2.std(), fit.bse["fta"], rtol=0.02)


def test_a_fit_of_pyfixest_gives_the_same_draws(data, fit):
    pyfixest = pytest.importorskip("pyfixest")
    found = xg.draws(pyfixest.feols("y ~ fta + wall", data, vcov="iid"))
    xr.testing.assert_allclose(found, xg.draws(fit))


def test_several_fits_are_drawn_independently(fit):
    found = xg.draws({"Metals": fit, "Farming": fit}, n=20_000).fta
    assert found.fit.values.tolist() == ["Metals", "Farming"]
    np.testing.assert_allclose(found.std("draw"), fit.bse["fta"], rtol=0.02)
    assert abs(np.corrcoef(found.transpose("fit", "draw"))[0, 1]) < 0.02


def test_a_covariance_goes_with_point_estimates_only(fit):
    for arguments in ((fit, 500), (fit.params,), ({"a": fit, "b": 0.5},)):
        with pytest.raises(xg.InputError, match=r"fitted model.*alone"):
            xg.draws(*arguments)
