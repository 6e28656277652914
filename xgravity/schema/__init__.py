"""The names of dims, and one table each of instruments, parameters and result variables."""
