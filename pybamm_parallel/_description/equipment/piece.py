"""How a piece of a pack's equipment declares itself."""

from collections.abc import Collection, Sequence
from typing import Any, ClassVar

from ..cells.cell import label
from ..cells.parts.part import Form, Part, Reader
from ..cells.pybamm_cell import has_one_temperature
from ..checks import Rule, is_number, whole_number
from ..names.parameters import Quantity

#: The rule for a parameter that holds a cell's number, or a count.
COUNT = Rule("give a whole number from 1 up", low=1.0)


class Piece(Part):
    """A part of a pack, declared as a cell's is. Every kind of pack inherits its fields."""

    #: Whether it goes on any string. If not, it goes on the outermost pack.
    _on_strings: ClassVar[bool] = False
    #: The variables whose last values a sweep reports.
    _reported: ClassVar[tuple[str, ...]] = ()

    def _check_on(self, cells: Sequence[Any], window: tuple[float, float]) -> None:
        """Raise an error if it does not suit these cells, which work between two voltages [V]."""


def of_the_pack(name: str, rule: Rule, default: float | None = None, **more: Any) -> Quantity:
    """Name a parameter that has no number in its name."""
    return Quantity(name, rule, default, owner=None, **more)


def marker(name: str, owner: str | None = None) -> Quantity:
    """Name a parameter that is 1, and says only that a piece is there."""
    return Quantity(name, Rule("give 1, or leave it out", 1, 1), owner=owner, is_structure=True)


class Span(Form):
    """A lower and an upper value, each of which is one parameter."""

    def __init__(self, lower: Quantity, upper: Quantity) -> None:
        self.quantities = (lower, upper)

    def checked(self, name: str, value: Any) -> tuple[float, float]:
        if isinstance(value, str) or not hasattr(value, "__len__") or len(value) != 2:
            raise ValueError(f"{name} is {value!r}; give two numbers, the lower and the upper.")
        low, high = (
            each.rule.check(f"{name} has a value that", x)
            for each, x in zip(self.quantities, value, strict=True)
        )
        if low >= high:
            raise ValueError(f"{name} is {value!r}; give the lower value first, and then a higher.")
        return low, high

    def write(self, value: Any) -> dict[Quantity, Any]:
        return dict(zip(self.quantities, value, strict=True))

    def read(self, given: Collection[Quantity], value_of: Reader) -> Any:
        return tuple(map(value_of, self.quantities))


def cell_number(what: str, value: Any) -> int:
    """Check a cell's number, which may come from a table of floats."""
    if is_number(value) and value == 0:
        raise ValueError(f"{what} is 0, but cells count from 1; add 1 to each number.")
    is_whole = is_number(value) and float(value).is_integer()
    return whole_number(what, int(value) if is_whole else value, 1)


def require_warm_cell(what: str, number: int, cells: Sequence[Any]) -> None:
    """Raise an error unless a cell exists, and has a temperature that heat can change."""
    if number > len(cells):
        raise ValueError(
            f"{what} has cell {number}, but the pack has only {len(cells)}; count from 1, in the "
            "order of all_cells."
        )
    if not has_one_temperature(cell := cells[number - 1]):
        remedy = (
            "give it a thermal_mass"
            if hasattr(cell, "thermal_mass")
            else "set its model's option 'thermal' to 'lumped'"
        )
        raise ValueError(
            f"{what} has c{label(number, cell)[1:]}, which has no thermal mass; {remedy}."
        )
