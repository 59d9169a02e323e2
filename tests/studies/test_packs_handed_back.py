"""A pack that a study hands back keeps all that it was given, and can go on from there."""

import dataclasses
import math
import pickle

import numpy as np
import pybamm
import pytest
from support import AFFINE, knee

import pybamm_parallel as pp

both_engines = pytest.mark.parametrize("engine", ["kernel", "pybamm"])
CYCLE = ["Discharge at 4 A for 10 minutes", "Charge at 4 A for 10 minutes"]


def named_pack():
    cells = [pp.Cell(5, 0.03 + k / 1e3, 0.8, name=f"reaction rate, {k} µ%") for k in range(4)]
    own = {"voltage_limits": (3.3, 4.1), "nominal_capacity": 9.0}
    groups = [
        pp.Group(cells[:2], AFFINE, 1e-3, **own),
        pp.Group(cells[2:], knee, [2e-3], "opposite"),
    ]
    return pp.Series(groups, link_resistance=1e-3, voltage_limits=(6, 9))


def as_a_netlist():
    rows = [(cell, f"top {k}", "bottom") for k, cell in enumerate(named_pack().all_cells[:2])]
    return pp.Netlist(rows, [(1e-3, "top 0", "top 1")], ("top 0", "bottom"), AFFINE)


@pytest.mark.parametrize(
    ("pack", "key"),
    [
        (named_pack(), "Cell 1 resistance [Ohm]"),
        (named_pack(), "Link 2 resistance [Ohm]"),
        (as_a_netlist(), "Resistor 1 resistance [Ohm]"),
        (pp.Series([as_a_netlist(), as_a_netlist()]), "Cell 3 capacity [A.h]"),
    ],
)
def test_a_fit_changes_only_what_it_fits(pack, key):
    run = pp.simulate(pack, pybamm.Experiment(["Rest for 1 minute", CYCLE[0]], period=20))
    measured = pp.Measurement(run.t, run["Voltage [V]"].entries, run["Cell currents [A]"].entries)
    fitted = pp.fit(pack, measured, key, keep_soc=True).group

    def rounded(each):
        if dataclasses.is_dataclass(each) and not isinstance(each, pp.ocv.Curve):
            return type(each), [rounded(getattr(each, x.name)) for x in dataclasses.fields(each)]
        if isinstance(each, tuple):
            return list(map(rounded, each))
        return float(f"{each:.3g}") if isinstance(each, float) else each

    assert rounded(fitted) == rounded(pack)


def test_names_survive_a_file():
    stored = pybamm.ParameterValues.from_json(named_pack().parameter_values().to_json())
    names = [cell.name for cell in pp.Series.from_parameter_values(stored).all_cells]
    assert names == [cell.name for cell in named_pack().all_cells]


def own_law(stresses):
    return 1e-5 * stresses.temperature * stresses.throughput, 0.1


@pytest.mark.parametrize(
    "engines", [("kernel", "kernel"), ("pybamm", "pybamm"), ("kernel", "pybamm")]
)
def test_ageing_resumed_equals_ageing_run_whole(engines):
    parts = {"rc_pairs": [(0.02, 3e4)], "thermal_mass": 70, "cooling": 0.02, "diffusion_time": 900}
    weld = pp.resistance.schedule({0: 0, 4000: 0.02})
    ohms = pp.resistance.arrhenius(0.03, 3e4)
    cells = [pp.Cell(q, ohms, 0.7, **parts) for q in (5, 4)]
    pack = pp.Group([dataclasses.replace(cells[0], contact_resistance=weld), cells[1]], AFFINE)
    law = pp.PowerLaw("current", 0.01, 0.5, 1.0) + pp.PowerLaw("soc", 0.02, 1.5) + own_law
    whole = pp.age(pack, CYCLE, law, 6, engine=engines[0]).group
    for engine in engines:
        pack = pickle.loads(pickle.dumps(pp.age(pack, CYCLE, law, 3, engine=engine).group))
    for cell, right in zip(pack.cells, whole.cells, strict=True):
        assert [
            cell.capacity,
            cell.soc,
            cell.resistance(0.5),
            cell.gained_resistance,
        ] == pytest.approx(
            [right.capacity, right.soc, right.resistance(0.5), right.gained_resistance], abs=2e-6
        )


@both_engines
def test_a_cell_is_swapped_in_mid_life(engine):
    """Five times 10% of the new 20 mOhm add 10, and as much again."""
    string, law = (
        pp.Series([pp.Cell(5, 0.02, 0.7, rc_pairs=[(0.01, 9e3)])] * 2, AFFINE),
        lambda _: (0.01, 0.1),
    )
    used = pp.age(string, CYCLE, law, 5, engine=engine).group
    swapped = dataclasses.replace(used, parts=[used.parts[0], string.parts[1]])
    cells = pp.age(swapped, CYCLE, law, 5, engine=engine).group.parts
    assert [cell.resistance for cell in cells] == pytest.approx([0.04, 0.03])


@both_engines
def test_the_end_of_life_watches_the_usable_capacity(engine):
    """One cell leaks 3.6 V / 36 Ohm, which takes 0.1 A.h an hour from what the string can give."""
    flat = pp.ocv.affine(3.6, 0)
    string = pp.Series([pp.Cell(5, 1e-6, 0.8, leak_resistance=36.0), pp.Cell(5, 1e-6, 0.8)], flat)
    aged = pp.age(string, "Rest for 1 hour", lambda _: 0.0, 20, end_of_life=0.81, engine=engine)
    assert aged.termination == "end of life"
    assert aged.history["Usable capacity [A.h]"].tolist() == pytest.approx(5 - 0.1 * np.arange(11))
    weld = pp.resistance.schedule({0: 0, 5000: math.inf})
    group = pp.Group(
        [pp.Cell(5, 0.03, 0.8, contact_resistance=weld), pp.Cell(4, 0.03, 0.8)], AFFINE
    )
    history = pp.age(group, "Rest for 1 hour", lambda _: 0.0, 2, engine=engine).history
    assert history["Usable capacity [A.h]"].tolist() == pytest.approx([9, 9, 4])
