"""A pack and its cells, described for a reader."""

import hashlib

import numpy as np
import pandas as pd

from ..cells.cell import Cell, label
from ..checks import with_and
from ..curves.varying import at_half_charge
from .equipment import pieces_in
from .pack import Pack, in_series, nominal_capacity, tree_of, voltage_limits, wiring_of
from .topology.tree import Branch

_MAIN_PIECES = ("bms", "balancer", "fuse", "coolant")


def describe(pack: Pack) -> str:
    """Say how a pack is wired, and how large it is."""
    tree, count = tree_of(pack), len(pack.all_cells)
    low, high = voltage_limits(pack)
    size = f"It works from {low:.4g} to {high:.4g} V, and 1C is {nominal_capacity(pack):.6g} A."
    pieces = [each.part._phrase.replace("_", " ") for each in pieces_in(pack)]
    pieces += ["fuses on its cells"] * any(cell.fuse for cell in pack.all_cells)
    if pieces:
        size += f" It has {with_and(pieces)}."
    if tree is None:
        return f"A netlist of {count:,} cells, {in_series(pack):.3g} in series. {size}"
    root, links = tree.root, []
    for name, chosen in (("busbar link", ~tree.series_links), ("series link", tree.series_links)):
        if tree.links[chosen].any():
            ends = dict.fromkeys(f"{1e3 * f(tree.links[chosen]):.4g}" for f in (np.min, np.max))
            links.append(f"{' to '.join(ends)} mOhm in each {name}")
    links += ["terminals at opposite ends"] * any(x.opposite for x, _, _ in tree.branches)
    links += [f"{1e3 * root.lead:.4g} mOhm in the leads"] * bool(root.lead)
    return f"{_members(root)}{', with ' * bool(links)}{' and '.join(links)}. {size}"


def _members(branch: Branch) -> str:
    count, kinds = len(branch.members), {(x.owner.lower(), x.stop - x.first) for x in branch.inner}
    joined = "in series" if branch.is_series else "in parallel"
    if not branch.inner:
        return f"{count:,} cells {joined}" if count > 1 else "One cell"
    if len(kinds) > 1 or len(branch.inner) < count or count == 1:
        return (
            f"{branch.stop - branch.first:,} cells, as {count:,} part{'s' * (count > 1)} {joined}"
        )
    kind, size = kinds.pop()
    is_usual = branch.is_series and not any(x.is_series or x.inner for x in branch.inner)
    short = f" ({count}s{size}p)" * is_usual
    return f"{count:,} {kind}s {joined}, each of {size:,} cell{'s' * (size > 1)}{short}"


def fingerprint(pack: Pack) -> str:
    """Sum up a pack's shape and its cells' order, to the last bit, as stored solutions have it."""
    return hashlib.sha256(np.array(_numbers_of(pack)).tobytes()).hexdigest()


def likeness(pack: Pack) -> str:
    """Sum up a pack's cells, wires and kinds of equipment, but for rounding."""
    wires = [tree.root.lead, tree.links.sum()] if (tree := tree_of(pack)) else []
    words = [f"{each:.9g}" for each in (*_numbers_of(pack), *wires)]
    words += sorted({each.name for each in pieces_in(pack) if each.name in _MAIN_PIECES})
    return hashlib.sha256(" ".join(words).encode()).hexdigest()


def _numbers_of(pack: Pack) -> list[float]:
    numbers = [in_series(pack)]
    for cell in pack.all_cells:
        given = (cell.soc, cell.capacity, cell.resistance) if isinstance(cell, Cell) else [cell.soc]
        numbers += [each for each in given if isinstance(each, float)]
    return numbers


def wiring_digest(pack: Pack) -> str:
    """Sum up which cells are joined to which."""
    return hashlib.sha256(wiring_of(pack).structure).hexdigest()


def name_of_cell(pack: Pack, index: int) -> str:
    """Name a cell in the middle of a sentence."""
    return "c" + label(index + 1, pack.all_cells[index])[1:]


def cell_table(pack: Pack) -> pd.DataFrame:
    """Tabulate what was given of each cell. A resistance is that at SoC 0.5 and 298 K."""
    cells = pack.all_cells
    ohms = [at_half_charge(x.resistance) if isinstance(x, Cell) else np.nan for x in cells]
    columns = {
        "Name": [cell.name or "" for cell in cells],
        "Capacity [A.h]": [cell.capacity for cell in cells],
        "Resistance [mOhm]": 1e3 * np.array(ohms, dtype=float),
        "Initial SoC": [cell.soc for cell in cells],
    }
    table = pd.DataFrame(columns, pd.RangeIndex(1, len(cells) + 1, name="Cell"))
    return table if any(columns["Name"]) else table.drop(columns="Name")
