from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xgravity as xg
from tests.helpers import PACT, python
from xgravity.plot import styles


@pytest.fixture
def result(world):
    effect = xg.draws({"fta": 0.5}, 0.1, n=30).fta
    return xg.solve(world, xg.shocks.agreement(world, PACT, effect), theta=5, psi=[0, 1])


@pytest.fixture(scope="module")
def linked():
    world = xg.tutorial.synthetic_baseline(n_locations=5, n_sectors=4).isel(year=-1)
    change = xg.shocks.between(world, "Brelund", "Avaria", 0.25)
    return xg.solve(world, tariff_change=change, theta=5, method="paper")


@pytest.fixture(scope="module")
def large():
    return xg.solve(xg.tutorial.synthetic_flows(800, 2020), a_hat={"Avaria": 1.1}, theta=5)


def widths(ax):
    return [bar.get_width() for bar in ax.patches]


def texts(labels):
    return [label.get_text() for label in labels]


def test_ranking_shows_sorted_percent_changes_with_intervals(result):
    ax = plt.figure().gca()
    assert xg.plot.ranking(result.chunk(year=1), year=2000, psi=1, ax=ax) is ax
    shown = result.W_hat.sel(year=2000, psi=1, location=texts(ax.get_yticklabels()))
    lower, median, upper = 100 * (shown.quantile([0.025, 0.5, 0.975], "draw").values - 1)
    assert_allclose(widths(ax), median)
    assert (len(median), sorted(median)) == (22, list(median))
    assert_allclose(np.array(ax.collections[0].get_segments())[..., 0].T, [lower, upper])


def test_ranking_of_groups(result):
    table = xg.summary(result.sel(year=2010, psi=1, draw=0), {"in": PACT, "out": "Dunmark"})
    ax = xg.plot.ranking(table, "Exports")
    assert_allclose(widths(ax), table.Exports[["out", "in"]])


def test_over_time_draws_a_line_and_a_band_for_each_label(result):
    ax = xg.plot.over_time(result, location="Avaria")
    assert texts(ax.get_legend().get_texts()) == ["0.0", "1.0"]
    expected = 100 * (result.W_hat.sel(location="Avaria", psi=1).median("draw") - 1)
    assert_allclose(ax.lines[1].get_ydata(), expected)
    assert len(ax.collections) == 2


def test_pairs_has_exporters_in_rows_and_is_centred_on_no_change(flows):
    result = xg.solve(flows, xg.shocks.between(flows, "Corvia", "Avaria", -1), theta=5)
    image = xg.plot.pairs(result).images[0]
    assert image.get_array()[2, 0] == pytest.approx(100 * (result.X_hat[2, 0] - 1))
    assert image.norm(0) == 0.5
    assert (image.get_array().mask == (flows == 0)).all()


def test_scenarios_stand_side_by_side_and_a_failed_one_is_marked(flows):
    shocks = {"pact": xg.shocks.agreement(flows, PACT, 0.5), "boom": {"a_hat": {"Avaria": 1.1}}}
    shocks["embargo"] = xg.shocks.border(flows, ["Avaria"], -np.inf)
    result = xg.solve(flows, **xg.scenarios(shocks), theta=5, errors="flag")
    for source in (result, xg.summary(result)):
        ax = xg.plot.ranking(source, top=4, names={"boom": "A boom"})
        shown = 100 * (result.W_hat.sel(location=texts(ax.get_yticklabels())) - 1)
        assert_allclose([[bar.get_width() for bar in bars] for bars in ax.containers], shown)
        assert texts(ax.get_legend().get_texts()) == ["pact", "A boom", "embargo"]
        assert [len(line.get_xdata()) for line in ax.lines if line.get_marker() == "x"] == [4]
        assert "no result" in ax.get_title()


def test_rows_are_sectors_for_one_location(linked):
    ax = xg.plot.ranking(linked, "employment_hat", location="Avaria")
    shown = linked.employment_hat.sel(location="Avaria", sector=texts(ax.get_yticklabels()))
    assert_allclose(widths(ax), 100 * (shown - 1))
    assert len(shown) == linked.sizes["sector"]


@pytest.mark.parametrize(
    ("column", "by", "label"),
    [
        ("Revenue", "location", "Change in tax revenue (% of baseline spending)"),
        ("Output", "location", "Change in real output (%)"),
        ("Output", "sector", "Change in real output (%)"),
        ("Employment", "sector", "Change in the sector's employment (%)"),
    ],
)
def test_a_column_of_the_summary_is_a_variable(linked, column, by, label):
    selection = {"sector": linked.sector.values[0]} if by == "sector" else {}
    ax = xg.plot.ranking(linked, column, **selection)
    expected = xg.summary(linked, by=by)[column].to_xarray().sel(selection)
    assert_allclose(widths(ax), np.sort(expected.dropna("location")))
    assert ax.get_xlabel() == label


