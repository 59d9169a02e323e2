"""Write each instruction of a CasADi function as LLVM's, for a vector of cells."""

import operator
from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

import casadi
from llvmlite import ir

from ..._description.checks import UnsupportedError
from . import elementary
from .tables import ENTRY, PIECE, entries_at, piece_finder
from .vectors import DOUBLE, INTEGER, Mask, Vector

#: A cell in one case is a slot. The slots' own numbers lie in blocks of this many, row by row.
BLOCK = 8
#: A routine takes these integers, most of them addresses, and works on slots ``first`` to ``stop``.
ARGUMENTS = (
    *("own", "newest", "ports", "port_stride", "lanes", "lane_mask"),
    *("weights", "tables", "first", "stop"),
)
# LLVM's time grows faster than the length of a run of instructions, so a long one is cut.
_LONGEST_RUN = 150


class Space(Enum):
    """Where a number lies, given its ``row``."""

    #: In the slot's block.
    OWN = auto()
    #: The same, but counted from a row that the caller chooses.
    NEWEST = auto()
    #: In a row over all the slots, which the wiring shares.
    PORTS = auto()
    #: This many doubles into a record, in the column of the slot's case.
    LANES = auto()
    #: In a list that is the same for every slot.
    WEIGHTS = auto()


class Place(NamedTuple):
    """Where a routine reads or writes one number."""

    space: Space
    row: int


class Routine(NamedTuple):
    """A function from one vector to another, and the place of each entry of the two."""

    function: casadi.Function
    reads: Sequence[Place]
    writes: Sequence[Place]


def _intrinsic(name: str) -> Callable[..., Vector]:
    return lambda x, *others: x.intrinsic(name, *others)


def _from_c_library(name: str) -> Callable[..., Vector]:
    return lambda x, *others: x.from_c_library(name, *others)


