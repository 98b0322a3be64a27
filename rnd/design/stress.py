"""Tries a design against scenarios and failures that it was not built for."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rnd.base.arguments import check_count, scenario_list
from rnd.base.arrays import Floats
from rnd.design.amounts import Amounts, as_number, counted, places_of
from rnd.design.check.purchases import edge_purchases
from rnd.design.diagnosis.blockages import Blockage, blockage_after, blockages
from rnd.design.problem import Design, DesignSolution
from rnd.errors import InputError, VerificationError, shown
from rnd.network import NodeId, amounts_by_node
from rnd.result import Result


class Shortfall(NamedTuple):
    """How one scenario fares. If it can be routed, `missing` is 0 and there is no cut."""

    scenario: int
    name: str | None
    supply: float
    """All that must be delivered."""
    missing: float
    """What cannot be."""
    nodes: tuple[NodeId, ...]
    """One side of the cut that blocks it: the side that is left short or, where there is no supply, the smaller."""
    edges: tuple[int, ...]
    """The positions of the edges across that cut."""


class Loss(NamedTuple):
    """What the failure of one edge does."""

    edge: int
    worst: Shortfall
    """The scenario in which it leaves the most unserved. The cut's edges include the failed one."""
    added: float
    """The part of `worst.missing` that would be delivered but for the failure."""
    scenarios: int
    """In how many it adds to what is unserved."""


def stress_test(
    problem: Design, design: Result | DesignSolution | None, scenarios: Any, *, supply: Any = None
) -> list[Shortfall]:
    """Tries a design on other scenarios, with no failure. Returns a Shortfall for each.

    Parameters
    ----------
    problem, design
        The design is a result or a solution. None stands for the existing capacity alone.
    scenarios
        Balances in a list or by name, another Design's, or any table that `rnd.read` takes. Where there is supply,
        amounts of which none is negative are demand.
    supply
        What nodes may give in them, as for `Design` or in a table. By default it is the other Design's, or else the
        problem's own, if that is the same in all its scenarios or they have the same names.

    Examples
    --------
    >>> import rnd
    >>> problem = rnd.Design(rnd.Network([("a", "b")]), 1, [{"a": 2, "b": -2}])
    >>> rnd.design.stress_test(problem, rnd.solve(problem), {"storm": {"a": 5, "b": -5}})
    [Shortfall(scenario=0, name='storm', supply=5, missing=3, nodes=('a',), edges=(0,))]
    """
    new = new_capacity(problem, design)
    tried = _with_scenarios(problem, scenarios, supply)
    total, scale = counted_capacity(tried, new)
    cuts = {cut.scenario: cut for cut in blockages(tried, total, scale)}
    return [_shortfall(tried, scale, q, cuts.get(q)) for q in range(len(tried.balances))]


def rank_failures(
    problem: Design,
    design: Result | DesignSolution | None = None,
    scenarios: Any = None,
    *,
    supply: Any = None,
    top: int | None = None,
) -> list[Loss]:
    """Fails each edge that is not `safe` in turn. Returns a Loss for each that matters, the worst first.

    Parameters
    ----------
    problem, design, scenarios, supply
        As for `stress_test`. By default, the existing capacity is tried on the problem's own scenarios.
    top
        The most to return. Finding a failure's cut takes longer than ranking it.

    Examples
    --------
    >>> import rnd
    >>> network = rnd.Network([("a", "b"), ("a", "b")])
    >>> problem = rnd.Design(network, 1, [{"a": 5, "b": -5}], existing=[4, 3])
    >>> [(loss.edge, loss.worst.missing) for loss in rnd.design.rank_failures(problem)]
    [(0, 2), (1, 1)]
    """
    from rnd.design.diagnosis.losses import losses

    new = new_capacity(problem, design)
    check_count("top", 1 if top is None else top)
    tried = _with_scenarios(problem, problem if scenarios is None else scenarios, supply)
    total, scale = counted_capacity(tried, new)
    missing, added, worst, count = np.zeros((4, len(total)), dtype=np.int64)
    exposed = np.ones(len(total), dtype=bool) if problem.safe is None else ~problem.safe
    for q, edges, more, anyway in losses(tried, total, scale, exposed):
        count[edges] += 1
        is_worse = more + anyway > missing[edges]
        edges, more = edges[is_worse], more[is_worse]
        missing[edges], added[edges], worst[edges] = more + anyway, more, q
    ranking = []
    for edge in np.lexsort((-added, -missing))[: np.count_nonzero(count)][:top].tolist():
        cut = blockage_after(tried, total, scale, int(worst[edge]), edge)
        shortfall = _shortfall(tried, scale, cut.scenario, cut)
        ranking.append(Loss(edge, shortfall, as_number(added[edge], scale), int(count[edge])))
    return ranking


