"""The PyBaMM model: the reference solution."""
