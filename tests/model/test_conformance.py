"""One cell in a group is the same cell as in plain PyBaMM, at that cell's own 1C.

CI runs a selection. Run them all with `pytest tests/model/test_conformance.py --whole`.
"""

import numpy as np
import pybamm
import pytest

import pybamm_parallel as pp

SPM, SPMe, DFN = pybamm.lithium_ion.SPM, pybamm.lithium_ion.SPMe, pybamm.lithium_ion.DFN
STEPS = ("Discharge at 1C for 10 minutes", "Rest for 2 minutes", "Charge at 1C for 3 minutes")
TIMES = np.r_[1:600:30, 601:720:30, 721:900:30]
COMPOSITE = {"particle phases": ("2", "1")}
SIGMOID = {"open-circuit potential": (("single", "current sigmoid"), "single")}


def rise(millivolts):
    """Make a branch of Chen2020's negative electrode."""
    middle = pybamm.ParameterValues("Chen2020")["Negative electrode OCP [V]"]
    return lambda sto: middle(sto) + millivolts / 1000


BRANCHES = {
    "Negative electrode lithiation OCP [V]": rise(-10),
    "Negative electrode delithiation OCP [V]": rise(10),
    "Negative particle lithiation hysteresis decay rate": 10,
    "Negative particle delithiation hysteresis decay rate": 10,
    "Initial hysteresis state in negative electrode": 0.5,
}
SIZES = "a distribution of particle sizes"


def case(kind, name, options=None, changes=None, quick=False, points=None):
    label = "-".join([kind.__name__, name, *(f"{k}={v}" for k, v in (options or {}).items())])
    marks = () if quick else pytest.mark.whole
    return pytest.param(kind, name, options or {}, changes or {}, points, id=label, marks=marks)


SETS = "Ai2020 Chayambuka2022 Chen2020 Ecker2015 Marquis2019 Mohtat2020 NCA_Kim2011 OKane2022"
SETS += " ORegan2022 Prada2013 Ramadass2004"
QUICK_SETS = ("Ai2020", "Marquis2019", "Prada2013")
SEI = [x for x in pybamm.BatteryModelOptions({}).possible_options["SEI"] if x != "none"]
PLANE = {"current collector": "potential pair", "dimensionality": 1}
CASES = [
    *(
        case(kind, name, quick=kind is SPM and name in QUICK_SETS)
        for kind in (SPM, SPMe, DFN)
        for name in SETS.split()
    ),
    case(SPM, "Chen2020_composite", COMPOSITE | SIGMOID, quick=True),
    case(DFN, "Chen2020_composite", COMPOSITE | SIGMOID),
    case(SPMe, "Chen2020_composite", COMPOSITE),
    case(DFN, "Bonkile2024", COMPOSITE | SIGMOID),
    *(
        case(SPM, "Chen2020", {"open-circuit potential": (kind, "single")}, BRANCHES)
        for kind in ("current sigmoid", "one-state hysteresis")
    ),
    *(
        case(SPMe, "Marquis2019", {"thermal": kind, "cell geometry": "pouch"})
        for kind in ("lumped", "x-lumped", "x-full")
    ),
    *(
        case(SPM, "OKane2022", {"SEI": kind}, {"SEI growth transfer coefficient": 0.6})
        for kind in SEI[:8]
    ),
    case(DFN, "OKane2022", {"SEI": "reaction limited", "SEI porosity change": "true"}),
    case(DFN, "OKane2022", {"SEI": "constant", "SEI film resistance": "average"}),
    *(
        case(SPMe, "OKane2022", {"lithium plating": kind}, quick=kind == "reversible")
        for kind in ("reversible", "partially reversible", "irreversible")
    ),
    case(DFN, "Ai2020", {"particle mechanics": "swelling only"}),
    case(SPM, "Ai2020", {"particle mechanics": "swelling and cracking"}),
    case(
        DFN,
        "OKane2022",
        {
            "particle mechanics": "swelling and cracking",
            "SEI": "reaction limited",
            "SEI on cracks": "true",
        },
    ),
    case(SPM, "Ai2020", {"loss of active material": "stress-driven"}),
    case(
        SPM, "OKane2022", {"loss of active material": "reaction-driven", "SEI": "reaction limited"}
    ),
    *(
        case(DFN, "Chen2020", {"particle": kind})
        for kind in ("uniform profile", "quadratic profile", "quartic profile")
    ),
    case(DFN, "Marquis2019", {"particle size": "distribution"}, SIZES),
    case(pybamm.lithium_ion.MPM, "Marquis2019", None, SIZES),
    case(pybamm.lithium_ion.NewmanTobias, "Chen2020"),
    *(case(DFN, "Chen2020", {"surface form": kind}) for kind in ("differential", "algebraic")),
    case(SPMe, "Chen2020", {"electrolyte conductivity": "integrated"}),
    case(SPM, "Chen2020", {"intercalation kinetics": "linear"}),
    case(
        DFN,
        "Chen2020",
        {"intercalation kinetics": "asymmetric Butler-Volmer"},
        {
            f"{side} electrode Butler-Volmer transfer coefficient": 0.6
            for side in ("Negative", "Positive")
        },
    ),
    case(SPM, "Chen2020", {"contact resistance": "true"}, {"Contact resistance [Ohm]": 0.01}),
    case(SPM, "Chen2020", {"voltage as a state": "true"}),
    case(SPM, "Chen2020", {"calculate discharge energy": "true"}),
    case(SPM, "Chen2020", {"heat of mixing": "true", "thermal": "lumped"}),
    case(SPMe, "Chen2020", {"transport efficiency": "ordered packing"}),
    case(
        SPM,
        "Chen2020",
        {"interface utilisation": "constant"},
        {
            f"Initial {side} electrode interface utilisation": 0.8
            for side in ("negative", "positive")
        },
    ),
    case(SPM, "Marquis2019", PLANE, points={"z": 5}),
    case(SPM, "Marquis2019", PLANE | {"dimensionality": 2}, points={"y": 4, "z": 4}),
    case(pybamm.equivalent_circuit.Thevenin, "ECM_Example", quick=True),
    case(
        pybamm.equivalent_circuit.Thevenin,
        "ECM_Example",
        {"diffusion element": "true"},
        {"Diffusion time constant [s]": 580},
    ),
]


