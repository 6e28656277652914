"""Turn what the user gives into labelled arrays, and word what is wrong with it."""
