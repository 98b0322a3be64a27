"""What a plan comes to: in sentences for those who approve it, and then as items for programs."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from rnd.design.analysis.diagnosis.operating import with_flows
from rnd.design.problem import Design, DesignSolution
from rnd.engine.family import family_of
from rnd.result import Result, show_gap

Columns = dict[str, list[Any]]

IN_MONEY = ("objective", "bound", "cost to build", "cost to run")
_DIGITS = 3


def in_words(problem: Any, result: Any, solution: Any, table: Columns) -> dict[str, str]:
    """A few sentences under their headings. `result` may be a bare solution, of which nothing is proved."""
    if solution is None:
        verdict = "It is proved that none exists." if result.status == "infeasible" else "None was found in the time."
        return {"no plan": verdict + (f" The reason: {result.explanation}" if result.explanation else "")}
    if problem.kind != "design":
        return {"how good": _quality(problem, result)}
    operated = with_flows(problem, solution) if problem._is_priced else solution
    building, running = sum(table["spend"]), operated.running_cost or 0
    words = {"total cost": _money(problem, building + running), "what is built": _built(problem, solution, building)}
    if problem._is_priced:
        words["what is run"] = _run(problem, operated)
    return words | {"demand": _served(problem, operated), "how good": _quality(problem, result)}


def summary(problem: Any, result: Any, solution: Any, table: Columns) -> dict[str, Any]:
    rows: dict[str, Any] = {"name": problem.name, "problem": problem.kind}
    if isinstance(result, Result):
        rows |= {"status": str(result.status), "objective": result.objective, "bound": result.bound}
        rows |= {"gap": None if result.gap is None else show_gap(result.gap), "explanation": result.explanation}
    if doubts := (isinstance(result, Result) and result.details.get("doubts")) or getattr(
        problem.reading, "doubts", ()
    ):
        rows["doubts about the input"] = len(doubts)
        rows |= {f"doubt {number}": text for number, text in enumerate(doubts, 1)}
    if problem.kind == "design" and solution is not None:
        rows |= {"cost to build": float(f"{sum(table['spend']):.13g}"), "cost to run": solution.running_cost}
        rows["edges that get something"] = int(np.count_nonzero(solution.capacity))
        rows["sites that get something"] = (
            None if solution.site_capacity is None else int(np.count_nonzero(solution.site_capacity))
        )
        rows["protected against"] = "the loss of any one edge" if problem.failures else None
        rows["proved to serve"] = _promise(problem)
        rows["flows shown"] = "with no deviation, or for one case of a range" if problem._is_uncertain else None
        rows["flows obey"] = "DC power flow" if problem._is_grid else None
    rows |= {key: value for key, value in problem.describe().items() if key in ("nodes", "edges", "scenarios")}
    rows |= {f"{what} in": unit for what, unit in units_of(problem).items()}
    if isinstance(result, Result):
        rows |= {
            "method": result.method,
            "seconds": round(result.seconds, 1),
            "rnd version": result.versions.get("rnd"),
        }
        rows |= {f"warning {number}": text for number, text in enumerate(result.warnings, 1)}
    return {key: value for key, value in rows.items() if value is not None}


def units_of(problem: Any) -> dict[str, str]:
    return dict(problem.reading.units) if problem.reading else {}


def edge_word(problem: Design) -> str:
    """What planners call an edge. With traffic, a route is a pair's path."""
    return "route" if problem.traffic is None else "link"


def scenario_title(problem: Design, scenario: int) -> str:
    return problem.scenario_names[scenario] or f"scenario {scenario + 1}"


def _built(problem: Design, solution: DesignSolution, cost: float) -> str:
    edges = np.flatnonzero(solution.capacity)
    sites = 0 if solution.site_capacity is None else np.count_nonzero(solution.site_capacity)
    parts = [f"on {len(edges):,} of {_counted(len(solution.capacity), edge_word(problem))}"] * bool(len(edges))
    if parts and problem.reading is not None and problem.reading.lengths is not None and problem.reading.length_unit:
        parts[0] += f" ({_figure(problem.reading.lengths[edges].sum())} {problem.reading.length_unit})"
    parts += [f"at {sites:,} of {_counted(len(problem.sites or ()), 'site')}"] * bool(sites)
    return f"New capacity {' and '.join(parts)}, for {_money(problem, cost)}." if parts else "Nothing new."


