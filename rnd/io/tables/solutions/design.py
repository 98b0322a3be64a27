"""A design's solution as columns: what to install on each edge, and at what cost."""

from typing import Any

import numpy as np

from rnd.design.amounts import amount_text, rounded
from rnd.design.check.purchases import edge_purchases
from rnd.design.problem import Design, DesignSolution


def purchase_columns(problem: Design, solution: DesignSolution) -> dict[str, np.ndarray]:
    """The new capacity and its whole cost, and then the parts of those. A module goes by its name, or its size."""
    offered, edges = problem._listed_modules, problem.network.edge_count
    counts, units = (bought := edge_purchases(problem, solution)).counts, bought.units
    parts: dict[str, Any] = {}
    spends: dict[str, np.ndarray] = {"spend_units": units * np.nan_to_num(problem.cost, posinf=0)}
    labels = np.array(module_labels(problem))
    for label in dict.fromkeys(labels[np.argsort(offered.capacity, kind="stable")].tolist()):
        chosen = labels == label
        parts[f"modules_{label}"] = np.bincount(offered.edge[chosen], counts[chosen], edges).astype(np.int64)
        parts[f"spend_on_{label}"] = _tidy(np.bincount(offered.edge[chosen], (counts * offered.cost)[chosen], edges))
    if problem.fixed_cost is not None:
        spends["spend_fixed"] = problem.fixed_cost * (solution.capacity > 0)
    spend = sum(spends.values()) + np.bincount(offered.edge, counts * offered.cost, edges)
    if problem._is_papers_model:
        return {"capacity": solution.capacity, "spend": spend}
    if problem.modules is not None and np.isfinite(problem.cost).any():
        parts |= {"units": units, "spend_units": _tidy(spends["spend_units"])}
    if problem.fixed_cost is not None:
        parts["spend_fixed"] = spends["spend_fixed"]
    if solution.flows is not None:
        parts["peak_flow"] = rounded(np.abs(solution.flows).max(axis=0, initial=0))
    return {"capacity": solution.capacity, "spend": _tidy(spend), **parts}


def module_labels(problem: Design) -> list[str]:
    return [module.name or amount_text(module.capacity) for offer in problem.modules or () for module in offer]


def _tidy(costs: np.ndarray) -> np.ndarray:
    """Without the noise of products such as 3 x 0.1."""
    return np.array([float(f"{cost:.15g}") if cost % 1 else cost for cost in costs.tolist()])
