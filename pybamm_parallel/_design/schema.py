"""The sections and keys of a design file. Its reference page is made from these descriptions.

A key that is left out is None here, so that the class which takes it applies its own default.
"""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from .._description.checks import MAX_PACK_CELLS
from . import values as v

MAX_REPEATS = 10_000
Count = Annotated[int, Field(ge=1, le=MAX_PACK_CELLS)]


def needed(description: str) -> Any:
    return Field(description=description)


def key(description: str, default: Any = None, **bounds: Any) -> Any:
    return Field(default, description=description, **bounds)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)

    def given(self, *names: str, without: tuple[str, ...] = ()) -> dict[str, Any]:
        """Return the values that the file states, of some keys or of all."""
        stated = (x for x in names or type(self).model_fields if x in self.model_fields_set)
        return {name: getattr(self, name) for name in stated if name not in without}


class Datasheet(Section):
    """A typical cell, from a few numbers."""

    capacity: v.AmpHours = needed("The rated capacity.")
    resistance: v.Ohms = needed("The resistance at half charge.")
    chemistry: str = needed("NMC, NCA or LFP.")
    mass: v.Kilograms = key("With a mass, the cell warms.")
    pulse: v.Seconds = key(
        "The pulse that measured the resistance. By default it is a meter's at 1 kHz."
    )


class Electrochemical(Section):
    """One of PyBaMM's own cells."""

    model: Literal["SPM", "SPMe", "DFN"] = needed("The model.")
    parameter_values: str = needed("The name of a parameter set, such as Chen2020.")
    options: dict[str, str] = key('The options of the model, such as `{ thermal = "lumped" }`.')


class TableFile(Section):
    file: str = needed("A CSV, text or xlsx file.")
    units: dict[str, str] = key("Units that the file does not state, by quantity.")
    sheet: str | int = key("A workbook's sheet.")
    separator: str = key("What stands between two columns.")
    decimal: str = key("The decimal mark.")
    encoding: str = key("The encoding of a text file.")


class CurveFile(TableFile):
    """In the place of a file's name, `ocv` may be a table that settles doubts about the file."""

    soc: str | int = key("The column's header or number, if it is not found.")
    dod: str | int = key("The same for a depth of discharge.")
    capacity: str | int = key("The same for the charge that has passed.")
    voltage: str | int = key("The same for the voltage.")
    evenly_spaced: bool = key("Whether the rows are evenly spaced in charge.")
    branch: Literal["charge", "discharge", "mean"] = key("For a file that holds both directions.")


def _text_or(section: type[Section]) -> BeforeValidator:
    """Unlike a union, this reports a table's own faults alone."""
    return BeforeValidator(lambda x: x if isinstance(x, str) else section.model_validate(x))


class CellSection(Section):
    """The kind of cell. Give one of `datasheet`, `file`, `pybamm` and `ocv`."""

    datasheet: Datasheet = key("See below.")
    file: str = key("A cell that `fit-cell` stored.")
    pybamm: Electrochemical = key("See below.")
    ocv: Annotated[Any, _text_or(CurveFile), v.Written("text or table")] = key(
        "A parameter set's name or a table's file, for a cell that is a curve and a resistance."
    )
    soc: v.Soc = key("The state of charge at the start, or the voltage at rest.")
    capacity: v.AmpHours = key("It scales a stored cell, and `ocv` needs it.")
    resistance: v.Ohms = key("It scales a stored cell, and `ocv` needs it.")
    pulse: v.Seconds = key("The pulse that measured that resistance.")
    temperature: v.Kelvin = key("The cell's own surroundings, in the place of the pack's.")
    contact_resistance: v.Ohms = key("The weld and any fuse wire.")
    thermal_mass: v.JoulesPerKelvin = key("With it, the cell warms.")
    cooling: v.WattsPerKelvin = key("The conductance from the cell to the ambient.")
    leak_resistance: v.Ohms = key("The path of self-discharge.")


