"""Small builders and assertions that several test files share."""

import re
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from hypothesis import HealthCheck, settings

from benchmarks.equilibrium import Model

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals, limits or files")

METHODS = ("auto", "paper")
DEFICITS = ("constant", "universal", "multiplicative", "balanced")
PACT = ["Avaria", "Brelund", "Corvia"]
DIAGNOSTICS = ["n_iter", "crit", "residual"]

seeded = settings(
    max_examples=25,
    derandomize=True,
    suppress_health_check=[HealthCheck.too_slow],
    deadline=None,
    database=None,
)


def matrix(values, labels="ABCDEFGHIJKLMNOP"):
    values = np.asarray(values, float)
    labels = list(labels[: len(values)])
    return xr.DataArray(values, {"exporter": labels, "importer": labels})


def assert_equilibrium(result, limit=1e-9):
    """Judge one problem's result by code that shares nothing with the solver."""
    assert result.status == 0
    present = result.location[result.Y.notnull()].values
    result = result.sel(location=present, exporter=present, importer=present)
    theta = float(result.theta)
    B = np.exp(result.get("partial", 0.0)) * result.get("tau_hat", 1.0) ** -theta
    deficits = result.attrs["deficits"]
    model = Model(
        result.X.values,
        np.asarray(B),
        theta,
        float(result.psi),
        deficits,
        result.c_hat.values,
        result.xi_hat.values if deficits == "universal" else 1.0,
    )
    reported = {name: result[name].values for name in ("P_hat", "Y_prime", "E_prime", "X_prime")}
    assert model.violation(result.p_hat.values, **reported) < limit


def assert_same(first, second, rtol=1e-10):
    """Equal results, whatever path the solver took to them."""
    first, second = (side.drop_vars(DIAGNOSTICS, errors="ignore") for side in (first, second))
    xr.testing.assert_allclose(first, second, rtol=rtol, atol=0)


def python(code, *args, **options):
    command = [sys.executable, "-c", code, *map(str, args)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


def words(printed):
    """Split printed text. The sign of a rounded zero depends on the CPU, so it is dropped."""
    return [re.sub(r"^-(?=0\.0+$)", "", word) for word in printed.split()]