def test_pairs_adds_up_linked_sectors(linked):
    ax = xg.plot.pairs(linked)
    total = linked.X_prime.sum("sector") / linked.X.sum("sector")
    assert_allclose(ax.images[0].get_array().filled(np.nan), 100 * (total - 1))
    assert "Sum of 4 sectors" in ax.get_title()


def test_a_decomposition_is_in_percent_and_a_comparison_says_so(linked):
    terms = xg.decompose(linked).volume_of_trade.sum(["sector", "partner"])
    assert_allclose(widths(xg.plot.ranking(terms)), np.sort(terms))
    assert "relative to another result" in xg.plot.ranking(xg.compare(linked, linked)).get_title()


def test_percent_says_what_the_values_are(result):
    hat = result.W_hat.sel(psi=0, draw=0, location="Avaria", drop=True)
    gain = 100 * (hat - 1)
    for values, percent in ((gain, True), (hat.to_series(), False), (gain.to_series(), None)):
        assert_allclose(xg.plot.over_time(values, percent=percent).lines[0].get_ydata(), gain)
    with pytest.warns(xg.DataWarning, match="percent=False if they are ratios"):
        xg.plot.over_time(hat.to_series())
    with pytest.warns(xg.DataWarning, match="percentages already"):
        xg.plot.ranking(result, year=2010, psi=0, percent=True)
    with pytest.raises(xg.InputError, match="percent=True"):
        xg.plot.over_time(-gain)


def test_no_two_lines_differ_by_colour_alone(result):
    ax = xg.plot.over_time(result, psi=0, draw=0, top=21)
    assert ax.get_legend().get_title().get_text() == "location: the 21 largest changes of 24"
    marks = [line.get_marker() for line in ax.lines[:21]]
    assert len(set(marks[:7])) == 7
    assert len({(style["marker"], style["linestyle"]) for style in styles.LINES}) == 21


def test_a_band_does_not_hide_its_line(result):
    band = xg.plot.over_time(result, location="Avaria").collections[0]
    assert band.get_facecolor()[0, 3] < 0.3


@pytest.mark.parametrize("draw", [xg.plot.ranking, xg.plot.pairs])
def test_800_locations_fit_a_page_that_says_what_it_leaves_out(draw, large):
    ax = draw(large)
    assert (ax.figure.get_size_inches() <= (6.5, 9)).all()
    labels = texts(ax.get_yticklabels())
    assert f"he {len(labels)} largest changes of 800" in ax.get_ylabel()
    assert "Avaria" in labels


@pytest.mark.parametrize(("draw", "top"), [(xg.plot.ranking, 800), (xg.plot.pairs, 150)])
def test_many_labels_do_not_touch_and_the_figure_stays_bounded(draw, top, large):
    ax = draw(large, top=top)
    labels = ax.get_yticklabels()
    rows = [ax.transData.transform(label.get_position())[1] for label in labels]
    spacing = min(abs(a - b) for a, b in pairwise(rows)) * 72 / ax.figure.dpi
    assert 150 <= len(labels) <= 160
    assert 6 <= labels[0].get_fontsize() <= spacing
    assert ax.figure.get_figheight() < 26


@pytest.mark.parametrize(
    ("draw", "selection"),
    [(xg.plot.ranking, {"year": 2010}), (xg.plot.pairs, {"year": 2010}), (xg.plot.over_time, {})],
)
def test_long_names_neither_squeeze_the_axes_nor_leave_the_figure(result, draw, selection):
    names = {code: f"{code}, and all the many islands that it has, worth $5 or $6" for code in PACT}
    chosen = result.sel(psi=0, draw=0, location=PACT, exporter=PACT, importer=PACT)
    ax = draw(chosen, names=names, **selection)
    ax.figure.draw_without_rendering()
    assert ax.bbox.width / ax.figure.dpi > 2.9
    whole = ax.get_tightbbox().padded(-1)
    assert ax.figure.bbox.contains(*whole.min)
    assert ax.figure.bbox.contains(*whole.max)
    labels = ax.get_legend().get_texts() if ax.get_legend() else ax.get_yticklabels()
    assert sorted(text.partition(", and all")[0] for text in texts(labels)) == PACT


