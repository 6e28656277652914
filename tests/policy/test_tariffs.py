"""Optimal tariffs are judged by closed forms, and by trying other rates through `solve`."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xgravity as xg
from tests.helpers import matrix
from xgravity.models.outcomes import Status
from xgravity.policy import nash

PAIR = xg.baseline(matrix([[80, 20], [20, 280]]))


@pytest.fixture
def balanced(economy):
    def make(seed, psi=0.0, **shape):
        world, theta = economy(seed, **shape)
        return xg.rebase(world, theta=theta, psi=psi, deficits="balanced"), theta

    return make


def by_sector(*flows):
    return xr.concat(map(matrix, flows), "sector").assign_coords(sector=list("xyz"[: len(flows)]))


def welfare_at(world, change, members, rates, **options):
    """If these members alone set other rates, which may be for some sectors only."""
    inside = {dim: world[dim].isin(members) for dim in ("exporter", "importer")}
    rates = rates.reindex(sector=world.sector) if "sector" in rates.dims else rates
    change = (rates - world.tariff).where(inside["importer"] & ~inside["exporter"]).fillna(change)
    result = xg.solve(world, tariff_change=change, bilateral=False, **options).sel(location=members)
    return (result.W_hat * result.spending).sum("location") / result.spending.sum()


def test_the_two_country_optimum():
    best = xg.optimal_tariffs(PAIR, "A", theta=4)
    assert best.status == 0
    assert_allclose(best.rate.sel(player="A"), 0.261041, atol=1e-6)
    assert_allclose(best.tariff_change, [[0, 0], [best.rate.item(), 0]])


@pytest.mark.parametrize("players", ["A", ["B", "A"]])
def test_two_countries_charge_the_inverse_of_the_foreign_supply_elasticity(players):
    war = xg.optimal_tariffs(PAIR, players, theta=[1.5, 30])
    result = xg.solve(PAIR, tariff_change=war.tariff_change, theta=[1.5, 30])
    for player, other in list(zip("AB", "BA", strict=True))[: len(players)]:
        bought = result.X_prime.sel(importer=other)
        at_home = bought.sel(exporter=other) / bought.sum("exporter")
        assert_allclose(war.rate.sel(player=player), 1 / (war.theta * at_home), atol=1e-8)


@pytest.mark.parametrize(
    ("seed", "inputs", "psi", "by", "bounds"),
    [
        (0, True, 0, None, (0, 5)),
        (1, False, 1.0, "sector", (-0.3, 2)),
        (2, True, 0, "sector", (0.1, 0.2)),
    ],
)
def test_no_player_gains_by_deviating(balanced, seed, inputs, psi, by, bounds):
    world, theta = balanced(seed, psi, inputs=inputs)
    players, options = {"Union": ["A", "C"], "B": ["B"], "E": ["E"]}, {"theta": theta, "psi": psi}
    war = xg.optimal_tariffs(world, players, by=by, bounds=bounds, **options)
    sizes = xr.DataArray([0, 1e-4, -1e-4, 1e-2, -1e-2, 0.3, -0.3], dims="trial")
    for name, members in players.items():
        rate = war.rate.sel(player=name, drop=True)
        way = rate.copy(data=np.random.default_rng(seed).normal(size=rate.shape))
        rates = (rate + sizes * way).clip(*bounds)
        welfare = welfare_at(world, war.tariff_change, members, rates, **options)
        assert welfare.max() < welfare[0] + 1e-11
        assert welfare.min() < welfare[0] - 1e-6


def test_only_a_players_rates_on_outsiders_in_the_chosen_sectors_change(balanced):
    world, theta = balanced(3)
    best = xg.optimal_tariffs(world, {"Union": ["A", "C"]}, theta=theta, sectors=["s0", "s2"])
    taxed = (
        world.importer.isin(["A", "C"]) & ~world.exporter.isin(["A", "C"]) & (world.sector != "s1")
    )
    expected = xr.where(taxed, best.rate.item(), world.tariff).transpose(*world.tariff.dims)
    assert_allclose(world.tariff + best.tariff_change, expected, atol=1e-15)
    assert not best.tariff_change.where(~taxed, 0).any()


def test_a_rate_that_affects_nothing_stays():
    flows = by_sector([[80, 20], [20, 280]], [[50, 0], [0, 70]], [[9, 1], [1, 9]])
    world = xg.baseline(flows, tariff=0.07)
    best = xg.optimal_tariffs(world, "A", theta=4, by="sector", sectors=["x", "y"], bounds=(0.1, 1))
    assert best.rate.dims == ("player", "sector")
    assert best.rate[0, 0] > 0.2
    assert_allclose(best.rate[0, 1:], [0.07, np.nan])
    assert not best.tariff_change.sel(sector=["y", "z"]).any()
    best = xg.optimal_tariffs(world, "A", theta=4, sectors="y")
    assert best.status == 0
    assert not best.tariff_change.any()


@pytest.mark.parametrize(
    ("bounds", "rate"), [((0, 0.1), 0.1), ((0.7, 5), 0.7), ((-0.5, -0.1), -0.1)]
)
def test_a_bound_is_met_exactly(bounds, rate):
    assert xg.optimal_tariffs(PAIR, "A", theta=4, bounds=bounds).rate.item() == rate


@pytest.mark.filterwarnings("ignore:.*99.9% at home")
def test_a_prohibitive_rate_is_no_optimum_though_welfare_is_flat_there():
    walled = xg.rebase(PAIR, tariff_change=matrix([[0, 0], [2, 0]]), theta=20)
    from_open, from_walled = (xg.optimal_tariffs(w, "A", theta=20).rate for w in (PAIR, walled))
    assert_allclose(from_walled, from_open, atol=1e-7)


@pytest.mark.parametrize(("weight", "start"), [(30, 0.0), (10, 0.9)])
def test_the_higher_of_two_peaks_is_found(weight, start):
    """One rate serves a good that wants it low and one that wants it high."""
    flows = by_sector([[900, 100], [100, 9000]], [[90, weight], [weight, 900]])
    theta = {"x": 30, "y": 1.0}
    world = xg.rebase(xg.baseline(flows), tariff_change=matrix([[0, 0], [start, 0]]), theta=theta)
    rates = xr.DataArray(np.geomspace(0.01, 3, 40), dims="trial")
    welfare = welfare_at(world, 0.0, ["A"], rates, theta=theta)
    assert (np.diff(np.sign(np.diff(welfare))) < 0).sum() == 2
    best = xg.optimal_tariffs(world, "A", theta=theta).rate
    assert abs(best - start) > 0.3
    assert welfare_at(world, 0.0, ["A"], best, theta=theta) >= welfare.max()


def test_the_usa_alone_on_nafta(nafta):
    """The war of all is in the test of its example."""
    world, theta = nafta
    alone = xg.optimal_tariffs(world, "USA", theta=theta, sectors=world.sector[:20])
    result = xg.solve(world, tariff_change=alone.tariff_change, theta=theta)
    gain = xg.summary(result).Welfare["USA"]
    assert_allclose([alone.rate.item(), gain], [0.1859, 0.1956], atol=1e-4)


def test_a_lazy_panel_with_absent_players(no_compute, tmp_path):
    years = [matrix([[80, 20, 5], [20, 280, 9], [5, 9, 40]]), PAIR.X]
    world = xg.baseline(xr.concat(years, "year", join="outer").assign_coords(year=[1990, 2000]))
    players = {"Union": ["C", "A"]}
    with no_compute():
        lazy = xg.optimal_tariffs(world.chunk(year=1), players, theta=4)
    with pytest.warns(xg.DataWarning, match="left out there: 'C' in year 2000"):
        xg.save(lazy, tmp_path / "rates.nc")
    with xg.open_archive(tmp_path / "rates.nc") as opened:
        assert_allclose(opened.rate.sel(year=2000), 0.261041, atol=1e-6)
        assert not xg.solve(world, tariff_change=opened.tariff_change, theta=4).status.any()

    everyone = xg.optimal_tariffs(world, ["C", "B", "A"], theta=4).rate.sel(year=2000)
    assert_allclose(everyone, [np.nan, *xg.optimal_tariffs(PAIR, ["B", "A"], theta=4).rate])
    with pytest.warns(xg.DataWarning, match="left out"):
        assert xg.optimal_tariffs(world, "C", theta=4).status.values.tolist() == [0, 4]


@pytest.mark.parametrize("by", [None, "sector"])
def test_exports_have_a_row_for_each_rate_or_route(balanced, by, tmp_path):
    world, theta = balanced(3)
    war = xg.optimal_tariffs(world, ["A", "B"], theta=theta, by=by)
    for rows, name in [(None, "rate"), ("pair", "tariff_change")]:
        xg.export(war, tmp_path / f"{name}.csv", by=rows)
        table = pd.read_csv(tmp_path / f"{name}.csv", index_col=war[name].dims)
        assert len(table) == war[name].size
        assert_allclose(table[name], war[name].to_series()[table.index])
        assert not table.status.any()


def test_rates_by_sector_reopen_as_they_were_saved(balanced, tmp_path):
    world, _ = balanced(3)
    war = xg.optimal_tariffs(world, ["B", "A"], theta=[4, 6], by="sector")
    xg.save(war, tmp_path / "war.nc")
    with xg.open_archive(tmp_path / "war.nc") as opened:
        xr.testing.assert_equal(opened.load(), war)


def test_bounds_in_percent_are_noticed():
    with pytest.warns(xg.DataWarning, match="0% to 1,500%"):
        xg.optimal_tariffs(PAIR, "A", theta=4, bounds=(0, 15))


def test_deficits_are_refused():
    world = xg.baseline(by_sector(PAIR.X, [[80, 20], [21, 280]]).rename(sector="case"))
    with pytest.raises(xg.InputError, match=r"\(case='y'\) has trade deficits.*xg\.rebase"):
        xg.optimal_tariffs(world, "A", theta=4)
    best = xg.optimal_tariffs(world, "A", theta=4, errors="flag")
    assert best.status.values.tolist() == [0, 3]
    assert best[["rate", "tariff_change"]].sel(case="y").isnull().to_dataarray().all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"baseline": PAIR.X}, "xg.baseline"),
        ({"players": "a"}, "Did you mean 'A'"),
        ({"players": []}, "empty"),
        ({"players": {"U": ["A", "B"], "V": "B"}}, "several players: 'B'"),
        ({"by": "partner"}, "by must be"),
        ({"by": "sector"}, "dim named 'sector'"),
        ({"theta": xr.DataArray([4, 5], dims="player")}, "Rename it"),
        *(
            ({"bounds": bad}, "bounds must be")
            for bad in (5, (5, 0), (-1, 1), (0, np.inf), (0, None))
        ),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(xg.InputError, match=message):
        xg.optimal_tariffs(**{"baseline": PAIR, "players": "A", "theta": 4} | arguments)


def test_a_search_that_gives_up_gives_no_rates(monkeypatch):
    monkeypatch.setattr(nash, "_ATTEMPTS", 1)
    monkeypatch.setattr(nash, "_ROUNDS", 1)
    with pytest.raises(xg.ConvergenceError, match="'A' still gains"):
        xg.optimal_tariffs(PAIR, "A", theta=4)
    best = xg.optimal_tariffs(PAIR, "A", theta=4, errors="flag")
    assert best.status == 1
    assert best.rate.isnull().all()


def test_progress_shows_when_asked_for(capsys):
    xg.optimal_tariffs(PAIR, "A", theta=4)
    assert not capsys.readouterr().err
    xg.optimal_tariffs(PAIR, "A", theta=4, progress=True)
    assert "100%" in capsys.readouterr().err


def test_a_player_that_is_the_whole_world(economy):
    world = xg.rebase(economy(0, n=3)[0], theta=5, deficits="balanced")
    with pytest.raises(xg.InputError, match="'World' is the whole world, so"):
        xg.optimal_tariffs(world, {"World": list("ABC")}, theta=5, errors="flag")

    years = [matrix(np.eye(n) + 1) for n in (2, 3)]
    panel = xg.baseline(xr.concat(years, "year", join="outer").assign_coords(year=[1990, 2000]))
    with pytest.raises(xg.InputError, match=r"whole world \(year=1990\)"):
        xg.optimal_tariffs(panel, {"Union": list("AB")}, theta=5)
    flagged = xg.optimal_tariffs(panel, {"Union": list("AB")}, theta=5, errors="flag")
    assert flagged.status.values.tolist() == [Status.INVALID_INPUT, Status.CONVERGED]
