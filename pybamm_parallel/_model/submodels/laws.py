"""The laws of a cell, which both engines solve. A cell with any other part is refused."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..._description.cells.cell import fields_in, refuse_other_parts
from ..._description.cells.parts.contact import Contact
from ..._description.cells.parts.fitted_range import Fitted
from ..._description.cells.parts.history import History
from ..parameters import ParallelParameters
from .base import PartLaw, Submodel
from .charge import Charge
from .charge_transfer import ButlerVolmer
from .diffusion import SlabDiffusion
from .entropy import EntropicChange
from .fuse import FuseWire
from .hysteresis import OneStateHysteresis
from .leak import LeakResistor
from .ocv_resistance import OcvResistance
from .rc_pair import RcPair
from .schedules import ContactChanges, LeakChanges
from .thermal import LumpedThermal

#: Each adds to the voltage and the heat that the cell's OCV and resistance give. Charge transfer
#: reads the surface that diffusion gives. The leak's heat is that of the whole voltage.
LAWS: tuple[type[PartLaw], ...] = (
    FuseWire,
    ContactChanges,
    LeakChanges,
    LumpedThermal,
    RcPair,
    OneStateHysteresis,
    SlabDiffusion,
    ButlerVolmer,
    EntropicChange,
    LeakResistor,
)

#: The connection includes the contacts, and a cell's history and range enter no equation.
KNOWN_PARTS = (Contact, History, Fitted, *(law.part for law in LAWS))


def options_for(cells: Sequence[Any]) -> dict[str, Any]:
    """Turn on the law of each part that some cell has, or raise ``UnsupportedError``."""
    given = fields_in(cells)
    if any(each.part not in KNOWN_PARTS for each in given):
        refuse_other_parts(cells, KNOWN_PARTS)
    return {law.option: law.setting_for(given) for law in LAWS}


def cell_submodels(
    param: ParallelParameters, options: Mapping[str, Any], all_circuits: bool
) -> dict[str, Submodel]:
    """Order matters: the current is settled first, and then the cell's parts add to its voltage."""
    before: dict[str, Submodel] = {}
    after: dict[str, Submodel] = {}
    for law in LAWS:
        # A stored model lacks the options that came after it.
        setting = options.get(law.option, law.settings[0])
        (before if law.precedes_cell else after).update(law.submodels(param, setting))
    return {"charge": Charge(param, all_circuits), **before, "cell": OcvResistance(param), **after}
