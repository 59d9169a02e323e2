import subprocess
import sys

import pandas as pd
import pytest
from support import CYCLE

from pybamm_parallel._cli.commands import paper_checks
from pybamm_parallel._cli.main import main
from pybamm_parallel._cli.output import Results

STEPS = [word for step in CYCLE for word in ("--step", step)]


@pytest.fixture
def cells(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cells.csv").write_text(
        "Name,Q [Ah],R [mOhm],SoC\n=new,5,50,0.8\n$x^$,5.6,33,0.85\n"
    )
    return ["cells.csv", "--ocv", "Weng2022", "--out", "out"]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_paper(tmp_path, capsys, monkeypatch):
    assert main(["paper", "--out", str(tmp_path)]) == 0
    assert "[5/5]" in capsys.readouterr().err
    written = contents(tmp_path)
    assert all(written[f"figure{number}.png"].startswith(b"\x89PNG") for number in (2, 3, 4))
    ends = pd.read_csv(tmp_path / "figure4.csv").groupby("OCV")["Time [s]"].max()
    assert ends.tolist() == pytest.approx([3802.484, 3561.377, 3661.685], abs=0.05)
    maps = pd.read_csv(tmp_path / "figure4_maps.csv").set_index(["q", "r"])
    assert maps.loc[(0.5, 0.5), "SoC imbalance"] == pytest.approx(0.1141678, abs=1e-6)

    monkeypatch.setitem(paper_checks._ALLOWED, "SoC imbalance", 1e-20)
    monkeypatch.setattr(Results, "picture", lambda *given: None)  # Drawing is most of the time.
    assert main(["paper", "--out", str(tmp_path)]) == 1
    assert "disagree on: Fig. 2: SoC imbalance" in capsys.readouterr().err
    assert contents(tmp_path) == written


def test_run(cells, tmp_path, capsys):
    assert main(["run", *cells, *STEPS]) == 0
    assert "Peak current [A]" in capsys.readouterr().out
    assert pd.read_csv("out/summary.csv")["Name"].tolist() == ["'=new", "$x^$"]
    assert pd.read_csv("out/time_series.csv")["Cell 1 SoC"].iloc[-1] == pytest.approx(
        0.84545114, abs=1e-6
    )
    written = contents(tmp_path / "out")
    assert main(["run", *cells, "--step", "Charge at 1 A until 3 V"]) == 1
    assert contents(tmp_path / "out") == written
    assert set(written) == {"summary.csv", "time_series.csv", "report.html"} | {
        f"{name}.png" for name in ("cycle", "currents", "pack_map", "imbalance")
    }


def test_run_says_when_a_step_is_skipped(cells, capsys):
    assert main(["run", *cells, "--step", "Charge at 1 A until 3 V", "--step", CYCLE[2]]) == 0
    assert "warning: 'Charge at 1 A until 3 V' was skipped" in capsys.readouterr().err


def test_map_and_age(cells, tmp_path, capsys):
    assert main(["map", *cells, "--step", CYCLE[0], "--points", "3"]) == 0
    assert len(pd.read_csv("out/map.csv")) == 9
    steps = ["--step", "Discharge at 2 A for 30 minutes", "--step", "Charge at 2 A for 30 minutes"]
    assert main(["age", *cells, *steps, "--rate", "0.1", "--cycles", "4"]) == 0
    assert "Verdict: converging" in capsys.readouterr().out
    assert pd.read_csv("out/control.csv")["Cell 1 capacity [A.h]"].iloc[-1] == pytest.approx(
        4.8, abs=1e-6
    )
    assert {"map.png", "ageing.png", "history.csv"} < set(contents(tmp_path / "out"))


def test_a_doubt_is_worded_as_the_flag_that_settles_it(cells, tmp_path, capsys):
    (tmp_path / "cells.csv").write_text("Q [Ah],resistance,SoC\n5,50,0.8\n")
    assert main(["run", *cells, *STEPS]) == 1
    assert "--cells-option units.resistance=mOhm" in capsys.readouterr().err
    (tmp_path / "ocv.csv").write_text("Voltage\n3.0\n3.6\n4.2\n")
    settled = ["run", *cells, *STEPS, "--cells-option", "units.resistance=mOhm", "--ocv", "ocv.csv"]
    assert main(settled) == 1
    assert "--ocv-option evenly_spaced=True" in capsys.readouterr().err
    assert main([*settled, "--ocv-option", "evenly_spaced=True"]) == 0


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (["--step", "Charge quickly"], "'Charge quickly' is not understood"),
        (["--ocv", "Chen2021"], "'Chen2020'"),
        (["--busbar-resistance", "-1"], "busbar_resistance is -1"),
        (["--out", "cells.csv"], "not a folder"),
        (["--cells-option", "shet=2"], "'sheet'"),
    ],
)
def test_an_error_is_one_line(cells, capsys, extra, message):
    assert main(["run", *cells, *STEPS, *extra]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.parametrize(
    ("words", "status"), [(["--help"], 0), (["--version"], 0), (["run", "--help"], 0), (["run"], 2)]
)
def test_help_imports_nothing_slow(words, status):
    command = [sys.executable, "-X", "importtime", "-m", "pybamm_parallel", *words]
    done = subprocess.run(command, capture_output=True, text=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert done.returncode == status
    assert "argparse" in imported
    assert not imported & {"pybamm", "numpy", "pandas", "matplotlib"}
