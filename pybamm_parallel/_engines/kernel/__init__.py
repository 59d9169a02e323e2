"""Lay a pack out for the kernel, run it there, and read the result.

Its names are imported when first used, since Numba takes a while to import.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
