"""Arrays in, arrays out: the model's equations and its solvers. No labels."""
