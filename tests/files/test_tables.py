"""However a table is saved, each reader gives the clean file's result or a message."""

import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pybamm_parallel as pp


def cells_of(path, **options):
    return [(c.capacity, c.resistance, c.soc) for c in pp.read_cells(path, **options)]


def curve_of(path, **options):
    return pp.ocv.read(path, **options)([0, 0.25, 0.5, 1]).tolist()


def run_of(path, **options):
    run = pp.read_measurement(
        path, time="time", voltage="voltage", currents=["I1", "I2"], discharge_sign=1, **options
    )
    return np.vstack([run.time, run.voltage, run.currents]).T.tolist()


CELLS = [(5.0, 0.05, 0.8), (5.6, 0.033, 0.85)]
RUN = [[0, 3.9, 1.5, 0.25], [10.5, 3.85, 1.25, 0.5], [20, 3.8, 1.0, 0.75]]
TABLES = {
    "cells": (
        cells_of,
        CELLS,
        [
            ["Cell ID", "Capacity (mAh)", "DCIR [mOhm]", "SoC"],
            ["A 1", 5000, 50.0, 0.8],
            ["B", 5600, 33.0, 0.85],
        ],
    ),
    "ocv": (
        curve_of,
        [3.0, 3.5, 3.75, 4.2],
        [["SOC %", "U/V"], [100, 4.2], [50, 3.75], [25, 3.5], [0, 3.0]],
    ),
    "run": (run_of, RUN, [["Time [s]", "Voltage [V]", "I1 [A]", "I2 [A]"], *RUN]),
}
every_reader = pytest.mark.parametrize(("read", "expected", "rows"), TABLES.values(), ids=TABLES)


@every_reader
@settings(max_examples=150)
@given(
    encoding=st.sampled_from(
        ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp437"]
    ),
    marks=st.sampled_from(
        [
            (",", "."),
            (", ", "."),
            (";", ","),
            (";", "."),
            ("\t", ","),
            ("\t", "."),
            ("|", "."),
            ("   ", ","),
        ]
    ),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(
        [[], ["Prüfung bei 25 °C", ""], ["# made 2024-03-01"], ["Operator:{}Kim", "Channel:{}7"]]
    ),
    case=st.sampled_from([str, str.upper, str.lower]),
    comment_header=st.booleans(),
    extra=st.booleans(),
    blank=st.booleans(),
)
def test_any_way_of_saving_text(
    tmp_path,
    read,
    expected,
    rows,
    encoding,
    marks,
    line_end,
    title,
    case,
    comment_header,
    extra,
    blank,
):
    separator, decimal = marks
    rows = [[case(name) for name in rows[0]]] + [
        [str(x).replace(".", decimal) for x in row] for row in rows[1:]
    ]
    lines = [
        separator.join(row + ["Note" if k == 0 else "ok"] * extra) for k, row in enumerate(rows)
    ]
    lines[0] = "# " * comment_header + lines[0]
    lines[2:2] = [separator * len(rows[0])] * blank
    path = tmp_path / "table.txt"
    path.write_bytes(
        line_end.join([line.format(separator) for line in title] + lines).encode(encoding)
    )
    np.testing.assert_allclose(read(path), expected)


def workbook(path, sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes from 2024", 7])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in [["A title"], [], *rows]:
            sheet.append([None, *row])
    book.save(path)
    return book


@every_reader
def test_a_workbook_with_the_data_on_a_later_sheet(tmp_path, read, expected, rows):
    workbook(tmp_path / "book.xlsx", {"Data": rows})
    np.testing.assert_allclose(read(tmp_path / "book.xlsx"), expected)
    workbook(tmp_path / "book.xlsx", {"Old": rows[:-1], "New": rows})
    with pytest.raises(ValueError, match=r"\['Old', 'New'\].*sheet="):
        read(tmp_path / "book.xlsx")
    np.testing.assert_allclose(read(tmp_path / "book.xlsx", sheet="new"), expected)


def test_a_workbooks_percent_format(tmp_path):
    book = workbook(tmp_path / "book.xlsx", {"Data": [["Q [Ah]", "R [Ohm]", "SoC [%]"], *CELLS]})
    for row in (4, 5):
        book["Data"].cell(row, 4).number_format = "0%"
    book.save(tmp_path / "book.xlsx")
    assert cells_of(tmp_path / "book.xlsx") == CELLS


def saved(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "table.csv"
    path.write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
    return path


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("capacity,resistance,soc\n5 Ah,50 mΩ,80%\n5600mAh,0.033 ohm,85 %\n", "utf-8"),
        ("capacity,resistance,soc\nAh,mOhm,%\n5,50,80\n5.6,33,85\n", "utf-8"),
        ("Capacity_Ah,R_m_Ohm,State of charge\n5,50,80\n5.6,33,85\n", "utf-8"),
        ('capacity [mAh],R (mΩ),soc\n"5,000.0",50,0.8\n"5,600.0",33,0.85\n', "cp437"),
        ("sep=;\nKapazität [mAh];Ri [mΩ];SoC\n5 000;50;0,8\n5 600;33;0,85\n", "utf-16"),
        ("cell capacity[Ah] R[Ohm] SoC\n#1 5 0.05 .8\n#2 5.6 3.3e-2 .85\n", "ascii"),
    ],
)
def test_units_and_numbers_as_people_write_them(tmp_path, text, encoding):
    np.testing.assert_allclose(cells_of(saved(tmp_path, text, encoding)), CELLS)


