import io
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import xgravity as xg
from tests.helpers import PACT
from xgravity.stata import ge_gravity2

NAMES = ("exporter", "importer", "flows", "partial")


@pytest.fixture
def df(world):
    table = world.to_dataframe().dropna().reset_index().sample(frac=1, random_state=0)
    one_way = (table.exporter == "Corvia") & (table.importer == "Avaria")
    return table.assign(partial=-0.8 * one_way).set_axis(np.arange(len(table)) // 2)


def test_generated_variables_belong_to_the_rows_exporter(df, world):
    variables = {"X": "X_prime", "x": "X_hat", "rp": "rp_hat", "y": "Y_hat", "p": "p_hat"}
    variables |= {"P": "P_hat", "w": "W_hat", "q": "Q_hat", "rw": "rw_hat", "nw": "nw_hat"}
    before, options = df.copy(), {"theta": 5, "psi": 1, "l_hat": {"Avaria": 1.1}}
    generate = {f"gen_{option}": name for option, name in variables.items()}
    out = ge_gravity2(df, *NAMES, by="year", **options, **generate)
    assert df.equals(before)
    assert out.data[list(df)].equals(before)
    result = xg.solve(world, xg.shocks.between(world, "Corvia", "Avaria", -0.8), **options)
    rows = df.reset_index().to_xarray().reset_coords()
    by_row = result.sel(
        year=rows.year, location=rows.exporter, exporter=rows.exporter, importer=rows.importer
    )
    for name in variables.values():
        assert_allclose(out.data[name], by_row[name], rtol=1e-12)


def test_stored_results(df):
    out = ge_gravity2(df, *NAMES, where=df.year == 2000, theta=5, universal=True, gen_X="flows")
    e = out.e
    stored = """theta psi N crit n_iter Xi_hat names results X X_hat X_prime E Y rp p_hat P_hat
        E_hat Y_hat W_hat Q_hat E_prime Y_prime"""
    assert set(e) == set(stored.split())
    assert (e["N"], e["theta"], e["psi"], e["results"].shape) == (22, 5, 0, (22, 6))
    assert e["names"] == sorted(set(df.exporter[df.year == 2000])) == list(e["X"].columns)
    assert_allclose(e["X_prime"].sum(axis=1), e["Y_prime"])
    assert_allclose(e["E_hat"], e["Xi_hat"] * e["Y_hat"])
    assert (out.data.flows != df.flows).equals((df.year == 2000) & (df.flows > 0))


def test_a_vector_is_in_sorted_order(df):
    options = {"where": "year == 2010", "theta": 5, "universal": True}
    by_position = ge_gravity2(df, *NAMES, **options, xi_hat=[1, 1.05] + [1] * 22)
    by_label = ge_gravity2(df, *NAMES, **options, xi_hat={"Brelund": 1.05})
    assert by_position.e["W_hat"].equals(by_label.e["W_hat"])


def test_in_selects_rows_by_position(df):
    df = df.sort_values("year")
    out = ge_gravity2(df, *NAMES, in_=(22**2 + 1, 22**2 + 24**2), theta=5, gen_w="w")
    assert out.data.w.notna().equals(df.year == 2010)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, r"more than once.*by=\['year'\].*where="),
        ({"where": "year = 2010"}, "where"),
        ({"where": "year == 1"}, "No observations"),
        ({"by": "year", "a_hat": [1.0] * 24}, r"each of the 22 locations \(year=2000\)"),
        ({"by": "year", "universal": True, "multiplicative": True}, "exclude each other"),
        ({"by": "year", "xi_hat": {PACT[0]: 2}}, "needs universal=True"),
        ({"by": "year", "gen_w": "w", "gen_q": "w"}, "both make 'w'"),
    ],
)
def test_mistakes(df, options, message):
    with pytest.raises(xg.InputError, match=message):
        ge_gravity2(df, *NAMES, theta=5, **options)


def test_where_may_be_a_dummy(df):
    df["sample"] = (df.year == 2010).astype(int)
    out = ge_gravity2(df, *NAMES, where="sample", theta=5, gen_w="w")
    assert out.data.w.notna().equals(df.year == 2010)
    with pytest.raises(xg.InputError, match="true or false"):
        ge_gravity2(df, *NAMES, where="year", theta=5)


def test_a_loop_over_years_fills_one_column(df):
    looped = df.assign(w=-1)
    for year in (2000, 2020):
        looped = ge_gravity2(looped, *NAMES, where=f"year == {year}", theta=5, gen_w="w").data
    at_once = ge_gravity2(df, *NAMES, by="year", theta=5, gen_w="w").data
    assert_allclose(looped.w, at_once.w.where(df.year != 2010, -1), rtol=1e-12)


def test_a_column_of_text_is_not_half_replaced(df):
    with pytest.raises(xg.InputError, match="'exporter' exists and does not hold numbers"):
        ge_gravity2(df, *NAMES, where="year == 2010", theta=5, gen_w="exporter")


def test_results_print_on_a_console_in_cp1252(df, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", console)
    df = df.replace({"Avaria": "Česko", "Corvia": "España"})
    ge_gravity2(df, *NAMES, where="year == 2010", theta=5, results=True)
    shown = console.buffer.getvalue().decode("cp1252").split()
    assert {"España", r"\u010cesko"} <= set(shown)
