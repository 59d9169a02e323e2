"""Move a pack through time, by a Rosenbrock method on its states and its currents together.

The modules whose names begin with ``cell`` state in CasADi what the method does in one cell, and
``codegen`` compiles that. Numba compiles the others, which join the cells and choose the steps.
"""
