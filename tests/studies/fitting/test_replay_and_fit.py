import numpy as np
import pandas as pd
import pybamm
import pytest
from support import integrate, knee

import pybamm_parallel as pp

TRUE = pp.Group([pp.Cell(4.0, 0.06, 0.8), pp.Cell(5.0, 0.03, 0.8)], knee)
GUESS = pp.Group([pp.Cell(4.8, 0.048, 0.5), pp.Cell(4.0, 0.036, 0.5)], knee)
NAMES = [f"Cell {k} {name}" for k in (1, 2) for name in ("capacity [A.h]", "resistance [Ohm]")]
TRUTH = [4.0, 0.06, 5.0, 0.03]


def run(noise=0.0, rest=600):
    time = np.arange(0, 7201.0, 30)
    current = np.select([time < rest, time <= 4200, time <= 5100], [0, 5, 0], -4.0)
    ohms = np.array([0.06, 0.03])
    _, currents, voltage = integrate(
        [4, 5], lambda z: ohms, [0.8, 0.8], knee, lambda t: np.interp(t, time, current), time
    )
    random = np.random.default_rng(0)
    return pp.Measurement(time, random.normal(voltage, noise / 5), random.normal(currents, noise))


@pytest.mark.parametrize("rest", [0, 600])
def test_replay_starts_from_the_first_voltage(rest):
    elsewhere = TRUE.at_voltage(3.5)
    errors = pp.replay(elsewhere, run(rest=rest)).errors
    assert errors.index.tolist() == ["Cell 1 current [A]", "Cell 2 current [A]", "Voltage [V]"]
    assert errors["max"].max() < 1e-4


def test_repeated_times_keep_a_jump_and_gaps_are_reported():
    exact = pp.closed_form.solve(
        group := pp.Group(TRUE.cells, pp.ocv.affine(3, 1.2)),
        ("Rest for 100 seconds", "Discharge at 5 A for 1000 seconds"),
    )
    parts = list(
        zip(exact.cycles[0].steps, (np.arange(0, 101, 5), np.r_[100:300:5, 1100]), strict=True)
    )
    currents, voltage = (
        np.hstack([step[name](t) for step, t in parts])
        for name in ("Cell currents [A]", "Voltage [V]")
    )
    measurement = pp.Measurement(1e6 + np.hstack([t for _, t in parts]), voltage, currents)
    with pytest.warns(UserWarning, match="1 gap.* 805 s"):
        assert pp.replay(group, measurement).errors["max"].max() < 1e-4


def test_a_rest_has_no_sign_to_get_wrong():
    group = pp.Group([pp.Cell(1, 0.05, 0.3), pp.Cell(9, 0.1, 0.8)], pp.ocv.affine(3, 1.2))
    exact = pp.closed_form.solve(group, "Rest for 20 minutes")
    offset = exact["Cell currents [A]"].entries + 1e-4
    measurement = pp.Measurement(exact.t, exact["Voltage [V]"].entries, offset)
    assert pp.replay(group, measurement, keep_soc=True).errors["max"].max() < 1e-3


def test_a_measurement_that_cannot_be_of_this_group():
    good = run()
    with pytest.raises(ValueError, match="opposite discharge_sign"):
        pp.replay(TRUE, pp.Measurement(good.time, good.voltage, -good.currents))
    with pytest.raises(ValueError, match="3 currents and the group 2 cells"):
        pp.replay(TRUE, pp.Measurement(good.time, good.voltage, good.currents[[0, 1, 1]]))
    small = pp.Group([pp.Cell(2, 0.06, 0.8), pp.Cell(3, 0.03, 0.8)], pp.ocv.affine(3.2, 1.0))
    with pytest.warns(UserWarning, match="Cell 1 runs from SoC -0.1.*extrapolated"):
        pp.replay(small, good)


