"""Sites, availability, weights and shortfall, in every format."""

import io
import warnings
from dataclasses import replace

import pandas
import pytest

import rnd
from rnd.design import Site
from rnd.io.tables.files import write_sheets
from tests.design.priced_oracle import random_operation
from tests.seeds import seeds

EDGES = "source,target,cost\na,c,1\nb,c,10\n"
DEMAND = "scenario,c\nwinter,4\nsummer,2\n"
SITES = "name,node,existing,flow_cost\ndiesel,a,10,5\ndam,b,10,1\n"
PLANTS = (Site("diesel", "a", existing=10, flow_cost=5), Site("dam", "b", existing=10, flow_cost=1))


def read(edges=EDGES, **options):
    given = {"demand": DEMAND, "sites": SITES} | options
    tables = {key: io.StringIO(value) if isinstance(value, str) else value for key, value in given.items()}
    return rnd.read(io.StringIO(edges), format="csv", problem="design", **{"strict": True} | tables)


@pytest.mark.parametrize(
    "table",
    [
        "scenario,dam\nwinter,0.25\nsummer,\n",
        "Season,dam,diesel\nsummer,100%,100%\nwinter,25 %,100%\n",
        "scenario,dam (%)\nwinter,25\nsummer,100\n",
        "site;summer;winter\ndam;1;0,25\n",
        "Plant,winter (%),summer (%)\ndam,25,100\ndiesel,100,100\n",
        "site,scenario,share\ndam,winter,25%\ndam,summer,100%\ndiesel,winter,100%\n",
    ],
)
def test_availability_in_any_shape(table):
    assert read(availability=table).availability.tolist() == [[1, 0.25], [1, 1]]


@pytest.mark.parametrize(
    "tables",
    [
        {"demand": "scenario,weight,c\nwinter,0.25,4\nsummer,0.75,2\n"},
        {"demand": "scenario,c,Probability\nwinter,4,25%\nsummer,2,75%\n"},
        {"demand": "node,scenario,demand,weight\nc,winter,4,0.25\nc,summer,2,0.75\na,winter,0,0.25\n"},
        {"weights": "Season,Hours\nsummer,0.75\nwinter,0.25\n"},
        {"weights": pandas.Series({"summer": 0.75, "winter": 0.25})},
        {"weight": [0.25, 0.75]},
    ],
)
def test_weights_from_any_place(tables):
    problem = read(**tables)
    assert (problem.weight.tolist(), problem.balances.min(axis=1).tolist()) == ([0.25, 0.75], [-4, -2])


def test_a_weight_changes_nothing_without_running_costs():
    with pytest.warns(rnd.RndWarning, match="'weight'"):
        problem = read(
            demand="scenario,c,weight\nwinter,4,7\nsummer,2,3\n", sites=None, supply="node,supply\na,9\n", strict=False
        )
    assert problem.weight is None


@pytest.mark.parametrize(
    "sites",
    [
        "Plant,Bus,Installed (kW),Marginal cost (EUR/MWh),In service,Notes\n"
        "diesel,a,10000,5,yes,old\ndam,b,10000,1,yes,\nmill,b,3000,0,no,\n",
        "node;name;p_nom;Price (EUR/MWh)\na;diesel;10;5\nb;dam;10;1\nTotal;;20;\n",
        pandas.DataFrame({"node": ["a", "b"], "existing": 10, "flow_cost": [5, 1]}, index=["diesel", "dam"]),
        list(PLANTS),
    ],
)
def test_sites_as_planners_list_them(sites):
    assert (
        read("source,target,cost (EUR/MW/year)\na,c,1\nb,c,10\n", demand="scenario,c (MW)\nday,4\n", sites=sites).sites
        == PLANTS
    )


def test_sites_sell_what_edges_do_and_go_by_their_nodes_if_unnamed():
    table = "node,existing,module_20,fixed_cost,limit,takes\na,inf,,0,inf,no\na,,300,7,40,yes\n"
    first, second = read(sites=table).sites
    assert (first.name, first.existing, second.name) == ("a", 1e15, "a (2)")
    assert second == Site("a (2)", "a", limit=40, modules=(rnd.design.Module(20, 300),), fixed_cost=7, takes=True)


