import dataclasses
import itertools
import json
import math

import numpy as np
import pytest
from scipy.optimize import linprog

import rnd
from rnd.failure import Exact, FailureClass, FailureSolution, estimate, guarantee, p1, p2, p3, rmat, worst_case
from rnd.failure.auto import sample_systematically
from tests.seeds import seeds

TWO_ROUTES = rnd.Network([("s", "a"), ("a", "t"), ("s", "t")])


def random_failure(seed):
    """Even seeds: any arcs, with two sources and sinks. Odd: bundles in series, on which (H) can miss."""
    rng = np.random.default_rng(seed)
    if seed % 2:
        first, second = rng.integers(1, 4, 2)
        edges = [(0, 1)] * 2 + [(1, 2)] * (first + second) + [(2, 3)] * 2 + [(3, 4)] * 2
        capacity, safe = [first, second, *[1] * (first + second), *rng.integers(1, 5, 4)], rng.random(len(edges)) < 0.1
        safe[[0, -3, -1]] = True
        return rnd.FailureFlow(rnd.Network(edges), capacity, 0, 3 + seed // 2 % 2, int(rng.integers(1, 4)), safe=safe)
    network = rnd.Network(rng.integers(6, size=(15, 2)).tolist(), range(6))
    capacity = rng.integers(0, 9, 15) * 0.7
    return rnd.FailureFlow(
        network, capacity, [0, 1], [4, 5], [0, 1, 1, 2, 2, 99][seed // 2 % 6], safe=rng.random(15) < 0.25
    )


def failure_sets(problem, event):
    if event.sets:
        return event.sets
    pools = [(~problem.safe, event.failures)]
    if event.exposed is not None:
        pools = [(~problem.safe & ~problem.exposed, event.failures), (~problem.safe & problem.exposed, event.exposed)]
    choices = [itertools.combinations(np.flatnonzero(arcs), min(count, arcs.sum())) for arcs, count in pools]
    return [sum(parts, ()) for parts in itertools.product(*choices)]


def written_out_lp(problem):
    network, paths = problem.network, []
    stack = [([], [network.index(source)]) for source in problem.source]
    while stack:
        edges, nodes = stack.pop()
        paths += [edges] * (network.nodes[nodes[-1]] in problem.sink)
        onward = np.flatnonzero((network.tail == nodes[-1]) & ~np.isin(network.head, nodes))
        stack += [([*edges, edge], [*nodes, network.head[edge]]) for edge in onward]
    uses = np.array([[edge in path for path in paths] for edge in range(network.edge_count)], dtype=float)
    events = problem.classes or [FailureClass(1, problem.failures)]
    rows = [np.c_[uses, np.zeros((len(uses), len(events)))]]
    for position, event in enumerate(events):
        rows += [
            np.r_[uses[list(failed)].any(axis=0), -np.eye(len(events))[position]]
            for failed in failure_sets(problem, event)
        ]
    matrix = np.vstack(rows)
    limits = np.r_[problem.capacity, np.zeros(len(matrix) - len(uses))]
    return -linprog(np.r_[-np.ones(len(paths)), [event.probability for event in events]], matrix, limits).fun


def with_classes(problem, seed):
    rng, exposed = np.random.default_rng(seed), np.flatnonzero(~problem.safe)
    sets = [rng.choice(exposed, 2).tolist() for _ in range(3)]
    classes = [
        [FailureClass(0.5, 0), FailureClass(0.3, 1), FailureClass(0.2, 2)],
        [FailureClass(0.6, 1, 0), FailureClass(0.4, 1, 2)],
        [FailureClass(0.2, sets=[[]]), FailureClass(0.5, sets=sets[:2]), FailureClass(0.3, sets=sets[2:])],
    ][seed % 3]
    return dataclasses.replace(problem, failures=0, classes=classes, exposed=rng.random(len(problem.safe)) < 0.4)


@pytest.mark.parametrize("hybrid", [False, True])
@pytest.mark.parametrize(
    "method", ["auto", "exact", Exact(scenarios_per_round=1, path_penalty=0, perturb_failures=False)]
)
def test_agrees_with_the_written_out_lp(method, hybrid):
    for seed in seeds(15):
        problem = with_classes(random_failure(seed), seed) if hybrid else random_failure(seed)
        best, result = written_out_lp(problem), rnd.solve(problem, method=method)
        assert (seed, result.status, rnd.verify(problem, result)) == (seed, "optimal", pytest.approx(best, abs=1e-5))
        assert all(point.bound is None or point.bound >= best - 1e-7 for point in result.trace)


def test_the_heuristic_solves_its_lp_and_can_miss_and_interdiction_bounds():
    missed = 0
    for seed in seeds(30):
        problem = random_failure(seed)
        best, result = written_out_lp(problem), rnd.solve(problem, method="interdiction")
        assert rnd.relaxation(problem).solve(solver="HIGHS") - 1e-7 <= result.objective <= best + 1e-7
        left = [
            rnd.solve(
                dataclasses.replace(
                    problem, failures=0, capacity=problem.capacity * ~np.isin(range(len(problem.safe)), failed)
                )
            ).objective
            for failed in (failure_sets(problem, FailureClass(1, problem.failures)) if seed < 8 else ())
        ]
        assert not left or result.details["interdiction_value"] == pytest.approx(min(left), abs=1e-6)
        assert result.bound >= best - 1e-7
        if result.objective < best - 1e-4:
            missed += 1
            assert rnd.solve(problem).objective == pytest.approx(best, abs=1e-5)
    assert missed


def test_the_pricing_mip_takes_over_from_the_labels(monkeypatch):
    monkeypatch.setattr("rnd.failure.pricing._MOST_PORTS", 0)
    result = rnd.solve(problem := p3(1, 2, 3, 2))
    assert (result.status, result.objective) == ("optimal", pytest.approx(written_out_lp(problem)))
    assert result.details["pricing_mips"]


def test_p1_has_the_papers_gap():
    result, bounded = rnd.solve(p1()), rnd.solve(p1(), method="interdiction")
    assert (result.status, result.objective, bounded.bound) == ("optimal", pytest.approx(712.5), 750)
    assert f"{bounded.gap:.2%}" == "5.26%"
    assert (result.solution.nominal, len(result.solution.worst_failure)) == (pytest.approx(950), 5)


def test_a_solve_that_is_cut_short_reports_its_true_worst_case():
    problem = p3(4, 6, 9, 6)
    result = rnd.solve(problem, method="exact", work_limit=0.3, time_limit=None)
    assert result.status == "feasible"
    assert worst_case(problem, result).value == pytest.approx(result.objective)


def test_generators_are_seeded():
    assert p2(seed=1) == p2(seed=1) != p2(seed=2)
    assert rnd.solve(problem := rmat(60, 200, 2, seed=1)).status == "optimal"
    assert problem.network.edge_count == 200


@pytest.mark.parametrize("method", ["auto", "exact", "heuristic", "interdiction"])
def test_an_unreachable_sink_and_unlimited_arcs(method):
    unreachable = rnd.solve(rnd.FailureFlow(TWO_ROUTES, 1, "t", "s", 1), method=method)
    assert (unreachable.status, unreachable.objective, unreachable.solution.paths) == ("optimal", 0, ())
    assert rnd.solve(rnd.FailureFlow(TWO_ROUTES, [None, 5, 2], "s", "t", 1), method=method).objective == pytest.approx(
        2
    )


def test_sampling_keeps_each_arcs_chance():
    chance = np.array([0.5, 0.25, 1, 0.75, 0.5])
    sampled = sample_systematically(chance, np.arange(5))
    assert {len(failed) for failed in sampled} == {3}
    assert [sum(share for failed, share in sampled.items() if arc in failed) for arc in range(5)] == pytest.approx(
        chance
    )


def test_a_users_own_flow_is_evaluated():
    problem, paths = rnd.FailureFlow(TWO_ROUTES, [5, 5, 2], "s", "t", 1), [rnd.Path([0, 1], 5), rnd.Path([2], 1.5)]
    assert worst_case(problem, paths) == (1.5, 6.5, (0,))
    assert worst_case(problem, paths, failures=2).value == 0
    with pytest.raises(rnd.InputError, match="over its capacity"):
        worst_case(problem, [rnd.Path([2], 3)])
    with pytest.raises(rnd.VerificationError, match="those named leave"):
        rnd.verify(problem, FailureSolution(paths, [[2]]))


def test_a_greedy_attack_is_not_taken_for_the_worst():
    # The fullest arc shares a path with each of the two that together take everything.
    network = rnd.Network([("s", "a"), ("s", "a"), ("s", "a"), ("a", "t"), ("a", "t")])
    paths = [rnd.Path([0, 3], 3), rnd.Path([0, 4], 3), rnd.Path([1, 3], 2), rnd.Path([2, 4], 2)]
    assert worst_case(rnd.FailureFlow(network, 9, "s", "t", 2), paths) == (0, 10, (3, 4))


def test_probabilities_and_the_guarantee_come_from_a_history(tmp_path):
    problem, history = rnd.FailureFlow(TWO_ROUTES, [5, 5, 2], "s", "t", exposed=[0, 0, 1]), [[], [], [0], [2]] * 2500
    assert estimate(problem, history).classes == (FailureClass(0.5, 0), FailureClass(0.5, 1))
    assert FailureClass(0.25, 0, 1) in estimate(problem, history, by="exposure").classes
    assert rnd.solve(estimate(problem, history, by="set")).objective == pytest.approx(7 - 5 / 4 - 2 / 4)
    assert [event.probability for event in estimate(problem, history, by=[[[], [2]], [[0]]]).classes] == [0.75, 0.25]
    rnd.write(problem, path := tmp_path / "p.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"history": {"failures": history}, "confidence": 0.9}))
    result = rnd.solve(estimated := rnd.read(path))
    expected = 4.5 - 2 / 100 * 5 * 0.5**0.5 - 2 * 5 * math.sqrt(8 * math.log(40) / 10_000)
    assert result.solution.guarantee == guarantee(estimated, result) == pytest.approx(expected)
    assert guarantee(estimate(problem, history, most=2), result, 0.9) < expected


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"capacity": None}, "unbounded"),
        ({"sink": "s"}, "also a source"),
        ({"source": "z"}, "source: unknown node"),
        ({"failures": -1}, "failures"),
        ({"safe": "yes"}, "true or false"),
        ({"classes": [FailureClass(0.5, 1)]}, "sum to 0.5"),
        ({"classes": [FailureClass(1, sets=[[0]])], "safe": True}, "is safe"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(rnd.InputError, match=message):
        dataclasses.replace(rnd.FailureFlow(TWO_ROUTES, 1, "s", "t"), **changes)
