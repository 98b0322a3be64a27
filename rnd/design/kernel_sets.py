"""Design's kernels, by the kind of instance that needs them. Only a compiler process runs these functions."""

import math
from dataclasses import replace

import numpy as np

from rnd.design.generate.paper import hypercube
from rnd.design.instance.translation import Translation
from rnd.design.problem import Design
from rnd.design.recourse.base import Recourse
from rnd.design.recourse.flow import Flow
from rnd.design.recourse.multicommodity import Multicommodity
from rnd.design.recourse.uncertain import Uncertain
from rnd.design.state import State
from rnd.engine.kernel_plan import KernelSet
from rnd.engine.run import Run


def needed_by(recourse: Recourse) -> KernelSet:
    """What to compile as soon as one kernel is found missing."""
    if isinstance(recourse, Multicommodity):
        return TRAFFIC
    if recourse.instance is None:
        return SETS if isinstance(recourse, Uncertain) else DC
    return PRICED if recourse.instance.second_stage is not None else UNIT if recourse.instance.is_plain else STEPPED


def _cube() -> Design:
    return hypercube(3)


def _stepped_cube() -> Design:
    return replace(_cube(), fixed_cost=_cube().cost)


def _hose() -> Design:
    return Design(_cube().network, 1, range=[[(-1, 1)] * 8])


def _pair() -> Design:
    return Design(_cube().network, 1, traffic=[{_cube().network.edges[0]: 1}])


def _tree() -> Design:
    return Design(_cube().network, 0, [[7] + [-1] * 7], fixed_cost=1)


def _flow(problem: Design, run: Run) -> None:
    from rnd.design.bounds import dual_ascent
    from rnd.design.bounds.cuts.cut_model import CutModel
    from rnd.design.bounds.cuts.mir_separation import MirSeparator
    from rnd.design.bounds.cuts.partition_separation import PartitionSeparator
    from rnd.design.bounds.flow_lp import FlowLp
    from rnd.design.kernels.movers import load_kernel
    from rnd.mip.pdhg import PdhgLp

    state, none = State.begin(Flow(run, Translation(problem))), np.zeros(0, dtype=np.int64)
    load_kernel(run, instance := state.instance, True)
    if not instance.is_plain:
        dual_ascent.load_kernel(run, instance)
    FlowLp(state).lp.load_kernel(run)
    if instance.is_plain:
        PartitionSeparator(run, instance)
    else:
        MirSeparator(state, model := CutModel(instance, []))
        PdhgLp(run, model.build(none), model.point(state.loads, state.flows, none), np.zeros(0), 0)


def _open_close(problem: Design, run: Run) -> None:
    from rnd.design.kernels.movers import load_open_close

    load_open_close(run, True)


def _priced(problem: Design, run: Run) -> None:
    _open_close(problem, run)
    _flow(problem, run)


def _survivable(problem: Design, run: Run) -> None:
    from rnd.design.kernels.survivable.detour_search import load_kernel
    from rnd.graphs import losses

    load_kernel(run, wait=True)
    losses.load_kernel()


def _sets(problem: Design, run: Run) -> None:
    from rnd.design.lns.set_walks import ForestWalk

    ForestWalk.load(State(Uncertain(run, problem)), wait=True)


def _traffic(problem: Design, run: Run) -> None:
    from rnd.design.bounds.knapsack_relaxation import Knapsacks
    from rnd.design.lns.metric_walk import MetricWalk
    from rnd.design.lns.path_walk import PathWalk

    next((recourse := Multicommodity(run, problem)).initial_designs())
    for walk in (MetricWalk, PathWalk):
        walk.load(State(recourse), wait=True)
    Knapsacks(recourse).load_kernel(run, wait=True)


def _dc(problem: Design, run: Run) -> None:
    from rnd.design.kernels.dc.dc_search import load_kernel

    load_kernel(run, wait=True)


def _steiner(problem: Design, run: Run) -> None:
    from rnd.design.steiner.directed_cuts import DirectedCuts
    from rnd.design.steiner.duals import ascended
    from rnd.design.steiner.key_path_walk import KeyPathWalk
    from rnd.design.steiner.recourse import SteinerTree
    from rnd.design.steiner.structure import tree_structure
    from rnd.design.steiner.subsets import shortest_tree

    structure = tree_structure((translation := Translation(problem)).instance)
    assert structure is not None
    graph = (tree := SteinerTree(run, translation, structure)).graph
    KeyPathWalk.load(State(tree), wait=True)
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


UNIT = KernelSet(_cube, _flow)
STEPPED = KernelSet(_stepped_cube, _flow)
OPEN_CLOSE = KernelSet(_cube, _open_close)
PRICED = KernelSet(_stepped_cube, _priced)
SURVIVABLE = KernelSet(_cube, _survivable)
SETS = KernelSet(_hose, _sets)
TRAFFIC = KernelSet(_pair, _traffic)
DC = KernelSet(_cube, _dc)
STEINER = KernelSet(_tree, _steiner)
LARGE = KernelSet(_cube, _large)
