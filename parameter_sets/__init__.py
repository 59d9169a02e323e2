"""The parameter sets that pybamm_parallel registers with PyBaMM."""
