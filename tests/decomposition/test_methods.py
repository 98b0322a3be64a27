import dataclasses

import numpy as np
import pytest

import rnd
from rnd.decomposition import DecompositionSolution, Uncertainty, random_dag, sample_scenarios, serve
from rnd.decomposition.core.dag import Dag
from rnd.decomposition.core.job import Job
from rnd.decomposition.models.subproblems import on_paths, with_count
from rnd.decomposition.search.attempt import Attempt
from rnd.decomposition.search.bundles import BundleSearch
from tests.decomposition.oracle import lightest_by_support, optimum, paths_of, random_decomposition
from tests.runs import new_run
from tests.seeds import seeds

ROBUSTNESS = ["strict", "more-adjustable", "less-adjustable"]
DIAMOND = rnd.Network([("s", "a"), ("s", "a"), ("a", "t"), ("a", "t")])


def exact_flow(seed, layers=4, width=3, paths=6):
    """Several paths through bundles of parallel edges: the width says little here."""
    rng = np.random.default_rng(seed)
    flow = np.zeros((layers, width), dtype=int)
    for weight in rng.integers(1, 9, paths):
        flow[np.arange(layers), rng.integers(width, size=layers)] += weight
    network = rnd.Network([(layer, layer + 1) for layer in range(layers) for _ in range(width)])
    return rnd.Decomposition(network, flow.ravel(), flow.ravel())


@pytest.mark.parametrize("robustness", ROBUSTNESS)
@pytest.mark.parametrize("method", ["auto", "mip", "ccg", "naive"])
def test_agrees_with_brute_force(method, robustness):
    statuses = set()
    for seed in seeds(36):
        problem = random_decomposition(seed, robustness, exact=seed % 9 == 1)
        best, result = optimum(problem), rnd.solve(problem, method=method)
        statuses.add(result.status)
        rnd.verify(problem, result)
        if best is None:
            assert result.status == "infeasible"
        elif method == "naive" and robustness != "strict":
            assert result.bound <= best + 1e-9 <= result.objective + 2e-9
        else:
            assert (seed, result.status, result.objective) == (seed, "optimal", pytest.approx(best))
            assert rnd.relaxation(problem).solve(solver="HIGHS") <= best + 1e-6
    assert {"optimal", "infeasible"} <= statuses


def test_more_adjustable_is_at_most_less_adjustable_is_at_most_naive():
    for seed in seeds(3):
        more = random_dag(7, 4, degree=1.8, paths=5, seed=seed)
        less = dataclasses.replace(more, robustness="less-adjustable")
        exact = [[rnd.solve(problem, method=method) for method in ("auto", "ccg", "mip")] for problem in (more, less)]
        assert {result.status for results in exact for result in results} == {"optimal"}
        (first,), (second,) = ({result.objective for result in results} for results in exact)
        assert first <= second <= rnd.solve(less, method="naive").objective


def test_ccg_reports_its_iterations_and_scenarios(monkeypatch):
    monkeypatch.setattr(Job, "_bound_pool", lambda job: None)  # or no master would be needed
    flows = [[1, 0, 1, 0], [1, 0, 1, 0], [2, 1, 1, 2], [1, 0, 0, 1], [0, 1, 1, 0], [0, 1, 0, 1]]
    problem = rnd.Decomposition(DIAMOND, flows, flows, robustness="less-adjustable", weight_cost=1)
    result = rnd.solve(problem, method="ccg")
    assert (result.status, result.objective) == ("optimal", 7)
    assert 2 <= result.details["iterations"] == len(result.details["scenarios"]) < 6


def test_the_bundle_search_agrees_with_the_listed_model():
    above_width = set()
    for seed in seeds(15):
        problem = exact_flow(seed, layers=3, width=2 + seed % 2, paths=4)
        dag, run = Dag.of(problem), new_run(problem)
        search = BundleSearch(dag)
        for splits in (0, 1):
            count = search.width + splits
            routing = search.find(count, 10**6)
            assert (routing is None) == (with_count(run, dag, count).routing is None)
            assert routing is None or (dag.serves(0, routing) and len(routing) <= count)
            above_width.add((splits, routing is None))
    assert len(above_width) == 4


def test_exact_flows_far_above_their_width_are_proved():
    for seed in seeds(3):
        problem = exact_flow(seed, layers=4, width=2, paths=8)
        results = [rnd.solve(problem, method=method) for method in ("auto", "mip")]
        assert [(result.status, result.objective) for result in results] == [("optimal", results[0].objective)] * 2


@pytest.mark.parametrize("seed", range(1, 7))
def test_sub_problems_and_the_search_reach_the_brute_force_weights(seed, monkeypatch):
    monkeypatch.setattr("rnd.decomposition.models.subproblems._FEW_PATHS", 0)
    problem = random_decomposition(seed, "strict", scenarios=1)
    least = lightest_by_support(problem, problem.lower[0], problem.upper[0])
    job = Job(problem, new_run(problem))
    start = job.measure()
    for count in range(1, 5):
        best = least[np.bitwise_count(np.arange(len(least))) <= count].min()
        assert with_count(job.run, job.dag, count).least == best
        if best < np.inf:
            (routing,) = Attempt(job.run, job.dag, start, count, int(best), job.run.rng).resume(1)
            assert job.dag.serves(0, routing)
    assert on_paths(job.run, job.dag, job.dag.all_paths()).least == least[-1]


