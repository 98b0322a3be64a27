"""Instances on which a claim would be false, or a solve would crash, if some shortcut were believed."""

import gzip
import os
import tempfile
import threading

import igraph
import numpy as np
import pytest

import rnd
from rnd.decomposition import Uncertainty
from rnd.design.data import knapsacks
from rnd.design.instance import step_costs
from rnd.failure.job import Job
from tests.runs import new_run
from tests.seeds import seeds


def test_modules_with_no_common_measure_fill_a_limit():
    network, modules = rnd.Network([("a", "b")] * 2), [[(2.345678, 2), (3.456789, 2.9)], []]
    problem = rnd.Design(network, [1, 10000], [{"a": 2000, "b": -2000}], limit=[2000, None], modules=modules)
    assert rnd.solve(problem, threads=1, time_limit=None, work_limit=0.2).objective == 2000


@pytest.mark.filterwarnings("ignore::rnd.RndWarning")
@pytest.mark.parametrize("method", ["auto", "mip", "cut-set"])
def test_a_knapsack_that_gives_up_only_loosens_the_bound(monkeypatch, method):
    monkeypatch.setattr(knapsacks, "MOST_TRIES", 1)
    monkeypatch.setattr(step_costs, "MOST_TRIES", 1)
    counts, misled = np.indices((12, 12, 12)).reshape(3, -1).T, 0
    for seed in seeds(13):
        rng = np.random.default_rng(seed)
        sizes, prices, load = (
            rng.choice(range(5, 24), 3, replace=False),
            rng.integers(1, 30, 3),
            int(rng.integers(30, 55)),
        )
        modules = [list(zip(sizes.tolist(), prices.tolist(), strict=True)), []]
        network = rnd.Network([("a", "b")] * 2)
        problem = rnd.Design(network, [None, 500], [{"a": load, "b": -load}], limit=[load, None], modules=modules)
        best = (counts @ prices + 500 * (load - counts @ sizes))[counts @ sizes <= load].min()
        result = rnd.solve(problem, method=method, threads=1, time_limit=None, work_limit=0.05)
        assert result.bound <= best <= result.objective, seed
        misled += result.objective > best
    assert misled


@pytest.mark.parametrize("limit", [None, 10**8 + 1, 10**8 + 2])
def test_a_free_module_is_no_endless_staircase(limit):
    balances = [{"a": 10**8, "b": -(10**8)}]
    problem = rnd.Design(rnd.Network([("a", "b")]), None, balances, modules=[(3, 0), (10**8, 5)], limit=limit)
    assert rnd.solve(problem, threads=1, work_limit=0.1).objective == (5 if limit == 10**8 + 1 else 0)


def test_a_flow_that_is_cut_down_to_the_capacities_is_attacked_anew():
    problem = rnd.FailureFlow(rnd.Network([("s", "t")] * 3), [1, 3, 2], source="s", sink="t", failures=1)
    Job(problem, run := new_run(problem)).offer({(0,): 9.0, (1,): 3.0, (2,): 2.0}, [(0,)])
    assert (run.best.value, run.best.solution.worst_failures) == (3, ((1,),))


def test_supply_whose_sum_passes_64_bits():
    edges = [(plant, "t") for plant in range(100)] + [("t", "x"), ("u", "v"), ("u", "v")]
    hours = [{"t": q + 10 - 10**15, "u": 2, "v": -2} for q in range(100)]
    prices = {"cost": [0] * 101 + [1, 3], "fixed_cost": [0] * 100 + [1000, 9, 4]}
    problem = rnd.Design(rnd.Network(edges), balances=hours, supply=dict.fromkeys(range(100)), **prices)
    result = rnd.solve(problem, threads=1, time_limit=None, work_limit=1)
    assert result.bound <= result.objective == 10


@pytest.mark.filterwarnings("ignore:.*(cvxpy|floating-point):rnd.RndWarning")
@pytest.mark.parametrize("solver", ["cvxpy:SCS", "cvxpy:OSQP"])
def test_a_first_order_solver_s_infeasible_is_no_proof(solver):
    problem = rnd.ConsistentFlow(
        rnd.Network([(0, 1), (0, 1), (0, 2), (1, 2), (1, 3), (2, 3), (2, 3), (0, 3)]),
        cost=[360, 76070, 2, 1088, 76, 10221, 7, 22812],
        capacity=[370562, 821772, 148438, 481722, 818050, 444397, 211555, 1200000],
        fixed=[arc in (1, 4) for arc in range(8)],
        balances=[{0: amount, 3: -amount} for amount in (1137361, 341619, 698335)],
    )
    result = rnd.solve(problem, solver=solver, threads=1, time_limit=20)
    assert result.bound <= 14298445023 <= result.objective


