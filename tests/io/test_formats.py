"""DIMACS and SNDlib, the limits, and fuzzing of every parser."""

import gzip
import os
import random
import re
import warnings

import pytest

import rnd
from tests.io.benchmarks.test_splice import MANY
from tests.io.benchmarks.test_steinlib import STAR
from tests.samples import SAMPLES

FUZZ_ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "100"))
MIN = "c a comment\np min 3 4\n\nn 1 4\nn 3 -4\na 1 2 1 5 -2\na 2 3 0 -1 3\na 1 3 0 2 1\na 1 3 0 2 7\n"
MAX = "p max 3 3\nn 1 s\nn 3 t\na 1 2 5\na 2 3 2.5\na 1 3 1\n"
NATIVE = """?SNDlib native format; type: network; version: 1.0
# a comment
NODES (
  A ( 1.5 2 )
  B ( -3 4 )
  C ( 0 0 )
)
LINKS (
  L1 ( A B ) 25.00 0.00 0.00 0.00 ( 10.00 30.00 40.00 80.00 )
  L2 ( B C ) 0.00 0.00 0.00 0.00 ( 10.00 5.00 )
  L3 ( C B ) 10.00 0.00 0.00 0.00 ( )
)
DEMANDS (
  D1 ( A B ) 1 14.0 UNLIMITED
  D2 ( A C ) 1 10.0 UNLIMITED
  D3 ( A C ) 1 3.0 UNLIMITED
)
ADMISSIBLE_PATHS (
  D1 (
    P_0 ( L1 )
  )
)
"""
MATRIX = """<?xml version="1.0" encoding="ISO-8859-1"?>
<network xmlns="http://sndlib.zib.de/network"><demands>
<demand id="d"><source>C</source><target>A</target><demandValue> 21.0 </demandValue></demand>
</demands></network>
"""


def saved(tmp_path, name, content):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path / name


@pytest.mark.parametrize(
    ("name", "text", "objective"),
    [("p.min", MIN, 4), ("p.max", MAX, 3.5), ("p.stp", STAR, 18.5), ("p.graph", "# p\n3\n0 1 2 inf\n1 2 0 5\n", 1)],
)
def test_line_formats_are_read_and_written(tmp_path, name, text, objective):
    problem = rnd.read(path := saved(tmp_path, name, text))
    rnd.write(problem, path)
    assert (rnd.read(path), rnd.solve(problem).objective) == (problem, objective)


def test_a_min_file_becomes_a_failure_flow(tmp_path, cli):
    with pytest.warns(rnd.RndWarning, match="lower bounds"):
        problem = rnd.read(saved(tmp_path, "p.min", MIN), problem="failure-flow")
    assert (problem.network.edges[-2:], problem.safe.sum(), problem.capacity[-1]) == ([(0, 1), (3, 4)], 2, 4)
    assert "objective  2.66666" in cli("solve", "p.min", "--problem", "failure-flow", "--failures", 1).stdout
    assert "--failures does not apply" in cli("solve", "p.min", "--failures", 1).stderr


def test_a_lossy_format_says_what_it_lost(tmp_path):
    with pytest.warns(rnd.RndWarning, match="every scenario but the first; the criterion.*node ids"):
        rnd.write(SAMPLES["minmax-flow"], tmp_path / "p.min")


