"""The names of a group's PyBaMM parameters, and the rule that each one's value must keep."""

import re
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from typing import Any

from ..checks import FINITE, KELVIN, NON_NEGATIVE, POSITIVE, SOC, SOC_OFFSET, Rule

CITATION = """@article{Weng2022,
  author = {Weng, Andrew and Pannala, Sravan and Siegel, Jason B. and Stefanopoulou, Anna G.},
  title = {Parallel-Connected Battery Current Imbalance Dynamics},
  journal = {arXiv:2211.04961},
  year = {2022},
}"""


@dataclass(frozen=True)
class Quantity:
    """A parameter, or with ``owner`` a family of them: "<owner> <number> <name>".

    One with no default must be given. ``size_power`` says how it follows the size of a cell: n
    equal cells in parallel act as one cell with n ** size_power times the value.
    """

    name: str
    rule: Rule = field(compare=False)
    default: float | None = field(default=None, compare=False)
    owner: str | None = "Cell"
    _: KW_ONLY
    size_power: int = field(default=0, compare=False)
    #: Whether the value may be a function of SoC, temperature and current.
    may_vary: bool = field(default=False, compare=False)
    #: Whether such a function is read at the surface SoC, where a cell has one.
    at_surface: bool = field(default=False, compare=False)
    #: Whether the value may be a function of the time, or rows of a time and a value.
    follows_time: bool = field(default=False, compare=False)
    #: Whether it says what the model must be, so that no study moves it.
    is_structure: bool = field(default=False, compare=False)
    #: For a string's quantity, the name that stands for it in all the strings.
    for_all: str = field(default="", compare=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # In format 1 the cell's own resistance and those of its RC pairs could vary.
        varies = state["owner"] == "Cell" and re.fullmatch(r"(RC \d+ )?resistance.*", state["name"])
        self.__dict__.update({"may_vary": bool(varies)} | state)

    def key(self, number: int) -> str:
        return f"{self.owner} {number} {self.name}"


# What every cell has. Each optional part declares its own in ``cells/parts``.
CAPACITY = Quantity("capacity [A.h]", POSITIVE, size_power=1)
RESISTANCE = Quantity("resistance [Ohm]", POSITIVE, size_power=-1, may_vary=True)
RESISTANCE_SCALE = Quantity("resistance scale", POSITIVE, 1.0)
#: A factor on the resistances of a cell's RC pairs and of its charge transfer.
POLARISATION_SCALE = Quantity("polarisation scale", POSITIVE, 1.0)
OFFSET = Quantity("initial SoC offset", SOC_OFFSET, 0.0)
CELL_OCV = Quantity("open-circuit voltage [V]", FINITE)
TEMPERATURE_OFFSET = Quantity("temperature offset [K]", FINITE, 0.0)
ELECTROCHEMICAL = Quantity("electrochemical model", FINITE)
LINK = Quantity("resistance [Ohm]", NON_NEGATIVE, 0.0, owner="Link")
LINK_CONDUCTANCE = Quantity("conductance [W.K-1]", NON_NEGATIVE, 0.0, owner="Link")

# How a pack is wired.
_NUMBER = Rule("give a whole number from 0 up", low=0.0)
_EITHER = Rule("give 0 or 1", 0, 1)
_structure = partial(Quantity, is_structure=True)
NESTING = {
    owner: tuple(
        _structure(name, _NUMBER, owner=owner) for name in ("first cell", "last cell", "depth")
    )
    for owner in ("Group", "String")
}
GROUP_OPPOSITE = _structure("terminals at opposite ends", _EITHER, 0.0, owner="Group")
CELL_NODES = tuple(_structure(f"{end} node", _NUMBER) for end in ("positive", "negative"))
RESISTOR_NODES = tuple(
    _structure(f"{end} node", _NUMBER, owner="Resistor") for end in ("first", "second")
)
STRUCTURE = (*NESTING["Group"], *NESTING["String"], GROUP_OPPOSITE, *CELL_NODES, *RESISTOR_NODES)
OWN_LEADS = {
    owner: Quantity("lead resistance [Ohm]", NON_NEGATIVE, 0.0, owner=owner) for owner in NESTING
}
RESISTOR = Quantity("resistance [Ohm]", NON_NEGATIVE, owner="Resistor")
SERIES_LINK = Quantity("Series link resistance [Ohm]", NON_NEGATIVE, 0.0, owner=None)

OCV = Quantity("Open-circuit voltage [V]", FINITE, owner=None)
INITIAL_SOC = Quantity("Initial SoC", SOC, owner=None)
BUSBAR = Quantity("Busbar resistance [Ohm]", NON_NEGATIVE, 0.0, owner=None)
LEAD = Quantity("Lead resistance [Ohm]", NON_NEGATIVE, 0.0, owner=None)
OPPOSITE = Quantity("Terminals at opposite ends", _EITHER, 0.0, owner=None)
CONDUCTANCE = Quantity("Conductance between cells [W.K-1]", NON_NEGATIVE, 0.0, owner=None)
NOMINAL_CAPACITY = Quantity("Nominal cell capacity [A.h]", POSITIVE, owner=None)
AMBIENT = Quantity("Ambient temperature [K]", KELVIN, owner=None, follows_time=True)
INITIAL_TEMPERATURE = Quantity("Initial temperature [K]", KELVIN, owner=None)
LOWER_CUT_OFF = Quantity("Lower voltage cut-off [V]", FINITE, owner=None)
UPPER_CUT_OFF = Quantity("Upper voltage cut-off [V]", FINITE, owner=None)


FIXED_QUANTITIES = [value for value in list(globals().values()) if isinstance(value, Quantity)]
FIXED_QUANTITIES += [*STRUCTURE, *OWN_LEADS.values()]
_NUMBERED = re.compile(r"(Cell|Link|Group|String|Resistor) (\d+) (.+)")


def split_numbered(name: str) -> tuple[str, int, str] | None:
    """Split "Cell 2 SoC" into "Cell", 2 and "SoC"."""
    match = _NUMBERED.fullmatch(name)
    return (match[1], int(match[2]), match[3]) if match else None
