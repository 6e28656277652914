"""What an archive says about its numbers is true, and in a form that other programs know."""

import netCDF4
import pandas as pd
import pytest
import xarray as xr

import xgravity as xg
from tests.helpers import PACT

TREATMENTS = ["constant", "universal"]


def solve(flows, **options):
    return xg.solve(flows, xg.shocks.agreement(flows, PACT, 0.5), theta=5, **options)


def saved(result, path, **options):
    xg.save(result, path, **options)
    with xg.open_archive(path) as archive:
        return archive.load()


@pytest.mark.parametrize(
    ("option", "values", "dim"),
    [
        ("deficits", TREATMENTS, "deficits"),
        ("deficits", TREATMENTS, "closure"),
        ("method", ["auto", "paper"], "method"),
        ("tol", [1e-6, 1e-12], "tol"),
    ],
)
def test_results_joined_over_an_option_do_not_claim_the_first(flows, tmp_path, option, values, dim):
    results = [solve(flows, **{option: value}) for value in values]
    archive = saved(xr.concat(results, pd.Index(values, name=dim)), tmp_path / "a.nc")
    assert results[0].attrs.keys() - archive.attrs.keys() == {option}
    assert archive[dim].values.tolist() == values


def test_one_of_the_joined_results_is_saved_under_its_own_deficits(flows, tmp_path):
    results = [solve(flows, deficits=name) for name in TREATMENTS]
    joined = xr.concat(results, pd.Index(TREATMENTS, name="deficits"))
    archive = saved(joined.sel(deficits="universal"), tmp_path / "a.nc")
    assert archive.attrs["deficits"] == "universal"


def test_results_are_appended_along_an_option(flows, tmp_path):
    for name in TREATMENTS:
        result = solve(flows, deficits=name).assign_coords(deficits=name)
        archive = saved(result, tmp_path / "a.nc", append="deficits")
    assert "deficits" not in archive.attrs
    xr.testing.assert_equal(archive.W_hat.sel(deficits="universal"), result.W_hat)


@pytest.mark.parametrize(
    "name", ["% change", "-x", "a/b", "a\tb", "x ", "", "x" * 256, "e\u0301", "provenance"]
)
@pytest.mark.parametrize("old", ["W_hat", "location"])
def test_an_illegal_name_is_called_so(flows, tmp_path, name, old):
    with pytest.raises(xg.InputError, match=r"the name .*Rename it"):
        xg.save(solve(flows).rename({old: name}), tmp_path / "a.nc")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["% change", "a/b", "NAME", "_NCProperties"])
def test_an_illegal_name_of_an_attribute_is_called_so(flows, tmp_path, name):
    for result in (solve(flows), solve(flows).W_hat):
        with pytest.raises(xg.InputError, match=r"the name .*Rename it"):
            xg.save(result.assign_attrs({name: 1}), tmp_path / "a.nc")


def test_a_coordinate_with_a_space_is_not_lost(flows, tmp_path):
    with pytest.raises(xg.InputError, match="'data_source'"):
        xg.save(solve(flows).assign_coords({"data source": "WIOD"}), tmp_path / "a.nc")


@pytest.mark.parametrize("name", ["change in %", "2030", "_x", "é", "€ (m)", "x" * 255])
def test_an_unusual_legal_name_comes_back(flows, tmp_path, name):
    result = solve(flows).rename(W_hat=name)
    xr.testing.assert_identical(saved(result, tmp_path / "a.nc"), result)


def test_a_users_own_descriptions_are_kept(flows, tmp_path):
    result = solve(flows).assign_attrs(title="The pact")
    result.location.attrs["long_name"] = "province"
    xr.testing.assert_identical(saved(result, tmp_path / "a.nc"), result)
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        assert (file.title, file["location"].long_name) == ("The pact", "province")
        assert (file.Conventions, file["exporter"].long_name) == ("CF-1.11", "location that sells")


def linked_result(world):
    war = xg.shocks.between(world, "Avaria", "Corvia", 0.25)
    return xg.solve(world, **xg.scenarios({"war": {"tariff_change": war}}), theta=[4, 5])


KINDS = {
    "baseline": lambda world: world,
    "gravity": lambda world: solve(world.X.sum("sector"), psi=[0, 1]),
    "linked": linked_result,
    "rules": lambda world: xg.solve(
        xg.assume(world, sector_mobility=[0, 1]),
        {"war": xg.change.tariff(importers="Avaria", add=0.1)},
        theta=5,
    ),
    "study": lambda world: xg.solve(world, {"free": xg.change.tariff(to=0)}, theta=5),
    "sensitivity": lambda world: xg.sensitivity(world, "Avaria", theta=5),
    "interval": lambda world: xg.interval(linked_result(world).rename(theta="draw")[["W_hat"]]),
}


def passes(score):
    return score[0] == score[1] if isinstance(score, tuple) else bool(score)


@pytest.mark.filterwarnings("ignore:The ioos_sos checker is deprecated")
@pytest.mark.parametrize("kind", KINDS)
def test_a_cf_checker_objects_only_to_names_that_differ_by_case(tmp_path, kind):
    checker = pytest.importorskip("compliance_checker.suite").CheckSuite()
    xg.save(KINDS[kind](xg.tutorial.synthetic_baseline(4, 2, [2000, 2010])), tmp_path / "a.nc")
    checker.load_all_available_checkers()
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        findings, crashes = checker.run_all(file, ["cf:1.11"])["cf:1.11"]
    assert findings
    assert not crashes
    failed = [finding for finding in findings if not passes(finding.value)]
    messages = [message for finding in failed for message in finding.msgs]
    # The model's p_hat and P_hat differ only by case, which CF allows but advises against.
    assert all(finding.msgs for finding in failed)
    assert [message for message in messages if "not case sensitive" not in message] == []
