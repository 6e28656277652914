"""Columns, labels and numbers: read right, or named as ambiguous."""

import numpy as np
import pandas as pd
import pytest

import xgravity as xg

HEADER = "exporter,importer,flow\n"
TABLE = pd.DataFrame({"exporter": [*"AABB"], "importer": [*"ABAB"], "flow": [9, 2, 1, 8]})


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        (tmp_path / "trade.csv").write_text(text, "utf-8")
        return xg.read_flows(tmp_path / "trade.csv", **options)

    return from_text


@pytest.mark.parametrize(
    "frame",
    [
        TABLE.set_axis([7, 7, 3, 1]),
        TABLE.set_index("importer"),
        TABLE.set_index(["importer", "exporter"]).flow,
        TABLE.set_index("exporter", drop=False),
        TABLE.astype({"exporter": pd.CategoricalDtype([*"CBA"]), "flow": "Int64"}),
        TABLE.astype(str),
        TABLE.assign(exporter=["A\x00", "\ufeffA", "B\xa0", " B"]),
        TABLE.pivot(index="exporter", columns="importer", values="flow"),
        TABLE.pivot(index="importer", columns="exporter", values="flow"),
        pd.DataFrame([[2, 9], [8, 1]], [*"AB"], [*"BA"]),
        pd.DataFrame([[9, 2], [1, 8]], [*"AB"], [*"ab"]),
        pd.DataFrame([["Avaria", 9, 2], ["Brelund", 1, 8]], [*"AB"], ["name", *"AB"]),
    ],
)
def test_any_dataframe(frame):
    before = frame.copy()
    assert xg.read_flows(frame).values.tolist() == [[9, 2], [1, 8]]
    assert frame.equals(before)


@pytest.mark.parametrize(
    "header",
    [
        "exporter_iso3,importer_iso3,year,trade",
        "iso3_tp_o,iso3_tp_d,year,trade_comb",
        "iso3_o,iso3_d,year,tradeflow_baci",
        "i,j,t,v",
        "Origin,Destination,Year,Value",
    ],
)
def test_the_usual_column_names(read, header):
    flows = read(f"{header},other\n4,840,1990,2.5,7\n")
    assert flows.sel(year=1990, exporter=4, importer=840) == 2.5


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1.200", "3.5"], [1.2, 3.5]),
        (["1.200", "1.000.000"], [1200, 1e6]),
        (["1,200", "3,5"], [1.2, 3.5]),
        (["1,200.5", "1,200"], [1200.5, 1200]),
        (["1 200,5", "1'200"], [1200.5, 1200]),
        (["1e3", "1,5E+2"], [1000, 150]),
        ([".a", "."], [np.nan, np.nan]),
        (["#N/A", " 7 "], [np.nan, 7]),
    ],
)
def test_numbers_as_people_type_them(read, cells, numbers):
    flows = read("exporter;importer;flow\nA;A;{}\nA;B;{}\nB;B;0\n".format(*cells))
    np.testing.assert_array_equal(flows[0], numbers)


def test_a_column_of_flows_with_no_value_is_pointed_out(read):
    with pytest.warns(xg.DataWarning, match="All flows in trade.csv are empty"):
        read("exporter,importer,flow\nA,A,\nA,B,.\n")


@pytest.mark.parametrize("text", ["A,B,exporter\n9,2,A\n1,8,B\n", ",A,B,x\nA,9,2,A\nB,1,8,B\n"])
def test_a_matrix_with_labels_in_its_last_column(read, text):
    assert read(text).values.tolist() == [[9, 2], [1, 8]]


@pytest.mark.parametrize(
    ("text", "message", "settled", "A_to_B"),
    [
        ("exporter;importer;flow\nA;B;1.200\nA;A;40", "decimal=", {"decimal": ","}, 1200),
        (HEADER + "A,B,1.200\nA,A,40", "decimal=", {"decimal": "."}, 1.2),
        (HEADER + 'A,B,"1,200"', "decimal=", {"decimal": "."}, 1200),
        ("exporter,importer,flow,trade\nA,B,1,2", "'flow', 'trade'.*value=", {"value": "trade"}, 2),
        (HEADER + "A,B,1\nB.,A,2", "both 'B' and 'B.'", {"relabel": {"B.": "B"}}, 1),
        (HEADER + "A,B,1\n\uff22,A,2", "both 'B' and", {"relabel": {"\uff22": "B"}}, 1),
        (HEADER + "A,B,1\nb,A,2", "both 'B' and 'b'.*relabel=", {"relabel": {"b": "B"}}, 1),
        (
            "reporter,partner,flow\nB,A,3",
            "exporter=",
            {"exporter": "partner", "importer": "reporter"},
            3,
        ),
        ("importer,A,B\nA,9,1\nB,2,8", "rows=", {"rows": "importer"}, 2),
        (HEADER + "A,B,1\nA,B,2", "row 2 and row 3.*duplicates=", {"duplicates": "sum"}, 3),
        (
            ",A,B,Total\nA,9,2,11\nB,1,8,9\nTotal,10,10,20",
            "sum of the other.*relabel=",
            {"relabel": {"Total": None}},
            2,
        ),
    ],
)
def test_an_ambiguity_names_the_argument_that_settles_it(read, text, message, settled, A_to_B):
    with pytest.raises(xg.InputError, match=message):
        read(text)
    assert read(text, **settled).sel(exporter="A", importer="B") == A_to_B