@pytest.mark.parametrize("engine", ["pybamm", "kernel"])
@pytest.mark.parametrize("rest", [0, 600])
def test_fit_recovers_a_noisy_run_from_20_percent_off(rest, engine):
    result = pp.fit(GUESS, run(0.005, rest), NAMES, engine=engine)
    fitted = [value for cell in result.group.cells for value in (cell.capacity, cell.resistance)]
    assert fitted == pytest.approx(TRUTH, rel=0.01)
    errors = result.estimates["Standard error"][NAMES]
    assert (errors < 0.01 * np.array(TRUTH)).all()
    assert result.doubts == []
    assert len(pp.plot.comparison(result.comparison)) == 3


def test_standard_errors_match_the_scatter_of_repeated_fits():
    clean, random = run(), np.random.default_rng(1)
    clean = pp.Measurement(clean.time[:100], clean.voltage[:100], clean.currents[:, :100])
    estimates = []
    for _ in range(12):
        split = np.outer([1, -1], random.normal(0, 0.005, 100))
        noisy = pp.Measurement(
            clean.time, random.normal(clean.voltage, 0.001), clean.currents + split
        )
        estimates.append(pp.fit(TRUE, noisy, NAMES[1], keep_soc=True).estimates.iloc[0])
    table = pd.DataFrame(estimates)
    assert 0.5 < table["Value"].std() / table["Standard error"].mean() < 2


@pytest.mark.parametrize("engine", ["pybamm", "kernel"])
def test_fit_warns_of_parameters_that_the_data_cannot_tell_apart(engine):
    twins = ["Cell 1 resistance [Ohm]", "Cell 1 resistance scale"]
    with pytest.warns(UserWarning, match="cannot tell apart.*Cell 1 resistance scale"):
        result = pp.fit(TRUE, run(0.005), [*twins, NAMES[0]], engine=engine)
    assert np.isinf(result.estimates["Standard error"]).tolist() == [True, True, False]


def test_both_engines_give_the_same_standard_errors():
    first, second = (pp.fit(GUESS, run(0.005), NAMES, engine=x) for x in ("pybamm", "kernel"))
    assert second.estimates.to_numpy() == pytest.approx(first.estimates.to_numpy(), rel=1e-3)


@pytest.mark.parametrize("engine", ["pybamm", "kernel"])
def test_an_input_that_the_cells_share_is_fitted(engine):
    size, other = pybamm.InputParameter("size"), pybamm.InputParameter("other")
    cells = [
        pp.Cell(capacity, lambda soc, k=k: size * other * np.polyval([k], soc), 0.5)
        for capacity, k in ((4, 2), (5, 1))
    ]
    pack, inputs = pp.Group(cells, knee), {"size": 0.1, "other": 0.5}
    fitted = pp.fit(pack, run(0.001), "size", engine=engine, inputs=inputs)
    assert [x.resistance(0.5) for x in fitted.group.cells] == pytest.approx([0.06, 0.03], rel=3e-3)
    assert pp.replay(pack, run(), inputs={"size": 0.06, "other": 0.5}).errors["max"].max() < 1e-4
    with pytest.raises(ValueError, match="'other' has no value; give one in inputs="):
        pp.fit(pack, run(), "size", inputs={"size": 0.1})
    with pytest.raises(ValueError, match="'age', which is in no cell's formula"):
        pp.replay(pack, run(), inputs=inputs | {"age": 1})


@pytest.mark.whole
def test_the_four_measured_cells_each_run_from_the_other(shared_data):
    import four_cells

    for link, most in {"3 mOhm": 155, "1 mOhm": 115}.items():
        assert four_cells.predicted(shared_data / "four_cells", link, [*four_cells.FIRST])[0] < most


def test_fit_keeps_its_bounds_and_says_so():
    with pytest.warns(UserWarning, match="ended on a bound"):
        result = pp.fit(GUESS, run(), NAMES, bounds={NAMES[0]: (4.5, 6)})
    assert result.group.cells[0].capacity == pytest.approx(4.5, abs=1e-3)
    with pytest.raises(ValueError, match=r"best matches are 'Cell 1 capacity \[A.h\]'"):
        pp.fit(GUESS, run(), ["Cell 1 capacity"])


