"""Check a table of cases before any of them is solved."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pybamm

from ..._description.cells.cell import Cell
from ..._description.cells.limits import can_start
from ..._description.cells.pybamm_cell import own_names
from ..._description.checks import FINITE, NON_NEGATIVE, Array, Rule, is_number, nearest
from ..._description.equipment.coolant import FLOW, LEAST_FLOW
from ..._description.equipment.flows import watts_per_kelvin
from ..._description.names import parameters as names
from ..._description.packs.equipment import equipment_values, is_of_the_equipment, spans_in
from ..._description.packs.pack import Pack, curves, placed_cells
from ..._description.packs.parameters.conversion import movable_parameters
from ..._description.packs.parameters.families import identify
from ..._description.packs.parameters.inputs import formula_inputs, own_inputs, with_inputs
from ..._description.packs.parameters.own_parameters import own_parameter
from ..._description.packs.parameters.storable import with_parameters
from ..._description.runs.experiments import distinct_steps, input_names


def checked_columns(
    group: Pack, experiment: pybamm.Experiment, cases: pd.DataFrame
) -> dict[str, Array]:
    """Return the columns as numbers, or raise an error that names a bad column or row."""
    for name in cases.columns[cases.columns.duplicated()][:1]:
        raise ValueError(f"cases has two columns named {name!r}; keep one.")
    inputs = input_names(distinct_steps(experiment)) | own_inputs(group)
    known = set(movable_parameters(group))
    columns = {}
    for name in cases.columns:
        rule = _rule(group, name, known, inputs)
        values = columns[name] = pd.to_numeric(
            _in_numbers(name, cases[name], rule), errors="coerce"
        ).to_numpy(float, na_value=np.nan)
        good = np.isin(values, (0, 1)) if name == names.OPPOSITE.name else rule.holds(values)
        for row in np.flatnonzero(~good)[:1]:
            raise rule.error(f"In row {_row_label(cases, row)}, {name!r}", cases[name].iloc[row])
    for name in sorted(inputs - set(columns)) if len(cases) else ():
        raise ValueError(
            f"The experiment or a cell has the input parameter {name!r}; add it as a column."
        )
    _check_starts(group, cases, columns)
    _check_spans(group, cases, columns)
    checked = formula_inputs(group) | {name for name in columns if is_of_the_equipment(name)}
    _check_formulas(group, cases, {name: columns[name] for name in checked & set(columns)})
    return columns


def _in_numbers(name: str, column: pd.Series, rule: Rule) -> pd.Series:
    if rule.dimension and column.dtype.kind == "O":
        return column.map(lambda x: rule.in_numbers(repr(name), x))
    if name not in (FLOW.name, LEAST_FLOW.name):
        return column
    return column.map(lambda x: watts_per_kelvin(repr(name), x) if isinstance(x, str) else x)


def _check_spans(group: Pack, cases: pd.DataFrame, columns: dict[str, Array]) -> None:
    """Raise an error for a row in which a window or a ramp is upside down."""
    values = equipment_values(group) | columns
    for low, high in (x for x in spans_in(group) if columns.keys() & x):
        for row in np.flatnonzero(values[low] >= values[high])[:1]:
            raise ValueError(f"In row {_row_label(cases, row)}, {low!r} is not below {high!r}.")


def _check_formulas(group: Pack, cases: pd.DataFrame, columns: dict[str, Array]) -> None:
    """Check the cells' functions and the equipment, in the rows where each column is extreme."""
    extremes = {int(f(x)) for x in columns.values() if len(x) for f in (np.argmin, np.argmax)}
    for row in sorted(extremes):
        try:
            with_inputs(group, {name: values[row] for name, values in columns.items()})
        except ValueError as error:
            raise ValueError(f"In row {_row_label(cases, row)}: {error}") from None


def columns_of_functions(group: Pack, cases: pd.DataFrame) -> list[str]:
    """Name the columns that hold curves or functions, or raise an error for one that may not."""
    found = [x for x, own in cases.items() if own.dtype == object and any(map(callable, own))]
    for name in found:
        quantity, number = identify(str(name)) or (names.CAPACITY, 0)
        if name in equipment_values(group) and (quantity.may_vary or quantity.follows_time):
            continue
        is_curve = quantity in (names.OCV, names.CELL_OCV)
        cells = placed_cells(group)[number - 1 : number] if number else placed_cells(group)
        if not (is_curve or quantity.may_vary) or not any(isinstance(x, Cell) for x in cells):
            raise ValueError(
                f"The column {name!r} holds functions, which only a Cell's curve and the parts of "
                "it that vary with SoC can be; give numbers."
            )
        if quantity == names.OCV and all(x.ocv for x in group.all_cells):
            raise ValueError(
                f"The column {name!r} has no effect, since every cell has a curve of its own; name "
                f"it {names.CELL_OCV.key(1)!r} and so on."
            )
    return found


def packs_with_functions(
    group: Pack, cases: pd.DataFrame, functions: list[str]
) -> Iterator[tuple[Pack, list[int]]]:
    """Yield a pack for each distinct row of those columns, and the positions of its rows."""
    rows = defaultdict(list)
    for position, row in enumerate(cases[functions].itertuples(index=False)):
        rows[tuple(each if is_number(each) else id(each) for each in row)].append(position)
    for own in rows.values():
        try:
            yield with_parameters(group, cases[functions].iloc[own[0]].to_dict()), own
        except ValueError as error:
            raise ValueError(f"In row {_row_label(cases, own[0])}: {error}") from None


def _row_label(cases: pd.DataFrame, row: int) -> str:
    return repr(cases.index[row : row + 1].tolist()[0])


def _rule(group: Pack, name: object, known: set[str], inputs: set[str]) -> Rule:
    if isinstance(name, str):
        if name in known and (found := identify(name)):
            return found[0].rule
        if name in inputs:
            return FINITE
        if own := own_parameter(group, name):
            usual = group.all_cells[own[0]].parameter_values[own[1]]  # type: ignore[union-attr]
            return NON_NEGATIVE if is_number(usual) and usual > 0 else FINITE
    cells = enumerate(group.all_cells[:8], start=1)
    own_keys = [f"Cell {number} {key}" for number, cell in cells for key in own_names(cell)]
    raise ValueError(
        f"The column {name!r} is neither a parameter of this group nor an input parameter of the "
        f"experiment; the best matches are {nearest(name, [*known, *inputs, *own_keys])}."
    )


def _check_starts(group: Pack, cases: pd.DataFrame, columns: dict[str, Array]) -> None:
    fullest = max(cell.soc for cell in group.all_cells)
    initial = columns.get(names.INITIAL_SOC.name, fullest)
    for number, (cell, curve) in enumerate(
        zip(group.all_cells, curves(group), strict=True), start=1
    ):
        soc = np.atleast_1d(initial + columns.get(names.OFFSET.key(number), cell.soc - fullest))
        low, high = curve.window
        for row in np.flatnonzero(~can_start(soc, curve.window))[:1]:
            raise ValueError(
                f"In row {_row_label(cases, row)}, cell {number} would start at SoC {soc[row]:g} "
                f"('Initial SoC' plus its offset); keep that from {low:g} to {high:g}."
            )
