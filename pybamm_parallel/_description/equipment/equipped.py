"""The list of all the pieces, whose fields every pack has."""

from dataclasses import dataclass

from ..cells.parts.part import PartField, fields_of
from .balancer import Balanced
from .bms import Managed
from .coolant import Cooled
from .grid import InAGrid
from .heat_links import HeatLinked
from .piece import Piece
from .string_fuse import FusedString
from .wiring_heat import WarmedByWires


# Python collects fields from the last base to the first, so a new piece goes at the front.
@dataclass(frozen=True, kw_only=True)
class Equipped(WarmedByWires, HeatLinked, Cooled, InAGrid, FusedString, Balanced, Managed):
    """A pack has a piece if that piece's field is not at its default."""


PIECE_FIELDS = fields_of(reversed(Equipped.__bases__))


def piece_of(field: PartField) -> type[Piece]:
    """Return the piece that declares a field."""
    return field.part  # type: ignore[return-value]


def own_fields(pack: Equipped) -> list[PartField]:
    """List the pieces' fields that a pack has itself, without those of the packs in it."""
    return [each for each in PIECE_FIELDS if getattr(pack, each.name) != each.default]
