"""Design's kernels, by the kind of instance that needs them. Only a compiler process imports them from here."""

import math
from dataclasses import replace

import numpy as np

from rnd.design.core.job import Job
from rnd.design.generate import hypercube
from rnd.design.instance.translation import Translation
from rnd.design.problem import Design
from rnd.engine.kernel_plan import KernelSet
from rnd.engine.run import Run


def _cube() -> Design:
    return hypercube(3)


def _stepped_cube() -> Design:
    return replace(_cube(), fixed_cost=_cube().cost)


def _protected_cube() -> Design:
    return replace(_stepped_cube(), failures=1)


def _tree() -> Design:
    return Design(_cube().network, 0, [[7] + [-1] * 7], fixed_cost=1)


def _plain(problem: Design, run: Run) -> None:
    from rnd.design.bounds.cuts.partition_separation import Separator
    from rnd.design.bounds.flow_lp import FlowLp
    from rnd.design.lns.annealing import load_kernel

    load_kernel(run, (job := Job.begin(problem, run)).instance)
    FlowLp(job).lp.load_kernel(run)
    Separator(run, job.instance)


def _stepped(problem: Design, run: Run) -> None:
    from rnd.design.bounds import dual_ascent as ascent
    from rnd.design.bounds.cuts.cut_model import CutModel
    from rnd.design.bounds.cuts.mir_separation import Separator
    from rnd.design.bounds.flow_lp import FlowLp
    from rnd.design.lns.annealing import load_kernel
    from rnd.mip.pdhg import PdhgLp

    job, none = Job.begin(problem, run), np.zeros(0, dtype=np.int64)
    load_kernel(run, job.instance)
    ascent.load_kernel(run, job.instance)
    FlowLp(job).lp.load_kernel(run)
    Separator(job, model := CutModel(job.instance, []), searching=True)
    PdhgLp(run, model.build(none), model.point(job.best_flows, none), np.zeros(0), 0)


def _rerouting(problem: Design, run: Run) -> None:
    from rnd.design.kernels.movers import can_reroute

    can_reroute(run, wait=True)


def _operated(problem: Design, run: Run) -> None:
    _rerouting(problem, run)
    _stepped(problem, run)


def _protected(problem: Design, run: Run) -> None:
    from rnd.design.kernels.survivable.detour_search import DetourSearch
    from rnd.design.protected.instance import Protected
    from rnd.graphs import losses

    instance = Protected.of(Translation(problem).instance, problem)
    DetourSearch(run, instance, instance.ceiling, run.rng).load_kernel()
    losses.load_kernel()


def _grid(problem: Design, run: Run) -> None:
    from rnd.design.instance.grid import Grid
    from rnd.design.kernels.dc.dc_search import DcSearch

    DcSearch(run, Grid(problem), {}, run.rng).load_kernel()


def _trees(problem: Design, run: Run) -> None:
    from rnd.design.steiner.annealing import HOT, cool
    from rnd.design.steiner.directed_cuts import DirectedCuts
    from rnd.design.steiner.duals import ascended
    from rnd.design.steiner.job import TreeJob
    from rnd.design.steiner.structure import tree_structure
    from rnd.design.steiner.subsets import shortest_tree

    structure = tree_structure((translation := Translation(problem)).instance)
    assert structure is not None
    graph = (job := TreeJob(run, translation, structure)).graph
    cool(job, graph, np.zeros(graph.edge_count), HOT, 0, run.rng)
    shortest_tree(run, graph, ascended(run, graph, 0, math.inf, with_shares=True), 0, 1000, 0)
    DirectedCuts(run, graph, ascended(run, graph, 0, math.inf)).improve(math.inf)


def _large(problem: Design, run: Run) -> None:
    from rnd.design.bounds.potentials import least_payment, projected
    from rnd.design.routing.dominated_edges import two_step_ways
    from rnd.design.routing.successive_paths import Prices, SuccessivePaths, send_excess
    from rnd.engine import jit

    instance = Translation(problem).instance
    prices = Prices(instance.existing, instance.ceiling, instance.integer_cost, instance.directed)
    jit.load(run, send_excess, *SuccessivePaths(run, instance.layout, prices, instance.balances[0]).arguments)
    jit.load(run, two_step_ways, instance.layout, *np.zeros((3, 1)))
    potential = projected(run, instance, np.zeros((instance.node_count, 1)), instance.cost)
    least_payment(run, instance, 0, potential[:, 0], instance.integer_cost)


UNIT, STEPPED, SURVIVABLE = (
    KernelSet(_cube, _plain),
    KernelSet(_stepped_cube, _stepped),
    KernelSet(_protected_cube, _protected),
)
OPERATED, GRID = KernelSet(_stepped_cube, _operated), KernelSet(_cube, _grid)
STEINER, LARGE, OPEN_CLOSE = KernelSet(_tree, _trees), KernelSet(_cube, _large), KernelSet(_cube, _rerouting)
