"""What all parts of a design solve share: the recourse, the active cases and the best plan."""

import math
import threading
from typing import Self

import numpy as np

from rnd.base.arrays import Ints
from rnd.base.checkpoints import Stopped
from rnd.design import work
from rnd.design.instance.instance import Instance
from rnd.design.problem import DesignSolution
from rnd.design.recourse.base import Candidate, Plan, Recourse
from rnd.design.routing.min_cost import Unroutable
from rnd.errors import UndecidedError, VerificationError

_WORK_PER_PUBLICATION = 20  # times as long as the last one took, before one that may wait is due
_CLOSING_OFFERS = (1.3, 2.5)  # the least and the usual time that is kept for the last offers, in offers
_MAX_CLOSING_SHARE = 0.1  # of all the time, unless one offer needs more
_NEGLIGIBLE_RUNNING_SHARE = 0.01  # of the cost


class State:
    """Keeps the best plan, and publishes it to the run as a verified solution. Any thread may offer to it."""

    def __init__(self, recourse: Recourse) -> None:
        self.run, self.recourse, self.cases = recourse.run, recourse, recourse.cases
        self.has_start = self.run.best.solution is not None
        self.best: Plan | None = None
        self.own: Plan | None = None
        """The best plan since the initial designs, which are no part of a paper's method."""
        self.publication_work = 0.0
        self._has_begun = False
        self._published: Plan | None = None
        self._undecided: Plan | None = None
        self._was_undecided = False
        self._next_publication = 0.0
        self._lock, self._publishing = threading.Lock(), threading.Lock()

    @classmethod
    def begin(cls, recourse: Recourse) -> Self:
        """A state with the initial designs and bound. Raises Stopped if these already end the run."""
        state = cls(recourse)
        with state.run.phase("first bound"):
            try:
                for candidate in recourse.initial_designs():
                    state.offer(candidate)
            except Unroutable:
                if state.best is None:
                    recourse.report_unroutable()
                    raise Stopped from None
        state._has_begun = True
        state.run.check()
        return state

    def go_on_from_own(self) -> None:
        """Makes the method's own plan the one to improve, as its paper has it, unless the user gave a start."""
        self.best = self.own = self.incumbent if self.has_start or self.own is None else self.own
        self.run.record_own(self.own.cost)
        self.run.awaits_own = False

    def offer(self, candidate: Candidate, until: float = math.inf, *, publishes: bool = True) -> Plan | None:
        """Repairs a candidate, keeps it if it is the best, and returns it, or None if it could not be repaired."""
        try:
            plan = self.recourse.repair(candidate, until)
        except Unroutable:  # its counts of modules leave no room for what it lacks
            if self.best is None:
                raise
            return None
        with self._lock:
            if plan is not None and plan.cost < self.best_cost:
                self.best = plan
                self.run.patience.renew()
            if plan is not None and self._has_begun and (self.own is None or plan.cost < self.own.cost):
                self.own = plan
                self.run.record_own(plan.cost)
        if publishes:
            self.publish()
        return plan

    def offer_flows(self, flows: Ints) -> Plan | None:
        """Offers the design that these flows on the relaxation need."""
        relaxation = self.relaxation
        return self.offer(Candidate(relaxation.loads(flows), flows if relaxation is self.recourse.instance else None))

    def ensure_plan(self, until: float) -> bool:
        """Tries to build a plan from nothing if there is none yet. Returns whether there is one."""
        if self.best is None:
            with self.run.phase("construction"):
                self.offer(self.recourse.empty(), until)
        return self.best is not None

    def publish(self, *, may_wait: bool = False) -> None:
        """Has the best plan verified. That can take seconds, so a search lets it wait until it is due."""
        if may_wait and not self._next_publication <= self.run.clock < self.deadline() - self.publication_work:
            return
        with self._publishing:
            if (plan := self.best) is None or plan is self._published or plan is self._undecided:
                return
            began, self._next_publication = self.run.clock, math.inf
            if (solution := self.recourse.solution(plan)) is not None and self._is_verified(solution):
                self._published = plan
            elif self._published is None and self._was_undecided:  # the searches need it to go on from
                self._undecided = plan
            elif self.best is plan:
                self.best = self._published
            self.publication_work = self.run.clock - began
            # However slow it is, one in between spares the run from resting on the very last.
            self._next_publication = self.run.after(1 / 3, _WORK_PER_PUBLICATION * self.publication_work)

    def _is_verified(self, solution: DesignSolution) -> bool:
        best = self.run.best
        try:
            (best.complete if self.has_start and self._published is None else best.offer)(solution)
        except UndecidedError:
            self._was_undecided = True
            self.run.warn("a design was found and dropped, since the check could not decide it in its time")
            return False
        except VerificationError as fault:
            if solution.angles is None:  # all other recourses compute in integers, so this is a fault of ours
                raise
            self.run.doubt(f"a plan lay within its tolerances and not within the check's ({fault})")
            return False
        return True

    def deadline(self, repair_work: float = 0.0) -> float:
        """When a search must stop to have its last design repaired and published."""
        least, usual = (count * (self.publication_work + repair_work) for count in _CLOSING_OFFERS)
        return self.run.horizon - max(min(usual, _MAX_CLOSING_SHARE * self.run.horizon), least) - work.CLOCK_INTERVAL

    def before(self, until: float) -> bool:
        """Whether there is time left, and something to gain."""
        return self.best_cost > self.recourse.bound and self.run.before(until)

    @property
    def best_cost(self) -> float:
        return math.inf if self.best is None else self.best.cost

    @property
    def incumbent(self) -> Plan:
        assert self.best is not None
        return self.best

    @property
    def instance(self) -> Instance:
        assert self.recourse.instance is not None
        return self.recourse.instance

    @property
    def relaxation(self) -> Instance:
        assert self.recourse.relaxation is not None
        return self.recourse.relaxation

    @property
    def flows(self) -> Ints:
        """A copy of the best plan's flows on the relaxation."""
        return np.array(self.recourse.flows(self.incumbent)[: self.relaxation.edge_count], order="C")

    @property
    def loads(self) -> Ints:
        """The best plan's total loads on the relaxation."""
        return np.minimum(self.incumbent.purchases[: self.relaxation.edge_count], self.relaxation.ceiling)

    @property
    def running_share(self) -> float:
        running = self.instance.running_cost(self.incumbent.flows) if self.recourse.is_priced else 0.0
        return running / (self.best_cost or 1.0)

    @property
    def has_dispatch(self) -> bool:
        """Whether the second stage does more than a feasible flow, and so needs moves and bounds of its own."""
        if (instance := self.recourse.instance) is None or (stage := instance.second_stage) is None:
            return False
        is_priced = instance.super_source is not None and bool(stage.unit_cost.any())
        is_for_sale = ~stage.is_ordinary & (instance.ceiling > instance.existing)
        return is_priced or bool(is_for_sale.any()) or self.running_share >= _NEGLIGIBLE_RUNNING_SHARE
