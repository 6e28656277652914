"""The compiled solver of the full model. It runs the functions of `equations` as they stand."""
