"""From raw data to what `solve` takes."""
