"""A design file states the pack that Python would, and nothing in it is passed over."""

import json
import math
import pickle
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pybamm
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from support import ROOT

import pybamm_parallel as pp
from pybamm_parallel._design.reference import reference

DESIGNS = ROOT / "examples" / "designs"
CELL = '[cell]\nocv = "Chen2020"\ncapacity = "5 Ah"\nresistance = "20 mOhm"\nsoc = "80%"\n'
CHEN = pp.ocv.from_pybamm("Chen2020")


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, encoding="utf-8"):
        (tmp_path / "pack.toml").write_text(text, encoding)
        return pp.read_design(tmp_path / "pack.toml")

    return write_and_read


def test_the_racing_pack():
    design = pp.read_design(DESIGNS / "racing_pack.toml")
    cell = pp.Cell.from_datasheet(4.2, 0.016, "NMC", 0.07, 0.95, pulse=10, cooling=0.01)
    assert design.pack == pp.Series(
        [pp.Group([cell] * 4, busbar_resistance=3e-4)] * 28,
        bms=pp.BMS((2.8, 4.2), 180, 50, (328.15, 333.15)),
        grid=pp.Grid(4, 28),
        coolant=pp.Coolant("0.5 L/min of glycol", 0.3, 308.15, "snake"),
    )
    assert [step.duration for step in design.steps] == [40] * 20
    assert design.steps[0].input_value[:, 1].max() == 14e3
    assert pickle.loads(pickle.dumps(design)).pack == design.pack


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_strings_with_their_equipment_and_faults(read, encoding):
    design = read(
        CELL
        + """leak_resistance = "2 kΩ"
        thermal_mass = 70
        [pack]
        series = 13
        parallel = 2
        layout = "strings"
        link_resistance = "100 µOhm"
        lead_resistance = ["1 mOhm", 0.002]
        ambient_temperature = [["0 h", "-5 °C"], ["2 h", "20 C"]]
        [bms]
        charge_limit = [["0%", "9 A"], ["100%", "500 mA"]]
        [balancer]
        resistance = 34
        threshold = "20 mV"
        [fuse]
        rating = "30 A"
        i2t = "400 A²s"
        on = "string"
        [[faults]]
        cell = 14
        at = "2 min"
        leak_resistance = "1 Ohm"
        contact_resistance = "open"
        [ageing]
        law = "Luh2024"
        """,
        encoding,
    )
    cell = pp.Cell(5, 0.02, 0.8, leak_resistance=2e3, thermal_mass=70)
    bad = replace(
        cell,
        leak_resistance=pp.resistance.schedule({0: 2e3, 120: 1}),
        contact_resistance=pp.resistance.schedule({0: 0, 120: math.inf}),
    )
    own = {"balancer": pp.Balancer(34, 0, 0.02), "fuse": pp.Fuse(30, 400)}
    strings = [
        pp.Series([first, *[cell] * 12], CHEN, 1e-4, lead_resistance=ohms, **own)
        for first, ohms in ((cell, 1e-3), (bad, 2e-3))
    ]
    bms, ambient = pp.BMS(charge_limit=([0, 1], [9, 0.5])), [(0, 268.15), (7200, 293.15)]
    assert design.pack == pp.Group(strings, bms=bms, ambient_temperature=ambient)
    assert design.law == pp.AgeingLaw("Luh2024") and design.steps == []


def test_a_sheet_and_a_stored_cell_beside_the_file(read, tmp_path):
    like = pp.Cell(4, 0.01, 0.5, CHEN, rc_pairs=[(0.01, 1000)])
    (tmp_path / "cell.json").write_text(json.dumps(pp.Group([like]).parameter_values().to_json()))
    rows = "".join(f"c{k};{4000 + k};20\n" for k in range(53))
    (tmp_path / "lot.csv").write_text(f"Name;Capacity [mAh];IR\n{rows}")
    pack = read(
        '[cell]\nfile = "cell.json"\nsoc = "3.9 V"\n[pack]\nseries = 13\nparallel = 4\n'
        '[sheet]\nfile = "lot.csv"\nunits = { resistance = "mOhm" }\n'
    ).pack
    cell = pack.parts[12].cells[3]
    assert (len(pack.all_cells), cell.name, cell.capacity) == (52, "c51", 4.051)
    assert (*cell.rc_pairs[0], float(CHEN(cell.soc))) == approx((0.02, 500, 3.9))


def test_a_pybamm_cell(read):
    text = '[cell]\npybamm = { model = "SPM", parameter_values = "Chen2020" }\nsoc = 0.5\n'
    cells = read(f"{text}[pack]\nparallel = 2").pack.all_cells
    assert [(type(x.model), x.soc) for x in cells] == [(pybamm.lithium_ion.SPM, 0.5)] * 2