@pytest.mark.filterwarnings("ignore:a floating-point:rnd.RndWarning")
def test_a_restated_model_s_noise_lifts_no_bound():
    edges = [
        (0, 1),
        (1, 2),
        (2, 3),
        (3, 4),
        (4, 5),
        (5, 6),
        (1, 4),
        (1, 2),
        (4, 5),
        (5, 6),
        (1, 4),
        (1, 2),
        (0, 1),
        (2, 3),
    ]
    lower = """
        102682 29 471679 471711 16494865 574364 16125836 0 102682 2064239 0 471682 16494865 18
        585829321 1280 4032727 4034007 4059856 589864269 585857391 0 585831542 27129 0 4032727 4059856 0
        446 33044 2324612 2357677 3605677 2325079 1248446 0 0 1281044 0 0 3605677 33044
        26694 16529921 5 16529926 124338088 26699 109798606 0 26694 126948469 0 0 126948474 16529917
    """
    upper = """
        102682 29 471682 471711 16494865 575746 16125836 167340 102682 16023183 0 471682 16494865 29
        585831542 1280 4032727 153856241 4059856 589864269 585857391 0 585987167 27129 0 4032727 4072254 1280
        446 1885766 2324633 2368085 3605677 2325079 1248446 8253070 446 1321073 3944099 2324633 3605677 33044
        26694 16529921 5 16529926 126948474 26699 110445242 0 58723374 126948469 0 121390109 126948474 16529921
    """
    bounds = (np.array(text.split(), dtype=int).reshape(4, -1) for text in (lower, upper))
    problem = rnd.Decomposition(rnd.Network(edges), *bounds, robustness="less-adjustable")
    assert rnd.solve(problem, method="ccg", threads=1, work_limit=1).bound <= 4


def test_gurobi_proves_tiny_designs_with_fixed_costs():
    network = rnd.Network([(0, 1), (1, 2), (2, 3), (3, 4), (0, 2), (1, 3), (0, 4), (2, 4)])
    for seed in seeds(12):
        rng = np.random.default_rng(seed)
        taken = np.c_[rng.integers(1, 4, (2, 2)), rng.integers(1, 10**6, (2, 2))]
        prices = {"cost": rng.integers(0, 3, 8), "fixed_cost": rng.integers(100, 10**4, 8)}
        problem = rnd.Design(network, balances=np.c_[taken.sum(axis=1), -taken], **prices)
        assert rnd.solve(problem, method="mip", solver="gurobi", threads=1).status == "optimal", seed


@pytest.mark.parametrize("subpath", [[0, 2, 1], [0, 1], [2, 1, 2, 0]])
def test_a_subpath_with_rival_edges_is_infeasible(subpath):
    network = rnd.Network([("s", "m"), ("s", "m"), ("m", "t")])
    result = rnd.solve(rnd.Decomposition(network, [1, 1, 2], [1, 1, 2], subpaths=[subpath]))
    assert (result.status, "no path can hold" in result.explanation) == ("infeasible", True)


@pytest.mark.parametrize(
    ("uncertainty", "total"),
    [(Uncertainty(lower_max=[7, 6]), 1), (Uncertainty(upper_min=[5, 6]), 1), (Uncertainty(budget=2), 4)],
)
def test_a_correction_meets_the_tightest_bounds(uncertainty, total):
    problem = rnd.Decomposition(rnd.Network([("s", "a"), ("a", "t")]), [5, 6], [9, 6], uncertainty=uncertainty)
    result = rnd.solve(problem.corrected())
    assert (result.status, result.details["correction"]["total"]) == ("optimal", total)


@pytest.mark.parametrize("mode", ["wb", "wt"])
def test_an_open_gzip_file_is_compressed_once(tmp_path, triangle, mode):
    with gzip.open(tmp_path / "in.json.gz", mode) as file:
        rnd.write(triangle, file)
    assert rnd.read(tmp_path / "in.json.gz") == triangle


@pytest.mark.parametrize("mode", ["w+", "w+b"])
@pytest.mark.parametrize("kind", [tempfile.NamedTemporaryFile, tempfile.SpooledTemporaryFile, tempfile.TemporaryFile])
def test_temporary_files_are_written_and_read(triangle, kind, mode):
    with kind(mode=mode) as file:
        rnd.write(triangle, file)
        file.seek(0)
        assert rnd.read(file) == triangle


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs a pipe")
def test_gzip_comes_through_a_pipe(tmp_path, triangle):
    os.mkfifo(pipe := tmp_path / "in.json.gz")
    threading.Thread(target=rnd.write, args=(triangle, pipe), daemon=True).start()
    assert rnd.read(pipe) == triangle


def test_igraph_reads_the_quotes_in_our_gml(tmp_path):
    names = ['the "old" mill', "R&D"]
    rnd.write(rnd.Design(rnd.Network([names]), 1, [dict(zip(names, (1, -1), strict=True))]), path := tmp_path / "g.gml")
    assert igraph.Graph.Read_GML(str(path)).vs["label"] == names == list(rnd.read(path, problem="design").network.nodes)


@pytest.mark.filterwarnings("ignore:.*one commodity")
def test_a_tntp_node_s_id_may_be_large(tmp_path):
    (tmp_path / "net.tntp").write_text("<NUMBER OF LINKS> 1\n<END OF METADATA>\n75674 2146237932 5 3 1 ;\n")
    (tmp_path / "trips.tntp").write_text("<END OF METADATA>\nOrigin 75674\n2146237932 : 7;\n")
    problem = rnd.read(tmp_path / "net.tntp", problem="design", scenarios=tmp_path / "trips.tntp")
    assert problem.balances.tolist() == [[7, -7]]
