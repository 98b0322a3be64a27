"""The subsolver that protects point-to-point traffic on networks too large for a routing test of every failure."""

import numpy as np

from rnd.base.arrays import Ints
from rnd.design import work
from rnd.design.analysis.diagnosis.blockages import explain_infeasible
from rnd.design.data.amounts import counted
from rnd.design.instance.traffic_translation import Routing
from rnd.design.portfolio.workspace import Subsolver, Workspace
from rnd.design.problem import Design
from rnd.design.recourse.base import Candidate
from rnd.design.recourse.multicommodity import Multicommodity
from rnd.engine.nested import NestedRun

_FEW_EDGES = 150  # up to which the search against inequalities does better
_MOST_CELLS = 30_000_000  # failures x edges
_WORK = work.Linear(0, 0.04)  # by edge
_SHARES = (0.4, 0.9)  # of the time left, for each round


class SpareCapacity(Subsolver):
    """Keeps the routes, and buys the cheapest detours between the ends of each edge. That is design for one commodity.

    The routes then move to the shortest paths among all that was opened, and it does so again.
    """

    reason = "detours are quick to find and to verify at any size"

    def supports(self, space: Workspace) -> bool:
        if not isinstance(recourse := space.state.recourse, Multicommodity) or not recourse.cases.has_contingencies:
            return False
        count = recourse.edges.edge_count
        return count > _FEW_EDGES and len(set(recourse.translation.outages)) * count**2 <= _MOST_CELLS

    def step(self, space: Workspace, until: float) -> None:
        state, run, recourse = space.state, space.run, space.state.recourse
        assert isinstance(recourse, Multicommodity)
        until, routings = min(until, run.clock + _WORK(recourse.edges.edge_count)), state.incumbent.flows
        for share in _SHARES:
            loads = _with_detours(space, recourse, routings, run.clock + share * (until - run.clock))
            if loads is None:
                return
            is_within = (loads <= recourse.edges.ceiling).all()
            state.offer(Candidate(loads, routings if is_within else None))
            routings = recourse.routed_at(np.where(loads > 0, recourse.unit_price, np.inf))


def _with_detours(space: Workspace, recourse: Multicommodity, routings: list[Routing], until: float) -> Ints | None:
    """The total loads of the routings and of the best detours that are found."""
    run, translation = space.run, recourse.translation
    working = np.max([translation.load(translation.carried(own, q)) for q, own in enumerate(routings)], axis=0)
    if (working > recourse.edges.ceiling).any():
        return None
    if (problem := _detour_problem(recourse, routings, working)) is None or explain_infeasible(problem):
        return None
    with run.phase("search"), NestedRun(run, problem, until) as nested:
        space.solve(problem, nested, needs_bound=False)
    if (solution := nested.best.solution) is None:
        return None
    spare = -(-counted(np.abs(solution.flows).max(axis=0), recourse.problem._scale) // translation.grain)
    return np.maximum(working + spare, recourse.edges.existing)


def _detour_problem(recourse: Multicommodity, routings: list[Routing], working: Ints) -> Design | None:
    """The design with a scenario for each failure, in which the edge's load must get from its source to its target."""
    translation, edges, given = recourse.translation, recourse.edges, recourse.problem
    one_way, failures, amounts = np.flatnonzero(edges.directed).tolist(), [], []
    for outages, carried in translation.carried_by_outages(routings).items():
        both = carried.reshape(len(carried), -1, 2)
        load = np.ceil((both.max(axis=2) if translation.duplex.all() else both.sum(axis=2)).max(axis=0))
        for edge in np.flatnonzero(load * translation.can_fail).tolist():
            # The traffic of the other direction takes the same detours backwards.
            failures.append([edge, *{*outages, *one_way * (not edges.directed[edge])}])
            amounts.append(load[edge])
    if not failures:
        return None
    grain, failed = translation.grain / recourse.problem._scale, [outages[0] for outages in failures]
    bought = edges.steps.step(working - edges.existing)[0]
    return Design(
        given.network,
        given.cost,
        edges.incidence[:, failed].T.toarray() * (grain * np.array(amounts))[:, None],
        existing=grain * (edges.existing + bought - working),
        limit=np.where(edges.ceiling > edges.existing, np.maximum(given.limit - grain * bought, 0), 0),
        modules=given.modules,
        fixed_cost=edges.steps.fixed * (bought == 0),
        directed=given.directed,
        outages=failures,
    )
