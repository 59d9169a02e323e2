"""An SoC at the surface of the active material, which runs ahead of the mean one."""

from dataclasses import dataclass
from typing import Any

from ...checks import POSITIVE
from ...names.parameters import Quantity
from .part import Part, declare

DIFFUSION_TIME = Quantity("diffusion time [s]", POSITIVE, may_vary=True)

#: A slab has endless modes. These five, as (weight, time over the diffusion time), are a least
#: squares fit to its response to a step of current. The weights add up to a third, and after
#: 0.0003 of the diffusion time the response is right to 0.1% of where it settles.
MODES = (
    (0.20357563, 0.1011145),
    (0.0598837, 0.0230598),
    (0.0351554, 0.0063614),
    (0.0198751, 0.0013933),
    (0.0148435, 0.0001791),
)


@dataclass(frozen=True, kw_only=True)
class Diffusion(Part):
    """The OCV is read at the surface of a slab."""

    _phrase = "diffusion"

    diffusion_time: Any = declare(DIFFUSION_TIME, None)
