"""Recipes as users save, edit and reuse them, and the options that go with them."""

import io
import tomllib
import warnings
from pathlib import Path

import networkx
import openpyxl
import pandas
import pytest

import rnd
from rnd.engine.family import PACKAGES
from rnd.io.templates import write_template
from scaling import Study
from scaling.runs import runs_of
from tests.io.test_formats import saved
from tests.io.test_meaning import GRAPHML, workbook
from tests.samples import SAMPLES

LINES, DAY = "source,target,km\na,b,3\n", "node,peak\na,2\nb,-2\n"


@pytest.fixture
def recipe(tmp_path):
    edges, scenarios = saved(tmp_path, "e.csv", LINES), saved(tmp_path, "s.csv", DAY)
    (path := tmp_path / "plans" / "r.toml").parent.mkdir()
    rnd.read(edges, problem="design", scenarios=scenarios, columns={"cost": "km"}, failures=1, save_recipe=path)
    return path


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


def test_a_recipe_has_its_version_its_settings_and_paths_from_itself(recipe):
    stored = tomllib.loads(recipe.read_text())
    assert (stored["format"], stored["version"], stored["tables"][0]["file"]) == ("rnd-recipe", 1, "../e.csv")
    assert (rnd.read(recipe).failures, rnd.read(recipe, failures=0).failures, rnd.read(recipe).cost[0]) == (1, 0, 3)
    (run,) = runs_of(Study(instances=[{"path": "r.toml", "failures": 0}], folder=recipe.parent))
    assert run.instance.problem == rnd.read(recipe, failures=0)


def test_the_recipe_of_version_1_still_reads():
    problem = rnd.read(Path(__file__).parents[1] / "stored" / "recipe-1" / "plan.toml", strict=True)
    assert (problem.fixed_cost.tolist(), problem.balances.tolist()) == ([135000, 90000], [[0, -8, -4], [0, -3, -9]])
    assert (problem.modules[0][1].cost, problem.outages, problem.reading.units["amount"]) == (210, ((), (1,)), "MW")


def test_the_recipe_of_version_2_still_reads():
    problem = rnd.read(Path(__file__).parents[1] / "stored" / "recipe-2" / "plan.toml", strict=True)
    assert (problem.cost.tolist(), problem.balances.tolist()) == ([2, 3], [[0, -1, -1]])
    assert (problem.availability.tolist(), problem.sites[0].flow_cost, problem.weight.tolist()) == ([[0.5]], 48, [10])


def test_a_recipe_follows_new_rows_and_edits_but_no_new_or_lost_column(recipe, tmp_path):
    saved(tmp_path, "e.csv", "target,source,km\nb,a,3\nb,a,5\n")
    edit(recipe, 'km = "cost"', 'km = {field = "cost", also = "limit"}')
    assert (rnd.read(recipe).cost.tolist(), rnd.read(recipe).limit.tolist()) == ([3, 5], [3, 5])
    saved(tmp_path, "s.csv", "node,peak,height\na,2,4\nb,-2,-4\n")
    with pytest.raises(rnd.InputError, match=r"s\.csv, the recipe does not name the column 'height'"):
        rnd.read(recipe)
    saved(tmp_path, "s.csv", DAY.replace("peak", "peek"))
    with pytest.raises(rnd.InputError, match=r"s\.csv, line 1: the recipe's column 'peak' is not there"):
        rnd.read(recipe)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 3", "newer than this rnd reads"),
        ("version = 1", "version = = 1", "not valid TOML"),
        ('km = "cost"', 'km = "cots"', "columns.'km'.*did you mean 'cost'"),
        ('km = "cost"', 'km = {field = "cost", unit = "sacks"}', "unknown unit 'sacks'"),
        ('km = "cost"', 'km = {field = "cost", unit = "EUR/km"}', "the edges have no length"),
        ('km = "cost"', 'km = "target"', "are both the target"),
        ('km = "cost"', 'km = {field = "cost", adds = 3}', "adds: expected true or false"),
        ("header_rows = [1]", "header_rows = [7]", "e.csv: line 7 is empty"),
        ("header_rows = [1]", 'header_rows = ["1"]', "header_rows: expected"),
        ('"../e.csv"', '"gone.csv"', "gone.csv: cannot be read"),
        ("failures = 1", "faults = 1", "faults does not apply"),
    ],
)
def test_a_mistake_in_a_recipe_is_named(recipe, old, new, message):
    edit(recipe, old, new)
    with pytest.raises(rnd.InputError, match=message):
        rnd.read(recipe)


def test_a_refused_reading_still_leaves_a_recipe_to_settle(tmp_path, cli):
    saved(tmp_path, "e.csv", "source,target,from,to,cost,volts\na,b,b,c,3,11\nb,c,a,c,4,11\n")
    saved(tmp_path, "s.csv", "node,peak\na,2\nb,0\nc,-2\n")
    done = cli("info", "e.csv", "--problem", "design", "--scenarios", "s.csv", "--save-recipe", "r.toml")
    assert (done.returncode, "'source' and 'target', or 'from' and 'to'" in done.stderr) == (2, True)
    path = tmp_path / "r.toml"
    assert "# To settle: the edges' ends could be" in path.read_text()
    with pytest.raises(rnd.InputError, match="'source' as undecided"):
        rnd.read(path)
    for header, field in {"source": "ignored", "target": "ignored", "from": "source", "to": "target"}.items():
        edit(path, f'{header} = "undecided"', f'{header} = "{field}"')
    assert "scenario        peak: demand 2, nodes that take 1" in cli("info", "r.toml", "--strict").stdout
    assert rnd.solve(rnd.read(path)).objective == 8
    assert "would overwrite" in cli("solve", "r.toml", "--output", "s.csv").stderr


