"""Slips in the flows that would give a believable number get a warning or a refusal."""

import numpy as np
import pytest

import xgravity as xg
from tests.helpers import matrix


@pytest.mark.parametrize(("scale", "share"), [(1e-3, "over 99.9%"), (1e3, "under 1%")])
@pytest.mark.parametrize("prepare", [lambda flows: xg.solve(flows, theta=5), xg.baseline])
def test_trade_in_other_units_than_domestic_sales(flows, scale, share, prepare):
    with pytest.warns(xg.DataWarning, match=f"of 24 locations buy {share} at home.*same units"):
        prepare(flows.where(flows.exporter == flows.importer, flows * scale))


def test_negative_flows_are_counted_with_their_usual_cause():
    with pytest.raises(xg.InputError, match=r"3 flow.*is -1; .*is -2; .*is -3.*'B'.*re-exports"):
        xg.solve(matrix([[9, -1, 1], [1, -2, 1], [-3, 1, 9]]), theta=5)


def test_a_typo_in_one_cell_is_not_called_a_missing_domestic_flow():
    flows = matrix(np.ones((4, 4)) + np.eye(4), ["France", "Italy", "Spain", "Frnace"])
    flows[3] = flows[:, 3] = np.nan
    flows[3, 1], flows[0, 1] = 1, np.nan
    with pytest.raises(xg.InputError, match=r"'Frnace' has only 1 flow.*misspelling of 'France'"):
        xg.solve(flows, theta=5)
