"""Join a pack's cells, wires, balancers and paths of heat into one subcircuit."""

import os
import re
import tempfile
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any

import pybamm

from ..._description.checks import UnsupportedError
from ..._description.constants import ROOM_TEMPERATURE
from ..._description.curves.varying import Varying, data_ranges
from ..._description.names import parameters
from ..._description.names import variables as names
from ..._description.packs.equipment import equipment_values
from ..._description.packs.pack import Pack, ambient_temperature, curves, placed_cells
from ..._description.packs.parameters.conversion import cell_parameters
from ..._description.packs.switches import switch_parameters
from ..._description.packs.topology.paths import Paths
from ..._description.packs.words import describe
from ..._description.runs.cell_steps import OUT_OF_THE_RUNNING
from ..._engines.kernel.outfits import outfit_of
from ..._model import one_cell
from ..._model.equipment.balancer import bleed
from ..._model.equipment.coolant import N_PATHS
from ..._model.parameters import LOWEST_SOC
from ..._model.submodels.laws import options_for
from ..._model.submodels.switches import switching_of
from ..circuit import circuit_of
from ..refusals import checked_path, prepared
from .elements import Element, capacitor
from .expressions import Functions, Writer
from .values import Value, combined, text

_HOLDS = ("balancer", "coolant", "grid", "heat_links", "wiring_heat")
_WIDTH = 200
_OPTIONS = (
    "* Between cells at rest, rounding alone is more than SPICE's usual tolerance of 1 pA.",
    ".options abstol=1e-6",
)
# A bleed follows its law with this lag [s]. Without one, Newton's method can jump for ever between
# no bleed and a full one, however short SPICE makes its step.
_BLEED_LAG = 1e-4


def spice(pack: Pack, path: str | os.PathLike[str], *, leave_out: Iterable[str] = ()) -> Path:
    """Write a pack as a subcircuit for a transient analysis, in ngspice or LTspice.

    It has the file's stem as its name, and the pins ``plus`` and ``minus``. Inside it, ``i(Vc7)``
    is the current of cell 7, and ``v(c7_v)`` its voltage.

    Parameters
    ----------
    pack : Group, Series or Netlist
        Of ``Cell`` objects.
    path : str or path
        Where to write, such as ``"pack.lib"``.
    leave_out : list of str
        Pieces to do without. A subcircuit cannot hold a ``"bms"`` or a ``"fuse"``.

    Returns
    -------
    pathlib.Path
    """
    if not re.fullmatch(r"[A-Za-z]\w*", name := (path := checked_path(path)).stem, re.ASCII):
        raise ValueError(
            f"The file's stem {name!r} would name the subcircuit; use letters, digits and '_' "
            "alone, and begin with a letter."
        )
    pack = prepared(pack, leave_out, "a SPICE subcircuit", _HOLDS)
    try:
        body = _Subcircuit(pack).lines()
    except UnsupportedError as error:
        raise ValueError(f"SPICE has nothing for {error}; give a table in its place.") from None
    head = f"* {describe(pack)} Written by pybamm_parallel {version('pybamm_parallel')}."
    lines = [ascii(head)[1:-1], *_OPTIONS, f".subckt {name} plus minus", *body, f".ends {name}"]
    wrap = partial(
        textwrap.fill,
        width=_WIDTH,
        subsequent_indent="+ ",
        break_long_words=False,
        break_on_hyphens=False,
    )
    with tempfile.TemporaryDirectory(dir=path.parent) as staging:
        whole = "".join(f"{line if line[0] == '*' else wrap(line)}\n" for line in lines)
        (staged := Path(staging, path.name)).write_text(whole, "ascii")
        return staged.replace(path)


def _node(number: int) -> str:
    return ("plus", "minus")[number] if number < 2 else f"n{number}"


def _across(first: int, second: int) -> str:
    return f"v({_node(first)},{_node(second)})"


