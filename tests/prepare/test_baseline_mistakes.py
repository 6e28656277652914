"""Data that a baseline would misread, or lose, get a warning with advice that works."""

import pandas as pd
import pytest
import xarray as xr

import xgravity as xg
from tests.helpers import assert_same


def sales_of(flows):
    return flows.sum("importer").rename(exporter="location")


def boom(world):
    return xg.solve(world, a_hat={"Avaria": 1.1}, theta=5)


@pytest.mark.parametrize("size", [1, 1e6])
def test_shares_of_sales_are_not_taken_for_money(small_baseline, size):
    flows, tariff = size * small_baseline.X, small_baseline.tariff
    shares = small_baseline.inputs / sales_of(small_baseline.X)
    with pytest.warns(xg.DataWarning, match="total of inputs .* is only.*in shares") as caught:
        xg.baseline(flows, tariff=tariff, inputs=shares)
    advice = str(caught[0].message).split("into money with ")[1].replace(", and", ",").rstrip(".")
    advised = eval(f"xg.baseline(flows, tariff=tariff, {advice})")
    xr.testing.assert_allclose(boom(advised).W_hat, boom(small_baseline).W_hat, rtol=1e-10)


def test_uses_in_other_units_than_the_flows(small_baseline):
    flows, inputs, final = (small_baseline[name] for name in ("X", "inputs", "final"))
    with pytest.warns(xg.DataWarning, match=r"total of inputs .* is only 0\.0\d+%.*other units"):
        xg.baseline(flows, inputs=inputs / 1000)
    with pytest.warns(xg.DataWarning, match="total of final .* is only"):
        xg.baseline(flows, inputs=inputs, final=final / final.sum("sector"))


def test_small_amounts_of_money_and_no_inputs_at_all_pass(small_baseline):
    xg.baseline(small_baseline.X / 1e6, inputs=small_baseline.inputs / 2e6)
    assert xg.baseline(small_baseline.X, inputs=0 * small_baseline.inputs).inputs.sum() == 0


def test_tariffs_by_a_dim_called_country(small_baseline):
    rates = pd.Series([0.1, 0.2, 0.3, 0.4], small_baseline.importer.values)
    with pytest.warns(xg.DataWarning, match="'Country' that lists locations.*'importer'"):
        xg.baseline(small_baseline.X, tariff=rates.rename_axis("Country"))
    assert "importer" in xg.baseline(small_baseline.X, tariff=rates.rename_axis("importer")).dims


@pytest.mark.parametrize("name", ["subsidy", "tariffs", "tariff_change"])
@pytest.mark.parametrize(
    "use",
    [
        boom,
        lambda world: xg.aggregate(world, {"North": ["Avaria", "Brelund"]}),
        lambda world: xg.sensitivity(world, "Avaria", theta=5),
    ],
)
def test_a_variable_that_the_model_lacks_is_not_ignored_in_silence(small_baseline, name, use):
    world = small_baseline.assign({name: small_baseline.tariff + 0.1})
    with pytest.warns(xg.DataWarning, match=f"'{name}' will be ignored"):
        use(world)
    assert_same(use(world.set_coords(name)), use(small_baseline))


def test_the_flows_and_tariffs_of_a_result_do_not_pass_for_its_baseline(small_baseline, tmp_path):
    xg.save(boom(small_baseline), tmp_path / "a.nc")
    with xg.open_archive(tmp_path / "a.nc") as archive:
        archive.load()
    for again in (
        lambda: xg.baseline(archive.X, tariff=archive.tariff),
        lambda: xg.baseline(archive.X_prime, tariff=archive.tariff_prime),
        lambda: boom(archive[["X", "tariff"]]),
        lambda: xg.read_flows(tmp_path / "a.nc", value="X", sector="sector"),
    ):
        with pytest.warns(xg.DataWarning, match=r"(left|leave) out.*xg\.open_study"):
            again()
    assert boom(archive[["X", "tariff"]].drop_vars("psi")).status == 0


@pytest.mark.parametrize("psi", [0, 1])
def test_an_archive_that_had_no_inputs_is_read_in_silence(small_baseline, tmp_path, psi):
    xg.save(xg.solve(xg.baseline(small_baseline.X), theta=5, psi=psi), tmp_path / "a.nc")
    flows = xg.read_flows(tmp_path / "a.nc", value="X", sector="sector")
    assert float(flows.sum()) == pytest.approx(float(small_baseline.X.sum()))
