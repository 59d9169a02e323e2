"""Expression nodes and a mesh that PyBaMM lacks.

They use private names of PyBaMM; docs/architecture.md lists each one, with what
would retire it.
"""
