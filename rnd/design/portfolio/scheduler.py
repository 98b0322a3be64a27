"""Shares the time and the threads: the first thread gives each subsolver its turn, and all others search."""

import math
import threading
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

from rnd.base.log import log
from rnd.design import work
from rnd.design.lns.walk import Guidance
from rnd.design.portfolio.fallback import work_without_kernels
from rnd.design.portfolio.workspace import Subsolver, Workspace, walks
from rnd.engine.kernel_plan import IsOver

_FIRST_SEARCH = work.Linear(0.1, 2e-4)  # by node; each later one is twice as long, since any may be the last
_STALLED = 0.02  # of the gap: a step that takes a full turn and closes less
_FULL_TURN = 0.1  # of all the time
_MIN_PAUSE_ALONE = 3.0  # a lone thread's search after a step, in multiples of the step's length
_PAUSE_GROWTH = 0.3
_SHORT_PAUSE = 1  # the most that stalling adds to that while a wide gap is still closing
_LONG_PAUSE = 6
_WIDE_GAP = 0.05


class Turn(NamedTuple):
    subsolver: Subsolver
    share_alone: float
    share_in_company: float
    most: float = math.inf
    ends_at_stall: bool = False
    """Whether a subsolver that asks for more steps gets none after one that gains little."""

    @property
    def name(self) -> str:
        return type(self.subsolver).__name__


class Portfolio(NamedTuple):
    opening: tuple[Turn, ...]
    """These need no compiled code, so that a tiny problem is solved before numba is imported."""
    guiding: tuple[Turn, ...]
    """These prepare the main search, while a second thread makes short ones."""
    bounding: tuple[Turn, ...]
    """These run beside the main search, which the first thread joins afterwards."""


def run_portfolio(portfolio: Portfolio, space: Workspace) -> None:
    """Returns when the run is done, its time is nearly up, or the recourse's own bound is met."""
    state, run = space.state, space.run
    _take_turns(space, portfolio.opening)
    if state.before(math.inf):
        with run.patience.paused():
            run.kernels.fallback = partial(work_without_kernels, space)
            kinds = [kind for kind in walks() if kind.supports(state)]
            log.info("the search is by %s, as suits this second stage", " and ".join(kind.__name__ for kind in kinds))
            kinds[0].load(state, wait=True)
            _guide(space, portfolio.guiding)
        _search_and_bound(space, portfolio.bounding)
    state.publish()
    run.kernels.fallback = None
    if state.before(math.inf):
        run.halt_at_limit()


def _guide(space: Workspace, turns: tuple[Turn, ...]) -> None:
    run, instance, is_done = space.run, space.state.recourse.instance, threading.Event()

    def guide() -> None:
        try:
            _take_turns(space, turns)
        finally:
            is_done.set()

    # On a large graph the LP and the routing have a use for every thread.
    if run.threads == 1 or (instance is not None and instance.is_large):
        run.kernels.fallback = partial(_search_briefly, space, 0)
        guide()
    elif any(turn.subsolver.supports(space) for turn in turns):
        run.kernels.fallback = None
        run.together(guide, partial(_search_briefly, space, 1, is_done.is_set))
    run.check()


def _search_briefly(space: Workspace, lane: int, is_over: IsOver) -> None:
    state, run = space.state, space.run
    length = _FIRST_SEARCH(state.recourse.node_count)
    while not is_over() and state.before(state.deadline()):
        space.new_search(Guidance(), run.clock + length).work(lane, math.inf, space.rngs[lane], is_over)
        state.publish()
        length *= 2


def _search_and_bound(space: Workspace, turns: tuple[Turn, ...]) -> None:
    run = space.run
    space.main_search = search = space.new_search(space.guidance)
    run.patience.await_cooling()
    run.kernels.fallback = partial(search.work, 0, math.inf, space.rngs[0]) if run.threads == 1 else None

    def bound_then_search() -> None:
        _take_turns(space, turns)
        space.search(math.inf)

    run.together(bound_then_search, *(partial(space.search, math.inf, search, lane) for lane in range(1, run.threads)))


def _take_turns(space: Workspace, turns: Iterable[Turn]) -> None:
    for turn in turns:
        share = turn.share_alone if space.run.threads == 1 else turn.share_in_company
        share = min(share * (space.bounds.effort if turn.subsolver.is_bound else 1), 1)
        if share and space.state.before(math.inf) and turn.subsolver.supports(space):
            log.info("%s gets %.0f%% of the time left, since %s", turn.name, 100 * share, turn.subsolver.reason)
            _take_turn(space, turn, share)


def _take_turn(space: Workspace, turn: Turn, share: float) -> None:
    """Between a subsolver's steps the search gets a pause, which grows while the steps gain little."""
    run = space.run
    pause = least = _MIN_PAUSE_ALONE if run.threads == 1 else 0.0
    while True:
        began, bound = run.clock, run.best.bound or 0
        if not turn.subsolver.step(space, run.after(share, turn.most)) or not space.state.before(math.inf):
            return
        spent, gained = run.clock - began, (run.best.bound or 0) - bound
        worth = _STALLED * (run.best.value - bound) * min(spent / (_FULL_TURN * run.horizon), 1)
        has_stalled, is_closing = gained < worth + 1e-9 * bound, gained > 0 and (run.best.gap or 0) > _WIDE_GAP
        longest = least + (_SHORT_PAUSE if is_closing else _LONG_PAUSE)
        if pause := min(2 * pause + _PAUSE_GROWTH, longest) if has_stalled else least:
            space.search(run.clock + pause * spent)
        if has_stalled and turn.ends_at_stall:
            return
