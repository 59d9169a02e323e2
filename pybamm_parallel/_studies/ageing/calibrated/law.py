"""A calibrated law, as users name it, store it and ask it."""

import json
import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from ...._description.checks import FINITE, NON_NEGATIVE, Rule, one_of
from ...._description.names import checkups as names
from ...._stored_names import public
from ..laws import Addable
from .fitted import EXPONENT, RATE, STRESSES, TERMS, form_of
from .predict import predicted, tests_in
from .published import PUBLISHED
from .terms import Form, Tested

_FORMAT, _VERSION = "pybamm_parallel ageing law", 1
_RULES = {RATE: NON_NEGATIVE, EXPONENT: Rule("give a number from 0.1 to 4", 0.1, 4.0)}
CHEMISTRIES = ("LFP", "NMC", "NCA")


@public("pybamm_parallel")
class AgeingLaw(Addable):
    """Calendar and cycle ageing that was calibrated on measurements, for a cell of any capacity.

    Give it to :func:`age`. :func:`fit_ageing` makes one from your own tests.

    Parameters
    ----------
    name : {"Naumann2020", "Schmalstieg2014", "Luh2024"}
        The first is for LFP, and the other two for NMC. Only the last feels the temperature in
        cycling, plates in the cold, and has a knee.
    """

    def __init__(self, name: str) -> None:
        self._content: dict[str, Any] = {"name": one_of("The ageing law", name, PUBLISHED)}

    @property
    def name(self) -> str:
        """That of a published law, or "the fitted law"."""
        return self._content["name"]

    @property
    def tested(self) -> dict[str, Any]:
        """The days, temperatures [K], highest C-rates and depths that its tests covered."""
        return self._form.tested._asdict()

    @property
    def blind_to(self) -> list[str]:
        """What it cannot see, in sentences."""
        own = ["has no temperature in its cycle term"] * (not self._form.cycles_feel_temperature)
        return [f"It {words}." for words in (*own, *self._form.blind_to)]

    def predict(self, table: Any) -> pd.DataFrame:
        """Give the law under constant conditions.

        Parameters
        ----------
        table : pandas.DataFrame or dict
            With the columns ``"Time [days]"``, ``"Temperature [degC]"`` and ``"Mean SoC"``. Cycling
            also needs ``"Full cycles"``, ``"Depth"``, ``"Charge C-rate"`` and ``"Discharge
            C-rate"``. A full cycle is twice the new capacity, in plus out.

        Returns
        -------
        pandas.DataFrame
            The table, with a ``"Relative capacity"`` and a ``"Relative resistance"``.
        """
        is_one_row = isinstance(table, Mapping) and all(map(pd.api.types.is_scalar, table.values()))
        table = pd.DataFrame([table] if is_one_row else table)
        capacities, resistances = predicted(self._form, tests_in(table))
        return table.assign(**{names.CAPACITY: capacities, names.RESISTANCE: resistances})

    def to_json(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return the law as JSON, and with a ``path`` also write it there."""
        text = json.dumps({"format": _FORMAT, "version": _VERSION, **self._content}, indent=2)
        if path is not None:
            Path(path).write_text(text + "\n", "utf-8")
        return text

    @classmethod
    def from_json(cls, path: str | os.PathLike[str]) -> "AgeingLaw":
        """Read a file that :meth:`to_json` wrote, or the text that it returned."""
        is_text = isinstance(path, str) and path.lstrip().startswith("{")
        try:
            content = json.loads(str(path) if is_text else Path(path).read_bytes())
            if not isinstance(content, dict) or content.pop("format", None) != _FORMAT:
                raise ValueError("it holds no ageing law; give a file from AgeingLaw.to_json.")
            if (version := content.pop("version", None)) != _VERSION:
                raise ValueError(f"its version is {version!r}; upgrade pybamm_parallel.")
            return cls(content.get("name")) if content.keys() == {"name"} else fitted_law(**content)  # type: ignore[arg-type]
        except OSError as error:
            raise ValueError(f"{path} cannot be opened ({error.strerror}); check it.") from None
        except (ValueError, TypeError, AttributeError) as error:
            raise ValueError(f"{'The law' if is_text else path} cannot be read: {error}") from None

    @cached_property
    def _form(self) -> Form:
        own = self._content
        if "terms" not in own:
            return PUBLISHED[self.name]
        return form_of(own["terms"], Tested(**own["tested"]), own["chemistry"])

    def __getstate__(self) -> dict[str, Any]:
        return {"_content": self._content}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, AgeingLaw) and self.to_json() == other.to_json()

    def __hash__(self) -> int:
        return hash(self.to_json())

    def __repr__(self) -> str:
        if terms := self._content.get("terms"):
            return f"<a fitted AgeingLaw: {json.dumps(terms)}>"
        return f"AgeingLaw({self.name!r})"


def named_or_stored(text: str, folder: Path = Path()) -> AgeingLaw:
    """Take a published law's name, or else a file's."""
    is_a_file = text not in PUBLISHED and ((folder / text).exists() or "." in text)
    return AgeingLaw.from_json(folder / text) if is_a_file else AgeingLaw(text)


def fitted_law(
    name: str, terms: Mapping[str, Any], tested: Mapping[str, Any], chemistry: str | None
) -> AgeingLaw:
    """Check a fitted law's numbers, and make it."""
    if not terms:
        raise ValueError("it has no terms; fit it again.")
    for key, numbers in terms.items():
        known = [*_RULES, *STRESSES[TERMS[one_of("A term", key, TERMS)][1]]]
        for each in (*_RULES, *numbers):
            rule = _RULES.get(one_of(f"A number of {key!r}", each, known), FINITE)
            rule.check(f"The {each} of {key!r}", numbers.get(each))
    for key, value in Tested(**tested)._asdict().items():
        for each in value if key.endswith(("kelvin", "depth")) else [value]:
            NON_NEGATIVE.check(f"The tested {key}", each)
    law = AgeingLaw.__new__(AgeingLaw)
    known_chemistry = chemistry and one_of("chemistry", chemistry, CHEMISTRIES)
    law._content = {
        "name": str(name),
        "chemistry": known_chemistry,
        "terms": terms,
        "tested": tested,
    }
    return law