# Plain PyBaMM's own search for Chayambuka2022's window says this.
@pytest.mark.filterwarnings("ignore:While solving ElectrodeSOH model extrapolation")
@pytest.mark.parametrize(("kind", "name", "options", "changes", "points"), CASES)
def test_one_cell_gives_plain_pybamms_voltage(kind, name, options, changes, points):
    model, values = kind(options=options or None), pybamm.ParameterValues(name)
    if changes is SIZES:
        values = pybamm.get_size_distribution_parameters(values)
    else:
        values.update(changes)
    points = points and model.default_var_pts | points
    solver = pybamm.IDAKLUSolver(rtol=1e-8, atol=1e-8)
    plain = pybamm.Simulation(
        model, [STEPS], parameter_values=values, solver=solver, var_pts=points
    )
    right = plain.solve(initial_soc=0.8, calc_esoh=False)
    ours = pp.simulate(pp.Group([pp.PyBaMMCell(model, values, 0.8, var_pts=points)]), STEPS)
    # Plain PyBaMM's DFN of Chayambuka2022 does not get through the charge.
    time = TIMES[max(right.t[-1], 720) > TIMES]
    assert abs(ours["Voltage [V]"](time) - right["Voltage [V]"](time)).max() < 1e-4
    assert ours["Cell 1 C-rate"](1.0) == pytest.approx(1)
    assert ours["Cell 1 SoC"].entries[0] == pytest.approx(0.8, abs=1e-5)


@pytest.mark.parametrize(
    ("make", "name", "cause"),
    [
        (lambda: SPM({"working electrode": "positive"}), "Xu2019", "half cell"),
        (
            lambda: pybamm.lithium_ion.MSMR({"number of MSMR reactions": ("6", "4")}),
            "MSMR_Example",
            "MSMR",
        ),
        (lambda: SPM({"operating mode": "voltage"}), "Chen2020", "controls its own voltage"),
        (pybamm.lead_acid.LOQS, "Sulzer2019", "not a lithium-ion model"),
    ],
)
def test_what_cannot_be_connected_says_why(make, name, cause):
    with pytest.raises(ValueError, match=f"Cell 1 cannot be connected: .*{cause}"):
        pp.Group([pp.PyBaMMCell(make(), name, 0.5)])
