"""The paper's constructive phase (Section 4.1)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rnd.base.arguments import check_count
from rnd.base.arrays import Ints
from rnd.design import work
from rnd.design.core.job import Job
from rnd.design.core.parts import Parts
from rnd.design.instance.instance import Instance
from rnd.design.methods.base import DesignMethod
from rnd.design.problem import Design
from rnd.design.routing.min_cost import route_by_slope_scaling
from rnd.design.routing.portions import SCALE, SPLITS, constructed
from rnd.design.routing.tiles import improved_by_tiles
from rnd.engine.run import Run

_WINDOW = 600  # nodes
_MOST_SHARE = 0.9  # of the time, for windows
_MARGIN = 4  # portions take longer to route than whole scenarios


@dataclass(frozen=True, kw_only=True)
class Constructive(DesignMethod):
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

    scale: int = SCALE
    splits: int = SPLITS

    def __post_init__(self) -> None:
        check_count("scale", self.scale)
        check_count("splits", self.splits)

    def _solve_ordinary(self, problem: Design, run: Run) -> None:
        construct_by(Job.begin(problem, run), self, run.after(_MOST_SHARE))


def construct(job: Job, parameters: Constructive, whole: Instance | None = None) -> Ints:
    """Offers the constructed design, and returns the edges of the reduced graph."""
    with job.run.phase("constructive"):
        flows, kept = constructed(job.run, whole or job.instance, parameters.scale, parameters.splits)
        job.offer(flows)
    return kept


def construct_by(job: Job, parameters: Constructive, until: float) -> Ints:
    """Like `construct`, but in windows of the best design if the whole graph would take too long."""
    run, instance = job.run, job.instance
    if instance.node_count < 2 * _WINDOW or _MARGIN * construction_work(instance, parameters) < until - run.clock:
        return construct(job, parameters)
    is_kept = np.zeros(instance.edge_count, dtype=bool)

    def construct_in(window: Instance, flows: Ints, edges: Ints) -> Ints:
        flows, kept = constructed(run, window, parameters.scale, parameters.splits)
        is_kept[edges[kept]] = True
        # The flows across the border were fitted to the old design. One more round lets the new one adapt to them.
        for q in range(0 if Parts(window).shortlists_scenarios else window.scenario_count):
            flows[:, q] = 0
            flows[:, q] = route_by_slope_scaling(
                run, window, window.scenario(q), window.paid_for(np.abs(flows).max(axis=1))
            )
        return flows

    with run.phase("constructive"):
        job.offer(improved_by_tiles(run, instance, job.best_flows, construct_in, _WINDOW, until))
    return np.flatnonzero(is_kept | job.best_flows.any(axis=1))


def construction_work(instance: Instance, parameters: Constructive) -> float:
    return 2 * parameters.splits * instance.scenario_count * work.routing(instance)
