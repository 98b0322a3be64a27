"""The contract between the solver and a second stage."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnd.base.arrays import Floats, Ints
from rnd.design.cases import ActiveCases, Case
from rnd.design.instance.instance import Instance
from rnd.design.problem import DesignSolution
from rnd.engine.run import Run
from rnd.mip.model import LinearModel


class Candidate(NamedTuple):
    """Purchases that may not serve every case.

    On a network they are the total load that each edge is bought for. Other recourses say what theirs are.
    """

    purchases: NDArray[Any]
    flows: Any = None
    """On a network, flows for every scenario, edge by scenario, which need just these purchases."""
    is_feasible: bool = False
    """Whether the purchases are known to serve every case."""


class Plan(NamedTuple):
    """Purchases that serve every case, with their cost and the recourse's own account of the flows."""

    cost: float
    purchases: NDArray[Any]
    flows: Any = None


class Master(NamedTuple):
    """A MIP over some of the cases or constraints: the restricted master of column-and-constraint generation."""

    model: LinearModel
    start: Floats | None
    purchases: Callable[[Floats], Ints]
    """Reads the purchases from a solution."""
    is_relaxation: bool = True
    """Whether it holds every plan that is better than the best. If not, its bound proves nothing."""
    if_infeasible: str | None = None
    """What to tell the user if it has no solution."""
    suits_interior_point: bool = False


class Recourse(ABC):
    """A second stage. It completes and prices purchases, and says which instances the searches and bounds may use."""

    instance: Instance | None = None
    """The problem as a network design, if it is one."""
    relaxation: Instance | None = None
    """An instance with no second stage, whose optimum is a bound. It has the first edges of `instance`."""
    is_priced = False
    """Whether serving a case may cost something."""
    size = math.inf
    """About the number of flow variables in the MIP, or infinity if there is none."""
    bound = -math.inf
    """A bound on the plans' own costs, where these are not in the problem's units."""

    def __init__(self, run: Run, cases: ActiveCases, node_count: int) -> None:
        self.run, self.cases, self.node_count = run, cases, node_count

    @abstractmethod
    def initial_designs(self) -> Iterator[Candidate]:
        """Yields the user's start, if there is one, and then quick designs. It also offers a first bound."""

    @abstractmethod
    def repair(self, candidate: Candidate, until: float) -> Plan | None:
        """Buys what the cases lack and drops what they do not use, or returns None. It may activate cases."""

    @abstractmethod
    def solution(self, plan: Plan) -> DesignSolution | None:
        """The plan in the problem's terms, or None if it turns out not to hold."""

    def flows(self, plan: Plan) -> Ints:
        """The plan's flows on the relaxation, and perhaps on further edges."""
        return np.asarray(plan.flows)

    @property
    def scenario_count(self) -> float:
        return self.cases.scenario_count

    def master(self, best: Plan | None, until: float, *, strong: bool) -> Master:
        """The MIP on the active cases at least. A `strong` one may have rows that only tighten its LP."""
        raise NotImplementedError

    def violated(self, purchases: Ints) -> list[Case]:
        """Some of the cases that a solution of `master` fails. The list is empty only if it fails none."""
        return []

    def empty(self) -> Candidate:
        """A candidate that buys nothing, for a recourse whose initial designs may all fail."""
        raise NotImplementedError

    def report_unroutable(self) -> None:
        """Tells the user why even the first design could not be completed."""
        self.run.warn("no counts of modules were found that fill the limits closely enough")
