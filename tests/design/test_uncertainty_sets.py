"""What users state, and the check, stress tests and explanations of uncertainty sets."""

from dataclasses import replace

import numpy as np
import pytest

import rnd
from rnd.design import DesignSolution
from rnd.design.analysis.diagnosis import binding_members, worst_cuts, worst_members
from tests.design.set_oracle import corners_of, random_sets, with_corners
from tests.seeds import seeds

STAR = rnd.Network([("p", "h"), ("h", "a"), ("h", "b")])
TOWNS = {"balances": [{"a": -4, "b": -2}], "supply": {"p": 99}}


def random_design(seed, nodes=6, edges=11):
    problem = random_sets(
        seed, nodes=nodes, edges=edges, features={"directed", "supply", "fractions"} if seed % 2 else ()
    )
    return problem, DesignSolution(np.random.default_rng(seed).integers(0, 3 + seed % 7, edges))


@pytest.mark.parametrize("by_mip", [False, True])
def test_the_check_and_the_stress_test_agree_with_all_corners(monkeypatch, by_mip):
    if by_mip:
        monkeypatch.setattr(worst_cuts, "_WIDEST", -1)
    else:
        monkeypatch.setattr(worst_cuts, "_FEW_ROWS", 3)
        monkeypatch.setattr(worst_cuts, "_ROWS_AT_A_TIME", 20)
    passed = 0
    for problem, plan in map(random_design, seeds(40 if by_mip else 100)):
        corners = [with_corners(problem, [q]) for q in range(len(problem.balances))]
        worst = [max(one.missing for one in rnd.design.stress_test(listed, plan, listed)) for listed in corners]
        assert [one.missing for one in rnd.design.stress_test(problem, plan, problem)] == pytest.approx(worst)
        if any(worst):
            with pytest.raises(rnd.VerificationError, match=r"cannot be routed|too little supply"):
                rnd.verify(problem, plan)
        else:
            passed += rnd.verify(problem, plan) is not None
    assert passed >= 5


def test_a_design_that_cannot_be_decided_is_not_passed(monkeypatch, tmp_path, capsys):
    from rnd.cli import rnd as cli

    monkeypatch.setattr(worst_cuts, "_WIDEST", -1)
    monkeypatch.setattr(worst_cuts, "_LARGEST_IN_A_MIP", 1)
    monkeypatch.setattr(worst_cuts, "stoppable", lambda function, *arguments: function(*arguments))
    network = rnd.Network([*STAR.edges, ("p", "c")])
    problem = rnd.Design(network, 1, **TOWNS, deviation={"a": 2, "b": 1, "c": 5}, budget=1)
    with pytest.raises(rnd.UndecidedError, match="could not be decided"):
        rnd.verify(problem, plan := DesignSolution([8, 6, 3, 5]))
    with pytest.warns(rnd.RndWarning, match="could not decide"):
        assert rnd.solve(problem, threads=1, work_limit=0.2).solution.capacity.tolist() == [9, 6, 3, 5]
    with pytest.warns(rnd.RndWarning, match="could not decide"):  # everyone's peak lacks supply
        assert rnd.solve(replace(problem, supply={"p": 11}), threads=1, work_limit=0.2).status == "unknown"
    rnd.write(problem, tmp_path / "set.json")
    rnd.write(rnd.Result(problem="design", status="feasible", objective=22, solution=plan), tmp_path / "plan.json")
    assert cli.main(["verify", str(tmp_path / "set.json"), str(tmp_path / "plan.json")], standalone_mode=False) == 4
    assert capsys.readouterr().out.startswith("undecided: ")


def test_spare_edges_are_not_taken_on_trust():
    problem = rnd.Design(STAR, 1, **TOWNS, deviation={"a": 2, "b": 1}, budget=1)
    assert rnd.verify(problem, DesignSolution([8, 6, 3], spare_edges=[0])) == 17
    with pytest.raises(rnd.VerificationError, match="when 'a' takes 2 more"):
        rnd.verify(problem, DesignSolution([7, 6, 3], spare_edges=[]))


def test_flows_may_be_those_of_any_member_of_a_range():
    problem = rnd.Design(rnd.Network([("a", "b")]), 1, range={"a": (-1, 2), "b": (-3, 3)})
    assert rnd.verify(problem, DesignSolution([3], [[-1]])) == 3
    with pytest.raises(rnd.VerificationError, match="sends 3 from node 'a', not -1 to 2"):
        rnd.verify(problem, DesignSolution([3], [[3]]))


