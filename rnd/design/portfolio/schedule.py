"""How `auto` shares its threads: the first one bounds whenever that pays, and all else searches."""

import math
import threading
from collections.abc import Callable
from functools import partial

from rnd.base.arrays import Ints
from rnd.design.core.job import Job
from rnd.design.lns.annealing import Annealing, Guidance, load_kernel
from rnd.design.portfolio import tuning
from rnd.design.portfolio.choices import Choices
from rnd.design.portfolio.construction import Construction
from rnd.design.search.shortlist import Leaders, ShortlistSearch


class Schedule:
    search: Annealing | ShortlistSearch

    def __init__(self, job: Job, construction: Construction) -> None:
        self._job, self._run, self.construction = job, job.run, construction
        self._choices = Choices(job)
        self._rngs = job.run.rng.spawn(job.run.threads)
        self._search_from = (
            partial(ShortlistSearch, Leaders(job)) if self._choices.shortlists_scenarios else partial(Annealing, job)
        )

    def search_once(self, allowance: tuning.Allowance) -> None:
        with self._run.patience.paused():
            self._run.kernels.fallback = self.construction.fallback
            load_kernel(self._run, self._job.instance)
            self.cool_once(allowance, lane=0)

    def cool_once(self, allowance: tuning.Allowance, lane: int) -> None:
        """A short search of its own, from the best design."""
        short = self._search_from(self._job.best_flows, Guidance(), self._run.after(*allowance))
        short.work(0, math.inf, self._rngs[lane])

    def search_until(self, task: Callable[[], None]) -> None:
        """Does the task, with short searches beside it if there is a thread that it has no use for."""
        job, run, is_done = self._job, self._run, threading.Event()

        def do_task() -> None:
            try:
                task()
            finally:
                is_done.set()

        with run.patience.paused():
            run.kernels.fallback = self.construction.fallback
            load_kernel(run, job.instance)
            if run.threads > 1 and not self._choices.spares_whole_graph:
                run.kernels.fallback = None
                run.together(partial(self._search_briefly, is_done.is_set), do_task)
            else:
                run.kernels.fallback = self._search_briefly
                task()
        run.check()

    def _search_briefly(self, is_over: Callable[[], bool]) -> None:
        job, run = self._job, self._run
        length = tuning.FIRST_SEARCH_SECONDS + tuning.FIRST_SEARCH_SECONDS_PER_NODE * job.instance.node_count
        while not is_over() and not run.done:
            short = self._search_from(job.best_flows, Guidance(), min(run.clock + length, run.horizon))
            short.work(0, math.inf, self._rngs[0], cancelled=is_over)
            length *= 2

    def search_beside(
        self,
        task: Callable[[], None],
        rival: Callable[[], None],
        start: Callable[[], Ints],
        guidance: Callable[[], Guidance],
    ) -> None:
        """One search on all threads but the first, which joins it when the task is done or gives it a turn.

        The second thread runs `rival` before it searches.
        """
        run = self._run
        self.search = self._search_from(start(), guidance(), run.horizon)
        run.patience.await_cooling()
        if run.threads == 1:
            run.kernels.fallback = partial(self.search.work, 0, math.inf, self._rngs[0])

        def first() -> None:
            task()
            self.give_turn(math.inf)

        def other(lane: int) -> None:
            if lane == 1:
                rival()
            self.search.work(lane, math.inf, self._rngs[lane])

        run.together(first, *(partial(other, lane) for lane in range(1, run.threads)))

    def give_turn(self, until: float) -> None:
        """The first thread searches for a while."""
        self.search.work(0, until, self._rngs[0])
