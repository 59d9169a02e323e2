"""Follow a measured load on the kernel."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pybamm

from ..._description.checks import Array
from ..._description.curves.ambient import AmbientProfile
from ..._description.curves.tracing import held_line
from ..._description.names import variables as names
from ..._description.packs.pack import Pack
from ..._description.runs.load import Load
from ..._description.runs.steps import Setting, Step
from ..._kernel.stepping.state import TIME_UP, Recorded
from ..batch import Columns
from .cases import Cases, KernelPack
from .plans import Planned, Program
from .workspace import Workspace

_ROWS = {
    names.SOCS: Recorded.SOC,
    names.CURRENTS: Recorded.CURRENT,
    names.VOLTAGES: Recorded.VOLTAGE,
    names.TEMPERATURES: Recorded.TEMPERATURE,
}


class Followed(NamedTuple):
    """Values at the measured rows: by name an array with a row for each cell, and the pack's."""

    of_cells: dict[str, Array]
    voltage: Array


class KernelReplay:
    """It goes past every limit. ``ambient`` has a row of times [s] and one of kelvin.

    ``columns`` names the parameters that each call of ``follow`` gives.
    """

    def __init__(
        self, pack: Pack, load: Load, ambient: Array | None, columns: Collection[str] = ()
    ) -> None:
        table = None if ambient is None else AmbientProfile(held_line(pybamm.t, *ambient))
        self.shared = KernelPack(pack, columns=columns, ambient=table)
        self._times = load.time[load.rows]
        profile, duration = np.array([load.time, load.current]), float(load.time[-1])
        step = Step(
            "the measured current", "current", Setting(1.0), duration, False, None, (), profile
        )
        # With every path open, a rest can still be followed.
        given = pybamm.step.current(0.0, duration=duration)
        self._program = Program([Planned(given, step, self._times, has_limits=False)])

    def follow(
        self, wanted: Sequence[str], columns: Columns | None = None, laxity: float = 1.0
    ) -> Followed | None:
        """Return None if the run fails. A column that all cells read may have a row for each."""
        cases = Cases(self.shared, columns or {}, 1, None)

        def sampled(room: Workspace) -> Array:
            rows = [_ROWS[name] for name in wanted]
            return cases.sources(room, lambda kind: rows if kind.is_a_cell else None).T.ravel()

        totals, values, *_ = cases.run(self._program, laxity, sampled)
        if cases.totals["ending"][0] != TIME_UP:
            return None
        cases.warn_of_extrapolation()
        rows = np.searchsorted(totals["elapsed"], self._times)
        found = values[rows].T.reshape(len(wanted), self.shared.n_cells, -1)
        return Followed(dict(zip(wanted, found, strict=True)), totals["voltage"][rows])
