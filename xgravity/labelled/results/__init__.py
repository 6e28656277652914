"""Read a result, and tell which data it came from."""
