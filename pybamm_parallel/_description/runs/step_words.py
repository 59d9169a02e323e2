"""Read a step as people write it."""

import re
from typing import Any

import pybamm

from ..checks import KELVIN, POSITIVE, Rule
from ..names import variables as names
from .cell_steps import AnyCellLimit, HoldHighestCell, HoldLowestCell, PackLimit

NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
#: Units that PyBaMM lacks, each as a size in one that it has, or that a limit of ours takes.
MULTIPLES = {
    **{f"k{unit}": (1e3, unit) for unit in ("W", "A", "V", "Ohm")},
    **dict.fromkeys(("d", "day", "days"), (24, "hours")),
    **dict.fromkeys(("week", "weeks"), (168, "hours")),
    **dict.fromkeys(("ms", "millisecond", "milliseconds"), (1e-3, "seconds")),
}
_IN_A_MULTIPLE = re.compile(rf"({NUMBER}) ?({'|'.join(MULTIPLES)})\b(?![.·]h)")
# By the unit in a limit's words: the variable that is watched, and the factor to its own unit.
_OF_A_CELL = {
    "V": (names.VOLTAGES, 1.0),
    "mV": (names.VOLTAGES, 1e-3),
    "A": (names.CURRENTS, 1.0),
    "mA": (names.CURRENTS, 1e-3),
    "K": (names.TEMPERATURES, 1.0),
    "% SoC": (names.SOCS, 1e-2),
}
_OF_THE_PACK = {"% SoC": (names.PACK_SOC, 1e-2)} | {
    f"{prefix}{letter}h": (variable, size)
    for letter, variable in (("A", names.DISCHARGED), ("W", names.ENERGY))
    for prefix, size in (("", 1.0), ("m", 1e-3), ("k", 1e3), ("M", 1e6))
}
_SOC = Rule("give 0 to 100% SoC", 0.0, 1.0)
_RULES = {names.TEMPERATURES: KELVIN, names.SOCS: _SOC, names.PACK_SOC: _SOC}
# A limit of fewer "C" than this is as likely to be meant as a C-rate.
_LEAST_CELSIUS = 20
_OPERATORS = {"reaches": None, "rises to": ">", "falls to": "<"}
_CELL_LIMIT = re.compile(r"any cell (reaches|rises to|falls to) ([-+\d.eE]+) ?(.*)")
_PACK_LIMIT = re.compile(r"([<>]?) ?([-+\d.eE]+) ?(%(?: ?SoC)?|[mkM]?[AW][.· ]?h)", re.ASCII)
_HOLD = re.compile(r"Hold (?:the )?(highest|lowest) cell at ")
_KEPT = ("period", "temperature", "tags", "start_time", "direction", "skip_ok")


def step(text: str | pybamm.step.BaseStep, *, until: str | None = None, **options: Any) -> Any:
    """Make a step for a ``pybamm.Experiment``, from PyBaMM's words or from ours.

    A step may end "until any cell reaches X", with X in V, A, K, °C or "% SoC", and may be "Hold
    highest cell at X V" or "Hold lowest cell at X V". It may end on the pack's "50% SoC", or when a
    net "2 Ah" or "10 Wh" have passed in it. Join several limits with "or". Values may be in kW, kA
    or kV, and times in ms, days or weeks.

    Parameters
    ----------
    text : str or pybamm.step.BaseStep
        The step's words, or a step such as a profile to which ``until`` adds limits.
    until : str, optional
        More limits, such as ``"any cell falls to 3.0 V or any cell rises to 330 K"``.
    **options
        As for ``pybamm.step.string``, such as ``temperature`` or ``period``.
    """
    if isinstance(text, pybamm.step.BaseStep):
        if options or text.input_value is None:
            raise ValueError("Only limits can be added to a step, and not to a custom one.")
        made = text
        kind, description, limits = type(made), made.description, list(made.termination)
        options = {name: getattr(made, name) for name in _KEPT}
        duration = made.input_duration
    elif not isinstance(text, str):
        raise ValueError(f"The step is {text!r}; give words such as 'Charge at 1C until 4.2 V'.")
    else:
        words = _in_plain_units(" ".join(text.split()))
        if period := re.search(r" ?\(([^()]+) period\)$", words):
            words, options = words[: period.start()], options | {"period": period[1].strip()}
        if isinstance(words_of_it := options.get("temperature"), str) and "oC" not in words_of_it:
            options["temperature"] = KELVIN.check("temperature", words_of_it)
        if isinstance(options.get("period"), str):
            options["period"] = _in_plain_units(options["period"])
        head, _, tail = words.partition(" until ")
        head, until = head.removesuffix(" or"), " or ".join(filter(None, (tail, until)))
        if held := _HOLD.match(head):
            head = "Hold at " + head[held.end() :]
        if "cell" in head.lower():
            raise ValueError(f"{text!r} is no step; write 'Hold highest cell at 4.2 V until C/20'.")
        made = pybamm.step.string(head if " for " in head or not until else f"{head} for 1 second")
        kind, description, limits = type(made), text, []
        duration = made.input_duration if " for " in head else None
        if held:
            if kind is not pybamm.step.Voltage:
                raise ValueError(f"{text!r} holds no voltage; give the cell's in V.")
            kind = HoldHighestCell if held[1] == "highest" else HoldLowestCell
            options["direction"] = "charge" if held[1] == "highest" else "discharge"
    each_limit = re.split(r" or (?:until )?", _in_plain_units(until or ""))
    limits += [_limit(each.strip()) for each in each_limit if each]
    return kind(
        made.input_value, duration=duration, termination=limits, description=description, **options
    )