@pytest.mark.parametrize(
    ("fields", "text"),
    [
        ({"deviation": {"a": 1}, "budget": -1}, "budget: -1 is negative"),
        ({"deviation": {"a": 1}, "budget": [1.5]}, r"scenarios\[0\].budget: 1.5 is not a whole number"),
        ({"deviation": {"a": 1}, "budget": "two"}, "budget: expected a number"),
        ({"deviation": {"a": 1}, "budget": [1, 1]}, "one for each of 1 scenarios, got 2"),
        ({"budget": 2}, "budget: there is no deviation on any node"),
        ({"deviation": {}}, "deviation: it names no node"),
        ({"deviation": {"z": 1}}, r"scenarios\[0\].deviation: .*'z'"),
        ({"deviation": {"a": -1}}, r"deviation\['a'\]: -1 is negative"),
        ({"deviation": "20"}, "or a share such as '20%'"),
        ({"deviation": "10%", "failures": 1}, "cannot go with failures=1"),
        ({"deviation": "10%", "flow_cost": 1}, "cannot go with flow_cost"),
        ({"deviation": "10%", "sites": [{"node": "h", "cost": 1}]}, "cannot go with sites"),
        ({"range": {"h": (0, 6)}}, "range: it cannot go with a supply"),
        ({"range": {"p": (6, 2)}, "supply": None}, r"range\['p'\]: its low of 6 is above its high of 2"),
        ({"range": {"p": (0, 5)}, "supply": None}, "the set is empty, since the balances sum to -6 to -1"),
        ({"range": {"a": (0, 9)}, "supply": None}, r"range\['a'\]: the node has a balance too"),
        ({"range": {"p": 6}, "supply": None}, r"range\['p'\]: expected \[low, high\], got 6"),
    ],
)
def test_bad_sets_are_refused_with_the_place_and_the_cause(fields, text):
    with pytest.raises(rnd.InputError, match=text):
        rnd.Design(STAR, 1, **TOWNS | fields)


def test_a_deviation_of_nothing_leaves_the_problem_as_it_was():
    assert rnd.Design(STAR, 1, **TOWNS, deviation={"a": 0}, budget=2) == rnd.Design(STAR, 1, **TOWNS)


def test_samples_are_corners_and_reach_all_that_spend_the_budget():
    for problem in (random_sets(seed) for seed in seeds(12) if seed % 4 != 3):
        drawn = rnd.design.sample(problem, 300, seed=1)
        nets = {tuple(net.round(6)) for net in drawn.balances + drawn._supply - problem._demand_set(0, 10).supply / 10}
        corners = {tuple(corner) for corner in corners_of(problem, 0)}
        assert nets <= corners
        assert problem.range is None or nets == corners
        assert drawn == rnd.design.sample(problem, 300, seed=1)


def test_a_plan_is_stressed_by_another_problems_set():
    forecast = rnd.Design(STAR, 1, **TOWNS)
    (outcome,) = rnd.design.stress_test(forecast, rnd.solve(forecast), replace(forecast, deviation="50%", budget=1))
    assert (outcome.missing, outcome.member) == (2, {"scenario": 0, "deviation": {"a": 2}})


@pytest.mark.parametrize("few_nodes", [0, 60])
def test_an_explanation_agrees_with_that_of_all_corners(monkeypatch, few_nodes):
    monkeypatch.setattr(binding_members, "_FEW_NODES", few_nodes)
    for problem in map(random_sets, seeds(14)):
        if (result := rnd.solve(problem, threads=1)).solution is None:
            continue
        bare = DesignSolution(result.solution.capacity, modules=result.solution.modules)
        found, listed = rnd.design.explain(problem, result), rnd.design.explain(with_corners(problem), bare)
        assert [need.unserved for need in found.needs] == pytest.approx([need.unserved for need in listed.needs])
        if problem.deviation is None or not (problem.deviation * problem._supply).any():
            growths = [min(one.growth for one in each.headroom) for each in (found, listed)]
            assert growths[0] == pytest.approx(growths[1], abs=1e-5)


def test_an_explanation_names_the_members():
    problem = rnd.Design(STAR, [5, 1, 1], **TOWNS, deviation={"a": 2, "b": 1}, budget=1)
    found = rnd.design.explain(problem, DesignSolution([8, 9, 9]))
    assert (found.needs[0].loading, found.needs[0].member["deviation"], found.needs[1].member) == (1, {"a": 2}, None)
    assert worst_members.member_text(problem, found.headroom[0].member) == "'a' takes 2 more"