@pytest.mark.parametrize(
    ("text", "message", "remedy"),
    [
        (
            "capacity,resistance,soc\n5,50,.8\n5.6,33,.85\n",
            "not clear.*units=",
            {"units": {"capacity": "Ah", "resistance": "mOhm"}},
        ),
        ("Q [mAh];R [mOhm];SoC\n5,000;50;80\n5,600;33;85\n", "'5,000'.*decimal=", {"decimal": "."}),
        (
            "Q [Ah],R new [Ohm],R now [Ohm],SoC\n5,1,.05,.8\n5.6,1,.033,.85\n",
            "could each be the resistance.*resistance=",
            {"resistance": "R now"},
        ),
        (
            "Q [Ah],R [Ohm],fill\n5,.05,.8\n5.6,.033,.85\n",
            "no column is headed as the SoC",
            {"soc": 3},
        ),
    ],
)
def test_a_doubt_names_the_argument_that_settles_it(tmp_path, text, message, remedy):
    with pytest.raises(ValueError, match=message):
        cells_of(saved(tmp_path, text))
    np.testing.assert_allclose(cells_of(saved(tmp_path, text), **remedy), CELLS)


HEADER = "name,Q [Ah],R [Ohm],SoC\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        (HEADER, "no rows of numbers"),
        (bytes(range(256)) * 4, "binary"),
        (b"PK\x03\x04 cut short", "truncated workbook"),
        ((HEADER + "A,5,0.05,0.8\n").encode("utf-16")[:-1], "cut short"),
        (HEADER + "A,5,0.05,0.8\nB,5.6", r"row 3, column 3 \('R \[Ohm\]'\) is empty.*cut short"),
        (HEADER + "A,5,0.05,0.800\n" * 5 + "B,5,0.05,0.8", "row 7.*cut short"),
        (HEADER + "A,five,0.05,0.8\nB,5,0.05,0.8\n", "row 2, column 2 .* holds 'five'"),
        (HEADER + "A,5,0.05,0.8\nB,5,nan,0.8\n", "row 3, column 3 .* holds 'nan'"),
        (HEADER + "A,5,0.05,0.8\nB,5,6,0.05,0.8\n", "row 3 has 5 values for 4 columns"),
        (HEADER + '"A,5,0.05,0.8\nB,5,0.05,0.8\nC,5,0.05,0.8\n', "row 2 has a quotation mark"),
        (HEADER + "A,5 V,0.05,0.8\n", "not in a unit of charge"),
        (HEADER + "A,5,-0.05,0.8\n", "row 2: Cell 'A': resistance is -0.05"),
        (HEADER + "A,5,0.05,0.8\nB,5,0.05,80\n", "SoC.* not clear"),
        (HEADER + "A,5,0.05,0.2\nTotal,5,0.05,0.2\n", "row 3, 'Total', sums up"),
        ("name,Capacity [Wh],R [Ohm],SoC\nA,18,0.05,0.8\n", "'Wh'.* is not a unit of charge"),
        ("No,Cell,Q [Ah],R [Ohm],SoC\n1,A,5,0.05,0.2\n,Avg,5,0.05,0.2\n", "'Avg', sums up"),
        ("Cell,A,B\nCapacity [Ah],5,6\nR [mOhm],50,33\nSoC,.8,.85\n", "transpose"),
        ("Nominal capacity (Ah),Measured (Ah),R [Ohm],SoC\n5,4,0.05,0.8\n", "could each be"),
        ("name,Q [Ah],SoC\nA,5,0.8\n", "no column is headed as the resistance"),
    ],
)
def test_a_bad_file_gets_one_line_that_names_it(tmp_path, text, message):
    with pytest.raises(ValueError, match=f"^.*table.csv: .*{message}[^\n]*$"):
        pp.read_cells(saved(tmp_path, text))


def test_a_missing_or_oversized_file_is_refused_at_once(tmp_path):
    with pytest.raises(ValueError, match=r"absent\.csv: it cannot be opened"):
        pp.read_cells(tmp_path / "absent.csv")
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(2**30 + 1)
    with zipfile.ZipFile(tmp_path / "huge.xlsx", "w") as book:
        book.writestr("sheet.xml", "x")
        book.infolist()[0].file_size = 2**31 - 9
    for name in ("huge.csv", "huge.xlsx"):
        with pytest.raises(ValueError, match="over the limit of 1 GiB"):
            pp.read_cells(tmp_path / name)


