"""The subsolvers for uncertainty sets."""

import math

import numpy as np

from rnd.design import work
from rnd.design.analysis.diagnosis.blockages import explain_infeasible
from rnd.design.bounds.cut_lp import CutLp
from rnd.design.bounds.cuts.cut_model import ConnectedCutModel
from rnd.design.bounds.cuts.mir_rows import opening_rows
from rnd.design.data.demand_sets import DemandSet, Member
from rnd.design.instance.flow_costs import sells_units
from rnd.design.portfolio.cutting_planes import directed_lp
from rnd.design.portfolio.workspace import Subsolver, Workspace
from rnd.design.problem import DesignSolution
from rnd.design.recourse.base import Candidate
from rnd.design.recourse.uncertain import Uncertain
from rnd.design.routing.envelopes import hub_scenarios, medians
from rnd.engine.nested import NestedRun

_OFFERING_SHARE = 0.02  # of the time, which another solve leaves for its last design and bound to be taken over
_HUBS = 3
_HUB_WORK = work.Linear(0, 0.007)  # by edge
_REPAIR_SHARE = 0.2
_EDGES_PER_SECOND = 700  # that the LP needs to get anywhere
_FEW_EDGES = 2000  # which it can always afford
_EDGES_PER_SECOND_TO_DIVE = 100
_LP_SHARE = 0.5  # of the turn, before a dive
_LP_SHARE_ALONE = 0.8
_ASCENT_SHARE = 0.1
_DIVE_SHARE = 0.25
_DIVE_STAGES = 6
_STAGE_ROUNDS = 2
_LAST_ROUNDS = 8
_UNUSED = 0.1  # of an edge's first step
_ROUNDED_UP_FROM = 0.2
_FEW_NODES = 200
_CLOSE_GAP = 0.01  # at which the MIP has a chance, if few purchases are left
_FEW_PURCHASES = 300
_FEW_EDGES_TO_BRANCH = 120  # on which it has one at any gap


def _recourse(space: Workspace) -> Uncertain:
    assert isinstance(space.state.recourse, Uncertain)
    return space.state.recourse


def _is_listed(demands: DemandSet) -> bool:
    """Whether the nominal member and the peak cover just what the set needs."""
    return not demands.is_range and demands.budget in (0, np.count_nonzero(demands.width))


class ListedSets(Subsolver):
    """Solves the listed problem that says the same, where no node deviates or all may at once."""

    reason = "every set is covered by two of its members"

    def supports(self, space: Workspace) -> bool:
        recourse = space.state.recourse
        return isinstance(recourse, Uncertain) and all(map(_is_listed, recourse.translation.sets))

    def step(self, space: Workspace, until: float) -> None:
        run, end = space.run, min(space.run.after(1 - _OFFERING_SHARE), space.state.deadline())
        _solve_envelope(space, 0, end, is_exact=True)
        space.state.publish()
        run.halt_at_limit()
        run.check()


class HubEnvelopes(Subsolver):
    """Solves for each range's two hub scenarios, which cover all its members, with a few hubs in turn."""

    reason = "routing through one hub is nearly the best for a range"

    def supports(self, space: Workspace) -> bool:
        """Holds except with modules on new ground, where forests do better."""
        if not isinstance(recourse := space.state.recourse, Uncertain):
            return False
        sets, instance = recourse.translation.sets, recourse.relaxation
        has_hubs = any(one.is_range for one in sets) and all(one.is_range or _is_listed(one) for one in sets)
        return has_hubs and (sells_units(instance) or bool(instance.existing.any()))

    def step(self, space: Workspace, until: float) -> None:
        run, sets = space.run, _recourse(space).translation.sets
        until = min(until, run.clock + _HUB_WORK(space.state.relaxation.edge_count))
        hubs = medians(run, space.state.relaxation, np.sum([one.width for one in sets], axis=0))[:_HUBS]
        for left, hub in zip(range(len(hubs), 0, -1), hubs.tolist(), strict=True):
            _solve_envelope(space, hub, run.clock + (until - run.clock) / left, is_exact=False)
        space.state.publish()


