"""One OCV-R cell."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from .checks import KELVIN, NON_NEGATIVE, POSITIVE, SOC, brief_repr
from .curves import Curve, as_curve
from .resistance import Resistance, as_resistance

_NUMBERS = {
    "capacity": POSITIVE,
    "soc": SOC,
    "contact_resistance": NON_NEGATIVE,
    "cooling": NON_NEGATIVE,
    "lost_capacity": NON_NEGATIVE,
}
_OPTIONAL_NUMBERS = {"temperature": KELVIN, "thermal_mass": POSITIVE}


@dataclass(frozen=True)
class Cell:
    """A cell: an open-circuit voltage behind a resistance, with optional RC pairs and heat.

    Parameters
    ----------
    capacity : float
        Charge from SoC 0 to 1, as the cell is now [A.h].
    resistance : float or callable
        Series resistance [Ohm]: a number, something from :mod:`pybamm_parallel.resistance`, or a
        NumPy formula ``f(soc)`` or ``f(soc, temperature)``.
    soc : float
        State of charge at the start, a fraction.
    ocv : Curve, optional
        The cell's own OCV curve; by default, the group's.
    name : str, optional
        A label for tables, pictures and messages.
    contact_resistance : float
        Between the cell and the busbars, both joints together [Ohm].
    rc_pairs : sequence of (resistance, capacitance)
        RC pairs in series with the cell [Ohm, F]. A pair's resistance may be a function too.
    temperature : float, optional
        Of the cell's surroundings [K]; by default, the group's ambient temperature. Without a
        ``thermal_mass`` the cell stays at it.
    thermal_mass : float, optional
        Heat capacity [J/K]. Giving it turns on the cell's heat balance.
    cooling : float
        Heat lost to the surroundings per kelvin above them [W/K].
    lost_capacity : float
        Capacity that the cell has lost since it was new [A.h]; only ageing reads it.
    """

    capacity: float
    resistance: float | Resistance | Callable[..., Any]
    soc: float
    ocv: Curve | None = None
    _: KW_ONLY
    name: str | None = None
    contact_resistance: float = 0.0
    rc_pairs: Sequence[tuple[Any, float]] = ()
    temperature: float | None = None
    thermal_mass: float | None = None
    cooling: float = 0.0
    lost_capacity: float = 0.0

    def __post_init__(self) -> None:
        try:
            checked = self._checked_fields()
        except ValueError as error:
            given = f"capacity={self.capacity}, resistance={self.resistance}, soc={self.soc}"
            label = f"Cell({given})" if self.name is None else f"Cell {self.name!r}"
            raise ValueError(f"{label}: {error}") from None
        for field, value in checked.items():
            object.__setattr__(self, field, value)

    def __repr__(self) -> str:
        return brief_repr(self)

    def _checked_fields(self) -> dict[str, Any]:
        checked: dict[str, Any] = {
            field: rule.check(field, getattr(self, field))
            for field, rule in (_NUMBERS | _OPTIONAL_NUMBERS).items()
            if field in _NUMBERS or getattr(self, field) is not None
        }
        if self.cooling and self.thermal_mass is None:
            raise ValueError(f"cooling is {self.cooling}, but needs a thermal_mass [J/K] as well.")
        try:
            pairs = [(ohms, farads) for ohms, farads in self.rc_pairs]
        except (TypeError, ValueError):
            raise ValueError(
                f"rc_pairs is {self.rc_pairs!r}; give a list of (ohms, farads), such as "
                "[(0.01, 2000)]."
            ) from None
        return checked | {
            "name": None if self.name is None else str(self.name),
            "resistance": as_resistance("resistance", self.resistance),
            "ocv": as_curve("ocv", self.ocv),
            "rc_pairs": tuple(
                (
                    as_resistance(f"RC pair {number}'s resistance", ohms),
                    POSITIVE.check(f"RC pair {number}'s capacitance", farads),
                )
                for number, (ohms, farads) in enumerate(pairs, start=1)
            ),
        }


def varying_resistances(cell: Cell) -> list[Resistance]:
    """List the cell's resistances, its RC pairs' included, that are not plain numbers."""
    resistances = (cell.resistance, *(ohms for ohms, _ in cell.rc_pairs))
    return [each for each in resistances if isinstance(each, Resistance)]
