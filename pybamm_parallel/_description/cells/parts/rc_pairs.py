"""Resistors and capacitors, side by side in pairs, in series with the cell."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from ...checks import POSITIVE
from ...names.parameters import Quantity
from .part import Form, Part, Reader, checked_value, declare

_NAME = re.compile(r"RC ([1-9]\d*) .*")


@cache
def rc_quantities(pair: int) -> tuple[Quantity, Quantity]:
    """Name the resistance and the capacitance of each cell's RC pair number ``pair``."""
    return (
        Quantity(f"RC {pair} resistance [Ohm]", POSITIVE, size_power=-1, may_vary=True),
        Quantity(f"RC {pair} capacitance [F]", POSITIVE, size_power=1, may_vary=True),
    )


def pair_numbers(quantities: Iterable[Quantity]) -> list[int]:
    """List the RC pairs that some quantities belong to."""
    return sorted({int(match[1]) for each in quantities if (match := _NAME.fullmatch(each.name))})


class _Pairs(Form):
    quantities = rc_quantities(1)

    def checked(self, name: str, value: Any) -> Any:
        try:
            pairs = [(ohms, farads) for ohms, farads in value]
        except (TypeError, ValueError):
            raise ValueError(
                f"{name} is {value!r}; give a list of (ohms, farads), such as [(0.01, 2000)]."
            ) from None
        resistance, capacitance = self.quantities
        return tuple(
            (
                checked_value(resistance, f"RC pair {number}'s resistance", ohms),
                checked_value(capacitance, f"RC pair {number}'s capacitance", farads),
            )
            for number, (ohms, farads) in enumerate(pairs, start=1)
        )

    def write(self, value: Any) -> dict[Quantity, Any]:
        return {
            quantity: each
            for number, pair in enumerate(value, start=1)
            for quantity, each in zip(rc_quantities(number), pair, strict=True)
        }

    def read(self, given: Collection[Quantity], value_of: Reader) -> Any:
        return [tuple(map(value_of, rc_quantities(number))) for number in pair_numbers(given)]

    def quantity_named(self, name: str) -> Quantity | None:
        match = _NAME.fullmatch(name)
        both = rc_quantities(int(match[1])) if match else ()
        return next((each for each in both if each.name == name), None)


@dataclass(frozen=True, kw_only=True)
class RcPairs(Part):
    """Each pair delays a part of the voltage's fall."""

    _phrase = "an RC pair"

    rc_pairs: Sequence[tuple[Any, Any]] = declare(_Pairs(), ())
