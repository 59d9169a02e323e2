"""Any step may follow any step, on any pack. Nothing here needs a second solver.

PYBAMM_PARALLEL_SEEDS="0 2000" chooses other draws.
"""

import os
import warnings

import numpy as np
import pybamm
import pytest
from drawn_runs import draw_run, values
from support import last

import pybamm_parallel as pp

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

USUAL = "0 120" if os.environ["PYBAMM_PARALLEL_WHOLE"] else "0 24"
SEEDS = range(*map(int, os.environ.get("PYBAMM_PARALLEL_SEEDS", USUAL).split()))


@pytest.mark.parametrize("engine", ["kernel", "pybamm"])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_sequence_of_steps(seed, engine):
    drawn, asked = draw_run(seed)
    # The first rest makes sure that something runs.
    steps = ("Rest for 1 second", *(each.step() for each in asked))
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        run = pp.simulate(drawn.pack, steps, engine=engine)
    stops = [str(x.message) for x in said if "The experiment stopped" in str(x.message)]
    pieces = run.cycles[0].steps
    for index, (piece, own) in enumerate(zip(pieces[1:], asked, strict=False), start=1):
        if isinstance(piece, pybamm.EmptySolution):
            before = [x for x in pieces[:index] if isinstance(x, pybamm.Solution)][-1]
            assert_its_limit_was_passed(own, drawn.pack, before, engine)
        else:
            assert_it_gave_what_it_asked(own, piece, bool(stops) and piece is pieces[-1])
    if stops:
        assert any(cause in stops[0] for cause in ("is empty", "is full", "voltage_limits"))
    else:
        assert len(pieces) == len(steps)
    summary = pp.summary(run, drawn.pack)
    assert_balances(drawn, run, summary)
    assert_the_studies_agree(drawn.pack, steps, run, summary, engine, not stops, seed)


def assert_it_gave_what_it_asked(asked, piece, was_stopped):
    assert abs(asked.holds(piece)).max() < 2e-4
    margins = asked.margin(piece) if asked.margin else np.ones(len(piece.t))
    # A weld that opens or closes may carry the cells past a limit at once.
    is_last = piece.t > piece.t[-1] - 1e-5
    may_jump = is_last.sum() > 1
    assert margins[~is_last].min(initial=1) > -1e-4
    if piece.termination == "final time":
        assert piece.t[-1] - piece.t[0] == pytest.approx(asked.seconds, abs=1e-5)
    elif "[experiment]" in piece.termination:
        assert margins[-1] < 1e-4
        assert may_jump or margins[-1] > -1e-4
    else:
        assert was_stopped


def assert_its_limit_was_passed(asked, pack, before, engine):
    unlimited = pybamm.Experiment(
        [asked._replace(limit=None).step()], termination=f"{before.t[-1] + 0.01} s"
    )
    start = before.last_state
    try:
        moment = pp.simulate(pack, unlimited, starting_solution=start, engine=engine).cycles[-1]
    except ValueError as error:
        assert "cannot start" in str(error)
    else:
        assert moment.t[-1] == before.t[-1] or asked.margin(moment)[0] < 1e-4


def assert_balances(drawn, run, summary):
    drawn_out, energy = (last(run, f"Discharge {x}") for x in ("capacity [A.h]", "energy [W.h]"))
    given = [
        (x.soc - soc) * x.capacity
        for x, soc in zip(drawn.pack.all_cells, last(run, "Cell SoCs"), strict=True)
    ]
    assert sum(given) / drawn.n_series == pytest.approx(drawn_out, abs=1e-5 * drawn.one_c)
    through, slack = (last(run, f"Throughput {x}") for x in ("capacity [A.h]", "energy [W.h]"))
    assert summary["Throughput [A.h]"].sum() / drawn.n_series > through * (1 - 1e-3) - 1e-5
    assert (summary["Throughput [A.h]"] > np.abs(given) - 1e-5 * drawn.one_c).all()
    lost, slack = (
        summary["Energy [W.h]"].sum() - energy,
        3e-4 * slack + 1e-5 * drawn.one_c * drawn.n_series,
    )
    assert -slack < lost < (slack if drawn.has_ideal_wires else 300 * slack)
    assert (
        summary["Peak current [A]"]
        > abs(values(run, "Cell currents [A]")).max(axis=1) - 1e-4 * drawn.one_c
    ).all()


def assert_the_studies_agree(pack, steps, run, summary, engine, completed, seed):
    row = pp.tolerance.study(pack, steps, n=1, engine=engine).cases.iloc[0]
    usable = pp.summary(run, pack, by="group")["Usable capacity [A.h]"]
    right = {
        "Termination": run.termination,
        "Completed": completed,
        "Time [s]": pytest.approx(run.t[-1], abs=0.5),
        "Peak cell current [A]": pytest.approx(summary["Peak current [A]"].max(), 1e-3, 1e-3),
        "Peak temperature [K]": pytest.approx(summary["Peak temperature [K]"].max(), abs=0.01),
        "Lowest cell voltage [V]": pytest.approx(summary["Minimum voltage [V]"].min(), abs=5e-4),
    }
    if isinstance(pack, pp.Series):
        right["Usable capacity [A.h]"] = pytest.approx(usable[1], 1e-3, 1e-4)
    assert row[list(right)].to_dict() == right
    if engine == "pybamm" and seed % 4:
        return  # Each study builds every model anew.
    seen = []
    pp.age(pack, steps, lambda stresses: seen.append(stresses.throughput) or 0.0, 1, engine=engine)
    assert seen == pytest.approx(summary["Throughput [A.h]"].tolist() * completed, 1e-3, 1e-3)
    if engine == "kernel" and completed and seed % 8 == 0 and row["Usable capacity [A.h]"] > 0.01:
        listed = pp.arrange(pack, steps, effort=1e-3, engine=engine).comparison.iloc[0]
        assert listed["Peak C-rate"] == pytest.approx(summary["Peak C-rate"].max(), 1e-3)
        assert listed["Usable capacity [A.h]"] == pytest.approx(row["Usable capacity [A.h]"], 1e-3)
