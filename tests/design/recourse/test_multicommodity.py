"""The methods, the routing test, the walks and the bounds for traffic, against an independent MIP."""

import math
from dataclasses import replace

import numpy as np
import pytest

import rnd
from rnd.design import Auto, BoundParameters, MipParameters
from rnd.design.bounds import knapsack_relaxation
from rnd.design.bounds.knapsack_relaxation import relax_conservation
from rnd.design.bounds.metric_lp import MetricLp
from rnd.design.bounds.shared_prices import share_unit_prices
from rnd.design.cases import Case
from rnd.design.portfolio import spare_capacity
from rnd.design.recourse.multicommodity import Multicommodity
from rnd.design.routing.span_restoration import protected_loads
from rnd.design.state import State
from tests.design.parts import state_of, step_alone, workspace_of
from tests.design.traffic_oracle import optimum, random_traffic
from tests.runs import new_run
from tests.seeds import seeds

SEARCH_ALONE = Auto(bounds=BoundParameters(effort=0), mip=MipParameters(probe_size=0, proof_size=0))


@pytest.mark.parametrize("method", ["auto", "mip"])
def test_methods_prove_the_optimum(method):
    statuses = set()
    for problem in (random_traffic(seed + 1000 * (method == "mip")) for seed in seeds(25)):
        result, best = rnd.solve(problem, method=method, threads=1), optimum(problem)
        statuses.add(result.status)
        expected = ("infeasible", None) if best is None else ("optimal", pytest.approx(best))
        assert (result.status, result.objective) == expected
    assert statuses == {"optimal", "infeasible"}


def feasible_problems(count, features=None):
    for seed in seeds(count):
        if (best := optimum(problem := random_traffic(seed, features=features))) is not None:
            yield problem, best


def test_the_search_alone_comes_close():
    ratios = [
        rnd.solve(problem, method=SEARCH_ALONE, work_limit=0.1, threads=1).objective / best
        for problem, best in feasible_problems(20)
    ]
    assert min(ratios) > 1 - 1e-9
    assert np.mean(ratios) < 1.02


def test_each_bound_holds_and_the_capacity_formulation_is_exact():
    shares = []
    for problem, best in feasible_problems(20):
        for bound in (share_unit_prices, relax_conservation, MetricLp):
            run = new_run(problem)
            state = State.begin(recourse := Multicommodity(run, problem))
            offered, offer = [], run.best.offer_bound
            run.best.offer_bound = lambda value, *rest, seen=offered, offer=offer: (
                seen.append(value),
                offer(value, *rest),
            )
            if bound is not MetricLp:
                bound(recourse, run.clock + 0.03)
                shares.append(max(offered, default=0) / best)
            elif not problem._is_priced:
                (lp := MetricLp(state, recourse)).strengthen(math.inf)
                lp._branch_on_purchases(math.inf)
            assert max((value for value in offered if value is not None), default=0) <= best * (1 + 1e-6)
            assert bound is not MetricLp or problem._is_priced or run.best.bound == pytest.approx(best)
    assert np.reshape(shares, (-1, 2)).max(axis=1).mean() > 0.4


def test_the_routing_test_and_the_check_agree_with_an_lp():
    answers = []
    for seed in seeds(60):
        problem, rng = (
            random_traffic(seed, 7, 13, {"directed", "duplex"} if seed % 2 else ()),
            np.random.default_rng(seed),
        )
        capacity, found = rng.integers(0, 12, 13), []
        fits = optimum(problem, capacity) is not None
        if optimum(problem, capacity + 99) is None:
            continue
        run = new_run(problem)
        next((recourse := Multicommodity(run, problem)).initial_designs())
        router, total = recourse.router(), recourse.edges.existing + recourse.translation.in_grains(capacity)
        for case in map(Case, recourse.order):
            found.append(router.decide(case, total))
            if not found[-1]:
                metric = router.violated_metric()
                assert metric.lengths @ total < metric.need <= metric.lengths @ recourse.loads(recourse._shortest)
        assert None not in found
        assert all(found) == fits
        if fits:
            rnd.verify(problem, rnd.design.DesignSolution(capacity))
        else:
            with pytest.raises(rnd.VerificationError, match="left over"):
                rnd.verify(problem, rnd.design.DesignSolution(capacity))
        answers.append(fits)
    assert 10 < sum(answers) < len(answers) - 10


