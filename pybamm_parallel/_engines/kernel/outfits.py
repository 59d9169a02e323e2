"""A pack's equipment as the kernel takes it."""

from collections.abc import Collection, Sequence
from functools import cache
from typing import Any

import casadi
import numpy as np
import pybamm

from ..._description.checks import Array
from ..._description.curves.ambient import AmbientProfile
from ..._description.curves.varying import Varying
from ..._description.equipment.balancer import Balanced
from ..._description.equipment.bms import Managed
from ..._description.equipment.coolant import Cooled, paths_of
from ..._description.equipment.grid import InAGrid
from ..._description.equipment.heat_links import HeatLinked
from ..._description.equipment.string_fuse import FusedString
from ..._description.equipment.wiring_heat import WarmedByWires
from ..._description.packs.equipment import equipment_values, refuse_other_pieces, structure_in
from ..._description.packs.pack import Pack
from ..._description.packs.switches import switch_parameters
from ..._kernel.codegen.machine_code import MachineCode
from ..._kernel.stepping.drains import compiled_law
from ..._kernel.stepping.run import run_cases
from ..._model.equipment import balancer
from ..._model.equipment.coolant import N_PATHS
from ..._model.equipment.laws import laws_for
from ..._model.parameters import Request
from ..batch import Columns
from ..threads import ONE_AT_A_TIME
from .kinds import Outfit

# The kernel has a mechanism for each of these. Any other piece is refused.
_KNOWN_PIECES = (Managed, Balanced, FusedString, Cooled, InAGrid, HeatLinked, WarmedByWires)
# These names tell a law nothing, and there may be thousands of them.
_LISTS = ("Heat link ", "Coolant path ")


def outfit_of(pack: Pack, columns: Collection[str]) -> Outfit:
    """Raise ``UnsupportedError`` for a piece that the kernel lacks. Columns replace functions."""
    refuse_other_pieces(pack, _KNOWN_PIECES)
    values = {x: y for x, y in equipment_values(pack).items() if not x.startswith(_LISTS)}
    functions = [x for x in values.items() if isinstance(x[1], Varying | AmbientProfile)]
    kept = tuple(each for each in functions if each[0] not in columns)
    return Outfit(tuple(laws_for(pack)), frozenset(structure_in(values)), kept)


def equipment_numbers(pack: Pack) -> dict[str, float]:
    """Collect the parameters of the equipment and the switches that are numbers, by name."""
    values = equipment_values(pack) | switch_parameters(pack)
    found = {x: y for x, y in values.items() if type(y) is float and not x.startswith(_LISTS)}
    return found | ({N_PATHS: len(paths_of(pack, len(pack.all_cells)))} if pack.coolant else {})


def numbers_of_holders(requests: Sequence[Any], given: Columns, n_cases: int) -> Array:
    """Look up some requests that have holders, as an array by request, holder and case."""
    rows = [
        [_number(request, holder.key(request.quantity, given), given) for holder in request.holders]
        for request in requests
    ]
    is_shared = not any(np.ndim(value) for row in rows for value in row)
    found = np.empty((len(rows), len(rows[0]), 1 if is_shared else n_cases))
    for own, row in zip(found, rows, strict=True):
        for values, value in zip(own, row, strict=True):
            values[:] = value
    return found


def _number(request: Request, key: str, given: Columns) -> Any:
    return float(key in given) if request.presence else given.get(key, request.filler)


def law_of_the_bleed() -> casadi.Function:
    """Write the balancer's law, of a part's voltage, the lowest part's and the settings."""
    given = {str(k): casadi.MX.sym("x") for k in range(2 + len(balancer.SETTINGS))}
    amps = balancer.bleed(*map(pybamm.InputParameter, given)).to_casadi(inputs=given)
    return casadi.Function("bleed", list(given.values()), [amps]).expand()


def code_of_the_bleed() -> MachineCode:
    """Generate that, as the law of the kernel's drains."""
    # The lock is outside the cache. Else two threads each make one, and that which is not kept is
    # freed while the kernel still calls it.
    with ONE_AT_A_TIME:
        return _kept_code_of_the_bleed()


@cache
def _kept_code_of_the_bleed() -> MachineCode:
    return compiled_law(law_of_the_bleed(), run_cases.cache)
