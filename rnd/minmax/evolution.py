"""The paper's evolutionary algorithm (Figure 3), and its three crossovers and three mutations (Table 3)."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rnd.base.arguments import check_count, check_range
from rnd.base.arrays import Ints
from rnd.engine.family import Method
from rnd.engine.run import Run
from rnd.minmax.local_search import Heuristic, LocalSearch
from rnd.minmax.problem import MinMaxFlow


def _reduced(heuristic: Heuristic, flow: Ints) -> Ints:
    reduced = heuristic.space.cost_reduction(flow, int(heuristic.run.rng.integers(len(heuristic.own_flows))))
    return flow if reduced is None else reduced


_CROSSOVERS: list[Callable[[Heuristic, Ints, Ints], Ints]] = [
    lambda h, first, second: h.space.rounding(h.space.centring([first, second])),
    lambda h, first, second: h.space.harmonisation(first, second),
    lambda h, first, second: h.space.composition(h.space.decomposition(first), h.space.decomposition(second)),
]
# Each gives the flows on its way, the mutant last.
_MUTATIONS: list[Callable[[Heuristic, Ints], list[Ints]]] = [
    lambda h, flow: [h.space.perturbation(flow)],
    lambda h, flow: [_reduced(h, flow)],
    lambda h, flow: list(h.descent(flow, LocalSearch().neighbourhood_size, None))[1:] or [flow],
]


@dataclass(frozen=True, kw_only=True)
class Evolution(Method):
    """EC-1 to EC-9, with the paper's parameters as defaults.

    Variants 1–3 cross by centring and rounding, 4–6 by harmonisation, and 7–9 by composing unit flows.
    Within each three, they mutate by perturbation, by cost reduction, and by local search.
    The two thresholds are percentages. The paper does not give its tournament size.
    """

    _is_heuristic: ClassVar[bool] = True

    variant: int = 9
    population_size: int = 30
    generation_limit: int | None = None
    no_improvement_limit: int = 300
    similarity_threshold: float = 5
    mutation_threshold: float = 1
    tournament_size: int = 3

    def __post_init__(self) -> None:
        check_count("variant", self.variant)
        check_range("variant", self.variant, 1, 9)
        check_count("population_size", self.population_size, 2)
        if self.generation_limit is not None:
            check_count("generation_limit", self.generation_limit, 0)
        check_count("no_improvement_limit", self.no_improvement_limit)
        check_range("similarity_threshold", self.similarity_threshold)
        check_range("mutation_threshold", self.mutation_threshold, 0, 100)
        check_count("tournament_size", self.tournament_size)

    @property
    def name(self) -> str:  # type: ignore[override]
        return f"ec-{self.variant}"

    def _solve(self, problem: MinMaxFlow, run: Run) -> None:
        heuristic, rng = Heuristic(problem, run), run.rng
        cross, mutate = _CROSSOVERS[(self.variant - 1) // 3], _MUTATIONS[(self.variant - 1) % 3]
        with run.phase("evolution"):
            flows = sorted(heuristic.own_flows, key=heuristic.score)[: self.population_size]
            for parent in flows:  # the list grows, so mutants are mutated in turn
                if len(flows) < self.population_size:
                    flows += mutate(heuristic, parent)[len(flows) - self.population_size :]
            scores, stalled = np.array([heuristic.score(flow) for flow in flows]), 0
            for _ in itertools.count() if self.generation_limit is None else range(self.generation_limit):
                best, first = scores.min(), self._tournament(scores, rng)
                second = self._tournament(np.where(np.arange(len(flows)) == first, np.inf, scores), rng)
                child = cross(heuristic, flows[first], flows[second])
                score = heuristic.score(child)
                if (place := self._place(scores, score, rng)) is not None:
                    flows[place], scores[place] = child, score
                if 100 * rng.random() < self.mutation_threshold:
                    place = (int(scores.argmin()) + int(rng.integers(1, len(flows)))) % len(flows)
                    flows[place] = mutate(heuristic, flows[place])[-1]
                    scores[place] = heuristic.score(flows[place])
                run.count("generations")
                stalled = 0 if scores.min() < best else stalled + 1
                if stalled >= self.no_improvement_limit:
                    return

    def _tournament(self, scores: np.ndarray, rng: np.random.Generator) -> int:
        entrants = rng.permutation(len(scores))[: self.tournament_size]
        return int(entrants[scores[entrants].argmin()])

    def _place(self, scores: np.ndarray, score: float, rng: np.random.Generator) -> int | None:
        """Whom a child replaces: a twin, if it beats it, or else a bad flow."""
        twins = np.flatnonzero(100 * np.abs(scores - score) <= self.similarity_threshold * abs(scores.min()))
        if not len(twins):
            return self._tournament(-scores, rng)
        twin = int(rng.choice(twins))
        return twin if score < scores[twin] else None