@pytest.mark.parametrize("extension", ["xlsx", "graphml", "gml"])
def test_files_that_we_wrote_have_recipes_too(tmp_path, extension):
    for problem in SAMPLES.values():
        rnd.write(problem, path := tmp_path / f"p.{extension}")
        assert rnd.read(path, save_recipe=tmp_path / "r.toml") == rnd.read(tmp_path / "r.toml", strict=True) == problem


def test_a_graph_s_attributes_are_read_as_columns_are(tmp_path):
    graph = networkx.MultiGraph()
    graph.add_edge("a", "b", length_m=3000, **{"cost (EUR/MW/km)": 2, "in_service": True})
    graph.add_edge("a", "b", length_m=1000, **{"cost (EUR/MW/km)": 2, "in_service": False})
    networkx.set_node_attributes(graph, {"a": {"supply_MW": 9, "height": 4}, "b": {"demand_kW": 2500}})
    networkx.write_graphml(graph, tmp_path / "g.graphml")
    with pytest.warns(rnd.RndWarning, match="'height' is passed over"):
        problems = [rnd.from_networkx("design", graph, name="g"), rnd.read(tmp_path / "g.graphml", problem="design")]
    assert (problems[0] == problems[1], problems[0].cost.tolist(), problems[0].balances.min()) == (True, [6], -2.5)
    solved = rnd.to_networkx(problems[0], rnd.solve(problems[0]), like=graph)
    assert [capacity for *_, capacity in solved.edges(data="capacity")] == [3, None]


@pytest.mark.parametrize(
    ("edges", "doubt"),
    [
        ("source,target,cost,kV\na,b,3,11\n", "'kV' is passed over"),
        ("source,target,cost,limit\na,b,3,n/a\n", "'n/a' is read as unlimited"),
    ],
)
def test_strict_makes_every_doubt_an_error(edges, doubt):
    with pytest.raises(rnd.InputError, match=doubt):
        rnd.read(io.StringIO(edges), problem="design", scenarios=io.StringIO(DAY), strict=True)
    with pytest.raises(rnd.InputError, match=doubt):
        rnd.from_pandas(
            "design", pandas.read_csv(io.StringIO(edges), keep_default_na=False), io.StringIO(DAY), strict=True
        )


def test_constants_and_settings_for_any_format(tmp_path, triangle):
    constants = {"cost": 0, "fixed_cost": "45/m", "safe": "yes", "module_2.5": "3 EUR/km"}
    problem = rnd.read(io.StringIO(LINES), problem="design", scenarios=io.StringIO(DAY), constants=constants)
    assert (problem.fixed_cost[0], problem.safe[0], problem.modules[0][0][:2]) == (135000, True, (2.5, 9))
    with pytest.raises(rnd.InputError, match="did you mean 'fixed_cost'"):
        rnd.read(io.StringIO(LINES), problem="design", constants={"fixedcost": 1})
    rnd.write(triangle, tmp_path / "t.json")
    changed = rnd.read(tmp_path / "t.json", failures=1, outages=[[0], []], name="other")
    assert (changed.failures, changed.outages, changed.name) == (1, ((0,), ()), "other")


@pytest.mark.parametrize("kind", PACKAGES)
def test_a_template_has_notes_raises_no_doubt_and_solves(tmp_path, kind):
    write_template(kind, path := tmp_path / "t.xlsx")
    assert rnd.solve(rnd.read(path, strict=True), threads=1).status == "optimal"
    book = openpyxl.load_workbook(path)
    assert all(cell.comment.text for sheet in book for cell in sheet[1])
    for row, cell in enumerate(["height", 4, 7], start=1):
        book["edges"].cell(row, 9, cell)
    book.save(path)
    with pytest.warns(rnd.RndWarning, match="'height' is passed over"):
        rnd.read(path)


def test_a_new_sheet_is_noticed_and_a_graph_keeps_its_naming(tmp_path):
    rnd.read(
        workbook(tmp_path, Lines=LINES, Day=DAY),
        problem="design",
        columns={"cost": "km"},
        save_recipe=tmp_path / "r.toml",
    )
    workbook(tmp_path, Lines=LINES, Day=DAY, Night=DAY)
    with pytest.warns(rnd.RndWarning, match="'Night' is passed over: the recipe does not name it"):
        rnd.read(tmp_path / "r.toml")
    files = {"path": saved(tmp_path, "g.graphml", GRAPHML), "scenarios": saved(tmp_path, "s.csv", DAY)}
    with warnings.catch_warnings(action="error"):
        assert rnd.read(**files, problem="design", save_recipe=tmp_path / "r.toml") == rnd.read(tmp_path / "r.toml")
