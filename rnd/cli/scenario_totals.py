"""Each scenario's name and totals, in which a misreading shows."""

from typing import Any

import numpy as np

from rnd.base.arguments import LARGEST

_MOST_LISTED, _LAST = 30, 5


def scenario_lines(problem: Any) -> list[str]:
    names, totals = getattr(problem, "scenario_names", ()), _totals(problem)
    shown = range(len(names))
    shown = shown if len(names) <= _MOST_LISTED else [*shown[: _MOST_LISTED - _LAST], *shown[-_LAST:]]  # type: ignore[assignment]
    lines = [
        f"{'scenario':<15} {names[q] or q + 1}: "
        + ", ".join(f"{word} {_text(values[q])}" for word, values in totals.items())
        for q in shown
    ]
    if len(names) > _MOST_LISTED:
        ranges = ", ".join(f"{word} {_text(values.min())} to {_text(values.max())}" for word, values in totals.items())
        lines.insert(-_LAST, f"{'':<15} and {len(names) - _MOST_LISTED:,} more; in all of them, {ranges}")
    return lines


def _totals(problem: Any) -> dict[str, np.ndarray]:
    if problem.kind == "minmax-flow":
        sent = np.full(len(problem.costs), np.maximum(problem.balance, 0).sum())
        return {"demand": sent, "sum of costs": problem.costs.sum(axis=1)}
    if problem.kind == "decomposition":
        return {"sum of lower bounds": problem.lower.sum(axis=1), "of upper bounds": problem.upper.sum(axis=1)}
    if problem.kind == "failure-flow":
        return {}
    balances = problem.balances
    totals = {"demand": -balances.sum(axis=1, where=balances < 0), "nodes that take": (balances < 0).sum(axis=1)}
    if (traffic := getattr(problem, "traffic", None)) is not None:
        totals = {"demand": traffic.amounts.sum(axis=1), "pairs": np.count_nonzero(traffic.amounts, axis=1)}
    if (supply := getattr(problem, "supply", None)) is not None:
        totals |= {"must give": balances.sum(axis=1, where=balances > 0), "can give": supply.sum(axis=1, dtype=float)}
    if (deviation := getattr(problem, "deviation", None)) is not None:
        counts = np.count_nonzero(deviation, axis=1)
        totals |= {"deviations": deviation.sum(axis=1), "nodes that may deviate": counts}
        totals["at once"] = np.fmin(counts, np.array(problem.budget or counts, dtype=float))
    if (ends := getattr(problem, "range", None)) is not None:
        totals |= {"sum of lows": ends[..., 0].sum(axis=1), "of highs": ends[..., 1].sum(axis=1)}
    if (weight := getattr(problem, "weight", None)) is not None:
        totals["weight"] = weight
    if (shares := getattr(problem, "availability", None)) is not None:
        totals["mean availability"] = shares.mean(axis=1).round(3)
    if outages := getattr(problem, "outages", None):
        totals["outages"] = np.array(list(map(len, outages)))
    return {word: values for word, values in totals.items() if word == "demand" or values.any()}


def _text(amount: float) -> str:
    return "unlimited" if amount >= LARGEST else f"{amount + 0:,.10g}"
