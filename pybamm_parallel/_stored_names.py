"""The names under which pickles find our classes and functions.

A pickle names the module of each one. Public classes give their public module, which never changes.
Private ones turn up in stored solutions and simulations too, so ``MOVED`` says where they went.
"""

import importlib
import sys
from collections.abc import Callable
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, TypeVar

_Class = TypeVar("_Class", bound=type)
_PACKAGE = "pybamm_parallel."

#: Each module that a release had, and the modules that hold its names now.
MOVED = {
    "_description.cell": ["_description.cells.cell"],
    "_description.circuit": ["_description.packs.circuit"],
    "_description.curves": ["_description.curves.ocv"],
    "_description.electrodes": ["_description.curves.electrodes"],
    "_description.formula": ["_description.curves.formula"],
    "_description.functions": ["_description.curves.from_parameters"],
    "_description.group": ["_description.packs.group"],
    "_description.measurement": ["_description.runs.measurement"],
    "_description.packs.conversion": ["_description.packs.parameters.conversion"],
    "_description.packs.families": ["_description.packs.parameters.families"],
    "_description.packs.graph": ["_description.packs.topology.graph"],
    "_description.packs.liionpack": ["_description.packs.netlists.liionpack"],
    "_description.packs.netlist_checks": ["_description.packs.netlists.netlist_checks"],
    "_description.packs.own_parameters": ["_description.packs.parameters.own_parameters"],
    "_description.packs.storable": ["_description.packs.parameters.storable"],
    "_description.packs.tree": ["_description.packs.topology.tree"],
    "_description.packs.values": ["_description.packs.parameters.values"],
    "_description.packs.wiring_parameters": ["_description.packs.parameters.wiring_parameters"],
    "_description.parameters": [
        "_description.names.parameters",
        "_description.packs.parameters.families",
    ],
    "_description.piecewise_fit": ["_description.curves.piecewise_fit"],
    "_description.pybamm_cell": ["_description.cells.pybamm_cell"],
    "_description.runs.cell_steps": ["_description.runs.step_words"],
    "_description.resistance": ["_description.curves.resistance", "_description.curves.varying"],
    "_engines.sided_limits": ["_engines.pybamm.sided_limits"],
    "_engines.solution_runner": ["_engines.pybamm.solution_runner"],
    "_model.submodels.connection": ["_model.submodels.network"],
    "_model.vectors": ["_symbols.extreme"],
    "_studies.ageing": ["_studies.ageing.one_pack"],
    "_studies.ageing_laws": ["_studies.ageing.laws"],
    "_studies.ageing_map": ["_studies.ageing.qr_plane"],
    "_studies.draw": ["_studies.sweeps.random_cases"],
    "_studies.fit": ["_studies.fitting.fit"],
    "_studies.life": ["_studies.ageing.plan"],
    "_studies.replay": ["_studies.fitting.replay"],
    "_studies.sweep": ["_studies.sweeps.sweep"],
    "_studies.tolerance": ["_studies.sweeps.tolerance"],
}
#: Each name that a release had in one of those modules, and what it is called now.
_RENAMED = {"read_resistance": "read_varying", "Connection": "Network"}


def public(module: str) -> Callable[[_Class], _Class]:
    """Make a class pickle, and show itself, under the public module that offers it."""

    def rename(kind: _Class) -> _Class:
        kind.__module__ = module
        return kind

    return rename


def moved_from(module: str) -> Callable[[str], Any]:
    """Make a module's ``__getattr__``, which finds what that module used to hold."""
    homes = MOVED[module.removeprefix(_PACKAGE)]

    def find(name: str) -> Any:
        name = _RENAMED.get(name, name)
        for home in () if name.startswith("__") else homes:
            if hasattr(found := importlib.import_module(_PACKAGE + home), name):
                return getattr(found, name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


class _FormerModules(MetaPathFinder, Loader):
    """Stands in for a module that is gone. A package that took its name uses ``moved_from``."""

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        is_former = name.startswith(_PACKAGE) and name.removeprefix(_PACKAGE) in MOVED
        return ModuleSpec(name, self) if is_former else None

    def exec_module(self, module: ModuleType) -> None:
        module.__getattr__ = moved_from(module.__name__)  # type: ignore[method-assign]


def serve_former_modules() -> None:
    """Let Python import the modules in ``MOVED``, after it has looked everywhere else."""
    sys.meta_path.append(_FormerModules())