def test_sndlib_demands_become_balances(tmp_path):
    (tmp_path / "matrices").mkdir()
    for name, text in (("matrices/may.xml", MATRIX), ("matrices/april.txt", NATIVE), ("net.txt", NATIVE)):
        saved(tmp_path, name, text)
    with pytest.warns(rnd.RndWarning, match="one commodity"):
        problem = rnd.read(tmp_path / "net.txt", scenarios=tmp_path / "matrices", unit=10)
    assert (problem.scenario_names, problem.balances.tolist()) == (("april", "may"), [[3, -2, -1], [-2, 0, 2]])
    assert (problem.cost.tolist(), problem.existing.tolist(), problem.limit[2]) == ([20, 5, 0], [2, 0, 1], 0)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("p.min", "p min 1000000000000 1\n", "line 1: .* too many"),
        ("p.max", "p max 5 1000000000000\n", "line 1: .* too many"),
        ("p.min", MIN[:-12], "4 arcs are announced, but 3 follow"),
        ("p.txt", NATIVE[:200], "line 8: .*truncated"),
        ("p.xml", '<!DOCTYPE n [<!ENTITY a "b">]><network>&a;</network>', "entities"),
        ("p.graphml", '<!DOCTYPE n [<!ENTITY a "b">]><graphml>&a;</graphml>', "entities"),
        ("p.xml", "<network>" * 5000, "nested"),
        ("p.gml", "graph [" * 5000, "nested"),
        ("p.xlsx", "not a zip", "not a readable xlsx"),
    ],
    ids=lambda text: text[:20],
)
def test_limits_and_damage_are_refused(tmp_path, name, content, message):
    with pytest.raises(rnd.InputError, match=message):
        rnd.read(saved(tmp_path, name, content))


def test_a_file_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("rnd.io.text.MOST_BYTES", 10_000)
    for content in (gzip.compress(b" " * 20_000), gzip.compress(b" " * 9000) * 3):
        with pytest.raises(rnd.InputError, match="too large"):
            rnd.read(saved(tmp_path, "p.json.gz", content))


def mutated(content, rng):
    junk = [
        b"",
        b"-",
        b"0",
        b"1e400",
        b"nan",
        b"null",
        b"[]",
        b"{}",
        b'"',
        b"(",
        b")",
        b"\n",
        b",",
        b"\xff",
        b"true",
        b"9" * 30,
        b'"x"',
        b"-1",
        b"0.5",
    ]
    for _ in range(rng.randint(1, 3)):
        tokens = list(re.finditer(rb'"[^"\n]*"|[\w.-]+|\[[^\[\]]*\]|\S', content))
        token = rng.choice(tokens)
        content = content[: token.start()] + rng.choice([*junk, rng.choice(tokens)[0]]) + content[token.end() :]
    return content[: rng.randrange(len(content))] if rng.random() < 0.05 else content


@pytest.mark.parametrize("kind", [*SAMPLES, "lines"])
def test_only_input_errors_escape_the_parsers(tmp_path, kind):
    options, rng = {}, random.Random(0)
    with warnings.catch_warnings(action="ignore"):
        if kind == "lines":
            for name, text in {
                "p.min": MIN,
                "p.max": MAX,
                "p.stp": STAR,
                "p.graph": MANY,
                "p.txt": NATIVE,
                "p.xml": MATRIX,
            }.items():
                saved(tmp_path, name, text)
        else:
            for name in ("p.json", "p.csv", "p.graphml", "p.gml"):
                rnd.write(SAMPLES[kind], tmp_path / name)
            rnd.write(rnd.solve(SAMPLES[kind]), tmp_path / "result.json")
            options = {"source": "NA", "sink": "Köln"} if kind == "failure-flow" else {}
            options |= {"problem": kind, "scenarios": path if (path := tmp_path / "p-scenarios.csv").exists() else None}
        refused = 0
        for path in sorted(tmp_path.iterdir()):
            original = path.read_bytes()
            for _ in range(FUZZ_ROUNDS):
                path.write_bytes(mutated(original, rng))
                try:
                    if path.name == "result.json":
                        rnd.verify(SAMPLES[kind], rnd.read_result(path))
                    else:
                        rnd.read_all(
                            *([tmp_path / "p.csv"] if path.suffix == ".csv" else [path]),
                            **(options if path.suffix == ".csv" else {}),
                        )
                except (rnd.InputError, rnd.VerificationError):
                    refused += 1
            path.write_bytes(original)
    assert refused > FUZZ_ROUNDS
