"""What a used cell has been through. It enters no equation; only ageing reads it."""

from dataclasses import dataclass

from ...checks import NON_NEGATIVE
from ...names.parameters import Quantity
from .part import Part, declare

LOST_CAPACITY = Quantity("lost capacity [A.h]", NON_NEGATIVE, 0.0, size_power=1)
GAINED_RESISTANCE = Quantity("gained resistance", NON_NEGATIVE, 0.0)


@dataclass(frozen=True, kw_only=True)
class History(Part):
    """The capacity that a cell has lost since it was new, and the resistance that it has gained."""

    _phrase = "a lost capacity"

    lost_capacity: float = declare(LOST_CAPACITY, 0.0)
    gained_resistance: float = declare(GAINED_RESISTANCE, 0.0)
