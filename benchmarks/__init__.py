"""Scripts that measure speed, memory and robustness. Run them as ``python -m benchmarks.NAME``."""