class Sheet(TableFile):
    """Measured cells, a row for each. The `[cell]` is scaled to each row, and fills its gaps."""

    pulse: v.Seconds = key("The pulse that measured the resistances.")
    capacity: str | int = key("The column's header or number, if it is not found.")
    resistance: str | int = key("The same for the resistance.")
    soc: str | int = key("The same for the SoC.")
    voltage: str | int = key("The same for the rest voltage.")
    name: str | int = key("The same for the cells' names.")
    group: str | int = key("The column that names each cell's group or string.")


class Spread(Section):
    """Random differences. `tolerance` draws many packs, and the other commands take one."""

    capacity: v.Share = key("The standard deviation, as a share of each cell's value.")
    resistance: v.Share = key("The same for the resistance.")
    leak_resistance: v.Share = key(
        "The same for self-discharge. All drawn packs share one draw of it."
    )
    soc: v.Share = key("The standard deviation of the SoC.")
    correlation: float = key("Between capacity and resistance, from -1 to 1.")
    seed: int = key("The same seed gives the same cells.", 0, ge=0)
    cases: int = key("How many packs `tolerance` draws, by default 2,000.", ge=1)
    limit: float = key("An overload, for which `tolerance` finds the widest spread.")


class PackSection(Section):
    """The wiring and the surroundings. By default all cells are in parallel."""

    series: Count = key("How many cells are in series.")
    parallel: Count = key("How many are in parallel. Further rows of a sheet are spares.")
    layout: Literal["groups", "strings"] = key(
        "Groups in series, which is the default, or strings in parallel.", "groups"
    )
    busbar_resistance: v.OhmsForEach = key("Between parallel neighbours, in each of the two rails.")
    terminals: Literal["same", "opposite"] = key(
        "The ends of the rails at which the current enters and leaves."
    )
    link_resistance: v.OhmsForEach = key("Between neighbours in series.")
    lead_resistance: v.OhmsForEach = key("The cable of each string.")
    ambient_temperature: v.KelvinInTime = key("The temperature of the surroundings.")
    initial_temperature: v.Kelvin = key("The cells' temperature at the start.")
    thermal_conductance: v.WattsPerKelvin = key("Between cells with neighbouring numbers.")
    wiring_heat: v.Share = key("The share of the wiring's heat that goes into the cells.")
    nominal_capacity: v.AmpHours = key("It sets 1C.")
    voltage_limits: v.VoltsSpan = key(
        "The terminals' working range. A step may go 1 V a cell beyond it, so end it with `until`."
    )


class Bms(Section):
    """It holds the current back, so that the run goes on."""

    cell_voltage: v.VoltsSpan = key("The window of each cell.")
    discharge_limit: v.AmpsBySoc = key("The pack's highest discharge current.")
    charge_limit: v.AmpsBySoc = key("The pack's highest charge current.")
    derate: v.KelvinSpan = key(
        "The limits fall to zero as the hottest cell goes from the one to the other."
    )


class BalancerSection(Section):
    """Each string gets one."""

    resistance: v.Ohms = needed("The bleed resistor.")
    above: v.Volts = key("Only a part above this voltage is bled.")
    threshold: v.Volts = key("How far a part must be above the lowest.")


class FuseSection(Section):
    """A fuse on each cell or on each string."""

    rating: v.Amps = needed("The current that it bears for ever.")
    i2t: v.MeltingIntegral = needed("What melts it at once.")
    on: Literal["cell", "string"] = key("By default each cell has one.", "cell")


class GridSection(Section):
    """Where the cells lie."""

    rows: Count = needed("The number of rows.")
    columns: Count = needed("The number of columns.")
    conductance: v.WattsPerKelvin = key("Between neighbouring cells.")


