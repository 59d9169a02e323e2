"""The machine code of one kind of cell."""

import threading
from functools import cached_property

from ..codegen.machine_code import MachineCode
from ..codegen.translate import BLOCK, refuse_unknown_operations, translate
from ..compiled import without_collections
from .cell_equations import CellEquations
from .cell_routines import CellRoutines
from .run import run_cases

# In a longer routine there are enough operations that need not wait for one another, and narrower
# vectors compile faster.
_SHORT = 1500
_SECONDS_AN_OPERATION = 3e-4


class CellCode:
    """Raises ``UnsupportedError`` for equations that cannot be generated."""

    def __init__(self, equations: CellEquations) -> None:
        self.equations = equations
        with without_collections():
            written = CellRoutines(equations)
        self.rows, self._routines, self._lock = written.rows, written.routines, threading.Lock()
        for routine in self._routines:
            refuse_unknown_operations(routine.function)
        #: How many operations all the routines have, which says how long they take.
        self.size = sum(routine.function.n_instructions() for routine in self._routines)

    def seconds_to_compile(self) -> float:
        """Guess how long the first use will take."""
        return 0.0 if "_code" in vars(self) else self.size * _SECONDS_AN_OPERATION

    @property
    def addresses(self) -> list[int]:
        """Where each routine is. The first call compiles them, or loads them from disk."""
        with self._lock, without_collections():
            return [each.address for each in self._code]

    @cached_property
    def _code(self) -> list[MachineCode]:
        widths = (BLOCK if x.function.n_instructions() < _SHORT else 4 for x in self._routines)
        return [
            MachineCode(translate(routine, self.rows.in_all, width), run_cases.cache)
            for routine, width in zip(self._routines, widths, strict=True)
        ]
