import numpy as np
import pytest

import xgravity as xg
from xgravity import change

pyplot = pytest.importorskip("matplotlib.pyplot")

PAIR = change.group("Pair", ["Brelund", "Corvia"])


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def swept(small_baseline):
    duty = change.tariff(
        importers="Avaria", exporters="Brelund", add=change.sweep(rate=[0.2, 0, 0.1])
    )
    return xg.solve(small_baseline, duty, theta=5)


def bars(ax):
    labels = [label.get_text() for label in ax.get_yticklabels()]
    return dict(zip(labels, (bar.get_width() for bar in ax.patches), strict=True))


def test_lines_run_over_any_dim(swept):
    ax = xg.plot.over_time(swept, "real_wage", x="rate", location="Avaria")
    rates, wages = ax.lines[0].get_data()
    assert rates.tolist() == [0, 0.1, 0.2]
    np.testing.assert_allclose(wages, 100 * (swept.rw_hat.sel(location="Avaria", rate=rates) - 1))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Rate", "Change in the real wage (%)")
    assert "tariff" not in ax.get_title()  # The description of the change is too long for it.
    with pytest.raises(xg.InputError, match=r"needs the dim 'year'.*x="):
        xg.plot.over_time(swept.drop_vars("year"))


def test_text_labels_keep_their_order_along_the_axis(swept):
    staged = swept.assign_coords(rate=["late", "before", "early"])
    ax = xg.plot.over_time(staged, x="rate", names={"rate": "Stage", "late": "At last"})
    assert [label.get_text() for label in ax.get_xticklabels()] == ["At last", "before", "early"]
    assert ax.get_xlabel() == "Stage"


@pytest.mark.parametrize("variable", [None, "Welfare", "welfare", "W_hat"])
def test_a_ranking_takes_groups(swept, variable):
    ax = xg.plot.ranking(swept, variable, groups=["Avaria", PAIR], rate=0.2)
    expected = xg.summary(swept.sel(rate=0.2), ["Avaria", PAIR]).Welfare
    assert bars(ax) == pytest.approx(expected.to_dict())
    assert ax.get_xlabel() == "Change in welfare (%)"


def test_trade_is_ranked_by_partner_in_money(swept):
    answer = xg.trade(swept, importers="Avaria", by="exporter")
    answer = answer.map(lambda values: values.copy(data=1e6 * values.data))
    ax = xg.plot.ranking(answer, rate=0.2, money="million USD", names={"Brelund": "North"})
    expected = (answer.change.sel(rate=0.2) / 1e3).to_series().rename({"Brelund": "North"})
    assert bars(ax) == pytest.approx(expected.to_dict())
    assert (ax.get_xlabel(), ax.get_ylabel()) == (
        "Change in trade to Avaria (billion USD)",
        "Exporter",
    )


def test_other_answers_are_drawn_as_they_are(swept, small_baseline):
    gains = xg.gains_from_trade(small_baseline, theta=5)
    assert bars(xg.plot.ranking(gains)) == pytest.approx(gains.to_series().to_dict())
    figures = xg.indicators(swept).sel(rate=0.1)
    assert bars(xg.plot.ranking(figures)) == pytest.approx(figures.welfare.to_series().to_dict())
    answer = xg.trade(swept, by=["exporter", "importer"]).sel(rate=0.1)
    cells = xg.plot.pairs(answer).images[0].get_array().filled(np.nan)
    np.testing.assert_allclose(cells, answer.percent)


def test_a_plot_of_total_trade_refuses_a_selected_partner(swept):
    with pytest.raises(xg.InputError, match="all partners"):
        xg.plot.ranking(swept.sel(importer="Avaria", rate=0.1), "exports_hat")


def test_a_group_selects_its_own_row_or_else_its_members(swept):
    assert set(bars(xg.plot.ranking(swept, location=PAIR, rate=0.1))) == set(PAIR)
    figures = xg.indicators(swept, [PAIR])
    assert set(bars(xg.plot.ranking(figures, location=["Avaria", PAIR], rate=0.1))) == {
        "Avaria",
        "Pair",
    }
