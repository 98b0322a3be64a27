"""Failures, safe edges and outages."""

import dataclasses

import numpy as np
import pytest

import rnd
from rnd.design import DesignSolution
from rnd.design.recourse import survivable
from rnd.graphs import losses
from tests.design.parts import NO_PROBE
from tests.design.plan_oracle import failing_edges, fits, plan_optimum, random_plan, shortfalls, tenths
from tests.design.test_planning import assert_agrees
from tests.seeds import seeds

EXACT = ["auto", "mip", "cut-set"]


@pytest.mark.parametrize("method", [*EXACT, "constructive"])
def test_any_mix_agrees_with_brute_force(method):
    statuses = []
    for seed in seeds(40):
        problem = random_plan(seed, protected=True)
        result = rnd.solve(problem, method=method, threads=1, work_limit=3)
        assert_agrees(problem, result, exact=method in EXACT)
        statuses.append(result.status)
    assert 5 < statuses.count("infeasible") < 50


@pytest.mark.parametrize("threads", [1, 2])
def test_the_parts_for_large_instances_agree_with_brute_force(monkeypatch, threads):
    monkeypatch.setattr(survivable, "_MAX_UNCOMPILED_SIZE", 0)
    monkeypatch.setattr(survivable, "_BATCH", 2)
    for seed in range(100, 120):
        problem = random_plan(seed, nodes=5, edges=7, scenarios=3, protected=True)
        assert_agrees(problem, rnd.solve(problem, method=NO_PROBE, threads=threads, work_limit=5), exact=True)


@pytest.mark.parametrize("compiled", [False, True])
def test_verify_accepts_just_the_designs_that_survive(monkeypatch, compiled):
    monkeypatch.setattr(losses, "_FEW_STEPS", 0 if compiled else 10**9)
    verdicts = []
    for seed in seeds(75):
        problem = random_plan(seed, features=["directed", "supply", "existing", "fractions"], edges=8, protected=True)
        capacity = np.random.default_rng(seed).integers(1, 5, 8)
        verdicts.append(bool(fits(problem, tenths([capacity]))[0]))
        if verdicts[-1]:
            assert rnd.verify(problem, DesignSolution(capacity)) == pytest.approx(problem.cost @ capacity)
        else:
            with pytest.raises(rnd.VerificationError, match="cannot be routed"):
                rnd.verify(problem, DesignSolution(capacity))
    assert 30 < sum(verdicts) < 120


@pytest.mark.parametrize("method", [*EXACT, "constructive"])
def test_a_start_without_flows_is_completed_and_never_made_worse(method):
    for seed in seeds(12):
        problem = random_plan(seed, protected=True)
        if (best := rnd.solve(problem, threads=1)).solution is not None:
            bare = DesignSolution(best.solution.capacity, modules=best.solution.modules)
            result = rnd.solve(problem, method=method, start=bare, threads=1, work_limit=1)
            assert rnd.verify(problem, result) == pytest.approx(plan_optimum(problem))
            assert result.solution.flows is not None


def test_the_relaxation_lies_between_the_unprotected_one_and_the_optimum():
    stronger = 0
    for seed in seeds(13):
        problem = random_plan(seed, protected=True)
        if (best := plan_optimum(problem)) is not None:
            bare = dataclasses.replace(problem, failures=0, outages=None)
            weak, strong = (rnd.relaxation(each).solve() for each in (bare, problem))
            assert weak - 1e-5 <= strong <= best + 1e-5
            stronger += strong > weak + 0.01
    assert stronger > 5


def test_all_bridges_are_named_with_the_ways_out():
    edges = [("a", "b"), ("b", "c"), ("c", "a"), ("c", "d"), ("d", "e"), ("a", "idle")]
    problem = rnd.Design(rnd.Network(edges), [1] * 6, [{"a": 2, "e": -2}], failures=1)
    result = rnd.solve(problem)
    assert result.status == "infeasible"
    assert all(words in result.explanation for words in ("2 edges", "'c' to 'd'", "'d' to 'e'", "`safe`", "parallel"))
    assert "idle" not in result.explanation
    assert rnd.solve(dataclasses.replace(problem, safe=[0, 0, 0, 1, 1, 0])).objective == 10
    doubled = rnd.Design(rnd.Network(edges + edges[3:5]), [1] * 8, [{"a": 2, "e": -2}], failures=1)
    assert rnd.solve(doubled).objective == 14


@pytest.mark.parametrize("work", [0.001, 0.02, 0.3])
def test_a_solve_that_is_cut_short_gives_a_protected_design_or_none(work):
    problem = dataclasses.replace(rnd.design.cables(40, 3, seed=2), failures=1)
    result = rnd.solve(problem, work_limit=work, threads=1)
    assert result.solution is not None or work < 0.3
    if result.solution is not None:
        for edge in np.flatnonzero(result.solution.capacity):
            left = (problem.existing + result.solution.capacity) * (np.arange(problem.network.edge_count) != edge)
            bare = dataclasses.replace(problem, failures=0, existing=left)
            assert not any(s.missing for s in rnd.design.stress_test(bare, DesignSolution(0 * left), bare))


@pytest.mark.parametrize("method", ["three-phase", "rounding"])
def test_a_method_that_knows_no_failures_says_so(triangle, method):
    with pytest.raises(rnd.InputError, match="knows no failures or outages; use auto"):
        rnd.solve(dataclasses.replace(triangle, failures=1), method=method)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"failures": 2}, "failures: expected 0 or 1, got 2"),
        ({"outages": [[0]]}, "for each of 2 scenarios, got 1"),
        ({"outages": [[0], [3]]}, r"scenarios\[1\].outages: there is no edge 3"),
        ({"outages": [[True, False, False], []]}, "positions of edges"),
        ({"safe": [True]}, "safe"),
    ],
)
def test_bad_fields_are_refused(triangle, fields, message):
    with pytest.raises(rnd.InputError, match=message):
        dataclasses.replace(triangle, **fields)


