"""A program written against a release still runs on today's code."""

import copy
import json
import re
import runpy
import shlex

import pytest
from promises import surface
from promises.releases import run_on
from support import ROOT, python_of

from pybamm_parallel._cli.main import main


@pytest.fixture(scope="module")
def today():
    return json.loads(json.dumps(surface.describe()))


@pytest.mark.xdist_group("surface")
def test_its_signatures_and_names_still_stand(release, today, tmp_path):
    released = json.loads((run_on(release, "surface", tmp_path) / "surface.json").read_text())
    assert surface.breaks(released, today) == []


@pytest.mark.xdist_group("surface")
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: s["names"]["variables of a pair"].remove("SoC spread"), "'SoC spread' is gone"),
        (lambda s: s["names"]["flags of run"].remove("--step"), "'--step' is gone"),
        (lambda s: s["required flags"]["run"].append("out"), "now needs out"),
        (lambda s: s["signatures"].pop("ocv.read"), "ocv.read: is gone"),
        (lambda s: s["signatures"]["sweep"].reverse(), "group has moved"),
        (lambda s: s["signatures"]["sweep"].pop(4), "executor is gone"),
        (lambda s: s["signatures"]["sweep"][3].__setitem__(2, "'kernel'"), "default of engine"),
        (lambda s: s["signatures"]["age"].append(["x", "KEYWORD_ONLY", None]), "x has no default"),
    ],
)
def test_a_break_is_noticed(today, change, message):
    changed = copy.deepcopy(today)
    change(changed)
    assert message in "\n".join(surface.breaks(today, changed))


def test_its_examples_still_run(release, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    scripts = sorted((release / "examples").glob("*.py"))
    assert scripts
    # The test of today's examples runs those that have not changed.
    today = {path.read_bytes() for path in (ROOT / "examples").glob("*.py")}
    has_same_data = all(
        (ROOT / path.relative_to(release)).read_bytes() == path.read_bytes()
        for path in (release / "examples" / "data").iterdir()
    )
    for script in (x for x in scripts if not (has_same_data and x.read_bytes() in today)):
        runpy.run_path(str(script), run_name="__main__")
        assert capsys.readouterr().out
        assert (tmp_path / f"{script.stem}.png").stat().st_size > 10_000


def test_its_manuals_code_still_runs(release, monkeypatch, capsys):
    monkeypatch.chdir(release)
    pages = [python_of(page) for page in [release / "README.md", *release.glob("docs/*.md")]]
    assert any(pages)
    # The test of today's manual runs the code that has not changed.
    today = {python_of(page) for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
    for code in (each for each in pages if each and each not in today):
        exec(code, {})
        assert capsys.readouterr().out


def test_its_commands_still_run(release, tmp_path, monkeypatch):
    monkeypatch.chdir(release)
    page = (release / "docs" / "command-line.md").read_text("utf-8").replace("\\\n", " ")
    commands = [shlex.split(line) for line in re.findall(r"(?m)^pybamm-parallel (.*)", page)]
    assert commands
    for number, words in enumerate(commands):
        assert main([*words, "--out", str(tmp_path / str(number))]) == 0
        promised = re.search(rf"(?m)^\| `{words[0]}` .*", page)[0]
        for name in re.findall(r"`(\w+\.\w+)`", promised):
            assert (tmp_path / str(number) / name).stat().st_size