@pytest.mark.parametrize("n_good", [1, 400])
@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("A,B,1,200", "more cells than the header"),
        ("A,,3", "'importer' is empty"),
        ("A,B,12%", "'12%'"),
        ('A,"B,3', "quote"),
    ],
)
def test_a_faulty_row_is_named(read, n_good, row, message):
    good = "".join(f"C{n},C{n},1.5\n" for n in range(n_good))
    with pytest.raises(xg.InputError, match=message) as error:
        read(f"{HEADER}{good}{row}\nB,B,1\nB,A,1\n")
    assert f"row {n_good + 2}" in str(error.value).lower()


@pytest.mark.parametrize("early", ["2.5", "2"])
@pytest.mark.parametrize(
    ("late", "number"), [("1e3", 1000), (".a", np.nan), (" 7 ", 7), ('"1,200.5"', 1200.5)]
)
def test_an_unusual_number_late_in_a_long_file(read, early, late, number):
    rows = "".join(f"{i},{j},{early}\n" for i in range(20) for j in range(20))
    flows = read(f"{HEADER}{rows}20,0,{late}\n")
    np.testing.assert_array_equal(flows[-2:, 0], [float(early), number])


def test_a_file_of_many_blocks_with_labels_that_come_late(tmp_path):
    flows = xg.tutorial.synthetic_flows(300, [1990, 2000, 2010]).sortby(["exporter", "importer"])
    table = flows.to_dataframe().dropna().reset_index()
    table.to_csv(tmp_path / "trade.csv")
    table.to_parquet(tmp_path / "trade.parquet", row_group_size=1000)
    for path in tmp_path.iterdir():
        assert xg.read_flows(path).equals(flows)


@pytest.mark.parametrize(("text", "message"), [("", "is empty"), (HEADER, "no rows of data")])
def test_no_data(read, text, message):
    with pytest.raises(xg.InputError, match=message):
        read(text)


def test_statas_lettered_missing_values(tmp_path):
    path = tmp_path / "trade.dta"
    TABLE.astype({"flow": "int32"}).replace({2: 123456789}).to_stata(path)
    dot_a = (2147483622).to_bytes(4, "little")
    path.write_bytes(path.read_bytes().replace((123456789).to_bytes(4, "little"), dot_a))
    np.testing.assert_array_equal(xg.read_flows(path), [[9, np.nan], [1, 8]])


def test_the_wrong_identifier_is_refused_before_allocating():
    table = pd.DataFrame({"id": np.arange(2_000_000), "importer": 1, "flow": 1.0})
    with pytest.raises(xg.InputError, match=r"64,000.0 GB.*'id' has 2,000,000 distinct values"):
        xg.read_flows(table, exporter="id")


def test_read_pairs_fills_only_pairs_without_a_row():
    table = TABLE[:3].assign(fta=[False, True, True], cost=[1, np.nan, 1.5])
    pairs = xg.read_pairs(table, ["fta", "cost"], fill=-1)
    assert pairs.fta.values.tolist() == [[0, 1], [1, -1]]
    np.testing.assert_array_equal(pairs.cost, [[1, np.nan], [1.5, -1]])


def test_read_pairs_accepts_repeats_only_if_equal():
    table = pd.concat([TABLE.assign(fta=0.5), TABLE.assign(fta=0.5, flow=3)])
    assert (xg.read_pairs(table, "fta", duplicates="equal").fta == 0.5).all()
    with pytest.raises(xg.InputError, match="give them one 'flow'"):
        xg.read_pairs(table, "flow", duplicates="equal")
    with pytest.raises(xg.InputError, match='duplicates="equal"'):
        xg.read_pairs(table, "fta")


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (TABLE[1:], "1 domestic flow.*from 'A' to 'A'"),
        (TABLE.assign(flow=[9, 2, 1, None]), "1 domestic flow.*from 'B' to 'B'"),
        (TABLE.assign(flow=[9, -1, 1, 8]), "1 negative flow.*from 'A' to 'B'"),
    ],
)
def test_a_sum_over_industries_hides_no_fault(second, message):
    with pytest.warns(xg.DataWarning, match=message):
        xg.read_flows(pd.concat([TABLE, second]), duplicates="sum")


@pytest.mark.parametrize("dtype", ["int8", "int16", "int64"])
def test_integer_codes_that_span_their_types_range(dtype):
    codes = {"A": -100, "B": 100}
    table = TABLE.assign(
        **{side: TABLE[side].map(codes).astype(dtype) for side in TABLE.columns[:2]}
    )
    flows = xg.read_flows(table)
    assert flows.exporter.values.tolist() == [-100, 100]
    assert flows.values.tolist() == [[9, 2], [1, 8]]


LONG = ["exporter,importer,flow", "A,A,9", "A,B,2", "B,A,1", "B,B,8"]


@pytest.mark.parametrize(
    "lines",
    [
        [*LONG, "Total,,20"],
        [*LONG, "", ",Grand total,20", "Source: customs"],
        [LONG[0], ",,1000 USD", *LONG[1:]],
        [",A,B", ",USD,USD", "A,9,2", "B,1,8"],
    ],
)
def test_a_row_of_units_or_a_total_is_no_data(file, lines):
    assert xg.read_flows(file(*lines)).values.tolist() == [[9, 2], [1, 8]]


@pytest.mark.parametrize(
    "lines",
    [[*LONG, "C,,20"], [LONG[0], ",,20", *LONG[1:]], [LONG[0], ",,percent", *LONG[1:]]],
)
def test_a_row_without_labels_that_may_matter_is_refused(file, lines):
    with pytest.raises(xg.InputError, match="is empty"):
        xg.read_flows(file(*lines))
