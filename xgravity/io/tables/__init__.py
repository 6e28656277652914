"""From a user's file to labelled arrays: source, table, cells, layout."""