def test_the_measured_pair(shared_data):
    folder = shared_data / "measured"
    measurement = pp.read_measurement(
        folder / "expt_c_over_4.csv",
        time="test_time_s",
        voltage="voltage_v",
        currents=["current_1", "current_2"],
        discharge_sign=-1,
    )
    cells = [
        pp.Cell(capacity, ohms, 0.5, pp.ocv.read(folder / f"params_cell{number}.csv"))
        for number, capacity, ohms in ((151805, 1.83, 0.54935), (152098, 1.93, 0.27726))
    ]
    rms = pp.replay(pp.Group(cells), measurement).errors["rms"]
    assert rms.tolist() == pytest.approx([0.0292, 0.0292, 0.0442], abs=3e-4)


def total_only(measurement):
    return pp.Measurement(measurement.time, measurement.voltage, [measurement.current])


def test_a_run_with_only_the_total_current():
    result = pp.replay(TRUE.at_voltage(3.5), total_only(run()))
    assert result.errors.loc["Voltage [V]", "max"] < 1e-4
    assert "mV" in pp.plot.comparison(result)[2].get_ylabel()
    guess = pp.Group([TRUE.cells[0], pp.Cell(4.0, 0.04, 0.5)], knee)
    fitted = pp.fit(guess, total_only(run(0.002)), NAMES[2:])
    assert fitted.estimates["Value"].tolist() == pytest.approx(TRUTH[2:], rel=0.01)


def test_several_runs_share_the_parameters_but_not_the_start():
    whole = run(0.002)
    # The second starts under load, and has only the total.
    first, second = (
        pp.Measurement(whole.time[rows], whole.voltage[rows], whole.currents[:, rows])
        for rows in (slice(120), slice(21, 140))
    )
    runs = [first, total_only(second)]
    both = pp.replay(TRUE, runs)
    assert [len(each.a) for each in both.runs] == [120, 119]
    assert both.errors[:2].to_numpy() == pytest.approx(pp.replay(TRUE, first).errors[:2].to_numpy())
    fitted = pp.fit(GUESS, runs, NAMES)
    assert fitted.estimates.index.tolist() == [*NAMES, "Initial SoC of run 2"]
    assert fitted.estimates["Value"][NAMES].tolist() == pytest.approx(TRUTH, rel=0.01)
    residual = pp.plot.comparison(fitted.comparison)[2].figure.axes[-1].lines[0].get_ydata()
    assert np.std(residual) == pytest.approx(0.4, rel=0.4)


def test_the_counter_puts_back_what_the_log_left_out():
    group = pp.Group(TRUE.cells, pp.ocv.affine(3, 1.2))
    exact = pp.closed_form.solve(
        group, ["Rest for 100 seconds", "Discharge at 5 A for 1000 seconds", "Rest for 3 hours"]
    )
    time = np.r_[0:100:5, 11000:11900:5]
    volts, amps, charge = (
        exact[name](time) for name in ("Voltage [V]", "Current [A]", "Discharge capacity [A.h]")
    )
    logged = pp.Measurement(time, volts, [amps], charge)
    assert pp.replay(group, logged).errors.loc["Voltage [V]", "max"] < 1e-5


def test_a_cell_follows_the_measured_temperature():
    time, kelvin = np.arange(100.0), np.linspace(280, 320, 100)
    amps = 2.0 * (time > 10)
    ohms = 0.05 * np.exp(3e4 / 8.314462618 * (1 / kelvin - 1 / 298.15))
    logged = pp.Measurement(time, 3.5 - ohms * amps, [amps], temperature=kelvin)
    flat = pp.ocv.affine(3.5, 0)
    cell = pp.Cell(5, pp.resistance.arrhenius(0.05, 3e4), 0.5)
    assert pp.replay(pp.Group([cell], flat), logged).errors["max"].max() < 1e-6
    with pytest.warns(UserWarning, match="measurement's temperature has no effect"):
        pp.replay(pp.Group([pp.Cell(5, 0.05, 0.5)], flat), logged)
