"""Each job of the manual that has a design file, at a small size, and each command with one."""

import re
import shlex
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from support import ROOT, python_of

import pybamm_parallel as pp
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


def rerun(lines):
    return lines[lines.index("To run this pack again:") + 1].removeprefix("pybamm-parallel ")


def test_the_study_of_curve_shape():
    """On Nernst's curve, the pair follows one equation in the SoC of its first cell."""
    exec(python_of(ROOT / "docs" / "job-curve-shape.md"), found := {})
    for width, spread in found["found"][["Width [V]", "SoC spread"]].to_numpy()[[0, -1]]:

        def rates(time, socs, amps, width=width):
            volts = width * np.log(socs / (1 - socs))
            first = (volts[0] - volts[1] + 0.15 * amps) / (0.136 + 0.15)
            return [-first / (3600 * 4.3), (first - amps) / (3600 * 3.0)]

        socs = np.array([0.8, 0.6])
        for amps in (6, -6) * 8:
            socs = solve_ivp(rates, (0, 1500), socs, args=(amps,), rtol=1e-9, atol=1e-11).y[:, -1]
        assert spread == approx(np.ptp(socs), abs=1e-5)


def test_the_cell_from_the_lab(command, tmp_path):
    """One log holds both tests, of a cell with 5 A.h and 0.5 mV of noise."""
    slow, pulses = (pd.read_csv(f"data/{name}.csv") for name in ("slow", "pulses"))
    start = slow["Time [s]"].iloc[-1] + 1e4
    pulses["Time [s]"] += start
    pd.concat([slow, pulses]).to_csv("log.csv", index=False)
    tests = f"--slow log.csv@:{start - 1:.0f} --dynamic log.csv@{start - 1:.0f}:@25C"
    lines = command(f"fit-cell {tests} --rc-pairs 2 --no-charge-transfer --no-hysteresis")
    assert float(re.match(r"The cell holds ([\d.]+) A.h", lines[0])[1]) == approx(5, rel=0.01)
    (tmp_path / "cell.toml").write_text('[cell]\nfile = "out/cell.json"\n')
    lines = command("replay cell.toml --log data/pulses.csv@:9000")
    assert float(re.search(r"within ([\d.]+) mV RMS", lines[0])[1]) < 1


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
    peaks = pd.read_csv("out/summary.csv")["Peak temperature [K]"]
    in_time = pd.read_csv("out/time_series.csv")["Cell 4 temperature [K]"]
    assert in_time.max() == approx(peaks[3], abs=0.01)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_home_battery(command):
    lines = command("age designs/home_battery.toml --years 0.02")
    assert lines[0].startswith("The end of life, at 80% of the usable capacity, is not reached")
    assert len(pd.read_csv("out/history.csv")) in (8, 9)


def test_a_life_tells_of_its_faults_and_of_an_early_end(command, tmp_path):
    (tmp_path / "lot.csv").write_text("Capacity [Ah],Resistance [mOhm]\n" + "4,20\n5,20\n" * 3)
    fault = '[[faults]]\ncell = 2\nat = "2.5 days"\ncontact_resistance = "open"\n'
    (tmp_path / "pack.toml").write_text(SHEET.replace("5 minutes", "20 minutes") + fault)
    lines = command("age pack.toml --law Luh2024 --years 1 --period 24h")
    # Three days take 4 of the 8.1 A.h. The first cell then has 1.8 left, for one more day.
    assert lines[0].startswith("The run stopped after 96 h: cycle 5 could not be completed")
    assert lines[1] == "Faults: the contact of cell 2 opens at 60 h."
    assert lines[2].startswith("At the end a fuse or a contact has cut off cell 2.")


