"""From a result to a table in a file."""
