"""What a design with sites accepts, refuses and reports."""

import pickle
from dataclasses import replace

import pytest

import rnd
from rnd.design import DesignSolution, Site

LINES = rnd.Network([("a", "c"), ("b", "c")])
PLANTS = [Site("diesel", "a", existing=10, flow_cost=5), {"name": "dam", "node": "b", "existing": 10, "flow_cost": 1}]


def town(**changes):
    given = {
        "balances": [{"c": -4}, {"c": -2}],
        "weight": [1, 9],
        "sites": PLANTS,
        "scenario_names": ["winter", "summer"],
    }
    return rnd.Design(LINES, [1, 10], **given | changes)


def test_the_solution_says_who_gives_what_and_what_each_part_costs():
    solution = rnd.solve(town()).solution
    assert solution.site_output.tolist() == [[2, 2], [0, 2]]
    assert (solution.building_cost, solution.running_cost) == (22, 30)
    assert "22 to build and 30 to run" in str(solution)
    shedding = rnd.solve(town(shortfall_cost={"c": 4})).solution
    assert shedding.shortfall.tolist() == [[0, 2, 0], [0, 0, 0]]
    assert "not served at 1 node" in str(shedding)


def test_a_scenario_of_no_weight_is_still_served():
    assert rnd.solve(town(weight={"winter": 0, "summer": 9})).objective == 22 + 18


def test_a_site_that_takes_lets_a_balance_sum_to_more_than_zero():
    works = [Site("works", "c", cost=2, takes=True)]
    assert rnd.solve(rnd.Design(LINES, 1, [{"a": 3, "b": 1.5}], sites=works)).objective == 3 + 2 + 10
    small = rnd.Design(LINES, 1, [{"a": 3}], sites=[works[0]._replace(limit=2)])
    assert rnd.solve(small).explanation == "scenarios[0] has 1 more that must be given than can be taken"


def test_demand_with_no_price_that_cannot_be_met_is_infeasible():
    calm = rnd.solve(town(availability=[{"dam": 0, "diesel": 0.25}, None]))
    assert calm.status == "infeasible"
    assert "'winter'" in calm.explanation and "1.5 short" in calm.explanation
    assert "must receive 4" in rnd.solve(town(limit=1)).explanation


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sites": [{"name": "x", "node": "z"}]}, r"sites\[0\].node: .*'z'"),
        ({"sites": [{"name": "x"}]}, r"sites\[0\]: the site is on no node"),
        ({"sites": [PLANTS[0]] * 2}, r"sites\[1\].name: 'diesel' is an earlier"),
        ({"sites": [{"node": "a", "flowcost": 1}]}, "did you mean 'flow_cost'"),
        ({"sites": [Site("x", "a", cost=-1)]}, r"sites\[0\].cost: -1 is negative"),
        ({"availability": [None, {"dam": 50}]}, r"'summer'.*availability\['dam'\]: 50 is above 1"),
        ({"availability": {"damm": 0.5}}, "there is no site 'damm'; did you mean 'dam'"),
        ({"weight": [1, -2]}, r"'summer'.*weight: -2 is negative"),
        ({"weight": [1]}, "one for each of 2 scenarios"),
        ({"flow_cost": [0, -1]}, r"edges\[1\].flow_cost: -1 is negative"),
        ({"shortfall_cost": -1}, "shortfall_cost: -1 is negative"),
        ({"shortfall_cost": {"z": 1}}, "shortfall_cost: .*'z'"),
        ({"shortfall_cost": 1, "failures": 1}, "cannot go with failures"),
        ({"balances": [{"c": 4}, {}]}, "more must be given than is taken"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(rnd.InputError, match=message):
        town(**changes)


def test_a_site_with_a_fixed_cost_alone_gets_a_warning():
    with pytest.warns(rnd.RndWarning, match="cannot grow"):
        town(sites=[Site("x", "a", fixed_cost=5)])


@pytest.mark.parametrize("method", ["constructive", "three-phase", "rounding", "cut-set"])
def test_other_methods_refuse_with_the_reason(method):
    with pytest.raises(rnd.InputError, match="knows no sites, running costs or shortfall; use auto or mip"):
        rnd.solve(town(), method=method)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"flows": [[2, 2], [2, 0]], "site_output": [[2, 2], [2, 0]], "running_cost": None},
            r"flows\[1\] is not the cheapest",
        ),
        ({"site_output": [[2, 2], [0, 1]]}, "misses the balance of node 'b' by 1"),
        ({"flows": [[1, 3], [0, 2]], "site_output": [[1, 3], [0, 2]]}, r"has 3 for edges\[1\]"),
        ({"shortfall": [[0, 1, 0], [0, 0, 0]]}, "shortfall at node 'c', which allows 0"),
        ({"site_output": [[2, 2]]}, "site_output has 1 rows"),
        ({"running_cost": 29}, "running_cost is given as 29"),
        ({"site_capacity": [1, 0]}, "site 'diesel' gets a capacity of 1"),
        ({"capacity": [1, 2]}, "must receive 4"),
    ],
)
def test_the_check_finds_what_is_wrong(changes, message):
    with pytest.raises(rnd.VerificationError, match=message):
        rnd.verify(town(), replace(rnd.solve(town()).solution, **changes))


def test_stress_counts_the_sites_and_their_shares():
    problem, plan = town(availability=[{"dam": 0.1}, None]), DesignSolution([3, 2])
    assert [one.missing for one in rnd.design.stress_test(problem, plan, {"summer": {"c": 6}, "winter": {"c": 6}})] == [
        1,
        2,
    ]
    assert rnd.design.stress_test(problem, plan, {"drought": {"c": 6}}, availability={"dam": 0})[0].missing == 3
    with pytest.raises(rnd.InputError, match="availability differs by scenario"):
        rnd.design.stress_test(problem, plan, {"drought": {"c": 6}})
    assert [(loss.edge, loss.worst.missing) for loss in rnd.design.rank_failures(problem, plan)] == [(0, 3), (1, 1)]
    assert rnd.design.reroute(problem, plan, "summer").tolist() == [0, 2]
    assert rnd.design.reroute(problem, plan, "summer", failed=1).tolist() == [2, 0]


def test_the_picture_marks_sites_and_unserved_demand():
    problem = town(sites=[*PLANTS, Site("wind", "c", cost=2, limit=1), Site("sun", "a", cost=99)], shortfall_cost=4)
    solution = rnd.solve(problem).solution
    for plan in (solution, DesignSolution(solution.capacity, site_capacity=solution.site_capacity)):
        labels = {text.get_text() for text in rnd.plot.network(problem, plan).get_legend().get_texts()}
        assert {"possible site", "existing site", "site to build", "demand not served"} <= labels


def test_problems_and_results_survive_a_pickle():
    result = rnd.solve(problem := town(shortfall_cost=4, availability={"dam": 0.5}))
    assert pickle.loads(pickle.dumps((problem, result.solution))) == (problem, result.solution)


def test_a_demand_in_watts_is_met_by_a_site_with_a_small_and_unround_share():
    site = rnd.design.Site("vane", "a", cost=1e-6)
    problem = rnd.Design(rnd.Network([("a", "b")]), 0, [{"b": -8e9}], sites=[site], availability={"vane": 0.07643155})
    result = rnd.solve(problem, threads=1, time_limit=10)
    assert rnd.verify(problem, result) == pytest.approx(8e3 / 0.07643155)
