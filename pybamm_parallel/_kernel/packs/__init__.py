"""The kernel for any cell, any nest of groups and strings, and any load.

Importing any module here but ``layout`` and ``tables`` imports numba.
"""
