"""FMPy validates the unit, and runs it as we run the pack."""

import importlib.util
import os
import zipfile
from contextlib import contextmanager
from dataclasses import replace

import fmpy
import numpy as np
import pytest
from export_support import TIMES, drawn_pack, simulated
from fmpy.fmi2 import FMU2Slave
from fmpy.validation import validate_fmu
from life_support import thirteen_by_four
from support import PAIR, last

import pybamm_parallel as pp

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@contextmanager
def opened(path, **inputs):
    described = fmpy.read_model_description(path)
    where = fmpy.extract(path, path.with_suffix(""))
    unit = FMU2Slave(guid=described.guid, unzipDirectory=where, modelIdentifier=path.stem)
    unit.references = {each.name: each.valueReference for each in described.modelVariables}
    unit.read = lambda *names: np.array(unit.getReal([unit.references[x] for x in names]))
    unit.instantiate()
    unit.setupExperiment(startTime=0)
    unit.enterInitializationMode()
    unit.setReal([unit.references[name] for name in inputs], list(inputs.values()))
    unit.exitInitializationMode()
    yield unit
    unit.freeInstance()


def of_the_cells(unit, count):
    return unit.read(*(f"cell_{k + 1}_{x}" for x in ("current", "voltage") for k in range(count)))


@pytest.mark.parametrize("seed", range(24 if os.environ["PYBAMM_PARALLEL_WHOLE"] else 3))
def test_random_packs(seed, tmp_path):
    pack, amps = drawn_pack(seed, managed=True)
    path, run = pp.export.fmu(pack, tmp_path / "pack.fmu"), simulated(pack, amps)
    assert validate_fmu(str(path)) == []
    names = {"voltage": "Voltage [V]", "soc": "SoC", "given_current": "Current [A]"}
    names |= {"min_cell_voltage": "Minimum cell voltage [V]"}
    names |= {"charge_limit": "Allowed charge current [A]"} if pack.bms else {}
    names |= (
        {"coolant_outlet_temperature": "Coolant outlet temperature [K]"} if pack.coolant else {}
    )
    with opened(path, current=amps[0]) as unit:
        for time, first, slope in zip(TIMES, amps, np.diff(amps) / np.diff(TIMES), strict=False):
            unit.setReal([0], [first])
            unit.setRealInputDerivatives([0], [1], [slope])
            unit.doStep(time, 17)
            right = [
                run[x](time + 17)
                for x in ("Cell currents [A]", "Cell voltages [V]", *names.values())
            ]
            found = np.r_[of_the_cells(unit, 12), unit.read(*names)]
            within = [1e-3] * 24 + [0.01 if "temperature" in name else 1e-3 for name in names]
            np.testing.assert_array_less(abs(found - np.hstack([x.ravel() for x in right])), within)
            unit.doStep(time + 17, 3)


@pytest.fixture(scope="module")
def cooled(tmp_path_factory):
    pack = thirteen_by_four(
        coolant=pp.Coolant(3, 0.2), bms=pp.BMS((3.0, 4.2), 40, derate=(300, 315))
    )
    return pack, pp.export.fmu(pack, tmp_path_factory.mktemp("fmu") / "cooled.fmu")


@pytest.mark.parametrize("seconds", [0.01, 1, 60])
def test_it_is_as_accurate_at_any_step_and_takes_its_temperatures(cooled, seconds):
    pack, path = cooled
    pack = replace(pack, ambient_temperature=303, coolant=pp.Coolant(3, 0.2, 288))
    run = pp.simulate(pack, ["Discharge at 38 A for 60 s", "Charge at 15 A for 60 s"])
    with opened(path, ambient_temperature=303, coolant_temperature=288) as unit:
        for cycle, amps in zip(run.cycles, (38, -15), strict=True):
            unit.setReal([0], [amps])
            for _ in range(round(60 / seconds)):
                unit.doStep(0, seconds)
            right = [last(cycle, x) for x in ("Cell currents [A]", "Cell voltages [V]")]
            np.testing.assert_allclose(of_the_cells(unit, 52), np.ravel(right), atol=1e-3, rtol=0)
            hottest = last(cycle, "Cell temperatures [K]").max()
            assert unit.read("max_cell_temperature") == pytest.approx(hottest, abs=0.01)


def test_it_says_why_it_cannot_go_on(tmp_path, capsys):
    name = '</a>&"\x01 */ %s é'
    group = replace(PAIR, cells=[replace(cell, name=name) for cell in PAIR.cells])
    path = pp.export.fmu(group, tmp_path / "pair.fmu")
    assert fmpy.read_model_description(path).modelVariables[-1].description == name.replace(
        "\x01", " "
    )
    with opened(path, current=10) as unit:
        with pytest.raises(Exception, match="fmi2SetReal"):
            unit.setReal([1], [25])
        with pytest.raises(Exception, match="fmi2DoStep"):
            unit.doStep(0, 4000)
    said = capsys.readouterr().out
    assert "give kelvin" in said and "cell 2 is empty, full, or past its tables" in said


def test_with_no_compiler_it_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(
        ValueError, match=r"install gcc or clang, or pip install 'pybamm_parallel\[fmu\]'"
    ):
        pp.export.fmu(PAIR, tmp_path / "pair.fmu")


def test_a_temperature_that_follows_the_time_is_refused(tmp_path):
    with pytest.raises(ValueError, match="ambient temperature changes with time"):
        pp.export.fmu(replace(PAIR, ambient_temperature=lambda t: 290 + t), tmp_path / "a.fmu")


@pytest.mark.whole
def test_it_builds_for_other_platforms(tmp_path):
    pytest.importorskip("ziglang")
    path = pp.export.fmu(PAIR, tmp_path / "pair.fmu", platforms=["win64", "darwin64"])
    with zipfile.ZipFile(path) as archive:
        assert archive.read("binaries/win64/pair.dll")[:2] == b"MZ"
        assert archive.read("binaries/darwin64/pair.dylib")[:4] == b"\xcf\xfa\xed\xfe"


def test_the_load_may_end_just_as_the_last_path_opens(tmp_path):
    contactor = pp.resistance.schedule({0: 1e-3, 20: np.inf})
    pack = pp.Series([pp.Cell(5, 0.03, 0.8)] * 13, pp.ocv.affine(3, 1.2), lead_resistance=contactor)
    with opened(pp.export.fmu(pack, tmp_path / "pack.fmu"), current=9) as unit:
        unit.doStep(0, 20)
        unit.setReal([0], [0])
        unit.doStep(20, 10)
        assert unit.read("cell_1_voltage") == pytest.approx(3 + 1.2 * 0.79, abs=1e-6)
        unit.setReal([0], [9])
        with pytest.raises(Exception, match="fmi2DoStep failed"):
            unit.doStep(30, 10)
