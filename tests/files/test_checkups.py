"""Check-ups, as users save them."""

import numpy as np
import pandas as pd
import pytest

import pybamm_parallel as pp

RIGHT = pd.DataFrame(
    [
        ["a", 0, 0, 25, 0.5, 0, 0, 0, 1, 1],
        ["a", 100, 0, 25, 0.5, 0, 0, 0, 0.98, np.nan],
        ["b", 0, 0, 40, 0.6, 0.8, 0.5, 1, 1, 1],
        ["b", 50, 300, 40, 0.6, 0.8, 0.5, 1, 0.9, 1.25],
    ],
    columns=[
        *("Test", "Time [days]", "Full cycles", "Temperature [degC]", "Mean SoC", "Depth"),
        *("Charge C-rate", "Discharge C-rate", "Relative capacity", "Relative resistance"),
    ],
)
PLAIN = RIGHT.to_csv(index=False)
ABSOLUTE = """\
Cell;Time (h);EFC;Temp/K;SoC (%);DoD (%);Charge rate;Discharge rate;Capacity (mAh);DCIR (mOhm)
a;0;;298,15;50;;;;3000;20
;2400;;298,15;50;;;;2940;n/a
b;0;0;313,15;60;80;C/2;1C;3100;24
;1200;300;313,15;60;80;C/2;1C;2790;30
"""
PERCENT = """\
test,days,FEC,T [°C],soc,depth,C-rate (charge),C-rate (discharge),SoH,resistance increase [%]
a,0,0,25,50,0,0,0,100,0
a,100,0,25,50,0,0,0,98,
b,0,0,40,60,80,0.5,1,100,0
b,50,300,40,60,80,0.5,1,90,25
"""


def read(tmp_path, text, **options):
    (tmp_path / "checkups.csv").write_text(text, "utf-8")
    return pp.read_checkups(tmp_path / "checkups.csv", **options)


@pytest.mark.parametrize("text", [PLAIN, ABSOLUTE, PERCENT], ids=["plain", "absolute", "percent"])
def test_each_form_gives_the_same_table(text, tmp_path):
    pd.testing.assert_frame_equal(read(tmp_path, text), RIGHT, check_dtype=False)


def test_storage_needs_few_columns():
    given = {
        "Time [d]": [0, 9, 0, 9],
        "Temperature": [25, 25, 45, 45],
        "SoC": 0.5,
        "Capacity loss [%]": [0, 1, 0, 3],
    }
    table = pp.read_checkups(pd.DataFrame(given))
    assert table["Test"].tolist() == ["test 1", "test 1", "test 2", "test 2"]
    assert table["Relative capacity"].tolist() == [1, 0.99, 1, 0.97]


def test_a_nominal_capacity_stands_for_a_missing_start(tmp_path):
    text = "Days,Temperature [C],SoC,Capacity [Ah]\n30,25,0.5,2.94\n60,25,0.5,2.91\n"
    with pytest.raises(ValueError, match="no value at the start of 'test 1'.*nominal_capacity="):
        read(tmp_path, text)
    assert read(tmp_path, text, nominal_capacity=3)["Relative capacity"].tolist() == pytest.approx(
        [0.98, 0.97]
    )


@pytest.mark.parametrize(
    "text, words",
    [
        (PLAIN.replace("Time [days]", "Time"), "the unit of column 2 .* is not clear"),
        (PLAIN.replace("Mean SoC", "Level"), r"columns=\{'soc': \.\.\.\}"),
        (PLAIN.replace("Full cycles", "N"), "no column is headed as the full cycles"),
        (PLAIN.replace("0.98", "98"), "row 3, column 9 .* would be 9800.0%"),
        (ABSOLUTE.replace(" (mAh)", ""), "the unit of column 9 .* is not clear"),
        (PLAIN.replace("b,0,", "Mean,0,"), "sums up the others"),
    ],
    ids=range(6),
)
def test_a_doubtful_table_is_refused(text, words, tmp_path):
    with pytest.raises(ValueError, match=words):
        read(tmp_path, text)


def test_cycles_that_may_be_swings_get_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="taken for full cycles"):
        read(tmp_path, PLAIN.replace("Full cycles", "Cycles"))
