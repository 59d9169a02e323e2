"""Hand a pack on to a circuit simulator, or to a tool that imports FMUs."""

from ._export.fmu.archive import fmu
from ._export.spice.subcircuit import spice

__all__ = ["fmu", "spice"]
