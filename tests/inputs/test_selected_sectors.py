"""Some sectors of a baseline or a result do not pass for all of them."""

import pytest

import xgravity as xg


@pytest.mark.parametrize("has_inputs", [False, True])
@pytest.mark.parametrize("sectors", ["Metals", ["Metals"], ["Metals", "Farming"]])
def test_selected_sectors_do_not_pass_for_the_whole_economy(small_baseline, sectors, has_inputs):
    whole = (
        small_baseline
        if has_inputs
        else xg.baseline(small_baseline.X, tariff=small_baseline.tariff)
    )
    selection = whole.sel(sector=sectors)
    for use in (
        lambda: xg.solve(selection, theta=5),
        lambda: xg.rebase(selection, theta=5),
        lambda: xg.aggregate(selection, {"Union": ["Avaria", "Corvia"]}),
        lambda: xg.sensitivity(selection, "Avaria", theta=5),
        lambda: xg.optimal_tariffs(selection, "Avaria", theta=5),
    ):
        with pytest.raises(xg.InputError, match="of its 4 sectors left"):
            use()
    assert xg.solve(xg.baseline(selection.X, tariff=selection.tariff), theta=5).status == 0


@pytest.mark.parametrize("is_lazy", [False, True])
@pytest.mark.parametrize("sectors", ["Metals", ["Metals"], ["Metals", "Farming"]])
def test_totals_do_not_pass_for_those_of_the_selected_sectors(small_baseline, sectors, is_lazy):
    result = xg.solve(
        small_baseline.chunk() if is_lazy else small_baseline, a_hat={"Avaria": 1.1}, theta=5
    )
    with pytest.warns(xg.DataWarning, match="'Metals'.* 'Exports' will cover all sectors"):
        xg.table(result.sel(sector=sectors), "Exports")
    with pytest.warns(xg.DataWarning, match="'Metals'.* 'Q_hat' will cover all sectors"):
        assert "Metals" not in xg.plot.ranking(result.sel(sector=sectors), "Q_hat").get_title()
    xg.table(result.sel(sector=sectors), "Welfare")
    xg.table(result.sel(sector=sectors), "Output", by="sector")