def new_capacity(problem: Design, design: Result | DesignSolution | None) -> Amounts:
    solution = design.solution if isinstance(design, Result) else design
    if not isinstance(problem, Design) or not (design is None or isinstance(solution, DesignSolution)):
        raise InputError(f"expected a Design and its solved result, got {shown(problem)} and {shown(design)}")
    edges = problem.network.edge_count
    if solution is None:
        return np.zeros(edges, dtype=np.int64)
    if len(solution.capacity) != edges or (solution.capacity < 0).any():
        raise InputError(f"design: expected a capacity of at least 0 for each of {edges} edges")
    if solution.modules is not None:
        try:
            _ = edge_purchases(problem, solution).units
        except VerificationError as fault:
            raise InputError(f"design: {fault}") from None
    return solution.capacity


def counted_capacity(problem: Design, new: Amounts) -> tuple[Floats, int]:
    """Each edge's total, and the power of ten by which it has been made whole."""
    scale = max(problem._scale, 10 ** places_of(new))
    return (counted(new, scale) + counted(problem.existing, scale)).astype(float), scale


def _shortfall(problem: Design, scale: int, scenario: int, cut: Blockage | None) -> Shortfall:
    network, taken = problem.network, np.maximum(-counted(problem.balances[scenario], scale), 0).sum()
    inside = np.zeros(network.node_count, dtype=bool)
    inside[cut.nodes if cut else []] = True
    nodes, edges = np.flatnonzero(inside), np.flatnonzero(inside[network.tail] != inside[network.head])
    amounts = as_number(taken, scale), as_number(abs(cut.sends) - cut.capacity if cut else 0, scale)
    ids = tuple(network.nodes[node] for node in nodes)
    return Shortfall(scenario, problem.scenario_names[scenario], *amounts, ids, tuple(edges.tolist()))


def _with_scenarios(problem: Design, scenarios: Any, supply: Any) -> Design:
    if scenarios is problem and supply is None:
        return problem
    names, balances, supply = _read(problem, scenarios, supply)
    is_alike = isinstance(scenarios, Design) and scenarios.network.edges == problem.network.edges
    if isinstance(scenarios, Design) and scenarios.outages and not is_alike:
        raise InputError("scenarios: they have outages, which are positions among other edges than the problem's")
    problem = replace(problem, outages=None)
    tried = _with_supply(problem, scenarios, supply, names, balances)
    return replace(tried, outages=scenarios.outages) if is_alike and scenarios.outages else tried


def _with_supply(problem: Design, scenarios: Any, supply: Any, names: Any, balances: Any) -> Design:
    if supply is None and isinstance(scenarios, Design):
        supply = None if scenarios.supply is None else _by_id(scenarios, scenarios.supply)
    elif supply is None and problem.supply is not None:
        if (problem.supply == problem.supply[0]).all():
            supply = problem.supply[0]
        elif names and all(name in problem.scenario_names for name in names):
            supply = problem.supply[[problem.scenario_names.index(name) for name in names]]
        else:
            try:
                return replace(problem, balances=balances, scenario_names=names, supply=None)
            except InputError as error:
                hint = "; the problem's supply differs by scenario, so give these their own (--new-supply, or supply=)"
                raise InputError(f"{error}{hint * ('sums to' in str(error))}") from None
    return replace(problem, balances=balances, scenario_names=names, supply=supply)


def _by_id(problem: Design, table: np.ndarray) -> list[dict[NodeId, float]]:
    return [{problem.network.nodes[i]: amounts[i] for i in amounts.nonzero()[0]} for amounts in table]


def _read(problem: Design, scenarios: Any, supply: Any) -> tuple[Any, Any, Any]:
    """Names, balances and supply."""
    from rnd.io.recipes.trials import is_table, read_trials

    has_supply = supply is not None or problem.supply is not None
    if isinstance(scenarios, Design) and is_table(supply):
        scenarios = dict(
            zip(
                (name or str(q + 1) for q, name in enumerate(scenarios.scenario_names)),
                _named(scenarios)[1],
                strict=True,
            )
        )
    if is_table(scenarios) or is_table(supply):
        names, balances, own = read_trials(
            problem, scenarios, supply if is_table(supply) else None, has_supply=has_supply
        )
        return names, balances, supply if own is None else own
    names, balances = _named(scenarios)
    if has_supply and not isinstance(scenarios, Design):
        signed = [
            amounts_by_node(problem.network, one, "scenarios", signed=True)
            for one in scenario_list(balances, "scenarios")
        ]
        sign = -1 if all(one.min(initial=0) >= 0 for one in signed) else 1
        return names, [sign * one for one in signed], supply
    return names, balances, supply


def _named(scenarios: Any) -> tuple[Any, Any]:
    if isinstance(scenarios, Design):
        return scenarios.scenario_names, _by_id(scenarios, scenarios.balances)
    if hasattr(scenarios, "items") and not any(hasattr(one, "__len__") for _, one in scenarios.items()):
        return None, [scenarios]
    if hasattr(scenarios, "items"):
        return [str(name) for name, _ in scenarios.items()], [balance for _, balance in scenarios.items()]
    return None, scenarios
