"""Read a step however it is capitalised, and say what is wrong with a bad one."""

import re
import warnings

import pybamm

from .._description.checks import is_number, nearest
from .._description.packs.pack import Pack, nominal_capacity, voltage_limits
from .._description.runs.experiments import CONTROLS, name_of
from .._description.runs.step_words import MULTIPLES, NUMBER, in_our_words, step

_WORDS = (
    "Charge Discharge Hold Rest at for until or any cell the highest lowest reaches rises falls to "
    "period SoC A mA V mV W mW Ohm mOhm C K s sec second seconds m min minute minutes h hr hour "
    "hours degC Ah mAh kAh Wh kWh"
)
_SPELLINGS = {word.lower(): word for word in _WORDS.split()}
_SPELLINGS |= {
    "secs": "seconds",
    "mins": "minutes",
    "hrs": "hours",
    "ohms": "Ohm",
    "amps": "A",
    "volts": "V",
}
_SPELLINGS |= {word.lower(): word for word in MULTIPLES}
_EXAMPLES = (
    "write it like 'Charge at 1C until 4.2 V', 'Hold at 4.2 V until C/20', 'Discharge at 2 kW "
    "until any cell reaches 3 V' or 'Rest for 10 minutes'"
)
# No cell bears this C-rate.
_ABSURD_RATE = 200


def respelled(text: str, what: str = "The step") -> str:
    """Spell each word as PyBaMM does, or name one that is unknown."""

    def word(match: re.Match[str]) -> str:
        given = match[2]
        if given == "MW":
            raise ValueError(
                f"{what} {text!r} is not understood: 'MW' may be milli or mega; write mW or kW."
            )
        if given.lower() not in _SPELLINGS:
            like = nearest(given.lower(), _SPELLINGS).partition(",")[0]
            raise ValueError(
                f"{what} {text!r} is not understood at the word {given!r} (is it {like}?); "
                f"{_EXAMPLES}."
            )
        return match[0].removesuffix(given) + _SPELLINGS[given.lower()]

    text = re.sub(r"(?<=[AaWw])[.·][Hh]\b", "h", text)
    if comma := re.search(r"\d+,\d+", text):
        raise ValueError(
            f"{what} {text!r} is not understood at {comma[0]!r}; write decimals with a point."
        )
    return re.sub(
        rf"(?:({NUMBER})\s*)?([^\W\d_]+)|{NUMBER}", lambda x: word(x) if x[2] else x[0], text
    )


def read_step(text: str) -> pybamm.step.BaseStep:
    """Make a step from a user's words."""
    words = respelled(text)
    try:
        made = in_our_words(words)
        return pybamm.step.string(made) if isinstance(made, str) else made
    except (ValueError, IndexError, ZeroDivisionError) as error:
        is_ours = " is no " in str(error) or "; give " in str(error)
        raise ValueError(
            f"The step {text!r} is not understood: {error if is_ours else _fault(words)}"
        ) from None


def until(made: pybamm.step.BaseStep, limits: list[str], what: str) -> pybamm.step.BaseStep:
    """End a profile on a user's limits. ``what`` names them in an error."""
    given = " or ".join(limits)
    limit = " or ".join(respelled(x, what).strip().removeprefix("until ") for x in limits)
    made.description += f" until {limit}"
    has_a_side = re.compile(r"any cell|[<>]|.*(SoC|%|[AW]h)$").match
    if not all(map(has_a_side, limit.split(" or "))):
        raise ValueError(
            f"{what} {given!r} does not say from which side; write 'any cell falls to "
            "3 V', or for the terminals '< 36 V'."
        )
    try:
        return step(made, until=limit)
    except (ValueError, IndexError):
        raise ValueError(
            f"{what} {given!r} is no limit; write 'any cell falls to 3 V' or '< 36 V'."
        ) from None


def _fault(words: str) -> str:
    if not re.match(r"\s*(Charge|Discharge|Hold|Rest)\b", words):
        return f"it starts with {(words.split() or [''])[0]!r}; {_EXAMPLES}."
    if bare := re.search(rf"(?<![\w/.]){NUMBER}(?=\s*$|\s+(?:for|until|or)\b)", words):
        return f"{bare[0]!r} has no unit; {_EXAMPLES}."
    if not re.search(r"\b(for|until)\b", words):
        return "it never ends; add 'for' and a time, or 'until' and a limit."
    return f"its words are out of order, or a unit does not fit its place; {_EXAMPLES}."


def check_sizes(steps: list[pybamm.step.BaseStep], pack: Pack) -> None:
    """Say so if a step's value is plainly a thousand times too large for the pack."""
    one_c, volts = nominal_capacity(pack), voltage_limits(pack)[1]
    largest = {
        "current": (_ABSURD_RATE * one_c, "A"),
        "power": (_ABSURD_RATE * one_c * volts, "W"),
        "voltage": (100 * volts, "V"),
    }
    for each in steps:
        control = None if isinstance(each, pybamm.step.CRate) else CONTROLS.get(type(each))
        values = [(control, abs(each.value.y).max() if each.is_drive_cycle else each.value)]
        values += [
            ("voltage", x.value)
            for x in each.termination
            if isinstance(x, pybamm.step.VoltageTermination)
        ]
        values += [
            ("current", x.value)
            for x in each.termination
            if isinstance(x, pybamm.step.CurrentTermination)
        ]
        for kind, value in values:
            if kind in largest and is_number(value) and abs(value) > largest[kind][0]:
                unit = largest[kind][1]
                warnings.warn(
                    f"'{name_of(each)}' has {abs(value):g} {unit}, for a pack of {one_c:.4g} A.h "
                    f"at up to {volts:.4g} V; m{unit} was probably meant.",
                    stacklevel=1,
                )
