"""The batch kernel: OCV-R groups under constant steps, compiled with numba.

Importing any module here but ``records`` and ``packing`` imports numba.
"""
