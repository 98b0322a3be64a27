"""One thread's plan, with the cases that it is judged by."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.design.cases import ActiveCases, Case
from rnd.design.generate.paper import hypercube
from rnd.design.instance.grid import Grid
from rnd.design.kernels.dc import laplacian, moves, state
from rnd.design.kernels.dc.redispatch import tableau_of
from rnd.design.routing.dc_dispatch import every_case
from rnd.engine import jit
from rnd.engine.run import Run
from rnd.engine.xorshift import new_state
from rnd.graphs.adjacency import adjacency_of

_EFFORT_PER_SECOND = 1.1e9
_SLICE = 0.05  # work units
_CHANGES_PER_EDGE = 40  # after which the matrix is built afresh
_LONGEST_MOVE = 40  # purchases and sales
_MOST_NEW_CASES = 12  # from one test of all
_NO_CASES = np.zeros((0, 3), dtype=np.int64)
_FAR = 0.3  # the share of purchases that differ, from which it is quicker to start afresh
_MOST_STIFFNESS = 1.1
_RESTARTS = 20  # of a repair that gets stuck


class DcSearch:
    """The compiled search on one plan. Weighted `cases` come first, and `usual` has each scenario's dispatch."""

    def __init__(
        self,
        run: Run,
        grid: Grid,
        cases: Mapping[Case, float],
        rng: np.random.Generator,
        usual: Floats | None = None,
    ) -> None:
        self._run, self._grid, self._rng = run, grid, rng
        self.cases: dict[Case, float] = {}
        self._dc, self._rank = _state_of(grid, _in_proportion(grid) if usual is None else usual, rng)
        self.add_cases(cases)
        self._is_fresh = False

    @property
    def plan(self) -> Ints:
        return self._dc.plan.counts.copy()

    @property
    def cost(self) -> float:
        return float(self._dc.plan.costs[state.BUILDING] + self._dc.plan.costs[state.RUNNING])

    @property
    def best(self) -> tuple[Ints, float]:
        """The best plan since the last repair, and its cost."""
        return self._dc.plan.best.copy(), float(self._dc.plan.costs[state.LEAST])

    @property
    def moves(self) -> int:
        return int(self._dc.plan.tally[state.MOVE])

    def add_cases(self, cases: Mapping[Case, float]) -> bool:
        """Takes on cases, and returns whether any was new. The plan must then be repaired."""
        if not (new := [case for case in cases if case not in self.cases]):
            return False
        own, first = self._dc.cases, len(self.cases)
        self.cases |= {case: cases[case] for case in new}
        scenario, failed = np.array(new, dtype=np.int64).T
        kept = np.vstack([own.kept, own.usual[scenario]])
        self._dc = self._dc._replace(
            cases=own._replace(
                scenario=np.r_[own.scenario, scenario],
                failed=np.r_[own.failed, failed],
                weight=np.r_[own.weight, [float(cases[case]) for case in new]],
                order=np.r_[first + np.arange(len(new)), own.order],
                kept=kept,
                tried=kept.copy(),
                angle=np.zeros((len(kept), self._grid.nodes)),
                tried_in=np.zeros(len(kept), dtype=np.int64),
            )
        )
        self._dc.plan.tally[state.CASES] = len(kept)
        return True

    def repair(self, plan: Ints, until: float = math.inf, most: float = math.inf) -> bool:
        """Takes a plan, and buys what the known cases lack, up to about `most`. Returns whether they are served."""
        self._load(plan)
        self._dc.plan.costs[state.LEAST], outcome = np.inf, moves.UNFINISHED
        while outcome == moves.UNFINISHED and self._run.clock < until and self._dc.plan.costs[state.BUILDING] <= most:
            self._run.check_time()
            outcome = self._work(moves.REPAIR, _SLICE if math.isinf(most) else 0)
            self._refresh()
        return outcome == moves.SERVED

    def serve_active(self, plan: Ints, until: float) -> bool:
        """Repairs a plan. More circuits are not always a cure, so a repair that gets stuck starts again with fewer."""
        for _ in range(_RESTARTS):
            if self.repair(plan, until):
                return True
            if not self._run.before(until):
                break
            plan = self._rng.binomial(self.plan, self._rng.random())
        return False

    def serve_all(self, plan: Ints, cases: ActiveCases, until: float) -> bool:
        """Repairs a plan until it serves every case, and activates those that it fails on the way."""
        self.add_cases(cases.weights)
        while self.serve_active(plan, until):
            if not (unserved := self.unserved()):
                return True
            cases.add(unserved)
            self.add_cases(cases.weights)
            plan = self.plan
        return False

    def anneal(self, temperature: float, length: float = _SLICE) -> None:
        self._refresh()
        before = self.moves
        self._work(moves.ANNEAL, min(length, _SLICE), temperature)
        self._run.count("moves", self.moves - before)

    def dispatches(self, cases: list[Case]) -> tuple[Floats, Floats]:
        """The controls' values and the angles in these cases, which hold just after a repair."""
        rows, own = list(map({case: row for row, case in enumerate(self.cases)}.__getitem__, cases)), self._dc.cases
        return own.kept[rows], own.angle[rows][:, self._rank[:-1]]

    def unserved(self, edges: Ints | None = None) -> list[Case]:
        """Some of the cases that the plan fails, if it fails any: of all there are, or of those edges' failures."""
        cases = [case for case in every_case(self._grid, self._dc.plan.counts, edges) if case not in self.cases]
        todo, done = np.pad(np.array(cases, dtype=np.int64).reshape(-1, 2), ((0, 0), (0, 1))), 0
        while done < len(todo):
            self._run.check_time()
            done += self._work(moves.SCREEN, todo=todo[done:])
        failing = np.flatnonzero(todo[:, 2])
        by_failure = failing[np.unique(todo[failing, 1], return_index=True)[1]]
        return [cases[place] for place in np.union1d(by_failure, failing[:: len(failing) // _MOST_NEW_CASES + 1])]

    def _load(self, plan: Ints) -> None:
        own = self._dc.plan
        is_far = not self._is_fresh or np.count_nonzero(own.counts != plan) > _FAR * np.count_nonzero(plan)
        own.counts[:], own.costs[state.BUILDING], self._is_fresh = plan, self._grid.building_cost(plan), True
        self._work(moves.LOAD, _SLICE * is_far)

    def _refresh(self) -> None:
        if self._dc.factor.tally[laplacian.CHANGES] > _CHANGES_PER_EDGE * self._grid.edges:
            laplacian.clear(self._dc.factor)
            self._work(moves.LOAD)

    def _work(self, task: int, length: float = _SLICE, temperature: float = 0, todo: Ints = _NO_CASES) -> int:
        tally = self._dc.factor.tally
        before = int(tally[laplacian.EFFORT])
        outcome = moves.work(self._dc, task, int(length * _EFFORT_PER_SECOND), float(temperature), todo)
        self._run.charge(2e-4 + (int(tally[laplacian.EFFORT]) - before) / _EFFORT_PER_SECOND)
        return outcome


def load_kernel(run: Run, *, wait: bool) -> bool:
    dc = _state_of(grid := Grid(hypercube(1)), _in_proportion(grid), np.random.default_rng(0))[0]
    return jit.prepare(run, wait, moves.work, dc, moves.LOAD, 0, 0.0, _NO_CASES)


def _in_proportion(grid: Grid) -> Floats:
    """The dispatches in which every plant gives the same share of what it can."""
    controls = grid.controls
    most = np.minimum(controls.amount * np.r_[grid.existing, 1][controls.asset], grid.moved)
    most *= controls.source == grid.nodes
    share = -grid.balances.sum(axis=1) / np.maximum(most.sum(axis=1), 1e-300)
    return np.asarray(most * np.clip(share, 0, 1)[:, None])


def _state_of(grid: Grid, usual: Floats, rng: np.random.Generator) -> tuple[state.DcState, Ints]:
    """The kernel's arrays for a grid, and each node's number in them."""
    nodes, edges, items, assets = grid.nodes, grid.edges, grid.items, len(grid.limit)
    lines = np.flatnonzero(grid.is_line & ((grid.existing > 0) | np.isin(np.arange(assets), items.asset)))
    rank = np.r_[laplacian.elimination_ranks(nodes, grid.tail[lines], grid.head[lines]), nodes]
    controls = grid.controls._replace(source=rank[grid.controls.source], target=rank[grid.controls.target])
    control, is_site = np.full(assets + 1, -1), controls.asset >= edges
    control[controls.asset] = np.arange(len(controls.asset))
    tail, head = np.r_[rank[grid.tail], controls.source[is_site]], np.r_[rank[grid.head], controls.target[is_site]]
    is_sold, adjacency = (tail != head)[items.asset], adjacency_of(nodes + 1, tail, head)
    none, count = np.zeros(0, dtype=np.int64), len(controls.asset)
    dc = state.DcState(
        items=_own(items._replace(susceptance=items.susceptance * is_sold)),
        controls=_own(controls),
        assets=_own(
            state.Assets(
                first_item=np.searchsorted(items.asset, np.arange(assets + 1)),
                existing=grid.existing,
                limit=grid.limit,
                fixed=grid.fixed,
                control=control[:-1],
                tail=tail,
                head=head,
                first_at=adjacency.first,
                at=adjacency.arc >> 1,
                susceptance=grid.susceptance,
                span=grid.span,
                unit_cost=grid.unit_cost,
            )
        ),
        cases=state.Cases(
            balance=np.array(grid.balances[:, np.argsort(rank[:-1])], order="C"),
            first_outage=np.cumsum([0, *map(len, grid.outages)]),
            outage=np.array([edge for out in grid.outages for edge in out], dtype=np.int64),
            usual=np.array(usual, dtype=float, order="C"),
            scenario=none,
            failed=none,
            weight=np.zeros(0),
            order=none,
            kept=np.zeros((0, count)),
            tried=np.zeros((0, count)),
            angle=np.zeros((0, nodes)),
            tried_in=none,
            stiffness=rng.uniform(1, _MOST_STIFFNESS, count),
        ),
        plan=state.Purchases(
            counts=grid.nothing,
            best=grid.nothing,
            installed=np.zeros(assets),
            is_out=np.zeros(assets, dtype=bool),
            hardest=np.zeros((assets, 2), dtype=np.int64),
            reactance=np.zeros(edges),
            worth=np.zeros(len(items.asset)),
            score=np.zeros(len(items.asset)),
            log=np.zeros((_LONGEST_MOVE, 2), dtype=np.int64),
            nearby=np.zeros(nodes, dtype=np.int64),
            reached=np.zeros(nodes, dtype=np.int64),
            tally=np.zeros(4, dtype=np.int64),
            costs=np.array([0, 0, 0, controls.unit_cost.max(initial=0) or 1], dtype=float),
            random=new_state(rng),
        ),
        factor=laplacian.factor_of(nodes, tail[:edges], head[:edges], lines),
        tableau=tableau_of(controls.source, controls.target, nodes, edges),
    )
    return dc, rank


def _own(arrays: Any) -> Any:
    """Writable and contiguous copies, so that the kernel sees one type."""
    kinds = {"i": np.int64, "f": np.float64, "b": np.bool_}
    return type(arrays)(*(np.array(array, dtype=kinds[array.dtype.kind], order="C") for array in arrays))
