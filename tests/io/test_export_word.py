import sys

import pandas as pd
import pytest

import xgravity as xg
from xgravity import change

docx = pytest.importorskip("docx")


def written(table, path, **options):
    xg.export(table, path / "table.docx", **options)
    (found,) = docx.Document(path / "table.docx").tables
    return [[cell.text for cell in row.cells] for row in found.rows]


@pytest.fixture(scope="module")
def result(small_baseline):
    duty = change.tariff(importers="Avaria", add=0.25)
    return xg.solve(small_baseline, {"duty": duty, "none": xg.Change()}, theta=5)


def test_labels_stay_text(tmp_path):
    labels = ["001", "=1+1", "R&D <b>", "Côte d'Ivoire", "bell\a"]
    frame = pd.DataFrame({"a & b": [1.5, -2.25, None, 0, 1]}, pd.Index(labels, name="code"))
    assert written(frame, tmp_path) == [
        ["code", "a & b"],
        ["001", "1.50"],
        ["=1+1", "-2.25"],
        ["R&D <b>", ""],
        ["Côte d'Ivoire", "0.00"],
        ["bell\ufffd", "1.00"],
    ]


def test_an_interval_stands_below_its_estimate(result, tmp_path):
    drawn = result.W_hat * (1 + xg.draws({"noise": 0.0}, 0.01, n=20).noise)
    table = xg.table(drawn.rename("W_hat"), estimate=result)
    centre, lower, upper = table.loc["Avaria", "duty"]
    rows = written(table, tmp_path)
    assert rows[0] == ["location", "duty", "none"]
    assert rows[1][:2] == ["Avaria", f"{centre:.2f}\n[{lower:.2f}, {upper:.2f}]"]


def test_an_answer_gets_units_for_readers_and_exact_values_for_programs(result, tmp_path):
    answer = xg.trade(result, importers="Avaria", by="exporter")
    rows = written(answer, tmp_path, names={"Brelund": "The north"})
    assert rows[0][-2:] == ["Change in trade to Avaria (%)"] * 2
    assert rows[2][0] == "The north"
    assert rows[2][-2] == f"{answer.percent.sel(scenario='duty', exporter='Brelund'):.2f}"
    xg.export(answer, tmp_path / "trade.parquet", names={"Brelund": "The north"})
    first = pd.read_parquet(tmp_path / "trade.parquet").iloc[0]
    assert (first.exporter, first.after) == ("The north", answer.after.values.flat[0])


def test_what_word_cannot_hold_is_refused(tmp_path):
    with pytest.raises(xg.InputError, match="64 columns, and one in Word holds 63"):
        xg.export(pd.DataFrame([range(64)]), tmp_path / "wide.docx")
    assert not list(tmp_path.iterdir())


def test_without_the_extra_the_error_names_the_package(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "docx", None)
    with pytest.raises(ModuleNotFoundError, match="pip install python-docx"):
        xg.export(pd.DataFrame({"a": [1]}), tmp_path / "table.docx")