def test_a_spread_has_its_deviations(read):
    spread = '[spread]\ncapacity = "2%"\nresistance = 0.1\nsoc = "1%"\nleak_resistance = "20%"\n'
    text = f"{CELL}leak_resistance = 100\n{spread}correlation = -0.6\n[pack]\nparallel = 2000"
    cells = read(text).pack.all_cells
    found = np.array([(x.capacity, x.resistance, x.soc, x.leak_resistance) for x in cells])
    assert found.mean(axis=0) == approx([5, 0.02, 0.8, 100], rel=0.02)
    assert found.std(axis=0) == approx([0.1, 0.002, 0.01, 20], rel=0.07)
    assert np.corrcoef(found.T)[0, 1] == approx(-0.6, abs=0.05)


@pytest.mark.parametrize(
    "text, words",
    [
        ("[pack]\nparalel = 4", "'pack.paralel' is no key; write 'pack.parallel'"),
        ("[colant]\nflow = 1", "'colant' is no key; write 'coolant'"),
        ("[balancer]\nresistence = 1", "write 'balancer.resistance'"),
        ("[pack]\nderate = 1", r"move it to \[bms\]"),
        ('[bms]\ncharge_limit = "5 V"', r'bms.charge_limit is "5 V"; .* current \(A, mA, kA\)'),
        ("[bms]\nderate = [55, 60]", 'bms.derate is .* as in "25 C"'),
        ('[bms]\ncell_voltage = ["4.2 V", "3 V"]', r"in \[bms\], .*cell_voltage"),
        ('[pack]\nparallel = "4"', "pack.parallel is .* integer"),
        ("[pack]\nseries = 5000\nparallel = 5000", "25,000,000 cells; a pack takes 25,000"),
        ('[pack]\nseries = 2\nbusbar_resistance = "1 mOhm"', "busbar_resistance has no neighbours"),
        ("[pack]\nparallel = 2\nlead_resistance = [0, 0]", "2 values for 1 string"),
        ("[pack]\nparallel = 2\n[balancer]\nresistance = 30", "(?i)balancer"),
        ("[spread]\ncapacity = 2", "spread.capacity is 2; give a share"),
        ("[spread]\nleak_resistance = 0.1", "nothing to spread"),
        ("[[faults]]\ncell = 2\nleak_resistance = 1", "cell is 2, but the pack has 1"),
        ("[faults]\ncell = 1", r"head each fault with \[\[faults\]\]"),
        ('[duty]\nsteps = [{ file = "pak.toml" }]', "no file .*; the nearest is 'pack.toml'"),
        ('[duty]\nsteps = [{ file = "a", untill = "x" }]', "write 'duty.steps.until'"),
        ("[duty]\nsteps = [5]", "duty.steps .* is 5"),
        ('[duty]\nsteps = ["Dischrge at 1C for 1 h"]', "'Dischrge' .is it 'discharge'"),
        ('[ageing]\nlaw = "Luh2042"', "'Luh2024'"),
        ("[fuse]\nrating = 3", "fuse.i2t is missing"),
        ('file = "cell.json"', "there is file and ocv; give one"),
        ("cooling = 5 W/K", "not TOML.*line 6"),
        ("cooling = nan", "cell.cooling is NaN"),
    ],
)
def test_bad_input(read, text, words):
    with pytest.raises(ValueError, match=f"pack.toml: .*{words}".replace("(?i)", "")) as error:
        read(CELL + text)
    assert "\n" not in str(error.value)


_SHORT = (DESIGNS / "short.toml").read_text()
_KEYS = [each.span(1) for each in re.finditer(r"^\[*([a-z]\w+)", _SHORT, re.MULTILINE)]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.sampled_from(_KEYS), st.integers(0, 20), st.sampled_from("xq_"))
def test_no_slip_in_a_key_is_passed_over(tmp_path_factory, span, place, letter):
    at, path = min(span[0] + place, span[1]), tmp_path_factory.mktemp("slip") / "a.toml"
    path.write_text(_SHORT[:at] + letter + _SHORT[at:])
    with pytest.raises(ValueError, match=f"is no key; write '.*{_SHORT[slice(*span)]}'"):
        pp.read_design(path)


def test_the_reference_page_is_the_schemas():
    assert (ROOT / "docs" / "design-keys.md").read_text("utf-8") == reference()


