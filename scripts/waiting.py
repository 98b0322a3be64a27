"""What a user waits for before a solve begins, for `scripts/benchmark reading` and `start-up`."""

import json
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import rnd

ROOT = Path(__file__).resolve().parents[1]
_NODES, _EDGES, _HOMES = 200_000, 1_000_000, 50_000
_CORNERS, _BLOCK = 317, 0.001  # along a side of the lattice, and the degrees between them


def reading_rows(out: Path) -> Iterator[list[str]]:
    out.mkdir(parents=True, exist_ok=True)
    # Each step has a new process: a child's peak memory starts from its parent's.
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for label, path, options in pool.apply(_write_files, [out]):
            seconds, peak = pool.apply(_read, [path, options])
            yield [label, f"{seconds:.1f}", f"{peak:,.0f}"]


def _read(path: Path, options: dict[str, Any]) -> tuple[float, float]:
    began = time.monotonic()
    rnd.read(path, **options)
    return time.monotonic() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6


def _write_files(out: Path) -> list[tuple[str, Path, dict[str, Any]]]:
    rng = np.random.default_rng(1)
    tail = rng.integers(1, _NODES, size=_EDGES)
    chain = np.c_[np.arange(1, _NODES), np.arange(1, _NODES) + 1]  # so that there is one source and one sink
    pairs = np.r_[chain, np.c_[tail, rng.integers(tail, _NODES) + 1]][:_EDGES]
    network, amounts = rnd.Network(pairs.tolist()), rng.integers(1, 100, _EDGES)
    design = rnd.Design(network, amounts, [{1: 1, _NODES: -1}])
    problems = {
        ".json": design,
        ".stp": design,
        ".min": rnd.MinMaxFlow(network, [amounts], {1: 1, _NODES: -1}, capacity=amounts),
        ".graph": rnd.Decomposition(network, [amounts], [amounts]),
    }
    for ending, problem in problems.items():
        rnd.write(problem, out / f"edges{ending}")
    np.savetxt(out / "edges.csv", np.c_[pairs, amounts], "%d", ",", header="source,target,cost", comments="")
    (out / "balances.csv").write_text(f"node,peak\n1,1\n{_NODES},-1\n")
    (out / "town.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": list(_town(rng))}))
    return [
        *((f"`{ending}`", out / f"edges{ending}", {}) for ending in problems),
        ("`.csv`", out / "edges.csv", {"problem": "design", "scenarios": out / "balances.csv"}),
        ("map", out / "town.geojson", {"constants": {"cost": "1/m"}}),
        ("map, with three modules", out / "town.geojson", {"modules": ROOT / "data" / "town" / "pipes.csv"}),
    ]


def _town(rng: np.random.Generator) -> Iterator[dict[str, Any]]:
    def feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
        geometry = {"type": kind, "coordinates": np.round(np.multiply(coordinates, _BLOCK), 7).tolist()}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    for across in range(_CORNERS):
        for along in range(_CORNERS - 1):
            yield feature("LineString", [(across, along), (across, along + 1)], {})
            yield feature("LineString", [(along, across), (along + 1, across)], {})
    for place in rng.uniform(0, _CORNERS - 1, (_HOMES, 2)):
        yield feature("Point", place, {"demand (kW)": 10})
    yield feature("Point", (0, 0), {"supply (kW)": 10 * _HOMES})


def start_up_rows() -> Iterator[list[str]]:
    """From a copy of the package, since it keeps its compiled code beside its source."""
    with tempfile.TemporaryDirectory() as folder:
        install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", folder, ROOT]
        subprocess.run(install, check=True)
        environment = os.environ | dict.fromkeys(("PYTHONPATH", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"), folder)
        for command in ("compile", "template design mine.xlsx", "solve mine.xlsx --output plan.xlsx"):
            began, words = time.monotonic(), [sys.executable, "-m", "rnd", *command.split()]
            subprocess.run(words, cwd=folder, env=environment, check=True, capture_output=True)
            yield [f"`rnd {command}`", f"{time.monotonic() - began:.1f}"]
