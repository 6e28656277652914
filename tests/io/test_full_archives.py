"""Archives of baselines and results with the features of the full model."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import xgravity as xg
from tests.helpers import assert_same
from xgravity import change

ARCHIVES = Path(__file__).parent / "archives"
PLAIN = xg.tutorial.synthetic_baseline(3, 3, [2000, 2010], emissions=True)
FULL = xg.assume(
    xg.tutorial.synthetic_baseline(3, 3, [2010], export_tax=True, by_use=True, emissions=True),
    sector_mobility=[0, np.inf],
    input_elasticity=0.5,
    scale_elasticity={"Metals": 0.1},
)
CHANGES = {
    "duty": change.tariff(importers="Corvia", add=0.2),
    "tax": change.export_tax(exporters="Avaria", add=0.2),
    "carbon": change.carbon_price(locations="Avaria", add=50, border="Metals"),
    "shared": change.trade_cost(times=1.2) + change.shared_burden(["Avaria", "Brelund"]),
}


def solve(world, *names):
    return xg.solve(world, {name: CHANGES[name] for name in names}, theta=5)


def load(path):
    with xg.open_archive(path) as archive:
        return archive.load()


def assert_holds(archive, expected):
    assert set(archive) == set(expected)
    for name in expected.data_vars.keys() - {"n_iter", "crit", "residual"}:
        sides = xr.broadcast(archive[name], expected[name])
        xr.testing.assert_allclose(*sides, rtol=1e-9, atol=1e-11, check_dim_order=False)


@pytest.mark.parametrize("chunks", [None, {}])
def test_a_saved_baseline_keeps_its_parameters_and_solves_alike(tmp_path, chunks):
    world = xg.assume(FULL, final_elasticity=xr.DataArray([0.8, 0.9], dims="draw"))
    xg.save(world, tmp_path / "a.nc")
    with xg.open_archive(tmp_path / "a.nc", chunks) as saved:
        xr.testing.assert_identical(saved, world)
        assert_same(solve(saved, "tax").compute(), solve(world, "tax"))


def test_only_what_version_0_2_would_misread_has_format_3(tmp_path):
    by_hand = PLAIN.assign_coords(sector_mobility=0.0)
    older = [PLAIN, xg.assume(PLAIN, input_elasticity=1), solve(PLAIN, "duty")]
    newer = [FULL, by_hand, xg.rebase(PLAIN, CHANGES["tax"], theta=5), solve(FULL, "duty")]
    newer += [solve(PLAIN, "carbon")[["W_hat"]], solve(PLAIN, "shared").drop_attrs()]
    for expected, cases in ((2, older), (3, newer)):
        for data in cases:
            xg.save(data, tmp_path / "a.nc")
            assert load(tmp_path / "a.nc").attrs["xgravity_format"] == expected


@pytest.mark.parametrize("order", [list(CHANGES), list(CHANGES)[::-1]])
@pytest.mark.parametrize("is_lazy", [False, True])
def test_scenarios_with_other_instruments_append(tmp_path, order, is_lazy):
    for name in order:
        result = solve(PLAIN.chunk(year=1) if is_lazy else PLAIN, name)
        xg.save(result, tmp_path / "a.nc", append="scenario")
    archive = load(tmp_path / "a.nc")
    assert archive.attrs["xgravity_format"] == 3
    assert_holds(archive, solve(PLAIN, *order))


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (xg.assume(PLAIN, sector_mobility=0), r"other sector_mobility \(0.0 in the result, inf in"),
        (xg.assume(PLAIN, scale_elasticity={"Metals": 0.1}), "other scale_elasticity"),
        (PLAIN.assign(emissions=2 * PLAIN.emissions), "other baselines"),
        (PLAIN.drop_vars("emissions"), "only the archive has 'emissions'"),
    ],
)
def test_another_model_or_baseline_is_not_appended(tmp_path, other, message):
    xg.save(solve(PLAIN, "duty"), tmp_path / "a.nc")
    with pytest.raises(xg.InputError, match=message):
        xg.save(solve(other, "tax"), tmp_path / "a.nc", append="scenario")


@pytest.mark.parametrize("name", ["export_tax", "uses", "emissions"])
def test_the_checksum_covers_the_new_data(tmp_path, name):
    values = FULL[name].copy()
    if name == "uses":  # Two users trade places, and the totals stay.
        values.loc[{"use": ["Metals", "final"], "sector": "Metals", "exporter": "Corvia"}] = (
            values.sel(use=["final", "Metals"], sector="Metals", exporter="Corvia").values
        )
    other = FULL.assign({name: values if name == "uses" else 1.1 * values})
    xg.save(solve(FULL, "duty")[["W_hat"]], tmp_path / "a.nc")
    with pytest.raises(xg.InputError, match="other baselines"):
        xg.save(solve(other, "tax")[["W_hat"]], tmp_path / "a.nc", append="scenario")


def test_a_sweep_of_a_parameter_grows_by_appending(tmp_path):
    for kappa in (0, 2):
        result = solve(xg.assume(PLAIN, sector_mobility=kappa), "duty")
        xg.save(result, tmp_path / "a.nc", append="sector_mobility")
    assert_holds(load(tmp_path / "a.nc"), solve(xg.assume(PLAIN, sector_mobility=[0, 2]), "duty"))


def test_an_archive_of_format_2_moves_to_format_3_with_a_new_instrument(tmp_path):
    world = load(ARCHIVES / "format_2_baseline.nc")
    path = shutil.copy(ARCHIVES / "format_2_result.nc", tmp_path)
    before = load(path)
    added = xg.solve(world, {"tax": CHANGES["tax"]}, theta=before.theta)
    xg.save(added, path, append="scenario")
    after = load(path)
    assert (before.attrs["xgravity_format"], after.attrs["xgravity_format"]) == (2, 3)
    np.testing.assert_array_equal(after.W_hat, np.concatenate([before.W_hat, added.W_hat]))
    assert not after.export_tax_revenue_prime.sel(scenario=before.scenario).fillna(0).any()


def test_the_archives_of_format_3_open_whole_and_take_an_append(tmp_path):
    world, archive = (load(ARCHIVES / f"format_3_{name}.nc") for name in ("baseline", "result"))
    assert_holds(archive, solve(world, "tax", "carbon", "shared")[list(archive)])
    path = shutil.copy(ARCHIVES / "format_3_result.nc", tmp_path)
    xg.save(solve(world, "duty"), path, append="scenario")
    expected = solve(world, "tax", "carbon", "shared", "duty")
    assert_holds(load(path), expected[[*archive, "tariff_change"]])
