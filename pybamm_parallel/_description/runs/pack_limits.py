"""Hold an experiment's limits against a pack of cells in series."""

from collections.abc import Sequence

import numpy as np
import pybamm

from ..cells.cell import label
from ..checks import Array, is_number, warn
from ..names.variables import VOLTAGES
from ..packs.measures import cell_windows
from ..packs.nested import Nested
from ..packs.pack import Pack, in_series, is_ladder, tree_of, voltage_limits
from .cell_steps import AnyCellLimit, HoldCell
from .experiments import has_c_rate, name_of
from .switching import first_stranded

# A cell this little [V] past its window is at its edge.
_EDGE = 1e-3


def check_steps(pack: Pack, steps: Sequence[pybamm.step.BaseStep], stacklevel: int) -> list[str]:
    """Refuse a C-rate that has no meaning, and warn of a voltage that looks like one cell's."""
    if is_ladder(pack):
        return []
    given = _check_steps_of_cells(pack, steps, stacklevel + 1)
    lowest, highest = voltage_limits(pack)
    # Below this a voltage is too low for the pack, and would suit one of its cells.
    of_a_cell = min(0.9 * lowest, highest / in_series(pack) + 1)
    for step in steps:
        if has_c_rate(step) and not _has_one_c(pack):
            raise ValueError(
                f"'{name_of(step)}' has a C-rate, but a netlist does not say what 1C is; give it "
                "nominal_capacity=, or give the current in amps."
            )
        for each in (step, *step.termination) if in_series(pack) > 1.5 else ():
            is_held = isinstance(each, pybamm.step.Voltage)
            is_volts = is_held or isinstance(each, pybamm.step.VoltageTermination)
            if is_volts and is_number(each.value) and each.value < of_a_cell:
                meant = "Hold highest cell at" if is_held else "until any cell reaches"
                given += warn(
                    f"In '{name_of(step)}', {each.value} V is at the terminals of a pack that "
                    f"works from {lowest:.4g} V up; '{meant} {each.value} V' was probably meant.",
                    stacklevel + 1,
                )
    return given


def _volts_asked_of_cells(step: pybamm.step.BaseStep) -> list[float]:
    return [
        each.value
        for each in (step, *step.termination)
        if isinstance(each, HoldCell) or getattr(each, "variable", None) == VOLTAGES
    ]


def _check_steps_of_cells(
    pack: Pack, steps: Sequence[pybamm.step.BaseStep], stacklevel: int
) -> list[str]:
    watching = [
        step
        for step in steps
        if isinstance(step, HoldCell) or AnyCellLimit in map(type, step.termination)
    ]
    for step in watching:
        highest = voltage_limits(pack)[1] / in_series(pack)
        if (volts := max(_volts_asked_of_cells(step), default=0)) > 1.6 * highest:
            remedy = f"for the pack's terminals, write 'until {volts:g} V' or 'Hold at {volts:g} V'"
            if volts > max(100, 2 * in_series(pack)) * highest:
                remedy = "mV was probably meant"
            raise ValueError(
                f"'{name_of(step)}' asks {volts:g} V of one cell, which works up to {highest:.3g} "
                f"V; {remedy}."
            )
    if watching and (stranded := first_stranded(pack)):
        time, index = stranded
        return warn(
            f"From {time:g} s an open contact cuts off {label(index + 1, pack.all_cells[index])}, "
            f"which '{name_of(watching[0])}' still watches; if that cell is past the limit, the "
            "step is skipped. Open its own contact too, to leave it out.",
            stacklevel + 1,
        )
    return []


def _has_one_c(pack: Pack) -> bool:
    if pack.nominal_capacity or tree_of(pack):
        return True
    return isinstance(pack, Nested) and all(map(_has_one_c, pack._inner))


def allowed_voltages(pack: Pack, steps: Sequence[pybamm.step.BaseStep]) -> Array:
    """Return each cell's window [V], widened to any voltage that a step or the BMS names."""
    asked = [volts for step in steps for volts in _volts_asked_of_cells(step)]
    asked += (pack.bms and pack.bms.cell_voltage) or ()
    low, high = cell_windows(pack).T
    return np.array(
        [low.clip(max=min(asked, default=np.inf)) - _EDGE, high.clip(max(asked, default=0)) + _EDGE]
    )


def warn_of_cells_outside(
    pack: Pack, windows: Array, lowest: Array, highest: Array, stacklevel: int
) -> list[str]:
    """Name the cell whose lowest or highest voltage [V] is furthest outside its window."""
    excess = np.array([windows[0] - lowest, highest - windows[1]])
    if count := int((excess > 0).any(axis=0).sum()):
        side, index = map(int, np.unravel_index(excess.argmax(), excess.shape))
        edge = windows[side, index] + (-_EDGE if side else _EDGE)
        return warn(
            f"{label(index + 1, pack.all_cells[index])} {'rose' if side else 'fell'} to "
            f"{(highest if side else lowest)[index]:.4g} V, outside its own limit of {edge:.4g} V"
            f"{f', as did {count - 1} more' * (count > 1)}; a limit at the terminals does not "
            f"protect each cell, so write 'until any cell reaches {edge:.4g} V'.",
            stacklevel + 1,
        )
    return []