def test_failures_are_ranked_as_by_listing_every_cut():
    ranked = 0
    for seed in seeds(30):
        problem = dataclasses.replace(random_plan(seed, nodes=5, edges=8, protected=True), failures=1)
        capacity, scenarios = np.random.default_rng(seed).integers(0, 3, 8), range(len(problem.balances))
        anyway, *after = (
            np.array([shortfalls(problem, tenths([capacity]), q, edge)[0] for q in scenarios])
            for edge in [None, *failing_edges(problem)]
        )
        expected = {
            edge: (short[short > anyway].max(), (short > anyway).sum())
            for edge, short in zip(failing_edges(problem), after, strict=True)
            if (short > anyway).any()
        }
        ranking = rnd.design.rank_failures(problem, DesignSolution(capacity))
        assert {loss.edge: (tenths(loss.worst.missing), loss.scenarios) for loss in ranking} == expected
        assert [loss.worst.missing for loss in ranking] == sorted(
            (loss.worst.missing for loss in ranking), reverse=True
        )
        assert all(tenths(loss.worst.missing - loss.added) == anyway[loss.worst.scenario] for loss in ranking)
        assert all(loss.edge in loss.worst.edges for loss in ranking)
        assert rnd.design.rank_failures(problem, DesignSolution(capacity), top=2) == ranking[:2]
        ranked += len(ranking)
    assert ranked > 50


def test_every_scenario_can_be_rerouted_after_every_failure():
    for seed in seeds(15):
        problem = random_plan(seed, protected=True)
        if (solution := rnd.solve(problem, method="constructive").solution) is None:
            continue
        bare = dataclasses.replace(problem, failures=0)
        for edge in failing_edges(problem):
            flows = np.array([rnd.design.reroute(problem, solution, q, edge) for q in range(len(problem.balances))])
            assert not flows[:, edge].any()
            assert rnd.verify(bare, dataclasses.replace(solution, flows=flows)) == rnd.verify(problem, solution)
            given = (problem.network.incidence() @ flows.T).T - problem.balances
            assert (np.abs(flows) <= solution.capacity + problem.existing + 1e-9).all()
            assert (given > -1e-9).all()
            assert (given < (0 if problem.supply is None else problem.supply) + 1e-9).all()


def test_a_reroute_that_does_not_exist_is_explained(triangle):
    result = rnd.solve(triangle)
    with pytest.raises(rnd.VerificationError, match=r"without edges\[2\].* must .* 2, but .* capacity 1"):
        rnd.design.reroute(triangle, result, 1, 2)
    with pytest.raises(rnd.InputError, match="failed: expected the position of an edge"):
        rnd.design.reroute(triangle, result, "day", 3)
    with pytest.raises(rnd.InputError, match="no scenario 'night'"):
        rnd.design.reroute(triangle, result, "night", 0)


@pytest.mark.parametrize("name", ["p.json", "p.xlsx", "p.graphml", "p.gml"])
def test_files_keep_failures_safe_edges_and_outages(tmp_path, triangle, name):
    problem = dataclasses.replace(triangle, failures=1, safe=[False, True, False], outages=[[], [0, 2]])
    rnd.write(problem, tmp_path / name)
    back = rnd.read(tmp_path / name)
    assert (back.failures, back.safe.tolist(), back.outages) == (1, [False, True, False], ((), (0, 2)))


def test_the_commands_protect_a_design_and_rank_an_existing_networks_failures(tmp_path, cli):
    (tmp_path / "e.csv").write_text(
        "id,from,to,cost,existing,safe\n=L1,a,b,1,4,no\nL2,b,c,1,1,no\nL3,a,c,1,3,\nL4,c,d,1,1,yes\n"
    )
    (tmp_path / "s.csv").write_text("node,noon,night\na,5,1\nb,-3,0\nc,-1,0\nd,-1,-1\n")
    options = ("--problem", "design", "--scenarios", "s.csv", "--failures", "1")
    done = cli("stress", "e.csv", *options, "-o", "ranked.csv", "--plot", "ranked.png")
    assert (done.returncode, "2 failures leave demand unserved" in done.stdout) == (3, True)
    header, worst, other = (line.split(",") for line in (tmp_path / "ranked.csv").read_text().splitlines())
    assert dict(zip(header, worst, strict=True)).items() >= {"id": "'=L1", "scenario": "noon", "unserved": "2"}.items()
    assert other[:5] == ["2", "a", "c", "noon", "1"]
    assert (tmp_path / "ranked.png").read_bytes().startswith(b"\x89PNG")
    assert "objective  5\n" in cli("solve", "e.csv", *options, "-o", "plan.csv").stdout
    assert cli("stress", "e.csv", "plan.csv", *options).returncode == 0
    assert "would overwrite" in cli("stress", "e.csv", "plan.csv", *options, "-o", "plan.csv").stderr
    assert "needs --failures 1" in cli("stress", "e.csv", *options[:4], "--plot", "x.png").stderr
    (tmp_path / "unpriced.csv").write_text("from,to,existing\na,b,5\nb,c,2\nc,d,1\n")
    assert "3 failures leave demand unserved" in cli("stress", "unpriced.csv", *options).stdout
    assert "no column 'cost'" in cli("solve", "unpriced.csv", *options).stderr
