"""The columns that a list of cells may lack, profiles, and tests that are read with no options."""

import numpy as np
import pandas as pd
import pybamm
import pytest
from support import AFFINE, PAIR, last

import pybamm_parallel as pp


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "table.csv").write_text(text, "utf-8")
        return tmp_path / "table.csv"

    return write


def test_a_sheets_weld_temperature_and_pairs_are_read(file, capsys):
    sheet = file(
        "ID,Q [mAh],DCIR [mOhm],SoC [%],Weld [mOhm],Temp [°C],R1 [mOhm],C1 [kF],R2 [mOhm],"
        "tau2 [s],Supplier\na,5000,30,80,0.5,25,10,2,4,100,x\nb,4800,35,80,,35,12,3,,,y\n"
    )
    first, second = pp.read_cells(sheet, verbose=True)
    assert (first.resistance, first.contact_resistance) == pytest.approx((0.03, 5e-4))
    assert (first.temperature, second.temperature) == pytest.approx((298.15, 308.15))
    assert np.ravel(first.rc_pairs) == pytest.approx([0.01, 2000, 0.004, 25000])
    assert np.ravel(second.rc_pairs) == pytest.approx([0.012, 3000])
    assert second.contact_resistance == 0
    (unused,) = [line for line in capsys.readouterr().out.splitlines() if "not used" in line]
    assert "Supplier" in unused
    assert "Weld" not in unused


def test_a_further_column_that_cannot_be_read_is_named(file):
    with pytest.warns(UserWarning, match="'Weld'.* was not used"):
        (cell,) = pp.read_cells(file("Q [Ah],R [mOhm],SoC,Weld\n5,30,0.8,good\n"))
    assert cell == pp.Cell(5, 0.03, 0.8)
    with pytest.raises(ValueError, match="row 3"):
        pp.read_cells(file("Q [Ah],R [mOhm],SoC,R1 [Ohm],C1 [F]\n5,30,.8,1,9\n5,30,.8,1,\n"))


def test_a_characterised_cell_is_scaled_to_each_row(file):
    like = pp.Cell(5, 0.02, 0.5, AFFINE, rc_pairs=[(0.02, 0.01)])
    (cell,) = pp.read_cells(file("Q [Ah],R [mOhm],SoC\n4,60,0.7\n"), like=like, pulse=10)
    run = pp.simulate(pp.Group([cell]), "Discharge at 1 A for 10 seconds")
    assert (cell.capacity, cell.soc) == (4, 0.7)
    assert 3.84 - run["Voltage [V]"].entries[-1] == pytest.approx(0.06, abs=1e-3)
    with pytest.raises(ValueError, match="pulse has no effect"):
        pp.read_cells(file("Q [Ah],R [mOhm],SoC\n4,60,0.7\n"), pulse=10)


@pytest.mark.parametrize(
    ("text", "options", "kind", "values"),
    [
        ("t [min],I [mA]\n1,-500\n2,250\n", {"discharge_sign": -1}, "Current", [0.5, -0.25]),
        ("Time [s];Discharge power [kW]\n0;1,5\n60;-0,5\n", {}, "Power", [1500, -500]),
        ("Time [s],Motor [kW]\n0,2\n60,1\n", {"discharge_sign": 1}, "Power", [2000, 1000]),
        ("Time,C-rate\n12:00:00,1\n12:01:00,2\n", {"discharge_sign": 1}, "CRate", [1, 2]),
        (
            "Time [s],Current [A],Power\n0,1,4\n60,2,8\n",
            {"power": 3, "units": {"power": "kW"}, "discharge_sign": 1},
            "Power",
            [4000, 8000],
        ),
    ],
)
def test_a_profile_is_read_in_its_own_units(file, text, options, kind, values):
    step = pp.read_profile(file(text), **options)
    assert type(step) is getattr(pybamm.step, kind)
    assert step.duration == 60
    assert np.ravel(step.value.y)[:2].tolist() == pytest.approx(values)


