"""The names of a group's PyBaMM parameters, and the rule that each one's value must keep."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from .checks import FINITE, KELVIN, NON_NEGATIVE, POSITIVE, SOC, SOC_OFFSET, Rule, nearest

CITATION = """@article{Weng2022,
  author = {Weng, Andrew and Pannala, Sravan and Siegel, Jason B. and Stefanopoulou, Anna G.},
  title = {Parallel-Connected Battery Current Imbalance Dynamics},
  journal = {arXiv:2211.04961},
  year = {2022},
}"""


@dataclass(frozen=True)
class Quantity:
    """A parameter, or with ``owner`` a family of them: "<owner> <number> <name>".

    One with no default must be given.
    """

    name: str
    rule: Rule
    default: float | None = None
    owner: str | None = "Cell"

    @property
    def may_vary(self) -> bool:
        """Whether this is a resistance that may be a function of SoC and temperature."""
        return self == RESISTANCE or (self.name.startswith("RC") and self.name.endswith("[Ohm]"))

    def key(self, number: int) -> str:
        return f"{self.owner} {number} {self.name}"


CAPACITY = Quantity("capacity [A.h]", POSITIVE)
RESISTANCE = Quantity("resistance [Ohm]", POSITIVE)
RESISTANCE_SCALE = Quantity("resistance scale", POSITIVE, 1.0)
OFFSET = Quantity("initial SoC offset", SOC_OFFSET, 0.0)
CONTACT = Quantity("contact resistance [Ohm]", NON_NEGATIVE, 0.0)
CELL_OCV = Quantity("open-circuit voltage [V]", FINITE)
TEMPERATURE_OFFSET = Quantity("temperature offset [K]", FINITE, 0.0)
THERMAL_MASS = Quantity("thermal mass [J.K-1]", POSITIVE)
COOLING = Quantity("cooling [W.K-1]", NON_NEGATIVE, 0.0)
LOST_CAPACITY = Quantity("lost capacity [A.h]", NON_NEGATIVE, 0.0)
ELECTROCHEMICAL = Quantity("electrochemical model", FINITE)
LINK = Quantity("resistance [Ohm]", NON_NEGATIVE, 0.0, owner="Link")

OCV = Quantity("Open-circuit voltage [V]", FINITE, owner=None)
INITIAL_SOC = Quantity("Initial SoC", SOC, owner=None)
BUSBAR = Quantity("Busbar resistance [Ohm]", NON_NEGATIVE, 0.0, owner=None)
LEAD = Quantity("Lead resistance [Ohm]", NON_NEGATIVE, 0.0, owner=None)
OPPOSITE = Quantity("Terminals at opposite ends", Rule("give 0 or 1", 0, 1), 0.0, owner=None)
CONDUCTANCE = Quantity("Conductance between cells [W.K-1]", NON_NEGATIVE, 0.0, owner=None)
NOMINAL_CAPACITY = Quantity("Nominal cell capacity [A.h]", POSITIVE, owner=None)
AMBIENT = Quantity("Ambient temperature [K]", KELVIN, owner=None)
INITIAL_TEMPERATURE = Quantity("Initial temperature [K]", KELVIN, owner=None)
LOWER_CUT_OFF = Quantity("Lower voltage cut-off [V]", FINITE, owner=None)
UPPER_CUT_OFF = Quantity("Upper voltage cut-off [V]", FINITE, owner=None)


def rc_resistance(pair: int) -> Quantity:
    """Name the resistance of each cell's RC pair number ``pair``."""
    return Quantity(f"RC {pair} resistance [Ohm]", POSITIVE)


def rc_capacitance(pair: int) -> Quantity:
    """Name the capacitance of each cell's RC pair number ``pair``."""
    return Quantity(f"RC {pair} capacitance [F]", POSITIVE)


FIXED_QUANTITIES = [value for value in list(globals().values()) if isinstance(value, Quantity)]
GROUP_QUANTITIES = {each.name: each for each in FIXED_QUANTITIES if each.owner is None}
_FAMILIES = {(each.owner, each.name): each for each in FIXED_QUANTITIES if each.owner}
_NUMBERED = re.compile(r"(Cell|Link) (\d+) (.+)")
_RC = re.compile(r"RC ([1-9]\d*) (resistance \[Ohm\]|capacitance \[F\])")


def split_numbered(name: str) -> tuple[str, int, str] | None:
    """Split "Cell 2 SoC" into "Cell", 2 and "SoC"."""
    match = _NUMBERED.fullmatch(name)
    return (match[1], int(match[2]), match[3]) if match else None


@lru_cache(maxsize=1024)
def identify(key: str) -> tuple[Quantity, int] | None:
    """Find the quantity that a name stands for, and its cell's or link's number (else 0)."""
    parts = split_numbered(key)
    if parts is None:
        return (GROUP_QUANTITIES[key], 0) if key in GROUP_QUANTITIES else None
    owner, number, name = parts
    quantity = _FAMILIES.get((owner, name))
    if quantity is None and owner == "Cell" and _RC.fullmatch(name):
        quantity = Quantity(name, POSITIVE)
    return (quantity, number) if quantity and number else None


def keys_of(number: int) -> Iterable[str]:
    """List the parameters that a cell or a link of this number can have."""
    return (each.key(number) for each in (*_FAMILIES.values(), rc_resistance(1), rc_capacitance(1)))


class Families:
    """The numbered parameters of a ``ParameterValues``, sorted by quantity and then by number."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.given: dict[Quantity, dict[int, Any]] = defaultdict(dict)
        for key, value in values.items():
            found = identify(key)
            if found and found[1]:
                self.given[found[0]][found[1]] = value
            elif not found and (parts := split_numbered(key)):
                raise ValueError(
                    f"{key!r} is not a parameter of a parallel group (numbers count from 1); the "
                    f"best matches are {nearest(key, keys_of(max(parts[1], 1)))}."
                )

    def __getitem__(self, quantity: Quantity) -> dict[int, Any]:
        return self.given.get(quantity, {})

    @property
    def n_cells(self) -> int:
        """The number of the last cell that any parameter mentions."""
        return max((max(given) + (each == LINK) for each, given in self.given.items()), default=0)

    @property
    def n_rc_pairs(self) -> int:
        return max((int(m[1]) for each in self.given if (m := _RC.fullmatch(each.name))), default=0)
