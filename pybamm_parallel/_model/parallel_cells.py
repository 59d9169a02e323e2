"""The model of cells in parallel."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import pybamm

from .._description.cells.pybamm_cell import PyBaMMCell, electrode_area
from .._description.checks import MAX_CELLS, UnsupportedError, one_of, whole_number
from .._description.names import parameters as names
from .._description.names import variables as variable_names
from .._description.names.variables import CAPACITY_VARIABLE
from .._description.packs.equipment import equipment_values, structure_in
from .._description.packs.group import Group
from .._description.packs.pack import Pack, in_series, require_pack, wiring_of
from .._description.packs.topology.graph import Graph
from .._description.packs.topology.tree import Tree, one_group
from .._stored_names import public
from .._symbols.deferred import CELLS, POSITION
from .._symbols.mesh import CellMesh
from .binding import Binding
from .bound_model import BoundModel
from .cell_sorts import compile_cells
from .checks import check_equipment, check_structure, check_values, warn_of_own_starts
from .equipment.asking import with_step_as_a_wish
from .equipment.laws import equipment_submodels, laws_for
from .equipment.shares import Shares
from .limits import (
    CellLimit,
    function_limits,
    input_guards,
    latch_limits,
    soc_limits,
    surface_limits,
    table_margins,
)
from .own_variables import add_totals, show_in_vectors
from .parameters import WIRES, ParallelParameters
from .submodels.base import Submodel, latches_in
from .submodels.counters import DISCHARGED, THROUGHPUTS_AND_ENERGY, Counters
from .submodels.electrochemical import ElectrochemicalCells
from .submodels.imbalance import Imbalance
from .submodels.laws import LAWS, cell_submodels, options_for
from .submodels.network import Network, OfferedCurrents
from .submodels.switches import OpenStrings, Switches, Switching, switching_of
from .wiring_laws import has_either_end

_DEFAULT_OPTIONS = {"operating mode": "current"} | {law.option: law.settings[0] for law in LAWS}
_CONTROLS = {
    "current": pybamm.external_circuit.ExplicitCurrentControl,
    "voltage": pybamm.external_circuit.VoltageFunctionControl,
    "power": pybamm.external_circuit.PowerFunctionControl,
    "resistance": pybamm.external_circuit.ResistanceFunctionControl,
}
_SUMMARY = (
    "Time [s]",
    "Time [h]",
    CAPACITY_VARIABLE,
    "SoC",
    "SoC spread",
    DISCHARGED,
    *THROUGHPUTS_AND_ENERGY,
)


@public("pybamm_parallel")
class ParallelCells(BoundModel):
    """Cells in parallel, as a PyBaMM model (Weng et al. 2022, extended to any number of cells).

    Each cell states its own law, and the connection states Kirchhoff's laws as algebraic equations.
    For a ``Series``, a ``Netlist``, a group of strings or a pack with equipment, make the model
    with :meth:`from_group`.

    Parameters
    ----------
    n_cells : int
        From 1 to 10,000.
    options : dict, optional
        ``"number of rc elements"``: the most RC pairs that any cell has, by default 0.
        ``"thermal"``: ``"isothermal"`` (the default) or ``"lumped"``.
        ``"hysteresis"``, ``"diffusion"``, ``"charge transfer"``, ``"entropic change"``,
        ``"leak"`` and ``"fuse"``: ``"false"`` (the default) or ``"true"``.
        ``"number of contact changes"`` and ``"number of leak changes"``: the most in any cell's
        schedule, by default 0.
        ``"operating mode"``, for a solve with no experiment: ``"current"`` (the default),
        ``"voltage"``, ``"power"`` or ``"resistance"``.
    name : str
        The model's name.
    build : bool
        With False, change ``submodels`` and then call :meth:`build_model`.
    """

    _totals: Sequence[str] = ()
    algebraic: Any
    _wiring: Tree | Graph
    _switching: Switching | None = None
    #: What ``structure_in`` finds in the values of the pack that the model was made for.
    _equipment: Mapping[str, Any] = {}
    _summary_variables: list[str]

    def __init__(
        self,
        n_cells: int = 2,
        options: Mapping[str, Any] | None = None,
        name: str = "Parallel cells",
        build: bool = True,
    ) -> None:
        super().__init__(name)
        self.n_cells = whole_number("n_cells", n_cells, 1, MAX_CELLS)
        self.options = _checked_options(options or {})
        self.param = ParallelParameters()
        self.variables = {
            "Time [s]": pybamm.t,
            "Time [min]": pybamm.t / 60,
            "Time [h]": pybamm.t / 3600,
        }
        self.variables["Ambient temperature [K]"] = self.param.ambient
        self._electrochemical: dict[int, PyBaMMCell] = {}
        self._limits: list[CellLimit] = []
        self._stops_at_limits = True
        self._is_built = False
        self._wiring = one_group(self.n_cells)
        self._set_submodels([])
        pybamm.citations.register(names.CITATION, reason="ParallelCells")
        if build:
            self.build_model()

    def __setstate__(self, state: dict[str, Any]) -> None:
        # In formats 1 and 2, one group had no wiring, and other submodels stood for any wiring.
        super().__setstate__(
            state | {"_wiring": state.get("_wiring") or one_group(state["n_cells"])}
        )

    @classmethod
    def from_group(cls, group: Pack) -> Self:
        """Make the model that has every part of a group, for ``group.parameter_values()``.

        Parameters
        ----------
        group : Group, Series or Netlist
            Decides the number of cells, the wiring, the options and the electrochemical cells.
        """
        require_pack(group)
        cells = group.all_cells
        try:
            options = options_for(cells)
            laws_for(group)
        except UnsupportedError as error:
            raise ValueError(f"The model has no equations for {error}.") from None
        model = cls(1, options, build=False)
        model.n_cells, numbered = len(cells), enumerate(cells, start=1)
        model._wiring = wiring_of(group)
        model._switching, model._equipment = (
            switching_of(group),
            structure_in(equipment_values(group)),
        )
        model._electrochemical = {k: cell for k, cell in numbered if isinstance(cell, PyBaMMCell)}
        if model._electrochemical:
            model.param.set_area(sum(map(electrode_area, cells)) / in_series(group))
        compiled = compile_cells(tuple(model._electrochemical.items()))
        model._set_submodels([ElectrochemicalCells(model.param, each) for each in compiled], group)
        model.variables = model.variables  # The table must know the number of cells.
        model.build_model()
        return model

    def build_model(self) -> None:
        """Assemble the submodels' variables and equations."""
        if self._is_built:
            raise pybamm.ModelError("The model is already built; make one with build=False.")
        if getattr(self.submodels.get("connection"), "wiring", self._wiring) is None:
            self._renew_stored_wiring()
        self.build_fundamental()
        self.build_coupled_variables()
        self.build_model_equations()
        self._show_electrochemical_cells()
        self._is_built = True

    @property
    def built(self) -> bool:
        """Whether the submodels have been assembled."""
        return self._is_built

    def get_parameter_info(self, by_submodel: bool = False) -> dict[str, Any]:
        """Describe the parameters; "Cell k" stands for each cell."""
        info = super().get_parameter_info(by_submodel)
        if not by_submodel:
            found = self._placeholder_names()
            if has_either_end(self._wiring):
                found -= {f"Wire k {WIRES.name}"}
                found |= {f"Link k {names.LINK.name}", names.LEAD.name}
            for key in found | {
                names.OCV.name,
                names.BUSBAR.name,
                names.AMBIENT.name,
                *[names.CONDUCTANCE.name] * (self.options["thermal"] == "lumped"),
            }:
                info[key] = (pybamm.Parameter(key), "Parameter")
        return info if by_submodel else dict(sorted(info.items()))

    @property
    def summary_variables(self) -> list[str]:
        """What ``solution.summary_variables`` follows by cycle, for the group and for each cell."""
        if not self._summary_variables and CAPACITY_VARIABLE in self.variables:
            own = {k: owner.summary_names for k, owner in self._owners.items()}
            self._summary_variables = [*_SUMMARY, *self._totals] + [
                f"Cell {k} {name}"
                for k in range(1, self.n_cells + 1)
                for name in (CAPACITY_VARIABLE, "capacity [A.h]", "SoC", *own.get(k, ()))
            ]
        return self._summary_variables

    @summary_variables.setter
    def summary_variables(self, chosen: list[str]) -> None:
        pybamm.BaseModel.summary_variables.fset(self, chosen)

    @property
    def parameters(self) -> list[pybamm.Symbol]:
        """PyBaMM looks here for the ambient temperature, before it lets a step set that."""
        found = [each for each in super().parameters if each.name != names.AMBIENT.name]
        return [*found, pybamm.Parameter(names.AMBIENT.name)]

    @property
    def default_parameter_values(self) -> pybamm.ParameterValues:
        """The paper's pair, repeated to fill the group."""
        if self._equipment or not has_either_end(self._wiring):
            raise ValueError("This model is of a pack; give it that pack's parameter_values().")
        if self.n_cells == 2:
            return pybamm.ParameterValues("Weng2022")
        pair = Group.from_parameter_values("Weng2022")
        return Group([pair.cells[k % 2] for k in range(self.n_cells)], pair.ocv).parameter_values()

    @property
    def default_solver(self) -> pybamm.BaseSolver:
        """IDAKLU, with tight tolerances: an imbalance is a small difference of large numbers."""
        tolerance = 1e-7 if self._electrochemical else 1e-9
        # Where a drive cycle turns steep, the first step must be cut more than the usual ten times.
        # Equal cells drain in a straight line, in a few long steps, so add points for the voltage.
        options = {"max_error_test_failures": 40, "upsampling_tolerance": 1e-4}
        # Near a point past which there is no solution, the solver could creep on for ever.
        options |= {"num_steps_no_progress": 2000, "t_no_progress": 1e-7}
        return pybamm.IDAKLUSolver(rtol=tolerance, atol=tolerance, options=options)

    @property
    def default_quick_plot_variables(self) -> list[Any]:
        """What ``sim.plot()`` shows: each cell of a small group, the spreads of any."""
        shown = range(1, self.n_cells + 1) if self.n_cells <= 6 else (1, self.n_cells)
        each_cell = [[f"Cell {k} {name}" for k in shown] for name in ("current [A]", "SoC")]
        measures = variable_names.IMBALANCES if self.n_cells == 2 else variable_names.SPREADS
        return ["Current [A]", "Voltage [V]", *each_cell, *measures]

    @property
    def default_geometry(self) -> dict[str, Any]:
        """Cell k sits at position k."""
        return {
            domain: {axis: {"min": pybamm.Scalar(0.5), "max": pybamm.Scalar(size + 0.5)}}
            for domain, (axis, size) in self._axes().items()
        }

    @property
    def default_var_pts(self) -> dict[Any, int]:
        """One point for each cell."""
        return dict(self._axes().values())

    @property
    def default_submesh_types(self) -> dict[str, Any]:
        """Evenly spaced points."""
        return dict.fromkeys(self._axes(), CellMesh)

    @property
    def default_spatial_methods(self) -> dict[str, Any]:
        """No derivative in space is taken."""
        return {domain: pybamm.SpatialMethod() for domain in self._axes()}

    def _axes(self) -> dict[str, tuple[pybamm.SpatialVariable, int]]:
        axes = {CELLS: (POSITION, self.n_cells)}
        ours = [each for each in self.submodels.values() if isinstance(each, Submodel)]
        for owner in (*self._distinct_owners(), *ours):
            for domain, size in owner.domain_sizes.items():
                axes[domain] = (pybamm.SpatialVariable(f"index in {domain}", domain), size)
        return axes

    def _set_submodels(
        self, electrochemical: list[ElectrochemicalCells], pack: Pack | None = None
    ) -> None:
        """Order matters: the cell's parts add to its voltage, and then the connection reads it."""
        param, options = self.param, self.options
        self._owners = {k: each for each in electrochemical for k in each.cells.numbers}
        before, after = self._wiring_submodels()
        of_a_cell = cell_submodels(param, options, all_circuits=not electrochemical)
        pieces = equipment_submodels(param, pack, electrochemical) if pack else {}
        if pack and pack.bms:
            pieces = {"sensors": pieces["sensors"], "shares": self._shares(), **pieces}
        self.submodels = {
            **before,
            **({"switches": Switches(param, self._switching)} if self._switching else {}),
            "charge": of_a_cell.pop("charge"),
            "counters": Counters(param, self.n_cells),
            **of_a_cell,
            **{f"cells like cell {each.cells.numbers[0]}": each for each in electrochemical},
            **({"open strings": OpenStrings(param, self._wiring)} if self._switching else {}),
            **after,
            **pieces,
            "imbalance": Imbalance(param, self.n_cells, not electrochemical, self._wiring),
        }

    def _wiring_submodels(self) -> tuple[dict[str, Submodel], dict[str, Submodel]]:
        """Make those that come before the cells, and those that come after."""
        param, options = self.param, self.options
        control = {"external circuit": _CONTROLS[options["operating mode"]](param, options)}
        offered = {"offered currents": OfferedCurrents(param, self._wiring)}
        return control | offered, {"connection": Network(param, self._wiring)}

    def _shares(self) -> Submodel:
        return Shares(self.param, self._wiring)

    def _renew_stored_wiring(self) -> None:
        """Give a model that was stored before it was built the submodels that serve any wiring."""
        before, after = self._wiring_submodels()
        kept = {x: y for x, y in self.submodels.items() if x != "offered currents"}
        self.submodels = before | kept | after
        if "imbalance" in kept:
            kept["imbalance"].wiring = self._wiring

    def _show_electrochemical_cells(self) -> None:
        if not self._owners:
            return
        show_in_vectors(self.variables, self._distinct_owners(), self.n_cells)
        if measures := self.submodels.get("imbalance"):
            self.variables.update(measures.get_coupled_variables(self.variables))
        self._totals = add_totals(self.variables, self._distinct_owners())

    def _checked_binding(self, values: pybamm.ParameterValues) -> Binding:
        binding = Binding(values, self.n_cells, self._electrochemical, self._wiring)
        check_structure(binding, self.options)
        n_changes = self._switching.n_changes if self._switching else 0
        check_equipment(binding, self._equipment, n_changes)
        binding.changed = {
            owner: owner.with_changes(changes)
            for owner in self._distinct_owners()
            if (changes := binding.own_changes(owner.cells.numbers))
        }
        self._fill_equations(binding)
        check_values(binding)
        return binding

    def _bind(self, values: pybamm.ParameterValues) -> Binding:
        self.algebraic = with_step_as_a_wish(dict(self.algebraic), self.variables, values)
        binding = self._checked_binding(values)
        warn_of_own_starts(binding, self._distinct_owners())
        self._limits = function_limits(binding, self.variables) + [
            CellLimit.on(f"reached '{name}'", each.across_cells(name), each.indices, self.n_cells)
            for each in self._distinct_owners()
            for name in each.cells.limits
        ]
        self._limits += latch_limits(latches_in(self), self.n_cells)
        if self._stops_at_limits:
            self._limits += soc_limits(binding, self.variables) + surface_limits(
                binding, self.variables
            )
        added = [
            pybamm.Event(event.name, values.process_symbol(event.expression))
            for limit in self._limits
            for event in limit.events()
        ]
        added += [
            pybamm.Event(
                name, values.process_symbol(margin), pybamm.EventType.INTERPOLANT_EXTRAPOLATION
            )
            for name, margin in table_margins(self._distinct_owners(), self.n_cells)
        ]
        self.events = [
            pybamm.Event(event.name, binding.fill(event.expression), event.event_type)
            for event in self.events + added
        ] + input_guards(binding)
        return binding


def _checked_options(given: Mapping[str, Any]) -> pybamm.FuzzyDict:
    for key in given:
        one_of("An option", key, _DEFAULT_OPTIONS)
    options = pybamm.FuzzyDict(_DEFAULT_OPTIONS | dict(given))
    one_of("The option 'operating mode'", options["operating mode"], _CONTROLS)
    for law in LAWS:
        law.check_setting(options[law.option])
    return options