def test_a_repeated_time_is_a_jump(file):
    step = pp.read_profile(file("Time [s],Discharge current [A]\n0,5\n360,5\n360,1\n720,1\n"))
    run = pp.simulate(pp.Group([pp.Cell(5, 0.03, 0.9)], AFFINE), step)
    assert run["Discharge capacity [A.h]"].entries[-1] == pytest.approx(0.6, abs=3e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Time [s],Current [A]\n0,1\n9,2\n", "discharge_sign="),
        ("Time [s],Discharge current [A]\n0,-1\n9,-2\n", "discharge_sign="),
        ("Time [s],Discharge power\n0,1\n9,2\n", "units={'power'"),
        ("Time [s],Discharge current\n0,1\n9,2\n", "units={'current'"),
        ("Time [s],Current [A],Power [W]\n0,1,4\n9,2,8\n", "choose one, as in current=2"),
        ("Time [s],Speed [km/h]\n0,1\n9,2\n", "a current, a power or a C-rate"),
        ("Time [s],Discharge current [A]\n0,0\n9,0\n", "no load"),
        ("Time [s],Discharge current [A]\n0,1\n9,1\n5,1\n", "row 4"),
    ],
)
def test_a_doubt_about_a_profile_names_what_settles_it(file, text, message):
    with pytest.raises(ValueError, match=message):
        pp.read_profile(file(text))


@pytest.mark.parametrize("sign", [1, -1])
def test_the_voltage_shows_the_sign_of_a_discharge(file, sign):
    time = np.arange(0, 600, 10.0)
    amps = np.where(time % 200 >= 100, 2.0, 0.0)
    volts = 3.9 - 0.04 * amps - 1e-3 * np.cumsum(amps)
    rows = "\n".join(f"{t},{v},{sign * i},25" for t, v, i in zip(time, volts, amps, strict=True))
    path = file(f"Time [s],Voltage [V],Current [A],Temperature [C]\n{rows}\n")
    run = pp.read_measurement(path)
    assert run.current.tolist() == amps.tolist()
    assert run.temperature == pytest.approx(298.15)
    assert np.ravel(pp.read_profile(path).value.y)[:60].tolist() == amps.tolist()


def test_a_list_of_durations_is_not_taken_for_a_clock():
    table = pd.DataFrame({"Duration [min]": [1, 2, 4], "Discharge current [A]": [6, 3, 1.5]})
    with pytest.raises(ValueError, match="durations=True"):
        pp.read_profile(table)
    run = pp.simulate(PAIR, pp.read_profile(table, durations=True))
    assert (run.t[-1], last(run, "Discharge capacity [A.h]")) == pytest.approx((420, 0.3), abs=1e-4)


def test_a_profile_needs_a_unit_of_time_and_a_sign_that_fits_its_header():
    table = pd.DataFrame({"Time": [0, 10], "Discharge current [A]": [2, 2]})
    with pytest.raises(ValueError, match=r"units=\{'time'"):
        pp.read_profile(table)
    with pytest.warns(UserWarning, match="a discharge by its header"):
        assert pp.read_profile(table, units={"time": "min"}, discharge_sign=-1).duration == 600


@pytest.mark.parametrize("columns", [{"Weld [Ohm]": [0.3]}, {"R1 [Ohm]": [10], "C1 [F]": [2e3]}])
def test_milliohms_headed_as_ohms_are_doubted(columns):
    table = pd.DataFrame({"Name": ["'=a"], "Capacity [Ah]": [5], "DCIR [mOhm]": [30], **columns})
    with pytest.warns(UserWarning, match="whether that column is in mOhm"):
        assert pp.read_cells(table, defaults={"soc": 0.5})[0].name == "=a"


def test_half_an_rc_pair_is_named_unless_it_is_the_only_resistance():
    table = pd.DataFrame({"Capacity [Ah]": [5], "SoC [%]": [50], "R1 [mOhm]": [10]})
    assert pp.read_cells(table, resistance="R1")[0].resistance == 0.01
    with pytest.warns(UserWarning, match="R1.* was not used; an RC pair needs both"):
        pp.read_cells(table.assign(**{"DCIR [mOhm]": 30}))
