"""Parts of a log, its chamber's temperature, its stale rows, and its current between rows."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pybamm_parallel as pp
from pybamm_parallel._description.runs.load import load_of
from pybamm_parallel._description.runs.rests import starts_unsettled
from pybamm_parallel._description.runs.stale_rows import without_stale_rows
from pybamm_parallel._description.runs.thinning import corners

TIME = np.arange(1000.0, 1400)
AMPS = 4.0 * ((TIME >= 1100) & (TIME < 1150)) - 2.0 * ((TIME >= 1300) & (TIME < 1320))
CHARGE = np.cumsum(AMPS) / 3600
LOG = pp.Measurement(TIME, 3.8 - 0.05 * AMPS - 0.2 * CHARGE, [AMPS], CHARGE, 290 + TIME / 1000)


def test_a_stretch_keeps_every_column_and_the_clock():
    part = LOG.between(1090, 1160)
    for name in ("time", "voltage", "currents", "charge", "temperature"):
        assert (getattr(part, name) == getattr(LOG, name)[..., 90:161]).all()
    assert LOG.between(1250).time[[0, -1]].tolist() == [1250, 1399]
    assert len(LOG.between(end=1400).time) == 400


@pytest.mark.parametrize(
    ("start", "end", "message"),
    [
        (0, 1200, "0 to 1200 s is not within the log, which runs from 1000 to 1399 s"),
        (1200, 1100, "not within the log.*two rising times"),
        (1160, 1280, "no load in it. The log runs from 1000 to 1399 s.*nearest load is at 1149 s"),
        (1120.2, 1120.8, "no load in it"),
        (np.nan, 1200, "start is nan"),
    ],
)
def test_a_stretch_that_cannot_be(start, end, message):
    with pytest.raises(ValueError, match=message):
        LOG.between(start, end)


def table():
    columns = {"Time [s]": TIME, "Voltage [V]": LOG.voltage, "Discharge current [A]": AMPS}
    return pd.DataFrame(columns | {"Temperature [degC]": 30.0, "40 C": 41.0})


@pytest.mark.parametrize(
    ("given", "kelvin"),
    [
        *[(283.15, 283.15), (283, 283), ("10 C", 283.15), ("-10°C", 263.15), ("283.15", 283.15)],
        *[("50 degF", 283.15), (4, 303.15), ("40 C", 314.15), (None, 303.15)],
    ],
)
def test_the_temperature_is_a_value_or_a_column(given, kelvin):
    assert pp.read_measurement(table(), temperature=given).temperature == pytest.approx(
        [kelvin] * 400
    )


@pytest.mark.parametrize(
    ("given", "message"),
    [(25, "no column 25.*write '25 C'"), (25.0, "25 Celsius is 298.15"), (0, "kelvin")],
)
def test_celsius_is_not_taken_for_kelvin(given, message):
    with pytest.raises(ValueError, match=message):
        pp.read_measurement(table(), temperature=given)


@pytest.mark.parametrize("shift", [-1, 1])
def test_a_current_that_is_a_row_early_or_late(shift):
    stale = pp.Measurement(TIME, LOG.voltage, [np.roll(AMPS, shift)])
    mended, word = without_stale_rows(stale, "the log")
    assert (mended.current == AMPS).all()
    assert word.startswith("In the log, 4 stale row(s)")
    with pytest.warns(UserWarning, match="4 stale row"):
        compared = pp.replay(pp.Group([pp.Cell(6, 0.05, 0.5)], pp.ocv.affine(3, 1.2)), stale)
    assert compared.errors.loc["Voltage [V]", "max"] < 2e-4


@given(st.integers(0, 10_000), st.floats(0.3, 100), st.floats(0, 2e-3), st.floats(0, 2))
def test_a_clean_log_has_no_stale_rows(seed, time_constant, noise, share):
    random = np.random.default_rng(seed)
    amps = np.repeat(random.choice([0, 0, 1, 3, 10, -5], 40), random.integers(1, 30, 40)).astype(
        float
    )
    drop, kept = np.zeros(len(amps)), np.exp(-1 / time_constant)
    for k in range(1, len(amps)):
        drop[k] = kept * drop[k - 1] + (1 - kept) * share * 0.02 * (amps[k - 1] + amps[k]) / 2
    volts = random.normal(3.8 - 0.02 * amps - drop - np.cumsum(amps) / 15000, noise)
    assert without_stale_rows(pp.Measurement(np.arange(len(amps)), volts, [amps]), "")[1] is None


def test_a_small_series_resistance_beside_a_quick_pair_is_not_stale():
    cell = pp.Cell(3, 0.01, 0.8, pp.ocv.affine(3, 1.2), rc_pairs=[(0.1, 5)])
    steps = (
        "Rest for 40 seconds (1 second period)",
        "Discharge at 3 A for 10 seconds (1 second period)",
    )
    run = pp.simulate(pp.Group([cell]), [steps] * 5)
    volts = np.random.default_rng(0).normal(run["Voltage [V]"].entries, 3e-4)
    assert (
        without_stale_rows(pp.Measurement(run.t, volts, [run["Current [A]"].entries]), "")[1]
        is None
    )


def test_a_small_current_before_a_drive_cycle_is_a_settled_start():
    amps = np.r_[0.01, [0.07] * 9, [20.0] * 10]
    idling = pp.Measurement(np.arange(20), 4.1 - 0.05 * amps, [amps])
    relaxing = pp.Measurement(TIME, LOG.voltage - 0.02 * np.exp((1000 - TIME) / 50), [AMPS])
    assert [*map(starts_unsettled, (idling, LOG, relaxing, LOG.between(1120)))] == [0, 0, 1, 1]


def test_the_counter_says_when_between_two_rows_a_jump_came():
    fine = np.arange(0, 200, 0.01)
    amps = np.select([fine < 50.2, fine < 120.8], [1.0, 6.0], 2.0)
    counter = np.r_[0, np.cumsum(amps[:-1])] / 360_000
    run = pp.Measurement(fine[::100], 3.8 - 0.05 * amps[::100], [amps[::100]], counter[::100])
    load = load_of(run, run.current)
    assert np.interp([50.15, 50.25, 120.75, 120.85], *load[:2]) == pytest.approx([1, 6, 6, 2])


@given(st.integers(0, 10_000), st.floats(1e-3, 1))
def test_the_corners_keep_a_line_within_its_tolerance(seed, tolerance):
    random = np.random.default_rng(seed)
    time, values = np.cumsum(random.uniform(0.1, 2, 500)), np.cumsum(random.normal(0, 0.1, 500))
    kept = corners(time, values, tolerance)
    assert abs(np.interp(time, time[kept], values[kept]) - values).max() <= tolerance
    assert corners(time, abs(time - time[200]), tolerance).sum() < 12
