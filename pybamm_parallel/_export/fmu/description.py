"""The FMU's modelDescription.xml. The references of its variables are those of interface.c."""

import re
from collections.abc import Iterator
from importlib.metadata import version
from typing import NamedTuple
from xml.etree import ElementTree

from ..._description.packs.pack import Pack, ambient_temperature
from ..._description.packs.words import describe

_FIRST_OF_THE_CELLS = 100
_OF_A_CELL = (("current", "A"), ("voltage", "V"), ("soc", ""), ("temperature", "K"))
_UNITS = {"A": {"A": "1"}, "K": {"K": "1"}, "V": {"kg": "1", "m": "2", "s": "-3", "A": "-1"}}


class _Variable(NamedTuple):
    reference: int
    name: str
    unit: str
    words: str
    causality: str = "output"
    start: float | None = None


def _variables(pack: Pack) -> Iterator[_Variable]:
    yield _Variable(0, "current", "A", "Asked for; a discharge is positive", "input", 0.0)
    yield _Variable(
        1, "ambient_temperature", "K", "Of the surroundings", "input", ambient_temperature(pack)
    )
    if pack.coolant:
        yield _Variable(2, "coolant_temperature", "K", "At the inlet", "input", pack.coolant.inlet)
    yield _Variable(3, "voltage", "V", "At the terminals")
    yield _Variable(4, "soc", "", "The share of its usable capacity that the pack holds")
    yield _Variable(5, "given_current", "A", "What passes the terminals, after any BMS")
    for index, (name, unit) in enumerate(_OF_A_CELL):
        for side, word in enumerate(("min", "max")):
            yield _Variable(6 + 2 * index + side, f"{word}_cell_{name}", unit, "Over the cells")
    for reference, name in ((14, "discharge_limit"), (15, "charge_limit")):
        if getattr(pack.bms, name, None) is not None:
            yield _Variable(reference, name, "A", "The BMS's, after derating")
    if pack.coolant:
        yield _Variable(16, "coolant_outlet_temperature", "K", "Once the paths have mixed")
    for index, cell in enumerate(pack.all_cells):
        for offset, (name, unit) in enumerate(_OF_A_CELL):
            reference = _FIRST_OF_THE_CELLS + len(_OF_A_CELL) * index + offset
            yield _Variable(reference, f"cell_{index + 1}_{name}", unit, cell.name or "", "local")


def _as_text(words: str) -> str:
    """XML has no way to write some characters."""
    return re.sub("[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", words)


def description_of(pack: Pack, name: str, guid: str) -> bytes:
    """Describe a unit whose library has this name."""
    root = ElementTree.Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=name,
        guid=guid,
        description=_as_text(describe(pack)),
        generationTool=f"pybamm_parallel {version('pybamm_parallel')}",
    )
    add = ElementTree.SubElement
    abilities = ("canHandleVariableCommunicationStepSize", "canInterpolateInputs")
    abilities += ("canNotUseMemoryManagementFunctions",)  # type: ignore[assignment]
    unit = add(root, "CoSimulation", dict.fromkeys(abilities, "true"), modelIdentifier=name)
    add(add(unit, "SourceFiles"), "File", name="interface.c")
    units = add(root, "UnitDefinitions")
    for symbol, powers in _UNITS.items():
        add(add(units, "Unit", name=symbol), "BaseUnit", powers)
    add(root, "DefaultExperiment", startTime="0", stopTime="600", stepSize="1")
    listed, structure = add(root, "ModelVariables"), add(root, "ModelStructure")
    outputs, unknowns = add(structure, "Outputs"), add(structure, "InitialUnknowns")
    for index, each in enumerate(_variables(pack), start=1):
        own = {
            "name": each.name,
            "valueReference": str(each.reference),
            "causality": each.causality,
        }
        variable = add(listed, "ScalarVariable", own, description=_as_text(each.words))
        start = {} if each.start is None else {"start": repr(float(each.start))}
        add(variable, "Real", start | ({"unit": each.unit} if each.unit else {}))
        if each.causality == "output":
            # No output answers an input at once, so a loop through the FMU is not algebraic.
            add(outputs, "Unknown", index=str(index), dependencies="")
            add(unknowns, "Unknown", index=str(index))
    ElementTree.indent(root)
    return ElementTree.tostring(root, "UTF-8", xml_declaration=True)
