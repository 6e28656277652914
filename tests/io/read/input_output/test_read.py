"""Input-output tables, written here in each publisher's layout."""

import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xgravity as xg

USES = ["HFCE", "GGFC", "INVNT"]


@pytest.fixture(scope="module")
def world():
    world = xg.tutorial.synthetic_baseline(n_locations=4, n_sectors=3)
    world = world.isel(year=-1, drop=True) if "year" in world.dims else world
    labels = dict.fromkeys(("exporter", "importer", "location"), ("CHN", "NA", "AUS", "ROW"))
    labels |= dict.fromkeys(("sector", "input"), ("A01_02", "19", "C10T12"))
    return world.assign_coords({dim: list(names) for dim, names in labels.items()})


@pytest.fixture(scope="module")
def system(world):
    """Every buyer in a location has the same sources. Values are before tariffs."""
    shares = world.X / (world.X * (1 + world.tariff)).sum("exporter")
    shares = shares.rename(sector="input", importer="location")
    final = world.final.rename(sector="input") * xr.DataArray([0.7, 0.2, 0.1], {"use": USES})
    Z, Y = (
        (shares * uses).stack(row=["exporter", "input"], column=["location", dim]).to_pandas()
        for uses, dim in ((world.inputs, "sector"), (final, "use"))
    )
    return SimpleNamespace(Z=Z, Y=Y)


def whole(system, total=("", "OUT"), rows=(("", "TLS"), ("", "VA"), ("", "OUT"))):
    table = (
        pd.concat([system.Z, system.Y], axis=1)
        .rename_axis([None] * 2)
        .rename_axis([None] * 2, axis=1)
    )
    if total:
        table[total] = table.sum(axis=1)
    extra = pd.DataFrame(7.5, pd.MultiIndex.from_tuples(rows), table.columns[: len(system.Z)])
    return pd.concat([table, extra])


def joined(table):
    def join(key):
        return "_".join(filter(None, key))

    return table.set_axis(table.index.map(join)).set_axis(table.columns.map(join), axis=1)


def icio_2018(system):
    """With China's producers in two parts, and another name for the totals."""
    table = whole(system, ("", "TOTAL"), [("AUS", "TAXSUB"), ("NA", "TAXSUB"), ("", "VALU")])
    for _ in range(2):
        own = [key for key in system.Z.index if key[0] == "CHN"]
        parts = [(table.loc[own] * s).rename({"CHN": n}) for n, s in (("CN1", 0.25), ("CN2", 0.75))]
        table.loc[own] = 0.0
        table = pd.concat([table.iloc[:12], *parts, table.iloc[12:]]).T
    return joined(table)


def wiod(system, path, release):
    table = whole(system, ("TOT", "GO"), [("TOT", "II_fob"), ("TOT", "VA"), ("TOT", "GO")])
    numbers = {code: n for n, code in enumerate(dict.fromkeys(c for _, c in table.columns), 1)}

    def labels(keys, letter):
        is_named = [release == 2016 or code not in USES for _, code in keys]
        return [
            [code if named else "", f"The {code}", place, f"{letter}{numbers.get(code, 60)}"]
            for (place, code), named in zip(keys, is_named, strict=True)
        ]

    header = [
        ["(millions)", "", "", "", *level]
        for level in zip(*labels(table.columns, "c"), strict=True)
    ]
    sides = labels(table.index, "r" if release == 2016 else "c")
    body = [side + cells for side, cells in zip(sides, table.to_numpy().tolist(), strict=True)]
    pd.DataFrame(header + body).to_excel(path, header=False, index=False, startrow=2)


LAYOUTS = {
    "icio_2025.csv": lambda system, path: joined(whole(system)).to_csv(path, index_label="V1"),
    "icio_2018.csv": lambda system, path: icio_2018(system).to_csv(path),
    "figaro.csv": lambda system, path: joined(
        whole(system, None, [("W2", "D1"), ("W2", "B2A3G")])
    ).to_csv(path, index_label="rowLabels"),
    "wiod_2013.xlsx": lambda system, path: wiod(system, path, 2013),
    "wiod_2016.xlsx": lambda system, path: wiod(system, path, 2016),
    "other_total.csv.gz": lambda system, path: joined(whole(system, ("ALL", "SALES"))).to_csv(path),
    "shuffled.csv": lambda system, path: (
        joined(whole(system)).sample(frac=1, random_state=0).to_csv(path)
    ),
    "europe.csv": lambda system, path: joined(whole(system)).to_csv(
        path, sep=";", decimal=",", encoding="utf-16"
    ),
    "grouped.txt": lambda system, path: joined(whole(system)).to_csv(
        path, sep="\t", float_format="{:,.12f}".format
    ),
    "from_r.txt": lambda system, path: joined(whole(system)).to_csv(
        path, sep=" ", index_label=False
    ),
    "from_stata.csv": lambda system, path: (
        joined(whole(system)).rename(columns=str.lower).to_csv(path)
    ),
    "two_levels.csv": lambda system, path: whole(system).to_csv(path),
    "merged_cells.xlsx": lambda system, path: whole(system, ("World", "OUT")).to_excel(path),
}


