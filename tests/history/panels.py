import numpy as np
import xarray as xr

from xgravity.change.combining import terms_in

PAIR = ["exporter", "importer"]


def random_panel(rng, n=5, zeros=0.0):
    """Three years of flows. Neighbours on a ring always trade, so that the world holds together."""
    X = rng.lognormal(0, 0.7, (3, n, n)) * (1 + 3 * n * np.eye(n))
    distance = abs(np.subtract.outer(range(n), range(n)))
    X[(rng.random(X.shape) < zeros) & (distance > 1) & (distance < n - 1)] = 0
    places = [f"P{i}" for i in range(n)]
    return xr.DataArray(X, {"year": [2000, 2010, 2020], "exporter": places, "importer": places})


def value_of(change):
    (term,) = terms_in(change)
    return term.rule.value.to_array()
