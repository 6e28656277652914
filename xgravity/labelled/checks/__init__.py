"""Checks of the values of data and shocks, each run once per baseline or shock."""
