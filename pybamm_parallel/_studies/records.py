"""What ``simulate`` notes of a run, so that a summary or a report is of that run."""

from typing import Any

from .._description.packs.pack import Pack
from .._description.packs.words import fingerprint, likeness, wiring_digest

# A solution takes no attribute of ours, so this one is its last model's.
_RECORD = "_record_of_the_run"


def keep_record(solution: Any, pack: Pack, **lines: Any) -> None:
    """Note the run's "steps", "options" and "warnings", and the "inputs" that changed its pack."""
    marks = {"likeness": [likeness(pack)], "wiring": [wiring_digest(pack)]}
    setattr(solution.all_models[-1], _RECORD, lines | marks)


def record_of(solution: Any) -> dict[str, Any]:
    """Return what was noted, if ``simulate`` made the solution. An older one has fewer entries."""
    return getattr(getattr(solution, "all_models", [None])[-1], _RECORD, {})


def is_of(solution: Any, pack: Pack) -> bool:
    """Whether a pack is the one that was run, as far as that was noted."""
    record, marks = record_of(solution), {"likeness": likeness, "pack": fingerprint}
    return all(record[key] == [mark(pack)] for key, mark in marks.items() if key in record)


def require_its_pack(solution: Any, pack: Pack, n_cells: int) -> None:
    """Raise an error unless a pack is wired as the one that was run."""
    if len(pack.all_cells) != n_cells:
        raise ValueError(f"The group has {len(pack.all_cells)} cells, but the solution {n_cells}.")
    if record_of(solution).get("wiring", [own := wiring_digest(pack)]) != [own]:
        raise ValueError(
            "This solution is of another pack, whose cells are wired in another way; give the pack "
            "that was simulated."
        )