def test_python_takes_a_temperature_in_words():
    def made(cold, warm):
        ohms = pp.resistance.from_table([0, 1], [[0.03, 0.03], [0.02, 0.02]], [cold, warm])
        cells = [pp.Cell(5, ohms, 0.5, temperature=cold, thermal_mass=70, cooling=1)] * 2
        cells.append(
            pp.Cell(5, pp.resistance.arrhenius(0.02, 2e4, warm), 0.5, thermal_mass=70, cooling=1)
        )
        return pp.Group(
            cells,
            CHEN,
            bms=pp.BMS(discharge_limit=9, derate=(cold, warm)),
            coolant=pp.Coolant(1, 1, warm, ramp=(cold, warm)),
            ambient_temperature=[(0, cold), (60, warm)],
            initial_temperature=cold,
        )

    pack = made("10 C", "35 °C")
    assert pack == made(283.15, 308.15)
    assert pp.step("Rest for 1 s", temperature="25 C").temperature == 298.15
    cases = pd.DataFrame({"Initial temperature [K]": ["20 C", 293.15]})
    ends = pp.sweep(pack, "Discharge at 1 A for 1 s", cases, engine="pybamm")[
        "Peak temperature [K]"
    ]
    assert ends[0] == ends[1] == approx(293.15, abs=0.5)
    with pytest.raises(ValueError, match="'25 F'; give a number and a unit of temperature"):
        pp.Cell(5, 0.02, 0.5, temperature="25 F")


def test_a_doubt_about_the_ocv_file_is_settled_in_the_design(read, tmp_path):
    up = np.linspace(0, 1, 21)
    both = {"SoC": np.r_[up, up[::-1]], "Voltage [V]": np.r_[3.02 + up, 2.98 + up[::-1]]}
    pd.DataFrame(both).to_csv(tmp_path / "ocv.csv", index=False)
    with pytest.raises(ValueError, match='give branch = "charge"'):
        read(CELL.replace("Chen2020", "ocv.csv"))
    with pytest.raises(ValueError, match=r"'cell.ocv.brunch' is no key; write 'cell.ocv.branch'"):
        read(CELL.replace('"Chen2020"', '{ file = "ocv.csv", brunch = "charge" }'))
    design = read(CELL.replace('"Chen2020"', '{ file = "ocv.csv", branch = "charge" }'))
    assert design.pack.ocv(0.5) == approx(3.52, abs=1e-4)


@pytest.mark.parametrize("ambient", ['"-5 C"', '[["0 s", "-5 C"], ["1 h", "5 C"]]'])
def test_a_pybamm_cell_is_in_the_packs_surroundings(read, ambient):
    cell = '[cell]\npybamm = { model = "SPM", parameter_values = "Chen2020" }\nsoc = 0.8\n'
    design = read(f"{cell}[pack]\nambient_temperature = {ambient}")
    run = pp.simulate(design.pack, "Rest for 30 minutes", engine="pybamm")
    assert run["Cell 1 temperature [K]"]([0, 1800]) == approx(
        [268.15, 268.15 + 5 * ("[" in ambient)]
    )


def test_a_pulse_scales_a_typical_cell(read):
    sheet = 'datasheet = { capacity = 4.2, resistance = "16 mOhm", chemistry = "NMC" }'
    pack = read(f'[cell]\n{sheet}\nresistance = "30 mOhm"\npulse = "10 s"\nsoc = 0.5').pack
    volts = pp.simulate(pack, "Discharge at 0.1 A for 10 seconds")["Voltage [V]"].entries[-1]
    assert (pack.all_cells[0].ocv(0.5) - volts) / 0.1 == approx(0.03, rel=0.01)


WARMS = "thermal_mass = 70\n"


@pytest.mark.parametrize(
    "more, words",
    [
        (
            f'{WARMS}temperature = "25 C"\n[pack]\nambient_temperature = "0 C"',
            "ambient_temp.*no eff",
        ),
        ('[bms]\ndischarge_limit = 9\nderate = ["40 C", "50 C"]', "derate has no effect"),
        (f"{WARMS}[pack]\nparallel = 2\nwiring_heat = 1", "wiring_heat has no effect"),
        ("[spread]\ncorrelation = 0.5", r"\[spread\] changes no cell"),
    ],
)
def test_a_key_that_can_change_nothing_gets_a_warning(read, more, words):
    with pytest.warns(UserWarning, match=words):
        pp.simulate(read(CELL + more).pack, "Rest for 1 minute")


def test_a_resistance_in_the_wrong_unit_gets_a_warning(read):
    with pytest.warns(UserWarning, match="25 Ohm, so the cell would lose 125 V at 1C"):
        read(CELL.replace('"20 mOhm"', "25"))


@pytest.mark.parametrize("layout", ["groups", "strings"])
def test_heat_passes_between_all_neighbouring_numbers(read, layout):
    wiring = f'[pack]\nseries = 2\nparallel = 3\nlayout = "{layout}"\nthermal_conductance = 0.5'
    values = read(CELL + WARMS + wiring).pack.parameter_values()
    assert {values[x] for x in values if "onductance" in x} == {0.5}
