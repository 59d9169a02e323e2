"""The laws of the equipment. A pack with any other piece is refused."""

from collections.abc import Sequence

from ..._description.equipment.string_fuse import FusedString
from ..._description.packs.equipment import pieces_in, refuse_other_pieces
from ..._description.packs.pack import Pack
from ..parameters import ParallelParameters
from ..submodels.base import Submodel
from ..submodels.electrochemical import ElectrochemicalCells
from .balancer import Bleeding
from .base import PieceLaw, Sensors
from .bms import Clipping
from .coolant import Stream
from .heat_links import Conduction, GridConduction
from .wiring_heat import JouleHeat

PIECE_LAWS: tuple[type[PieceLaw], ...] = (
    Bleeding,
    Clipping,
    Stream,
    Conduction,
    GridConduction,
    JouleHeat,
)


def laws_for(pack: Pack) -> list[type[PieceLaw]]:
    """List the laws of a pack's pieces, or raise ``UnsupportedError``."""
    # A string's fuse follows the law of a cell's, as one of the wiring's switches.
    refuse_other_pieces(pack, [FusedString, *(law.piece for law in PIECE_LAWS)])
    pieces = {each.part for each in pieces_in(pack)}
    return [law for law in PIECE_LAWS if law.piece in pieces]


def equipment_submodels(
    param: ParallelParameters, pack: Pack, owners: Sequence[ElectrochemicalCells]
) -> dict[str, Submodel]:
    """Make the submodels, which come after those of the cells and of the wiring."""
    own = {law.piece._phrase.removeprefix("a "): law(param, pack) for law in laws_for(pack)}
    return {"sensors": Sensors(param, owners, len(pack.all_cells)), **own} if own else {}
