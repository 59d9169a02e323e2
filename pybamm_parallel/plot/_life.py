"""Pictures of a pack's life, and of the law that was fitted for it."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._description.names import checkups
from .._description.names.variables import USABLE, USABLE_ENERGY
from .._studies.ageing.calibrated.fit import KIND, AgeingFit
from .._studies.ageing.history import DAYS, LOSSES, OHMS
from .._studies.ageing.lives import LIFE, Lives
from .._studies.ageing.one_pack import Ageing
from ._axes import COLOURS, as_text, panels

_CAUSES = ("the mean cell's fade", "the cells' spread", "their imbalance")
_MOST_NAMED = 15


def life(result: Ageing, axes: Any = None) -> Any:
    """Draw what is left of a pack against the years, and what the loss is due to.

    Parameters
    ----------
    result : Ageing
        From ``age``.
    axes : three Matplotlib axes, optional
        Where to draw.
    """
    if DAYS not in (history := result.history):
        raise ValueError("An earlier release stored this result without its days; age it again.")
    axes, first = panels(axes, 3, size=(7.0, 2.1)), history.iloc[0]
    size, unit = (365, "years") if history[DAYS].iloc[-1] > 365 else (1, "days")
    time = history[DAYS] / size
    for name, colour in zip((USABLE, USABLE_ENERGY), COLOURS, strict=False):
        axes[0].plot(
            time, 100 * history[name] / first[name], color=colour, label=name.split(" [")[0]
        )
    for name, cause, colour in zip(LOSSES.values(), _CAUSES, COLOURS[2:], strict=False):
        axes[1].plot(time, 100 * history[name] / first[USABLE], color=colour, label=cause)
    axes[2].plot(time, 100 * history[OHMS] / first[OHMS], color="black")
    for ax, label in zip(axes, ("Left [%]", "Capacity lost [%]", "Resistance [%]"), strict=True):
        ax.set_ylabel(label)
        ax.grid(alpha=0.25)
    axes[0].legend(fontsize="small")
    axes[1].legend(fontsize="small")
    axes[2].set_xlabel(f"Time [{unit}]")
    return axes


def lives(result: Lives, ax: Axes | None = None) -> Axes:
    """Draw the share of the random packs that are still alive against the years.

    Parameters
    ----------
    result : tolerance.Lives
        From ``tolerance.life``.
    ax : Matplotlib axes, optional
        Where to draw.
    """
    chosen: Axes = panels(ax, 1, size=(6.0, 3.2))[0]
    years = np.sort(result.cases[LIFE].dropna())
    alive = 100 * (1 - np.arange(len(years) + 1) / len(result.cases))
    ends = np.r_[0.9 * years[:1].sum(), years, result.cases["Years"].max()]
    chosen.step(ends, np.r_[alive, alive[-1]], where="post", color=COLOURS[1])
    chosen.set(xlabel="Time [years]", ylabel="Packs short of their end of life [%]", ylim=(0, 102))
    chosen.grid(alpha=0.25)
    return chosen


def ageing_fit(fitted: AgeingFit, axes: Any = None) -> Any:
    """Draw each test's check-ups as dots, and the fitted law as a line.

    Parameters
    ----------
    fitted : AgeingFit
        From ``fit_ageing``.
    axes : two by two Matplotlib axes, optional
        For the capacity and the resistance, each in storage and in cycling.
    """
    axes, measured = panels(axes, 2, 2, size=(5.2, 3.2)).reshape(2, 2), fitted.checkups
    predicted = fitted.law.predict(measured)
    for column, kind, along in zip(
        axes.T, ("storage", "cycling"), (checkups.DAYS, checkups.CYCLES), strict=True
    ):
        tests = fitted.errors.index[fitted.errors[KIND] == kind]
        for ax, name in zip(column, (checkups.CAPACITY, checkups.RESISTANCE), strict=True):
            for index, test in enumerate(tests if name in measured else ()):
                rows = (measured[checkups.TEST].astype(str) == test).to_numpy()
                own, law = (each[rows].sort_values(along) for each in (measured, predicted))
                if own[name].notna().any():
                    colour, marker = COLOURS[index % 6], "os^"[index // 6 % 3]
                    label = as_text(test[:34]).lstrip("_")
                    ax.plot(own[along], own[name], marker, ms=2.5, color=colour, label=label)
                    ax.plot(law[along], law[name], color=colour, lw=1)
            ax.set(xlabel=along, ylabel=name, title=kind.capitalize())
            if not ax.lines:
                ax.text(0.5, 0.5, "no such tests", ha="center", transform=ax.transAxes)
        if 0 < len(tests) <= _MOST_NAMED:
            column[0].legend(fontsize=5.5, ncols=1 + (len(tests) > 7))
    return axes
