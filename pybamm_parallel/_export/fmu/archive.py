"""Put an FMU together."""

import hashlib
import os
import re
import tempfile
import uuid
import zipfile
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path

from ..._description.checks import UnsupportedError, one_of
from ..._description.equipment.coolant import INLET
from ..._description.names.parameters import AMBIENT
from ..._description.packs.equipment import time_profiles
from ..._description.packs.pack import Pack
from ..refusals import checked_path, prepared
from .compilers import OWN_PLATFORM, PLATFORMS, build, command_for
from .description import description_of
from .source import source_of

_HOLDS = ("bms", "balancer", "fuse", "coolant", "grid", "heat_links", "wiring_heat")
_WRITTEN_BY_HAND = ("interface.c", "stepping.h", "stage.h", "state.h")


def fmu(
    pack: Pack,
    path: str | os.PathLike[str],
    *,
    platforms: Iterable[str] | None = None,
    leave_out: Iterable[str] = (),
) -> Path:
    """Build an FMI 2.0 co-simulation unit, which runs without Python and holds its C source.

    It takes the ``current``, the ``ambient_temperature`` and any ``coolant_temperature``. It gives
    the ``voltage``, the ``soc``, the extremes over the cells, and what any BMS allows.

    Parameters
    ----------
    pack : Group, Series or Netlist
        Of ``Cell`` objects.
    path : str or path
        Where to write, such as ``"pack.fmu"``.
    platforms : list of {"linux64", "win64", "darwin64"}, optional
        By default this machine's. Any other needs the extra ``fmu``.
    leave_out : list of str
        Pieces to do without, such as ``"bms"``.

    Returns
    -------
    pathlib.Path
    """
    path, pack = checked_path(path), prepared(pack, leave_out, "an FMU", _HOLDS)
    for name in time_profiles(pack).keys() & {AMBIENT.name, INLET.name}:
        raise ValueError(
            f"The pack's {name.partition(' [')[0].lower()} changes with time, but an FMU takes "
            "that "
            "as an input; give the pack a number, and the FMU the profile."
        )
    wanted = [platforms] if isinstance(platforms, str) else platforms or [OWN_PLATFORM]
    commands = {x: command_for(one_of("A platform", x, PLATFORMS)) for x in wanted}
    try:
        sizes, rest = source_of(pack)
    except UnsupportedError as error:
        raise ValueError(f"An FMU cannot hold {error}; give a table in its place.") from None
    guid = f"{{{uuid.UUID(bytes=hashlib.sha256((sizes + rest).encode()).digest()[:16])}}}"
    sources = {name: (files(__package__) / name).read_text("utf-8") for name in _WRITTEN_BY_HAND}
    sources |= {"sizes.h": f'{sizes}#define GUID "{guid}"\n', "pack.h": rest}
    name = re.sub(r"\W|^(?=\d)", "_", path.stem, flags=re.ASCII)
    with tempfile.TemporaryDirectory(dir=path.parent) as staging:
        folder = Path(staging).resolve()
        with zipfile.ZipFile(folder / "whole", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("modelDescription.xml", description_of(pack, name, guid))
            for file, content in sources.items():
                (folder / file).write_text(content, "utf-8")
                archive.write(folder / file, f"sources/{file}")
            for platform, command in commands.items():
                library = folder / f"{name}{PLATFORMS[platform][0]}"
                build(command, folder / "interface.c", library)
                archive.write(library, f"binaries/{platform}/{library.name}")
        return (folder / "whole").replace(path)
