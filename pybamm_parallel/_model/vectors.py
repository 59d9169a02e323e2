"""Operations on a vector that holds one entry for each cell."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import casadi
import numpy as np
import pybamm
from scipy import sparse

from .._stored_names import moved_from
from .._symbols.deferred import CELLS, Deferred


def selection(indices: Sequence[int], n_cells: int) -> sparse.csr_matrix:
    """Make the matrix that picks these entries; its transpose puts them back."""
    ones = np.ones(len(indices))
    return sparse.csr_matrix((ones, (range(len(indices)), indices)), (len(indices), n_cells))


def gather(vector: pybamm.Symbol, indices: Sequence[int], n_cells: int) -> pybamm.Symbol:
    """Pick some cells' entries from a discretised vector."""
    if len(indices) == n_cells:
        return vector
    return pybamm.Matrix(selection(indices, n_cells)) @ vector


def scatter(entries: pybamm.Symbol, indices: Sequence[int], n_cells: int) -> pybamm.Symbol:
    """Put discretised entries in some cells' places, with zero for the other cells."""
    if entries.shape_for_testing != (len(indices), 1):
        entries = entries * pybamm.Vector(np.ones(len(indices)))
    if len(indices) == n_cells:
        return entries
    return pybamm.Matrix(selection(indices, n_cells).T.tocsr()) @ entries


def _shift(offset: int, n_cells: int, vector: pybamm.Symbol) -> pybamm.Symbol:
    zero = pybamm.Vector([0.0])
    if n_cells == 1:
        return zero
    kept = pybamm.Index(vector, slice(max(offset, 0), n_cells + min(offset, 0)), check_size=False)
    return pybamm.numpy_concatenation(*((kept, zero) if offset > 0 else (zero, kept)))


def of_next_cell(vector: pybamm.Symbol) -> pybamm.Symbol:
    """Give each cell the entry of the cell after it; the last gets zero."""
    return Deferred("of next cell", partial(_shift, 1), vector)


def of_previous_cell(vector: pybamm.Symbol) -> pybamm.Symbol:
    """Give each cell the entry of the cell before it; the first gets zero."""
    return Deferred("of previous cell", partial(_shift, -1), vector)


def _entry(index: int, n_cells: int, vector: pybamm.Symbol) -> pybamm.Symbol:
    return pybamm.simplify_if_constant(pybamm.Index(vector, index % n_cells, check_size=False))


def entry(vector: pybamm.Symbol, index: int) -> pybamm.Symbol:
    """Take one cell's entry; the index counts as in a list."""
    return Deferred(f"entry {index}", partial(_entry, index), vector, domain=None)


def _with_first(n_cells: int, first: pybamm.Symbol, vector: pybamm.Symbol) -> pybamm.Symbol:
    if n_cells == 1:
        return first
    return pybamm.numpy_concatenation(
        first, pybamm.Index(vector, slice(1, n_cells), check_size=False)
    )


def with_first(first: pybamm.Symbol, vector: pybamm.Symbol) -> pybamm.Symbol:
    """Replace the first cell's entry."""
    return Deferred("with first", _with_first, first, vector)


def _total(n_cells: int, vector: pybamm.Symbol) -> pybamm.Symbol:
    if vector.is_constant():
        return pybamm.Scalar(vector.evaluate().sum())
    return pybamm.Matrix(sparse.csr_matrix(np.ones((1, vector.size)))) @ vector


def total(vector: pybamm.Symbol) -> pybamm.Symbol:
    """Sum the entries."""
    return Deferred("total", _total, vector, domain=None)


def _constant(values: np.ndarray, n_cells: int) -> pybamm.Symbol:
    return pybamm.Vector(values)


def constant(values: np.ndarray, domain: str | None = CELLS) -> pybamm.Symbol:
    """Make a vector of numbers."""
    return Deferred(f"constant {hash(values.tobytes())}", partial(_constant, values), domain=domain)


def _linear(matrix: Any, n_cells: int, vector: pybamm.Symbol) -> pybamm.Symbol:
    return pybamm.Matrix(matrix) @ vector


def linear(matrix: Any, vector: pybamm.Symbol, domain: str | None = CELLS) -> pybamm.Symbol:
    """Apply a sparse matrix."""
    rows = sparse.csr_matrix(matrix)
    digest = hash(tuple(each.tobytes() for each in (rows.data, rows.indices, rows.indptr)))
    return Deferred(f"matrix {digest}", partial(_linear, rows), vector, domain=domain)


def in_casadi(function: Any, n_cells: int, *given: pybamm.Symbol) -> pybamm.Symbol:
    """Apply a function that is written in CasADi to discretised vectors."""
    symbols = [casadi.MX.sym("x", each.size) for each in given]
    # PyBaMM expands what it reads into scalar operations, which a sparse solve does not allow.
    written = casadi.Function("unknowns", symbols, [function(*symbols)], {"never_inline": True})
    return pybamm.Function(partial(_call, written), *given, name="function (unknowns)")


def _call(function: casadi.Function, *arguments: Any) -> Any:
    if any(isinstance(each, casadi.MX) for each in arguments):
        return function(*arguments)
    # PyBaMM tests shapes with NaN, with which no system can be solved.
    return function(*(np.nan_to_num(each, nan=1.0) for each in arguments)).full()


__getattr__ = moved_from(__name__)
