"""A path for current inside the cell: self-discharge, or an internal short."""

import math
from dataclasses import dataclass
from typing import Any

from ...checks import POSITIVE
from ...names.parameters import Quantity
from .part import Part, declare
from .scheduled import MayChange

LEAK = Quantity("leak resistance [Ohm]", POSITIVE, size_power=-1, may_vary=True)


@dataclass(frozen=True, kw_only=True)
class Leak(Part):
    """A resistor across the cell, inside its contact."""

    _phrase = "a leak"

    leak_resistance: Any = declare(MayChange(LEAK, absent=math.inf), None)
