import warnings

import pytest

import xgravity as xg


@pytest.fixture(scope="session")
def wiod(shared):
    """The first and the last year. `examples/globalisation.py` runs all 17."""
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(action="ignore"):
        patch.setenv("XGRAVITY_DATA", str(shared / "data"))
        return xg.tutorial.wiod([1995, 2011])
