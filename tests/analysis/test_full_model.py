"""The answers, with each feature of the full model."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xgravity as xg
from xgravity import change
from xgravity.analysis.value_added import absorbed_value_added
from xgravity.schema.variables import VARIABLES

BLOC = change.group("Bloc", ["Avaria", "Brelund"])
DUTY = change.tariff(importers=BLOC, add=0.2)
CARBON = change.carbon_price(locations=BLOC, add=50, border="Metals", rebate="Metals")
ROUTES = ["sector", "exporter", "importer"]


def world(**features):
    return xg.tutorial.synthetic_baseline(4, 3, years=[2010], **features).squeeze("year", drop=True)


CASES = {
    "export_tax": lambda: (
        world(export_tax=True),
        DUTY + change.export_tax(exporters="Corvia", add=0.3),
    ),
    "new_export_tax": lambda: (world(), change.export_tax(exporters=BLOC, add=0.3)),
    "one_sector": lambda: (
        xg.baseline(world().X.sum("sector")),
        change.export_tax(exporters=BLOC, add=0.3),
    ),
    "carbon_price": lambda: (world(emissions=True, export_tax=True), CARBON),
    "shared_burden": lambda: (world(emissions=True), DUTY + change.shared_burden(BLOC)),
    "uses": lambda: (world(by_use=True), DUTY),
    "short_run": lambda: (
        xg.assume(
            world(),
            sector_mobility=0.5,
            value_added_elasticity=0.5,
            input_elasticity=0.2,
            final_elasticity=0.8,
        ),
        DUTY,
    ),
    "scale_elasticity": lambda: (xg.assume(world(), scale_elasticity=0.1), DUTY),
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    data, policy = CASES[request.param]()
    return request.param, data, policy, xg.solve(data, policy, theta=5)


def close(found, expected, tolerance=1e-8):
    found, expected = xr.broadcast(found, expected)
    np.testing.assert_allclose(found, expected, rtol=tolerance, atol=tolerance)


def test_indicators_agree_with_the_flows_and_the_budget(case):
    name, _, _, result = case
    found = xg.indicators(result, [BLOC])
    own, balance = found.drop_sel(location="Bloc"), xg.trade(result, by="exporter", net=True)
    close(own.trade_balance, balance.before.rename(exporter="location"))
    close(own.trade_balance_prime, balance.after.rename(exporter="location"))
    close(own.trade_balance_prime, own.trade_balance - result.get("transfer", 0))
    wages = result.value_added * (result.nw_hat - 1)
    close(
        own.revenue_change + wages + result.get("transfer", 0),
        result.spending_prime - result.spending,
    )
    close(
        found.welfare.sel(location="Bloc"), xr.DataArray(xg.summary(result, [BLOC]).Welfare.item())
    )
    assert ("emissions" in found) == (name in ("carbon_price", "shared_burden"))
    if "emissions" in found:
        bloc = result.sel(location=list(BLOC))
        close(
            found.emissions.sel(location="Bloc"),
            100 * (bloc.emissions_prime.sum() / bloc.emissions.sum() - 1),
        )
        table = xg.table(result, "emissions_prime", by="sector", groups=[BLOC], digits=12)
        np.testing.assert_allclose(
            table.iloc[:, 0], bloc.emissions_prime.sum("location"), atol=1e-11
        )


def test_all_value_added_is_absorbed_somewhere(case):
    name, data, policy, result = case

    before, after = (
        VA.sum("importer").rename(exporter="location") for VA in absorbed_value_added(result)
    )
    close(before, result.sector_value_added)
    wages = result.get("sector_wage_hat", result.nw_hat)
    close(after, result.sector_value_added * result.employment_hat * wages)
    if name != "carbon_price":
        by = [dim for dim in ROUTES if dim in result.dims]
        again = xg.solve(xg.rebase(data, policy, theta=5), theta=5)
        close(
            *(
                xg.trade(r, by=by, value_added=True)[when]
                for r, when in ((result, "after"), (again, "before"))
            )
        )


def test_a_comparison_is_the_remaining_change_from_the_base(case):
    name, data, policy, base = case
    more = change.productivity(locations="Corvia", times=1.2)
    sharing = change.shared_burden(BLOC) if name == "shared_burden" else xg.Change()
    found = xg.compare(xg.solve(data, policy + more, theta=5), base)
    if name == "carbon_price":  # It cannot be rebased, so the accounts are checked instead.
        own = xg.indicators(found)
        close(
            own.revenue_change + found.value_added * (found.nw_hat - 1),
            found.spending_prime - found.spending,
        )
        close(own.trade_balance_prime, own.trade_balance)
        assert "real_gdp" not in own
        assert xg.summary(found, [BLOC]).notna().all().all()
        return
    expected = xg.solve(xg.rebase(data, policy, theta=5), more + sharing, theta=5)
    if name == "uses":  # On a route without trade, X_hat has no users to go by.
        found, expected = (
            side.assign(X_hat=side.X_hat.where(side.X > 0)) for side in (found, expected)
        )
    lacking = (
        {"real_gdp_hat", "imports_hat", "domestic_hat", "trade_hat"} if name == "uses" else set()
    )
    assert set(expected) - set(found) == lacking
    # By use, the price index of a good is a deflator, and a ratio of two has other weights.
    skipped = {"n_iter", "crit", "residual", *(["sector_P_hat"] if name == "uses" else [])}
    for variable in set(expected) - skipped - lacking:
        np.testing.assert_allclose(
            *xr.broadcast(found[variable], expected[variable]),
            rtol=1e-7,
            atol=1e-8,
            err_msg=variable,
        )


def test_a_feature_on_one_side_alone_counts_as_zero_on_the_other(case):
    _, data, _, result = case
    none = xg.solve(data, theta=5)
    expected = xg.indicators(result)
    there, back = xg.indicators(xg.compare(result, none)), xg.indicators(xg.compare(none, result))
    for name in there:
        close(there[name], expected[name])
    close(xg.compare(result, none).exports_hat, result.exports_hat)
    close(back.revenue_change, -expected.revenue_change)
    close(back.trade_balance, expected.trade_balance_prime)
    if "real_gdp" in back:
        close((100 + back.real_gdp) * (100 + expected.real_gdp), xr.DataArray(1e4))


def test_decompose_leaves_a_remainder_of_second_order_or_refuses_by_name(case):
    name, data, _, result = case
    if name not in ("uses", "short_run"):
        feature = "export_tax" if name in ("new_export_tax", "one_sector") else name
        with pytest.raises(xg.InputError, match=f"does not cover .*'{feature}'"):
            xg.decompose(result)
        return
    balanced = xg.rebase(data, theta=5, deficits="balanced")
    small = xg.solve(balanced, change.tariff(importers=BLOC, add=1e-5), theta=5)
    assert (abs(xg.decompose(small).remainder) < 1e-2 * abs(100 * (small.W_hat - 1))).all()


def test_tables_and_frames_take_every_feature(case):
    _, _, _, result = case
    assert xg.table(xg.indicators(result, [BLOC])).notna().all().all()
    assert len(xg.to_frame(result)) == 4
    assert len(xg.to_frame(result, by="pair")) == result.X.size
    if "sector" in result.dims:
        assert len(xg.to_frame(result, by="sector")) == result.sector_Y.size


def test_other_assumptions_or_sourcing_are_not_compared():
    base = xg.solve(world(), DUTY, theta=5, bilateral=False)
    fixed = xg.solve(xg.assume(world(), sector_mobility=0), DUTY, theta=5, bilateral=False)
    with pytest.raises(xg.InputError, match="differ in sector_mobility"):
        xg.compare(fixed, base)
    by_use = world(by_use=True)
    inputs = by_use.uses.sum("exporter").rename(sector="input", importer="location")
    final = inputs.sel(use="final", drop=True).rename(input="sector")
    inputs = inputs.drop_sel(use="final").rename(use="sector")
    pooled = xg.baseline(
        by_use.X, tariff=by_use.tariff, inputs=inputs, final=final, uses_include_tariffs=True
    )
    with pytest.raises(xg.InputError, match="differ in their baseline"):
        xg.compare(*(xg.solve(data, DUTY, theta=5, bilateral=False) for data in (by_use, pooled)))


@pytest.mark.filterwarnings("ignore::xgravity.DataWarning")
def test_value_added_is_that_of_decompr(shared, tmp_path):
    table = pd.read_csv(shared / "data/wiod2008_10x11_co2.csv", index_col=0).drop(columns="co2_kt")
    table.to_csv(tmp_path / "table.csv")
    data = xg.baseline(**xg.read_io(tmp_path / "table.csv", by_use=True))
    found = xg.trade(xg.solve(data, theta=5), by=["exporter", "importer"], value_added=True)
    expected = pd.read_csv(shared / "expected/full/value_added.csv").query("origin != partner")
    expected = expected.set_index(["origin", "partner"]).absorbed_in_partner
    assert len(expected) == 90
    for when in ("before", "after"):
        np.testing.assert_allclose(found[when].to_series()[expected.index], expected, rtol=1e-9)


def test_a_dropped_variable_is_not_taken_for_a_feature_that_is_not_in_play(case):
    _, _, _, result = case
    whole = xg.indicators(result, [BLOC]), xg.trade(result, value_added=True)
    for name in [name for name in result if VARIABLES["linked"][name].since == 2]:
        rest = result.drop_vars(name)
        found = xg.indicators(rest, [BLOC])
        xr.testing.assert_allclose(found, whole[0][list(found)])
        try:
            added = xg.trade(rest, value_added=True)
        except xg.InputError as error:
            assert "Trade in value added" in str(error)  # noqa: PT017
        else:
            xr.testing.assert_allclose(added, whole[1])


def test_value_added_under_a_border_is_that_of_the_same_economy_by_use():
    pooled = world(emissions=True)
    paid = pooled.X * (1 + pooled.tariff)
    inputs = pooled.inputs.rename(sector="use").rename(input="sector")
    needs = xr.concat([inputs, pooled.final.expand_dims(use=["final"])], "use")
    uses = paid / paid.sum("exporter") * needs.rename(location="importer")
    by_use = xg.baseline(
        pooled.X,
        tariff=pooled.tariff,
        uses=uses,
        uses_include_tariffs=True,
        emissions=pooled.emissions,
    )
    results = [
        xg.solve(data, {"none": xg.Change(), "border": CARBON}, theta=4)
        for data in (pooled, by_use)
    ]
    for seen in (results, [xg.compare(result, "border") for result in results]):
        for given, right in zip(*map(absorbed_value_added, seen), strict=True):
            assert abs(given / right - 1).max() < 1e-9


@pytest.mark.parametrize("name", ["export_tax", "carbon_price"])
def test_the_revenue_column_counts_every_tax(name):
    result = xg.solve(*CASES[name](), theta=4)
    total = 100 * xg.indicators(result).revenue_change / result.spending
    np.testing.assert_allclose(xg.summary(result).Revenue, total, atol=1e-12)
    assert "Revenue" not in xg.summary(result.drop_vars("export_tax_revenue_prime"))


def test_results_that_have_lost_a_parameter_are_not_taken_for_alike():
    swept = xg.solve(xg.assume(world(), scale_elasticity=[0.05, 0.1]), DUTY, theta=4)
    first, second = (swept.isel(scale_elasticity=at, drop=True) for at in (0, 1))
    with pytest.raises(xg.InputError, match="result has lost 'scale_elasticity'"):
        xg.compare(first, second)
    with pytest.raises(xg.InputError, match="does not cover 'scale_elasticity'"):
        xg.decompose(first)
    by_theta = xg.solve(world(), DUTY, theta=[4, 8])
    with pytest.warns(xg.DataWarning, match="base has lost 'theta'"):
        xg.compare(by_theta.sel(theta=4), by_theta.sel(theta=8, drop=True))