def _in_plain_units(words: str) -> str:
    def plain(match: re.Match[str]) -> str:
        size, unit = MULTIPLES[match[2]]
        return f"{float(match[1]) * size:.12g} {unit}"

    if re.search(r"\d ?MW\b(?![.·]h)", words):
        raise ValueError(f"In {words!r}, 'MW' may be milli or mega; write mW or kW.")
    return _IN_A_MULTIPLE.sub(plain, words)


def _limit(words: str) -> Any:
    if of_the_pack := _PACK_LIMIT.fullmatch(words):
        operator, number, unit = of_the_pack.groups()
        unit = "% SoC" if unit[0] == "%" else re.sub(r"[.· ]", "", unit)
        if operator == "<" and unit != "% SoC":
            raise ValueError(f"{words!r} is no limit; what has passed in a step counts from zero.")
        return PackLimit(*_value(words, number, unit, _OF_THE_PACK), operator or None)
    if "cell" not in words.lower() and "soc" not in words.lower():
        return words
    match = _CELL_LIMIT.fullmatch(words)
    if match and match[3] in ("C", "°C", "oC", "degC"):
        if match[3] == "C" and 0 <= float(match[2]) < _LEAST_CELSIUS:
            raise ValueError(f"{words!r} may be a C-rate or a temperature; write it in A or in °C.")
        kelvin = KELVIN.check(f"The limit {words!r}", f"{match[2]} C")
        return AnyCellLimit(kelvin, names.TEMPERATURES, f"{match[2]} °C", _OPERATORS[match[1]])
    unit = match and next(
        (x for x in _OF_A_CELL if x.replace(" ", "") == match[3].replace(" ", "")), None
    )
    if not (match and unit):
        raise ValueError(
            f"{words!r} is no limit; write 'any cell reaches X', 'rises to X' or 'falls to X', "
            "with X in V, A, K, °C or % SoC, or for the pack '50% SoC', '2 Ah' or '10 Wh'."
        )
    return AnyCellLimit(*_value(words, match[2], unit, _OF_A_CELL), _OPERATORS[match[1]])


def _value(words: str, number: str, unit: str, units: dict[str, Any]) -> tuple[float, str, str]:
    """Return a limit's value, its variable and its words."""
    variable, factor = units[unit]
    value = _RULES.get(variable, POSITIVE).check(f"The limit {words!r}", float(number) * factor)
    return value, variable, f"{number}{' ' * (unit[0] != '%')}{unit}"


def needs_our_words(text: str) -> bool:
    """Whether a step has anything that PyBaMM cannot read."""
    limits = text.partition(" until ")[2]
    is_ours = re.search(r"(?i:cell|soc)|%|\d ?MW|[AW][.· ]?h\b", text) or " or " in limits
    return bool(is_ours or _IN_A_MULTIPLE.search(text))


def in_our_words(steps: Any) -> Any:
    """Make steps of those strings, in a list or a cycle, that PyBaMM cannot read."""
    if isinstance(steps, list | tuple):
        return type(steps)(map(in_our_words, steps))
    return step(steps) if isinstance(steps, str) and needs_our_words(steps) else steps
