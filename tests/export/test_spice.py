"""ngspice runs the subcircuit as we run the pack."""

import os
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pybamm
import pytest
from export_support import TIMES, drawn_pack, simulated
from scipy.interpolate import PchipInterpolator, PPoly
from support import GROUPS, PAIR

import pybamm_parallel as pp
from pybamm_parallel._export.spice.ramps import sum_of_ramps

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")


def in_ngspice(pack, amps, folder, start=""):
    """Return the cells' currents and voltages, and the pack's voltage, between the corners."""
    pp.export.spice(pack, folder / "pack.lib")
    numbers = range(1, len(pack.all_cells) + 1)
    wanted = [*(f"i(v.x1.vc{k})" for k in numbers), *(f"v(x1.c{k}_v)" for k in numbers), "v(top)"]
    load = " ".join(f"{x:.12g}" for x in np.c_[TIMES, amps].ravel())
    lines = ["load", ".include pack.lib", "X1 top 0 pack", f"I1 top 0 PWL({load})"]
    lines += [".options reltol=1e-6", ".control", f"tran 0.1 {TIMES[-1]} 0 0.25 {start}"]
    lines += [
        "set wr_singlescale",
        "set numdgt=12",
        f"wrdata out.txt {' '.join(wanted)}",
        ".endc",
        ".end",
    ]
    (folder / "run.cir").write_text("\n".join(lines) + "\n")
    subprocess.run(["ngspice", "-b", "run.cir"], cwd=folder, capture_output=True, timeout=120)
    time, *rows = np.loadtxt(folder / "out.txt").T
    assert time[-1] == TIMES[-1]
    return np.array([np.interp(TIMES[1:] - 3, time, row) for row in rows])


def assert_it_agrees(pack, amps, folder, start=""):
    run, found = simulated(pack, amps), in_ngspice(pack, amps, folder, start)
    right = np.vstack(
        [run[x](TIMES[1:] - 3) for x in ("Cell currents [A]", "Cell voltages [V]", "Voltage [V]")]
    )
    np.testing.assert_allclose(found, right, atol=1e-3, rtol=0)


@needs_ngspice
@pytest.mark.parametrize("seed", range(24) if os.environ["PYBAMM_PARALLEL_WHOLE"] else (3, 16))
def test_random_packs(seed, tmp_path):
    assert_it_agrees(*drawn_pack(seed, managed=False), tmp_path, "uic" * (seed % 2))


@needs_ngspice
@pytest.mark.whole
def test_typical_cells_whose_names_would_be_commands(tmp_path):
    cell = pp.Cell.from_datasheet(4.2, 0.016, "NMC", 0.07, 0.6, name="a\n.end\r{x}; é")
    pack = pp.Group([cell, cell.scaled(3.8, 0.02)], ambient_temperature=lambda t: 290 + t / 60)
    assert_it_agrees(pack, 8 * np.sin(TIMES / 50), tmp_path)


def test_a_piece_that_it_cannot_hold_is_refused_or_left_out(tmp_path):
    pack = replace(GROUPS, bms=pp.BMS((3, 4.2)), fuse=pp.Fuse(30, 400))
    with pytest.raises(ValueError, match=r"a BMS and a fuse.*leave_out=\['bms', 'fuse'\]"):
        pp.export.spice(pack, tmp_path / "pack.lib")
    assert not list(tmp_path.iterdir())
    without = pp.export.spice(pack, tmp_path / "pack.lib", leave_out=["bms", "fuse"]).read_text()
    assert without == pp.export.spice(GROUPS, tmp_path / "pack.lib").read_text()


@pytest.mark.parametrize(
    "pack, name, words",
    [
        (PAIR, "my pack.lib", "stem 'my pack' would name the subcircuit"),
        (PAIR, "none/pack.lib", "a folder that exists"),
        (
            pp.Group([pp.PyBaMMCell(pybamm.lithium_ion.SPM(), "Chen2020", 0.5)]),
            "a.lib",
            "Cell 1 is a PyBaMMCell",
        ),
    ],
)
def test_bad_input(pack, name, words, tmp_path):
    with pytest.raises(ValueError, match=words):
        pp.export.spice(pack, tmp_path / name)


@needs_ngspice
def test_like_cells_at_rest_are_solved_with_no_options_of_the_users(tmp_path):
    group = pp.Group([pp.Cell(4.2, 0.016, 0.9)] * 4, pp.ocv.from_pybamm("Chen2020"), 3e-5)
    pp.export.spice(pp.Series([group] * 28), tmp_path / "pack.lib")
    lines = ["rest", ".include pack.lib", "X1 top 0 pack", "I1 top 0 0", ".tran 1 10"]
    (tmp_path / "run.cir").write_text("\n".join([*lines, ".print tran v(top)", ".end", ""]))
    run = subprocess.run(
        ["ngspice", "-b", "run.cir"], cwd=tmp_path, capture_output=True, text=True, timeout=120
    )
    assert "gmin" not in run.stderr + run.stdout
    last = [line.split() for line in run.stdout.splitlines() if line[:1].isdigit()][-1]
    assert [float(x) for x in last[1:]] == pytest.approx([10, 28 * group.ocv(0.9)], abs=1e-3)


@pytest.mark.parametrize("seed", range(20))
def test_a_sum_of_ramps_is_its_table_even_where_knots_nearly_meet(seed):
    random = np.random.default_rng(seed)
    knots = np.cumsum(10 ** random.uniform(-7 if seed % 2 else -2, -1, random.integers(2, 60)))
    heights = 3 + np.cumsum(random.uniform(-0.002, 0.02, len(knots)))
    straight = PPoly([np.diff(heights) / np.diff(knots), heights[:-1]], knots)
    table = PchipInterpolator(knots, heights) if seed % 4 < 2 else straight
    x = np.r_[knots, knots[:-1] + np.diff(knots) * random.random(len(knots) - 1)]
    words = {"x": x, "min": np.minimum, "uramp": lambda x: np.maximum(x, 0)}
    np.testing.assert_allclose(eval(sum_of_ramps(table), words), table(x), atol=1e-8, rtol=0)
