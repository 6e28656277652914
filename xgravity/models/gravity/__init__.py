"""The universal gravity model: one sector, and iceberg costs."""
