"""Tell which quantity of which cell a parameter's name stands for."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

from ...cells.cell import PART_FIELDS
from ...cells.parts.part import Form, Part
from ...cells.pybamm_cell import has_own, own_names
from ...checks import nearest
from ...names.parameters import ELECTROCHEMICAL, FIXED_QUANTITIES, Quantity, split_numbered
from ..equipment import FOR_ALL_STRINGS, OF_STRINGS, outermost_quantity
from ..switches import FORMS

_OF_THE_PACK = {
    each.name: each for each in FIXED_QUANTITIES if each.owner is None
} | FOR_ALL_STRINGS
_NUMBERED = {(each.owner, each.name): each for each in FIXED_QUANTITIES if each.owner}
_FORMS: dict[str, list[Form]] = {
    "Cell": [each.form for each in PART_FIELDS],
    "String": [FORMS["String"], *(each.form for each in OF_STRINGS)],
    "Resistor": [FORMS["Resistor"]],
}


@lru_cache(maxsize=1024)
def _numbered_quantity(owner: str, name: str) -> Quantity | None:
    of_parts = (form.quantity_named(name) for form in _FORMS.get(owner, ()))
    return _NUMBERED.get((owner, name)) or next(filter(None, of_parts), None)


@lru_cache(maxsize=1024)
def identify(key: str) -> tuple[Quantity, int] | None:
    """Find the quantity that a name stands for, and its cell's or link's number (else 0)."""
    parts = split_numbered(key)
    if parts is None:
        quantity = _OF_THE_PACK.get(key) or outermost_quantity(key)
        return (quantity, 0) if quantity else None
    owner, number, name = parts
    quantity = _numbered_quantity(owner, name)
    return (quantity, number) if quantity and number else None


def _keys_of(number: int) -> Iterable[str]:
    """List the parameters that a cell or a link of this number can have."""
    of_parts = (x for forms in _FORMS.values() for form in forms for x in form.quantities)
    return (each.key(number) for each in (*_NUMBERED.values(), *of_parts))


class Families:
    """The numbered parameters of a ``ParameterValues``, sorted by quantity and then by number."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.given: dict[Quantity, dict[int, Any]] = defaultdict(dict)
        #: By cell number, the values that replace some of an electrochemical cell's own.
        self.own: dict[int, dict[str, Any]] = defaultdict(dict)
        for key, value in values.items():
            found = identify(key)
            if found and found[1]:
                self.given[found[0]][found[1]] = value
            elif not found and (parts := split_numbered(key)):
                owner, number, name = parts
                model_key = ELECTROCHEMICAL.key(number)
                cell = values[model_key] if owner == "Cell" and model_key in values else None
                if not has_own(cell, name):
                    own = [f"Cell {number} {each}" for each in own_names(cell)]
                    raise ValueError(
                        f"{key!r} is not a parameter of a parallel group (numbers count from 1); "
                        f"the best matches are {nearest(key, [*_keys_of(max(number, 1)), *own])}."
                    )
                self.own[number][name] = value

    def __getitem__(self, quantity: Quantity) -> dict[int, Any]:
        return self.given.get(quantity, {})

    @property
    def n_cells(self) -> int:
        """The number of the last cell that any parameter mentions."""
        extra = {"Cell": 0, "Link": 1}
        return max(
            (max(x) + extra[q.owner] for q, x in self.given.items() if q.owner in extra), default=0
        )

    def of_part(self, part: type[Part]) -> list[Quantity]:
        """List the quantities of a part that some cell is given."""
        forms = [each.form for each in PART_FIELDS if each.part is part]
        return [x for x in self.given if any(f.quantity_named(x.name) == x for f in forms)]
