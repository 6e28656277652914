import numpy as np
import pandas as pd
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


@pytest.fixture
def example(shared):
    printed = pd.read_csv(shared / "expected" / "paper_tables.csv", index_col=[0, 1])
    return pd.read_stata(shared / "data" / "ge_gravity2_example_data.dta"), printed


def test_the_first_listing(example, capsys):
    df, printed = example
    df["nafta"] = 0
    df.loc[(df.iso_o == "CAN") & df.iso_d.isin(["MEX", "USA"]), "nafta"] = 1
    df.loc[(df.iso_o == "MEX") & df.iso_d.isin(["CAN", "USA"]), "nafta"] = 1
    df.loc[(df.iso_o == "USA") & df.iso_d.isin(["CAN", "MEX"]), "nafta"] = 1
    df["partial_effect"] = 0.5 * df.nafta
    out = ge_gravity2(
        *(df, "iso_o", "iso_d", "flow", "partial_effect"),
        **{"where": "year==1990", "theta": 5.03, "psi": 1.24, "results": True},
        **{"gen_X": "flow_nafta", "gen_w": "welfare"},
    )
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    for location, row in printed.loc["nafta"].iterrows():
        assert [location, *(f"{value:.3f}" for value in row)] in lines
    assert out.data.welfare.notna().equals(df.year == 1990)


def test_the_second_listing(example, shared):
    df = example[0].query("year <= 1980").copy()
    df["beta_Spain"] = df.year.map({1950: -1.254, 1960: -0.937, 1970: -0.604, 1980: -0.694})
    df["beta_Synthetic"] = df.year.map({1950: -0.665, 1960: -0.438, 1970: -0.428, 1980: -0.653})
    df["border_Spain"] = (df.iso_o != df.iso_d) * ((df.iso_o == "ESP") | (df.iso_d == "ESP"))
    # The listing subtracts the other way round, but its printed figures come from this sign.
    df["partial_effect"] = (df.beta_Spain - df.beta_Synthetic) * df.border_Spain
    for psi in (0, 1, 2):
        columns = "iso_o", "iso_d", "flow", "partial_effect"
        df = ge_gravity2(df, *columns, by="year", theta=4, psi=psi, gen_w=f"W{psi}").data
    collapsed = 100 * (df.groupby(["iso_o", "year"])[["W0", "W1", "W2"]].first() - 1)
    printed = pd.read_csv(shared / "expected" / "paper_spain.csv").filter(like="psi")
    assert len(collapsed) == 305
    assert_allclose(collapsed.loc["ESP"], printed, rtol=0, atol=1e-5)


def test_the_third_listing(example):
    df, printed = example
    df["partial_effect"] = 0
    columns = "iso_o", "iso_d", "flow", "partial_effect"
    dry_run = ge_gravity2(df, *columns, where="year == 1990", theta=5.03, psi=1.24)
    assert dry_run.e["W_hat"].index[11 - 1] == "CHN"
    A_hat = np.ones((dry_run.e["N"], 1))
    A_hat[11 - 1, 0] = 1.1
    out = ge_gravity2(df, *columns, where="year == 1990", theta=5.03, psi=1.24, a_hat=A_hat)
    china = printed.loc["china"]
    assert_allclose(out.e["results"].loc[china.index].round(3), china, rtol=0, atol=1e-12)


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
    assert out.data.flows.count() == 22**2
    assert df.flows.notna().all()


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
