"""A map of a pack."""

from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patheffects import withStroke

from .._description.checks import Array, vector
from .._description.equipment.coolant import paths_of
from .._description.packs.measures import cell_levels, sections
from .._description.packs.pack import Pack, require_pack, tree_of
from .._description.packs.topology.tree import Branch
from ._axes import COLOURS, as_text, cell_labels, panels

# With more cells than this, their numbers would not be legible.
_MOST_LABELS = 130
_COOLANT, _OUTLINED = "white", [withStroke(linewidth=2.2, foreground="#0072B2")]


def pack_map(
    pack: Pack,
    values: Any,
    ax: Axes | None = None,
    label: str | None = None,
    limits: tuple[float, float] | None = None,
) -> Axes:
    """Draw each cell in its place, coloured by any result. The highest is outlined and named.

    Cells in series run from left to right, and cells in parallel from top to bottom. In a pack
    with a ``grid`` each cell is where it lies. Arrows follow a coolant's paths.

    Parameters
    ----------
    pack : Group, Series or Netlist
        The wiring.
    values : array or pandas.Series
        One for each cell, such as ``summary(solution)["Peak C-rate"]``, or one for each group.
    ax : Matplotlib axes, optional
        Where to draw.
    label : str, optional
        For the colour bar; by default, the name of ``values``.
    limits : pair of float, optional
        The ends of the colour bar, so that two maps can be compared.
    """
    require_pack(pack)
    label, numbers = label or getattr(values, "name", None) or "", _by_cell(pack, values)
    # Rounding's noise would get the whole range of colours.
    numbers = np.array([float(f"{each:.8g}") for each in numbers])
    boxes = _boxes(pack)
    across, down = (1 / np.median(boxes[:, 2 + k] - boxes[:, k]) for k in (0, 1))
    chosen: Axes = panels(
        ax, 1, size=(np.clip(2.5 + 0.5 * across, 4, 10), np.clip(0.6 + 0.4 * down, 1.6, 6))
    )[0]
    corners = boxes[:, [0, 1, 2, 1, 2, 3, 0, 3]].reshape(-1, 4, 2)
    edge = 1.0 if max(across, down) < 40 else 0.0
    drawn = PolyCollection(
        list(corners), array=numbers, cmap="viridis", edgecolors="white", lw=edge, clim=limits
    )
    chosen.add_collection(drawn)
    chosen.figure.colorbar(drawn, ax=chosen, label=as_text(str(label)))
    if len(numbers) <= _MOST_LABELS and max(across, down) < 30:
        names = [cell.name or "" for cell in pack.all_cells]
        fits = max(map(len, names)) <= max(5, 80 / across) and max(across, 2 * down) < 21
        texts = [f"{k}\n{as_text(x)}" if x and fits else str(k) for k, x in enumerate(names, 1)]
        for text, (x, y), shade in zip(
            texts, corners.mean(axis=1), np.asarray(drawn.norm(numbers)), strict=True
        ):
            colour = "white" if shade <= 0.6 else "black"
            chosen.text(x, y, text, ha="center", va="center", fontsize=8, color=colour)
    worst = int(np.argmax(numbers))
    chosen.fill(*corners[worst].T, fill=False, ec=COLOURS[0], lw=2.5, clip_on=False, zorder=3)
    chosen.set_title(
        f"Highest: {cell_labels(len(numbers), pack)[worst]}, {numbers[worst]:.4g}",
        fontsize="medium",
    )
    chosen.set(xlim=(0, 1), ylim=(1, 0), yticks=[])
    chosen.set_xticks(
        [0, 1] * (not pack.grid), ["+", "\N{MINUS SIGN}"] * (not pack.grid), fontsize="large"
    )
    # The paths run clear of the cells' numbers.
    points = boxes[:, :2] + [0.86, 0.84] * (boxes[:, 2:] - boxes[:, :2])
    for path in paths_of(pack, len(numbers)):
        _draw_path(chosen, points[np.array(path) - 1])
    return chosen


def _draw_path(ax: Axes, points: Array) -> None:
    """Mark the inlet with a dot, and the way on with a few arrows."""
    ax.plot(
        *points.T, color=_COOLANT, lw=1.0, marker="o", ms=4, markevery=[0], path_effects=_OUTLINED
    )
    style = {"arrowstyle": "-|>", "color": _COOLANT, "shrinkA": 0, "shrinkB": 0, "lw": 1.0}
    for k in range(len(points) - 1, 0, -max(len(points) // 6, 3)):
        ax.annotate("", points[k], points[k - 1], arrowprops=style | {"path_effects": _OUTLINED})


def _by_cell(pack: Pack, values: Any) -> Array:
    given, groups = vector("values", values), sections(pack)
    if len(given) == len(pack.all_cells):
        return given
    if len(given) != len(groups):
        raise ValueError(
            f"values has {len(given)} entries; give one for each of the {len(pack.all_cells)} "
            f"cells, or for each of the {len(groups)} groups."
        )
    spread = np.empty(len(pack.all_cells))
    for indices, value in zip(groups, given, strict=True):
        spread[indices] = value
    return spread


def _boxes(pack: Pack) -> Array:
    """Give each cell a left, a top, a right and a bottom, within the unit square."""
    tree, boxes = tree_of(pack), np.empty((len(pack.all_cells), 4))
    if grid := pack.grid:
        places = np.column_stack(np.divmod(np.arange(len(boxes)), grid.rows))
        return np.c_[places, places + 1] / np.tile([grid.columns, grid.rows], 2)
    if tree is None:
        boxes[:, [0, 2]] = cell_levels(pack)
        levels = boxes[:, [0, 2]].round(6)
        for level in np.unique(levels, axis=0):
            rows = np.flatnonzero((levels == level).all(axis=1))
            edges = np.linspace(0, 1, len(rows) + 1)
            boxes[rows, 1], boxes[rows, 3] = edges[:-1], edges[1:]
        return boxes

    def share_out(member: Branch | int, box: Array) -> None:
        if not isinstance(member, Branch):
            boxes[member] = box
            return
        axis, ways = (0, (sum, max)) if member.is_series else (1, (max, sum))
        sizes = [x.fold(lambda _: 1, *ways) if isinstance(x, Branch) else 1 for x in member.members]
        edges = box[axis] + (box[axis + 2] - box[axis]) * np.cumsum([0, *sizes]) / sum(sizes)
        for each, ends in zip(member.members, pairwise(edges), strict=True):
            own = box.copy()
            own[[axis, axis + 2]] = ends
            share_out(each, own)

    share_out(tree.root, np.array([0.0, 0.0, 1.0, 1.0]))
    return boxes
