"""Write the C that differs from pack to pack: its equations, its numbers and its wiring."""

from collections.abc import Iterator
from typing import Any

import casadi
import numpy as np

from ..._description.checks import Array
from ..._description.equipment.coolant import INLET
from ..._description.names import parameters
from ..._description.names.variables import LEAST_SHARE
from ..._description.packs.pack import Pack, ambient_temperature, wiring_of
from ..._description.packs.switches import behind_switches
from ..._description.packs.topology.grouping import folds_of
from ..._engines.kernel.cases import Cases, KernelPack
from ..._engines.kernel.kinds import Kind
from ..._engines.kernel.outfits import law_of_the_bleed
from ..._kernel.stepping.cell_equations import Results
from ..._kernel.wiring import signals
from ..circuit import circuit_of
from .c_functions import array, function, number
from .elimination import eliminate

_SCALARS = ("voltage", "inner_voltage", "flow", "is_open", "soc", "temperature", "capacity")
_SCALARS_OF_TIME = ("next_change", "to_latch")
_READS = ("x[{}]", "amps", "heat", "numbers[{}]", "ambient", "moment")


def source_of(pack: Pack) -> tuple[str, str]:
    """Return a header with the pack's sizes, and the rest."""
    shared, circuit = KernelPack(pack), circuit_of(pack)
    cases, kinds, heating = Cases(shared, {}, 1, None), shared.kinds, circuit.heating
    n_states = [kind.code.equations.function.size1_in(0) for kind in kinds]
    numbers = np.zeros((len(cases.of_all[0]), max(len(kind.numbers) for kind in kinds)))
    for index, places in cases.places.items():
        rows = kinds[index].code.rows
        own = cases.of_all[rows.first_number : rows.first_work, places, 0].T
        numbers[places, : own.shape[1]] = own
    parts = np.vstack([np.empty((0, 2), int), *(ends for _, ends in circuit.balanced)])
    ends = np.vstack([circuit.cells, circuit.switches, parts, circuit.wires])
    plan, folds = eliminate(circuit.n_nodes, ends), folds_of(wiring_of(pack))
    paths = circuit.paths
    of_cells, behind = kinds[0].numbers, behind_switches(wiring_of(pack))

    def place_of(name: str) -> int:
        return of_cells.index(name) if name in of_cells else -1

    sizes = {
        "N_CELLS": len(circuit.cells),
        "N_PORTS": len(numbers),
        "N_PARTS": len(parts),
        "N_NESTED": len(paths.needed) - len(numbers) if paths else 0,
        "N_WIRES": len(circuit.wires),
        "N_NODES": circuit.n_nodes,
        "N_LINKS": plan.n_links,
        "N_STRINGS": len(circuit.balanced),
        "N_PATHS": len(heating.paths),
        "N_HEAT_LINKS": len(heating.conductances),
        "N_WARMED": len(circuit.warmed),
        "N_FOLDS": len(folds),
        "N_BEHIND": len(behind),
        "N_STATES": max(n_states),
        "N_NUMBERS": numbers.shape[1],
        "HAS_A_BMS": int(bool(pack.bms)),
        "LEAST_SHARE": number(LEAST_SHARE),
        "USUAL_AMBIENT": number(ambient_temperature(pack)),
        "USUAL_INLET": number(pack.coolant.inlet if pack.coolant else 0),
        "PLACE_OF_THE_INLET": place_of(INLET.name),
        # Without a temperature of their own, the cells start at the ambient one that is put in.
        "PLACE_OF_THE_START": -1
        if pack.initial_temperature
        else place_of(parameters.INITIAL_TEMPERATURE.name),
    } | {name: row for name, row in vars(signals).items() if name.isupper()}
    whole = {
        "state_counts": [
            (n, x.code.equations.n_differential) for n, x in zip(n_states, kinds, strict=True)
        ]
        * 2,
        "ends": ends,
        "links": plan.links,
        "order": plan.order,
        "star_starts": plan.starts,
        "stars": plan.stars,
        "meshes": plan.meshes,
        "string_starts": np.cumsum([0, *(len(own) for _, own in circuit.balanced)]),
        "member_starts": paths.members.indptr if paths else [],
        "members": paths.members.indices if paths else [],
        "needed": paths.needed if paths else [],
        "part_nodes": paths.parts if paths else [],
        "path_starts": np.cumsum([0, *map(len, heating.paths)]),
        "stops": [number - 1 for path in heating.paths for number in path],
        "heat_links": heating.links.ends,
        "warmed": [row[:3] for row in circuit.warmed],
        "folds": folds,
        "behind": behind,
    }
    real = {
        "first_numbers": numbers,
        "wire_ohms": circuit.ohms,
        "balancers": [[*vars(balancer).values()] for balancer, _ in circuit.balanced],
        "conductances": heating.conductances,
        "warming": [row[3] for row in circuit.warmed],
        "cell_tables": _with_plain_counts(shared.tables[0]),
        "switch_tables": _with_plain_counts(shared.tables[-1] if len(kinds) > 1 else np.zeros(1)),
    }
    pieces = [
        array(kind, *each)
        for kind, own in (("int", whole), ("double", real))
        for each in own.items()
    ]
    pieces += [_equations("cell", kinds[0]), _equations("switch", kinds[-1]), _bleed()]
    header = "".join(f"#define {name} ({value})\n" for name, value in sizes.items())
    return header, "\n\n".join(pieces) + "\n"


def _with_plain_counts(tables: Array) -> Array:
    """Turn a table's counts, which the kernel keeps as the bits of integers, into floats."""
    return np.where((tables > 0) & (tables < 1e-310), tables.view(np.int64), tables)


def _equations(name: str, kind: Kind) -> str:
    with_slopes = kind.code.equations.with_slopes()
    given = with_slopes.sx_in()
    *results, slopes = with_slopes.call(given)
    found = Results(*results)

    def outputs() -> Iterator[tuple[Any, list[str]]]:
        for field in (*_SCALARS, *_SCALARS_OF_TIME):
            yield getattr(found, field), [f"out->{field}"]
        for field in ("start", "latched", "rates", "signals"):
            values = getattr(found, field)
            yield values, [f"out->{field}[{k}]" for k in range(values.numel())]
        yield casadi.mmin(found.margins), ["out->margin"]
        places = zip(*slopes.sparsity().get_triplet(), strict=True)
        yield slopes, [f"out->slopes[{row}][{column}]" for row, column in places]

    values, writes = zip(*outputs(), strict=True)
    head = (
        f"{name}_equations(const double *x, double amps, double heat, const double *numbers,\n"
        "    double ambient, double moment, const double *tables, Results *out)"
    )
    return function(head, casadi.Function(name, given, list(values), {"cse": True}), _READS, writes)


def _bleed() -> str:
    law = law_of_the_bleed()
    given = law.sx_in()
    amps = law(*given)
    written = casadi.Function(
        "bleed", given, [amps, casadi.densify(casadi.jacobian(amps, given[0]))]
    )
    head = "bleed(double volts, double lowest, const double *settings, double *amps, double *slope)"
    reads = ["volts", "lowest", *(f"settings[{k}]" for k in range(len(given) - 2))]
    return function(head, written, reads, [["*amps"], ["*slope"]])
