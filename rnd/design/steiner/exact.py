"""The exact method for a Steiner tree: reduced-cost fixing, then a dynamic program or directed cuts."""

import math

import numpy as np

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design.lns.annealing import Annealing
from rnd.design.lns.walk import Guidance
from rnd.design.parameters import SearchParameters
from rnd.design.recourse.base import Candidate
from rnd.design.state import State
from rnd.design.steiner import subsets
from rnd.design.steiner.directed_cuts import DirectedCuts
from rnd.design.steiner.duals import Dual, ascended, fixed_by_reduced_cost
from rnd.design.steiner.graph import SteinerGraph
from rnd.design.steiner.key_path_walk import KeyPathWalk
from rnd.design.steiner.recourse import SteinerTree
from rnd.design.steiner.reductions import shrink

_ROOTS = 3  # ascents in a round
_WORTH_A_ROUND = 0.05  # the share of the edges that a round must remove for another to follow
_WORTH_A_NEW_LP = 0.3
_FEW_LABELS = 150_000
_MAX_LABELS = 3_000_000
_FEW_TERMINALS = 12  # with these, the dynamic program is tried before anything is fixed
_EDGES_PER_SECOND = 3000  # that the LP needs to get anywhere
_FEW_EDGES = 1000  # which it can always afford
_ROUNDS_TO_A_TREE = 5  # the LP's point guides a search once in so many rounds
_TIGHT_PREFERENCE = 0.8  # of a first tree, for the edges that the ascent has made tight
_COOLINGS_PER_TURN = 5


class ExactSteiner:
    """Alternates bounds, short searches that they guide, and reductions, until the best tree is proved."""

    def __init__(self, state: State, parameters: SearchParameters, rng: np.random.Generator) -> None:
        assert isinstance(state.recourse, SteinerTree)
        self._state, self._run, self._tree = state, state.run, state.recourse
        self._parameters, self._rng = parameters, rng

    def solve(self, until: float) -> None:
        run, graph, until = self._run, self._tree.graph, min(until, self._state.deadline())
        if len(graph.terminals) <= _FEW_TERMINALS and self._state.before(until):
            self._search(None, 1, graph.brief_cooling)
            self._by_subsets(graph.terminals[0], _FEW_LABELS, until)
        if dual := self._fix_edges(until):
            self._by_subsets(dual.root, _FEW_LABELS, until)
            self._by_cuts(dual.root, run.clock + (until - run.clock) / 4)
            if dual := self._fix_edges(until):
                self._by_subsets(dual.root, _MAX_LABELS, run.clock + (until - run.clock) / 2)
                self._by_cuts(dual.root, until)

    def _search(self, preference: Floats | Flags | None, temperature: float, length: float) -> None:
        guidance, end = Guidance(temperature=temperature, preference=preference), self._run.clock + length
        Annealing(self._state, [KeyPathWalk], self._parameters, guidance, end).work(0, math.inf, self._rng)

    def _take(self, graph: SteinerGraph, edges: Ints) -> None:
        self._state.offer(Candidate(graph.expanded(edges)), publishes=False)

    def _raise_bound(self, bound: float) -> None:
        self._tree.raise_bound(bound, self._state.best_cost)

    def _fixed(self, graph: SteinerGraph, dual: Dual) -> Flags:
        return fixed_by_reduced_cost(graph, dual, self._state.best_cost - 1)

    def _fix_edges(self, until: float) -> Dual | None:
        """Drops edges by the reduced costs of some ascents, while that pays, and returns the last best dual."""
        state, run = self._state, self._run
        while state.before(until):
            graph, duals = self._tree.graph, []
            for root in self._rng.permutation(graph.terminals)[:_ROOTS].tolist():
                with run.phase("bound"):
                    duals.append(ascended(run, graph, root, until))
                    self._raise_bound(graph.offset + duals[-1].bound)
                if not state.before(until):
                    return None
            best = max(duals, key=lambda dual: dual.bound)
            is_tight = best.reduced.reshape(-1, 2).min(axis=1) == 0
            length = min(graph.brief_cooling, (until - run.clock) / _COOLINGS_PER_TURN)
            self._search(_TIGHT_PREFERENCE * is_tight, 1 / 2, length)
            useless = np.any([self._fixed(graph, dual) for dual in duals], axis=0)
            if useless.mean() < _WORTH_A_ROUND:
                return best
            shrink(state, graph.only(np.flatnonzero(~useless)))
        return None

    def _by_subsets(self, root: int, labels: int, until: float) -> None:
        state, run, graph = self._state, self._run, self._tree.graph
        if not (subsets.is_affordable(graph) and state.before(until)):
            return
        with run.phase("subsets"):
            root = root if root in graph.terminals else graph.terminals[0]
            dual = ascended(run, graph, int(root), until, with_shares=True)
            finding = subsets.shortest_tree(run, graph, dual, int(state.best_cost) - 1, labels, until)
        if finding.tree is not None:
            self._take(graph, finding.tree)
        if finding.is_complete:
            self._raise_bound(math.inf)

    def _by_cuts(self, root: int, until: float) -> None:
        """Starts again whenever the LP has fixed enough edges. Once it has no more to say, the MIP goes on."""
        state, run = self._state, self._run
        while (
            state.before(until) and self._tree.graph.edge_count <= _EDGES_PER_SECOND * (until - run.clock) + _FEW_EDGES
        ):
            graph, rounds = self._tree.graph, 0
            root = root if root in graph.terminals else int(graph.terminals[0])
            with run.phase("directed cuts"):
                lp = DirectedCuts(run, graph, ascended(run, graph, root, until))
                useless = np.zeros(graph.edge_count, dtype=bool)
                while state.before(until) and useless.mean() < _WORTH_A_NEW_LP and not lp.is_solved:
                    if (dual := lp.improve(until)) is None:
                        return
                    self._raise_bound(graph.offset + dual.bound)
                    if (rounds := rounds + 1) % _ROUNDS_TO_A_TREE == 1 or lp.is_solved:
                        self._follow(graph, lp)
                        useless |= self._fixed(graph, dual)
            if useless.mean() < _WORTH_A_ROUND:
                self._branch(graph, lp, until)
                return
            shrink(state, graph.only(np.flatnonzero(~useless)))

    def _branch(self, graph: SteinerGraph, lp: DirectedCuts, until: float) -> None:
        while self._state.before(until):
            self._state.publish()  # the solver may overrun
            with self._run.phase("mip"):
                outcome = lp.solve_mip(until)
            self._follow(graph, lp)
            self._raise_bound(math.inf if outcome.status == "infeasible" else graph.offset + (outcome.bound or 0))
            if outcome.status != "stopped" or outcome.values is None:
                return

    def _follow(self, graph: SteinerGraph, lp: DirectedCuts) -> None:
        level = lp.values.reshape(-1, 2).sum(axis=1).clip(0, 1)
        if graph.only(rounded := np.flatnonzero(level > 0.5)).is_connected:
            self._take(graph, rounded)
        self._search(level, 1 / 4, graph.brief_cooling / 3)