def test_running_prices_by_length_and_by_node():
    edges = "source,target,cost,length (km),flow_cost (EUR/t/km)\na,c,1,3,0.5\nb,c,1,4,0.5\n"
    problem = read(edges, demand="node,demand (t),shortfall_cost\nc,4,9\na,1,\n", shortfall_cost=20)
    assert (problem.flow_cost.tolist(), problem.shortfall_cost.tolist()) == ([1.5, 2], [20, 9, 20])


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"sites": "name,node,existing\nx,a,1\ny,z,1\n"}, "line 3.*'z'"),
        ({"sites": "name,node,existing\nx,a,1\nx,a,1\n"}, "line 3.*earlier site is named 'x'"),
        ({"sites": "name,node,cost\nx,a,-1\n"}, "line 2.*negative"),
        ({"sites": "name,node,colour\nx,a,red\n"}, "need 'existing', 'cost' or module_SIZE"),
        ({"sites": "name,node,existing,efficiency\nx,a,9,0.4\n"}, "'efficiency'"),
        ({"availability": "scenario,dam\nwinter,25\nsummer,100\n"}, "line 2.*25 is above 1"),
        ({"availability": "scenario,dam,wind\nwinter,1,1\nsummer,1,1\n"}, "there is no site 'wind'"),
        ({"availability": "scenario,dam\nwinter,1\nspring,1\n"}, "'spring' has no match"),
        ({"availability": "site,winter,summer\ndam,1,1\ndam,0,1\n"}, "line 3.*earlier row"),
        ({"weights": "scenario,weight\nwinter,1\nsummer,-1\n"}, "line 3.*negative"),
        ({"weights": "scenario,weight\nwinter,1\n"}, "1 weights for 2 scenarios"),
        ({"demand": "node,scenario,demand,weight\nc,day,4,1\na,day,2,2\nc,night,1,3\n"}, "line 3.*another weight"),
    ],
)
def test_faults_are_placed(tables, message):
    with pytest.raises(rnd.InputError, match=message):
        read(**tables)


def test_one_workbook_and_its_recipe(tmp_path):
    texts = {"Lines": EDGES, "Demand": DEMAND, "Sites": SITES, "Availability": "site,winter,summer\ndam,0.5,1\n"}
    texts["Weights"] = "scenario,hours\nwinter,1\nsummer,9\n"
    write_sheets(
        tmp_path / "town.xlsx",
        {name: pandas.read_csv(io.StringIO(text)).to_dict("list") for name, text in texts.items()},
    )
    problem = rnd.read(
        tmp_path / "town.xlsx", problem="design", shortfall_cost=7, strict=True, save_recipe=tmp_path / "r.toml"
    )
    assert replace(problem, name=None) == read(availability=texts["Availability"], weights=[1, 9], shortfall_cost=7)
    assert rnd.read(tmp_path / "r.toml") == problem


@pytest.mark.parametrize("ending", ["json", "xlsx", "graphml", "gml"])
def test_nothing_is_lost_in_a_file(tmp_path, ending):
    for seed in seeds(12):
        problem = random_operation(seed)
        rnd.write(problem, path := tmp_path / f"design.{ending}")
        again = rnd.read(path, strict=True)
        assert (again.weight is None) == (problem.weight is None)
        assert rnd.solve(again).objective == rnd.solve(problem).objective
        assert ending != "json" or again == problem


def test_csv_files_beside_one_another_and_graph_objects(tmp_path):
    problem = replace(rnd.design.sited(12, 3), name="town")
    with warnings.catch_warnings(action="ignore"):
        rnd.write(problem, tmp_path / "town.csv")
    tables = {role: tmp_path / f"town-{role}.csv" for role in ("scenarios", "sites", "availability", "weights")}
    for again in (
        rnd.read(tmp_path / "town.csv", problem="design", shortfall_cost=0.04, **tables),
        rnd.from_networkx("design", rnd.to_networkx(problem)),
    ):
        assert again.sites == problem.sites
        assert again.availability == pytest.approx(problem.availability)
        assert (again.weight.tolist(), again.shortfall_cost.max()) == (problem.weight.tolist(), 0.04)


def test_a_plan_goes_through_json_and_tables(tmp_path):
    for problem in map(random_operation, range(25)):
        if (result := rnd.solve(problem)).solution is not None:
            rnd.write(result, tmp_path / "result.json")
            assert rnd.read_result(tmp_path / "result.json").solution == result.solution
            rnd.write_table(problem, result, tmp_path / "plan.csv")
            for table in (tmp_path / "plan.csv", rnd.to_pandas(problem, result)):
                assert rnd.verify(problem, rnd.read_solution(problem, table)) == pytest.approx(result.objective)


def test_an_older_version_cannot_have_the_new_keys(tmp_path):
    rnd.write(read(), path := tmp_path / "town.json")
    path.write_text(path.read_text().replace('"version": 3', '"version": 2'))
    with pytest.raises(rnd.InputError, match="a key 'sites', and version 2 does not have that"):
        rnd.read(path)
