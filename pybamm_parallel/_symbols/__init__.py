"""Expression nodes that PyBaMM lacks.

They override private methods of ``pybamm.Function``; docs/architecture.md lists each one, with what
would retire it.
"""
