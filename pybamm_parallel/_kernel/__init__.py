"""The kernel, compiled with numba.

``packs`` covers every cell, nest and load. The modules beside it are a faster path for the
commonest case of a sweep, one group of OCV-R cells under constant steps.

Importing any module here but ``records`` and ``packing`` imports numba.
"""
