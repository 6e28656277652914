"""Arithmetic on packs of numbers."""

import numba
import numpy as np
from numpy.testing import assert_allclose

from xgravity.numerics.packs import packs


@numba.njit
def exp_and_log(x):
    out = np.empty((2, len(x)))
    for k in packs(0, len(x)):
        out[0][k], out[1][k] = np.exp(x[k]), np.log(x[k])
    return out


def test_vector_exp_and_log_match_numpy():
    rng = np.random.default_rng(0)
    special = [0, -0.0, 1, -1, np.inf, -np.inf, np.nan, 5e-324]
    ranges = [rng.uniform(-760, 720, 8000), 10 ** rng.uniform(-323, 308, 8000)]
    x = np.concatenate([special, *ranges, 1 + rng.normal(0, 1e-8, 800), rng.uniform(0, 2, 8000)])
    with np.errstate(all="ignore"):
        assert_allclose(exp_and_log(x), [np.exp(x), np.log(x)], rtol=9e-16, atol=1e-323)


@numba.njit
def near_zero(x):
    out = np.empty((2, len(x)))
    for k in packs(0, len(x)):
        out[0, k], out[1, k] = np.expm1(x[k]), np.log1p(x[k])
    return out


def test_vector_expm1_and_log1p_keep_their_digits():
    x = np.concatenate([np.geomspace(1e-300, 30, 799), [0], -np.geomspace(1e-300, 0.999, 800)])
    assert_allclose(near_zero(x), [np.expm1(x), np.log1p(x)], rtol=2e-15)
