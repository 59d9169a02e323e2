import pickle

import numpy as np
import pybamm
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import AFFINE, WITH_PLATEAU, knee

import pybamm_parallel as pp

SOC = np.linspace(0, 1, 201)
CURVES = {
    "affine": AFFINE,
    "piecewise": WITH_PLATEAU,
    "table": pp.ocv.from_table(SOC[::4], knee(SOC[::4])),
    "lambda": pp.ocv.from_function(lambda z: knee(z)),
}


@pytest.mark.parametrize("curve", CURVES.values(), ids=CURVES)
def test_a_curve_is_the_same_on_numbers_symbols_and_after_pickling(curve):
    z = pybamm.InputParameter("z")
    for soc in (0.0, 0.03, 0.77, 1.0):
        assert curve(z).evaluate(inputs={"z": soc}) == pytest.approx(curve(soc), abs=1e-12)
        assert curve(soc) == curve([soc])[0]
        assert curve.slope(z).evaluate(inputs={"z": soc}) == pytest.approx(
            curve.slope(soc), rel=1e-5
        )
    copy = pickle.loads(pickle.dumps(curve))
    assert copy == curve
    assert curve(SOC.reshape(3, 67)).ravel().tolist() == copy(SOC).tolist()


@pytest.mark.parametrize("curve", CURVES.values(), ids=CURVES)
def test_slope_and_inverse(curve):
    soc = np.array([0.02, 0.25, 0.75, 0.97])
    assert curve.slope(soc) == pytest.approx(
        (curve(soc + 1e-6) - curve(soc - 1e-6)) / 2e-6, rel=1e-6
    )
    assert curve.soc_at(curve(soc)) == pytest.approx(soc, abs=1e-12)


def test_the_inverse_of_a_plateau_is_its_middle():
    assert WITH_PLATEAU.soc_at(3.6) == pytest.approx(0.5)


@given(st.lists(st.sampled_from([0, 1e-4, 0.01, 0.3]), min_size=3, max_size=12))
def test_a_smooth_table_never_decreases(rises):
    soc, voltage = np.linspace(0, 1, len(rises)), 3 + np.cumsum(rises)
    curve = pp.ocv.from_table(soc, voltage)
    assert curve(soc) == pytest.approx(voltage)
    assert np.diff(curve(np.linspace(0, 1, 2000))).min() > -1e-14


def test_a_formula_may_use_numpy_freely():
    def formula(z):
        bend = np.where(z < 0.5, 0.0, np.square(z - 0.5))
        return np.polyval([0.2, 0.5, 3.0], z) + bend + 0.1 * np.power(np.clip(z, 0, 0.8), 3)

    assert pp.ocv.from_function(formula)(SOC) == pytest.approx(formula(SOC))


def test_chen2020_matches_the_reference():
    expected = [2.5, 3.295907, 3.750874, 4.042080, 4.080912, 4.096656, 4.2]
    curve = pp.ocv.from_pybamm("Chen2020")
    assert curve([0, 0.1, 0.5, 0.8, 0.85, 0.9, 1]) == pytest.approx(expected, abs=5e-7)


@pytest.mark.parametrize("name", ["Ai2020", "Marquis2019", "Prada2013"])
def test_the_window_is_pybamms_own(name):
    values, param = pybamm.ParameterValues(name), pybamm.LithiumIonParameters()
    x_0, x_100, y_100, y_0 = pybamm.lithium_ion.get_min_max_stoichiometries(values)
    x, y = pybamm.Scalar(x_0 + 0.3 * (x_100 - x_0)), pybamm.Scalar(y_0 + 0.3 * (y_100 - y_0))
    expected = values.evaluate(param.p.prim.U(y, param.T_ref) - param.n.prim.U(x, param.T_ref))
    assert pp.ocv.from_pybamm(values)(0.3) == pytest.approx(expected, abs=1e-6)


@pytest.mark.filterwarnings("ignore:This set's OCV falls")
@pytest.mark.parametrize(
    "name",
    [
        "Chayambuka2022",
        "Chen2020_composite",
        "Ecker2015",
        "Mohtat2020",
        "NCA_Kim2011",
        "OKane2022",
        "ORegan2022",
        "Ramadass2004",
    ],
)
def test_other_sets_span_their_own_voltage_window(name):
    values = pybamm.ParameterValues(name)
    voltage = pp.ocv.from_pybamm(name)(SOC)
    ends = [values[f"Open-circuit voltage at {percent}% SOC [V]"] for percent in (0, 100)]
    assert voltage[[0, -1]] == pytest.approx(ends, abs=1e-6)
    assert np.diff(voltage).min() >= 0


def test_a_dip_in_a_set_is_levelled_with_a_warning():
    with pytest.warns(UserWarning, match="levelled, by at most 0.\\d+ mV"):
        pp.ocv.from_pybamm("OKane2022")


def test_fitted_segments_beat_the_papers_four_and_find_true_corners():
    curve, knots = pp.ocv.from_pybamm("Chen2020"), [0, 0.14, 0.835, 0.936, 1]
    theirs, ours = np.interp(SOC, knots, curve(knots)), pp.ocv.fit_piecewise(curve, 4)(SOC)
    assert np.std(ours - curve(SOC)) < np.std(theirs - curve(SOC)) / 2
    assert pp.ocv.fit_piecewise(WITH_PLATEAU, 5)(SOC) == pytest.approx(WITH_PLATEAU(SOC), abs=2e-3)


def test_nothing_extrapolates_silently():
    upper = pp.ocv.fit_piecewise(CURVES["lambda"], 2, (0.5, 1.0))
    assert upper.window == (0.5, 1.0)
    with pytest.warns(UserWarning, match="SoC 0.2 is outside"):
        upper(0.2)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pp.ocv.from_table([0, 0.5, 1], [3.7, 3.8, 3.6]), "falls from 3.7 V at SoC 0 to"),
        (lambda: pp.ocv.piecewise_affine([0, 0.5, 0.5, 1], [3, 3.5, 3.6, 4]), "SoC 0.5 twice"),
        (lambda: pp.ocv.from_table([0, 50, 100], [3, 3.5, 4]), r"soc\[1\] is 50.0; .* fraction"),
        (lambda: pp.ocv.from_table([0, 1], [3000, 4200]), "3000.0; give volts"),
        (lambda: pp.ocv.from_table([0, 1], [3, np.nan]), r"voltage\[1\] is nan"),
        (lambda: pp.ocv.from_table([0, 0.5, 1], [3, 4]), "3 SoCs and 2 voltage"),
        (lambda: pp.ocv.affine(3, -1), "slope is -1"),
        (lambda: pp.ocv.from_function(lambda z: 4 - z), "falls"),
        (
            lambda: pp.ocv.from_function(lambda z: 4 + np.log(z - 0.5)),
            "OCV at SoC 0 is nan.*window=",
        ),
        (lambda: pp.ocv.from_function(lambda z: 3 if z < 0.5 else 4), "cannot be turned"),
        (lambda: pp.ocv.from_pybamm("Chen2021"), "best matches are 'Chen2020'"),
        (lambda: pp.ocv.from_pybamm("Xu2019"), "no full-cell OCV"),
        (lambda: AFFINE.soc_at(4.5), "No SoC rests at 4.5 V"),
        (lambda: pp.ocv.fit_piecewise(AFFINE, 0), "segments is 0"),
    ],
)
def test_bad_curves_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
