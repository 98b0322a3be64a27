"""The paper's constructive phase (Section 4.1)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rnd.base.arguments import check_count
from rnd.base.arrays import Ints
from rnd.design import work
from rnd.design.core.instance import Instance, Scenario
from rnd.design.core.job import Job
from rnd.design.flows.routing import Unroutable, is_crowded, route_all, route_buying
from rnd.design.flows.tiles import improved_by_tiles
from rnd.design.problem import Design, refuse_operation
from rnd.engine.family import Method
from rnd.engine.run import Run
from rnd.graphs.components import component_labels

_WINDOW = 600  # nodes
_MARGIN = 4  # portions take longer to route than whole scenarios


@dataclass(frozen=True, kw_only=True)
class Constructive(Method):
    """Routes the scenarios one after another, in growing portions, on a reduced graph.

    Outages and failures are then repaired one after another.

    Parameters
    ----------
    scale
        The paper's F. The graph is reduced to the edges that balances this many times larger would use.
    splits
        The paper's R: the number of portions.
    """

    name: ClassVar[str] = "constructive"

    scale: int = 100
    splits: int = 10

    def __post_init__(self) -> None:
        check_count("scale", self.scale)
        check_count("splits", self.splits)

    def _check_fit(self, problem: Design) -> None:
        refuse_operation(problem, self.name)

    def _solve(self, problem: Design, run: Run) -> None:
        if problem._is_protected:
            from rnd.design.protected.job import ProtectedJob

            job = ProtectedJob.begin(problem, run)
            construct(job, self, job.unprotected)
        else:
            construct_by(Job.begin(problem, run), self, run.after(0.9))


def construct(job: Job, parameters: Constructive, whole: Instance | None = None) -> Ints:
    """Offers the constructed design, and returns the edges of the reduced graph."""
    with job.run.phase("constructive"):
        flows, kept = constructed(job.run, whole or job.instance, parameters)
        job.offer(flows)
    return kept


def construct_by(job: Job, parameters: Constructive, until: float) -> Ints:
    """Like `construct`, but in windows of the best design if the whole graph would take too long."""
    run, instance = job.run, job.instance
    if instance.node_count < 2 * _WINDOW or _MARGIN * construction_work(instance, parameters) < until - run.clock:
        return construct(job, parameters)
    is_kept = np.zeros(instance.edge_count, dtype=bool)

    def construct_in(window: Instance, flows: Ints, edges: Ints) -> Ints:
        flows, kept = constructed(run, window, parameters)
        is_kept[edges[kept]] = True
        # The flows across the border were fitted to the old design. One more round lets the new one adapt to them.
        for q in range(0 if is_crowded(window) else window.scenario_count):
            flows[:, q] = 0
            flows[:, q] = route_buying(run, window, window.scenario(q), window.paid_for(np.abs(flows).max(axis=1)))
        return flows

    with run.phase("constructive"):
        job.offer(improved_by_tiles(run, instance, job.best_flows, construct_in, _WINDOW, until))
    return np.flatnonzero(is_kept | job.best_flows.any(axis=1))


def constructed(run: Run, whole: Instance, parameters: Constructive) -> tuple[Ints, Ints]:
    """The flows, and the edges of the reduced graph."""
    largest = max(whole.largest_supply, int(whole.existing.max(initial=1)), 1)
    largest += 0 if whole.tariff is None else int(whole.tariff.stairs.capacity.max())
    scaled = whole.finer(max(min(parameters.scale, 2**53 // largest), 1))
    kept = np.flatnonzero(_route_in_portions(run, scaled, parameters.splits).any(axis=1) | (whole.existing > 0))
    flows = np.zeros((whole.edge_count, whole.scenario_count), dtype=np.int64)
    flows[kept] = _route_in_portions(run, whole.only(kept), parameters.splits)
    return flows, kept


def construction_work(instance: Instance, parameters: Constructive) -> float:
    return 2 * parameters.splits * instance.scenario_count * work.routing(instance)


def portion(balance: Ints, divisor: int, component: Ints) -> Ints:
    """The balance over the divisor, rounded by largest remainders so that each component still sums to zero."""
    quotient, remainder = np.divmod(balance, divisor)
    short = np.bincount(component, remainder).astype(np.int64) // divisor
    # Ties by position would pair givers at one end of a sorted map with takers at the other.
    order = np.lexsort((np.random.default_rng(0).random(len(balance)), -remainder, component))
    rank = np.arange(len(order)) - np.searchsorted(component[order], component[order])
    quotient[order] += rank < short[component[order]]
    return quotient


def _part_of(scenario: Scenario, divisor: int, component: Ints) -> Scenario:
    if scenario.supply is None:
        return Scenario(portion(scenario.balance, divisor, component))
    return Scenario(scenario.balance // divisor, -(-scenario.supply // divisor))


def _route_in_portions(run: Run, instance: Instance, splits: int) -> Ints:
    usable = instance.ceiling > 0
    component = component_labels(instance.node_count, instance.tail[usable], instance.head[usable])
    free = instance.existing
    for divisor in range(splits, 1, -1):
        for q in range(instance.scenario_count):
            if (part := _part_of(instance.scenario(q), divisor, component)).balance.any():
                try:
                    free = np.maximum(free, instance.paid_for(np.abs(route_buying(run, instance, part, free))))
                except Unroutable:
                    continue  # rounding has pushed this portion past a limit; the whole scenario still fits
                run.check()
    return route_all(run, instance, free)
