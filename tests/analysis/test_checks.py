import numpy as np
import pytest
import xarray as xr

import xgravity as xg

PAIR = {"Pair": ["Avaria", "Brelund"]}


@pytest.mark.parametrize(
    "selection",
    [
        {"importer": "Avaria"},
        {"exporter": ["Avaria", "Corvia"]},
        {"importer": "Avaria", "drop": True},
    ],
)
def test_totals_do_not_pass_for_trade_with_selected_partners(war, selection):
    part = war.sel(**selection)
    for call in (
        xg.summary,
        lambda r: xg.table(r, "exports_hat"),
        lambda r: xg.table(r, "exports"),
    ):
        with pytest.raises(xg.InputError, match=r"trade with all partners.*xg.trade"):
            call(part)
    assert xg.table(part).equals(xg.table(war))


def test_all_dims_of_places_may_be_selected_alike(war):
    part = war.sel(dict.fromkeys(["location", "exporter", "importer"], PAIR["Pair"]))
    assert xg.summary(part).equals(xg.summary(war.sel(location=PAIR["Pair"])))


@pytest.mark.parametrize(
    "call",
    [
        xg.decompose,
        xg.indicators,
        lambda r: xg.compare(r, "war"),
        lambda r: xg.summary(r, by="sector"),
    ],
)
def test_summed_sectors_are_refused(war, call):
    with pytest.raises(xg.InputError, match="summed over sectors"):
        call(war.sum("sector"))


def test_a_frame_of_one_sector_holds_that_sectors_changes(war):
    for sector in ("Metals", ["Metals"]):
        frame = xg.to_frame(war.sel(sector=sector))
        assert "Q_hat" not in frame
        assert (
            frame.sector_Q_hat.tolist()
            == war.sector_Q_hat.sel(sector=sector).values.ravel().tolist()
        )
        totals = xg.to_frame(war.sel(sector=sector), by="location")
        assert totals.equals(xg.to_frame(war))


@pytest.mark.parametrize("first", [0, 1])
def test_groups_are_right_in_a_join_of_both_models(economy, first):
    flows = economy.X.sum("sector")
    both = [xg.solve(data, a_hat={"Avaria": 1.2}, theta=5) for data in (flows, economy)]
    both = both[::-1] if first else both
    joined = xr.concat(both, "model", data_vars="all", coords="minimal", compat="override")
    found = xg.summary(joined, PAIR)
    for i, result in enumerate(both):
        expected = xg.summary(result, PAIR)
        np.testing.assert_allclose(found.loc[i][expected.columns], expected)
    for call in (xg.indicators, xg.trade, xg.decompose, lambda r: xg.compare(r, r)):
        with pytest.raises(xg.InputError, match="joins results of flows"):
            call(joined)


@pytest.mark.parametrize("call", [xg.decompose, xg.trade, lambda r: xg.compare(r, "war")])
def test_a_masked_result_is_refused(war, call):
    with pytest.raises(xg.InputError, match=r"varies by '.*' here.*mask or join its answers"):
        call(war.where(war.Y > 0))


def test_a_stacked_result_is_not_compared(war):
    stacked = war.expand_dims(year=[2010]).stack(case=["scenario", "year"])
    with pytest.raises(xg.InputError, match="stacked on 'case'"):
        xg.compare(stacked, war.sel(scenario="war"))


def test_single_precision_is_decomposed(war):
    single = war.assign({name: v.astype("float32") for name, v in war.items() if v.dtype == float})
    xr.testing.assert_allclose(xg.decompose(single), xg.decompose(war), atol=1e-4)


def test_a_table_too_large_for_memory_is_refused_before_solving(war, no_compute):
    huge = war.chunk().expand_dims(draw=np.arange(10**7))
    with no_compute(), pytest.raises(xg.InputError, match=r"The table would take.*xg.save"):
        xg.to_frame(huge, by="pair")
