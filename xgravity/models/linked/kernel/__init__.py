"""The accelerated solver, compiled by numba."""