@pytest.mark.parametrize("method", ["auto", "mip"])
def test_every_cut_can_hold_while_the_traffic_does_not_fit(method):
    """Okamura and Seymour's example: each of four pairs is two hops apart in K(2, 3), which has six edges."""
    network = rnd.Network([(one, other) for one in "ab" for other in "xyz"])
    problem = rnd.Design(network, 5, existing=1, traffic=[{("a", "b"): 1, ("x", "y"): 1, ("y", "z"): 1, ("z", "x"): 1}])
    result = rnd.solve(problem, method=method)
    assert (result.status, result.objective) == ("optimal", optimum(problem))
    assert result.objective >= 10


def test_a_larger_backbone_is_searched_repeatably_and_from_a_start():
    problem = rnd.design.backbone(70, 2, pairs=200, seed=1)
    first, again = (rnd.solve(problem, work_limit=0.6, threads=1) for _ in range(2))
    assert first.solution == again.solution
    assert first.bound < first.objective < 1.6 * first.bound
    start = rnd.design.DesignSolution(first.solution.capacity, None, first.solution.modules)
    assert rnd.solve(problem, start=start, work_limit=0.1, threads=1).objective <= first.objective


def test_detours_protect_the_traffic_without_a_routing_test(monkeypatch):
    monkeypatch.setattr(spare_capacity, "_FEW_EDGES", 0)
    mixes = [(), ("duplex", "modules"), ("directed", "fixed"), ("outages", "fractions"), ("limits", "duplex")]
    protected = []
    for seed in seeds(10):
        problem = random_traffic(seed, 5, 12, {"failures", *mixes[seed % len(mixes)]})
        if seed % 2 and problem.duplex is not None:
            problem = replace(problem, duplex=True)
        if optimum(problem, np.minimum(problem.limit, 99)) is None:
            continue
        state = state_of(problem, new_run(problem, work_limit=100))
        recourse, routings = state.recourse, state.incumbent.flows
        greedy = protected_loads(state.run, recourse.translation, routings, recourse.unit_price)
        searched = spare_capacity._with_detours(workspace_of(state), recourse, routings, state.run.clock + 0.05)
        for loads in (loads for loads in (greedy, searched) if loads is not None):
            new = (loads - recourse.edges.existing) * recourse.translation.grain / problem._scale
            protected.append(optimum(problem, new) is not None)
    assert len(protected) > 10
    assert all(protected)


def test_an_edge_that_is_full_and_sells_nothing_gets_a_detour():
    ring, modules = rnd.Network([(0, 1), (1, 2), (2, 0)]), [[], [(5, 1)], [(5, 1)]]
    problem = rnd.Design(ring, traffic=[{(0, 1): 4}], existing=[4, 0, 0], modules=modules, failures=1)
    state = state_of(problem, new_run(problem))
    loads = spare_capacity._with_detours(workspace_of(state), state.recourse, state.incumbent.flows, math.inf)
    assert loads.tolist() == [4, 4, 4]


def test_a_large_backbone_is_protected_for_less_than_its_first_design(monkeypatch):
    monkeypatch.setattr(spare_capacity, "_FEW_EDGES", 0)
    problem = replace(rnd.design.backbone(40, 1, seed=1), failures=1)
    first = (state := state_of(problem, new_run(problem, work_limit=100))).best_cost
    step_alone(spare_capacity.SpareCapacity(), workspace_of(state), state.run.clock + 0.5)
    assert rnd.verify(problem, state.run.best.solution) < 0.97 * first


@pytest.mark.parametrize("demand", [900, 9000])
def test_the_knapsacks_choices_are_never_dearer_than_the_modules(demand):
    sold = [[(155, 4), (622, 11), (2488, 30)], [(100, 5), (400, 12)], [(3, 1)]]
    line = rnd.Network([(0, 1), (1, 2), (2, 3)])
    traffic = [{(0, 3): demand, (0, 1): 1}]
    problem = rnd.Design(line, traffic=traffic, modules=sold, fixed_cost=[7, 0, 2], existing=[0, 30, 0])
    edges = Multicommodity(new_run(problem), problem).edges
    capacity, price = knapsack_relaxation._choices(edges)
    for edge, modules in enumerate(sold):
        loads, cheapest = np.arange(edges.ceiling[edge] + 1), [0]
        for load in loads[1:]:
            cheapest.append(min(cost + cheapest[max(load - size, 0)] for size, cost in modules))
        new = np.maximum(loads - edges.existing[edge], 0)
        true = np.array(cheapest)[new] + problem.fixed_cost[edge] * (new > 0)
        relaxed = price[edge, capacity[edge].searchsorted(loads)]
        assert (relaxed <= true).all()
        assert not knapsack_relaxation.is_stepped(edges)[edge] or relaxed.sum() > 0.95 * true.sum()
