"""Footers, rows of units, stray bytes and columns that nobody asked for do not stop a read."""

import gzip

import numpy as np
import pandas as pd
import pytest

import pybamm_parallel as pp

AMPS = [0, 0, 2, 2, 2, 0]
VOLTS = [3.9, 3.9, 3.8, 3.79, 3.78, 3.88]
LOG = {"Time [s]": [0, 36, 72, 108, 144, 180], "Voltage [V]": VOLTS, "Current [A]": AMPS}
CELLS = "Name,Q [Ah],R [mOhm],SoC\nA,5,30,0.5\nB,4,30,0.5\n"


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "export.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / "export.csv"

    return save


def log(separator=",", **columns):
    return pd.DataFrame(LOG | columns).to_csv(index=False, sep=separator, lineterminator="\n")


def currents(path):
    return pp.read_measurement(path).current.tolist()


def loads(path, **options):
    step = pp.read_profile(path, **options)
    return np.ravel(step.value.y)[np.ravel(step.value.x[0]) <= step.duration].tolist()


def capacities(path, **options):
    return [cell.capacity for cell in pp.read_cells(path, **options)]


def ends(path):
    return pp.ocv.read(path)([0, 1]).tolist()


every_reader = pytest.mark.parametrize(
    ("read", "text", "expected"),
    [
        (currents, log(), AMPS),
        (loads, log(), AMPS),
        (capacities, CELLS, [5, 4]),
        (ends, "SoC,OCV\n0,3\n0.5,3.7\n1,4.2\n", [3, 4.2]),
    ],
    ids=["measurement", "profile", "cells", "ocv"],
)


@every_reader
@pytest.mark.parametrize(
    "footer", ["Number of lines in all: 0002", "2 rows", "Records,2", "```", "\n----\nEnd of data"]
)
def test_a_line_that_ends_the_table(saved, read, text, expected, footer):
    assert read(saved(f"{text}{footer}\n")) == pytest.approx(expected)


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize(
    "footer",
    [
        "Finished",
        "Stopped at 2023-05-20 09:00",
        "Operator:,Kim\nChannel,7",
        "Saved by the tester, bay two, left, upper shelf",
        "Total,23.05,6",
        "Mean,3.84,1\nMax,3.9,2",
    ],
)
def test_remarks_and_sums_under_a_log(saved, footer, separator, capsys):
    footer = footer.replace(",", separator)
    run = pp.read_measurement(saved(log(separator) + footer), verbose=True)
    assert run.current.tolist() == AMPS
    assert "footer passed over, from row 8" in capsys.readouterr().out


def test_a_row_of_sums_is_not_the_last_record(saved):
    text = "Mode,Time [s],Discharge current [A]\nrun,0,1\nrun,10,2\nrun,20,2\nTotal,30,5\n"
    assert loads(saved(text)) == [1, 2, 2]


@pytest.mark.parametrize("row", ["216,3.8", "216", "NaN,NaN,NaN", "oops,3.8,0", "-,-,-"])
def test_a_damaged_last_row_is_no_footer(saved, row):
    with pytest.raises(ValueError, match="row 8"):
        currents(saved(log() + row))


def test_a_footer_that_counts_more_rows_than_there_are(saved):
    with pytest.warns(UserWarning, match="counts 9 rows, but the table has 6"):
        currents(saved(log() + "Data lines: 9\n"))


def test_a_cell_is_never_silently_taken_for_a_footer(saved):
    with pytest.warns(UserWarning, match="row 4.* taken for a footer"):
        assert capacities(saved(CELLS + "Measured by Kim in May\n")) == [5, 4]
    numbered = CELLS.replace("A,", "1,").replace("B,", "2,")
    defaults = {"capacity": 3, "resistance": 0.03, "soc": 0.5}
    assert capacities(saved(numbered + "C\n"), defaults=defaults) == [5, 4, 3]
    with pytest.raises(ValueError, match="'Total', sums up"):
        capacities(saved(numbered + "Total,9\n"))


@every_reader
@pytest.mark.parametrize(
    "spoil",
    [
        lambda text: "\0\n" + text,
        lambda text: text.replace("\n", "\0\r\n"),
        lambda text: text.replace(",", "\0\0\0,"),
        lambda text: "\x02\x1b[1m" + text.replace("\n", "\x1b[0m\n", 1),
    ],
)
def test_stray_control_characters(saved, read, text, expected, spoil):
    assert read(saved(spoil(text))) == pytest.approx(expected)


@pytest.mark.parametrize("damaged", ["3.\x009", "3.7" + 512 * "\0"])
def test_a_nul_in_place_of_digits_is_an_error(saved, damaged):
    with pytest.raises(ValueError, match=r"row 5, column 2 .*␀"):
        currents(saved(log().replace("3.79", damaged)))


def test_a_binary_file_is_still_called_so(saved):
    for data in (gzip.compress(log().encode(), mtime=0), np.linspace(3, 4, 500).tobytes()):
        with pytest.raises(ValueError, match="binary"):
            currents(saved(data))


