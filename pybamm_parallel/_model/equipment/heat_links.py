"""Heat passes along links between any two cells."""

from typing import ClassVar

import numpy as np
from scipy import sparse

from ..._description.equipment.grid import GRID_CONDUCTANCE, InAGrid
from ..._description.equipment.heat_links import HeatLinked
from ..._description.equipment.piece import Piece
from ..._description.names import variables as names
from ..._description.packs.equipment import Named
from ..._description.packs.heat_paths import heat_links_of
from ..._description.packs.pack import Pack
from ..parameters import ParallelParameters, Request, placeholder
from ..submodels.base import Variables
from ..vectors import linear
from .base import PieceLaw, with_heat


class Conduction(PieceLaw):
    """A link carries its conductance times the difference of its cells' temperatures."""

    piece: ClassVar[type[Piece]] = HeatLinked

    def __init__(self, param: ParallelParameters, pack: Pack) -> None:
        super().__init__(param, pack)
        self.links = heat_links_of(pack, self.piece)

    def get_coupled_variables(self, variables: Variables) -> Variables:
        if not (count := len(self.links.names)):
            return {}
        entries = (np.tile([1.0, -1.0], count), self.links.ends.ravel(), 2 * np.arange(count + 1))
        across = sparse.csr_matrix(entries, (count, self.n_cells))
        request = Request(GRID_CONDUCTANCE, holders=tuple(map(Named, self.links.names)))
        gaps = linear(across, variables[names.SENSED_TEMPERATURES], None)
        return with_heat(variables, linear(-across.T, placeholder(request, domain=None) * gaps))


class GridConduction(Conduction):
    """The same, between the neighbours in a grid."""

    piece = InAGrid
