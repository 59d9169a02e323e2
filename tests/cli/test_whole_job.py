"""From lab files and a sheet of cells to a report, with no Python."""

import re
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from support import ROOT

import pybamm_parallel as pp
from pybamm_parallel._cli.main import main
from pybamm_parallel._design.typed_steps import read_step

# The six cells of `support.GROUPS`, on the paper's straight curve.
SHEET = """Name,Capacity [mAh],IR [mOhm],Module,Supplier
a,5000,30,2,x
b,4000,45,1,x
c,4500,35,2,y
d,5000,30,1,y
e,5500,25,10,y
f,4200,40,10,y
"""
CELLS = ["sheet.csv", "--ocv", "Weng2022", "--soc", "80%"]
STEP = ["--step", "DISCHARGE at 9a until any cell reaches 3.2v"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sheet.csv").write_text(SHEET)
    (tmp_path / "twice.csv").write_text(SHEET.replace("\nb,", "\na,"))
    (tmp_path / "signless.csv").write_text("Time [s],Power [kW]\n0,-0.1\n360,-0.1\n")
    (tmp_path / "unitless.csv").write_text("Time [s],Discharge power\n0,1\n360,1\n")
    return tmp_path


def test_the_output_starts_with_the_answer(capsys):
    assert (
        main(["run", *CELLS, "--group-column", "Module", "--step", "Discharge at 9 A for 9s"]) == 0
    )
    lines = capsys.readouterr().out.splitlines()
    # Of 9 A, the cell of 30 mOhm beside one of 45 takes 5.4 A, and its share by capacity is 5 A.
    assert lines[0] == (
        "Worst cell: cell 2 ('d') in group 1 ('1'), which peaks at 1.080 C (5.4 A), "
        "1.080 times its fair share."
    )
    assert lines[1].startswith("No group ended the run, but the lowest is 1 ('1'), which holds 9 A")
    assert lines[2].startswith("Usable capacity: 0.0225 A.h and 0.257")
    assert any("not used" in line and "Supplier" in line for line in lines)
    assert "".join(pd.read_csv("results/run/summary.csv")["Name"]) == "bdacef"


def test_a_profile_of_power_gives_its_energy(capsys):
    load = ["--profile", "signless.csv", "--discharge-sign", "-1"]
    assert main(["run", *CELLS, "--series", "3", *load]) == 0
    assert " and 10 W.h" in capsys.readouterr().out


def test_run_reads_the_sheet_that_arrange_writes(capsys):
    wiring = ["--busbar-resistance", "1mOhm", *STEP]
    assert main(["arrange", *CELLS, "--series", "2", "--parallel", "2", *wiring]) == 0
    promised = pd.read_csv("results/arrange/comparison.csv", index_col="Order").loc["Arranged"]
    sheet = pd.read_csv("results/arrange/arranged.csv")
    assert sheet["Series group"].tolist() == ["1", "1", "2", "2", "spare", "spare"]
    assert sorted(sheet["Name"]) == list("abcdef")
    # The sheet's own columns say where each cell goes, however its rows are sorted.
    sheet.sort_values("Name").to_csv("sorted.csv", index=False)
    assert main(["run", "sorted.csv", "--ocv", "Weng2022", *wiring]) == 0
    cells = pd.read_csv("results/run/summary.csv")
    assert cells["Name"].tolist() == sheet["Name"][:4].tolist()
    assert cells["Peak C-rate"].max() == pytest.approx(promised["Peak C-rate"], abs=1e-4)


def test_arrange_keeps_the_groups_names_and_says_how_to_run_its_sheet(folder, capsys):
    (folder / "sheet.csv").write_text(
        re.sub(r",(\d+),([xy])", r",M\1,\2", SHEET).replace("M1,y", "m1,y")
    )
    options = ["--group-column=Module", "--busbar-resistance=2mOhm"]
    load = ["--step", "Discharge at 1C until any cell reaches 3.2 V"]
    assert main(["arrange", *CELLS, *options, *load]) == 0
    printed = capsys.readouterr().out.splitlines()
    assert list(pd.read_csv("results/arrange/arranged.csv")["Series group"][::2]) == [
        "M2",
        "M1",
        "M10",
    ]
    assert main(shlex.split(printed[printed.index("To run this pack again:") + 1])[1:]) == 0
    assert capsys.readouterr().out.splitlines()[0] in printed


def test_each_until_counts(capsys):
    load = ["--profile", "signless.csv", "--discharge-sign", "-1", "--series", "3"]
    limits = ["--until", "any cell falls to 75% SoC", "--until", "any cell rises to 4.2 V"]
    assert main(["run", *CELLS, *load, *limits]) == 0
    assert re.search(r"on: cell \d \('\w'\) .*75% SoC", capsys.readouterr().out)


def test_lab_files_make_a_cell_that_is_scaled_to_each_row(folder):
    for name in ("slow", "pulses"):
        shutil.copy(ROOT / "examples" / "data" / f"{name}.csv", folder)
    assert (
        main(["fit-cell", "--slow", "slow.csv", "--dynamic", "pulses.csv", "--rc-pairs", "2"]) == 0
    )
    cell = ["--cell", "results/fit-cell/cell.json", "--pulse", "10", "--soc", "0.5"]
    pulse = ["--step", "Rest for 1 s", "--step", "Discharge at 1 A for 10 s"]
    assert main(["run", "sheet.csv", *cell, "--series", "6", *pulse]) == 0
    volts = pd.read_csv("results/run/time_series.csv")["Voltage [V]"]
    assert volts.iloc[0] - volts.iloc[-1] == pytest.approx(0.205, rel=0.02)


def test_a_datasheet_is_scaled_to_each_row():
    cell = ["--datasheet", "nca,4.5Ah,35mOhm,70g", "--pulse", "10", "--soc", "0.5"]
    pulse = ["--step", "Rest for 1 s", "--step", "Discharge at 1 A for 10 s"]
    assert main(["run", "sheet.csv", *cell, "--series", "6", *pulse]) == 0
    volts = pd.read_csv("results/run/time_series.csv")["Voltage [V]"]
    assert volts.iloc[0] - volts.iloc[-1] == pytest.approx(0.205, rel=0.01)


def test_replay_takes_a_stretch_of_a_log(folder, capsys):
    """The paper's line under 30 mOhm, from SoC 0.8: at rest until 100 s, and then at 5 A."""
    time = np.r_[0:101:10, 100:701:10]
    amps = 5.0 * (np.arange(len(time)) > 10)
    volts = 3.96 - 0.03 * amps - 1.2 * amps * (time - 100) / 18000
    columns = {"Time [s]": time, "Voltage [V]": volts + 0.004 * (time > 400), "Current [A]": amps}
    pd.DataFrame(columns).to_csv("a@b.csv", index=False)
    (folder / "one.csv").write_text("Capacity [Ah],IR [mOhm]\n5,30\n")
    given = ["replay", "one.csv", "--ocv", "Weng2022", "--log"]
    assert main([*given, "a@b.csv@:400", "a@b.csv"]) == 0
    assert capsys.readouterr().out.startswith("The model follows the measured voltage within ")
    errors = pd.read_csv("results/replay/errors.csv")
    assert errors["max"].tolist() == pytest.approx([0, 0.004], abs=1e-5)
    assert len(pd.read_csv("results/replay/time_series.csv")) == 42 + 72
    assert main(["replay", "--datasheet", "NMC,5Ah,20mOhm", "--log", "a@b.csv@10C"]) == 0
    for words, message in {
        "a@b.csv@0:9000": "not within the log, which runs from 0 to 700 s",
        "a@b.csv@warm": "@warm is neither a stretch",
    }.items():
        assert main([*given, words]) == 1
        assert message in capsys.readouterr().err


def test_tolerance_and_age_take_a_pack(capsys):
    pack = [*CELLS, "--series", "3", "--step", "Discharge at 2 A for 30 minutes"]
    assert main(["tolerance", *pack, "--capacity-spread", "1e-7", "--cases", "20"]) == 0
    # The second group's cell of 4.5 A.h and 35 mOhm tends to its share from below.
    assert "no cell carries more than 1.085 times" in capsys.readouterr().out
    back = ["--step", "Charge at 2 A for 30 minutes"]
    assert main(["age", *pack, *back, "--rate", "0.1", "--cycles", "2"]) == 0
    assert capsys.readouterr().out.startswith("Verdict: converging")


@pytest.mark.parametrize(
    ("given", "same"),
    [
        ("discharge AT 2 KW FOR 30S", "Discharge at 2000 W for 30 seconds"),
        ("hold at 4.2v until c/20", "Hold at 4.2 V until C/20"),
        ("Charge at 500ma for 2 Hrs", "Charge at 0.5 A for 2 hours"),
        ("rest for 1.5e1 min", "Rest for 15 minutes"),
    ],
)
def test_a_step_may_be_in_any_letter_case(given, same):
    step, right = read_step(given), pp.step(same)
    assert (type(step), step.value, step.duration) == (type(right), right.value, right.duration)
    assert step.termination == right.termination


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run", *STEP, "--series", "7"], "6 cells, too few for --series 7"),
        (["run", *STEP, "--series", "4"], "do not divide into --series 4.*--group-column"),
        (["arrange", *STEP, "--series", "4"], "give --parallel 1 to leave 2 out"),
        (["arrange", *STEP, "--series", "2", "--parallel", "4"], "too few for"),
        (["arrange", *STEP, "--aim", "temperature"], "defaults.thermal_mass=70"),
        (["run", *STEP, "--group-column", "Module", "--series", "2"], "already wires"),
        (["run", "--profile", "signless.csv"], "--discharge-sign"),
        (["run", "--profile", "unitless.csv"], "--profile-option units.power="),
        (["run", *STEP, "--until", "3 V"], "--until is for a --profile"),
        (["run", "--step", "Dischage at 1C for 1 hour"], "'Dischage' .is it 'discharge'"),
        (["run", "--step", "Discharge at 5 for 1 hour"], "'5' has no unit"),
        (["run", "--step", "Charge at 1C until 3 V", "--step", "Rest for 1 s"], "only rested"),
        (
            ["age", "--rate=1", "--step=Charge at 1C until 3 V", "--step=Rest for 1 s"],
            "only rested",
        ),
        (["age", "--rate=1", "--cycles=0", *STEP], "check --cycles"),
        (["run", "--step", "Discharge at 0 A for 1 s"], "No cell carried any current"),
        (["run", "--series=2", "--step=Charge at 1 A until any cell reaches 4200 V"], "mV was"),
        (["run"], "There is no load"),
        (["run", *STEP, "--cell", "sheet.csv"], "either --ocv"),
        (["tolerance", *STEP], "--capacity-spread"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(words, message, capsys, folder):
    assert main([words[0], *CELLS, *words[1:]]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert re.search(message, line)
    assert not (folder / "results").exists()


def test_duplicate_names_cannot_be_arranged(capsys):
    assert main(["arrange", "twice.csv", *CELLS[1:], *STEP]) == 1
    assert re.search("2 cells named 'a'.*--cells-option name=", capsys.readouterr().err)


@pytest.mark.parametrize(
    ("flag", "value", "advice"),
    [("--soc", "80", "80%"), ("--temperature", "25", "25C"), ("--capacity", "4800", "4800mAh")],
)
def test_a_value_in_the_wrong_unit_says_so(flag, value, advice, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["run", *CELLS, *STEP, flag, value])
    (line,) = capsys.readouterr().err.splitlines()
    assert f"write {advice}" in line


@pytest.mark.whole
def test_a_reader_that_stops_early_costs_no_results():
    command = [sys.executable, "-m", "pybamm_parallel", "run", *CELLS, *STEP]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        process.stdout.close()
    assert process.returncode == 0
    assert len(pd.read_csv("results/run/summary.csv")) == 6


def test_a_sorted_sheet_is_arranged_at_the_1c_of_the_arranged_pack(tmp_path):
    """Cells of 1 and 4 A.h with equal R Q make a group of 5 A.h, in which both run at 1C."""
    (sheet := tmp_path / "cells.csv").write_text(
        "Capacity (Ah),DCIR (mOhm)\n1,80\n1,80\n4,20\n4,20\n"
    )
    words = ["--ocv", "Weng2022", "--series", "2", "--parallel", "2", "--soc", "95%"]
    step = ["--step", "discharge at 1c until 4 ah or any cell reaches 3.1 v"]
    assert main(["arrange", str(sheet), *words, *step, "--out", str(tmp_path / "out")]) == 0
    row = pd.read_csv(tmp_path / "out" / "comparison.csv", index_col=0).loc["Arranged"]
    assert [row["Peak C-rate"], row["Usable capacity [A.h]"]] == pytest.approx([1, 4], abs=1e-3)
