"""The subsolvers that find designs."""

import numpy as np

from rnd.design import work
from rnd.design.lns.construction import construct, construction_work
from rnd.design.portfolio.relaxations import has_time_for_cuts
from rnd.design.portfolio.workspace import Subsolver, Workspace
from rnd.design.recourse.base import Candidate
from rnd.design.recourse.power_flow import PowerFlow
from rnd.design.routing.min_cost import route_all
from rnd.engine.nested import NestedRun

_FIRST_SEARCH = work.Linear(0.5, 0.002)  # by node
_MAX_ROUTING_SHARE = 0.3  # of the time left; a dive is of no use without the time to route it
_TILE_DIVE_TURNS = 1.7  # on a graph with tiles, a dive gains more in its time than the search
_TILE_DIVE_SHARE = 0.7  # at the latest; a pass that is cut short leaves entire tiles as they were
_CLOSE_LP = 0.85  # of the best cost; an LP that drops step costs or contingencies misleads if it is further below
_SHORT_LINE = 0.01  # of the median reactance, for one that is not positive
_REPAIR_SHARE = 0.5
_REDUCED_COST_WEIGHT = 2
_TEMPERATURE_BY_GAP = ((0.0125, 0.23), (0.3, 1.36))  # the closer the LP, the more of its design is worth keeping
_TRUST_BY_GAP = ((0.05, 0.175), (0.9, 0.15))


class FirstPlan(Subsolver):
    """Builds a plan from nothing. With more threads, the first search does that."""

    reason = "there is no plan yet"

    def supports(self, space: Workspace) -> bool:
        return space.state.best is None

    def step(self, space: Workspace, until: float) -> None:
        space.state.ensure_plan(until)


class PlainGrid(Subsolver):
    """Solves a grid with plain lines in place of its special branches, as the kernels need, and repairs that plan."""

    reason = "a grid without special branches has a quicker search"

    def supports(self, space: Workspace) -> bool:
        recourse = space.state.recourse
        return isinstance(recourse, PowerFlow) and len(recourse.grid.special.edge) > 0 < len(recourse.grid.items.asset)

    def step(self, space: Workspace, until: float) -> None:
        assert isinstance(space.state.recourse, PowerFlow)
        run, grid = space.run, space.state.recourse.grid
        reactance = np.asarray(grid.problem.reactance)
        positive = reactance[np.isfinite(reactance) & (reactance > 0)]
        reactance = np.where(reactance > 0, reactance, _SHORT_LINE * np.median(positive) if len(positive) else 1)
        problem = grid.problem._unchecked(reactance=reactance, phase_shift=None, angle_min=None, angle_max=None)
        with run.phase("search"), NestedRun(run, problem, until) as nested:
            space.solve(problem, nested)
        if nested.best.solution is not None:
            space.state.offer(Candidate(grid.plan_of(nested.best.solution)), run.after(_REPAIR_SHARE))


class Construction(Subsolver):
    """The paper's constructive phase, if it fits in its turn, so that `auto` returns nothing worse."""

    reason = "purchases make up most of the cost"

    def supports(self, space: Workspace) -> bool:
        state = space.state
        is_listed = state.recourse.instance is not None
        return space.reduced_graph is None and is_listed and space.has_useful_relaxation and not state.has_dispatch

    def step(self, space: Workspace, until: float) -> None:
        if construction_work(space.state.relaxation) < until - space.run.clock:
            space.reduced_graph = construct(space.state)


class Search(Subsolver):
    """A short turn of the main search, since cutting planes and reduced-cost fixing need a good design."""

    reason = "the bounds need a good design"

    def supports(self, space: Workspace) -> bool:
        return True

    def step(self, space: Workspace, until: float) -> None:
        space.search(min(until, space.run.clock + _FIRST_SEARCH(space.state.recourse.node_count)))


class Dive(Subsolver):
    """Dives in the flow LP for the search's start, and passes on its reduced costs if the LP is close."""

    reason = "the flow LP has been solved"

    def supports(self, space: Workspace) -> bool:
        return space.flow_lp is not None and space.state.recourse.instance is not None

    def step(self, space: Workspace, until: float) -> None:
        from rnd.design.lns.diving import dive, dive_by_tiles

        assert space.flow_lp is not None
        state, run, instance, lp, plan = space.state, space.run, space.state.relaxation, space.flow_lp.lp, None
        steps, estimate, reduced_cost = (until - run.clock) / lp.step_work, lp.estimate, lp.reduced_cost
        with run.phase("dive"):
            if instance.has_tiles:
                if not has_time_for_cuts(space, run.remaining):
                    del lp  # which is much of the memory
                    space.flow_lp = None
                steps *= _TILE_DIVE_TURNS * (1 if run.counts_work else run.threads)
                plan = state.offer_flows(dive_by_tiles(run, instance, state.flows, steps, run.after(_TILE_DIVE_SHARE)))
            elif instance.scenario_count * work.routing(instance) < _MAX_ROUTING_SHARE * run.remaining:
                plan = state.offer_flows(route_all(run, instance, dive(run, lp.copy(), steps, until), in_parallel=True))
        guidance, gap, is_survivable = space.guidance, run.best.gap or 0, instance.can_fail is not None
        guidance.start = None if state.has_start or is_survivable else plan
        if (instance.step_costs is None and not is_survivable) or estimate >= _CLOSE_LP * state.best_cost:
            surcharge = _REDUCED_COST_WEIGHT * reduced_cost * instance.first_step
            guidance.surcharge = np.pad(surcharge, (0, state.instance.edge_count - len(surcharge)))
            guidance.temperature = float(np.interp(gap, *_TEMPERATURE_BY_GAP))
            guidance.trust = float(np.interp(gap, *_TRUST_BY_GAP))
