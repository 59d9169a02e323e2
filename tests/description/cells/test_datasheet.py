"""A typical cell keeps the numbers of its datasheet."""

import numpy as np
import pybamm
import pytest
from support import last

import pybamm_parallel as pp

SHEETS = {"NMC": (4.2, 0.016, 0.07), "NCA": (2.9, 0.04, 0.048), "LFP": (280, 4e-4, 5.4)}


def pulse_resistance(cell, seconds, soc=0.5, kelvin=298.15):
    pack = pp.Group([cell.scaled(soc=soc)], ambient_temperature=kelvin)
    run = pp.simulate(pack, f"Discharge at 1C for {seconds} seconds")
    return (cell.ocv(soc) - last(run, "Voltage [V]")) / cell.capacity


@pytest.mark.parametrize("chemistry", SHEETS)
def test_a_pulse_shows_the_resistance_that_was_given(chemistry):
    capacity, ohms, mass = SHEETS[chemistry]
    cell = pp.Cell.from_datasheet(capacity, ohms, chemistry, mass, pulse=10)
    assert pulse_resistance(cell, 10) == pytest.approx(ohms, rel=0.02)
    assert pulse_resistance(cell, 0.001) < 0.8 * ohms < 1.2 * ohms < pulse_resistance(cell, 120)
    assert pulse_resistance(cell, 10, kelvin=273.15) > 1.5 * ohms
    assert pulse_resistance(cell, 10, soc=0.03) > 1.3 * ohms
    by_meter = pp.Cell.from_datasheet(capacity, ohms, chemistry)
    assert pulse_resistance(by_meter, 1e-4) == pytest.approx(ohms, rel=0.01)


@pytest.mark.parametrize(("chemistry", "volts"), [("NMC", 3.7), ("NCA", 3.65), ("lfp", 3.27)])
def test_the_mean_voltage_is_the_chemistrys(chemistry, volts):
    curve = pp.Cell.from_datasheet(3, 0.02, chemistry).ocv
    assert curve(np.linspace(0, 1, 1001)).mean() == pytest.approx(volts, abs=0.05)


@pytest.mark.parametrize(("chemistry", "full"), [("NMC", 4.2), ("NCA", 4.2), ("LFP", 3.65)])
def test_a_mismatched_pair_finishes_the_standard_charge(chemistry, full):
    cells = [
        pp.Cell.from_datasheet(*x, chemistry, soc=0.2, pulse=10) for x in ((3, 0.03), (2.7, 0.04))
    ]
    steps = [f"Charge at 0.5C until {full} V", f"Hold at {full} V until C/20"]
    run = pp.simulate(pp.Group(cells), [*steps, "Discharge at 0.2C until 2.6 V"])
    assert last(run, "Voltage [V]") == pytest.approx(2.6)
    assert np.ptp(run.cycles[-1]["Discharge capacity [A.h]"].entries) == pytest.approx(
        5.7, rel=0.03
    )


def test_other_parts_count_in_the_resistance():
    for changes in ({"diffusion_time": 2000}, {"rc_pairs": []}, {"charge_transfer": None}):
        cell = pp.Cell.from_datasheet(3, 0.03, "NMC", pulse=10, **changes)
        assert pulse_resistance(cell, 10) == pytest.approx(0.03, rel=0.03)


def test_the_mass_gives_a_heat_balance():
    cell = pp.Cell.from_datasheet(2.9, 0.02, "NCA", 0.045, "3.7 V", name="B")
    # An 18650's can, at 10 W/(m2 K).
    area = np.pi * 0.018 * (0.065 + 0.009)
    assert (cell.thermal_mass, cell.cooling) == pytest.approx((45, 10 * area), rel=0.05)
    assert cell.ocv(pp.Group([cell]).cells[0].soc) == pytest.approx(3.7)
    assert pp.Cell.from_datasheet(2.9, 0.02, "NCA", 0.045, cooling=0.5).cooling == 0.5
    assert pp.Cell.from_datasheet(2.9, 0.02, "NCA").thermal_mass is None


@pytest.mark.whole
def test_a_pack_of_them_on_both_engines_and_as_json(tmp_path):
    cells = [
        pp.Cell.from_datasheet(4.2 - k % 5 / 20, 0.016, "NMC", 0.07, 0.9, pulse=10)
        for k in range(52)
    ]
    pack = pp.Series([pp.Group(cells[k : k + 4], None, 1e-3) for k in range(0, 52, 4)])
    steps = ["Discharge at 1500 W until any cell reaches 3 V", "Charge at 1C for 10 minutes"]
    runs = [pp.simulate(pack, steps, engine=engine) for engine in ("pybamm", "kernel")]
    assert last(runs[0], "Cell currents [A]") == pytest.approx(
        last(runs[1], "Cell currents [A]"), abs=1e-3
    )
    pp.Group(cells[:1]).parameter_values().to_json(path := str(tmp_path / "cell.json"))
    stored = pp.Group.from_parameter_values(pybamm.ParameterValues.from_json(path)).cells[0]
    assert pulse_resistance(stored, 10) == pytest.approx(0.016, rel=0.02)


def test_bad_numbers():
    with pytest.raises(ValueError, match="'LTO'; choose one of 'NMC', 'NCA', 'LFP'"):
        pp.Cell.from_datasheet(4.2, 0.016, "LTO")
    with pytest.warns(UserWarning, match=r"resistance is 16 Ohm.*16 mOhm is 0\.016"):
        pp.Cell.from_datasheet(4.2, 16, "NMC")
    with pytest.warns(UserWarning, match=r"mass is 70 kg.*70 g is 0\.07"):
        pp.Cell.from_datasheet(4.2, 0.016, "NMC", 70)
    with pytest.raises(ValueError, match="mass is -1"):
        pp.Cell.from_datasheet(4.2, 0.016, "NMC", -1)
