"""The objective and the bound over time."""

from typing import Any

import numpy as np

from rnd.errors import InputError, shown
from rnd.plot.canvas import BLUE, ORANGE, axes
from rnd.result import Result


def progress(result: Result, *, ax: Any = None) -> Any:
    """Draws a result's trace. The first, far-off values are left outside the frame. Returns the axes.

    Parameters
    ----------
    result
        Of any solve.
    ax
        Matplotlib's axes. By default, a new figure's.

    Examples
    --------
    >>> import rnd
    >>> rnd.plot.progress(rnd.solve(rnd.design.hypercube(3))).figure.savefig("progress.png")
    """
    if not isinstance(result, Result):
        raise InputError(f"result: expected a Result, got {shown(result)}")
    ax = axes(ax, (7, 4))
    trace = np.array([*result.trace, (result.seconds, result.objective, result.bound)], dtype=float)
    for column, colour, label in ((1, BLUE, "objective"), (2, ORANGE, "bound")):
        ax.step(trace[:, 0], trace[:, column], where="post", color=colour, label=label, marker="o", markevery=[-1])
    if np.isfinite(last := trace[-1, 1:]).all():
        room = max(1.5 * np.ptp(last), 0.08 * abs(last[0]), 1e-9)
        ax.set_ylim(
            max(np.nanmin(trace[:, 1:]), last.min() - room) - room / 10,
            min(np.nanmax(trace[:, 1:]), last.max() + room) + room / 10,
        )
    ax.set_xlabel("seconds")
    ax.set_xlim(left=0)
    ax.set_title(f"{result.name or result.problem}: {result.method}", fontsize=11, parse_math=False)
    ax.grid(alpha=0.3)
    ax.legend(frameon=False)
    return ax
