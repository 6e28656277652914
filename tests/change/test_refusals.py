"""Bad or doubtful rules: each message quotes the rule, and gives the way out."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xgravity as xg
from tests.helpers import PACT
from xgravity import change
from xgravity.change import all_but, embargo, labour, productivity, sweep, tariff, trade_cost

UNION = change.group("Union", ["Avaria", "Brelund"])
BY_SECTOR = xr.DataArray([0.1, 0.2], {"sector": ["Metals", "Farming"]})
PAIRS = pd.MultiIndex.from_tuples([PACT[:2], PACT[:2]], names=["exporter", "importer"])
ONE_WAY = pd.Series(0.1, PAIRS[:1])
BY_EXPORTER = xr.DataArray([0.1, 0.2], {"exporter": ["Brelund", "Corvia"]})


@pytest.mark.parametrize(
    ("state", "message"),
    [
        (lambda: tariff(importers="A"), r"In change.tariff\(importers='A'\): .*exactly one of add"),
        (lambda: tariff(add=0.1, at_most=0.2), r"exactly one.*\.then"),
        (lambda: tariff(times="50%"), "no percent sign.*times=0.5 is half"),
        (lambda: change.trade_effect(add="5%"), "no percent sign"),
        (lambda: tariff(add="ten"), "add cannot be 'ten'"),
        (lambda: tariff(add=True), "add cannot be True"),
        (lambda: tariff(add=[0.1, 0.2]), "change.sweep"),
        (lambda: tariff(add={"A": np.nan}), r"add\['A'\] is NaN"),
        (lambda: tariff(add={"A": {"s": 0.1}}), "Series with named levels"),
        (lambda: tariff(add={"A": BY_SECTOR}), "varies by 'sector'"),
        (lambda: tariff(add={UNION: 0.1, "Avaria": 0.2}), "'Avaria' twice, as a member of Union"),
        (lambda: tariff(add=pd.Series([0.1, 0.2], PAIRS)), "twice"),
        (lambda: tariff(add=pd.Series([0.1], PAIRS[:1].rename([None, None]))), "no names"),
        (lambda: tariff(add=BY_SECTOR.to_series(), by="exporter"), "index is called 'sector'"),
        (lambda: tariff(add=0.1, by="sector"), "has no keys"),
        (lambda: tariff(add=BY_SECTOR.sel(sector="Metals")), "sector 'Metals'.*Give sectors="),
        (lambda: tariff(to=-1), "to cannot be -1.0. Rates must be"),
        (lambda: trade_cost(times=0), "must be positive"),
        (lambda: labour(times=BY_SECTOR), "varies by 'sector', but this instrument"),
        (lambda: tariff(among=[UNION, "Avaria"], to=0), "among names 'Avaria' twice"),
        (lambda: tariff(among=PACT, importers="A", to=0), "takes the place of"),
        (lambda: embargo(exporters=[]), "exporters is empty"),
        (lambda: embargo(exporters=[PACT, "D"]), "neither a label nor a group"),
        (lambda: embargo(exporters={"A": 0.5}), "is a dict"),
        (lambda: embargo(exporters=[all_but("A")]), "depend on the data"),
        (lambda: embargo(both_ways="no"), "True or False"),
        (lambda: embargo().override(tariff(to=0)), r"overrides nothing.*with \+"),
        (lambda: embargo().exempt(), "names no cells"),
        (lambda: embargo().exempt(exporter="A"), "Did you mean 'exporters'"),
        (lambda: labour(times=2).only(sectors="s"), r"labour\(times=2.0\) has no sectors"),
        (lambda: BY_SECTOR + embargo(), "combines only with another"),
        (lambda: sweep(a=[1], b=[2]), "one keyword"),
        (lambda: sweep(rate=[0.1, "10%"]), "repeats 0.1"),
        (lambda: change.group(PACT, "EU"), "needs a name"),
    ],
)
def test_a_rule_that_is_wrong_on_any_data(state, message):
    with pytest.raises(xg.InputError, match=message):
        state()


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (tariff(importers="Avria", add="5%"), r"\(importers='Avria', add='5%'\).*mean 'Avaria'"),
        (tariff(to=0, sectors=all_but("Metal")), "Did you mean 'Metals'"),
        (tariff(to=0, years=2011), "2011, not among the years of the data. They have 2010"),
        (tariff(to=0).exempt(exporters="X"), r"In its .exempt\(exporters='X'\)"),
        (tariff(importers="Avaria", to={"Brelund": 0, "Corvi": 0}), "Did you mean 'Corvia'"),
        (tariff(to={"low": 0, "high": 0.2}), "never becomes a sweep"),
        (tariff(to={"Avaria": 0, "Metals": 0}), "mix locations and sectors"),
        (tariff(to={"Avaria": 0}), 'exporters or importers. Say which, with by="exporter"'),
        (tariff(among=PACT, to={"Avaria": 0}), "Say which"),
        (tariff(importers=UNION, to={"Avaria": 0}), "'Avaria' of to is among the importers"),
        (tariff(to=xr.DataArray([0, 0.1], {"country": PACT[:2]})), "holds the data's locations"),
        (tariff(to=sweep(description=[0.1])), "has the name of a result"),
        (tariff(to=sweep(year={2030: 0})), r"sweep\(stage="),
        (tariff(among="Avaria", to=0), "selects nothing.*domestic=True"),
        (tariff(exporters=UNION, importers="Avaria", to=0), "within a group is skipped"),
        (tariff(importers="Avaria", to=0).only(importers="Corvia"), "After .only.*selects nothing"),
        (
            tariff(to=0) + tariff(importers="Avaria", add=0.1),
            r"tariff\(to=0.0\) and change.tariff\(importers='Avaria', add=0.1\).*override.*then",
        ),
        (tariff(to=0) + tariff(to=0.1), "order matters"),
        (tariff(to={"Avaria": 0, "Corvia": 0.1}, by="importer", both_ways=True), "two values"),
        (tariff(sectors="Services", times=1.25), "All the rates that it multiplies are zero"),
        (tariff(importers="Avaria", add=-5), "from 'Brelund' to 'Avaria'.* to -4.9.*above -1"),
        (productivity(times=sweep(x=[1, -1])), r"times is -1 for 'Avaria' \(x=-1.0\)"),
        (tariff(add=sweep(x=[0, 1])) + tariff(add=sweep(x=[0, 2])), "same labels on 'x'"),
        (change.expenditure_ratio(times=1.1), 'Solve with deficits="universal"'),
        (
            {"war": tariff(to=0) + embargo(exporters="X")},
            "rule 2 of scenario 'war', change.embargo",
        ),
        ({"war": tariff(to=sweep(scenario=[0.1]))}, "the scenarios make too"),
        ({"war": BY_SECTOR}, "not a Change.*xg.scenarios"),
        ({"war": embargo(), 2: embargo()}, "all scenarios with text"),
        ([embargo(), embargo()], "name them in a dict"),
        ({}, "is empty"),
    ],
)
@pytest.mark.parametrize("is_lazy", [False, True])
def test_a_rule_that_does_not_fit_the_data(small_baseline, rules, message, is_lazy):
    with pytest.raises(xg.InputError, match=message):
        xg.solve(small_baseline.chunk() if is_lazy else small_baseline, rules, theta=4).compute()


def test_rules_that_the_call_cannot_honour(flows):
    with pytest.raises(xg.InputError, match=r"change.tariff.*xg.baseline"):
        xg.solve(flows, tariff(to=0), theta=4)
    with pytest.raises(xg.InputError, match="data have no sectors"):
        xg.solve(flows, trade_cost(sectors="Metals", times=2), theta=4)
    with pytest.raises(xg.InputError, match="data have no years"):
        xg.solve(flows.expand_dims(year=2), trade_cost(years=1, times=2), theta=4)
    with pytest.raises(xg.InputError, match="second argument of solve"):
        xg.solve(flows, tau_hat=trade_cost(times=2), theta=4)
    with pytest.raises(xg.InputError, match="array a_hat for the same instrument"):
        xg.solve(flows, productivity(times=2), a_hat={"Avaria": 2}, theta=4)
    with pytest.raises(xg.InputError, match="holds income and expenditure fixed"):
        xg.conditional(flows, labour(times=2), theta=4, reference="Avaria")


def test_keys_of_two_kinds_need_by(small_baseline):
    names = [*PACT, "Metals"]
    data = small_baseline.X.assign_coords(exporter=names, importer=names)
    with pytest.raises(xg.InputError, match="could be locations or sectors"):
        trade_cost(importers="Avaria", times={"Metals": 2}).preview(data)


def test_an_invalid_problem_is_flagged_alone(small_baseline):
    rules = {"a": tariff(add=sweep(x=[0.1, -2])), "b": trade_cost(times=1 + sweep(x=[0.1, -2]))}
    result = xg.solve(small_baseline, rules, theta=4, errors="flag")
    assert result.status.values.tolist() == [[0, 3], [0, 3]]
    assert result.W_hat.isnull().all("location").values.tolist() == [[False, True]] * 2


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (tariff(importers="Avaria", add=25), r'Is it in percent\? Write "25%" or 0.25'),
        (tariff(importers="Avaria", at_most={"Brelund": 0.1, "Corvia": 15}), "in percent"),
        (tariff(importers="Avaria", to=100 * BY_SECTOR), "in percent"),
        (tariff(importers="Avaria", add=-0.5), r"into subsidies.*at_least=0"),
        (tariff(to=BY_SECTOR.where(BY_SECTOR > 0.1)), "NaN in cells.*sector='Metals'"),
        (tariff(both_ways=True, add=ONE_WAY), "no value from 'Brelund' to 'Avaria'"),
        (tariff(importers="Avaria", both_ways=True, add=BY_EXPORTER), "never mirrored"),
        (tariff(importers=UNION, domestic=True, add=0.1), "changes no domestic sales"),
    ],
)
def test_a_doubtful_value_is_announced_once(small_baseline, rules, message):
    with pytest.warns(xg.DataWarning, match=message) as caught:
        xg.solve(small_baseline, {"a": rules, "b": rules}, theta=4, errors="flag")
    assert len(caught) == 1


def test_what_is_plainly_meant_passes_in_silence(small_baseline):
    rules = {
        "high": tariff(exporters="Brelund", importers="Avaria", add="2500%"),
        "subsidy": tariff(importers="Avaria", to=-0.05),
        "floor": tariff(add=-0.5).then(tariff(at_least=0)),
        "blank": tariff(sectors="Farming", to=BY_SECTOR.where(BY_SECTOR > 0.1)),
        "mirrored": tariff(importers="Avaria", both_ways=True, add=BY_EXPORTER.to_series()),
        "both": tariff(importers="Avaria", both_ways=True, add=BY_SECTOR),
        "at home": tariff(among=[UNION, "Corvia"], domestic=True, add=0.1),
        "equal": tariff(to=0) + tariff(importers="Avaria", to="0%"),
        "new": tariff(sectors="Services", add=0.1).then(tariff(sectors="Services", times=2)),
    }
    assert (xg.solve(small_baseline, rules, theta=4).status == 0).all()


def test_a_tariff_left_within_a_merged_region_is_announced(small_baseline):
    merged = xg.aggregate(small_baseline, locations={"Union": PACT[:2]})
    with pytest.warns(xg.DataWarning, match="within a merged region.*from 'Union' to 'Union'"):
        xg.solve(merged, tariff(to=0), theta=4)
    freed = xg.solve(merged, tariff(to=0, domestic=True), theta=4)
    assert (freed.tariff_prime == 0).all()
    xg.solve(merged, tariff(to=0).exempt(exporters="Union", importers="Union"), theta=4)
    xg.solve(merged, tariff(exporters="Corvia", to=0), theta=4)


def test_a_named_location_that_is_absent_is_announced(world):
    missing = world.sel(year=2000).isnull().all("importer").to_series().idxmax()
    with pytest.warns(xg.DataWarning, match=f"no flows.*'{missing}' in year 2000"):
        xg.solve(world, trade_cost(among=["Avaria", missing], times=0.9), theta=5)
    xg.solve(world, trade_cost(among=["Avaria", missing], years=2010, times=0.9), theta=5)
    xg.solve(world, trade_cost(exporters="Avaria", times=0.9), theta=5)


def test_a_step_that_meets_no_cell_is_announced(small_baseline):
    wall = tariff(importers="Avaria", add=0.1)
    other = tariff(importers="Corvia", add=0.1)
    with pytest.warns(xg.DataWarning, match=r"exempt\(exporters='Avaria'\) spares nothing"):
        wall.exempt(exporters="Avaria").preview(small_baseline)
    with pytest.warns(xg.DataWarning, match=r"rule 1.*only\(importers='Brelund'\) leaves nothing"):
        (wall.only(importers="Brelund") + other).preview(small_baseline)
    # It is enough that a step meets one of the rules before it.
    assert set((wall + other).only(importers="Corvia").preview(small_baseline).rules) == {"2"}
    assert set((wall + other).exempt(importers="Corvia").preview(small_baseline).rules) == {"1"}


def test_data_with_no_years_give_an_empty_result(small_baseline):
    empty = small_baseline.expand_dims("year").isel(year=[])
    result = xg.solve(empty, {"free": tariff(to=0), "flat": tariff(to=0.1)}, theta=4)
    assert result.status.shape == (2, 0)
