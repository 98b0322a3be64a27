"""Design's kernels, by the kind of instance that needs them. Only a compiler process imports them from here."""

import math
from dataclasses import replace

import numpy as np

from rnd.design.core.job import Job
from rnd.design.core.translation import Translation
from rnd.design.generate import hypercube
from rnd.design.problem import Design
from rnd.engine.kernel_plan import Kit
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
    from rnd.design.bounds.separation import Separator
    from rnd.design.bounds.strengthened import StrengthenedLp
    from rnd.design.search.annealing import load_kernel

    load_kernel(run, (job := Job.begin(problem, run)).instance)
    StrengthenedLp(job).lp.load_kernel(run)
    Separator(run, job.instance)


def _stepped(problem: Design, run: Run) -> None:
    from rnd.design.bounds.stepped import ascent
    from rnd.design.bounds.stepped.cut_model import CutModel
    from rnd.design.bounds.stepped.separation import Separator
    from rnd.design.bounds.strengthened import StrengthenedLp
    from rnd.design.search.annealing import load_kernel
    from rnd.mip.first_order import RoughLp

    job, none = Job.begin(problem, run), np.zeros(0, dtype=np.int64)
    load_kernel(run, job.instance)
    ascent.load_kernel(run, job.instance)
    StrengthenedLp(job).lp.load_kernel(run)
    Separator(job, model := CutModel(job.instance, []), searching=True)
    RoughLp(run, model.build(none), model.point(job.best_flows, none), np.zeros(0), 0)


def _rerouting(problem: Design, run: Run) -> None:
    from rnd.design.search.movers import can_reroute

    can_reroute(run, wait=True)


def _operated(problem: Design, run: Run) -> None:
    _rerouting(problem, run)
    _stepped(problem, run)


def _protected(problem: Design, run: Run) -> None:
    from rnd.design.protected.instance import Protected
    from rnd.design.protected.protector import Protector
    from rnd.graphs import losses

    instance = Protected.of(Translation(problem).instance, problem)
    Protector(run, instance, instance.ceiling, run.rng).load_kernel()
    losses.load_kernel()


def _grid(problem: Design, run: Run) -> None:
    from rnd.design.grid.layout import Layout
    from rnd.design.grid.search.planner import Planner

    Planner(run, Layout(problem), {}, run.rng).load_kernel()


def _trees(problem: Design, run: Run) -> None:
    from rnd.design.trees.annealing import HOT, cool
    from rnd.design.trees.directed_cuts import DirectedCuts
    from rnd.design.trees.duals import ascended
    from rnd.design.trees.job import TreeJob
    from rnd.design.trees.structure import tree_structure
    from rnd.design.trees.subsets import shortest_tree

    structure = tree_structure((translation := Translation(problem)).instance)
    assert structure is not None
    graph = (job := TreeJob(run, translation, structure)).graph
    cool(job, graph, np.zeros(graph.edge_count), HOT, 0, run.rng)
    shortest_tree(run, graph, ascended(run, graph, 0, math.inf, with_shares=True), 0, 1000, 0)
    DirectedCuts(run, graph, ascended(run, graph, 0, math.inf)).improve(math.inf)


def _large(problem: Design, run: Run) -> None:
    from rnd.design.bounds.potentials import least_payment, mended
    from rnd.design.core.needless_edges import two_step_ways
    from rnd.design.flows.augmenting import Augmenting, Prices, send_excess
    from rnd.engine import jit

    instance = Translation(problem).instance
    prices = Prices(instance.existing, instance.ceiling, instance.whole_cost, instance.directed)
    jit.load(run, send_excess, *Augmenting(run, instance.layout, prices, instance.balances[0]).arguments)
    jit.load(run, two_step_ways, instance.layout, *np.zeros((3, 1)))
    potential = mended(run, instance, np.zeros((instance.node_count, 1)), instance.cost)
    least_payment(run, instance, 0, potential[:, 0], instance.whole_cost)


PLAIN, STEPPED, PROTECTED = Kit(_cube, _plain), Kit(_stepped_cube, _stepped), Kit(_protected_cube, _protected)
OPERATED, GRID = Kit(_stepped_cube, _operated), Kit(_cube, _grid)
TREES, LARGE, REROUTING = Kit(_tree, _trees), Kit(_cube, _large), Kit(_cube, _rerouting)
