"""The subsolver for cut-and-branch on the cut-set relaxation."""

import math

import numpy as np

from rnd.base.arrays import Ints
from rnd.design.bounds.cut_lp import CutLp
from rnd.design.bounds.cuts.cut_model import CutModel
from rnd.design.bounds.cuts.mir_rows import opening_rows
from rnd.design.lns.walk import Guidance
from rnd.design.models.purchases import Purchases
from rnd.design.portfolio.branching import is_heavy, is_provable
from rnd.design.portfolio.strong_formulation import replaces_cuts
from rnd.design.portfolio.workspace import Subsolver, Workspace
from rnd.design.recourse.base import Candidate

_EDGES_PER_SECOND = 1500  # that the LP needs to get anywhere
_FEW_EDGES = 1000  # which it can always afford
_SLOWER_IF_SURVIVABLE = 3
_LP_SHARE_IF_SURVIVABLE = 0.5  # of the turn
_MAX_ORIENTED = 3  # scenarios with directed cuts
_ORIENTED_SIZE = 2000
_COUNTED_SIZE = 300
_ROUTED_SIZE = 6000  # of the scenarios that have flows in the LP, if prices go by the unit
_CLOSE_GAP = 0.07  # at which the MIP has a chance
_STALL_IF_CLOSE = 7  # times the usual, since the MIP then gains more
_GUIDING_GAP = 0.18  # up to which the LP is worth following
_GUIDED_SHARE = 0.15  # of the time left
_GUIDED_SECONDS_PER_NODE = 0.02
_GUIDED_TEMPERATURE = 0.3  # mild enough to stay near the LP's design


class CuttingPlanes(Subsolver):
    """Separates rounded, directed and survivable cut-set rows, and then branches if the gap or the model is small."""

    reason = "failures, steps in the costs or many scenarios weaken the flow LP"
    is_bound = True

    def supports(self, space: Workspace) -> bool:
        """Holds except on the paper's model with few scenarios, where the flow LP's own rows do better."""
        if not space.has_useful_relaxation or space.state.recourse.instance is None:
            return False
        instance = space.state.relaxation
        if instance.can_fail is not None:
            return True
        return (not instance.is_plain or instance.has_many_scenarios) and not replaces_cuts(instance)

    def step(self, space: Workspace, until: float) -> None:
        state, run, instance = space.state, space.run, space.state.relaxation
        is_survivable, length = instance.can_fail is not None, until - run.clock
        if (
            instance.edge_count
            > _EDGES_PER_SECOND / (_SLOWER_IF_SURVIVABLE if is_survivable else 1) * length + _FEW_EDGES
        ):
            return

        def is_close() -> bool:
            return (run.best.gap or 0) < _CLOSE_GAP

        with run.phase("bound"):
            if is_survivable:
                lp = CutLp(state, CutModel(instance, []), routed := np.zeros(0, dtype=np.int64))
                lp.strengthen(run.clock + _LP_SHARE_IF_SURVIVABLE * length, lambda: space.bounds.stall)
                _follow(space, lp)
            else:
                lp = directed_lp(space, routed := _routed(space))
                lp.strengthen(until, lambda: space.bounds.stall * (_STALL_IF_CLOSE if is_close() else 1))
                routed = np.arange(instance.scenario_count) if is_provable(space) or instance.has_one_flow else routed
        if is_close() or state.recourse.size <= space.mip.proof_size or math.isinf(until) or lp.is_small:
            space.has_branched = not state.recourse.is_priced
            with run.phase("mip"):
                lp.solve_mip(until, routed)


def _routed(space: Workspace) -> Ints:
    """The scenarios with flows in the LP. Where prices go nearly by the unit, cuts alone take too many rounds."""
    state, instance = space.state, space.state.relaxation
    needs_flows = is_heavy(state) or instance.steps.size[:, -1].any()
    return state.cases.scenarios[: _ROUTED_SIZE // instance.edge_count if needs_flows else 0]


def directed_lp(space: Workspace, routed: Ints) -> CutLp:
    """An LP with directed cuts for the scenarios of the best ascents, and the cuts that the very best has raised."""
    instance = space.state.relaxation
    best = space.ascents[: int(np.clip(_ORIENTED_SIZE // instance.edge_count, 1, _MAX_ORIENTED))]
    # Binaries for the first steps tighten the LP, but enlarge a tiny tree in which cuts need several modules.
    by_counts = instance.size <= _COUNTED_SIZE and instance.steps.size.max() < instance.largest_supply
    model = CutModel(instance, [scenarios for scenarios, _ in best], Purchases(instance) if by_counts else None)
    lp = CutLp(space.state, model, routed)
    for scenarios, found in best[:1]:
        for way, sets in found.sets.items():
            family = model.oriented_family(way, 0) if model.oriented else model.family(way, scenarios)
            lp.add(opening_rows(model.purchases, family, sets, model.width))
    return lp


def _follow(space: Workspace, lp: CutLp) -> None:
    """Searches from the LP's rounded design, guided by its reduced costs, if the LP is near the truth."""
    state, run = space.state, space.run
    if run.done or (run.best.gap or 0) > _GUIDING_GAP:
        return
    space.guidance.surcharge = np.pad(lp.surcharge, (0, state.instance.edge_count - state.relaxation.edge_count))
    guidance = Guidance(state.offer(Candidate(lp.rounded)), _GUIDED_TEMPERATURE, space.guidance.surcharge)
    end = run.after(_GUIDED_SHARE, _GUIDED_SECONDS_PER_NODE * state.recourse.node_count)
    space.search(math.inf, space.new_search(guidance, end))
