"""Random Changes and awkward labels, to a study file and to an archive and back."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xgravity as xg
from tests.change import plain
from tests.change.plain import PLACES, SECTORS, YEARS
from xgravity import change
from xgravity.studies.writing import write_study, write_study_file

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(value is NaN|world of its own|merged region|mirrored|no domestic|right side)"
)

AWKWARD = {
    "text": ['say "so"', "Korea, Rep.", "Côte d'Ivoire", "NA", "a\\b = [c].d # e", "日本"],
    "keywords": ["file", "sweep", "pairs", "array", "all_but", "true"],
    "numerals": ["10", "01", "1.10", "2010", "25%", "nan"],
    "numbers": [4, 840, -1, 2010, 0, 56],
}


def world(places=PLACES, sectors=SECTORS, years=YEARS):
    rng = np.random.default_rng(0)
    routes = {"year": years, "sector": sectors, "exporter": places, "importer": places}
    flows = xr.DataArray(rng.uniform(1, 2, (2, 3, 6, 6)) + 20 * np.eye(6), routes)
    return xg.baseline(flows, tariff=flows.copy(data=rng.uniform(0.01, 0.25, flows.shape)))


def assert_round_trips(data, changes, **options):
    """Go to a file, to an archive, and from the archive to a file."""
    arguments = {"flows": data, "change": changes, "theta": 4} | options
    result = xg.solve(**arguments)
    xg.save(data, "data.nc")
    xg.save(result, "result.nc")
    write_study_file(arguments, Path("first.toml"), {"path": "data.nc"}, overwrite=True)
    write_study(Path("result.nc"), Path("second.toml"), overwrite=True)
    for path in ("first.toml", "result.nc", "second.toml"):
        study = xg.open_study(path)
        assert list(study["change"].items()) == list(changes.items())
        xr.testing.assert_identical(xg.solve(**study), result)


@pytest.mark.parametrize("is_linked", [True, False])
def test_random_changes_come_back_with_equal_results(is_linked):
    baseline, changes = world(), {}
    data = baseline if is_linked else baseline.X.rename("flows")
    instruments = list(plain.VERBS)[0 if is_linked else 1 :]
    for seed in range(150):
        rng = np.random.default_rng(seed)
        policy = plain.random_policy(rng, seed % 5, instruments[: 1 + seed % len(instruments)])
        try:
            xg.solve(data, built := plain.built(policy), theta=4, bilateral=False)
        except xg.XGravityError:
            continue  # It selects nothing, or its rules conflict.
        changes[f"policy {seed}"] = built
    assert len(changes) > 60
    assert_round_trips(data, changes, bilateral=is_linked)


@pytest.mark.parametrize("labels", AWKWARD.values(), ids=AWKWARD)
def test_awkward_labels_survive(labels):
    a, b, c, d, e, f = labels
    inner = change.group(str(a), [a, b])  # It is named like a label, and like its twin.
    outer, twin = change.group('the "bloc", é', [inner, c]), change.group(str(a), [e, f])
    routes = pd.MultiIndex.from_tuples([(a, d), (e, f)], names=["exporter", "importer"])
    policies = [
        change.tariff(importers=outer, exporters=change.all_but(twin), sectors=d, add="12.5%"),
        change.tariff(add=dict.fromkeys(labels, 0.1), by="exporter").exempt(sectors=[e, f]),
        change.tariff(add={d: 0.1, e: 0.3}, by="sector"),
        change.tariff(exporters=d, to={outer: 0.1, f: 0.2}, by="importer"),
        change.trade_cost(times=pd.Series([1.1, 1.2], routes)),
        change.labour(times={2010: 1.1}, by="year") + change.embargo(among=[twin, c], sectors=f),
    ]
    theta, changes = {d: 3, e: 4, f: 5}, dict(zip(labels, policies, strict=True))
    assert_round_trips(world(labels, [d, e, f]), changes, theta=theta)
    stages = change.sweep(stage={a: 0.1, b: 0.2})
    assert_round_trips(world(), {"staged": change.tariff(add=stages)})


def test_dates_survive_as_labels():
    dates = pd.to_datetime(["2010-06-01", "2020-06-01"])
    rule = change.tariff(years=dates[1], add=0.1) + change.labour(times={dates[0]: 1.1})
    assert_round_trips(world(years=dates), {"dated": rule})


def test_sweeps_draws_and_large_arrays_survive():
    data, rate = world(), change.sweep(rate=[0, "10%"])
    effects = xr.DataArray([0.1, 0.2, 0.3], dims="draw")
    partners = pd.Index([change.group("BC", ["B", "C"]), "D"], name="location")
    changes = {
        "none": xg.Change(),
        "swept": change.tariff(importers="A", add={"B": rate, "C": rate / 2, "D": 0.1}),
        "staged": change.tariff(times=change.sweep(stage={2027: 0.5, 2032: 0})),
        "drawn": change.trade_effect(among=["A", "B"], add=effects),
        "large": change.tariff(to=data.tariff / 2),
        "closed": change.trade_cost(exporters="A", importers="B", times=np.inf),
        "open side": change.tariff(importers="A", add=pd.Series([0.1, 0.2], partners)),
    }
    theta = 4 + effects * xr.DataArray([1, 2, 3], {"sector": SECTORS})
    assert_round_trips(data, changes, theta=theta, psi=[0, 1], deficits="universal", tol=1e-10)
    assert "values_" in Path("second.toml").read_text("utf-8")


@pytest.mark.filterwarnings("ignore::xgravity.DataWarning")
def test_recovered_changes_survive():
    data = world()
    assert_round_trips(data.sel(year=2010), xg.recover(data, 2000, theta=4), deficits="universal")


def test_every_instrument_and_assumption_survives():
    features = {"export_tax": True, "by_use": True, "emissions": True}
    data = xg.tutorial.synthetic_baseline(3, 2, years=[2020], **features)
    (a, b, c), (s, t) = data.exporter.values, data.sector.values
    data = xg.assume(data, sector_mobility=[0, 2], scale_elasticity={s: 0.05})
    club = change.group("Club", [a, b])
    changes = {
        "carbon": change.carbon_price(locations=club, add=20, border=True, rebate=[t]),
        "shared": change.export_tax(exporters=club, add="5%") + change.shared_burden(club),
        "others": change.productivity(locations=c, times=1.1) + change.labour(times={a: 0.9}),
    }
    assert_round_trips(data, changes, bilateral=False)
