"""The examples and the manual's code run as written."""

import runpy
import shutil
import subprocess
import sys

import pytest
from support import ROOT, python_of

EXAMPLES = sorted((ROOT / "examples").glob("*.py"))
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    if "```python" in page.read_text("utf-8")
]


@pytest.mark.parametrize(
    "script",
    [pytest.param(x, marks=[pytest.mark.whole] * ("dfn" in x.stem), id=x.stem) for x in EXAMPLES],
)
def test_an_example_prints_and_draws(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out
    assert (tmp_path / f"{script.stem}.png").stat().st_size > 10_000


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.stem)
def test_a_pages_code_runs(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    exec(python_of(page), {})
    assert capsys.readouterr().out


def test_solving_imports_neither_numba_nor_matplotlib():
    script = """
import sys, pybamm_parallel as pp
names = [getattr(pp, name) for name in pp.__all__ if name not in ("plot", "export")]
pp.simulate(pp.Group.from_parameter_values("Weng2022"), "Rest for 1 minute")
print(sorted({"numba", "matplotlib"} & set(sys.modules)))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.strip() == "[]"
