"""Follow a measured load on the kernel."""

import numpy as np
import pybamm

from ..._description.checks import Array
from ..._description.curves.ambient import AmbientProfile
from ..._description.curves.tracing import held_line
from ..._description.packs.pack import Pack
from ..._description.runs.load import Load
from ..._description.runs.steps import Setting, Step
from ..._kernel.stepping import state as at
from .cases import Cases, KernelPack
from .plans import Planned, Program
from .workspace import Workspace


class KernelReplay:
    """It goes past every limit. ``ambient`` [K] has a value for each of the load's times."""

    def __init__(self, pack: Pack, load: Load, ambient: Array | None) -> None:
        table = None if ambient is None else AmbientProfile(held_line(pybamm.t, load.time, ambient))
        self.shared, self._load = KernelPack(pack, ambient=table), load

    def follow(self) -> tuple[Array, Array, Array] | None:
        """Return the SoCs, currents [A] and voltage [V] at the measured rows, or None."""
        load, cases = self._load, Cases(self.shared, {}, 1, None)
        profile, duration = np.array([load.time, load.current]), float(load.time[-1])
        step = Step(
            "the measured current", "current", Setting(1.0), duration, False, None, (), profile
        )
        # With every path open, a rest can still be followed.
        given = pybamm.step.current(0.0, duration=duration)
        program = Program([Planned(given, step, load.time[load.rows], has_limits=False)])

        def sampled(room: Workspace) -> Array:
            return cases.sources(
                room, lambda kind: [at.Recorded.SOC, at.Recorded.CURRENT]
            ).T.ravel()

        totals, values, _ = cases.run(program, sampled=sampled)
        if cases.totals["ending"][0] != at.TIME_UP:
            return None
        cases.warn_of_extrapolation()
        rows = np.searchsorted(totals["elapsed"], load.time[load.rows])
        socs, currents = values[rows].T.reshape(2, self.shared.n_cells, -1)
        return socs, currents, totals["voltage"][rows]