_IN_THE_C_LIBRARY = ("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "acosh", "atanh")
_IN_THE_C_LIBRARY += ("erf", "fmod", "remainder", "hypot")  # type: ignore[assignment]
#: By CasADi's name for it, each operation on numbers.
OPERATIONS: dict[str, Callable[..., Vector | Mask]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "fabs": abs,
    "twice": lambda x: x + x,
    "sq": lambda x: x * x,
    "inv": lambda x: 1 / x,
    "sign": lambda x: (x < 0).choose(-1.0, (x > 0).choose(1.0, x)),
    "lt": operator.lt,
    "le": operator.le,
    "eq": lambda x, y: x.equals(y),
    "ne": lambda x, y: ~x.equals(y),
    "fmin": _intrinsic("minnum"),
    "fmax": _intrinsic("maxnum"),
    "pow": elementary.power,
    "constpow": elementary.power,
    **{name: _intrinsic(name) for name in ("sqrt", "floor", "ceil", "copysign")},
    **{name: getattr(elementary, name) for name in ("exp", "expm1", "log", "log1p")},
    **{name: getattr(elementary, name) for name in ("sinh", "cosh", "tanh", "asinh")},
    **{name: _from_c_library(name) for name in _IN_THE_C_LIBRARY},
}
#: The same for the operations on truths.
LOGIC: dict[str, Callable[..., Mask]] = {
    "not": operator.invert,
    "and": operator.and_,
    "or": operator.or_,
}
#: CasADi's name for each operation, by its number.
OPERATION_NAMES = {
    getattr(casadi, name): name[3:].lower() for name in dir(casadi) if name[:3] == "OP_"
}


def refuse_unknown_operations(function: casadi.Function) -> None:
    """Raise ``UnsupportedError`` for the first operation that cannot be written."""
    known = {*OPERATIONS, *LOGIC, "if_else_zero", "const", "input", "output", "call"}
    used = {OPERATION_NAMES[function.instruction_id(k)] for k in range(function.n_instructions())}
    called = {each.name() for each in function.find_functions()} - {PIECE, ENTRY}
    for name in sorted(used - known | called):
        raise UnsupportedError(f"the operation {name!r} in a cell's equations")


def translate(routine: Routine, n_own_rows: int, width: int) -> str:
    """Write a module whose function "routine" takes ``ARGUMENTS``, ``width`` slots at a time."""
    module = ir.Module()
    signature = ir.FunctionType(ir.VoidType(), [INTEGER] * len(ARGUMENTS))
    function = ir.Function(module, signature, "routine")
    function.attributes.add("nounwind")
    given = dict(zip(ARGUMENTS, function.args, strict=True))
    entry, loop, done = (function.append_basic_block() for _ in range(3))
    builder = ir.IRBuilder(entry)
    builder.cbranch(builder.icmp_signed("<", given["first"], given["stop"]), loop, done)
    builder.position_at_end(loop)
    slot = builder.phi(INTEGER)
    _Body(builder, given, slot, n_own_rows, width).write(routine)
    following = builder.add(slot, INTEGER(width))
    slot.add_incoming(given["first"], entry)
    slot.add_incoming(following, builder.block)
    builder.cbranch(builder.icmp_signed("<", following, given["stop"]), loop, done)
    ir.IRBuilder(done).ret_void()
    return str(module)


class _Body:
    """Writes what a routine does for one vector of slots."""

    def __init__(
        self, builder: ir.IRBuilder, given: dict[str, Any], slot: Any, n_own_rows: int, width: int
    ) -> None:
        def pointer(name: str, offset: ir.Value) -> ir.Value:
            return builder.gep(builder.inttoptr(given[name], DOUBLE.as_pointer()), [offset])

        self._builder, self._width, self._given = builder, width, given
        block = builder.mul(builder.and_(slot, INTEGER(-BLOCK)), INTEGER(n_own_rows))
        own = builder.add(block, builder.and_(slot, INTEGER(BLOCK - 1)))
        self._tables = pointer("tables", INTEGER(0))
        self._starts = {
            Space.OWN: pointer("own", own),
            Space.NEWEST: pointer("newest", own),
            Space.PORTS: pointer("ports", slot),
            Space.LANES: pointer("lanes", builder.and_(slot, given["lane_mask"])),
            Space.WEIGHTS: pointer("weights", INTEGER(0)),
        }

    def write(self, routine: Routine) -> None:
        function = routine.function
        codes = [
            OPERATION_NAMES[function.instruction_id(k)] for k in range(function.n_instructions())
        ]
        nodes = function.instructions_sx() if "call" in codes else []
        # A routine reads everything as it was before, so what is still to be read is saved.
        to_read = {
            routine.reads[function.instruction_input(k)[1]]
            for k, code in enumerate(codes)
            if code == "input"
        }
        saved: dict[Place, Vector] = {}
        work: dict[int, Any] = {}
        for k, code in enumerate(codes):
            inputs, outputs = function.instruction_input(k), function.instruction_output(k)
            if code == "const":
                work[outputs[0]] = function.instruction_constant(k)
            elif code == "input":
                to_read.discard(place := routine.reads[inputs[1]])
                work[outputs[0]] = saved.get(place) or self._load(place)
            elif code == "output":
                if (place := routine.writes[outputs[1]]) in to_read:
                    saved[place] = self._load(place)
                value = self._vector(work[inputs[0]]).value
                self._builder.store(value, self._address(place, value.type), align=8)
            elif code == "call":
                arguments = [self._vector(work[each]) for each in inputs]
                results = self._call(nodes[k].which_function().name(), arguments, len(outputs))
                work.update(zip(outputs, results, strict=True))
            else:
                work[outputs[0]] = self._apply(code, [work[each] for each in inputs])
            if len(self._builder.block.instructions) > _LONGEST_RUN:
                self._builder.branch(following := self._builder.append_basic_block())
                self._builder.position_at_end(following)

    def _apply(self, code: str, arguments: list[Any]) -> Vector | Mask:
        if code == "if_else_zero":
            return self._mask(arguments[0]).choose(self._vector(arguments[1]), 0.0)
        if code in LOGIC:
            return LOGIC[code](*map(self._mask, arguments))
        if code == "div" and isinstance(arguments[1], float) and 1e-300 < abs(arguments[1]) < 1e300:
            return self._vector(arguments[0]) * (1 / arguments[1])
        return OPERATIONS[code](*map(self._vector, arguments))

    def _call(self, name: str, arguments: list[Vector], n_results: int) -> list[Vector]:
        builder = self._builder
        if name == ENTRY:
            return [entries_at(self._tables, *arguments)]
        finder = piece_finder(builder.module, n_results, self._width)
        found = builder.call(finder, [self._tables, *(each.value for each in arguments)])
        return [Vector(builder, builder.extract_value(found, k)) for k in range(n_results)]

    def _vector(self, value: Any) -> Vector:
        return Vector.of(self._builder, value, self._width)

    def _mask(self, value: Any) -> Mask:
        return value if isinstance(value, Mask) else ~self._vector(value).equals(0)

    def _address(self, place: Place, kind: ir.Type) -> ir.Value:
        if place.space is Space.PORTS:
            offset = self._builder.mul(self._given["port_stride"], INTEGER(place.row))
        else:
            offset = INTEGER(place.row * (BLOCK if place.space in (Space.OWN, Space.NEWEST) else 1))
        address = self._builder.gep(self._starts[place.space], [offset])
        return self._builder.bitcast(address, kind.as_pointer())

    def _load(self, place: Place) -> Vector:
        builder = self._builder
        if place.space is Space.WEIGHTS:
            return Vector.joined(
                builder, [builder.load(self._address(place, DOUBLE))] * self._width
            )
        address = self._address(place, ir.VectorType(DOUBLE, self._width))
        return Vector(builder, builder.load(address, align=8))
