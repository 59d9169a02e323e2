"""Draw the manual's pictures again, each by the block of code that stands above it on its page.

Run it from the clone's root: python docs/draw_pictures.py [PAGE ...]
"""

import contextlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

os.environ |= {"MPLBACKEND": "agg", "PYBAMM_DISABLE_TELEMETRY": "true"}

import matplotlib.pyplot as plt
from PIL import Image

DOCS = Path(__file__).resolve().parent
BLOCK = re.compile(r"```(python|sh)\n(.*?)```\n(?:\n!\[[^\n]*\]\(images/(\w+\.png)\))?", re.DOTALL)


def keep(drawn: Path, name: str) -> None:
    """Store a picture small: git keeps every version of it."""
    picture = Image.open(drawn).convert("RGB")
    picture.thumbnail((1200, 1200))
    picture.quantize(256, dither=Image.Dither.NONE).save(DOCS / "images" / name, optimize=True)


def photograph(page: Path, name: str) -> None:
    flags = ["--headless", "--hide-scrollbars", "--window-size=1100,1150", f"--screenshot={name}"]
    flags += ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = ["chromium", *flags, "--user-data-dir=profile", page.resolve().as_uri()]
    subprocess.run(command, check=True, capture_output=True)


def draw(page: Path) -> None:
    blocks, names = BLOCK.findall(page.read_text("utf-8")), {}
    while blocks and not blocks[-1][2]:
        blocks.pop()
    for language, code, name in blocks:
        if language == "sh":
            subprocess.run(code, shell=True, check=True)
        else:
            exec(code, names)
        if name == "report.png":
            photograph(Path("report.html"), name)
        elif name and language == "python":
            plt.gcf().savefig(name, dpi=120)
        if name:
            keep(next(Path().rglob(name.removeprefix("job_"))), name)
        plt.close("all")


if __name__ == "__main__":
    for page in [Path(x).resolve() for x in sys.argv[1:]] or sorted(DOCS.glob("*.md")):
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            shutil.copytree(DOCS.parent / "examples", "examples")
            draw(page)
