import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
from support import AFFINE, CYCLE, PAIR

import pybamm_parallel as pp


def test_a_cycle_goes_on_the_users_axes_and_names_stay_text():
    cells = [pp.Cell(5, 0.05, 0.8, name=r"$x_\nope$"), pp.Cell(5.6, 0.033, 0.85, name="_b")]
    group, axes = pp.Group(cells, AFFINE), plt.subplots(2, 2)[1]
    drawn = pp.plot.cycle(pp.closed_form.solve(group, CYCLE), axes, group)
    assert list(drawn) == list(axes.flat)
    assert drawn[1].lines[0].get_ydata()[0] == pytest.approx(-1.386867)
    labels = [text.get_text() for text in drawn[2].get_legend().get_texts()]
    assert labels == [r"Cell 1: \$x_\nope\$", "Cell 2: _b"]
    drawn[0].figure.savefig(io.BytesIO())


def test_a_hundred_cells_get_a_colour_bar_and_a_map():
    solution = pp.simulate(
        pp.Group([pp.Cell(5, 0.03, 0.9)] * 100, AFFINE, 1e-6), "Discharge at 1C for 10 minutes"
    )
    axes = pp.plot.cycle(solution)
    assert axes[2].get_legend() is None
    assert len(axes[0].figure.axes) == 5
    shown = pp.plot.currents(solution).collections[0].get_array()
    assert shown[:, 0].tolist() == pytest.approx(solution["Cell currents [A]"].entries[:, 0])


def test_a_map_marks_the_zero_contour_and_the_aged_quadrant():
    ratios = np.linspace(0.5, 1.5, 41)
    ax = pp.plot.qr_map(pp.closed_form.qr_map(PAIR, -1.67, ratios, ratios))
    q, r = ax.collections[0].get_paths()[0].vertices.T
    assert q * r == pytest.approx(1, abs=2e-3)
    assert ax.patches[0].get_bbox().bounds == (0.5, 1, 0.5, 0.5)
    with pytest.raises(ValueError, match="'SoC imbalance'"):
        pp.plot.qr_map(pp.closed_form.qr_map(PAIR, -1.67, ratios, ratios), "SOC")


def test_the_imbalance_is_the_departure_from_the_fair_share():
    run = pp.closed_form.solve(PAIR, "Discharge at 1 A for 3 hours")
    amps, _ = pp.plot.imbalance(run, PAIR)
    # The first cell starts 60 mV lower, and settles to its share by capacity.
    departure = amps.lines[0].get_ydata()
    assert departure[[0, -1]] == pytest.approx([(33 - 60) / 83 - 5 / 10.6, 0], abs=1e-6)
    assert [text.get_text() for text in amps.get_legend().get_texts()][1] == "Cell 2 (worst)"


def test_temperature_is_drawn_where_it_varies():
    warm = pp.Group([pp.Cell(5, r, 0.8, thermal_mass=70) for r in (0.03, 0.05)], AFFINE)
    axes = pp.plot.imbalance(pp.simulate(warm, "Discharge at 9 A for 5 minutes"), warm)
    assert [ax.get_ylabel() for ax in axes][2:] == ["Temperature [K]"]


def test_cycles_have_whole_ticks():
    result = pp.age(PAIR, CYCLE, pp.PowerLaw("current", 0.02, 0.5), 2, engine="pybamm")
    assert not (np.ravel(pp.plot.ageing(result))[-1].get_xticks() % 1).any()


def test_two_maps_can_share_their_colours():
    ax = pp.plot.pack_map(PAIR, [1.0, 1.1], limits=(1, 2))
    assert ax.collections[0].get_clim() == (1, 2)
    assert [text.get_color() for text in ax.texts] == ["white", "white"]
