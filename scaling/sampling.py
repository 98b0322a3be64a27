"""The generator `sample-scenarios`, which draws a decomposition's scenarios on a graph from a file."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from rnd.api.read import instances_in
from rnd.decomposition.generate import sample_scenarios
from rnd.errors import InputError, located
from rnd.io.formats import Source, takes_columns
from rnd.network import Network
from rnd.problem import Problem

SAMPLED = "sample-scenarios"
SAMPLING_PARAMETERS = list(inspect.signature(sample_scenarios, eval_str=True).parameters.values())


class Graph(NamedTuple):
    network: Network
    ends: Mapping[str, Any]
    """The source and the sink, if the file names them."""


def graphs_in(path: Path, options: Mapping[str, Any]) -> list[Graph]:
    """The graphs of a file's problems, or the bare graph in a table or a graph's file."""
    source = Source.of(path, **options)
    if takes_columns(source):
        source = Source.of(path, **{"problem": "decomposition", "node_lower": {}, **options})
    graphs = []
    for problem in instances_in(source):
        if isinstance(problem, InputError):
            raise problem
        graphs.append(Graph(problem.network, {end: getattr(problem, end, None) for end in ("source", "sink")}))
    return graphs


def sampled(graphs: Mapping[str, Graph], network: str, **parameters: Any) -> Problem:
    with located(network):
        return sample_scenarios(graphs[network].network, **{**graphs[network].ends, **parameters})
