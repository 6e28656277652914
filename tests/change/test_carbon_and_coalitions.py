"""The rules of the full model: their words, their cells and their refusals."""

import pytest

import xgravity as xg
from xgravity import change

WORLD = xg.tutorial.synthetic_baseline(4, 4, [2010], export_tax=True, emissions=True).squeeze()
PLAIN = WORLD.drop_vars(["export_tax", "emissions"])
UNION = change.group("Union", ["Avaria", "Brelund"])
SECTORS = WORLD.sector.values.tolist()
TAX = change.export_tax(exporters="Avaria", add=0.1)
PRICE = change.carbon_price(locations=UNION, add=50, border=["Metals", "Farming"])
SHARED = change.shared_burden(UNION)


def cells(rules, instrument):
    rows = rules.preview(WORLD).query("instrument == @instrument")
    return {(row.sector, row.location): row.after for row in rows.itertuples()}


def everywhere(sectors, locations, value=1.0):
    return {(sector, location): value for sector in sectors for location in locations}


def test_the_rules_in_words():
    rules = (
        TAX + change.carbon_price(locations=UNION, add=50, border="Metals", rebate=True) + SHARED
    )
    assert str(rules).splitlines() == [
        "1. Add 10 points to export taxes from Avaria.",
        "2. Add 50 to the price of carbon in Union; charge imports at the border, in Metals; "
        "rebate it on exports, in all sectors.",
        "3. Share the burden among Union, by transfers that give each the same change in welfare.",
    ]


def test_a_border_tells_two_rules_apart():
    assert change.carbon_price(add=5) != change.carbon_price(add=5, border=True)
    assert change.carbon_price(add=5) == change.carbon_price(add=5, border=False)


def test_an_export_tax_acts_on_the_baselines_rates():
    rows = change.export_tax(exporters="Avaria", times=0.5).preview(WORLD)
    before = WORLD.export_tax.sel(sector="Metals", exporter="Avaria").values[1:]
    assert rows.before.tolist() == before.tolist()
    assert rows.after.tolist() == (before / 2).tolist()
    with pytest.raises(xg.InputError, match="All the rates that it multiplies are zero"):
        xg.solve(PLAIN, change.export_tax(times=0.5), theta=5)


@pytest.mark.parametrize(
    ("rules", "border"),
    [
        (PRICE, everywhere(["Metals", "Farming"], UNION)),
        (PRICE.exempt(sectors="Farming"), everywhere(["Metals"], UNION)),
        (PRICE.only(locations="Avaria"), everywhere(["Metals", "Farming"], ["Avaria"])),
        (
            PRICE.override(change.carbon_price(sectors="Metals", add=20)),
            everywhere(["Farming"], UNION),
        ),
        (PRICE + change.carbon_price(add=20), everywhere(["Metals", "Farming"], UNION)),
        (change.carbon_price(add={"Corvia": 30}, border=True), everywhere(SECTORS, ["Corvia"])),
        (
            change.carbon_price(locations="Avaria", sectors="Metals", add=9)
            + change.carbon_price(locations="Avaria", sectors="Farming", add=5, border="Metals"),
            everywhere(["Metals"], ["Avaria"]),
        ),
    ],
)
def test_a_border_follows_its_rule(rules, border):
    assert cells(rules, "border") == border


def test_prices_add_up_and_override():
    more = change.carbon_price(locations="Avaria", sectors="Metals", add=20)
    usual = everywhere(SECTORS, UNION, 50)
    assert cells(PRICE + more, "carbon_price") == usual | {("Metals", "Avaria"): 70}
    assert cells(PRICE.override(more), "carbon_price") == usual | {("Metals", "Avaria"): 20}


def test_a_location_can_move_to_another_coalition():
    three = change.shared_burden([UNION, "Corvia"])
    rules = three.override(change.shared_burden(["Corvia", "Dunmark"]))
    rows = rules.preview(WORLD)
    assert rows.rules.tolist() == ["1", "1", "2", "2"]
    assert (rows.before.tolist(), rows.after.tolist()) == ([0] * 4, [1] * 4)
    W_hat = xg.solve(WORLD, TAX + rules, theta=5).W_hat.values
    assert W_hat[[0, 2]] == pytest.approx(W_hat[[1, 3]], rel=1e-11)
    assert abs(W_hat[0] - W_hat[2]) > 1e-4


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: change.shared_burden("Avaria"), "needs two members or more"),
        (lambda: change.carbon_price(add=-5), "A price must be finite, and zero or positive"),
        (lambda: change.carbon_price(add="5%"), "takes no percent sign"),
        (lambda: change.carbon_price(add=5, border=[]), "border is empty"),
        (lambda: SHARED.exempt(sectors="Metals"), r"shared_burden\(members=Union\) has no sectors"),
        (lambda: PRICE.only(exporters="Avaria"), "has no exporters"),
        (lambda: PRICE.override(TAX), "overrides nothing"),
    ],
)
def test_a_bad_rule_is_refused_at_once(make, message):
    with pytest.raises(xg.InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("data", "rules", "message"),
    [
        *((WORLD.X, rules, r"Plain flows.*xg\.baseline") for rules in (TAX, PRICE, SHARED)),
        (PLAIN, PRICE, r"carbon_price\(locations=Union.*The baseline has no emissions"),
        (WORLD, SHARED + change.shared_burden(["Brelund", "Corvia"]), "at most.*'Brelund'"),
        (WORLD, SHARED.then(change.shared_burden(["Brelund", "Corvia"])), "one coalition at most"),
        (WORLD, change.carbon_price(add=5, rebate="Metal"), "rebate names 'Metal'.*'Metals'"),
        (WORLD, change.carbon_price(sectors="Farming", add=5, border="Metals"), "does nothing"),
        (WORLD, change.export_tax(add=-1.2), "It takes export taxes from"),
    ],
)
def test_a_rule_that_does_not_fit_the_data_is_refused(data, rules, message):
    for call in (lambda: xg.solve(data, rules, theta=5), lambda: rules.preview(data)):
        with pytest.raises(xg.InputError, match=message):
            call()


def test_rebase_refuses_a_carbon_price():
    with pytest.raises(xg.InputError, match="cannot hold the price of carbon"):
        xg.rebase(WORLD, PRICE, theta=5)


def test_no_new_instrument_is_taken_as_an_array():
    with pytest.raises(xg.InputError, match="export_tax_change"):
        xg.scenarios({"tax": {"export_tax_change": WORLD.export_tax}})
