"""Read a design file."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pybamm

from .._description.checks import MAX_PACK_CELLS
from .._description.packs.pack import Pack
from .._files.profile import read_profile
from .._stored_names import public
from .._studies.ageing.calibrated.law import AgeingLaw, named_or_stored
from .cells import cells_of, drawn
from .parsing import parsed
from .schema import DesignFile, Profile
from .sources import Sources
from .typed_steps import check_sizes, read_step, until
from .wiring import Wired, wired


@public("pybamm_parallel")
@dataclass(frozen=True, eq=False)
class Design:
    """What :func:`read_design` returns.

    Attributes
    ----------
    pack : Group or Series
        With a ``[spread]``, its cells are one random draw.
    steps : list of steps
        The duty, for ``simulate`` or ``age``. It is empty if the file has none.
    law : AgeingLaw or None
        The ageing law.
    """

    pack: Pack
    steps: list[pybamm.step.BaseStep] = field(repr=False)
    law: AgeingLaw | None


@dataclass(frozen=True)
class Opened:
    """A design with what a command needs besides. The pack in ``wired`` has no random spread."""

    design: Design
    sections: DesignFile
    wired: Wired
    sources: Sources


def read_design(path: str | os.PathLike[str]) -> Design:
    """Read a pack, its duty and its ageing law from a TOML file, which runs no code.

    Parameters
    ----------
    path : str or path
        The design file. The paths in it start from its folder.

    Returns
    -------
    Design
    """
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path is a {type(path).__name__}; give the path of a TOML file.")
    return opened(Path(path)).design


def opened(path: Path) -> Opened:
    """Read a design file and the files that it names."""
    try:
        sections, sources = parsed(path), Sources(path)
        if (count := (sections.pack.series or 1) * (sections.pack.parallel or 1)) > MAX_PACK_CELLS:
            raise ValueError(
                f"pack.series and pack.parallel make {count:,} cells; a pack takes "
                f"{MAX_PACK_CELLS:,}."
            )
        centre = wired(sections, *cells_of(sections, sources), sources)
        with sources.section("spread"):
            pack = drawn(centre.pack, sections.spread)
        with sources.section("duty"):
            steps = [_step(x, sources) for x in sections.duty.steps] if sections.duty else []
            check_sizes(steps, pack)
        with sources.section("ageing"):
            law = _law(sections.ageing, sources) if sections.ageing else None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    repeats = sections.duty.repeat if sections.duty else 1
    return Opened(Design(pack, steps * repeats, law), sections, centre, sources)


def _step(given: str | Profile, sources: Sources) -> pybamm.step.BaseStep:
    if isinstance(given, str):
        if given.lower().endswith((".csv", ".tsv", ".txt", ".xlsx")):
            raise ValueError(f'the step {given!r} is a file; write {{ file = "{given}" }}.')
        return read_step(given)
    made = read_profile(sources.file("file", given.file), **given.given(without=("file", "until")))
    made.description = f"The profile in {given.file}"
    return until(made, [given.until], "until") if given.until is not None else made


def _law(section: Any, sources: Sources) -> AgeingLaw:
    if len(section.given("years", "cycles")) == 2:
        raise ValueError("there are both years and cycles; drop one.")
    if "." in section.law:
        sources.file("law", section.law)
    return named_or_stored(section.law, sources.folder)
