"""What a group needs to know about one of PyBaMM's models of a cell."""

from typing import Any

import pybamm

from ..curves.electrodes import hysteresis_name
from ..curves.formula import SOC_ARGUMENT, symbols_in

LUMPED_TEMPERATURE = "Volume-averaged cell temperature [K]"
_PARAMETERS = (pybamm.Parameter, pybamm.FunctionParameter)
# The options by which a cell loses capacity, and the values with which it does not.
_HARMLESS = {
    "SEI": {"none", "constant"},
    "lithium plating": {"none"},
    "loss of active material": {"none"},
}


def is_circuit(model: Any) -> bool:
    """Whether this is PyBaMM's equivalent circuit, not an electrochemical model."""
    return isinstance(model, pybamm.equivalent_circuit.Thevenin)


def _settings(option: Any) -> set[Any]:
    """List an option's values, which may differ by electrode and by phase."""
    return set().union(*map(_settings, option)) if isinstance(option, tuple) else {option}


def degrades(model: pybamm.BaseModel) -> bool:
    """Whether the model can lose lithium or active material."""
    return not is_circuit(model) and any(
        _settings(model.options[option]) - harmless for option, harmless in _HARMLESS.items()
    )


def has_heat_balance(model: pybamm.BaseModel) -> bool:
    """Whether the model has a temperature of its own."""
    return is_circuit(model) or model.options["thermal"] != "isothermal"


def is_lumped(model: pybamm.BaseModel) -> bool:
    """Whether the model has one temperature of its own, and no more across the cell."""
    return is_circuit(model) or any(state.name == LUMPED_TEMPERATURE for state in model.rhs)


def hysteretic_phases(model: pybamm.BaseModel) -> tuple[str, ...]:
    """List the phases whose potential has two branches, each by its ``hysteresis_name``."""
    if is_circuit(model):
        return ()
    return tuple(
        hysteresis_name(phase)
        for electrode in ("negative", "positive")
        for kind, phase in model.param.domain_params[electrode].phase_params.items()
        if kind in model.options.phases[electrode]
        and getattr(getattr(model.options, electrode), kind)["open-circuit potential"] != "single"
    )


def model_fault(model: Any) -> str | None:
    """Say why a model cannot be put on the busbars, if it cannot."""
    if not (is_circuit(model) or isinstance(model, pybamm.lithium_ion.BaseModel)):
        return f"{model!r} is not a lithium-ion model; give an SPM(), SPMe(), DFN() or Thevenin()"
    if model.is_parameterised or model.is_discretised:
        return "its model is already built; give a new one"
    if model.options["operating mode"] != "current":
        return "it controls its own voltage or power; set its option 'operating mode' to 'current'"
    if is_circuit(model):
        return None
    if model.options["working electrode"] != "both":
        return "it is a half cell; set its option 'working electrode' to 'both'"
    if "MSMR" in _settings(model.options["open-circuit potential"]):
        return "it is an MSMR model; use one with open-circuit potential functions"
    return None


def equations_of(model: pybamm.BaseModel) -> list[pybamm.Symbol]:
    """List every expression that decides how the model behaves."""
    equations = [*model.rhs.values(), *model.algebraic.values(), *model.initial_conditions.values()]
    equations += [event.expression for event in model.events] + [model.variables["Voltage [V]"]]
    sides = (side for each in model.boundary_conditions.values() for side in each.values())
    return equations + [side[0] for side in sides]


def shaping_parameters(model: pybamm.BaseModel, values: pybamm.ParameterValues) -> set[str]:
    """Name the parameters that must be numbers: those in the mesh and inside a potential."""
    expressions = [
        end
        for axes in model.default_geometry.values()
        for axis, limits in axes.items()
        for each in limits.values()
        for end in (each.values() if axis == "tabs" else [each])
    ]
    potentials = (value for key, value in values.items() if key.endswith(" OCP [V]"))
    expressions += [function(SOC_ARGUMENT) for function in potentials if callable(function)]
    symbols = map(pybamm.convert_to_symbol, expressions)
    found = {parameter.name for each in symbols for parameter in symbols_in(each, _PARAMETERS)}
    return found | set(hysteretic_phases(model))


def reads(model: pybamm.BaseModel, values: pybamm.ParameterValues, name: str) -> bool:
    """Whether a parameter can change what a model does, be it inside another's function."""
    if name in shaping_parameters(model, values):
        return True
    if not is_circuit(model) and name.startswith("Open-circuit voltage at"):
        return True  # These fix SoC 0 and 1.
    marked = values.copy()
    marked[name] = mark = pybamm.InputParameter(name)
    return any(
        mark in symbols_in(marked.process_symbol(equation), pybamm.InputParameter)
        for equation in equations_of(model)
    )
