"""The command ``solve``: its options, the scenarios that they state, and the run."""