@pytest.mark.parametrize(
    ("unit", "value"), [("[C]", 25), ("(°C)", 25), ("[degC]", 25), ("[K]", 298.15), ("F", 77)]
)
def test_a_row_of_units_of_which_few_are_needed(saved, unit, value):
    head = f"Time,Voltage,Current,Temp,P,E,N,M\nhh:mm:ss,[mV],[A],{unit},[W],Wh,[Cnt],[bar]\n"
    rows = [f"0:00:0{k},{1000 * VOLTS[k]},{AMPS[k]},{value},1,1,1,1\n" for k in range(6)]
    run = pp.read_measurement(saved(head + "".join(rows[:3]) + head + "".join(rows[3:])))
    assert run.voltage == pytest.approx(VOLTS)
    assert run.temperature == pytest.approx(298.15)


def test_rows_of_units_in_profiles_and_lists_of_cells(saved):
    assert loads(saved("Time,Discharge power\n,[kW]\n0:00:00,1\n0:01:00,2\n")) == [1000, 2000]
    text = "Q,R,SoC,Temp,R1,C1\n[Ah],[mOhm],[%],[C],[mOhm],[kF]\n5,30,50,25,10,2\n"
    expected = pp.Cell(5, 0.03, 0.5, temperature=298.15, rc_pairs=[(0.01, 2000)])
    assert pp.read_cells(saved(text)) == [expected]


def test_an_export_with_two_clocks_a_nul_and_a_row_of_units(saved):
    head = "\r\nCircuit,4\r\n\0\r\nTime Stamp,Status,Prog Time,Step Time,Voltage,Current,"
    head += "Temperature,Capacity,WhAccu,\r\n,,,,[V],[A],[C],[Ah],[Wh],\r\n"
    rows = [
        f"5/20/2023 9:00:0{k // 4} AM,DCH,01:00:0{k / 4},00:00:0{k / 4},{3.9 - k / 500:.4f},-7.2,"
        f"20.0,{-k / 2000:.4f},0,\r\n"
        for k in range(12)
    ]
    run = pp.read_measurement(saved(head + "".join(rows)))
    assert run.time == pytest.approx(np.arange(12) / 4)
    assert (run.current[0], run.charge[-1], run.temperature[0]) == pytest.approx(
        (7.2, 0.0055, 293.15)
    )


def test_an_export_with_a_counter_of_two_digits_and_a_footer(saved):
    head = "Test Name,pulse\n\nExclude,Total Time,Step time,Current,Voltage,Amp-Hours,Mode,\n"
    rows = [
        f'No,="0:{k // 60:02}:{k % 60:02}.0",{k},-1.80,{3.9 - k / 1e4:.3f},{-k / 2000:.2f},DCHG,\n'
        for k in range(601)
    ]
    run = pp.read_measurement(saved(head + "".join(rows) + "Lines of data: 601\n"))
    assert (run.time[-1], run.current[0], run.charge[-1]) == pytest.approx(
        (600, 1.8, 0.3), abs=1e-3
    )


@pytest.mark.parametrize(
    ("header", "values", "argument"),
    [
        ("Temperature", [20, 20, "open", 20, 20, 20], "temperature"),
        ("Temperature", [20, 20, -999, 20, 20, 20], "temperature"),
        ("Temperature [raw]", [20] * 6, "temperature"),
        ("Q [Ah]", [0, "", 0.01, 0.03, 0.05, 0.06], "charge"),
        ("Q [Ah]", [0, 0, 9.9e37, 0.03, 0.05, 0.06], "charge"),
    ],
)
def test_a_faulty_column_stops_a_read_only_if_it_was_asked_for(saved, header, values, argument):
    path = saved(log(**{header: values}))
    with pytest.warns(UserWarning, match="column 4 .* was not used, since") as said:
        run = pp.read_measurement(path)
    assert getattr(run, argument) is None
    assert "delete the row" not in str(said[0].message)
    with pytest.raises(ValueError, match="column 4"):
        pp.read_measurement(path, **{argument: 4})


@pytest.mark.parametrize("gap", ["", "NaN"])
def test_a_temperature_that_is_logged_now_and_then(saved, gap):
    run = pp.read_measurement(saved(log(Temperature=[20, gap, gap, gap, 24, gap])))
    assert run.temperature - 273.15 == pytest.approx([20, 21, 22, 23, 24, 24])
    with pytest.warns(UserWarning, match="only from 0 to 36 s"):
        pp.read_measurement(saved(log(Temperature=[20, 21] + [gap] * 4)))