class _Subcircuit:
    def __init__(self, pack: Pack) -> None:
        self._pack, self._circuit, self._functions = pack, circuit_of(pack), Functions()
        cells, ambient, outfit = placed_cells(pack), ambient_temperature(pack), outfit_of(pack, ())
        fullest = max(cell.soc for cell in cells)
        self._named = equipment_values(pack) | switch_parameters(pack) | {
            parameters.INITIAL_SOC.name: fullest,
            parameters.AMBIENT.name: ambient,
            parameters.INITIAL_TEMPERATURE.name: pack.initial_temperature or float(ambient),
            N_PATHS: len(self._circuit.heating.paths),
        }  # fmt: skip
        self._model = one_cell.OneCell(options_for(cells), True, outfit.laws, outfit.given)
        self._cells, self._more = list[Element](), list[str]()
        for number, (cell, curve) in enumerate(zip(cells, curves(pack), strict=True), start=1):
            own = cell_parameters(cell, fullest, float(ambient))
            tables = [data_ranges(x)[0][0] for x in own.values() if isinstance(x, Varying)]
            own |= {parameters.CELL_OCV: curve, LOWEST_SOC: max([curve.window[0], *tables])}
            self._cells.append(made := self._element(f"c{number}", self._model, own.get))
            made.known[one_cell.OFFERED_CURRENT] = made.current
        #: 1 for each cell, and then each switch, that is open.
        self._gaps = [x.write(self._model.variables.get(names.OPEN_GAPS, 0)) for x in self._cells]

    def lines(self) -> list[str]:
        circuit, model, lines = self._circuit, self._model, list[str]()
        heats = self._heats()
        for index, (cell, ends) in enumerate(zip(self._cells, circuit.cells.tolist(), strict=True)):
            cell.known[one_cell.OFFERED_HEAT] = (
                f"({' +'.join(heats[index])})" if heats[index] else 0.0
            )
            name = self._pack.all_cells[index].name
            lines.append(f"* Cell {index + 1}" + (f": {name[:60]!a}" if name else ""))
            lines += cell.lines(model.outer_voltage, *map(_node, ends))
            volts = text(cell.write(model.variables[names.VOLTAGES]))
            lines.append(f"B{cell.name}_v {cell.name}_v 0 V={volts}")
        for number, (ends, ohms) in enumerate(
            zip(circuit.wires.tolist(), circuit.ohms, strict=True)
        ):
            lines.append(f"R{number + 1} {' '.join(map(_node, ends))} {text(ohms)}")
        lines += [*self._switches(), *self._balancers()]
        return [*self._functions.lines(), *lines, *self._more]

    def _element(self, name: str, model: Any, look_up: Any) -> Element:
        return Element(name, model, lambda x: look_up(x.quantity), self._named, self._functions)

    def _signal(self, value: Value, about: float = 0.0) -> str:
        """Give a value a node, which holds its difference from a usual one."""
        node = f"s{len(self._more) + 1}"
        self._more.append(f"B{node} {node} 0 V={text(value)} -{text(about)}")
        return f"({text(about)}+v({node}))"

    def _extreme(self, name: str, values: Sequence[Value], about: float) -> Value:
        found = values[0]
        for value in values[1:]:
            found = self._signal(f"{name}({text(found)},{text(value)})", about)
        return found

    def _heats(self) -> dict[int, list[str]]:
        """List the terms of the heat [W] that reaches each cell from outside it."""
        heating, variables, heats = self._circuit.heating, self._model.variables, defaultdict(list)
        kelvin = [text(cell.write(variables[names.TEMPERATURES])) for cell in self._cells]
        for ends, conductance in zip(
            heating.links.ends.tolist(), heating.conductances, strict=True
        ):
            for own, other in (ends, ends[::-1]) if conductance else ():
                heats[own].append(f"{text(conductance)}*({kelvin[other]}-{kelvin[own]})")
        for cell, first, second, watts in self._circuit.warmed:
            volts = _across(first, second)
            heats[cell].append(f"{text(self._pack.wiring_heat * watts)}*{volts}*{volts}")
        if coolant := self._pack.coolant:
            any_cell = self._cells[0]
            hottest = self._extreme("max", kelvin, ROOM_TEMPERATURE) if coolant.ramp else 0.0
            any_cell.known[one_cell.SENSED_TEMPERATURE] = hottest
            flow, uptake, inlet = (
                self._signal(any_cell.write(variables[name]))
                for name in (names.PATH_FLOW, names.UPTAKE, names.INLET)
            )
            for path in heating.paths:
                arriving = inlet
                for index in (number - 1 for number in path):
                    rise = f"{uptake}*({kelvin[index]}-{arriving})"
                    heats[index].append(f"(0-{flow}*{rise})")
                    arriving = self._signal(f"{arriving}+{rise}", ROOM_TEMPERATURE)
        return heats

    def _switches(self) -> list[str]:
        if not (switching := switching_of(self._pack)):
            return []
        model, lines = one_cell.OneSwitch(switching), []
        for index, (holder, ends) in enumerate(
            zip(switching.holders, self._circuit.switches.tolist(), strict=True)
        ):

            def look_up(quantity: Any, holder: Any = holder) -> Any:
                return self._named.get(holder.key(quantity, self._named))

            switch = self._element(f"w{index + 1}", model, look_up)
            self._gaps.append(switch.write(model.variables[names.of_switches(names.OPEN_GAPS)]))
            switch.known[one_cell.OFFERED_TO_SWITCHES] = switch.current
            lines += switch.lines(
                model.variables[names.of_switches(names.VOLTAGES)], *map(_node, ends)
            )
        return lines

    def _open_parts(self, paths: Paths) -> list[Value]:
        """Mark the parts that no current can pass."""
        conducts = [combined(pybamm.Subtraction, 1.0, gap) for gap in self._gaps]
        for node in range(len(conducts), len(paths.needed)):
            spare: Value = 1.0 - paths.needed[node]
            for member in paths.members[node].indices:
                spare = combined(pybamm.Addition, spare, conducts[member])
            is_fixed = not isinstance(spare, str)
            conducts.append(float(float(spare) > 0) if is_fixed else f"min(max({spare},0),1)")
        return [combined(pybamm.Subtraction, 1.0, conducts[node]) for node in paths.parts]

    def _balancers(self) -> list[str]:
        if self._circuit.paths is None:
            return []
        lines, given = list[str](), [pybamm.Variable(name) for name in ("volts", "lowest")]
        numbers, open_parts = count(1), iter(self._open_parts(self._circuit.paths))
        for balancer, parts in self._circuit.balanced:
            law = bleed(*given, *map(pybamm.Scalar, vars(balancer).values()))
            volts = [_across(*ends) for ends in parts.tolist()]
            # An open part is not bled, and is never the lowest.
            aside = [
                combined(pybamm.Multiplication, OUT_OF_THE_RUNNING, next(open_parts)) for _ in volts
            ]
            add = partial(combined, pybamm.Addition)
            lowest = self._extreme("min", list(map(add, volts, aside)), 0.0)
            for own, more, ends in zip(volts, aside, parts.tolist(), strict=True):
                known = dict(zip(given, (own, add(lowest, more)), strict=True))
                node, amps = f"bleed{next(numbers)}", Writer(known.get, self._functions)(law)
                lines += [f"B{node} 0 {node} I={text(amps)}", f"R{node} {node} 0 1"]
                lines += capacitor(node, _BLEED_LAG)
                lines.append(f"G{node} {' '.join(map(_node, ends))} {node} 0 1")
        return lines
