"""The parts of a cell that the model knows. It refuses a cell with any other."""

from ..._description.cells.parts.contact import Contact
from ..._description.cells.parts.history import History
from .base import PartLaw
from .diffusion import SlabDiffusion
from .entropy import EntropicChange
from .hysteresis import OneStateHysteresis
from .leak import LeakResistor
from .rc_pair import RcPair
from .schedules import ContactChanges, LeakChanges
from .thermal import LumpedThermal

#: Each adds to the voltage and the heat that the cell's OCV and resistance give. The leak's
#: heat is that of the whole voltage, so it comes last.
LAWS: tuple[type[PartLaw], ...] = (
    ContactChanges,
    LeakChanges,
    LumpedThermal,
    RcPair,
    OneStateHysteresis,
    SlabDiffusion,
    EntropicChange,
    LeakResistor,
)

#: The connection includes the contacts, and a cell's history enters no equation.
KNOWN_PARTS = (Contact, History, *(law.part for law in LAWS))
