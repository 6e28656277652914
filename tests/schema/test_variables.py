import pytest

import xgravity as xg
from xgravity.schema.variables import VARIABLES, Source, from_sources


@pytest.fixture(scope="module", params=["gravity", "linked"])
def solved(request):
    data = xg.tutorial.synthetic_baseline(n_locations=4, n_sectors=3).sel(year=2020)
    data = data if request.param == "linked" else data.X.sum("sector")
    return request.param, xg.solve(data, a_hat={"Avaria": 1.1}, theta=[4, 5])


def test_rows_give_the_dims_and_types_of_results(solved):
    model, result = solved
    for name, values in result.items():
        row = VARIABLES[model][name]
        assert set(values.dims) - {"theta"} == set(row.dims), name
        assert values.dtype == row.dtype, name


def test_the_baseline_does_not_vary_with_theta(solved):
    _, result = solved
    levels = [name for name in from_sources(Source.DATA, Source.SHARES) if name in result]
    assert len(levels) >= 6
    assert "theta" not in result[levels].dims


def test_hats_say_that_they_are_ratios_and_all_but_flags_have_units(solved):
    _, result = solved
    for name, values in result.items():
        assert ("ratio of new to old" in values.long_name) == name.endswith("_hat"), name
        assert values.attrs.get("units") == (None if name == "status" else "1"), name


def test_sales_are_called_income_only_where_they_are(solved):
    model, result = solved
    word = {"gravity": "income", "linked": "sales"}[model]
    assert result.Y.long_name == f"baseline {word}, in the unit of the flows"
    assert word in result.Y_hat.long_name
    assert word in result.Y_prime.long_name


def test_rows_refer_only_to_rows():
    for rows in VARIABLES.values():
        assert {name for row in rows.values() for name in row.weights + row.grows_with} <= set(rows)


def test_output_is_not_called_gdp_nor_the_price_index_inflation(solved):
    _, result = solved
    assert result.Q_hat.long_name.endswith("not GDP")
    assert result.P_hat.long_name.endswith("at constant world income")
