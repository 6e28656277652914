"""Arrays in, arrays out: the models' equations and their solvers. No labels."""