def test_the_short(command):
    assert command("run designs/short.toml")[:2] == [
        "One fuse opened: that of cell 7 at 10 s.",
        "Faults: cell 7 leaks through 5 mOhm at 10 s.",
    ]
    later = command("run designs/short.toml", at='"3 h"')[1]
    assert later == "The run ended before these faults: cell 7 leaks through 5 mOhm at 3 h."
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
    again = command("arrange pack.toml --effort 0.1")
    sheet = pd.read_csv("out/arranged.csv")
    assert list(sheet["Box"]) == [f"'=box {name[1]}" for name in sheet["Name"]]
    arranged = pd.read_csv("out/comparison.csv")["Peak C-rate"].iloc[-1]
    command(rerun(again))
    assert pd.read_csv("out/summary.csv")["Peak C-rate"].max() == approx(arranged, rel=1e-4)
    command("run pack.toml", file='"out/arranged.csv"')
    assert pd.read_csv("out/summary.csv")["Peak C-rate"].max() == approx(arranged, rel=1e-4)


def test_an_arranged_pack_of_typical_cells_runs_again(command, tmp_path):
    rows = [f"{4 + k / 20},{20 + k * k % 7}\n" for k in range(7)]
    (tmp_path / "lot.csv").write_text("Capacity [Ah],Resistance [mOhm]\n" + "".join(rows))
    flags = "--datasheet NMC,4.2Ah,16mOhm,70g --series 3 --parallel 2 --soc 0.9 --effort 0.05"
    again = command(f"arrange lot.csv {flags} --step 'Discharge at 1C for 5 minutes'")
    arranged = pd.read_csv("out/comparison.csv")["Peak C-rate"].iloc[-1]
    command(rerun(again))
    assert pd.read_csv("out/summary.csv")["Peak C-rate"].max() == approx(arranged, rel=1e-4)


@pytest.mark.parametrize(
    "flag",
    ["soc 0", "pulse 0", "series 0", "parallel 2", "terminals same", "busbar-resistance 0"],
)
def test_no_flag_of_the_pack_is_passed_over_beside_a_design(command, flag):
    assert f"drop --{flag.split()[0]}," in command(f"run designs/short.toml --{flag}", 1)


def test_a_design_is_replayed_and_mapped(command, tmp_path):
    rows = [f"{t},{4.0 * (t > 100)},{11.7 - 0.12 * (t > 100)}\n" for t in range(0, 200, 5)]
    (tmp_path / "log.csv").write_text("Time [s],Current [A],Voltage [V]\n" + "".join(rows))
    (tmp_path / "lot.csv").write_text("Capacity [Ah],Resistance [mOhm]\n" + "4,20\n5,20\n" * 3)
    (tmp_path / "pack.toml").write_text(SHEET)
    command("replay pack.toml --log log.csv")
    assert pd.read_csv("out/time_series.csv")["Voltage [V], model"][0] == approx(11.7, abs=1e-3)
    command("map pack.toml --points 3", series=1)
    assert len(pd.read_csv("out/map.csv")) == 9
    line = "map lot.csv --parallel 2 --datasheet NMC,4Ah,20mOhm --soc 1 --step 'Rest for 1 hour'"
    assert "A map scales plain cells" in command(line, 1)


def test_a_remedy_is_in_the_words_of_whoever_asked(command, tmp_path):
    """A header that looks like an argument stays as it is."""
    (tmp_path / "lot.csv").write_text("Capacity [Ah],Resistance sheet=1\n" + "4,20\n" * 6)
    (tmp_path / "pack.toml").write_text(SHEET)
    with pytest.raises(ValueError, match=re.escape("as in units={'resistance': 'mOhm'}.")):
        pp.read_cells("lot.csv")
    assert 'as in units = { resistance = "mOhm" }.' in command("run pack.toml", 1)
    error = command("run lot.csv --ocv Chen2020 --soc 1 --step 'Rest for 1 hour'", 1)
    assert "'Resistance sheet=1'" in error and "--cells-option units.resistance=mOhm." in error


def test_a_design_of_pybamm_cells_has_no_json(command, tmp_path):
    cell = '[cell]\npybamm = { model = "SPM", parameter_values = "Chen2020" }\n'
    (tmp_path / "pack.toml").write_text(cell)
    assert "JSON cannot hold a PyBaMMCell" in command("export pack.toml --to json", 1)


def test_the_manual_shows_each_design_as_it_is():
    pages = "".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("job-*.md"))
    for design in (ROOT / "examples" / "designs").glob("*.toml"):
        assert f"```toml\n{design.read_text()}```" in pages
