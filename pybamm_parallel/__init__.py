"""Battery cells connected in parallel, as a PyBaMM plugin."""

import lazy_loader as _lazy_loader

from . import _stored_names

_stored_names.serve_former_modules()

# Names load on first use, from __init__.pyi, so that `pybamm-parallel --help` imports no PyBaMM.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
