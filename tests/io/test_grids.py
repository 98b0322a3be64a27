"""Grids in tables, in MATPOWER's cases and in PyPSA."""

import io
import math
from dataclasses import replace

import pytest

import rnd
from rnd.design import Module
from tests.samples import GRID

pytestmark = pytest.mark.filterwarnings("ignore:::pypsa", "ignore:.*include_objective_constant")

CASE = """function mpc = invented
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  1 3 0 0 0;  2 1 10 0 0;   % two on a line
  7 1 79 0 1;
  9 4 500 0 0;
];
mpc.gen = [1, 0, 0, 0, 0, 1, 100, 1, 200, 20;
  2 0 0 0 0 1 100 0 50 0];
mpc.gencost = [1 0 0 3 0 0 60 120 200 820; 2 0 0 2 1 0];
mpc.branch = [
  1 2 0 0.1 0 0 0 0 0 0 1 -360 360;
  2 7 0 0.2 0 90 0 0 0.5 0 1 ...
     0 0;
  1 7 0 0.1 0 90 0 0 0 0 1 -2 2;
  1 7 0 0.1 0 90 0 0 0 0 0 -2 2;
];
%column_names% f_bus t_bus br_x rate_a construction_cost
mpc.ne_branch = [1 7 0.1 40 5; 1 7 0.4 90 3];
"""


def case(text=CASE, **options):
    return rnd.read(io.StringIO(text), **options)


def test_a_matpower_case_is_read_as_its_dc_model():
    problem = case()
    assert problem.network.nodes == (1, 2, 7)
    assert (problem.balances.tolist(), problem.supply.tolist()) == ([[20, -10, -80]], [[180, 0, 0]])
    assert problem.reactance[:3].tolist() == [0.1, 0.1, 0.1]
    assert problem.existing[0] > 1000
    assert problem.existing[2] == pytest.approx(1000 * math.radians(2))
    assert rnd.solve(problem).objective == 5


def test_labels_and_unused_cells_change_nothing():
    text = CASE.replace("[1, 0, 0,", "[1, NaN, NaN,") + "mpc.bus_name = {\n  'North } 1';\n  'South';\n};\nend\n"
    assert case(text) == case()


def test_its_prices_are_read_on_request():
    text = CASE + "mpc.dclinecost = [2 0 0 2 15 0];"
    assert case(text) == case()
    with pytest.warns(rnd.RndWarning, match="'dclinecost' in line 21"):
        case(text, full_costs=True)
    assert [site[2:3] + site[7:8] for site in case(full_costs=True).sites] == [(40, 2), (140, 5)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.5 0 1", "0.5 3 1", "line 15: a phase shift"),
        ("1 -2 2;\n  1 7", "1 0 2;\n  1 7", "line 16: the angle limits allow flow one way"),
        ("90 3];", "90 3];\nmpc = scale_load(2, mpc);", r"line 21: 'mpc = scale_load\(2, mpc\);' is code"),
        ("90 3];", "90 3]; mpc.baseMVA = 50;", "line 20: .* is code"),
        ("7 1 79", "7 1 NaN", "line 6: pd in bus is NaN"),
        ("1 2 0 0.1", "1 2 0 -0.1", "line 13: the reactance -0.1 is not above 0"),
        ("1 2 0 0.1", "1 3 0 0.1", "line 13: there is no bus 3"),
        ("7 1 79", "7 1 7x", "line 6: '7x' is not a number"),
        ("%column", "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;\n%column", "line 19: the case computes its bus"),
        ("%column", "mpc.storage = [1 2];\n%column", "'storage' in line 19 is passed over"),
    ],
)
def test_what_a_case_cannot_mean_is_said(old, new, message):
    with pytest.raises(rnd.InputError, match=message):
        case(CASE.replace(old, new), strict=True)


def tables(edges, **options):
    given = {key: io.StringIO(value) if isinstance(value, str) else value for key, value in options.items()}
    balances = io.StringIO("node,peak\na,9\nb,-9\n")
    return rnd.read(io.StringIO(edges), format="csv", problem="design", scenarios=balances, strict=True, **given)


@pytest.mark.parametrize(
    ("edges", "modules"),
    [
        ("source,target,existing,reactance,module_5,reactance_5\na,b,5,0.8,6,0.6\n", None),
        ("from,to,s_nom,x_pu,module_5,Reactance 5\na,b,5,0.8,6,0.6\n", None),
        ("source,target,existing,reactance,length\na,b,5,0.8,2\n", "capacity,cost,reactance\n5,3,0.3\n"),
        (
            "source,target,existing,X (ohm/km),length (m)\na,b,5,0.4,2000\n",
            "capacity,cost (EUR/km),X (ohm/km)\n5,3,0.3\n",
        ),
    ],
)
def test_reactances_in_tables(edges, modules):
    problem = tables(edges, modules=modules, power_flow=True)
    assert (problem.reactance.tolist(), problem.modules) == ([0.8], ((Module(5, 6, None, 0.6),),))


