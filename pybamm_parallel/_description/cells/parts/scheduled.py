"""The form of a resistance that may follow a schedule."""

import dataclasses
import math
import re
from collections.abc import Collection, Iterable
from functools import cache
from typing import Any

from ...checks import NON_NEGATIVE, is_number
from ...curves.schedule import OHMS_OR_OPEN, Schedule
from ...names.parameters import Quantity
from .part import OneValue, Reader

_NAME = re.compile(r"(\w+) change ([1-9]\d*) .*")


@cache
def change_quantities(base: Quantity, change: int) -> tuple[Quantity, Quantity]:
    """Name the time and the new resistance of the change of this number."""
    stem = f"{base.name.split()[0]} change {change}"
    rule = dataclasses.replace(OHMS_OR_OPEN, strict=base.rule.strict)
    if rule.strict:
        rule = dataclasses.replace(rule, remedy="give ohms above zero, or math.inf for none")
    return (
        Quantity(f"{stem} time [s]", NON_NEGATIVE, owner=base.owner),
        Quantity(f"{stem} resistance [Ohm]", rule, owner=base.owner, size_power=-1),
    )


def change_numbers(base: Quantity, quantities: Iterable[Quantity]) -> list[int]:
    """List the changes of a resistance that some quantities belong to."""
    matches = filter(None, (_NAME.fullmatch(x.name) for x in quantities if x.owner == base.owner))
    return sorted({int(match[2]) for match in matches if base.name.startswith(match[1])})


class MayChange(OneValue):
    """The resistance at first is one parameter, and each change is two more.

    ``absent`` is the resistance of a cell that has no such parameter.
    """

    def __init__(self, quantity: Quantity, absent: float) -> None:
        super().__init__(quantity)
        self.absent = absent

    def checked(self, name: str, value: Any) -> Any:
        if is_number(value) and value == math.inf:
            return None if self.absent == math.inf else Schedule(((0.0, math.inf),))
        if not isinstance(value, Schedule):
            return super().checked(name, value)
        for time, ohms in value.changes:
            change_quantities(self.quantities[0], 1)[1].rule.check(f"{name} at {time:g} s", ohms)
        return value if len(value.changes) > 1 else self.checked(name, value.changes[0][1])

    def write(self, value: Any) -> dict[Quantity, Any]:
        if not isinstance(value, Schedule):
            return super().write(value)
        (_, first), *later = value.changes
        written = super().write(first) if first < math.inf else {}
        for number, change in enumerate(
            later if written or first == self.absent else value.changes, 1
        ):
            written |= zip(change_quantities(self.quantities[0], number), change, strict=True)
        return written

    def read(self, given: Collection[Quantity], value_of: Reader) -> Any:
        base = self.quantities[0]
        first = value_of(base) if base in given else self.absent
        changes = [
            tuple(map(value_of, change_quantities(base, k))) for k in change_numbers(base, given)
        ]
        if changes and callable(first):
            raise ValueError(f"A {base.name} that changes at given times must start as a number.")
        return Schedule(tuple(sorted(({0.0: first} | dict(changes)).items()))) if changes else first

    def quantity_named(self, name: str) -> Quantity | None:
        match = _NAME.fullmatch(name)
        own = change_quantities(self.quantities[0], int(match[2])) if match else self.quantities
        return next((each for each in own if each.name == name), None)
