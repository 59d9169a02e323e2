"""Functions of SoC and temperature: OCV curves, resistances, and what they are made of."""

from ..._stored_names import moved_from

__getattr__ = moved_from(__name__)
