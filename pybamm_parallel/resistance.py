"""Resistance that depends on state of charge and temperature, or on time."""

from ._description.curves.resistance import Resistance, arrhenius, from_table
from ._description.curves.schedule import Schedule, schedule

__all__ = ["Resistance", "Schedule", "arrhenius", "from_table", "schedule"]
