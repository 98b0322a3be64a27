"""The paper's matheuristic (Section 4)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rnd.base.arguments import check_count, check_range
from rnd.base.arrays import Ints
from rnd.design import work
from rnd.design.lns.construction import construct_by
from rnd.design.lns.mip_neighbourhoods import Neighbourhood, descend, proximity, resolve, sweep
from rnd.design.methods.base import DesignMethod
from rnd.design.methods.constructive import Constructive
from rnd.design.state import State

_PAPERS_SECONDS = 900
_CONSTRUCTIVE_SHARE = 0.4  # of the time left, at most
_BOUND_SHARE = 0.15  # of the time left, at most
_BOUND_STEPS = 1200
_THETAS_PER_EDGE = 1000  # in a mean edge's price, where prices have no common step
_FEWEST_TRIES = 10  # that a phase must have time for


@dataclass(frozen=True, kw_only=True)
class ThreePhase(DesignMethod):
    """The constructive phase, a MIP on its reduced graph, then proximity search on the whole graph.

    Each MIP phase moves to windows when the whole model makes no progress.

    Parameters
    ----------
    scale, splits
        The paper's F and R, as in `Constructive`.
    theta
        The least saving that proximity search asks for. By default the paper's 1 where costs are whole
        (or their common divisor), else a thousandth of the mean cost.
    penalty
        The paper's M, as a multiple of the installed units.
    neighbourhood_share
        The second phase's share of the time left after the first.
    window
        The nodes in the first window. Later ones grow or shrink to what the solver can finish.
    window_seconds
        The longest that one window may take.
    """

    name: ClassVar[str] = "three-phase"
    _is_heuristic: ClassVar[bool] = True

    scale: int = 100
    splits: int = 10
    theta: float | None = None
    penalty: float = 100
    neighbourhood_share: float = 1 / 3
    window: int = 20
    window_seconds: float = 0.5

    def __post_init__(self) -> None:
        Constructive(scale=self.scale, splits=self.splits)
        if self.theta is not None:
            check_range("theta", self.theta, 0, 1e15, above=True)
        check_range("penalty", self.penalty, 1, 1e6)
        check_range("neighbourhood_share", self.neighbourhood_share, 0, 1)
        check_count("window", self.window, 2)
        check_range("window_seconds", self.window_seconds, above=True)

    def _improve(self, state: State) -> None:
        run = state.run
        reduced = construct_by(state, run.after(_CONSTRUCTIVE_SHARE), self.scale, self.splits)
        state.go_on_from_own()
        reduced = np.union1d(reduced, np.flatnonzero(state.flows.any(axis=1)))  # a start may use other edges
        _bound_by_lp(state)
        available = run.remaining if np.isfinite(run.remaining) else _PAPERS_SECONDS
        end = run.clock + available
        with run.phase("neighbourhood search"):
            self._descend(state, reduced, resolve, run.clock + self.neighbourhood_share * available)
        with run.phase("proximity search"):
            theta = self.theta or run.best.step or float(state.instance.opening_cost.mean()) / _THETAS_PER_EDGE
            self._descend(state, np.arange(state.instance.edge_count), proximity(theta, self.penalty), end)

    def _descend(self, state: State, edges: Ints, neighbourhood: Neighbourhood, until: float) -> None:
        run = state.run
        if not run.before(until):
            return
        patience = (until - run.clock) / _FEWEST_TRIES
        is_too_large = work.mip_root(len(edges) * state.instance.scenario_count) > max(patience, 1)
        if is_too_large or not descend(state, edges, neighbourhood, until, patience):
            size, seconds = self.window, self.window_seconds
            sweep(state, edges, neighbourhood, until, size=size, seconds=seconds, threads=run.threads)


def _bound_by_lp(state: State) -> None:
    """Bounds by the flow LP, since the paper's phases prove nothing. It waits for no compile."""
    run = state.run
    run.check()
    from rnd.design.bounds.flow_lp import FlowLp

    with run.phase("bound"):
        relaxed = FlowLp(state)
        if relaxed.certifying_work < _BOUND_SHARE * run.remaining and relaxed.is_compiled:
            on_all_threads = state.instance.is_large
            relaxed.advance(_BOUND_STEPS, run.after(_BOUND_SHARE), on_all_threads=on_all_threads)
            relaxed.certify()
