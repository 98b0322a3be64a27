"""What design's methods share: which problems each takes, and the recourse that a problem gets."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Floats
from rnd.design.instance.instance import Instance
from rnd.design.instance.translation import Translation
from rnd.design.problem import Design, DesignSolution
from rnd.design.recourse.base import Recourse
from rnd.design.recourse.flow import Flow
from rnd.design.recourse.multicommodity import Multicommodity
from rnd.design.recourse.power_flow import PowerFlow
from rnd.design.recourse.priced_flow import PricedFlow
from rnd.design.recourse.survivable import Survivable
from rnd.design.recourse.uncertain import Uncertain
from rnd.design.state import State
from rnd.engine.family import Method
from rnd.engine.run import Run
from rnd.errors import InputError


class _Feature(NamedTuple):
    is_in: Callable[[Design], bool]
    methods: tuple[str, ...]
    refusal: str
    """What to say of any other method."""


_FEATURES = (
    _Feature(lambda p: p.traffic is not None, ("auto", "mip"), "routes one commodity, and not point-to-point traffic"),
    _Feature(lambda p: p._is_grid, ("auto", "mip"), "takes flow to go where it is sent, and not by power flow"),
    _Feature(lambda p: p._is_priced, ("auto", "mip"), "knows no sites, running costs or shortfall"),
    _Feature(lambda p: p._is_uncertain, ("auto", "mip", "cut-set"), "needs a list of scenarios, and not a set"),
    _Feature(lambda p: p._is_survivable, ("auto", "constructive", "mip", "cut-set"), "knows no failures or outages"),
)


def recourse_for(problem: Design, run: Run, translation: Translation | None = None) -> Recourse:
    """The second stage that covers all of a problem's features."""
    if problem.traffic is not None:
        return Multicommodity(run, problem)
    if problem._is_grid:
        return PowerFlow(run, problem)
    if problem._is_uncertain:
        return Uncertain(run, problem)
    base = (
        PricedFlow(run, problem)
        if problem._is_priced
        else Flow(run, translation or Translation(problem), _lp_capacities)
    )
    return Survivable(base, problem) if problem._is_survivable else base


def _lp_capacities(run: Run, coarse: Instance) -> Floats | None:
    from rnd.design.bounds.coarse_start import rough_capacities  # which loads numba

    return rough_capacities(run, coarse)


class DesignMethod(Method):
    def _check_fit(self, problem: Design) -> None:
        for feature in _FEATURES:
            if feature.is_in(problem) and self.name not in feature.methods:
                *others, last = feature.methods
                raise InputError(f"method: {self.name} {feature.refusal}; use {', '.join(others)} or {last}")

    def _solve(self, problem: Design, run: Run) -> None:
        if not len(problem.balances) and (problem._is_priced or problem._is_grid):
            run.best.offer(DesignSolution(np.zeros(problem.network.edge_count)))
            run.best.offer_bound(0)
        else:
            self._improve(self._begin(problem, run))

    def _begin(self, problem: Design, run: Run) -> State:
        return State.begin(recourse_for(problem, run))

    def _improve(self, state: State) -> None:
        """Goes on from the initial designs and bound, until there is no more to do or the run is done."""
        raise NotImplementedError
