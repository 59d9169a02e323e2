"""A fuse in series with a whole string."""

from dataclasses import dataclass, replace

from ..cells.parts.fuse import FUSE_FIELDS, Fuse
from ..cells.parts.part import Bundle, declare
from .piece import Piece, marker

HAS_A_FUSE = marker("has a fuse", "String")
STRING_FUSE_FIELDS = {
    name: replace(each, owner="String", for_all=f"String {each.name}")
    for name, each in FUSE_FIELDS.items()
}


@dataclass(frozen=True, kw_only=True)
class FusedString(Piece):
    """The string's lead opens for good once it is too hot."""

    _phrase = "a fuse"
    _on_strings = True

    fuse: Fuse | None = declare(Bundle(Fuse, STRING_FUSE_FIELDS, HAS_A_FUSE), None)
