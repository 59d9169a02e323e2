from . import closed_form, export, ocv, plot, resistance, tolerance
from ._description.cells.cell import Cell
from ._description.cells.parts.charge_transfer import ChargeTransfer
from ._description.cells.parts.fitted_range import FittedRange
from ._description.cells.parts.fuse import Fuse
from ._description.cells.parts.hysteresis import Hysteresis
from ._description.cells.pybamm_cell import PyBaMMCell
from ._description.equipment.balancer import Balancer
from ._description.equipment.bms import BMS
from ._description.equipment.coolant import Coolant
from ._description.equipment.grid import Grid
from ._description.packs.group import Group
from ._description.packs.netlist import Netlist
from ._description.packs.series import Series
from ._description.runs.measurement import Measurement
from ._description.runs.step_words import step
from ._design.design import Design, read_design
from ._files.cells import read_cells
from ._files.checkups import read_checkups
from ._files.measurement import read_measurement
from ._files.profile import read_profile
from ._model.parallel_cells import ParallelCells
from ._report.report import report
from ._studies.ageing.calibrated.fit import AgeingFit, fit_ageing
from ._studies.ageing.calibrated.law import AgeingLaw
from ._studies.ageing.laws import PowerLaw, Stresses
from ._studies.ageing.lives import age_sweep
from ._studies.ageing.one_pack import Ageing, age
from ._studies.ageing.qr_plane import age_map
from ._studies.arranging.arrange import arrange
from ._studies.arranging.arrangement import Arrangement
from ._studies.characterising.cell_fit import CellFit
from ._studies.characterising.fit_cell import fit_cell
from ._studies.compare import Comparison, compare
from ._studies.fitting.fit import Fit, fit
from ._studies.fitting.replay import replay
from ._studies.peak_power import peak_power
from ._studies.simulate import simulate
from ._studies.summary import summary
from ._studies.sweeps.sweep import qr_map, sweep

__all__ = [
    "BMS",
    "Ageing",
    "AgeingFit",
    "AgeingLaw",
    "Arrangement",
    "Balancer",
    "Cell",
    "CellFit",
    "ChargeTransfer",
    "Comparison",
    "Coolant",
    "Design",
    "Fit",
    "FittedRange",
    "Fuse",
    "Grid",
    "Group",
    "Hysteresis",
    "Measurement",
    "Netlist",
    "ParallelCells",
    "PowerLaw",
    "PyBaMMCell",
    "Series",
    "Stresses",
    "age",
    "age_map",
    "age_sweep",
    "arrange",
    "closed_form",
    "compare",
    "export",
    "fit",
    "fit_ageing",
    "fit_cell",
    "ocv",
    "peak_power",
    "plot",
    "qr_map",
    "read_cells",
    "read_checkups",
    "read_design",
    "read_measurement",
    "read_profile",
    "replay",
    "report",
    "resistance",
    "simulate",
    "step",
    "summary",
    "sweep",
    "tolerance",
]
