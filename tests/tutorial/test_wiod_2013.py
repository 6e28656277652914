import numpy as np
import pandas as pd
import pytest

import xgravity as xg


@pytest.fixture(scope="module")
def loaded(shared):
    with pytest.MonkeyPatch.context() as patch, pytest.warns(xg.DataWarning) as caught:  # noqa: PT031
        patch.setenv("XGRAVITY_DATA", str(shared / "data"))
        table = xg.tutorial.wiod()
    return table, [str(warning.message) for warning in caught]


def test_all_years_come_with_one_announcement(loaded):
    table, (message,) = loaded
    assert table.year.values.tolist() == list(range(1995, 2012))
    assert table.flows.shape == (17, 35, 41, 41)
    assert message.startswith("5,257 negative cell(s)")
    assert "0.44% of world output in 2009" in message
    assert table.flows.min() == table.inputs.min() == 0
    # 122,726,933 in the file, and 227,258 of destocking with the inputs that it calls for.
    assert 2 < (table.flows.sel(year=2008).sum() - 122_726_933) / 227_258 < 2.6
    bought = table.flows.sum("exporter").rename(importer="location", sector="input")
    assert np.all(table.inputs.sum("sector") <= bought + 1e-6)


def test_uses_add_up_to_the_flows_and_the_inputs(loaded, shared, monkeypatch):
    monkeypatch.setenv("XGRAVITY_DATA", str(shared / "data"))
    with pytest.warns(xg.DataWarning, match="negative cell"):
        uses = xg.tutorial.wiod([2008], by_use=True).uses
    assert uses.dims == ("year", "sector", "exporter", "importer", "use")
    table = loaded[0].sel(year=[2008])
    np.testing.assert_allclose(uses.sum("use"), table.flows, rtol=1e-12)
    inputs = uses.drop_sel(use="final").sum("exporter").transpose("year", "importer", ...)
    np.testing.assert_allclose(inputs, table.inputs, rtol=1e-12)


@pytest.mark.parametrize("years", [2012, ["2008"], []])
def test_other_years_are_refused(years):
    with pytest.raises(xg.InputError, match="1995 to 2011"):
        xg.tutorial.wiod(years)


def test_an_american_tariff_in_every_year_at_once(loaded, shared):
    with pytest.warns(xg.DataWarning, match="scaled down"):
        world = xg.baseline(**loaded[0])
    others = [code for code in world.exporter.values if code != "USA"]
    change = xg.shocks.between(world, others, "USA", 0.4)
    result = xg.solve(world, tariff_change=change, theta=5, bilateral=False)
    assert result.status.values.tolist() == [0] * 17
    expected = pd.read_csv(shared / "expected" / "linked" / "wiod2008_usa_40.csv")
    welfare = result.W_hat.sel(year=2008, location=expected.location.tolist())
    np.testing.assert_allclose(welfare, expected.W_hat, rtol=0, atol=1e-5)
