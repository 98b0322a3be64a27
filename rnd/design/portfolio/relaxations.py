"""The subsolvers that bound a design by a relaxation with no branching."""

from dataclasses import dataclass

import numpy as np

from rnd.design.instance.requirements import INWARD, OUTWARD
from rnd.design.portfolio.workspace import Subsolver, Workspace
from rnd.design.recourse.base import Candidate
from rnd.design.recourse.power_flow import PowerFlow
from rnd.design.recourse.uncertain import Uncertain
from rnd.engine.nested import NestedRun

_ASCENTS = 8  # single scenarios, beside the mean of all
_TREE_SHARE = 0.1
_MIN_LINEAR_SHARE = 0.45  # of the best plan's cost that the flow LP's prices explain, for that LP to be worth solving
_MIN_STEPS = 150  # fewer say nothing about the design
_MAX_SHARE_FOR_MIN_STEPS = 0.4
_STEPS = 1200
_STEPS_IF_LARGE = 2000  # no later round may come
_FIRST_ROUNDS = 4
_FIRST_ROUNDS_SHARE = 0.04
_ROUNDS = 6  # in one step
_MIN_STEPS_WITH_CUTS = 600  # new rows lower the bound until the LP has caught up
_MIN_STEPS_WITH_CUTS_IF_LARGE = 5000
_COMPETITIVE = 0.95  # of the best bound, for the flow LP's to be worth raising
_SMALL_RELAXATION = (0.35, 1.0)  # its share of the time left, and the most seconds
_REPAIR = (0.4, 150)


class DualAscent(Subsolver):
    """Wong's dual ascent on the opening costs, for the dearest scenarios and for the mean of all."""

    reason = "edges cost something to open"

    def supports(self, space: Workspace) -> bool:
        return space.has_useful_relaxation and space.state.relaxation.step_costs is not None

    def step(self, space: Workspace, until: float) -> None:
        from rnd.design.bounds import dual_ascent

        run, instance, active, began = space.run, space.state.relaxation, space.state.cases.scenarios, space.run.clock
        dual_ascent.load_kernel(run, instance)
        until += run.clock - began  # a wait for the compiler must not come out of its turn
        groups = [active[[place]] for place in range(min(len(active), _ASCENTS))]
        if instance.scenario_count > 1 and instance.largest_supply * instance.scenario_count < 2**60:
            groups.insert(1, np.arange(instance.scenario_count))
        with run.phase("bound"):
            beyond = dual_ascent.capacity_bound(run, instance, active[0])
            for scenarios in groups:
                if space.ascents and not run.before(until):
                    break
                both = (dual_ascent.ascend(run, instance, scenarios, until, way) for way in (INWARD, OUTWARD))
                space.ascents.append((scenarios, found := max(both, key=lambda ascent: ascent.bound)))
                run.best.offer_bound(found.bound + beyond)
            if isinstance(recourse := space.state.recourse, Uncertain) and (tree := recourse.translation.connecting):
                run.best.offer_bound(dual_ascent.ascend(run, tree, np.arange(1), run.after(_TREE_SHARE)).bound + beyond)
        space.ascents.sort(key=lambda pair: -pair[1].bound)


class FlowLpSolve(Subsolver):
    """Solves the flow LP roughly by PDHG, for a Lagrangian bound and for the dive."""

    reason = "prices by the unit explain much of the cost"

    def supports(self, space: Workspace) -> bool:
        state = space.state
        linear = state.relaxation.cost @ (state.loads - state.relaxation.existing) if space.has_useful_relaxation else 0
        return bool(linear > _MIN_LINEAR_SHARE * state.best_cost)

    def step(self, space: Workspace, until: float) -> None:
        from rnd.design.bounds.flow_lp import FlowLp

        run, is_large, length = space.run, space.state.relaxation.is_large, until - space.run.clock
        with run.phase("bound"):
            relaxed = FlowLp(space.state)
            if _MIN_STEPS * relaxed.lp.step_work + relaxed.certifying_work > _MAX_SHARE_FOR_MIN_STEPS * run.remaining:
                return
            relaxed.lp.load_kernel(run)  # a wait for the compiler must not come out of its turn
            relaxed.advance(_STEPS_IF_LARGE if is_large else _STEPS, run.clock + length, on_all_threads=is_large)
            relaxed.certify()
            if not is_large:
                relaxed.strengthen(_FIRST_ROUNDS, run.after(_FIRST_ROUNDS_SHARE))
        space.flow_lp = relaxed


def has_time_for_cuts(space: Workspace, length: float) -> bool:
    """Whether the flow LP could catch up with new rows in so much time."""
    assert space.flow_lp is not None
    # A graph with no locality is searched by one thread, so the others have nothing better to do.
    is_dear = (instance := space.state.relaxation).is_large and (space.run.threads == 1 or instance.is_local)
    return length >= (_MIN_STEPS_WITH_CUTS_IF_LARGE if is_dear else _MIN_STEPS_WITH_CUTS) * space.flow_lp.lp.step_work


class FlowLpCuts(Subsolver):
    """Adds some rounds of cut-set and partition rows to the flow LP in each step."""

    reason = "the flow LP's bound is close to the best"
    is_bound = True

    def supports(self, space: Workspace) -> bool:
        return space.flow_lp is not None and space.flow_lp.bound >= _COMPETITIVE * (space.run.best.bound or 0)

    def step(self, space: Workspace, until: float) -> bool:
        assert space.flow_lp is not None
        run, relaxed, instance = space.run, space.flow_lp, space.state.relaxation
        if not has_time_for_cuts(space, length := until - run.clock - relaxed.certifying_work):
            return False
        with run.phase("bound"):
            end = run.clock + length
            relaxed.strengthen(_ROUNDS, run.clock + length / 2)
            relaxed.advance(_STEPS, end)
            relaxed.certify()
        return instance.is_plain


@dataclass(frozen=True)
class TransportRelaxation(Subsolver):
    """Solves a grid without Kirchhoff's voltage law. That is a bound, and its design, repaired, is a good start."""

    reason = "a grid without its voltage law is an easier design problem"
    gives_start: bool

    def supports(self, space: Workspace) -> bool:
        return isinstance(space.state.recourse, PowerFlow) and not space.has_solved_relaxation

    def step(self, space: Workspace, until: float) -> None:
        assert isinstance(space.state.recourse, PowerFlow)
        run, grid = space.run, space.state.recourse.grid
        # The MIP gives a small grid the better bound, so that gets one turn: two short ones would reach no bound.
        if is_small := space.state.recourse.size <= space.mip.proof_size:
            until = run.after(*_SMALL_RELAXATION)
        problem = grid.problem._as_transport()
        with run.phase("bound"), NestedRun(run, problem, until) as nested:
            space.solve(problem, nested)
        run.best.offer_bound((nested.best.bound or 0) + grid.constant)
        space.has_solved_relaxation = nested.best.proved or (is_small and self.gives_start)
        if self.gives_start and nested.best.solution is not None:
            with run.phase("construction"):
                space.state.offer(Candidate(grid.plan_of(nested.best.solution)), run.after(*_REPAIR))
