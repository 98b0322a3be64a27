import dataclasses
import io
import random
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import rnd
from rnd.plot.routes import heaviest_routes
from tests.samples import SAMPLES


def drawn(function, *arguments, **options):
    ax = Figure().subplots()
    assert function(*arguments, ax=ax, **options) is ax
    ax.figure.savefig(io.BytesIO())
    return ax


@pytest.mark.parametrize("kind", SAMPLES)
@pytest.mark.parametrize("coordinates", [True, False])
def test_every_problem_is_drawn_with_its_names_as_text(kind, coordinates):
    problem, state = dataclasses.replace(SAMPLES[kind], name=r"$\broken{$"), random.getstate()
    if not coordinates:
        problem = dataclasses.replace(problem, network=rnd.Network(problem.network.edges))
    result = rnd.solve(problem)
    ax = drawn(rnd.plot.network, problem, result)
    assert {"=1+1", "Köln"} <= {text.get_text() for text in ax.texts}
    assert len(ax.collections) > len(drawn(rnd.plot.network, problem).collections)
    assert [line.get_ydata()[-1] for line in drawn(rnd.plot.progress, result).lines] == [result.objective, result.bound]
    assert random.getstate() == state


def test_one_scenario_can_be_chosen(triangle):
    result = rnd.solve(triangle)
    assert "scenario day" in drawn(rnd.plot.network, triangle, result, scenario="day").get_title()
    with pytest.raises(rnd.InputError, match="no scenario 'dusk'"):
        drawn(rnd.plot.network, triangle, result, scenario="dusk")


def test_a_missing_extra_names_the_install_command(triangle, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(rnd.InputError, match="pip install matplotlib"):
        rnd.plot.network(triangle)


def test_existing_capacity_is_drawn_apart_from_new(triangle):
    problem = dataclasses.replace(triangle, existing=[1, 0, 0], modules=[(5, 1)])
    labels = [text.get_text() for text in drawn(rnd.plot.network, problem, rnd.solve(problem)).get_legend().texts]
    assert any("existing" in label for label in labels)
    assert any("module 5" in label for label in labels)


def test_labels_do_not_collide():
    problem = rnd.design.cables(40, 2)
    problem = dataclasses.replace(
        problem, network=rnd.Network(problem.network.edges, None, problem.network.coordinates**4)
    )
    ax = drawn(rnd.plot.network, problem, rnd.solve(problem, method="constructive"))
    boxes = [Text.get_window_extent(text) for text in ax.texts]
    assert len(boxes) > 40
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_a_large_flow_shows_its_heaviest_routes():
    problem = rnd.minmax.layered(layers=6, width=8, scenarios=2)
    result = rnd.solve(problem, method="ls-1")
    routes = heaviest_routes(problem.network, result.solution.flow, 1000)
    assert [weight for _, weight in routes] == sorted((weight for _, weight in routes), reverse=True)
    assert (
        sum(np.bincount(edges, minlength=len(result.solution.flow)) * weight for edges, weight in routes).tolist()
        == result.solution.flow.tolist()
    )
    places = np.random.default_rng(0).random((problem.network.node_count, 2))
    mapped = dataclasses.replace(problem, network=rnd.Network(problem.network.edges, problem.network.nodes, places))
    assert drawn(rnd.plot.network, mapped, result).get_legend().texts[1].get_text() == f"route of {routes[0][1]:.4g}"


def test_a_large_network_with_no_map_shows_its_scenarios():
    problem = rnd.minmax.layered(layers=6, width=8, scenarios=3)
    result = rnd.solve(problem, method="ls-1")
    heights = [bar.get_height() for bar in drawn(rnd.plot.network, problem, result).patches]
    assert sorted(heights) == sorted(problem.costs @ result.solution.flow)
    problem = rnd.decomposition.random_dag(nodes=150, scenarios=3, robustness="more-adjustable", seed=1)
    result = rnd.solve(problem, threads=1, work_limit=0.3)
    shown = drawn(rnd.plot.network, problem, result).images[0].get_array()
    assert shown.sum(axis=0).tolist() == [sum(path.weight for path in own) for own in result.solution.routings]