class CoolantSection(Section):
    """It passes the cells one after another."""

    flow: v.Flow = needed('As in `"2 L/min of glycol"`, or in W/K.')
    conductance: v.WattsPerKelvin = needed("From each cell to the coolant.")
    inlet: v.KelvinInTime = key("Its temperature where it enters.")
    paths: str | list[list[int]] = key(
        'A pattern through the grid, such as `"rows"` or `"snake"`, or lists of cells.'
    )
    ramp: v.KelvinSpan = key("The flow rises as the hottest cell goes from the one to the other.")
    least_flow: v.Flow = key("The flow below the ramp.")


class Fault(Section):
    """One cell changes at some time. Repeat the section for each fault."""

    cell: Count = needed("The cell's number.")
    at: v.Seconds = key("When it happens, by default at the start.", 0.0)
    leak_resistance: v.OhmsOrOpen = key("A short inside the cell.")
    contact_resistance: v.OhmsOrOpen = key("A weld that cracks or opens.")


class Profile(TableFile):
    """A step that is a table of current or power against time."""

    until: str = key('A limit that ends it, such as `"any cell falls to 3 V"`.')
    discharge_sign: Literal[1, -1] = key("The sign that a discharge has in the file.")
    time: str | int = key("The column's header or number, if it is not found.")
    current: str | int = key("The same for the current.")
    power: str | int = key("The same for the power.")
    c_rate: str | int = key("The same for the C-rate.")
    durations: bool = key("Whether the times are the lengths of the rows.")
    dayfirst: bool = key("Whether a date begins with its day.")


class Duty(Section):
    """The load."""

    steps: list[Annotated[Any, _text_or(Profile)]] = Field(
        min_length=1,
        description='Each is an experiment\'s string, or a profile as in `{ file = "lap.csv" }`.',
    )
    repeat: int = key("How often the steps run in one run or cycle.", 1, ge=1, le=MAX_REPEATS)


class AgeingSection(Section):
    """What the command `age` does. The duty is one cycle."""

    law: str = needed("Naumann2020, Schmalstieg2014, Luh2024, or a law that `fit-ageing` stored.")
    years: float = key("How long to go on.")
    cycles: int = key("How many cycles to go on for, in the place of `years`.")
    period: v.Seconds = key("A rest fills each cycle up to this.")
    end_of_life: v.Share = key("The share of the usable capacity at which to stop.")


class PeakPower(Section):
    """The command `run` also finds the highest power that the pack can give and take."""

    seconds: v.Times = key("The length of the pulse, by default 10 s.")
    soc: v.Shares = key("The state of charge before it.")
    temperature: v.Temperatures = key("The cells' temperature before it.")
    cell_current: v.Amps = key("The most that a cell may carry.")
    cell_voltage: v.VoltsSpan = key("The window of each cell, by default that of the BMS.")


class DesignFile(Section):
    cell: CellSection
    sheet: Sheet | None = None
    spread: Spread | None = None
    pack: PackSection = PackSection()
    bms: Bms | None = None
    balancer: BalancerSection | None = None
    fuse: FuseSection | None = None
    grid: GridSection | None = None
    coolant: CoolantSection | None = None
    faults: list[Fault] = []
    duty: Duty | None = None
    ageing: AgeingSection | None = None
    peak_power: PeakPower | None = None


#: Every section, by the keys that lead to it.
SECTIONS: dict[tuple[str, ...], type[Section]] = {
    (): DesignFile,
    ("cell",): CellSection,
    ("cell", "datasheet"): Datasheet,
    ("cell", "pybamm"): Electrochemical,
    ("cell", "ocv"): CurveFile,
    ("sheet",): Sheet,
    ("spread",): Spread,
    ("pack",): PackSection,
    ("bms",): Bms,
    ("balancer",): BalancerSection,
    ("fuse",): FuseSection,
    ("grid",): GridSection,
    ("coolant",): CoolantSection,
    ("faults",): Fault,
    ("duty",): Duty,
    ("duty", "steps"): Profile,
    ("ageing",): AgeingSection,
    ("peak_power",): PeakPower,
}