def assert_reads_back(table, world):
    table = table.sel(sector=world.sector, input=world.input, location=world.location)
    again = xg.baseline(**table.sel(exporter=world.exporter), tariff=world.tariff)
    xr.testing.assert_allclose(again, world, rtol=1e-10, atol=1e-9)


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_baseline_written_in_each_layout_reads_back(world, system, tmp_path, name):
    LAYOUTS[name](system, tmp_path / name)
    table = xg.read_io(tmp_path / name)
    if name == "wiod_2013.xlsx":
        assert table.sector.values.tolist() == ["c1", "c2", "c3"]
        table = table.assign_coords(sector=world.sector, input=world.input)
    assert_reads_back(table, world)
    with pytest.raises(xg.InputError, match=r"xg\.read_io"):
        xg.read_flows(tmp_path / name)


def test_objects_in_memory(world, system):
    shuffled = SimpleNamespace(Z=system.Z.iloc[:, ::-1], Y=system.Y.iloc[::-1])
    for source in (shuffled, whole(system), joined(whole(system)).reset_index()):
        assert_reads_back(xg.read_io(source), world)
    with pytest.raises(xg.InputError, match=r"xg\.read_io"):
        xg.read_flows(joined(whole(system)))
    for faulty, message in [
        ((None, system.Y), "calc_system"),
        ((system.Z, system.Y[1:]), "same industries"),
        ((system.Z, system.Y.iloc[:, 3:]), "only Z has 'CHN'"),
    ]:
        with pytest.raises(xg.InputError, match=message):
            xg.read_io(SimpleNamespace(Z=faulty[0], Y=faulty[1]))


def test_uses_are_the_cells_of_the_table(system):
    table = xg.read_io(icio_2018(system), by_use=True)
    assert list(table) == ["flows", "uses"]
    assert table.uses.dims == ("sector", "exporter", "importer", "use")
    assert table.use.values.tolist() == [*table.sector.values, "final"]
    final = system.Y.T.groupby(level=0).sum().T
    for (exporter, sector), row in system.Z.iterrows():
        uses = table.uses.sel(sector=sector, exporter=exporter).to_pandas()
        np.testing.assert_allclose(uses.stack()[row.index], row)
        np.testing.assert_allclose(uses["final"][final.columns], final.loc[exporter, sector])
    xr.testing.assert_allclose(table.uses.sum("use"), table.flows)


def test_uses_of_a_panel_in_which_a_location_is_absent(system):
    part = whole(system, None).drop(index="NA", columns="NA", level=0)
    uses = xg.read_io({2000: part, 2001: whole(system)}, by_use=True).uses
    assert uses.sel(year=2000, importer="NA").isnull().all()
    assert uses.sel(year=2001, drop=True).sum() == pytest.approx(whole(system)["", "OUT"].sum())


def test_no_sector_is_called_final_among_uses():
    table = without_totals(["AGR", "final"])
    assert "final" in xg.read_io(table).sector
    with pytest.raises(xg.InputError, match="a sector called 'final'"):
        xg.read_io(table, by_use=True)


def test_a_matrix_of_regions_is_no_input_output_table():
    labels = ["US_N", "US_S", "CA_N", "CA_S", "MX_C"]
    assert xg.read_flows(pd.DataFrame(np.eye(5) + 0.1, labels, labels)).shape == (5, 5)


@pytest.mark.parametrize(
    "names",
    [
        ("2011_SML", "1999_SML"),
        ("ICIO2018_2011", "ICIO2018_1999"),
        ("wiot11_sep12", "wiot99_apr12"),
    ],
)
def test_files_by_year(system, tmp_path, names):
    table, paths = joined(whole(system)), [tmp_path / f"{name}.csv" for name in names]
    table.to_csv(paths[0])
    (2 * joined(whole(system, None).drop(index="NA", columns="NA", level=0))).to_csv(paths[1])
    flows = xg.read_io(paths).flows
    assert flows.year.values.tolist() == [1999, 2011]
    assert flows.sel(year=1999, exporter="NA").isnull().all()
    xr.testing.assert_allclose(
        flows[0], 2 * flows[1].where(flows[0].notnull()).assign_coords(year=1999)
    )
    assert xg.read_io(paths[:1]).year == 2011
    with pytest.raises(xg.InputError, match="as a dict"):
        xg.read_io([table, table])


