"""The tables of `rnd stress`."""

from typing import Any

from rnd.design.analysis.stress import Loss, Shortfall
from rnd.design.problem import Design
from rnd.io.tables.solutions.handover import member_column
from rnd.io.tables.solutions.writing import with_own_columns


def scenario_table(problem: Design, outcomes: list[Shortfall]) -> dict[str, list[Any]]:
    ends, unit = problem.network.edges, problem.reading and problem.reading.units.get("amount")
    return {
        "scenario": [each.name or each.scenario + 1 for each in outcomes],
        "unserved": [each.missing for each in outcomes],
        "demand": [each.supply for each in outcomes],
        **({"running_cost": [each.running_cost for each in outcomes]} if problem._is_priced else {}),
        **member_column(problem, "worst_member", outcomes),
        "cut_nodes": ["; ".join(map(str, each.nodes)) for each in outcomes],
        "cut_edges": ["; ".join("{} to {}".format(*ends[edge]) for edge in each.edges) for each in outcomes],
        **({"amount_unit": [unit] * len(outcomes)} if unit else {}),
    }


def failure_table(problem: Design, outcomes: list[Shortfall], ranking: list[Loss]) -> dict[str, list[Any]]:
    """Scenarios that fall short with all edges working come first, in rows with no edge."""
    anyway = [outcome for outcome in outcomes if outcome.missing]
    edges, blanks = [loss.edge for loss in ranking], [None] * len(anyway)
    table: dict[str, list[Any]] = {
        "edge": [*blanks, *edges],
        "source": [*blanks, *(problem.network.edges[edge][0] for edge in edges)],
        "target": [*blanks, *(problem.network.edges[edge][1] for edge in edges)],
        **scenario_table(problem, [*anyway, *(loss.worst for loss in ranking)]),
        "added_by_failure": [*blanks, *(loss.added for loss in ranking)],
        "scenarios_hit": [*blanks, *(loss.scenarios for loss in ranking)],
    }
    return with_own_columns(problem, table, table["edge"])
