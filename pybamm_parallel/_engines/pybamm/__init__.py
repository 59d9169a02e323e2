"""Solve a pack's PyBaMM model with PyBaMM's solver, and make a solution of its steps."""