def test_destocking_is_made_in_the_same_year_at_fixed_coefficients(system):
    Y = system.Y.copy()
    Y.iloc[0, 2] *= -3
    with pytest.warns(xg.DataWarning, match=r"1 negative cell\(s\)"):
        table = xg.read_io(SimpleNamespace(Z=system.Z, Y=Y))
    A = system.Z.to_numpy() / (system.Z.sum(axis=1) + Y.sum(axis=1)).to_numpy()
    output = np.linalg.solve(np.eye(len(A)) - A, Y.clip(lower=0).sum(axis=1))
    np.testing.assert_allclose(table.flows.sum("importer").T.values.ravel(), output, rtol=1e-10)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.iloc[:9], "a column but no row for 3 industries: 'ROW A01_02'"),
        (lambda t: t.drop(columns="NA_19"), "a row but no column.*'NA 19'"),
        (lambda t: t.rename({"CHN_A01_02": "CHN_A0l_02"}), "no row.*'CHN A01_02'"),
        (lambda t: t.drop([label for label in t.index if "_19" in label]), "final use.*'CHN 19'"),
        (lambda t: pd.concat([t, t]), "more than one row"),
        (lambda t: pd.concat([t, t[["NA_HFCE"]]], axis=1), "more than one column for 'NA HFCE'"),
        (lambda t: t.iloc[:, :-4], "no column of final use.*'ROW'"),
        (lambda t: t.rename(columns={"NA_HFCE": "NAM_HFCE"}), "no industries in 'NAM HFCE'"),
        (lambda t: t.rename(columns={"OUT": "ROW_ALL"}), "'ROW ALL'.*sum of others"),
        (lambda t: t.astype(object).replace({t.iloc[1, 1]: "4O"}), "row 3, column 3 of.*'4O'"),
        (lambda t: t.reset_index(drop=True), "not laid out.*columns are 'CHN_A01_02'.*'0', '1'"),
    ],
)
def test_a_faulty_table_is_refused_with_what_was_found(system, tmp_path, spoil, message):
    spoil(joined(whole(system))).to_csv(tmp_path / "table.csv")
    with pytest.raises(xg.InputError, match=message):
        xg.read_io(tmp_path / "table.csv")


def test_a_last_row_that_is_cut_short(system, file):
    text = joined(whole(system)).iloc[:12].to_csv()
    with pytest.raises(xg.InputError, match=r"Row 13 of trade.csv has \d+ cells"):
        xg.read_io(file(text[:-70]))


def test_doubtful_cells_and_columns_are_pointed_out(system):
    table = joined(whole(system))
    with pytest.warns(xg.DataWarning, match="do not add up to its column 'OUT'"):
        xg.read_io(table.rename(columns={"NA_HFCE": "households"}))
    with pytest.warns(xg.DataWarning, match=r"empty cell\(s\).*count as zero"):
        assert xg.read_io(table.where(table != 0)).equals(xg.read_io(table))


def test_icio_as_another_library_lays_it_out(shared):
    path = shared / "data" / "layouts" / "ICIO2018_2010.CSV"
    table, cells = xg.read_io(path), pd.read_csv(path, index_col=0)
    assert table.exporter.values.tolist() == ["AUS", "BEL", "MEX", "BRA", "COL"]
    sales = cells.loc[["MEX_09", "MX1_09"]]
    flow = table.flows.sel(sector="09", exporter="MEX", importer="BEL")
    assert flow == pytest.approx(sales.filter(like="BEL_").to_numpy().sum())
    used = cells.filter(regex="^..._16", axis=0)[["MEX_09", "MX1_09"]].to_numpy().sum()
    assert table.inputs.sel(location="MEX", input="16", sector="09") == pytest.approx(used)


def test_wiod_as_another_library_lays_it_out(shared):
    path = shared / "data" / "layouts" / "wiot09_row_sep12.xlsx"
    table, cells = xg.read_io([path]), pd.read_excel(path, header=None, engine="openpyxl")
    assert dict(table.flows.sizes) == {"year": 1, "sector": 8, "exporter": 6, "importer": 6}
    sales = cells.loc[(cells[2] == "ROM") & (cells[3] == "c35"), cells.iloc[4] == "USA"]
    flow = table.flows.sel(year=2009, sector="c35", exporter="ROM", importer="USA")
    assert flow == pytest.approx(sales.to_numpy(float).sum())


