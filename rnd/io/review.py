"""Looks over a problem that has been read, whatever its format, for signs that it is not what was meant."""

from __future__ import annotations

from typing import Any

import numpy as np

from rnd.base.arguments import scenario_label
from rnd.reading import doubt

_DWARFING = 20  # times the next scenario; a day's energy beside its peak is about that


def look_over(problem: Any) -> None:
    for caution in problem._cautions():
        doubt(caution)
    if problem.kind not in ("design", "consistent-flow") or not len(problem.balances):
        return
    balances = problem._nominal.balances if problem.kind == "design" else problem.balances
    sums = [np.maximum(sign * balances, 0).sum(axis=1, dtype=float) for sign in (1, -1)]
    if getattr(problem, "traffic", None) is not None:
        sums = [problem.traffic.amounts.sum(axis=1, dtype=float)] * 2
    order = np.argsort(totals := np.maximum(*sums))
    if not totals.any() and all(getattr(problem, key, None) is None for key in ("must_run", "deviation", "range")):
        doubt("there is no demand: the amounts are all 0, in every scenario")
    elif len(order) > 1 and totals[order[-1]] > _DWARFING * totals[order[-2]] > 0:
        doubt(
            f"{scenario_label(problem.scenario_names, int(order[-1]))} is {totals[order[-1]] / totals[order[-2]]:,.0f} "
            "times as large as any other; is it a total, or in another unit?"
        )
