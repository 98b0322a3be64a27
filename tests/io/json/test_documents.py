import gzip
import json
from pathlib import Path

import pytest

import rnd
from rnd.design import geometric
from tests.design.oracle import random_design

TRIANGLE = """{"format": "rnd-instance", "version": 1, "problem": "design",
 "nodes": [{"id": "Köln", "x": 0, "y": 0}, {"id": 2}, {"id": "c"}],
 "edges": [{"source": "Köln", "target": "2", "cost": 3}, {"source": 2, "target": "c", "cost": 2},
           {"source": "Köln", "target": "c", "cost": 4}],
 "scenarios": [{"name": "day", "balance": {"Köln": 1, "2": -1}}, {"balance": {"Köln": 2.0, "c": -2}}]}
"""


def read(tmp_path, content, name="in.json"):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return rnd.read(path)


@pytest.mark.parametrize("name", ["x.json", "x.JSON.gz"])
def test_problems_and_results_survive_a_round_trip(tmp_path, name):
    for problem in [geometric(12, 2), *map(random_design, range(8))]:
        rnd.write(problem, tmp_path / name)
        assert rnd.read(tmp_path / name) == problem
        result = rnd.solve(problem, method="constructive")
        rnd.write(result, tmp_path / name)
        assert rnd.read_result(tmp_path / name) == result
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32"])
def test_encodings_and_line_ends_do_not_matter(tmp_path, encoding):
    assert read(tmp_path, TRIANGLE.replace("\n", "\r\n").encode(encoding)) == read(tmp_path, TRIANGLE)


@pytest.mark.parametrize(("word", "page"), [("Köln", "cp1252"), ("Новосибирск", "cp1251")])
def test_a_code_page_is_read_with_a_warning_unless_it_is_given(tmp_path, word, page):
    with pytest.warns(rnd.RndWarning, match=f"line 2 is not UTF-8.*{page}"):
        assert read(tmp_path, TRIANGLE.replace("Köln", word).encode(page)).network.nodes[0] == word
    assert rnd.read(tmp_path / "in.json", encoding=page).network.nodes[0] == word


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"2": -1', '"2": -3', r"scenarios\[0\] \('day'\).balance: sums to -2"),
        ('"2": -1', '"z": -1', r"scenarios\[0\].*unknown node 'z'"),
        ('"2": -1', '"2": -0.5', r"balance\['2'\]: -0.5 is not a whole number"),
        ('"2": -1', '"2": -1, "2": -1', r"scenarios\[0\].balance: the key '2' is given twice"),
        ('"target": "c", "cost": 2', '"target": "d", "cost": 2', r"edges\[1\].target: unknown node 'd'"),
        ('"cost": 2', '"cost": -2', r"edges\[1\].cost: -2 is negative"),
        ('"cost": 2', '"cost": NaN', r"edges\[1\].cost: nan is not a number"),
        ('"cost": 2', '"cost": 1e999', r"edges\[1\].cost: inf is too large"),
        ('"cost": 2', '"cost": 1' + "0" * 400, r"edges\[1\].cost: .* too large"),
        ('"cost": 2', '"cost": "2"', r"edges\[1\].cost: expected a number"),
        ('"cost": 2', '"cost": true', r"edges\[1\].cost: expected a number"),
        ('"cost": 2', '"cost": null', r"edges\[1\].cost: expected a number, got nothing"),
        ('"cost": 2', '"cots": 2', r"edges\[1\]: unknown key 'cots'; did you mean 'cost'"),
        ('"cost": 2', '"cost": 2, "limit": 0.5', r"edges\[1\].limit"),
        ('"scenarios"', '"senarios"', "did you mean 'scenarios'"),
        ('"problem"', '"porblem"', "problem"),
        ('"design"', '"desing"', "did you mean 'design'"),
        ('"version": 1', '"version": 5', "version: 5 is newer"),
        ('{"id": "c"}', '{"id": "2"}', r"nodes\[2\].id: '2' repeats nodes\[1\]"),
        ("-2}}]}", "-2}", "line 6.*truncated"),
        (TRIANGLE, "[" * 100_000, "nested too deeply"),
        (TRIANGLE, " \n", "empty"),
    ],
    ids=lambda text: text[:30],
)
def test_bad_input_names_the_file_the_place_and_the_cause(tmp_path, old, new, message):
    with pytest.raises(rnd.InputError, match=f"in.json: .*{message}"):
        read(tmp_path, TRIANGLE.replace(old, new))


def test_truncated_gzip_is_refused(tmp_path):
    with pytest.raises(rnd.InputError, match="truncated"):
        read(tmp_path, gzip.compress(TRIANGLE.encode())[:-20], "in.json.gz")


def test_the_smallest_result_file_verifies(tmp_path):
    fields = {"problem": "design", "status": "optimal", "objective": 9, "bound": 9, "solution": {"capacity": [1, 1, 1]}}
    (tmp_path / "r.json").write_text(json.dumps({"format": "rnd-result", "version": 1, **fields}))
    assert rnd.verify(read(tmp_path, TRIANGLE), rnd.read_result(tmp_path / "r.json")) == 9


@pytest.mark.parametrize(
    "stored", sorted((Path(__file__).parents[1] / "stored").glob("*.result.json")), ids=lambda p: p.name
)
def test_files_of_every_format_version_still_open(stored):
    result = rnd.read_result(stored)
    problem = rnd.read(stored.with_name(stored.name.replace(".result", "")))
    assert rnd.verify(problem, result) == pytest.approx(json.loads(stored.read_text())["objective"])


@pytest.mark.parametrize(("text", "truncated"), [('{"a": 1,}', False), ('{"a": 1,', True), ('{"a": tr', True)])
def test_only_a_cut_file_is_called_truncated(tmp_path, text, truncated):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(rnd.InputError, match="not valid JSON") as raised:
        rnd.read(tmp_path / "a.json")
    assert ("looks truncated" in str(raised.value)) == truncated
