"""A study's axes, columns, shards, references and tables."""

import dataclasses
import json
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import rnd
import scaling
from scaling import charts
from scaling.measures import primal_integral
from scaling.store import Store
from scaling.typesetting import write_summary

GRID = {"family": "geometric", "nodes": [8, 10], "scenarios": 2, "seed": [1, 2]}


def stored(folder, *runs):
    """A folder of made-up runs."""
    store, plan = Store(folder), []
    with store.locked():
        for key, (instance, method, seed, objective, more) in enumerate(runs):
            plan.append(
                {"key": str(key), "instance": instance, "method": method, "seed": seed, "time_limit": 9, **more}
            )
            status = "error" if objective is None else "feasible"
            store.save(str(key), {"status": status, "objective": objective, "seconds": 1.5}, b"")
        store.save_plan(plan)
    return folder


def test_lists_and_arrays_are_axes_and_parameters_are_columns():
    methods = [{"name": "auto", "search": {"temperature": np.array([1.0, 2.0])}, "label": "ours"}, "constructive"]
    grid = {"family": "geometric", "nodes": np.arange(8, 10), "seed": np.int64(3)}
    study = scaling.Study(generators=[grid], methods=methods, threads=[1, 2], gap=np.array([0, 0.1]), work_limit=[1, 2])
    plan = scaling.plan(dataclasses.replace(study, overrides={"failures": [0, 1]}))
    assert len(plan) == plan.key.nunique() == 2 * 3 * 8 * 2
    assert plan.method.unique().tolist() == [
        "ours search.temperature=1.0",
        "ours search.temperature=2.0",
        "constructive",
    ]
    assert plan.instance[0] == "geometric nodes=8 seed=3 failures=0"
    for column, values in {"instance_seed": {3}, "seed": {0}, "failures": {0, 1}, "search.temperature": {1, 2}}.items():
        assert set(plan[column].dropna()) == values
    assert plan.terminals.nunique() == plan.splits.nunique() == 1


def test_different_instances_of_one_name_are_kept_apart(tmp_path):
    sweep = [dataclasses.replace(rnd.design.hypercube(2), cost=cost, name="cube") for cost in (1, 2, 1, 10)]
    runs = scaling.run(scaling.Study(instances=sweep, methods=["auto", "constructive"]), tmp_path, shard=(1, 1))
    assert runs.instance.unique().tolist() == ["cube", "cube (2)", "cube (3)"]
    assert runs.error[runs.method == "auto"].tolist() == [0, 0, 0]
    assert (runs.own_objective >= runs.objective).tolist() == [False, True] * 3
    assert (runs.seconds_to_best <= runs.seconds).all() and (runs.primal_integral > 0).all()
    assert runs.filter(like="objective_").notna().any(axis=1).all()


def test_shards_share_a_folder_or_are_merged(tmp_path, cli):
    text = 'seeds = [1, 2, 3]\n[[generators]]\nfamily = "hypercube"\ndimension = [1, 2]\n'
    (tmp_path / "s.toml").write_text(text)
    without_dask = (
        "import sys; sys.modules['distributed'] = sys.modules['dask'] = None; from scaling.cli import main; main()"
    )
    command = [sys.executable, "-c", without_dask, "run", "s.toml", "--out", "shared", "--shard"]
    shards = [subprocess.Popen([*command, f"{number}/2"], cwd=tmp_path) for number in (1, 2)]
    assert [shard.wait(120) for shard in shards] == [0, 0]
    assert len(pd.read_csv(tmp_path / "shared" / "results.csv")) == 6
    assert (tmp_path / "shared" / "report.html").exists()

    assert [len(scaling.run(tmp_path / "s.toml", tmp_path / f"p{k}", shard=(k, 4))) for k in (1, 4)] == [2, 1]
    assert "3 runs: 3 optimal; 3 more" in cli("merge", "p1", "p4", "--out", "all", module="scaling").stdout
    runs = scaling.merge([tmp_path / "all", tmp_path / "shared"])
    assert runs.objective.tolist() == [rnd.read_result(tmp_path / "all" / file).objective for file in runs.result_file]
    assert not scaling.plan(tmp_path / "s.toml", tmp_path / "all").pending.any()
    for shard in ("0/2", "3/2", "2", "a/b"):
        with pytest.raises(rnd.InputError, match="shard: expected one of 1/N to N/N"):
            scaling.run(tmp_path / "s.toml", tmp_path / "never", shard=shard)


