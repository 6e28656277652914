"""From a result to an archive: contents, pieces, the file, and the folder it is drafted in."""
