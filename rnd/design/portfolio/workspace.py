"""The contract between the scheduler and a subsolver, and what the subsolvers leave for one another."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Protocol

from rnd.base.arrays import Ints
from rnd.design.lns.annealing import Annealing
from rnd.design.lns.walk import Guidance, Walk
from rnd.design.parameters import BoundParameters, MipParameters, SearchParameters
from rnd.design.problem import Design
from rnd.design.state import State
from rnd.engine.run import Run

if TYPE_CHECKING:
    from rnd.design.bounds.dual_ascent import Ascent
    from rnd.design.bounds.flow_lp import FlowLp

_MAX_RUNNING_SHARE = 0.2  # of the cost, up to which a bound on the purchases alone is worth its time


class Solve(Protocol):
    def __call__(self, problem: Design, run: Run, *, needs_bound: bool = True) -> None: ...


class Workspace:
    """One solve's portfolio state. Only the first thread writes to it."""

    def __init__(
        self,
        state: State,
        parameters: tuple[SearchParameters, BoundParameters, MipParameters],
        solve: Solve,
    ) -> None:
        self.state, self.run, (self.search_parameters, self.bounds, self.mip) = state, state.run, parameters
        self.solve = solve
        """Solves another problem by the same portfolio."""
        self.rngs = state.run.rng.spawn(state.run.threads)
        self.guidance = Guidance()
        self.main_search: Annealing | None = None
        self.reduced_graph: Ints | None = None
        """The edges that the constructive phase kept, once it has run."""
        self.probe_bound = 0.0
        self.flow_lp: FlowLp | None = None
        self.ascents: list[tuple[Ints, Ascent]] = []
        """Each with its scenarios, the best first."""
        self.has_solved_relaxation = False
        self.has_branched = False
        """Whether a MIP that could have proved the optimum has had its turn."""

    @property
    def has_useful_relaxation(self) -> bool:
        """Whether the recourse's relaxation says much, which it does not with sites or high running costs."""
        if self.state.recourse.relaxation is None:
            return False
        if not self.state.recourse.is_priced:
            return True
        instance = self.state.instance
        sells_sites = (instance.ceiling > instance.existing)[instance.stage.is_artificial].any()
        return not sells_sites and self.state.running_share <= _MAX_RUNNING_SHARE

    @property
    def is_endless(self) -> bool:
        return math.isinf(self.run.horizon)

    def new_search(self, guidance: Guidance, end: float = math.inf) -> Annealing:
        return Annealing(self.state, walks(), self.search_parameters, guidance, end)

    def search(self, until: float, annealing: Annealing | None = None, lane: int = 0) -> None:
        """Works on a search, by default the main one, and publishes its best plan."""
        annealing = annealing or self.main_search
        assert annealing is not None
        annealing.work(lane, until, self.rngs[lane])
        self.state.publish()


class Subsolver(ABC):
    """A heuristic, a bound or an exact method. As in CP-SAT, it says what it supports, and works in steps."""

    reason: str
    """Why it runs when it does, for the log."""
    is_bound = False
    """Whether `BoundParameters.effort` applies to its time."""

    @abstractmethod
    def supports(self, space: Workspace) -> bool:
        """Whether it is valid for the state, and likely to pay."""

    @abstractmethod
    def step(self, space: Workspace, until: float) -> bool | None:
        """Works until the clock reads `until` at the latest. Returns True if another step could gain more."""


def walks() -> tuple[type[Walk], ...]:
    """Every neighbourhood, with the better first where several apply. The imports load numba."""
    from rnd.design.lns.dc_mip_walk import DcMipWalk
    from rnd.design.lns.dc_walks import DcWalk, DcWindowWalk
    from rnd.design.lns.detour_walk import DetourWalk
    from rnd.design.lns.flow_walk import FlowWalk
    from rnd.design.lns.metric_walk import MetricWalk
    from rnd.design.lns.path_walk import PathWalk
    from rnd.design.lns.routing_lp_walk import RoutingLpWalk
    from rnd.design.lns.set_walks import CoverWalk, ForestWalk
    from rnd.design.steiner.key_path_walk import KeyPathWalk

    for_traffic = MetricWalk, PathWalk, RoutingLpWalk
    return DetourWalk, FlowWalk, DcWalk, DcWindowWalk, DcMipWalk, KeyPathWalk, ForestWalk, CoverWalk, *for_traffic
