"""Of two clocks the finer is taken, and the unit of a time must suit the charge and the voltage."""

import numpy as np
import pandas as pd
import pytest

import pybamm_parallel as pp

TENTHS = np.arange(200) / 10


def log(seconds, ohms=0.03, capacity=3.0, amps=3.0):
    """A pulse in the middle of the run, on a cell whose OCV falls by 1 V from full to empty."""
    share = seconds / seconds[-1]
    current = amps * ((share > 0.1) & (share < 0.9))
    moved = np.r_[0, np.cumsum(current[:-1] * np.diff(seconds))] / 3600
    return {"Voltage [V]": 4.1 - moved / capacity - ohms * current, "Current [A]": current}


def stamps(seconds, start="2023-05-20 09:00", pattern="%m/%d/%Y %I:%M:%S %p"):
    return (pd.Timestamp(start) + pd.to_timedelta(seconds, "s")).strftime(pattern)


def clock(seconds):
    return [f"{x // 3600:02.0f}:{x % 3600 // 60:02.0f}:{x % 60:06.3f}" for x in seconds]


def times(clocks, seconds=TENTHS, **options):
    return pp.read_measurement(pd.DataFrame(clocks | log(seconds)), **options).time


@pytest.mark.parametrize(
    "clocks",
    [
        {"Time Stamp": stamps(TENTHS + 0.3), "Prog Time": clock(TENTHS + 7000)},
        {"Date time": stamps(TENTHS), "Runtime [ms]": TENTHS * 1000},
        {"Time": stamps(TENTHS, pattern="%H:%M:%S"), "Run time": TENTHS},
        {"Test time [s]": TENTHS // 1, "Date": stamps(TENTHS, pattern="%Y-%m-%d %H:%M:%S.%f")},
        {"Test time [h]": (TENTHS / 3600).round(3), "Time [s]": TENTHS},
        {"Time [min]": (TENTHS / 60).round(2), "Time [s]": TENTHS},
        {"Real time": stamps(TENTHS), "Prog time": clock(TENTHS)},
        {"Timestamp": stamps(TENTHS, "2023-05-06 23:59:50"), "Prog Time": clock(TENTHS)},
        {"Timestamp": stamps(TENTHS - 3600 * (TENTHS > 9)), "Prog Time": clock(TENTHS)},
    ],
)
def test_the_finer_clock_is_taken(clocks):
    assert times(clocks) == pytest.approx(TENTHS, abs=1e-5)


def test_a_profile_takes_the_finer_clock_too():
    table = pd.DataFrame({"Time Stamp": stamps(TENTHS), "Prog Time": clock(TENTHS)} | log(TENTHS))
    assert pp.read_profile(table).duration == pytest.approx(19.9)


def test_a_clock_that_rounds_but_never_repeats_yields():
    seconds = 1.5 * np.arange(50)
    clocks = {"Timestamp": stamps(seconds), "Prog Time": clock(seconds)}
    assert times(clocks, seconds) == pytest.approx(seconds)


def test_a_clock_that_is_named_is_taken_and_its_coarseness_told():
    clocks = {"Time Stamp": stamps(TENTHS), "Prog Time": clock(TENTHS)}
    with pytest.warns(UserWarning, match="too coarse for the rows, of which 90%"):
        assert times(clocks, time="Time Stamp").tolist() == (TENTHS // 1).tolist()


@pytest.mark.parametrize(
    "other", [{"Aux time [s]": 1.3 * TENTHS}, {"Pulse time [s]": TENTHS % 5}, {"Time zone": "UTC"}]
)
def test_a_column_that_keeps_another_time_is_not_taken(other):
    with pytest.warns(UserWarning, match="too coarse"):
        assert times({"Test time [s]": TENTHS // 1} | other).tolist() == (TENTHS // 1).tolist()


def test_two_clocks_that_disagree_are_a_doubt():
    with pytest.raises(ValueError, match="could each be the time"):
        times({"Time [min]": TENTHS, "Time [s]": TENTHS})


def test_a_pause_between_two_clocks_is_told():
    clocks = {"Timestamp": stamps(TENTHS + 500 * (TENTHS >= 10)), "Prog Time": clock(TENTHS)}
    with pytest.warns(UserWarning, match=r"row 101.* by 0\.1 s.* by 501 s.*time=1"):
        assert times(clocks) == pytest.approx(TENTHS)


SECONDS = np.arange(0, 3600, 2.0)


@pytest.mark.parametrize("read", [pp.read_measurement, pp.read_profile])
def test_milliseconds_headed_as_seconds(read):
    with pytest.warns(UserWarning, match="would lose .* V at 1C.*'ms'"):
        read(pd.DataFrame({"Time [s]": 1e5 * TENTHS} | log(100 * TENTHS)))


@pytest.mark.parametrize(
    ("factor", "unit", "doubt"), [(1000, "ms", "would lose"), (1 / 60, "min", "very fast")]
)
def test_a_time_with_no_unit_is_held_to_the_cells_size(factor, unit, doubt):
    table = pd.DataFrame({"Time": 10 * SECONDS * factor} | log(10 * SECONDS, amps=0.3))
    with pytest.warns(UserWarning, match=doubt):
        pp.read_measurement(table)
    assert pp.read_measurement(table, units={"time": unit}).time == pytest.approx(10 * SECONDS)


def test_hours_headed_as_seconds():
    with pytest.warns(UserWarning, match="very fast"):
        times({"Time [s]": 1.2 * SECONDS / 3600}, 1.2 * SECONDS)


@pytest.mark.parametrize(("ohms", "capacity"), [(0.3, 3), (2e-4, 280), (5, 0.04), (0.005, 2.5)])
def test_cold_large_small_and_strong_cells_raise_no_doubt(ohms, capacity):
    table = pd.DataFrame({"Time": SECONDS} | log(SECONDS, ohms, capacity, amps=capacity))
    assert pp.read_measurement(table).time.tolist() == SECONDS.tolist()
