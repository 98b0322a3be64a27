"""A design's solution as columns: what to install on each edge and at each site, and at what cost."""

from typing import Any

import numpy as np

from rnd.design.analysis.check.purchases import Bought, edge_purchases, site_purchases
from rnd.design.analysis.diagnosis.operating import carried
from rnd.design.data.amounts import Amounts, amount_text, rounded
from rnd.design.data.sales import Sales
from rnd.design.problem import Design, DesignSolution


def purchase_columns(problem: Design, solution: DesignSolution) -> dict[str, np.ndarray]:
    """By edge."""
    columns = _purchases(edge_purchases(problem, solution))
    if problem._is_papers_model:
        return {key: columns[key] for key in ("capacity", "spend")}
    use = _use(problem, problem._edge_sales, carried(problem, solution))
    if problem.duplex is not None and "spend_running" in use:  # which is paid in both directions
        use["spend_running"] = _use(problem, problem._edge_sales, carried(problem, solution, both_ways=True))[
            "spend_running"
        ]
    return columns | use


def site_columns(problem: Design, solution: DesignSolution) -> dict[str, np.ndarray]:
    return _purchases(site_purchases(problem, solution)) | _use(problem, problem._site_sales, solution.site_output)


def _purchases(bought: Bought) -> dict[str, np.ndarray]:
    """The new capacity and its whole cost, and then the parts of those. A module goes by its name, or its size."""
    sales, offered, counts, count = bought.sales, bought.sales.offered, bought.counts, len(bought.sales)
    parts: dict[str, Any] = {}
    labels = np.array(module_labels(sales))
    for label in dict.fromkeys(labels[np.argsort(offered.capacity, kind="stable")].tolist()):
        chosen = labels == label
        parts[f"modules_{label}"] = np.bincount(offered.edge[chosen], counts[chosen], count).astype(np.int64)
        parts[f"spend_on_{label}"] = _tidy(np.bincount(offered.edge[chosen], (counts * offered.cost)[chosen], count))
    if sales.modules is not None and np.isfinite(sales.cost).any():
        parts |= {"units": bought.units, "spend_units": _tidy(bought.units * np.nan_to_num(sales.cost, posinf=0))}
    if sales.fixed_cost is not None:
        parts["spend_fixed"] = sales.fixed_cost * (bought.capacity > 0)
    return {"capacity": bought.capacity, "spend": _tidy(bought.spend), **parts}


def _use(problem: Design, sales: Sales, flows: Amounts | None) -> dict[str, np.ndarray]:
    if flows is None:
        return {}
    running = (
        {"spend_running": _tidy(problem._weights @ np.abs(flows) * sales.flow_cost)} if sales.flow_cost.any() else {}
    )
    return running | {"peak_flow": rounded(np.abs(flows).max(axis=0, initial=0))}


def module_labels(sales: Sales) -> list[str]:
    return [module.name or amount_text(module.capacity) for offer in sales.modules or () for module in offer]


def _tidy(costs: np.ndarray) -> np.ndarray:
    """Without the noise of products such as 3 x 0.1."""
    return np.array([float(f"{cost:.15g}") if cost % 1 else cost for cost in costs.tolist()])
