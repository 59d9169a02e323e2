"""Tables as data that generated code reads, so that a new table needs no new code.

In CasADi a look-up is a call of a function that is only a name. ``piece_finder`` writes the
instructions that stand for it.

A table is three numbers that turn an argument into a bucket, the first piece of each bucket, and
the pieces. A piece is its end, its start and its coefficients.
"""

import itertools
import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import casadi
import numpy as np
from llvmlite import ir
from scipy.interpolate import PPoly

from ..._description.checks import Array
from .vectors import DOUBLE, INTEGER, Vector

PIECE, ENTRY = "piece", "entry"
_LOW, _PER_UNIT, _LAST_BUCKET, _FIRST_BUCKET = range(4)
_BUCKETS_A_PIECE, _MOST_BUCKETS = 16, 2048


@cache
def _named_call(name: str, n_arguments: int, n_results: int) -> casadi.Function:
    """Within a piece its coefficients are constant, so the call has no derivative."""
    arguments = [casadi.SX.sym("x") for _ in range(n_arguments)]
    results = math.nan * sum(arguments) * casadi.SX.ones(n_results)
    options = {"never_inline": True, "is_diff_in": [False] * n_arguments, "is_diff_out": [False]}
    return casadi.Function(name, arguments, [results], options)


def polynomial_at(place: Any, n_coefficients: int, x: casadi.MX) -> casadi.MX:
    """Evaluate the piecewise polynomial that begins at a place in the tables."""
    start, *coefficients = casadi.vertsplit(_named_call(PIECE, 2, 1 + n_coefficients)(place, x))
    return casadi.polyval(casadi.vertcat(*coefficients), x - start)


class Tables:
    """The tables of one kind of cell, one after another in an array."""

    def __init__(self, earlier: "Tables | None" = None) -> None:
        self._parts: list[Array] = list(earlier._parts) if earlier else [np.zeros(1)]
        self._size: int = earlier._size if earlier else 1
        self._places: dict[bytes, int] = dict(earlier._places) if earlier else {}

    def array(self) -> Array:
        return np.concatenate(self._parts)

    def add(self, pieces: PPoly) -> int:
        """Return the place of a piecewise polynomial. Its first and last piece go on for ever."""
        inner, n_pieces = pieces.x[1:-1], len(pieces.x) - 1
        n_buckets = min(_BUCKETS_A_PIECE * n_pieces, _MOST_BUCKETS)
        low, high = (inner[0], inner[-1]) if len(inner) > 1 else pieces.x[[0, -1]]
        edges = np.linspace(low, high, n_buckets + 1)[1:-1]
        buckets = np.r_[0, np.searchsorted(inner, edges, side="right"), n_pieces - 1]
        rows = np.column_stack([np.r_[inner, np.inf], pieces.x[:-1], pieces.c.T])
        head = [low, n_buckets / (high - low), n_buckets - 1]
        return self._place_of(np.r_[head, buckets.astype(np.int64).view(float), rows.ravel()])

    def polynomial(self, pieces: PPoly, x: casadi.MX) -> casadi.MX:
        """Evaluate a piecewise polynomial that every cell shares, on each entry of a vector."""
        place = self.add(pieces)
        return casadi.vertcat(
            *(polynomial_at(place, len(pieces.c), y) for y in casadi.vertsplit(x))
        )

    def grid(self, axes: Sequence[Array], values: Array, point: Sequence[casadi.MX]) -> casadi.MX:
        """Interpolate in straight lines on a grid of several dimensions, and go on beyond it."""
        first, weights = self._place_of(values.astype(float).ravel()), []
        strides = [math.prod(values.shape[k + 1 :]) for k in range(values.ndim)]
        for axis, stride, x in zip(axes, strides, point, strict=True):
            pieces = PPoly(np.array([1 / np.diff(axis), stride * np.arange(len(axis) - 1)]), axis)
            start, per_unit, offset = casadi.vertsplit(
                _named_call(PIECE, 2, 3)(self.add(pieces), x)
            )
            first += offset
            weights.append((1 - (x - start) * per_unit, (x - start) * per_unit))
        return sum(
            _named_call(ENTRY, 1, 1)(first + int(np.dot(corner, strides)))
            * math.prod(pair[side] for pair, side in zip(weights, corner, strict=True))
            for corner in itertools.product((0, 1), repeat=len(axes))
        )

    def _place_of(self, numbers: Array) -> int:
        if (key := numbers.tobytes()) not in self._places:
            self._places[key] = self._size
            self._parts.append(numbers)
            self._size += len(numbers)
        return self._places[key]