def test_empty_columns_are_passed_over(saved):
    run = pp.read_measurement(saved(log(**{"Temperature": "", "Q [Ah]": "", "Current [mA]": ""})))
    assert (run.current.tolist(), run.temperature, run.charge) == (AMPS, None, None)
    assert loads(saved(log(**{"Power [W]": "", "Test time [s]": ""}))) == AMPS
    (cell,) = pp.read_cells(saved("Q [Ah],R [mOhm],SoC,OCV\n5,30,,3.6\n"), pp.ocv.affine(3, 1.2))
    assert cell.soc == pytest.approx(0.5)


@pytest.mark.parametrize("read", [currents, loads])
def test_rows_that_another_sensor_wrote(saved, read):
    assert read(saved(log(Pressure="").replace("\n72,", "\n50,,,1.01\n72,"))) == AMPS
    with pytest.raises(ValueError, match=r"row 4.* is empty"):
        read(saved(log(Step=1).replace("\n72,", "\n50,,,1\n72,")))


def test_a_profiles_voltage_never_stops_it(saved):
    assert loads(saved(log(**{"Voltage [V]": [3.9, "", *VOLTS[2:]]}))) == AMPS
    named = log(**{"Voltage [V]": 3.7}).replace("Current", "Discharge current")
    assert loads(saved(named)) == currents(saved(named)) == AMPS
    with pytest.warns(UserWarning, match="Voltage.* was not used"):
        assert loads(saved(named.replace("3.7", "off"))) == AMPS


def test_a_channel_called_c_is_no_charge(saved):
    assert loads(saved(log(Channel="C"))) == AMPS


def test_remarks_beside_cells_and_curves(saved):
    head = "Name,Grade,Q [Ah],R [mOhm],SoC,Notes\nA,Average,5,30,0.5,fine\n"
    assert capacities(saved(head + "B,Max,4,30,0.5,dented, left\n,,,,,2 more are due\n")) == [5, 4]
    with pytest.raises(ValueError, match="row 3 has 7 values for 6 columns"):
        capacities(saved(head + "B,Good,4,2,30,0.5,dented\n"))
    assert ends(saved("0,3,rested\n0.5,3.7,rested\n1,4.2,rested\n")) == pytest.approx([3, 4.2])


def test_a_list_in_another_column_does_not_set_the_decimal_mark():
    table = pd.DataFrame({"Q [Ah]": [4.647], "R [mOhm]": [30], "SoC": [1], "Bays": ["1,2"]})
    assert capacities(table) == [4.647]


@pytest.mark.parametrize(
    "column",
    [{"Contact resistance [mOhm]": ["good"]}, {"Lost capacity": [0.1]}, {"Weld [mOhm]": [-1]}],
)
def test_a_cells_further_column_never_stops_a_read(column):
    table = pd.DataFrame({"Q [Ah]": [5], "R [mOhm]": [30], "SoC": [0.5], **column})
    with pytest.warns(UserWarning, match="column 4 .* was not used"):
        assert pp.read_cells(table) == [pp.Cell(5, 0.03, 0.5)]


def test_an_empty_contact_resistance_is_told(saved):
    text = "Q [Ah],R [mOhm],SoC,Contact resistance [mOhm]\n5,30,0.5,2\n5,30,0.5,\n"
    with pytest.warns(UserWarning, match="row 3.* taken as 0"):
        assert [x.contact_resistance for x in pp.read_cells(saved(text))] == [0.002, 0]


def test_a_label_anywhere_over_its_block(saved):
    path = saved(",Charge,,,Discharge\nOCV,SoC,,OCV,SoC\n3.1,0,,3.0,0\n4.2,1,,4.1,1\n")
    assert pp.ocv.read(path, branch="charge")([0, 1]) == pytest.approx([3.1, 4.2])


@pytest.mark.parametrize(
    ("header", "sign"),
    [
        ("Discharge power [W]", 1),
        ("Discharging current (A)", 1),
        ("DischargeCurrent_A", 1),
        ("Current - discharge [A]", 1),
        ("Entladestrom [A]", 1),
        ("Charge power [W]", -1),
        ("Charging current [A]", -1),
        ("Power [W] (+ = charge)", -1),
        ("Power (discharge negative) [W]", -1),
        ("Current [A] (discharge > 0, charge < 0)", 1),
        ("Discharge power [W] (negative = charging)", 1),
    ],
)
@pytest.mark.parametrize("values", [[1, 1, -4, -4], [4, 4, -1, -1]])
def test_a_header_shows_the_sign_whatever_the_balance(header, sign, values):
    table = pd.DataFrame({"Time [h]": range(4), header: values})
    assert loads(table) == [sign * x for x in values]
    with pytest.warns(UserWarning, match="by its header"):
        pp.read_profile(table, discharge_sign=-sign)


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("Charge/discharge current [A]", [2, -1, 2]),
        ("Current [A] (+ = charge, + = discharge)", [2, -1, 2]),
        ("Discharge current [A]", [0.002, -2, -2]),
    ],
)
def test_a_header_that_shows_no_sign(header, values):
    with pytest.raises(ValueError, match="discharge_sign="):
        pp.read_profile(pd.DataFrame({"Time [h]": range(3), header: values}))
