import dataclasses
from fractions import Fraction

import numpy as np
import pytest

import rnd
from rnd.decomposition import planted, random_dag
from rnd.decomposition.core.dag import Dag
from rnd.decomposition.core.job import Job
from rnd.decomposition.models.formulation import path_matrix
from rnd.decomposition.pools.bounds import exact_rank, least_pool, needs_apart, rank_within
from rnd.decomposition.pools.factoring import Factors
from rnd.decomposition.search.attempt import Attempt
from tests.decomposition.oracle import optimum, random_decomposition
from tests.runs import new_run
from tests.seeds import seeds


def solve(problem, work, **options):
    result = rnd.solve(problem, work_limit=work, threads=1, time_limit=None, **options)
    rnd.verify(problem, result)
    return result


@pytest.mark.parametrize(
    "shape",
    [
        {"scenarios": 20},
        {"scenarios": 20, "noise": 0.1},
        {"scenarios": 4, "noise": 0.02},
        {"scenarios": 20, "span": 2, "presence": 1},
        {"scenarios": 80},
    ],
    ids=str,
)
def test_the_planted_pool_is_found(shape):
    result = solve(planted(150, paths=10, seed=3, **shape), 3)
    assert result.bound <= result.objective <= 10
    assert result.status == "optimal" or "noise" in shape


def test_more_adjustable_routings_come_from_the_shared_paths():
    problem = planted(200, 20, paths=12, presence=0.9, robustness="more-adjustable", seed=1)
    assert solve(problem, 4).objective <= 12


def test_the_residual_stays_that_of_the_paths():
    problem = planted(40, 3, paths=8, noise=0.1, span=3, seed=2)
    run, dag = new_run(problem), Dag.of(problem)
    factors = Factors(run, dag, 6, run.rng)
    for step in range(40):
        factors.whiten(step % 10 < 5)
        before = factors.loss
        factors.grow() if factors.count < 6 else factors.reshuffle()
        assert factors.loss <= before * (1 + 1e-9)
    assert all([0, *dag.head[path]] == [*dag.tail[path], dag.node_count - 1] for path in map(list, factors.paths))
    load = (path_matrix(dag, factors.paths) @ factors.weights.T).T
    assert load + factors._fit.residual == pytest.approx(factors._target)


def test_the_bounds_never_pass_the_optimum():
    tight = [0, 0]
    for seed in seeds(40):
        problem = random_decomposition(seed, "less-adjustable", scenarios=4, exact=seed % 2 == 1)
        problem = dataclasses.replace(problem, path_cost=1, weight_cost=0)
        if (best := optimum(problem)) is not None:
            run, dag = new_run(problem), Dag.of(problem)
            bounds = np.array([least_pool(run, dag), needs_apart(run, dag, 99)])
            assert (bounds <= best).all()
            tight += bounds == best
    assert min(tight) > 0


@pytest.mark.parametrize("scale", [1, 10**4, 10**13])
def test_a_rank_bound_is_true_at_any_size_of_number(scale):
    for seed in seeds(15):
        rng = np.random.default_rng(seed)
        rank = int(rng.integers(1, 7))
        weights = rng.integers(0, 10, (8, rank)) * scale + rng.integers(0, 3, (8, rank))
        flows = weights @ np.c_[np.eye(rank, dtype=int), rng.integers(0, 2, (rank, 30))]
        flows = flows[:, flows.any(axis=0)]
        assert exact_rank(flows) == rank_by_fractions(flows)
        below, above = (rng.integers(0, 2 + scale // 10 * (seed % 3), flows.shape) * (seed % 5 > 0) for _ in range(2))
        assert 1 <= rank_within(np.maximum(flows - below, 0), flows + above) <= rank


def rank_by_fractions(matrix):
    rows, rank = [list(map(Fraction, row)) for row in matrix.tolist()], 0
    while rows := [row for row in rows if any(row)]:
        pivot, rank = rows.pop(), rank + 1
        column = next(i for i, cell in enumerate(pivot) if cell)
        rows = [[a - b * row[column] / pivot[column] for a, b in zip(row, pivot, strict=True)] for row in rows]
    return rank


def test_a_large_pool_shrinks_path_by_path():
    problem = random_dag(60, 20, robustness="less-adjustable", seed=1)
    run = new_run(problem)
    job = Job(problem, run)
    start = job.measure()
    count = job.size(start)[0]
    attempt = Attempt(run, job.dag, start, count, 20, run.rng)
    while count > 50:
        assert attempt.drop_path(run.rng)
        routings, count = attempt.resume(1), count - 1
        assert job.size(routings)[0] <= count and job.size(routings)[1] <= 20
    assert all(job.dag.serves(q, routing) for q, routing in enumerate(routings))


@pytest.mark.parametrize("robustness", ["more-adjustable", "less-adjustable"])
def test_ccg_on_a_graph_too_large_for_its_master(robustness, monkeypatch):
    monkeypatch.setattr("rnd.decomposition.ccg._SMALL_MASTER", 0)
    problem = planted(30, 8, paths=6, noise=0.1, robustness=robustness, seed=2)
    ccg, naive = solve(problem, 3, method="ccg"), solve(problem, 3, method="naive")
    assert naive.objective >= ccg.objective >= naive.bound and ccg.bound <= naive.objective
    assert ccg.details["iterations"] >= 1 and ccg.details["scenarios"]
    assert ccg.objective < 0.7 * naive.objective or robustness == "more-adjustable"


def test_the_generator_is_seeded_and_checks_its_arguments():
    assert planted(20, 3, noise=0.1, seed=1) == planted(20, 3, noise=0.1, seed=1) != planted(20, 3, noise=0.1, seed=2)
    with pytest.raises(rnd.InputError, match="noise"):
        planted(noise=5)
