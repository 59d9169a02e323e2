"""A wire that opens for good once it is too hot."""

from dataclasses import dataclass

from ...._stored_names import public
from ...checks import POSITIVE
from ...names.parameters import Quantity
from .part import Bundle, Part, check_bundle, declare

FUSE_RATING = Quantity("fuse rating [A]", POSITIVE, size_power=1)
FUSE_I2T = Quantity("fuse i2t [A2.s]", POSITIVE, size_power=2)
FUSE_FIELDS = {"rating": FUSE_RATING, "i2t": FUSE_I2T}


@public("pybamm_parallel")
@dataclass(frozen=True)
class Fuse:
    """A wire that heats and cools, for ``fuse=`` of a cell or of a ``Series``.

    It has no resistance of its own. Count that in the cell's contact or in the string's lead.

    Parameters
    ----------
    rating : float
        The highest current at which it never opens [A].
    i2t : float
        The square of a far higher current, times the time after which that opens it [A2.s].
    """

    rating: float
    i2t: float

    def __post_init__(self) -> None:
        check_bundle(self, "The fuse's", FUSE_FIELDS)


@dataclass(frozen=True, kw_only=True)
class Fused(Part):
    """The fuse lies in the cell's contact, so a leak inside the cell goes on after it opens."""

    _phrase = "a fuse"

    fuse: Fuse | None = declare(Bundle(Fuse, FUSE_FIELDS), None)
