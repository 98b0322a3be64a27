"""The compiled search for short sets, against every set of nodes."""

import itertools

import numpy as np
import pytest

from rnd.graphs.adjacency import adjacency_of
from rnd.graphs.elimination import search
from rnd.graphs.elimination.search import Elimination, Uncertainty
from tests.seeds import seeds

NODES, EDGES = 10, 22
SUBSETS = np.array(list(itertools.product([0, 1], repeat=NODES)))


@pytest.mark.parametrize("store", [search._STORE, 0], ids=["ample", "tight"])
def test_it_finds_a_short_set_just_if_there_is_one_as_capacities_change(monkeypatch, store):
    monkeypatch.setattr(search, "_STORE", store)
    verdicts = []
    for seed in seeds(30):
        rng, is_range = np.random.default_rng(seed), bool(seed % 2)
        tail, head = rng.integers(NODES, size=(2, EDGES))
        width, usable = rng.integers(0, 9, NODES), rng.random(2 * EDGES) < 0.9
        base = -rng.integers(0, width + 1) if is_range else rng.integers(0, 3, NODES) - 30 * (np.arange(NODES) < 2)
        budget = -base.sum() if is_range else rng.integers(1, 5)
        largest = np.sort(SUBSETS * width)[:, ::-1][:, :budget].sum(axis=1)
        needs = SUBSETS @ base + (np.minimum(SUBSETS @ width, budget) if is_range else largest)
        graph = adjacency_of(NODES, tail, head)
        leaves = (SUBSETS[:, graph.origin] > SUBSETS[:, graph.origin[np.arange(2 * EDGES) ^ 1]]) & usable
        elimination = Elimination(graph, Uncertainty.of([base], [width], [budget], [is_range], [usable]), rng)
        capacity = rng.integers(0, 12, EDGES)
        for _ in range(40):
            lacks, found = needs - leaves @ np.repeat(capacity, 2), elimination.short_sets(capacity, rng.integers(1, 4))
            positions = found.sets @ 2 ** np.arange(NODES)[::-1]
            assert (lacks[positions] > 0).all()
            assert bool(len(positions)) == (lacks.max() > 0)
            verdicts.append(lacks.max() > 0)
            crossing = np.flatnonzero(leaves[lacks.argmax()]) >> 1
            if lacks.max() > 0 and len(crossing):
                capacity[rng.choice(crossing)] += lacks.max()
            else:
                capacity[rng.integers(EDGES)] //= rng.choice([2, 100])
    assert 0.2 < np.mean(verdicts) < 0.8


def test_a_complete_graph_is_too_wide_until_it_is_narrowed():
    tail, head = np.triu_indices(16, 1)
    uncertainty = Uncertainty.of([np.zeros(16)], [np.ones(16)], [2], [False], [np.ones(2 * len(tail), dtype=bool)])
    elimination = Elimination(adjacency_of(16, tail, head), uncertainty, np.random.default_rng(0))
    assert elimination.short_sets(np.ones(len(tail)), 1) is None
    is_kept = elimination.narrowed(np.arange(1.0, len(tail) + 1), 3, retries=len(tail))
    assert 35 <= is_kept.sum() <= 3 * 16 - 6  # the most edges that a graph of that width can have
    assert elimination.short_sets(is_kept, 1).sets.shape[0] == 1
