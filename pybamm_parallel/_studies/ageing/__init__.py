"""How the cells wear, cycle by cycle."""

from ..._stored_names import moved_from

__getattr__ = moved_from(__name__)