@pytest.mark.parametrize(
    ("header", "cells", "power_flow", "message"),
    [
        ("reactance,reactance_5", "1,1", False, "--power-flow"),
        ("reactance,reactance_5", "0,1", False, "'reactance' is passed over.*--power-flow"),
        ("x,reactance_5", "1,1", False, "'x' is passed over.*--power-flow"),
        ("reactance,reactance_5", "0,1", True, "line 2.*reactance.*0 is not above 0"),
        ("reactance,reactance_5", "1,", True, "line 2.*the module of 5 has no reactance"),
        ("reactance,reactance_7", "1,1", True, "'reactance_7' has no module_7"),
        ("reactance (ohm),reactance_5 (pu)", "1,1", True, "one unit"),
    ],
)
def test_doubtful_reactances_in_tables(header, cells, power_flow, message):
    with pytest.raises(rnd.InputError, match=message):
        tables(f"source,target,existing,module_5,{header}\na,b,5,6,{cells}\n", power_flow=power_flow or None)


@pytest.mark.parametrize("ending", ["json", "xlsx", "graphml", "gml"])
def test_a_grid_is_written_whole_and_its_plan_is_read_back(tmp_path, ending):
    rnd.write(GRID, path := tmp_path / f"grid.{ending}")
    assert replace(rnd.read(path), name=None) == GRID
    rnd.write_table(GRID, result := rnd.solve(GRID), tmp_path / "plan.csv")
    assert rnd.verify(GRID, rnd.read_solution(GRID, tmp_path / "plan.csv")) == result.objective == 8


@pytest.fixture
def network():
    import pypsa

    made, buses = pypsa.Network(), ["a", "b", "c", "d", "e"]
    made.set_snapshots(["day", "night"])
    made.add("Bus", buses, v_nom=[220, 220, 220, 110, 110])
    growing = {"s_nom_extendable": True, "s_nom": 50, "s_nom_max": 250, "s_max_pu": 0.8}
    made.add("Line", ["ab", "bc", "ac"], bus0=list("aba"), bus1=list("bcc"), x=9, capital_cost=[1, 1, 5], **growing)
    made.add("Line", "spare", bus0="a", bus1="c", x=1, s_nom_mod=10, capital_cost=99, s_nom_extendable=True)
    made.add("Transformer", "cd", bus0="c", bus1="d", x=0.1, capital_cost=1, **growing)
    made.add("Link", "ae", bus0="a", bus1="e", p_nom_extendable=True, capital_cost=2)
    made.add("Generator", "dam", bus="a", p_nom=200, marginal_cost=1)
    made.add("Generator", "sun", bus="d", p_nom_extendable=True, p_nom_mod=10, capital_cost=3, p_max_pu=[0.5, 0])
    made.add("Load", "city", bus="d", p_set=[120, 90])
    made.add("Load", "isle", bus="e", p_set=5)
    return made


def test_pypsa_serves_every_snapshot_on_the_network_that_we_return(network, tmp_path):
    network.export_to_csv_folder(tmp_path / "grid")
    problem = rnd.from_pypsa(network, name="grid")
    assert rnd.read(tmp_path / "grid") == problem
    result = rnd.solve(problem, threads=1)
    planned = rnd.to_pypsa(problem, result, like=network)
    assert result.status == "optimal"
    assert "spare" in network.lines.index.difference(planned.lines.index)
    assert planned.optimize(solver_options={"output_flag": False}) == ("ok", "optimal")
    assert planned.objective == pytest.approx(result.solution.running_cost)
    assert planned.lines_t.p0.to_numpy() == pytest.approx(result.solution.flows[:, :3], abs=1e-5)


def test_a_pypsa_folder_comes_back_as_one(network, tmp_path, cli):
    network.export_to_csv_folder(tmp_path / "grid")
    assert cli("solve", "grid", "--threads", "1", "--output", "planned").returncode == 0
    planned = rnd.read(tmp_path / "planned")
    assert not planned.limit.any()
    assert not any(one.missing for one in rnd.design.stress_test(planned, None, planned))


def test_storage_is_refused_or_left_out_and_the_rest_is_named(network):
    network.add("StorageUnit", "battery", bus="a", p_nom=1)
    with pytest.raises(rnd.InputError, match=r"battery.*--ignore-storage"):
        rnd.from_pypsa(network)
    network.links.efficiency = 0.9
    with pytest.warns(rnd.RndWarning, match=r"the efficiency of Link.*'ae'"):
        assert rnd.from_pypsa(network, ignore_storage=True).network.edge_count == 6


def test_reading_a_pypsa_folder_sets_up_no_logging(network, tmp_path, cli):
    network.export_to_csv_folder(tmp_path / "grid")
    said = cli("solve", "grid", "--quiet", "--time-limit", "5").stderr
    assert "INFO" not in said and "pandas" not in said
