"""The subsolvers that hand the recourse's own MIP to the solver."""

import math

import numpy as np

from rnd.design.bounds.enumerated_cuts import ListedCuts, can_be_listed
from rnd.design.generation import solve_mip
from rnd.design.lns.walk import Guidance
from rnd.design.models.linking import is_facility_like
from rnd.design.portfolio.workspace import Subsolver, Workspace
from rnd.design.recourse.flow import Flow
from rnd.design.recourse.power_flow import PowerFlow
from rnd.design.state import State
from rnd.mip.model import LinearModel

_TINY = 0.4  # of the probe's size
_TINY_TURN = (0.3, 0.5)  # its share of the time left, and the most seconds
_TINY_WITH_DISPATCH = (0.8, 3.0)
_MIN_PROBE_SECONDS = 0.4
_PROBE_SECONDS_PER_SIZE = 2.5e-4
_LARGER_WITH_STEPS = 2  # times the probe's size
_LARGER_WITH_ONE_FLOW = 8
_SMALLER_UNDER_POWER_FLOW = 3  # the disjunctive model proves little until it has a good plan
_PROMISING = 0.6  # the probe's bound, as a share of the best cost before a short search
_CLOSE = 0.92  # and after it
_SHORT_SEARCH = (0.05, 0.5)  # its share of the time left, and the most seconds
_HEAVY = 5  # units on a used edge, from which the LP is nearly integral and the MIP easy
_LARGER_IF_HEAVY = 13  # times the size of a proof
_MAX_ROW_SLACK = 0.02  # rows with more would only slow the MIP down


class EnumeratedCuts(Subsolver):
    """Cut-and-branch on the capacities alone, with every cut at hand."""

    reason = "the nodes are so few that all cuts can be listed"

    def supports(self, space: Workspace) -> bool:
        state = space.state
        return (
            _is_papers_model(state)
            and state.instance.edge_count <= space.mip.probe_size
            and can_be_listed(state.instance)
        )

    def step(self, space: Workspace, until: float) -> None:
        (cuts := ListedCuts(space.state)).strengthen(until)
        with space.run.phase("mip"):
            cuts.solve_mip(until)
        space.probe_bound = space.run.best.bound or 0


class TinyMip(Subsolver):
    """Plain branch and bound. On a tiny model, the solver's heuristics and restarts take most of its time."""

    reason = "the MIP is tiny"

    def supports(self, space: Workspace) -> bool:
        recourse, most = space.state.recourse, _TINY * space.mip.probe_size * (not space.probe_bound)
        return recourse.size <= most / (_SMALLER_UNDER_POWER_FLOW if isinstance(recourse, PowerFlow) else 1)

    def step(self, space: Workspace, until: float) -> None:
        # With sites or running costs, our own cuts would add little to the solver's.
        end = space.run.after(*_TINY_WITH_DISPATCH if space.state.has_dispatch else _TINY_TURN)
        solve_mip(space.state, min(until, end), strong=False, only_proving=True, thorough=False)
        space.probe_bound = space.run.best.bound or 0


class MipProbe(Subsolver):
    """A moment in the MIP, which proves many small instances, and shows whether it is close on others."""

    reason = "the MIP is small"

    def supports(self, space: Workspace) -> bool:
        if space.probe_bound:
            return False
        recourse, most = space.state.recourse, space.mip.probe_size
        # A work limit cannot stop the solver within its first node.
        if isinstance(recourse, Flow) and recourse.instance.step_costs is not None and not space.run.counts_work:
            has_one_flow = recourse.instance.has_one_flow and not is_facility_like(recourse.instance)
            most *= _LARGER_WITH_ONE_FLOW if has_one_flow else _LARGER_WITH_STEPS
        return recourse.size <= most / (_SMALLER_UNDER_POWER_FLOW if isinstance(recourse, PowerFlow) else 1)

    def step(self, space: Workspace, until: float) -> None:
        seconds = max(_MIN_PROBE_SECONDS, _PROBE_SECONDS_PER_SIZE * space.state.recourse.size)
        solve_mip(space.state, min(until, space.run.clock + seconds))
        space.probe_bound = space.run.best.bound or 0


class LongMip(Subsolver):
    """Lets the MIP finish if its probe came close, since the solver's own cuts then do better than ours."""

    reason = "the probe's bound came close"
    is_bound = True

    def supports(self, space: Workspace) -> bool:
        """Holds except on the paper's model, where our partition rows are the stronger."""
        instance, run = space.state.recourse.instance, space.run
        is_promising = space.probe_bound >= _PROMISING * run.best.value
        return is_promising and not run.counts_work and instance is not None and not instance.is_plain

    def step(self, space: Workspace, until: float) -> None:
        run = space.run
        if run.threads == 1 or space.probe_bound < _CLOSE * run.best.value:
            space.search(math.inf, space.new_search(Guidance(), run.after(*_SHORT_SEARCH)))
        if space.probe_bound >= _CLOSE * run.best.value:
            solve_mip(space.state, min(until, run.clock + run.patience.length), only_proving=True)


class BranchAndBound(Subsolver):
    """The MIP on a small instance, with the flow LP's tight rows, unless another MIP has had the chance."""

    reason = "the MIP is small enough to prove, or there is no limit"
    is_bound = True

    def supports(self, space: Workspace) -> bool:
        recourse = space.state.recourse
        is_only_proof = space.is_endless and not _is_papers_model(space.state)
        return not space.has_branched and math.isfinite(recourse.size) and (is_provable(space) or is_only_proof)

    def step(self, space: Workspace, until: float) -> None:
        def with_tight_rows(model: LinearModel) -> LinearModel:
            if space.flow_lp is None or not _is_papers_model(space.state):
                return model
            lp = space.flow_lp.lp
            return lp.rows.nearly_tight(lp.latest.capacity, _MAX_ROW_SLACK).beyond(lp.instance.existing).added_to(model)

        solve_mip(space.state, until, only_proving=True, strengthen=with_tight_rows)


def is_provable(space: Workspace) -> bool:
    state = space.state
    is_easy = isinstance(state.recourse, Flow) and is_heavy(state)
    return state.recourse.size <= space.mip.proof_size * (_LARGER_IF_HEAVY if is_easy else 1)


def is_heavy(state: State) -> bool:
    """Whether the best plan has many units, or many steps, on each edge that it uses."""
    instance = state.relaxation
    installed = state.loads - instance.existing
    if instance.step_costs is not None:
        return bool(instance.spend(installed).sum() >= _HEAVY * instance.opening_cost[installed > 0].sum())
    return bool(installed.sum() >= _HEAVY * np.count_nonzero(installed))


def _is_papers_model(state: State) -> bool:
    return isinstance(state.recourse, Flow) and state.instance.is_plain
