"""Each job of the manual that has a design file, at a small size, and each command with one."""

import re
import shlex
import shutil
import zipfile

import pandas as pd
import pytest
from pytest import approx
from support import ROOT

from pybamm_parallel._cli.main import main

SHEET = """[cell]
ocv = "Chen2020"
soc = "90%"
[sheet]
file = "lot.csv"
[pack]
series = 3
parallel = 2
busbar_resistance = "1 mOhm"
[duty]
steps = ["Discharge at 4 A for 5 minutes"]
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run a line in a copy of the examples, and return its printed lines or its error."""
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def run(line, status=0, **changes):
        words = shlex.split(line)
        for key, value in changes.items():
            text = (path := tmp_path / words[1]).read_text()
            path.write_text(re.sub(rf"(?m)^{key} = .*", f"{key} = {value}", text))
        found, printed = main([*words, "--out", "out"]), capsys.readouterr()
        assert found == status, printed.err
        return printed.err if status else printed.out.splitlines()

    return run


def test_the_racing_pack(command, tmp_path):
    hot = {"inlet": '"54 C"', "derate": '["30 C", "34 C"]', "repeat": 2}
    lines = command("run designs/racing_pack.toml", **hot)
    assert [line.split()[0] for line in lines[:6]] == [
        "Unserved",
        "Curtailed",
        "The",
        "At",
        "Hottest",
        "At",
    ]
    assert re.match(r"The BMS begins to derate at [\d.]+ s, when cell \d+ passes 30.0 °C", lines[2])
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "<h1>What the BMS holds back" in page and "Peak temperature [°C]" in page
    assert "Peak temperature [K]" in pd.read_csv("out/summary.csv")


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_home_battery(command):
    lines = command("age designs/home_battery.toml --years 0.02")
    assert lines[0].startswith("The end of life, at 80% of the usable capacity, is not reached")
    assert len(pd.read_csv("out/history.csv")) in (8, 9)


def test_the_short(command):
    assert command("run designs/short.toml")[0] == "One fuse opened: that of cell 7 at 10 s."
    assert "drop --series" in command("run designs/short.toml --series 2", 1)


def test_the_production_run(command):
    lines = command("tolerance designs/production_run.toml --cases 21")
    energies = sorted(pd.read_csv("out/cases.csv")["Usable energy [W.h]"])
    assert len(energies) == 21
    assert f"usable energy of {energies[1]:.4g} W.h to {energies[19]:.4g} W.h" in lines[1]
    assert "peak cell current" in lines[2] and "°C" in lines[3]


def test_handing_it_on(command, tmp_path):
    assert "give --leave-out fuse" in command("export designs/short.toml", 1)
    assert not (tmp_path / "out").exists()
    command("export designs/short.toml --to spice fmu json --leave-out fuse")
    assert ".subckt short plus minus" in (tmp_path / "out" / "short.lib").read_text()
    assert "modelDescription.xml" in zipfile.ZipFile("out/short.fmu").namelist()
    lines = command("run out/short.json --step 'Discharge at 150 A for 17 seconds'")
    assert lines[0] == "One fuse opened: that of cell 7 at 10 s."


def test_arranging_keeps_the_other_columns_and_runs_again(command, tmp_path):
    rows = [f"c{k},{4 + k / 20},{20 + k * k % 7},=box {k}\n" for k in range(7)]
    (tmp_path / "lot.csv").write_text("Name,Capacity [Ah],Resistance [mOhm],Box\n" + "".join(rows))
    (tmp_path / "pack.toml").write_text(SHEET)
    command("arrange pack.toml --effort 0.1")
    sheet = pd.read_csv("out/arranged.csv")
    assert list(sheet["Box"]) == [f"'=box {name[1]}" for name in sheet["Name"]]
    arranged = pd.read_csv("out/comparison.csv")["Peak C-rate"].iloc[-1]
    command("run pack.toml", file='"out/arranged.csv"')
    assert pd.read_csv("out/summary.csv")["Peak C-rate"].max() == approx(arranged, rel=1e-4)


def test_the_manual_shows_each_design_as_it_is():
    pages = "".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("job-*.md"))
    for design in (ROOT / "examples" / "designs").glob("*.toml"):
        assert f"```toml\n{design.read_text()}```" in pages