def test_a_column_fills_one_role(tmp_path):
    text = "(Q-Qo)/mA.h,DCIR @ 50% SOC,OCV (V)\n5000,50,3.96\n5600,33,4.02\n"
    options = {"units": {"resistance": "mOhm"}, "ocv": pp.ocv.affine(3, 1.2)}
    np.testing.assert_allclose(cells_of(saved(tmp_path, text), **options), CELLS)


def test_a_row_that_is_commented_out_is_reported(tmp_path):
    with pytest.warns(UserWarning, match="from row 3, start like a comment"):
        assert len(cells_of(saved(tmp_path, HEADER + "#1,5,0.05,0.8\n# 2,5,0.05,0.8\n"))) == 1


def test_a_header_that_is_only_a_unit(tmp_path):
    path = saved(tmp_path, "Hours,mV,A,D\n0,3700,1,2\n0.5,3600,1,2\n")
    run = pp.read_measurement(
        path, time="Hours", voltage="mV", currents=["A", "D"], discharge_sign=1
    )
    assert (run.time[1], run.voltage[1], run.current[1]) == (1800, 3.6, 3)


def test_it_tells_what_it_took(tmp_path, capsys):
    text = "id,Q/mAh,R [Ohm],Contact resistance [mOhm],Lost capacity [Ah],SoC\n"
    text += "Zoë,5000,0.05,2,0.5,80\n"
    with pytest.warns(UserWarning, match="read as cp1252"):
        (cell,) = pp.read_cells(saved(tmp_path, text, "cp1252"), verbose=True)
    assert cell == pp.Cell(5, 0.05, 0.8, name="Zoë", contact_resistance=0.002, lost_capacity=0.5)
    told = capsys.readouterr().out
    assert "capacity: column 2 ('Q/mAh'), in mAh" in told
    assert "soc: column 6 ('SoC'), in %, by its values" in told


def timed(tmp_path, times, **options):
    text = "time;voltage;I1;I2\n" + "".join(f"{time};3.7;1;1\n" for time in times)
    return [row[0] for row in run_of(saved(tmp_path, text), **options)]


@pytest.mark.parametrize(
    ("times", "options"),
    [
        (["23:59:00", "00:00:00", "00:00:30,0"], {}),
        (["11:59:00 AM", "12:00:00 PM", "12:00:30 PM"], {}),
        (["47:59:00", "48:00:00", "2 days 00:00:30"], {}),
        (["00:00", "01:00", "01:30"], {"units": {"time": "s"}}),
        (
            ["2024-03-31T01:59:00+01:00", "2024-03-31T03:00:00+02:00", "2024-03-31 03:00:30+02:00"],
            {},
        ),
        (["31.01.2024 23:59:00", "01.02.2024 00:00:00", "01.02.2024 00:00:30"], {}),
        (["01/02/2024 23:59:00", "02/02/2024 00:00:00", "02/02/2024 00:00:30"], {"dayfirst": True}),
        (["12/21/2026 12:59:00 PM", "12/21/2026 1:00:00 PM", "12/21/2026 1:00:30 PM"], {}),
        (["21.12.26 13:00", "21.12.26 13:01:00", "21.12.26 13:01:30:000"], {}),
        (["21 Dec 2026 13:00:00", "21 Dec 2026 13:01:00", "21 Dec 2026 13:01:30"], {}),
        (["2026/02/01 23:59:00", "2026/02/02 00:00:00", "2026/02/02 00:00:30"], {}),
        (["59:00", "1:00:00", "1:00:30"], {"units": {"time": "s"}}),
        (["0 min", "1 min", "90 s"], {}),
    ],
)
def test_clock_times_and_dates(tmp_path, times, options):
    assert timed(tmp_path, times, **options) == pytest.approx([0, 60, 90])
    if options:
        with pytest.raises(ValueError, match=f"{next(iter(options))}="):
            timed(tmp_path, times)


def test_faults_of_a_measurement(tmp_path):
    with pytest.raises(ValueError, match=r"row 4, column 1 .* goes back"):
        timed(tmp_path, [0, 5, 2])
    with pytest.raises(ValueError, match=r"no column 'I2'.*'I 2x'"):
        run_of(saved(tmp_path, "time,voltage,I1,I 2x\n0,3.7,1,1\n1,3.7,1,1\n"))
    with pytest.raises(ValueError, match=r"'I1'.* not clear \(A or mA\)"):
        run_of(saved(tmp_path, "time,voltage,I1,I2\n0,3.7,900,800\n1,3.7,900,800\n"))
    with pytest.warns(UserWarning, match="opposite discharge_sign"):
        run_of(saved(tmp_path, "time,voltage,I1,I2\n0,3.7,1,1\n100,3.8,1,1\n200,3.9,1,1\n"))
