"""What decides a kind of cell for the kernel, and what is known of one."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..._description.curves.ambient import AmbientProfile
from ..._description.curves.varying import Varying
from ..._description.names import variables
from ..._description.names.parameters import Quantity
from ..._kernel.codegen.tables import Tables
from ..._kernel.stepping.cell_code import CellCode
from ..._model.compiled_cells import CompiledCells
from ..._model.equipment.base import PieceLaw
from .formulas import Form

#: The state that a cell has if its equations hold the time.
CLOCK = "Time [s]"
#: That runs ahead by this much [s], so that at a table's corner it reads the piece to come.
HEAD_START = 1e-9
#: A switch's first state, since the stepper takes that for an SoC.
NO_SOC = "No SoC"
#: What a ``Bound`` may be on.
SOC, SURFACE, TEMPERATURE = variables.SOCS, variables.SURFACE_SOCS, variables.TEMPERATURES


# A cell's number is a ``Request``, the name of a parameter of the pack, or one of these.
class WhichForm(NamedTuple):
    """The index of the cell's form for a quantity."""

    quantity: Quantity


class Leaf(NamedTuple):
    """A number or a table in one of a quantity's forms."""

    quantity: Quantity
    form: int
    place: int


class Bound(NamedTuple):
    """The lower or the upper end of what a cell is described for."""

    variable: str
    is_upper: bool


class Varied(NamedTuple):
    """A parameter in which cells of one PyBaMM model differ."""

    row: int


class Outfit(NamedTuple):
    """What a pack's equipment adds to each cell's equations."""

    laws: tuple[type[PieceLaw], ...]
    #: The names of its parameters, and by name those that are functions.
    given: frozenset[str]
    functions: tuple[tuple[str, Varying | AmbientProfile], ...]


@dataclass(frozen=True)
class Recipe:
    """All that decides a kind's equations."""

    options: tuple[tuple[str, Any], ...]
    all_circuits: bool
    forms: tuple[tuple[Quantity, tuple[Form, ...]], ...]
    has_temperature_ranges: bool
    #: The ambient temperature against time, and whether to stop at the corners of its tables.
    ambient: tuple[AmbientProfile, bool] | None
    equipment: Outfit
    own_model: CompiledCells | None = None


class Kind(NamedTuple):
    """Cells that share their code."""

    code: CellCode
    #: What each of a cell's numbers is.
    numbers: list[Hashable]
    #: Where each of the model's states lies among the cell's, and the names of those with no rate.
    states: dict[str, slice]
    algebraic: list[str]
    #: The variables that are just one of those states.
    aliases: dict[str, str]
    #: A ``Bound``, a quantity that must stay above zero, or the name of the own model's event.
    margins: list[Bound | Quantity | str]
    doubts: list[str]
    tables: Tables
    is_a_cell: bool
