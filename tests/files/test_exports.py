"""Files as cyclers export them: each is read rightly, or the doubt is named."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import AFFINE, WITH_PLATEAU

import pybamm_parallel as pp


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "export.csv").write_text(text)
        return tmp_path / "export.csv"

    return save


def run_of(source, sign=1, **options):
    return pp.read_measurement(
        source, time="t", voltage="U", currents=["I"], discharge_sign=sign, **options
    )


def table(header, *columns):
    return (
        header
        + "\n"
        + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))
    )


TIME = np.arange(8) * 60
AMPS = np.array([0, 2, 2, 0, -2, -2, 0, 0])
VOLTS = [3.7, 3.6, 3.59, 3.69, 3.79, 3.8, 3.7, 3.7]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "words", [("R", "D", "C"), ("Rest", "CC_DChg", "CCCV Chg"), ("Pause", "Discharge", "Charge")]
)
def test_a_current_with_no_sign_takes_that_of_the_mode(saved, words, sign):
    modes = [words[k] for k in np.sign(AMPS)]
    path = saved(table("t [s],I [A],U [V],Mode", TIME, abs(AMPS), VOLTS, modes))
    assert run_of(path, sign).current.tolist() == AMPS.tolist()


def test_a_current_with_no_sign_and_no_mode_is_doubted(saved):
    with pytest.warns(UserWarning, match="as if the cycler logged no sign"):
        run_of(saved(table("t [s],I [A],U [V]", TIME, abs(AMPS), VOLTS)))
    there_and_back = np.r_[4.2:3.0:20j, 3.1:4.2:20j]
    with pytest.warns(UserWarning, match="as if the cycler logged no sign"):
        run_of(saved(table("t [s],I [A],U [V]", range(40), [1] * 40, there_and_back)))


@pytest.mark.parametrize(("unit", "seconds"), [("min", 60), ("h", 3600), ("s", 1), ("ms", 1e-3)])
def test_a_time_with_no_unit_is_held_to_the_files_clock(saved, unit, seconds):
    stamps = [f"02/03/2024 10:0{minute}:00" for minute in range(8)]
    columns = (TIME / seconds, AMPS, VOLTS, stamps)
    assert run_of(saved(table("t,I [A],U [V],Date", *columns))).time == pytest.approx(TIME)
    with pytest.raises(ValueError, match=f"runs in {unit} by the clock.*units="):
        run_of(saved(table("t [d],I [A],U [V],Date", *columns)))


def test_units_are_held_to_the_files_counter(saved):
    counted = np.cumsum(AMPS) / 60
    with pytest.raises(ValueError, match=r"counts \d+ times the charge.*units="):
        run_of(saved(table("t,I [A],U [V],Q [Ah]", TIME / 60, AMPS, VOLTS, counted)))
    with pytest.warns(UserWarning, match=r"counts 0\.00\d+ times the charge"):
        run_of(saved(table("t [s],I [A],U [V],Q [Ah]", TIME, AMPS * 1000, VOLTS, counted)))


@pytest.mark.parametrize(("header", "factor", "unit"), [("V", 1000, "mV"), ("mV", 1, "V")])
def test_a_voltage_that_no_battery_has(saved, header, factor, unit):
    path = saved(table(f"t [s],I [A],U [{header}]", TIME, AMPS, factor * np.array(VOLTS)))
    with pytest.raises(ValueError, match=f"units={{'voltage': '{unit}'}}"):
        run_of(path)
    assert run_of(path, units={"voltage": unit}).voltage == pytest.approx(VOLTS)


@pytest.mark.parametrize("row", ["2500,0.05", "2.5,50"])
def test_a_size_that_is_a_thousand_times_off(saved, row):
    with pytest.warns(UserWarning, match="would lose 125 V at 1C"):
        pp.read_cells(saved(f"Q [Ah],R [Ohm],SoC\n{row},0.5\n"))


@pytest.mark.parametrize(
    "counter",
    [
        [0, 1, 2, 3, 13, 12, 11, 10],  # net
        [5, 4, 3, 2, -8, -7, -6, -5],  # net, with the other sign and an offset
        [0, 1, 2, 3, 13, 14, 15, 16],  # both directions alike
        [0, 1, 2, 3, 13, 13, 13, 13],  # discharge alone
    ],
)
def test_a_counter_tells_of_a_stretch_that_the_log_leaves_out(saved, counter):
    time = np.array([0, 1, 2, 3, 30, 31, 32, 33]) * 3.6
    volts = [3.7, 3.69, 3.68, 3.67, 3.6, 3.61, 3.62, 3.63]
    path = saved(table("t [s],I [A],U [V],Q [mAh]", time, [1] * 4 + [-1] * 4, volts, counter))
    expected = np.array([0, 1, 2, 3, 13, 12, 11, 10]) / 1000
    assert run_of(path, charge="Q").charge == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("header", "value"),
    [("T [degC]", 25), ("T (°C)", 25), ("T/K", 298.15), ("T [°F]", 77), ("T", 25), ("T_degF", 77)],
)
def test_a_temperature(saved, header, value):
    path = saved(table(f"t [s],I [A],U [V],{header}", TIME, AMPS, VOLTS, [value] * 8))
    assert run_of(path, temperature=4).temperature == pytest.approx(298.15)


@pytest.mark.parametrize(
    "text",
    [
        'Title\n"t [s],I [A],U [V]"\n"0,0,3.7"\n"60,2,3.6"\n',
        "Cycle,Out [Ah]\n,Step,Kind,Length\n,,t [s],I [A],U [V]\n1,0.5\n,1,Rest,00:01:00\n"
        ",,0,0,3.7\n,2,Discharge,00:01:00\n,,60,2,3.6\n",
        "t [s],I [A],U [V],t2 [s],T\n0,0,3.7,0,25\n,,,30,25\n60,2,3.6,60,25\n,,,90,25\n",
        't [s],I [A],U [V],Trace\n0,0,3.7,"[1, 2,\n 3, 4]"\n60,2,3.6,"[5 6\n 7 8]"\n',
    ],
    ids=["quoted lines", "layers", "a second logger", "arrays"],
)
def test_ordinary_layouts(saved, text):
    run = run_of(saved(text))
    assert np.c_[run.time, run.current, run.voltage].tolist() == [[0, 0, 3.7], [60, 2, 3.6]]


def test_labelled_rows_under_a_title_are_not_taken_for_a_layer(saved):
    text = "Batch,from March\n,Q [Ah],R [Ohm],SoC\nfirst,5,0.05,0.5\n,4,0.05,0.5\n"
    assert [cell.capacity for cell in pp.read_cells(saved(text))] == [5, 4]


def test_curves_side_by_side_under_two_rows_of_headers(saved):
    text = (
        "Capacity (Wh),Discharge,,Charge SoC,\n9,SoC,OCV,SoC,OCV\n,0,3.0,0,3.1\n,100,4.1,60,3.7\n"
    )
    path = saved(text + ",,,100,4.2\n")
    assert pp.ocv.read(path, soc=2, voltage=3)([0, 1]) == pytest.approx([3.0, 4.1])
    assert pp.ocv.read(path, soc=4, voltage=5)([0, 0.6, 1]) == pytest.approx([3.1, 3.7, 4.2])


UP = np.linspace(0, 2, 21).round(1)
# A charge, a hold that starts the counter again, a rest, and a discharge.
LOGGED = np.r_[3.21 + UP / 2, 4.21, 4.21, 4.21, 4.2, 4.19 - UP / 2]
CHARGED = np.r_[UP, 0, 0.01, 0.02, 0, 0 * UP]
DISCHARGED = np.r_[0 * UP, 0, 0, 0, 0, UP]


@pytest.mark.parametrize(
    ("header", "counters", "options"),
    [
        ("U [V],Charge capacity [Ah],Discharge capacity [Ah]", [CHARGED, DISCHARGED], {}),
        ("U [V],Q chg [Ah],Q dchg [mAh]", [CHARGED, 1000 * DISCHARGED], {"capacity": 2}),
        ("U [V],Capacity [Ah]", [CHARGED + DISCHARGED], {}),
        ("U [V],Capacity [Ah]", [CHARGED - DISCHARGED], {}),
    ],
)
def test_counters_that_start_again(saved, header, counters, options):
    path = saved(table(header, LOGGED, *counters))
    down, up = (pp.ocv.read(path, branch=each, **options) for each in ("discharge", "charge"))
    assert down([0, 0.5, 1]) == pytest.approx([3.19, 3.69, 4.19], abs=1e-3)
    assert up([0, 1 / 2.02, 1]) == pytest.approx([3.21, 3.71, 4.21], abs=1e-3)


def test_a_counter_that_starts_again_halfway_down(saved):
    path = saved(table("U [V],Capacity [Ah]", 4.2 - UP / 2, np.r_[UP[:11], UP[1:11]]))
    assert pp.ocv.read(path)([0, 0.25, 1]) == pytest.approx([3.2, 3.45, 4.2], abs=1e-3)


def test_defaults_fill_what_a_sheet_lacks(saved):
    path = saved("Name,Q [mAh],R [mOhm]\nA,2200,60\nB,,55\n")
    cells = pp.read_cells(path, defaults={"soc": 0.5, "capacity": 2.0, "thermal_mass": 40})
    assert cells == [
        pp.Cell(2.2, 0.06, 0.5, name="A", thermal_mass=40),
        pp.Cell(2.0, 0.055, 0.5, name="B", thermal_mass=40),
    ]
    with pytest.raises(ValueError, match=r"defaults=\{'soc': \.\.\.\}"):
        pp.read_cells(path, defaults={"capacity": 2})
    with pytest.raises(ValueError, match=r"A key of defaults is 'SOC'.*'soc'"):
        pp.read_cells(path, defaults={"SOC": 0.5})


def test_rest_voltages_wait_for_the_groups_curve(saved):
    path = saved("Q [Ah],R [Ohm],OCV\n5,.05,3.96\n5,.05,3.6\n")
    assert [c.soc for c in pp.Group(pp.read_cells(path), AFFINE).cells] == pytest.approx([0.8, 0.5])
    with pytest.warns(UserWarning, match="1 rest voltage.* on a plateau"):
        pp.read_cells(path, WITH_PLATEAU)


def test_a_formula_that_was_never_calculated(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Q [Ah]", "R [Ohm]", "SoC"],
        [5, 0.02, 0.5],
        ["=A2", "=B2", "=C2"],
        [4, 0.02, 0.5],
    ):
        book.active.append(row)
    book.save(tmp_path / "cells.xlsx")
    with pytest.raises(ValueError, match=r"row 3, .* '=A2', which was never calculated"):
        pp.read_cells(tmp_path / "cells.xlsx")


def test_each_reader_takes_a_data_frame():
    sheet = pd.DataFrame(
        {"Q [mAh]": [2.125], "R [Ohm]": [5], "SoC": ["80%"]}, pd.Index(["#1"], name="Name")
    )
    assert pp.read_cells(sheet) == [pp.Cell(0.002125, 5, 0.8, name="#1")]
    points = pd.DataFrame({"SoC": [0, 1], "OCV": [3.0, 4.2]})
    assert pp.ocv.read(points) == AFFINE
    stamps = pd.to_datetime(TIME, unit="s", origin="2024-03-01").rename("t")
    log = pd.DataFrame({"I": AMPS, "U": VOLTS}, stamps)
    assert run_of(log).time.tolist() == TIME.tolist()
    log.iloc[2, 1] = np.nan
    with pytest.raises(ValueError, match=r"The DataFrame: row 3, column 2 \('U'\) is empty"):
        run_of(log)
    with pytest.raises(ValueError, match="labelled by numbers"):
        pp.ocv.read(pd.DataFrame([[0, 3.0], [1, 4.2]]))


@pytest.mark.parametrize(
    ("read", "message"),
    [
        (lambda p: pp.ocv.read(p("SoC,OCV\n0,3\n1,4\n"), branch="mean"), "only one curve"),
        (lambda p: pp.ocv.read(p("SoC,OCV\n0,3\n1,4\n"), units={"dod": "%"}), "unit of 'dod'"),
        (
            lambda p: pp.ocv.read(pd.DataFrame({"SoC": [0, 1], "OCV": [3, 4]}), encoding="utf-8"),
            "encoding=",
        ),
        (lambda p: run_of(p(table("t,I,U", TIME, AMPS, VOLTS)), dayfirst=True), "dayfirst="),
        (
            lambda p: pp.read_cells(p("Q [Ah],R [Ohm],SoC\n5,.1,1\n"), defaults={"soc": 0}),
            "default soc",
        ),
    ],
)
def test_an_argument_that_has_no_effect(saved, read, message):
    with pytest.warns(UserWarning, match=f"{message}.*no effect|no effect.*{message}"):
        read(saved)


@pytest.mark.parametrize(
    ("count", "limit"), [(600_000, "1,000,000 characters"), (20_000, "16,384 columns")]
)
def test_one_long_line_is_refused_by_a_stated_limit(saved, count, limit):
    with pytest.raises(ValueError, match=f"row 2 .* over the limit of {limit}"):
        pp.ocv.read(saved("SoC,OCV\n" + "1," * count))


RAMP = np.arange(60.0)
LOAD, FALLING = 2.0 * (RAMP > 2), 4.1 - 0.1 * (RAMP > 2) - 0.01 * RAMP


def test_milliseconds_since_1970(saved):
    run = run_of(saved(table("t,U,I", (1.7e12 + 6e4 * RAMP).astype(int), FALLING, LOAD)))
    assert np.ptp(run.time) == pytest.approx(59 * 60)


@pytest.mark.parametrize(
    ("time", "volts", "doubt"),
    [
        (RAMP, FALLING, "if the time is in minutes"),
        (60 * RAMP, FALLING * (RAMP != 30), "sensor dropped out"),
        (
            [f"2024-03-31 0{1 + 2 * (k > 29)}:{(k + 30) % 60:02}:00" for k in range(60)],
            FALLING,
            "clocks change",
        ),
    ],
)
def test_what_no_cell_or_clock_does(time, volts, doubt, saved):
    with pytest.warns(UserWarning) as said:
        run_of(saved(table("t,U,I", time, volts, LOAD)))
    assert doubt in str(said[0].message)


def test_an_instrument_out_of_its_range(saved):
    with pytest.raises(ValueError, match="out of its range"):
        run_of(saved(table("t,U,I [A]", 60 * RAMP, FALLING, np.where(RAMP == 9, 9.9e37, LOAD))))


def test_fractions_under_a_header_in_percent(saved):
    with pytest.warns(UserWarning, match="never above 0.6"):
        pp.read_cells(saved("Capacity [Ah],Resistance [mOhm],SoC [%]\n3,30,0.5\n3,30,0.6\n"))


@pytest.mark.parametrize("words", [("DCH", "CHA"), ("D_CC", "C_CC"), ("恒流放电", "恒流充电")])
def test_more_words_for_the_direction(words, saved):
    volts, modes = np.r_[FALLING[10:], FALLING[:9:-1] + 0.2], np.repeat(words, 50)
    run = run_of(saved(table("t,U,I,Mode", 60 * np.arange(100), volts, [2] * 100, modes)))
    assert run.current[[0, -1]].tolist() == [2, -2]
