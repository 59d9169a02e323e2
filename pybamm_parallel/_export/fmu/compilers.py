"""Compile an FMU's source, with the system's compiler or with Zig's."""

import importlib.util
import os
import platform
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

#: By the standard's name for each platform, its library's suffix and Zig's name for it.
PLATFORMS = {
    "linux64": (".so", "x86_64-linux-gnu"),
    "win64": (".dll", "x86_64-windows-gnu"),
    "darwin64": (".dylib", "x86_64-macos"),
}
OWN_PLATFORM = {"win32": "win64", "darwin": "darwin64"}.get(sys.platform, "linux64")
_INSTALL_ZIG = "pip install 'pybamm_parallel[fmu]', which brings Zig's compiler"


def command_for(name: str) -> list[str]:
    """Find a compiler for a platform, or say what to install."""
    if name == OWN_PLATFORM:
        for words in (shlex.split(os.environ.get("CC", "")), ["cc"], ["gcc"], ["clang"]):
            if words and shutil.which(words[0]):
                return words
    if importlib.util.find_spec("ziglang"):
        is_own = name == OWN_PLATFORM and platform.machine().lower() not in ("x86_64", "amd64")
        return [
            sys.executable,
            "-m",
            "ziglang",
            "cc",
            *["-target", PLATFORMS[name][1]] * (not is_own),
        ]
    if name == OWN_PLATFORM:
        raise ValueError(f"An FMU needs a C compiler; install gcc or clang, or {_INSTALL_ZIG}.")
    raise ValueError(f"An FMU for {name} needs a compiler for that platform; {_INSTALL_ZIG}.")


def build(command: list[str], source: Path, library: Path) -> None:
    """Make a library that needs nothing but the C library."""
    flags = ["-O2", "-std=c99", "-shared", "-fPIC", "-fvisibility=hidden", "-fno-math-errno", "-s"]
    arguments = [*command, *flags, "-o", str(library), str(source), "-lm"]
    done = subprocess.run(arguments, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode or not library.exists():
        raise ValueError(
            f"The compiler {command[0]!r} failed ({' '.join(done.stderr.split())[:300]}); name "
            f"another in the variable CC, or {_INSTALL_ZIG}."
        )
