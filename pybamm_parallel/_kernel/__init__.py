"""The compiled kernel. It knows no law: a cell reaches it as a CasADi function.

``codegen`` turns CasADi into machine code, ``wiring`` solves Kirchhoff's laws, and ``stepping``
moves a pack through time.
"""