@pytest.mark.parametrize("robustness", ROBUSTNESS)
@pytest.mark.parametrize("costs", [{"path_cost": 0, "weight_cost": 1}, {"upper": None, "weight_cost": 0}])
def test_polynomial_cases_need_no_solver(robustness, costs):
    problem = dataclasses.replace(
        random_dag(60, 4), **({"upper": None} if robustness == "strict" else {}) | costs, robustness=robustness
    )
    result = rnd.solve(problem, method="mip")
    assert (result.status, result.solvers) == ("optimal", ())


@pytest.mark.parametrize("robustness", ROBUSTNESS[1:])
def test_graphs_with_countless_paths_get_a_solution_and_a_bound(robustness):
    problem = random_dag(150, 6, robustness=robustness)
    assert Dag.of(problem).path_count > 10**12
    first, second = (rnd.solve(problem, threads=1, work_limit=1, time_limit=None) for _ in "12")
    assert first.solution == second.solution
    assert 0 < first.bound <= rnd.verify(problem, first) < first.trace[0].objective


@pytest.mark.parametrize(
    ("uncertainty", "weight"),
    [(None, 2), (Uncertainty([5, 1, 1, 1]), 6), (Uncertainty([5, 1, 1, 1], budget=2.5), 4), (Uncertainty(budget=1), 4)],
)
def test_intervals_and_budgets_tighten_the_bounds(uncertainty, weight, tmp_path):
    problem = rnd.Decomposition(DIAMOND, [1] * 4, [9] * 4, path_cost=0, weight_cost=1, uncertainty=uncertainty)
    rnd.write(problem, tmp_path / "p.json")
    assert rnd.read(tmp_path / "p.json") == problem
    assert rnd.solve(problem).objective == weight


def test_a_falling_upper_bound_can_leave_no_routing():
    problem = rnd.Decomposition(DIAMOND, [3, 3, 0, 0], [9] * 4, uncertainty=Uncertainty(upper_min=[9, 9, 2, 2]))
    assert "not conserved at node 'a'" in rnd.solve(problem).explanation


def test_a_plan_serves_a_new_scenario_or_says_that_it_cannot():
    flows, crossed, three = [[2, 1, 2, 1], [1, 3, 1, 3]], [5, 1, 1, 5], [3, 1, 2, 2]
    for robustness, statuses in [("more-adjustable", "optimal"), ("less-adjustable", "infeasible")]:
        problem = rnd.Decomposition(DIAMOND, flows, flows, robustness=robustness)
        plan = rnd.solve(problem)
        served = serve(problem, plan, [4, 0, 4, 2], [4, 9, 9, 9])
        assert {path.edges: path.weight for path in served.solution.routings[0]} in ({(0, 2): 4, (1, 3): 2},)
        assert serve(problem, plan, crossed, crossed).status == statuses
        assert "none within the plan's" in serve(problem, plan, three, three).explanation


def test_a_start_is_taken_into_the_contracted_graph():
    problem = random_dag(12, 3, degree=1.6, robustness="less-adjustable")
    start = rnd.solve(problem)
    assert rnd.solve(problem, method="naive", start=start).objective == start.objective


def test_a_cycle_is_refused_and_named():
    with pytest.raises(rnd.InputError, match=r"cycle '(a|b)' -> '(b|a)' -> '(a|b)'"):
        rnd.Decomposition(rnd.Network([("s", "a"), ("a", "b"), ("b", "a"), ("b", "t")]), [1] * 4)


def test_an_unconserved_flow_names_its_node_and_widens():
    problem = rnd.Decomposition(DIAMOND, [5, 5, 5, 7], [5, 5, 5, 7])
    assert "node 'a'" in rnd.solve(problem).explanation
    assert "--widen" in rnd.solve(problem).explanation
    assert rnd.solve(problem.widened(1)).objective == rnd.solve(problem.widened(relative=0.2)).objective == 2


@pytest.mark.parametrize(
    ("paths", "message"),
    [
        ([((0, 2), 1)], "puts 0 on edges.1."),
        ([((0, 1), 1)], "does not lead"),
        ([((0,), 1)], "does not lead"),
        ([((0, 9), 1)], "does not have"),
        ([((0, 2), 1.5), ((1, 3), 1)], "not whole"),
        ([((0, 2), -1)], "negative"),
    ],
)
def test_verify_finds_each_kind_of_fault(paths, message):
    with pytest.raises(rnd.VerificationError, match=message):
        rnd.verify(rnd.Decomposition(DIAMOND, [1] * 4), DecompositionSolution([[rnd.Path(*path) for path in paths]]))


def test_sampled_scenarios_use_distinct_paths_and_tries_are_bounded():
    problem = sample_scenarios(DIAMOND, 3, paths=4, deviation=1)
    assert len(paths_of(problem)) == 4
    assert (problem.upper == 4).all()
    with pytest.raises(rnd.InputError, match="deviation: only 0 of 1"):
        sample_scenarios(random_dag(20).network, 1, deviation=0)