def _load(builder: ir.IRBuilder, tables: ir.Value, place: ir.Value, after: int = 0) -> ir.Value:
    return builder.load(builder.gep(tables, [builder.add(place, INTEGER(after))]))


def entries_at(tables: ir.Value, places: Vector) -> Vector:
    """Write the instructions for ``ENTRY``."""
    builder = places.builder
    found = [_load(builder, tables, builder.fptosi(x, INTEGER)) for x in places.entries()]
    return Vector.joined(builder, found)


def piece_finder(module: ir.Module, n_results: int, width: int) -> ir.Function:
    """Write the function for ``PIECE``, which takes the tables, places and arguments."""
    if (name := f"{PIECE}_{n_results}") in module.globals:
        return module.globals[name]
    vector = ir.VectorType(DOUBLE, width)
    results = ir.ArrayType(vector, n_results)
    signature = ir.FunctionType(results, [DOUBLE.as_pointer(), vector, vector])
    function = ir.Function(module, signature, name)
    function.linkage = "internal"
    builder = ir.IRBuilder(function.append_basic_block())
    tables, places, arguments = function.args
    pairs = zip(
        Vector(builder, places).entries(), Vector(builder, arguments).entries(), strict=True
    )
    pieces = [
        _search(builder, tables, builder.fptosi(place, INTEGER), x, 1 + n_results)
        for place, x in pairs
    ]
    found = ir.Constant(results, ir.Undefined)
    for row in range(n_results):
        entries = [_load(builder, tables, piece, 1 + row) for piece in pieces]
        found = builder.insert_value(found, Vector.joined(builder, entries).value, row)
    builder.ret(found)
    return function


def _search(
    builder: ir.IRBuilder, tables: ir.Value, table: ir.Value, x: ir.Value, size: int
) -> Any:
    """Find the place of the piece that holds x, by bisection of its bucket. Most have one piece."""
    low, per_unit, last = (
        _load(builder, tables, table, k) for k in (_LOW, _PER_UNIT, _LAST_BUCKET)
    )
    along = builder.fmul(builder.fsub(x, low), per_unit)
    along = builder.select(builder.fcmp_ordered(">", along, DOUBLE(0)), along, DOUBLE(0))
    along = builder.select(builder.fcmp_ordered("<", along, last), along, last)
    bucket = builder.add(table, builder.fptosi(along, INTEGER))
    bounds = [
        builder.bitcast(_load(builder, tables, bucket, _FIRST_BUCKET + k), INTEGER) for k in (0, 1)
    ]
    pieces = builder.add(table, builder.fptosi(last, INTEGER))
    pieces = builder.add(pieces, INTEGER(_FIRST_BUCKET + 2))

    before = builder.block
    test, halve, done = (builder.append_basic_block() for _ in range(3))
    builder.branch(test)
    builder.position_at_end(test)
    first, final = builder.phi(INTEGER), builder.phi(INTEGER)
    builder.cbranch(builder.icmp_signed("<", first, final), halve, done).set_weights([1, 20])
    builder.position_at_end(halve)
    middle = builder.lshr(builder.add(first, final), INTEGER(1))
    end = _load(builder, tables, builder.add(pieces, builder.mul(middle, INTEGER(size))))
    is_beyond = builder.fcmp_ordered(">=", x, end)
    narrowed = (
        builder.select(is_beyond, builder.add(middle, INTEGER(1)), first),
        builder.select(is_beyond, final, middle),
    )
    for bound, at_first, later in zip((first, final), bounds, narrowed, strict=True):
        bound.add_incoming(at_first, before)
        bound.add_incoming(later, halve)
    builder.branch(test)
    builder.position_at_end(done)
    return builder.add(pieces, builder.mul(first, INTEGER(size)))