def without_totals(sectors):
    rows, final = (
        [f"{place}_{code}" for place in ("AUS", "BEL", "CAN") for code in codes]
        for codes in (sectors, ["HFCE", "GFCF"])
    )
    cells = np.random.default_rng(0).integers(1, 9, (len(rows), len(rows) + len(final)))
    return pd.DataFrame(cells, rows, rows + final)


@pytest.mark.parametrize(
    "name", ["use_before_country.csv", "numbered_columns.csv", "numbered_columns.RData"]
)
def test_other_ways_to_label_columns(inputs, name):
    table = xg.read_io(inputs / f"io_{name}")
    assert (table.flows.sum(), table.inputs.sum()) == (960, 391)
    assert table.flows[1].sel(exporter="AAA", importer="BBB") == 3 + 6 + 10 + 4
    assert table.sector[1] == ("C10" if "numbered" in name else "mill")


def test_numbered_columns_in_stata_and_parquet(inputs, tmp_path):
    cells = pd.read_csv(path := inputs / "io_numbered_columns.csv")
    cells.to_parquet(tmp_path / "table.parquet")
    cells.columns = cells.columns.str.replace(r"^(\w{3}\d)$", r"v\1", regex=True)
    cells.astype({"RNr": float}).rename(columns=str.lower).to_csv(tmp_path / "table.csv")
    cells.to_stata(tmp_path / "table.dta", write_index=False)
    for name in ("table.parquet", "table.dta", "table.csv"):
        assert xg.read_io(tmp_path / name).equals(xg.read_io(path))


def test_the_location_last_in_every_label():
    table = without_totals(["AGR", "MAN"])
    turned = table.rename(index=(turn := lambda label: f"{label[4:]}_{label[:3]}"), columns=turn)
    assert xg.read_io(turned).equals(xg.read_io(table))


def test_a_row_for_each_cell_is_shown_how_to_pivot(inputs):
    with pytest.raises(xg.InputError, match="a row for each cell") as caught:
        xg.read_io(inputs / "io_long.csv")
    recipe = re.search(r"table\.pivot\(.*?\)", str(caught.value))[0]
    table = xg.read_io(eval(recipe, {"table": pd.read_csv(inputs / "io_long.csv")}))
    assert (table.flows.sum(), table.inputs.sum()) == (960, 391)


@pytest.mark.parametrize(
    "options", [{}, {"quoting": 1}, {"quoting": 2, "sep": ";", "decimal": ","}]
)
def test_long_lines_in_many_batches(tmp_path, monkeypatch, options):
    monkeypatch.setattr("xgravity.io.read.input_output.cells._BATCH", 5000)
    table = without_totals([*map(str, range(50)), 'pipes, 5"; and\ntubes']) / 7
    table.assign(OUT=table.sum(axis=1), note="x").to_csv(tmp_path / "table.csv", **options)
    xr.testing.assert_allclose(xg.read_io(tmp_path / "table.csv"), xg.read_io(table), rtol=1e-14)


def test_a_table_that_cannot_fit_is_refused_before_its_numbers_are_read(monkeypatch, inputs):
    table = without_totals(["AGR", "MAN"])
    monkeypatch.setattr("xgravity.inputs.chunking._WORTH_CHECKING", 0)
    monkeypatch.setattr("xgravity.inputs.chunking.memory_free", lambda: 14 * table.size)
    assert xg.read_io(table).flows.sum() == table.to_numpy().sum()
    with pytest.raises(xg.InputError, match="9 x 15 cells"):
        xg.read_io(without_totals(["AGR", "MAN", "SRV"]).astype(object).replace(1, "4O"))
    with pytest.raises(xg.InputError, match="Read fewer years"):
        xg.read_io(dict.fromkeys(range(9), table), by_use=True)
    with pytest.raises(xg.InputError, match="Save the table as CSV"):
        xg.read_io(inputs / "io_trailing_total.xlsx")


def test_relabel_merges_locations_and_drops_none():
    table = without_totals(["AGR", "MAN"])
    merged = xg.aggregate(xg.read_io(table).flows, locations={"CAN": ["BEL", "CAN"]})
    flows = xg.read_io(table, relabel={"BEL": "CAN"}).flows
    xr.testing.assert_allclose(flows, merged.reindex_like(flows))
    with pytest.raises(xg.InputError, match="drops 'BEL'"):
        xg.read_io(table, relabel={"BEL": None})


def test_an_industry_that_is_named_like_a_total():
    with pytest.warns(xg.DataWarning, match="'GO'.*left out as totals"):
        xg.read_io(without_totals(["AGR", "GO", "MAN"]))
