"""The three examples of Campos, Reggio and Timini (2025), against the figures that it prints.

They need the article's data: name its folder in XGRAVITY_DATA, or run pytest --download.
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xgravity as xg
from tests.helpers import METHODS
from xgravity.stata import ge_gravity2

COLUMNS = ["Exports", "Imports", "IntlTrade", "Domestic", "Output", "Welfare"]
NAFTA = pd.DataFrame(
    {
        "ARG": [0.066, -0.312, -0.020, -0.012, -0.002, -0.021],
        "AUS": [-0.121, -0.127, -0.124, 0.010, -0.005, -0.009],
        "AUT": [-0.042, -0.008, -0.024, 0.011, -0.001, 0.006],
        "CAN": [38.065, 42.002, 40.006, -5.476, 2.544, 4.662],
        "MEX": [37.509, 48.714, 42.518, -3.632, 1.698, 3.182],
        "USA": [16.074, 13.065, 14.397, -0.644, 0.286, 0.516],
    },
    COLUMNS,
).T
CHINA = pd.DataFrame(
    {
        "ARG": [0.109, 0.029, 0.091, -0.011, 0.000, -0.010],
        "AUS": [0.130, 0.134, 0.132, -0.011, 0.005, 0.009],
        "AUT": [0.021, 0.041, 0.031, -0.001, 0.003, 0.011],
        "CHN": [4.609, 7.269, 5.575, 11.439, 9.838, 10.776],
    },
    COLUMNS,
).T
# Welfare in percent for psi of 0, 1 and 2. Stata kept these in single precision.
SPAIN = pd.DataFrame(
    {
        1950: [-0.7740736, -1.535153, -2.283889],
        1960: [-0.6785989, -1.330477, -1.974016],
        1970: [-0.3882885, -0.6982863, -0.9990215],
        1980: [-0.1280367, -0.2352655, -0.3385067],
    }
).T

both_methods = pytest.mark.parametrize("method", METHODS)


@pytest.fixture
def df(paper_file):
    return pd.read_stata(paper_file)


@both_methods
def test_the_tables_to_every_printed_digit(paper_flows, method):
    flows = paper_flows.sel(year=1990)
    nafta = xg.shocks.agreement(flows, ["CAN", "MEX", "USA"], 0.5)
    shocks = xg.scenarios({"nafta": nafta, "china": {"a_hat": {"CHN": 1.1}}})
    table = xg.summary(xg.solve(flows, **shocks, theta=5.03, psi=1.24, method=method))
    printed = pd.concat({"nafta": NAFTA, "china": CHINA})
    assert list(table) == COLUMNS
    assert_allclose(table.loc[printed.index].round(3), printed, rtol=0, atol=1e-12)


@both_methods
def test_spain_in_one_call(paper_flows, method):
    effect = pd.Series([-0.589, -0.499, -0.176, -0.041], SPAIN.index.rename("year"))
    flows = paper_flows.sel(year=effect.index.values)
    border = xg.shocks.border(flows, ["ESP"], effect)
    result = xg.solve(flows, border, theta=4, psi=[0, 1, 2], method=method)
    assert_allclose(100 * (result.W_hat.sel(location="ESP") - 1), SPAIN, rtol=0, atol=1e-5)


def test_the_first_listing(df, capsys):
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
    for location, row in NAFTA.iterrows():
        assert [location, *(f"{value:.3f}" for value in row)] in lines
    assert out.data.welfare.notna().equals(df.year == 1990)


def test_the_second_listing(df):
    df = df.query("year <= 1980").copy()
    df["beta_Spain"] = df.year.map({1950: -1.254, 1960: -0.937, 1970: -0.604, 1980: -0.694})
    df["beta_Synthetic"] = df.year.map({1950: -0.665, 1960: -0.438, 1970: -0.428, 1980: -0.653})
    df["border_Spain"] = (df.iso_o != df.iso_d) * ((df.iso_o == "ESP") | (df.iso_d == "ESP"))
    # The listing subtracts the other way round, but its printed figures come from this sign.
    df["partial_effect"] = (df.beta_Spain - df.beta_Synthetic) * df.border_Spain
    for psi in (0, 1, 2):
        columns = "iso_o", "iso_d", "flow", "partial_effect"
        df = ge_gravity2(df, *columns, by="year", theta=4, psi=psi, gen_w=f"W{psi}").data
    collapsed = 100 * (df.groupby(["iso_o", "year"])[["W0", "W1", "W2"]].first() - 1)
    assert len(collapsed) == 305
    assert_allclose(collapsed.loc["ESP"], SPAIN, rtol=0, atol=1e-5)


def test_the_third_listing(df):
    df["partial_effect"] = 0
    columns = "iso_o", "iso_d", "flow", "partial_effect"
    dry_run = ge_gravity2(df, *columns, where="year == 1990", theta=5.03, psi=1.24)
    assert dry_run.e["W_hat"].index[11 - 1] == "CHN"
    A_hat = np.ones((dry_run.e["N"], 1))
    A_hat[11 - 1, 0] = 1.1
    out = ge_gravity2(df, *columns, where="year == 1990", theta=5.03, psi=1.24, a_hat=A_hat)
    assert_allclose(out.e["results"].loc[CHINA.index].round(3), CHINA, rtol=0, atol=1e-12)
