"""The model's table of variables, which makes "Cell k ..." when it is asked for."""

import re
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import pybamm

from .._description.names.parameters import split_numbered
from .._description.names.variables import BLEEDS, locate, own_name_in
from .._symbols.deferred import Deferred
from .submodels.electrochemical import ElectrochemicalCells
from .vectors import entry

_A_BLEED = re.compile(r"Part ([1-9]\d*) bleed current \[A\]")


class CellVariables(pybamm.FuzzyDict):
    """Stores the vectors, and takes a cell's entry from one on demand."""

    def __init__(
        self,
        stored: Mapping[str, pybamm.Symbol],
        n_cells: int,
        owners: Mapping[int, ElectrochemicalCells],
    ) -> None:
        super().__init__(stored)
        self.n_cells, self.owners = n_cells, owners

    def __missing__(self, name: str) -> pybamm.Symbol:
        symbol = self._make(name)
        if symbol is None:
            raise KeyError(name)
        return symbol

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or self._make(name) is not None

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401

    def copy(self) -> "CellVariables":
        return CellVariables(self, self.n_cells, self.owners)

    def names(self, numbers: Iterable[int]) -> list[str]:
        """List the stored variables, and those of these cells."""
        own = list(filter(None, map(own_name_in, self)))
        return [*self] + [
            f"Cell {number} {name}"
            for number in numbers
            for name in own + (self.owners[number].names if number in self.owners else [])
        ]

    def get_best_matches(self, key: str) -> list[str]:
        parts = split_numbered(key)
        number = min(max(parts[1], 1), self.n_cells) if parts else 1
        return pybamm.FuzzyDict(dict.fromkeys(self.names([number]))).get_best_matches(key)

    def search(self, keys: str | list[str], *args: Any, **kwargs: Any) -> None:
        names = self.names(range(1, min(self.n_cells, 2) + 1))
        pybamm.FuzzyDict({name: self[name] for name in names}).search(keys, *args, **kwargs)

    def own_variable(self, name: str) -> tuple[ElectrochemicalCells, int, str] | None:
        """Find the electrochemical cell whose own model has this variable."""
        _, number, own_name = split_numbered(name) or ("", 0, "")
        owner = self.owners.get(number) if name.startswith("Cell ") else None
        return (owner, number, own_name) if owner and owner.has(own_name) else None

    def _make(self, name: object) -> pybamm.Symbol | None:
        if not isinstance(name, str):
            return None
        vector, index = locate(name) or ("", 0)
        if super().__contains__(vector) and index < self.n_cells:
            return entry(self[vector], index)
        if (part := _A_BLEED.fullmatch(name)) and super().__contains__(BLEEDS):
            return Deferred(name, partial(_of_a_part, int(part[1])), self[BLEEDS], domain=None)
        if found := self.own_variable(name):
            return found[0].variable(*found[1:])
        return None


def _of_a_part(number: int, n_cells: int, bleeds: pybamm.Symbol) -> pybamm.Symbol:
    if number > bleeds.size:
        raise KeyError(f"There is no part {number}; the balancers bleed only {bleeds.size}.")
    return pybamm.Index(bleeds, number - 1)
