"""An exact solution that answers like a ``pybamm.Solution``."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._description.checks import Array, nearest
from .._description.names import variables as names
from .._description.packs.circuit import Circuit
from .._stored_names import public
from ._network import path_resistances
from ._segment import Segment

# A numerical solution's last time may lie this much later than the exact one [s].
_END_SLACK = 0.05


class Variable:
    """One variable of an exact solution: call it on any times, or read ``entries``."""

    def __init__(self, solution: "Solution", name: str) -> None:
        self._solution, self._name = solution, name

    def __call__(self, t: ArrayLike | None = None) -> Any:
        """Evaluate exactly at times [s]. Outside the solution the result is NaN."""
        if t is None:
            return self.entries
        time = np.asarray(t, dtype=float)
        values = names.derive(self._name, self._solution._state(time.ravel()))
        return values.reshape((*values.shape[:-1], *time.shape))[()]

    @cached_property
    def entries(self) -> Array:
        """The values at the solution's times."""
        return names.derive(self._name, self._solution._sampled)

    @property
    def data(self) -> Array:
        """The same as ``entries``."""
        return self.entries


@public("pybamm_parallel.closed_form")
class Solution:
    """What :func:`solve` returns. Index it by a variable's name, as in PyBaMM.

    Attributes
    ----------
    t : array
        The times of ``entries`` [s].
    termination : str
        How the last step ended, in PyBaMM's words.
    cycles : list of Solution
        One for each cycle; each has ``steps``, one for each step that ran.
    """

    def __init__(
        self, circuit: Circuit, segments: list[Segment], t: Array, termination: str
    ) -> None:
        self._circuit, self._segments = circuit, segments
        self.t, self.termination = t, termination
        self.cycles: list[Solution] = []
        self.steps: list[Solution] = []

    def __getitem__(self, name: str) -> Variable:
        first = self._state(self.t[:1])
        if names.derive(name, first) is None:
            known = [*first, *names.standard_names(len(self._circuit.soc)), "Power [W]"]
            raise KeyError(f"{name!r} not found. Best matches are {nearest(name, known)}")
        return Variable(self, name)

    def __repr__(self) -> str:
        return f"<exact solution to {self.t[-1]:.6g} s: {self.termination}>"

    @cached_property
    def _borders(self) -> Array:
        return np.array([each.start for each in self._segments[1:]])

    @cached_property
    def _sampled(self) -> dict[str, Array]:
        return self._state(self.t)

    def _state(self, time: Array) -> dict[str, Array]:
        circuit, n_cells = self._circuit, len(self._circuit.soc)
        soc, ocv, currents = np.full((3, n_cells, len(time)), np.nan)
        voltage, load, discharged = np.full((3, len(time)), np.nan)
        is_open = np.zeros(soc.shape)
        # A moment on the border between two steps belongs to the first, as in PyBaMM.
        inside = np.flatnonzero(
            (time >= self._segments[0].start - _END_SLACK) & (time <= self.t[-1] + _END_SLACK)
        )
        which = np.searchsorted(self._borders, time[inside])
        order = np.argsort(which, kind="stable")
        indices, firsts = np.unique(which[order], return_index=True)
        for index, chosen in zip(indices, np.split(inside[order], firsts[1:]), strict=False):
            segment = self._segments[index]
            elapsed = np.maximum(time[chosen] - segment.start, 0.0)
            soc[:, chosen], ocv[:, chosen] = segment.soc(elapsed), segment.ocv(elapsed)
            currents[:, chosen] = segment.currents(elapsed)
            voltage[chosen] = segment.voltage(elapsed)[0]
            if segment.load and segment.discharged and segment.is_open is not None:
                load[chosen], discharged[chosen] = (
                    segment.load(elapsed)[0],
                    segment.discharged(elapsed)[0],
                )
                is_open[:, chosen] = segment.is_open[:, None]
                currents[:, chosen] *= ~segment.is_open[:, None]
        if circuit.graph is None:
            load, discharged = currents.sum(axis=0), circuit.capacity @ (circuit.soc[:, None] - soc)
        state = {
            "Time [s]": time,
            "Current [A]": load,
            "C-rate": load / circuit.nominal_capacity,
            "Voltage [V]": voltage,
            "Discharge capacity [A.h]": discharged,
            names.SOCS: soc,
            names.OCVS: ocv,
            names.CURRENTS: currents,
            names.VOLTAGES: ocv - circuit.resistance[:, None] * currents,
            names.CAPACITIES: np.broadcast_to(circuit.capacity[:, None], soc.shape),
        }
        if is_open.any():
            state[names.OPEN_CONTACTS] = is_open
        if n_cells == 2 and circuit.graph is None:
            r_a, r_b = pair_resistances(circuit)
            state[names.REBALANCING] = 2 * (ocv[0] - ocv[1]) / (r_a + r_b)  # equation 19
            state[names.OHMIC] = -(r_a - r_b) / (r_a + r_b) * load
        return state


def pair_resistances(circuit: Circuit) -> tuple[float, float]:
    """Return the resistances [Ohm] that the currents of a pair do not share: R_a and R_b."""
    paths = path_resistances(circuit)
    return paths[0, 0] - paths[0, 1], paths[1, 1] - paths[0, 1]


def joined(parts: Sequence[Solution]) -> Solution:
    """Make one solution of consecutive ones."""
    segments = [segment for part in parts for segment in part._segments]
    time = np.concatenate([part.t for part in parts])
    return Solution(parts[0]._circuit, segments, time, parts[-1].termination)
