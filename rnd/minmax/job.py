"""What every min-max method starts from: each scenario's own cheapest flow, and its reduced costs."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from rnd.base.arrays import Floats, Ints, exact_dot, float_below, rational_dot
from rnd.engine.run import Run
from rnd.graphs.mincost import exactly_cheapest, integer_costs, priced_flow
from rnd.minmax.problem import REGRET, MinMaxFlow, MinMaxSolution

_FAR_BETTER = 100


class Job:
    """Values are measured from one good flow, the anchor, so that no large numbers cancel.

    In scenario q, a flow's value is `base` + at_anchor[q] + slopes[q] · (flow − anchor), or a trifle more. Every flow
    that is as good as the anchor lies between `lower` and `upper`.
    """

    def __init__(self, problem: MinMaxFlow, run: Run) -> None:
        self.problem, self.run, network = problem, run, problem.network
        self.own_flows: list[Ints] = []
        self.slopes = np.zeros_like(problem.costs)
        for q, cost in enumerate(problem.costs):
            run.check_time()
            own = exactly_cheapest(network.tail, network.head, problem.lower, problem._ceiling, cost, problem.balance)
            assert own is not None, "infeasible problems never reach a method"
            run.charge(len(own.potentials) * self._flow_work)
            self.own_flows.append(own.flow)
            self.slopes[q] = own.reduced
        self.optima = list(map(exact_dot, problem.costs, self.own_flows))
        self.is_regret = problem.criterion == REGRET
        self.floors = [
            Fraction(0) if self.is_regret else rational_dot(cost, flow)
            for cost, flow in zip(problem.costs, self.own_flows, strict=True)
        ]
        self._anchor_at(self._best_own_flow())

    def _anchor_at(self, anchor: Ints) -> None:
        values = [
            floor + rational_dot(slopes, anchor - flow)
            for floor, slopes, flow in zip(self.floors, self.slopes, self.own_flows, strict=True)
        ]
        self.anchor, self.base = anchor, max(values)
        self.at_anchor = np.array([float_below(value - self.base) for value in values])
        self.span = float(self.base - max(self.floors)) or 1.0
        """The most that there is to gain."""
        self.lower, self.upper = self._open_range()

    def move_anchor(self) -> bool:
        """To the best flow, if that leaves far less to gain, as when it avoids a penalty. Returns whether it moved."""
        if is_far_better := not self.run.done and self._left_to_gain() < self.span / _FAR_BETTER:
            self._anchor_at(self.run.best.solution.flow)
        return is_far_better

    @classmethod
    def begin(cls, problem: MinMaxFlow, run: Run, *, offer: bool = True) -> Job:
        """Raises Stopped if this already ends the run, as it does with one scenario."""
        with run.phase("scenario optima"):
            job = cls(problem, run)
            run.best.offer_bound(max(job.floors))
            if run.best.solution is not None:
                run.best.complete(job._described(run.best.solution.flow))
            if offer or len(problem.costs) == 1:
                job.offer(job.anchor)
        run.check_time()
        return job

    @property
    def _flow_work(self) -> float:
        return 2e-4 + 5e-7 * self.problem.network.edge_count

    @property
    def best_value(self) -> float:
        """Measured from the base."""
        return float(self.values(self.run.best.solution.flow).max())

    def cheapest(self, cost: Floats, lower: Ints, upper: Ints) -> tuple[Ints, Fraction, Floats]:
        """The cheapest flow, a lower bound on what it costs more than the anchor, and the reduced costs."""
        self.run.check_time()
        network, is_open = self.problem.network, lower < upper
        whole, scale = integer_costs(np.where(is_open, cost, 0), network.node_count)
        answer = priced_flow(network.tail, network.head, lower, upper, whole, self.problem.balance)
        assert answer is not None, "the bounds always hold a flow"
        flow, potential = answer
        self.run.charge(self._flow_work)
        # Costs were rounded down, which overstates what a flow below the anchor's costs.
        rounding = float((np.where(is_open, cost, 0) * scale - whole) @ np.maximum(self.anchor - lower, 0))
        least = (rational_dot(whole, flow - self.anchor) - Fraction(rounding * (1 + 1e-9))) / Fraction(scale)
        return flow, least, (whole + (potential[network.tail] - potential[network.head])) / scale

    def values(self, flow: Ints) -> Floats:
        """Each scenario's cost or regret, less the base."""
        moved = np.flatnonzero(flow != self.anchor)
        return self.at_anchor + self.slopes[:, moved] @ (flow - self.anchor)[moved]

    def offer(self, flow: Ints) -> None:
        moved = np.flatnonzero(flow != self.anchor)
        sizes = np.abs(self.slopes[:, moved]) @ np.abs(flow - self.anchor)[moved] - self.at_anchor
        least = (self.values(flow) - np.where(sizes < 2.0**53, 0 if self.run.best.step else 1e-14, 1e-14) * sizes).max()
        if self.run.best.beaten_by(self.base + Fraction(least)):  # type: ignore[arg-type]
            self.run.best.offer(self._described(flow))

    def offer_rounded(self, change: Floats) -> None:
        """A solver's change to the anchor, unless its tolerances have left that unbalanced."""
        problem = self.problem
        flow = np.clip(self.anchor + np.rint(change).astype(np.int64), problem.lower, problem._ceiling)
        if np.array_equal(problem.network.incidence() @ flow, problem.balance):
            self.offer(flow)

    def _left_to_gain(self) -> float:
        is_anchor = np.array_equal(self.anchor, self.run.best.solution.flow)
        return self.span if is_anchor else self.span + self.best_value

    def _best_own_flow(self) -> Ints:
        flows = np.array(self.own_flows)
        differing = np.flatnonzero((flows != flows[0]).any(axis=0))
        flows, slopes = flows[:, differing], self.slopes[:, differing]
        floors = np.array([float(floor - max(self.floors)) for floor in self.floors])
        worst = []
        for flow in flows:
            self.run.check_time()
            worst.append((floors + np.einsum("qe,qe->q", slopes, flow - flows)).max())
        return self.own_flows[int(np.argmin(worst))]

    def _open_range(self) -> tuple[Ints, Ints]:
        """Each unit off a scenario's own flow adds the arc's reduced cost, and there is only so much room."""
        lower, upper = self.problem.lower, self.problem._ceiling
        for floor, slopes, flow in zip(self.floors, self.slopes, self.own_flows, strict=True):
            room = float(self.base - floor) * (1 + 1e-9)
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                reach = np.fmin(room / np.abs(slopes), 2.0**60).astype(np.int64)
            lower, upper = np.maximum(lower, flow - reach), np.minimum(upper, flow + reach)
        return lower, upper

    def _described(self, flow: Ints) -> MinMaxSolution:
        costs, values = [exact_dot(cost, flow) for cost in self.problem.costs], self.values(flow)
        near = 0 if self.run.best.step else 1e-9 * abs(float(self.base) + values.max())
        return MinMaxSolution(flow, costs, self.optima, np.flatnonzero(values >= values.max() - near).tolist())
