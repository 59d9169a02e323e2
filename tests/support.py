"""Groups that many tests use, and a solver that shares no code with the package."""

import os
import re
from pathlib import Path

import numpy as np
from hypothesis import Phase, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import pybamm_parallel as pp

ROOT = Path(__file__).parents[1]
AFFINE = pp.ocv.affine(3.0, 1.2)
WITH_PLATEAU = pp.ocv.piecewise_affine([0, 0.1, 0.4, 0.6, 0.9, 1], [3, 3.4, 3.6, 3.6, 4, 4.2])
CHARGE = "Charge at 1.67 A until 4.2 V"
CYCLE = (CHARGE, "Hold at 4.2 V until 83 mA", "Discharge at 1.67 A for 1 hour")
PAIR = pp.Group([pp.Cell(5.0, 0.050, 0.80), pp.Cell(5.6, 0.033, 0.85)], AFFINE)


def python_of(page):
    """Join the Python blocks of a page of the manual."""
    return "\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL))


def knee(z):
    return 3.4 + 0.8 * z - 0.4 * np.exp(-20 * z)


def unequal(first, second, curve=AFFINE):
    return pp.Group([pp.Cell(3.0, 0.05, first), pp.Cell(5.0, 0.05, second)], curve)


def last(solution, name):
    return solution[name].entries[..., -1][()]


def nodal_currents(emf, ohms, links, opposite, current):
    """Nodal analysis on both rails. Returns the cells' currents and the terminal voltage."""
    n = len(emf)
    matrix, sources = np.zeros((2 * n, 2 * n)), np.zeros(2 * n)
    joins = [(k, n + k, ohms[k]) for k in range(n)]
    joins += [(rail + k, rail + k + 1, links[k]) for rail in (0, n) for k in range(n - 1)]
    for a, b, resistance in joins:
        matrix[[a, b, a, b], [a, b, b, a]] += np.array([1, 1, -1, -1]) / resistance
    sources[:n], sources[n:] = emf / ohms, -emf / ohms
    sources[0] -= current
    ground = 2 * n - 1 if opposite else n
    matrix[ground], sources[ground] = np.eye(2 * n)[ground], 0.0
    nodes = np.linalg.solve(matrix, sources)
    return (emf - nodes[:n] + nodes[n:]) / ohms, nodes[0]


def integrate(capacity, resistance, soc, ocv, current, times, links=None, opposite=False):
    """Return SoCs, currents and voltage. `ocv` and `resistance` take all the SoCs at once."""
    links = np.full(len(soc) - 1, 1e-9) if links is None else links

    def circuit(time, z):
        return nodal_currents(ocv(z), resistance(z), links, opposite, current(time))

    def rates(time, z):
        return -circuit(time, z)[0] / (3600 * np.asarray(capacity))

    span = (0, times[-1])
    socs = solve_ivp(rates, span, soc, t_eval=times, rtol=1e-9, atol=1e-10, max_step=30).y
    currents, voltage = zip(*map(circuit, times, socs.T), strict=True)
    return socs, np.transpose(currents), np.array(voltage)


cells = st.builds(pp.Cell, st.floats(2, 8), st.floats(0.01, 0.1), st.floats(0.35, 0.65))
pairs = st.lists(cells, min_size=2, max_size=2)
# None of these can empty or fill a cell that `cells` draws.
gentle_steps = st.lists(
    st.one_of(
        st.builds("Rest for {} minutes".format, st.integers(1, 60)),
        st.builds(
            "{} at {:.2f}C for {} minutes".format,
            st.sampled_from(["Charge", "Discharge"]),
            st.floats(0.05, 0.3),
            st.integers(1, 8),
        ),
        st.builds("Hold at {:.2f} V for 2 minutes".format, st.floats(3.55, 3.65)),
    ),
    min_size=1,
    max_size=3,
)


SIX = [
    pp.Cell(capacity, milliohms / 1e3, 0.8)
    for capacity, milliohms in zip([5, 4, 4.5, 5, 5.5, 4.2], [30, 45, 35, 30, 25, 40], strict=True)
]
GROUPS = pp.Series(
    [pp.Group(SIX[k : k + 2], AFFINE, 1e-3) for k in (0, 2, 4)], link_resistance=2e-3
)
STRINGS = pp.Group(
    [pp.Series(SIX[k : k + 3], AFFINE, 2e-3) for k in (0, 3)], busbar_resistance=1e-3
)


def grid(**options):
    """The six cells in two rows of three, with strips between neighbouring nodes."""
    rows = [(SIX[3 * r + k], f"{'ab'[r]}{k}", f"{'bc'[r]}{k}") for r in (0, 1) for k in range(3)]
    strips = [(2e-3, f"{level}{k}", f"{level}{k + 1}") for level in "abc" for k in (0, 1)]
    return pp.Netlist(rows, strips, ("a1", "c0"), AFFINE, **options)


@st.composite
def nestings(draw, cells=cells, height=None, depth=0, curve=AFFINE):
    """Draw groups and strings within one another, those side by side with as many in series."""
    height = height or draw(st.integers(1, 4))
    if depth and height == 1 and (depth > 2 or draw(st.booleans())):
        return draw(cells)
    ohms = st.sampled_from([0.0, 1e-4, 3e-3])
    options = {"lead_resistance": draw(ohms)}
    if height > 1 and (depth > 1 or draw(st.booleans())):
        cuts = sorted(draw(st.sets(st.integers(1, height - 1), min_size=1)))
        parts = [
            draw(nestings(cells, each, depth + 1, curve))
            for each in np.diff([0, *cuts, height]).tolist()
        ]
        return pp.Series(parts, curve, draw(ohms), **options)
    members = [
        draw(nestings(cells, height, depth + 1, curve)) for _ in range(draw(st.integers(1, 3)))
    ]
    return pp.Group(
        members, curve, draw(ohms), draw(st.sampled_from(["same", "opposite"])), **options
    )


def examples(count):
    """Set how many examples a slow property draws; with --whole it draws six times as many."""
    factor = 6 if os.environ["PYBAMM_PARALLEL_WHOLE"] else 1
    # Shrinking a failure would take many minutes.
    return settings(max_examples=count * factor, phases=[Phase.explicit, Phase.generate])
