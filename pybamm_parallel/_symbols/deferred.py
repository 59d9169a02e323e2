"""An expression that takes its form once the cell vector has its true length."""

from typing import Any

import numpy as np
import pybamm

CELLS = "cells"
#: Each cell's number, from 1. PyBaMM's plots take only a few names for a coordinate.
POSITION = pybamm.SpatialVariable("x", domain=CELLS, coord_sys="cartesian")


class Deferred(pybamm.Function):
    """Stands for ``build(n_cells, *arguments)`` until the model is discretised.

    Before discretisation PyBaMM tests shapes with a made-up length for each domain, which a real
    vector or matrix would fail. Discretisation replaces this node by what ``build`` returns.

    Parameters
    ----------
    name
        Tells this node from others with the same arguments.
    build
        Makes the expression. Anything not callable marks a placeholder that awaits its values.
    arguments
        Symbols that ``build`` receives, discretised and stripped of their domains.
    domain
        That of the result, or None for a scalar.
    """

    __slots__ = ("build", "is_placeholder")
    _id_excluded_fields = ("build",)

    def __init__(
        self,
        name: str,
        build: Any,
        *arguments: pybamm.Symbol,
        domain: str | None = CELLS,
        position: pybamm.Symbol = POSITION,
    ) -> None:
        # PyBaMM compares nodes without their `build`, so filling one must change something else.
        self.build, self.is_placeholder = build, not callable(build)
        self.function = self.differentiated_function = None  # type: ignore[misc]
        # Function's own constructor would demand one domain of all the children.
        pybamm.Symbol.__init__(self, name, children=[position, *arguments], domain=domain)

    def __str__(self) -> str:
        return str(self.name)

    def is_constant(self) -> bool:
        return False

    def create_copy(
        self, new_children: list[pybamm.Symbol] | None = None, perform_simplifications: bool = True
    ) -> pybamm.Symbol:
        return self.built_by(self.build, *(new_children or self.children))

    def built_by(
        self,
        build: Any,
        position: pybamm.Symbol,
        *arguments: pybamm.Symbol,
        name: str | None = None,
    ) -> pybamm.Symbol:
        """Copy the node with another ``build``, and carry that out if the mesh is known."""
        if callable(build) and isinstance(position, pybamm.Vector):
            bare = [argument.without_domains() for argument in arguments]
            return build(position.size, *bare).with_domains(self)
        domain = self.domain[0] if self.domain else None
        return Deferred(name or self.name, build, *arguments, domain=domain, position=position)

    def _function_evaluate(self, evaluated_children: list[Any]) -> Any:
        raise NotImplementedError(f"'{self.name}' has no value until the model is built")

    def _evaluate_for_shape(self) -> Any:
        position = self.children[0]
        if self.domain and isinstance(position, pybamm.Vector):
            return np.full(position.shape, np.nan)
        return pybamm.evaluate_for_shape_using_domain(self.domains)
