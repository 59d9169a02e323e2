"""Resistance that depends on state of charge and temperature."""

from ._description.curves.resistance import Resistance, arrhenius, from_table

__all__ = ["Resistance", "arrhenius", "from_table"]
