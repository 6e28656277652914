"""One problem at a time in NumPy, for what the kernel leaves unsolved."""
