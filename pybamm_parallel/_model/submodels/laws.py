"""The parts of a cell that the model knows. It refuses a cell with any other."""

from ..._description.cells.parts.contact import Contact
from ..._description.cells.parts.history import History
from .base import PartLaw
from .rc_pair import RcPair
from .thermal import LumpedThermal

#: Each adds to the voltage and the heat that the cell's OCV and resistance give.
LAWS: tuple[type[PartLaw], ...] = (LumpedThermal, RcPair)

#: The connection includes the contacts, and a cell's history enters no equation.
KNOWN_PARTS = (Contact, History, *(law.part for law in LAWS))
