import numpy as np
import pytest
from support import AFFINE, knee

import pybamm_parallel as pp

SOC = np.linspace(0, 1, 1001)
COARSE = SOC[::20]


def saved(tmp_path, header, *columns):
    np.savetxt(
        tmp_path / "ocv.csv", np.column_stack(columns), "%.6f", ",", header=header, comments=""
    )
    return tmp_path / "ocv.csv"


def error(curve, shift=0.0):
    return abs(curve(SOC) - knee(SOC) - shift).max()


@pytest.mark.parametrize(
    ("header", "axis", "volts"),
    [
        ("SoC,OCV", COARSE, 1),
        ("DOD [%],U [V]", 100 - 100 * COARSE, 1),
        ("Discharge capacity (mAh),Voltage (mV)", 3000 * (1 - COARSE), 1000),
        ("Q,Ecell/V", 0.4 + 2.5 * COARSE, 1),
        ("", COARSE, 1000),
    ],
)
@pytest.mark.parametrize(
    "order", [np.arange(51), np.arange(51)[::-1], np.random.default_rng(0).permutation(51)]
)
def test_any_axis_in_any_order(tmp_path, header, axis, volts, order):
    assert (
        error(pp.ocv.read(saved(tmp_path, header, axis[order], volts * knee(COARSE)[order]))) < 1e-3
    )


@pytest.mark.parametrize("decimals", [6, 3])
def test_noisy_lfp_keeps_its_plateau_and_knees(tmp_path, decimals):
    truth, soc = pp.ocv.from_pybamm("Prada2013"), np.linspace(0, 1, 20_000).repeat(2)
    noise = 1e-3 if decimals == 6 else 0.0
    voltage = np.random.default_rng(0).normal(truth(soc), noise).round(decimals)
    curve = pp.ocv.read(
        saved(tmp_path, "Capacity [Ah],Voltage [V]", 2.3 * (1 - soc[::-1]), voltage[::-1])
    )
    errors = abs(curve(SOC) - truth(SOC))
    assert errors.max() < 2e-3
    assert errors[200:900].max() < 6e-4
    assert np.diff(curve(np.linspace(0, 1, 50_000))).min() >= -1e-14
    assert int(repr(curve).split()[3]) < 300


def test_two_branches_side_by_side_or_one_after_the_other(tmp_path):
    low, high = knee(COARSE) - 0.015, knee(COARSE) + 0.015
    layouts = [
        ("SoC,OCV charge,OCV discharge", COARSE, high, low),
        ("SoC,OCV", np.r_[COARSE, COARSE[::-1]], np.r_[high, low[::-1]]),
        ("SoC,OCV", np.r_[COARSE, COARSE], np.r_[low, high]),
        ("Capacity [Ah],OCV", np.r_[COARSE, COARSE], np.r_[low[::-1], high]),
    ]
    for layout in layouts:
        with pytest.raises(ValueError, match=r"two branches.*30.*branch='mean'"):
            pp.ocv.read(saved(tmp_path, *layout))
        for branch, shift in (("charge", 0.015), ("discharge", -0.015), ("mean", 0.0)):
            assert error(pp.ocv.read(saved(tmp_path, *layout), branch=branch), shift) < 1e-3


def test_doubts_about_the_axis(tmp_path):
    path = saved(tmp_path, "Voltage (V),Current (mA)", knee(COARSE)[::-1], -np.ones(51))
    with pytest.raises(ValueError, match="evenly_spaced=True"):
        pp.ocv.read(path)
    assert error(pp.ocv.read(path, evenly_spaced=True)) < 1e-3
    path = saved(tmp_path, "SoC,OCV", 1 - COARSE, knee(COARSE))
    with pytest.raises(ValueError, match=r"falls as the soc rises.*dod="):
        pp.ocv.read(path)
    assert error(pp.ocv.read(path, dod="SoC")) < 1e-3


def test_a_typo_in_the_voltages_is_not_smoothed_away_silently(tmp_path):
    with pytest.warns(UserWarning, match="off the fitted curve"):
        pp.ocv.read(saved(tmp_path, "SoC,OCV", COARSE, knee(COARSE) - 0.3 * (COARSE == 0.5)))


def test_the_shared_forms(shared_data):
    remedies = {
        "ocv_ambiguous_no_soc": {"evenly_spaced": True},
        "ocv_ambiguous_two_branches": {"branch": "mean"},
        "cells_ambiguous_units": {"units": {"capacity": "Ah", "resistance": "mOhm"}},
    }
    paths = sorted((shared_data / "forms").iterdir())
    assert paths
    for path in paths:
        read, remedy = (
            pp.ocv.read if path.name.startswith("ocv") else pp.read_cells,
            remedies.get(path.stem, {}),
        )
        for argument in remedy:
            with pytest.raises(ValueError, match=f"{argument}="):
                read(path)
        result = read(path, **remedy)
        if read is pp.ocv.read:
            assert error(result) < 2e-3, path.name
        else:
            cells = pp.Group(result, AFFINE).all_cells
            sizes = [(cell.capacity, cell.resistance, cell.soc) for cell in cells]
            np.testing.assert_allclose(
                sizes, [(5, 0.05, 0.8), (5.6, 0.033, 0.85)], err_msg=path.name
            )


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("simses_lfp.csv", [3.2343, 3.2995, 3.3345]),
        ("pybamm_ecm_example.csv", [3.5755, 3.6965, 3.9369]),
    ],
)
def test_the_shared_real_tables(shared_data, name, expected):
    assert pp.ocv.read(shared_data / "ocv" / name)([0.2, 0.5, 0.8]) == pytest.approx(
        expected, abs=5e-5
    )
