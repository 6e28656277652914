"""What cannot fit in memory is refused before any work is done."""

import numpy as np
import pytest
import xarray as xr

import xgravity as xg
from tests.helpers import PACT
from xgravity.inputs import chunking


def test_what_cannot_fit_in_memory_is_refused_at_once(flows, monkeypatch, solved):
    monkeypatch.setattr(chunking, "memory_free", lambda: 4 * 10**9 // 3)
    theta = np.linspace(2, 9, 200_000)
    with pytest.raises(xg.InputError, match=r"2\.5 GB.*1\.0 GB.*bilateral=False.*\.chunk\(\)"):
        xg.solve(flows, theta=theta)
    with pytest.raises(xg.InputError, match=r"shock would take 1\.8 GB.*\.chunk\(\)"):
        xg.shocks.border(flows, PACT, xr.DataArray(np.zeros(400_000), dims="draw"))
    assert not solved
