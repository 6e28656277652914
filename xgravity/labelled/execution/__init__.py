"""Run the steps of a call, at once or as dask tasks."""