def test_merging_keeps_other_studies_instances_apart_and_prefers_a_result_to_an_error(tmp_path):
    first = stored(tmp_path / "a", ("x", "m", 0, None, {"instance_key": "1"}))
    second = stored(tmp_path / "b", ("x", "m", 0, 5, {"instance_key": "1"}), ("x", "m", 0, 50, {"instance_key": "2"}))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("scaling.merging.report", lambda folder: None)
        runs = scaling.merge([first, second])
    assert runs[["instance", "objective", "error"]].to_numpy().tolist() == [["x", 5, 0], ["x (2)", 50, 0]]


@pytest.mark.parametrize(
    "text",
    [
        "instance,best\nnets/t.json,7.5\n",
        "t;7,5\nother;3,25\n",
        "\ufeffName,Source,Best known\r\ntriangle,a paper,8\r\ntriangle,another,7.5\r\nother,,n/a\r\n",
    ],
)
def test_errors_are_measured_from_the_reference(tmp_path, triangle, text):
    (tmp_path / "nets").mkdir()
    rnd.write(triangle, tmp_path / "nets" / "t.json")
    (tmp_path / "best.csv").write_text(text)
    study = scaling.Study(instances=["nets/*.json"], reference="best.csv", folder=tmp_path)
    assert scaling.run(study, tmp_path / "out", shard="1/1").error.tolist() == [pytest.approx(0.2)]


def test_a_reference_that_is_missing_or_bad_is_named(tmp_path, triangle):
    study = scaling.Study(instances=[triangle], reference={"square": 1}, folder=tmp_path)
    with pytest.warns(rnd.RndWarning, match="no value for 1 of 1 instances, such as 'triangle'"):
        scaling.plan(study)
    (tmp_path / "best.csv").write_text("instance,best\nsquare,3\ntriangle,nine\n")
    with pytest.raises(rnd.InputError, match=r"reference: .*best.csv, line 3.*nine"):
        scaling.plan(dataclasses.replace(study, reference="best.csv"))


def test_a_flow_that_is_maximised_errs_by_being_smaller(tmp_path):
    flow = {"problem": "failure-flow"}
    runs = scaling.results(stored(tmp_path, ("x", "a", 0, 8, flow), ("x", "b", 0, 10, flow)))
    assert runs.error.tolist() == [0.2, 0]


def test_the_primal_integral():
    assert primal_integral([(1, 20), (3, 10)], 10, 9) == 1 + 2 * 0.5
    assert primal_integral([(2, -5), (3, 0), (99, -9)], -10, 5) == 2 + 0.5 + 2
    assert primal_integral([], 10, 7) == 7


def test_a_table_gives_deviations_over_seeds_alone(tmp_path):
    sized = [{"nodes": nodes} for nodes in (20, 9)]
    runs = [
        ("g p=1 seed=1", 0, 1),
        ("g p=1 seed=2", 0, 3),
        ("g p=2 seed=1", 0, 11),
        ("g p=2 seed=1", 1, 13),
        ("g p=2 seed=2", 0, None),
    ]
    made = [(name, "m", seed, objective, sized[0]) for name, seed, objective in runs]
    folder = stored(tmp_path, *made, ("h", "m", 0, 4, sized[1]))
    table = scaling.table(folder, "nodes,method", ["objective"])
    assert table.fillna(-1).to_numpy().tolist() == [[9, "m", 1, 1, 4, -1], [20, "m", 5, 4, 7, pytest.approx(2**0.5)]]
    with pytest.raises(rnd.InputError, match=r"by: .*did you mean 'nodes'"):
        scaling.table(folder, "node")
    with pytest.raises(rnd.InputError, match="'status' does not hold numbers"):
        scaling.table(folder, values="status")


def test_a_table_warns_when_it_averages_different_settings(tmp_path):
    folder = stored(tmp_path, ("x", "m", 0, 1, {"threads": 1}), ("x", "m", 0, 2, {"threads": 2}))
    with pytest.warns(rnd.RndWarning, match="`threads`"):
        scaling.table(folder)


def test_a_users_text_stays_text_in_every_format(tmp_path, cli):
    folder = stored(tmp_path / "out", *(("=a_b|<i>", r"\x & 5%", seed, 10 + seed, {}) for seed in (0, 1)))
    for ending, expected in {
        "tex": r"=a\_b\textbar{}\textless{}i\textgreater{} & \textbackslash{}x \& 5\% & 2 & 2 & 10.5 $\pm$ 0.7",
        "md": r"| =a\_b\|\<i\> | \\x \& 5% | 2 | 2 | 10.5 ± 0.7 |",
        "csv": r"'=a_b|<i>,\x & 5%,2,2,10.5,0.707",
    }.items():
        write_summary(scaling.table(folder), tmp_path / f"table.{ending}")
        assert expected in (tmp_path / f"table.{ending}").read_text()
    assert "10.5 ± 0.7" in cli("table", "out", "--by", "method", module="scaling").stdout
    assert "one of .txt" in cli("table", "out", "--output", "table.doc", module="scaling").stderr