def test_labels_stay_distinct():
    changes = pd.Series(range(60), [f"{'A long name ' * 4}{i}" for i in range(60)])
    assert len(set(texts(xg.plot.ranking(changes).get_yticklabels()))) == 50
    names = pd.Series({"DEU": "Germany", "WDEU": "Germany", "FRA": np.nan})
    ax = xg.plot.ranking(pd.Series([1, 2, 3], names.index), names=names)
    assert texts(ax.get_yticklabels()) == ["Germany (DEU)", "Germany (WDEU)", "FRA"]


@pytest.mark.parametrize(("text", "loc"), [("Mine", "center"), ("Mine", "left"), ("", "left")])
def test_set_title_replaces_the_title(result, text, loc):
    ax = xg.plot.ranking(result, year=2010, psi=1, top=3)
    ax.figure.draw_without_rendering()
    assert ax.get_title() == "year 2010, theta 5, psi 1\nMedians and 95% intervals"
    ax.set_title(text, loc=loc)
    assert "".join(ax.get_title(side) for side in ("left", "center", "right")) == text


@pytest.mark.parametrize(
    ("draw", "options", "message"),
    [
        (xg.plot.ranking, {}, "varies over 'year', 'psi'.*year=2000"),
        (xg.plot.ranking, {"year": 2010, "psi": 0, "sector": 1}, "W_hat has no dim 'sector'"),
        (xg.plot.ranking, {"variable": "Revenue"}, "no Revenue"),
        (xg.plot.ranking, {"year": []}, "NaN throughout"),
        (xg.plot.ranking, {"names": ["Spain"]}, "dict or a Series"),
        (xg.plot.over_time, {"psi": 0}, "24 labels.*top=7"),
        (xg.plot.pairs, {"year": 2010, "psi": 0, "limit": -1}, "positive"),
        (xg.plot.over_time, {}, "'psi', 'location'.*location='Avaria'"),
        (xg.plot.pairs, {"location": "Avaria"}, "X_hat has no dim 'location'"),
        (xg.plot.pairs, {"year": 2010}, "varies over 'psi'"),
        (xg.plot.ranking, {"year": 1990}, "no year 1990"),
        (xg.plot.ranking, {"variable": "Y"}, "not a change"),
    ],
)
def test_the_error_says_what_is_left_to_choose(result, draw, options, message):
    with pytest.raises(xg.InputError, match=message):
        draw(result, **options)


def test_without_matplotlib_the_error_names_it():
    done = python(
        "import sys, xgravity as xg\n"
        "result = xg.solve(xg.tutorial.synthetic_flows(3, 2020), theta=5, method='paper')\n"
        "class Hide:\n"
        "    def find_spec(self, name, *rest):\n"
        "        if name == 'matplotlib': raise ModuleNotFoundError(name=name)\n"
        "sys.meta_path.insert(0, Hide()); xg.plot.ranking(result)"
    )
    assert "pip install matplotlib" in done.stderr


def test_a_title_names_only_what_the_values_are_for(flows):
    world = xg.tutorial.synthetic_baseline(4, 3).isel(year=-1)
    result = xg.solve(world, a_hat={"Avaria": 1.1}, theta=5)
    for variable in ("Output", "Q_hat", "Revenue"):
        assert (
            "importer" not in xg.plot.ranking(result.sel(importer="Avaria"), variable).get_title()
        )
    ax = xg.plot.ranking(result.sel(sector="Metals"), "Output", sector="Metals")
    assert "sector Metals" in ax.get_title()
    widths = sorted(bar.get_width() for bar in ax.containers[0])
    assert_allclose(widths, np.sort(100 * (result.sector_Q_hat.sel(sector="Metals") - 1)))
    held = xg.conditional(flows, xg.shocks.agreement(flows, PACT, 0.5), theta=5, reference="Avaria")
    assert xg.plot.ranking(held, "Exports").get_xlabel() == "Change in the value of exports (%)"


def test_what_is_no_change_is_not_drawn_as_one(result):
    one = result.sel(year=2010, psi=0)
    with pytest.raises(xg.InputError, match="no changes"):
        xg.plot.ranking(xg.interval(one), statistic="std")
    with pytest.raises(xg.InputError, match="Plots take a result"):
        xg.plot.ranking(xg.table(one))


def test_a_year_of_absence_is_no_failed_draw(result, world):
    late = world.exporter[world.sel(year=2000).isnull().all("importer")].item(0)
    assert np.isnan(xg.plot.over_time(result, location=late, psi=0).lines[0].get_ydata()[0])