def _run(problem: Design, solution: DesignSolution) -> str:
    text = f"Running costs are {_money(problem, solution.running_cost or 0)}"
    if solution.shortfall is not None and (price := np.nan_to_num(problem._penalty, posinf=0)).any():
        penalty = float(problem._weights @ solution.shortfall @ price)
        part = "all" if math.isclose(penalty, solution.running_cost or 0) else _money(problem, penalty)
        text += f", of which {part} is the price of demand not served" * (penalty > 1e-6)
    weighted = ", each counted by its weight" * (problem.weight is not None and len(problem.balances) > 1)
    return f"{text}. They are for {_counted(len(problem.balances), 'scenario')}{weighted}."


def _served(problem: Design, solution: DesignSolution) -> str:
    count, short = len(problem.balances), np.zeros((1, 1)) if solution.shortfall is None else solution.shortfall
    if (short := short.round(6)).any():
        scenarios, places = np.count_nonzero(short.any(axis=1)), _counted(np.count_nonzero(short.any(axis=0)), "place")
        worst = int(short.sum(axis=1).argmax())
        most = f"{_figure(short[worst].sum())} {units_of(problem).get('amount', '')}".strip()
        return (
            f"Some is not served, at {places} and in {scenarios:,} of {_counted(count, 'scenario')}: at most {most},"
            f" in {scenario_title(problem, worst)}."
        )
    text = "All of it is served" + f" in each of the {count:,} scenarios" * (count > 1)
    if problem.failures:
        text += f", even after the loss of any one {edge_word(problem)}" + " that is not safe" * (
            problem.safe is not None
        )
    return f"{text}. That is proved for {promise}." if (promise := _promise(problem)) else f"{text}."


def _promise(problem: Design) -> str | None:
    """The sets that a plan is proved to serve, in words."""
    parts = ["all balances within the ranges"] * (problem.range is not None)
    if problem.deviation is not None:
        budgets = {(problem.budget and problem.budget[q]) for q, own in enumerate(problem.deviation) if own.any()}
        which = "as many nodes as the scenario's budget" if len(budgets) > 1 else f"any {min(budgets)} of the nodes"  # type: ignore[type-var]
        parts.append(f"the demand with {'all nodes' if budgets == {None} else which} deviating at once")
    return "; ".join(parts) or None


def _quality(problem: Any, result: Any) -> str:
    is_design = problem.kind == "design"
    best, better = ("cheapest", "cheaper") if is_design else ("best", "better")
    if isinstance(result, Result) and result.status == "optimal":
        return f"This plan is proved to be the {best} possible."
    if (
        not isinstance(result, Result)
        or result.bound is None
        or result.objective is None
        or (is_design and not result.bound)
    ):
        return f"This plan is verified, but it is not known how much {better} one could be."
    margin = _rounded_up(abs(result.objective - result.bound))
    share = "" if result.gap is None else f" ({_rounded_up(100 * result.gap, 2):.12g}%)"
    if is_design:
        return f"A cheaper plan may exist, but none can save more than {_money(problem, margin)}{share}."
    change = "raise" if family_of(problem).maximise else "lower"
    return f"A better plan may exist, but none can {change} the objective by more than {_figure(margin)}{share}."


def _rounded_up(value: float, digits: int = _DIGITS) -> float:
    """Rounds so that "no more than" stays true."""
    step = 10.0 ** (math.floor(math.log10(value)) - digits + 1) if value else 1
    return math.ceil(value / step - 1e-9) * step


def _money(problem: Any, value: float) -> str:
    return f"{_figure(value)} {units_of(problem).get('money', '')}".strip()


def _figure(value: float) -> str:
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if size <= abs(value) < 1000 * size:
            return f"{value / size:.{_DIGITS + 1}g} {word}"
    return f"{value:,.0f}" if abs(value) >= 100 else np.format_float_positional(float(f"{value:.{_DIGITS}g}"), trim="-")


def _counted(count: Any, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