def test_each_chart_is_written_as_pdf_and_svg(tmp_path):
    scaling.run(scaling.Study(generators=[GRID], methods=["constructive"]), tmp_path, shard="1/1")
    drawn = scaling.report(tmp_path, figures=tmp_path / "figures").read_text().count("<svg")
    assert len(list(tmp_path.glob("figures/*.svg"))) == len(list(tmp_path.glob("figures/*.pdf"))) == drawn > 3
    assert (tmp_path / "figures" / "design-performance-profile-objective.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("name", ["edges.csv", "graph.graphml", "graph.gml", "graph.json", "flows.graph", "flows.json"])
def test_scenarios_are_sampled_on_any_acyclic_graph_file(tmp_path, name):
    import networkx

    graph, path = networkx.DiGraph([("s", "a"), ("s", "b"), ("a", "b"), ("a", "t"), ("b", "t")]), tmp_path / name
    if name.startswith("flows"):
        rnd.write(rnd.Decomposition(rnd.Network(list(graph.edges)), [2, 1, 1, 1, 2]), path)
    elif name.endswith(".json"):
        path.write_text(json.dumps(networkx.node_link_data(graph, edges="edges")))
    elif name.endswith(".csv"):
        networkx.to_pandas_edgelist(graph).to_csv(path, index=False)
    else:
        getattr(networkx, f"write_{path.suffix[1:]}")(graph, path)
    grid = {"family": "sample-scenarios", "network": name, "scenarios": [2, 3], "deviation": 0.5}
    plan = scaling.plan(scaling.Study(generators=[grid], folder=tmp_path))
    assert plan[["problem", "edges", "scenarios", "network"]].to_numpy().tolist() == [
        ["decomposition", 5, count, name] for count in (2, 3)
    ]


def test_a_graph_with_a_cycle_is_refused_by_name(tmp_path):
    (tmp_path / "ring.csv").write_text("from,to\ns,a\na,b\nb,a\nb,t\n")
    with pytest.raises(rnd.InputError, match=r"generators\[0\]: .*ring.csv.*cycle"):
        scaling.plan(scaling.Study(generators=[{"family": "sample-scenarios", "network": "ring.csv"}], folder=tmp_path))


def test_the_report_draws_the_price_of_robustness_against_the_budget(tmp_path):
    families = [{"family": "budgeted", "nodes": 8}, {"family": "hypercube", "dimension": 2}]
    runs = scaling.run(scaling.Study(generators=families, overrides={"budget": [0, 2]}), tmp_path, workers=1)
    low, high = runs.dropna(subset="budget").sort_values("budget").objective
    assert (len(runs), low < high) == (3, True)
    assert "Price of robustness" in scaling.report(tmp_path).read_text()


@pytest.mark.parametrize(("problem", "better", "best"), [("design", "Lower", "5"), ("failure-flow", "Higher", "7")])
def test_the_report_marks_each_instances_best_among_the_methods_that_always_solved_it(tmp_path, problem, better, best):
    found = {"a": (5, 5), "b": (7, 7), "c": (5, 5) if best == "5" else (7, 7), "low": (1, None), "high": (9, None)}
    more = {"problem": problem, "nodes": 8, "edges": 20, "scenarios": 2}
    runs = [("g", method, seed, value, more) for method, pair in found.items() for seed, value in enumerate(pair)]
    page = scaling.report(stored(tmp_path, *runs, ("h", "a", 0, 3, more | {"nodes": 12}))).read_text()
    assert re.findall(r"<td><b>(\d+)", page) == [best, best]
    assert f"{better} is better" in page and "in 1 of 2 runs" in page and "<details" not in page
    assert "<th>nodes</th>" in page and "<td>h</td><td>12</td>" in page


@pytest.mark.parametrize("sizes", [(360, 1782), (50, 50), (100, 130), (9, 40), (20, 900), (10, 10**6)])
def test_a_size_axis_has_several_labels_and_no_method_hides_another(sizes):
    runs = pd.DataFrame([{"variant": name, "size": size, "gap": 0.1} for name in "ab" for size in sizes])
    (ax,) = charts.drawn(lambda ax: charts.gap_against_size(ax, runs, charts.styles_for(["a", "b"]), "nodes")).axes
    (low, high), (first, second) = ax.get_xlim(), ax.collections
    assert 3 <= sum(low <= tick <= high for tick in ax.get_xticks()) <= 10
    assert np.ptp(ax.transData.transform([first.get_offsets()[0], second.get_offsets()[0]])[:, 0]) > 5