def _solve_envelope(space: Workspace, hub: int, until: float, *, is_exact: bool) -> None:
    """Solves a listed problem whose designs serve every member. If it asks no more than that, its bound holds too."""
    state, run, recourse = space.state, space.run, _recourse(space)
    translation, members = recourse.translation, []
    for q, demands in enumerate(translation.sets):
        own = [demands.nominal] * bool(demands.top.max() > 0) + [demands.member(np.arange(len(demands.top)))]
        own = [Member(balance, 0 * balance) for balance in hub_scenarios(demands, hub)] if demands.is_range else own
        members += [(q, translation.in_counts(member)) for member in own]
    if explain_infeasible(problem := recourse.problem._with_members(members, recourse.problem._scale)):
        return

    def offer(solution: DesignSolution) -> None:
        loads = state.relaxation.existing + translation.in_grains(solution.capacity)
        state.offer(Candidate(loads, is_feasible=True), publishes=False)
        state.publish(may_wait=True)

    threads = run.threads if is_exact else 1
    with run.phase("search"), NestedRun(run, problem, until, threads=threads, on_better=offer) as nested:
        space.solve(problem, nested)
    run.best.offer_bound(nested.best.bound if is_exact else None)


class SetCuts(Subsolver):
    """Separates the sets' cut rows. With prices by the unit it then dives to a narrow design. It may branch at last."""

    reason = "listed members say little about a set"
    is_bound = True

    def supports(self, space: Workspace) -> bool:
        return isinstance(space.state.recourse, Uncertain)

    def step(self, space: Workspace, until: float) -> None:
        run, instance, length = space.run, space.state.relaxation, until - space.run.clock
        if instance.edge_count > _EDGES_PER_SECOND * length + _FEW_EDGES:
            return
        has_hubs = HubEnvelopes().supports(space) and instance.node_count > _FEW_NODES  # whose design no dive beats
        is_quick = instance.edge_count <= _EDGES_PER_SECOND_TO_DIVE * length + _FEW_EDGES / 2
        dives, none = sells_units(instance) and is_quick and not has_hubs, np.zeros(0, dtype=np.int64)
        with run.phase("bound"):
            lp = _connected_lp(space) or directed_lp(space, none)
            share = _LP_SHARE if dives or instance.edge_count <= _FEW_EDGES_TO_BRANCH else _LP_SHARE_ALONE
            lp.strengthen(run.clock + share * length, lambda: space.bounds.stall)
        if dives and not run.done:
            with run.phase("dive"):
                _dive(space, lp, run.clock + _DIVE_SHARE * length)
        is_close = (run.best.gap or 0) < _CLOSE_GAP and np.count_nonzero(~lp.fixed_to_zero) <= _FEW_PURCHASES
        is_small = instance.edge_count <= _FEW_EDGES_TO_BRANCH or _recourse(space).oracle.needs_mip
        if is_close or is_small or math.isinf(until):
            space.has_branched = True
            with run.phase("mip"):
                lp.solve_mip(until, none)


def _connected_lp(space: Workspace) -> CutLp | None:
    """An LP with directed cuts for a tree, and with those that an ascent raises, if a range's nodes must be joined."""
    from rnd.design.bounds.dual_ascent import ascend

    run, instance, tree = space.run, space.state.relaxation, _recourse(space).translation.connecting
    if tree is None or instance.directed.any() or not (model := ConnectedCutModel(instance, tree)).oriented:
        return None
    lp = CutLp(space.state, model, np.zeros(0, dtype=np.int64))
    for way, sets in ascend(run, tree, np.arange(1), run.after(_ASCENT_SHARE)).sets.items():
        lp.add(opening_rows(model.purchases, model.oriented_family(way, 0), sets, model.width))
    return lp


def _dive(space: Workspace, lp: CutLp, until: float) -> None:
    """Closes the smallest of the LP's edges, a part at a time, until the rest are narrow. Then offers its rounding."""
    run, instance, oracle = space.run, space.state.relaxation, _recourse(space).oracle
    is_closed = np.zeros(instance.edge_count, dtype=bool)
    for left in range(_DIVE_STAGES, 0, -1):
        new = (lp.capacity - instance.existing) * ~is_closed
        is_used = new > _UNUSED * instance.first_step
        is_kept = oracle.narrowest(new * is_used)[0]
        if oracle.needs_mip or ((is_kept | ~is_used).all() and not is_closed.any()):
            break
        out = np.flatnonzero(~is_kept & ~is_closed)
        out = out[np.argsort(new[out], kind="stable")]
        spend = np.cumsum((instance.cost * new)[out])
        is_closed[out[spend <= spend.max(initial=0) / left]] = True
        lp.close(is_closed)
        rounds, share = (_STAGE_ROUNDS, 1 / (left + 2)) if left > 1 else (_LAST_ROUNDS, 1)
        lp.advance(rounds, run.clock + share * (until - run.clock))
    steps = (lp.capacity - instance.existing) / instance.first_step
    loads = instance.existing + np.ceil(steps - _ROUNDED_UP_FROM).astype(np.int64).clip(min=0) * instance.first_step
    space.state.offer(Candidate(np.where(is_closed, instance.existing, loads)), run.after(_REPAIR_SHARE))
