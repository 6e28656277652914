from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

import xgravity as xg
from tests.helpers import PACT, python


@pytest.fixture
def result(world):
    effect = xg.draws({"fta": 0.5}, 0.1, n=30).fta
    return xg.solve(world, xg.shocks.agreement(world, PACT, effect), theta=5, psi=[0, 1])


def texts(labels):
    return [label.get_text() for label in labels]


def test_ranking_shows_sorted_percent_changes_with_intervals(result):
    ax = plt.figure().gca()
    assert xg.plot.ranking(result.chunk(year=1), year=2000, psi=1, ax=ax) is ax
    shown = result.W_hat.sel(year=2000, psi=1, location=texts(ax.get_yticklabels()))
    lower, median, upper = 100 * (shown.quantile([0.025, 0.5, 0.975], "draw").values - 1)
    assert_allclose([bar.get_width() for bar in ax.patches], median)
    assert (len(median), sorted(median)) == (22, list(median))
    assert_allclose(np.array(ax.collections[0].get_segments())[..., 0].T, [lower, upper])


def test_ranking_of_groups(result):
    table = xg.summary(result.sel(year=2010, psi=1, draw=0), {"in": PACT, "out": "Dunmark"})
    ax = xg.plot.ranking(table, "Exports")
    assert_allclose([bar.get_width() for bar in ax.patches], table.Exports[["out", "in"]])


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


@pytest.mark.parametrize("draw", [xg.plot.ranking, xg.plot.pairs])
def test_labels_of_150_countries_do_not_touch(draw):
    ax = draw(xg.solve(xg.tutorial.synthetic_flows(150, 2020), a_hat={"Avaria": 1.1}, theta=5))
    ax.figure.draw_without_rendering()
    labels = ax.get_yticklabels()
    rows = [ax.transData.transform(label.get_position())[1] for label in labels]
    spacing = min(abs(a - b) for a, b in pairwise(rows)) * 72 / ax.figure.dpi
    assert len(labels) == 150
    assert 6 <= labels[0].get_fontsize() <= spacing


@pytest.mark.parametrize(
    ("draw", "options", "message"),
    [
        (xg.plot.ranking, {"psi": 1}, "varies over 'year'.*year=2000"),
        (xg.plot.over_time, {}, "'psi', 'location'.*location='Avaria'"),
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
