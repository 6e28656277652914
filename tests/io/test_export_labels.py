"""Labels come out of every format as the text that they were."""

import codecs
import csv
import shutil
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from markdown_it import MarkdownIt

import xgravity as xg
from tests.helpers import matrix
from xgravity.schema.variables import VARIABLES

FORMULAS = ["=1+1", "+10% tariff", "-x", "-1+1", "@x", "\tx", "\rx", "'=1", "''-1"]
HARMLESS = ["España", "'quoted", "a=b", "a\r=1"]
MARKUP = ["R&D_1 50%", r"\x{$#}", '[a]*b* "c"', "*~^<b>|", "a--b `c`", "(Côte θ≤λ)", "&amp; [x](y)"]


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.reader(stream))


@pytest.fixture
def drawn():
    """A table with intervals, and with markup in its labels down and across."""
    flows = matrix(np.eye(len(MARKUP)) + 1, MARKUP)
    size = xr.DataArray([0.8, 0.9, 1.3], dims="draw")
    shocks = {name: {"a_hat": {MARKUP[0]: size**i}} for i, name in enumerate(MARKUP[:2], 1)}
    return xg.solve(flows, **xg.scenarios(shocks), theta=5)


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_a_csv_file_is_safe_to_open_in_excel(tmp_path, dtype):
    labels = pd.Series([*FORMULAS, *HARMLESS, None], dtype=dtype)
    frame, path = pd.DataFrame({"=label": labels, "value": -1.5}), tmp_path / "table.csv"
    xg.export(frame, path)
    assert path.read_bytes().startswith(codecs.BOM_UTF8)
    safe = [*(f"'{label}" for label in FORMULAS), *HARMLESS, ""]
    assert rows(path) == [["'=label", "value"], *([label, "-1.5"] for label in safe)]
    assert frame["=label"].equals(labels)

    xg.export(frame, path, raw=True)
    assert not path.read_bytes().startswith(codecs.BOM_UTF8)
    assert [row[0] for row in rows(path)] == ["=label", *FORMULAS, *HARMLESS, ""]


def test_a_csv_file_with_nothing_to_guard_is_plain(tmp_path):
    frame = pd.DataFrame({"name": ["a", "b", "c"], -0.5: [-1.5, "none", -2e-9]})
    xg.export(frame, tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_bytes() == frame.to_csv(index=False).encode()


@pytest.mark.parametrize("kind", [str, np.str_])
def test_labels_stay_text_in_a_workbook(tmp_path, kind):
    labels = pd.Index([kind(text) for text in ("=1+1", "01", "{=A1}", "mailto:a")], dtype=object)
    xg.export(pd.DataFrame(np.eye(4), labels, labels), tmp_path / "table.xlsx")
    page = openpyxl.load_workbook(tmp_path / "table.xlsx").active
    for cells in (page["A"][1:], page[1][1:]):
        assert [(cell.value, cell.data_type) for cell in cells] == [(text, "s") for text in labels]


def test_a_table_in_a_workbook_has_formats_and_widths(drawn, tmp_path):
    table = xg.table(drawn, digits=3)
    xg.export(table, tmp_path / "table.xlsx")
    page = openpyxl.load_workbook(tmp_path / "table.xlsx").active
    assert [cell.value for cell in page[1][:3]] == [
        "location",
        *(f"{MARKUP[0]}_{s}" for s in ("median", "lower")),
    ]
    assert (page["B2"].value, page["B2"].number_format) == (table.iloc[0, 0], "0.000")
    assert page.column_dimensions["A"].width > max(map(len, MARKUP))
    assert page.column_dimensions["B"].width > len(page["B1"].value)


def test_latex_is_escaped_exactly(tmp_path):
    values = [-1.5, 0, np.nan, np.inf, -np.inf, 12.25, -0.001]
    table = pd.DataFrame({"50%": values}, pd.Index(MARKUP, name="a_b")).round(2)
    xg.export(table, tmp_path / "table.tex")
    assert (tmp_path / "table.tex").read_text("utf-8").splitlines() == [
        r"\begin{tabular}{lr}",
        r"\toprule",
        r"a\_b & 50\% \\",
        r"\midrule",
        r"R\&D\_1 50\% & $-$1.50 \\",
        r"\textbackslash{}x\{\$\#\} & 0.00 \\",
        r"{}[a]*b* ``c'' &  \\",
        r"{}*\textasciitilde{}\textasciicircum{}\textless{}b\textgreater{}\textbar{} & $\infty$ \\",
        r"a-{}-b \textasciigrave{}c\textasciigrave{} & $-\infty$ \\",
        r"{}(Côte $\theta$$\leq$$\lambda$) & 12.25 \\",
        r"\&amp; [x](y) & 0.00 \\",
        r"\bottomrule",
        r"\end{tabular}",
    ]


def test_latex_with_intervals_and_two_headers_compiles(drawn, tmp_path):
    xg.export(xg.table(drawn, ["Output", "Welfare"], level=0.5, digits=1), tmp_path / "table.tex")
    lines = (tmp_path / "table.tex").read_text("utf-8").splitlines()
    assert lines[2].endswith(r"& \multicolumn{2}{c}{Output} & \multicolumn{2}{c}{Welfare} \\")
    assert lines[3] == r"\cmidrule(lr){2-3} \cmidrule(lr){4-5}"
    assert lines[6].startswith(r"R\&D\_1 50\% & $-$10.0 & $-$19.0 & ")
    assert lines[7].startswith(r" & [$-$15.0, 10.0] & [$-$27.5, 25.0] & ")
    if shutil.which("pdflatex"):
        paper = r"\documentclass{article}\usepackage{booktabs}"
        paper += r"\begin{document}\input{table}\end{document}"
        (tmp_path / "paper.tex").write_text(paper)
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120)
        assert done.returncode == 0, done.stdout


def test_markdown_renders_its_labels_as_text(drawn, tmp_path):
    xg.export(xg.table(drawn, "Output", level=0.5, digits=1), tmp_path / "table.md")
    parser = MarkdownIt().enable(["table", "strikethrough"])
    tokens = parser.parse((tmp_path / "table.md").read_text("utf-8"))
    cells = [token.children for token in tokens if token.type == "inline"]
    assert {part.type for cell in cells for part in cell} == {"text"}
    text = np.reshape(["".join(part.content for part in cell) for cell in cells], (-1, 3))
    assert list(text[:, 0]) == ["location", *MARKUP]
    assert list(text[0, 1:]) == MARKUP[:2]
    assert text[1, 1] == "-10.0 [-15.0, 10.0]"


def test_stata_files_carry_variable_labels(drawn, tmp_path):
    def labels(table):
        xg.export(table, tmp_path / "table.dta")
        with pd.read_stata(tmp_path / "table.dta", iterator=True) as reader:
            return reader.variable_labels()

    found = labels(drawn)
    assert all(found.values())
    assert found["W_hat"] == "change in welfare, as a ratio of new to old"
    assert found["theta"] == "trade elasticity"
    assert labels(xg.summary(drawn))["Welfare"] == "percent change in welfare"
    described = labels(xg.table(drawn))["R_D_1_50__lower"]
    assert described == "percent change in welfare, R&D_1 50%, lower"


def test_no_other_names_differ_only_by_case():
    names = pd.Index(VARIABLES["linked"])
    assert set(names[names.str.lower().duplicated(False)]) == {"p_hat", "P_hat", "xi_hat", "Xi_hat"}
