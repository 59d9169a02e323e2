"""Symbols that stand for places in memory, and routines that assign to them."""

from collections.abc import Iterable

import casadi
from casadi import SX

from ..codegen.translate import Place, Routine, Space
from .methods import STAGE
from .state import LANES, LANES_RECORD

#: Some symbols of a ``Memory``, and the values that they get.
Assignment = tuple[SX, SX | float]


def stacked(entries: Iterable[SX]) -> SX:
    """Make a column, which may be empty."""
    return casadi.vertcat(SX(0, 1), *entries)


class Memory:
    """Hands out the rows of a slot, and names the places that slots share."""

    def __init__(self) -> None:
        self.n_rows = 0
        self._symbols: dict[Place, SX] = {}
        self._places: dict[int, Place] = {}

    def at(self, space: Space, row: int) -> SX:
        if (place := Place(space, row)) not in self._symbols:
            symbol = self._symbols[place] = SX.sym(f"{space.name}_{row}")
            self._places[symbol.element_hash()] = place
        return self._symbols[place]

    def rows(self, count: int = 1) -> SX:
        """Take some more of the slot's own rows."""
        self.n_rows += count
        return stacked(self.at(Space.OWN, row) for row in range(self.n_rows - count, self.n_rows))

    def row_of(self, symbol: SX) -> int:
        return self._places[symbol.element_hash()].row

    def port(self, row: int) -> SX:
        return self.at(Space.PORTS, row)

    def lane(self, field: str, row: int) -> SX:
        """Name a row of one of the arrays of ``Lanes``."""
        return self.at(Space.LANES, LANES_RECORD.fields[field][1] // 8 + row * LANES)  # type: ignore[index]

    def weight(self, field: str, index: int = 0) -> SX:
        """Name a number of the ``Stage``."""
        return self.at(Space.WEIGHTS, STAGE.fields[field][1] // 8 + index)  # type: ignore[index]

    def kept(self, values: list[SX]) -> tuple[list[SX], Assignment]:
        """Find rows for some matrices. Return them as later routines see them, and what to store.

        An entry that is a constant, a symbol or a repeat of another needs no row.
        """
        rows: dict[int, tuple[SX, SX]] = {}

        def stand_in(entry: SX) -> SX:
            if entry.is_constant() or entry.is_symbolic():
                return entry
            if entry.element_hash() not in rows:
                rows[entry.element_hash()] = (self.rows(), entry)
            return rows[entry.element_hash()][0]

        later = [SX(x.sparsity(), stacked(map(stand_in, x.nonzeros()))) for x in casadi.cse(values)]
        return later, (stacked(x for x, _ in rows.values()), stacked(x for _, x in rows.values()))

    def routine(self, assignments: Iterable[Assignment]) -> Routine:
        """Make a routine that does all the assignments at once."""
        pairs: list[tuple[SX, SX]] = []
        for symbols, values in assignments:
            dense = casadi.densify(SX.zeros(symbols.shape) + values)
            pairs += zip(symbols.nonzeros(), dense.nonzeros(), strict=True)
        pairs = [(x, value) for x, value in pairs if x.element_hash() != value.element_hash()]
        results = stacked(value for _, value in pairs)
        read = casadi.symvar(results)
        return Routine(
            casadi.Function("routine", [stacked(read)], [results], {"cse": True}),
            [self._places[symbol.element_hash()] for symbol in read],
            [self._places[symbol.element_hash()] for symbol, _ in pairs],
        )
