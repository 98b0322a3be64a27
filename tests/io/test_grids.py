"""Grids in tables, in MATPOWER's cases and in PyPSA."""

import io
import math
from dataclasses import replace

import pytest

import rnd
from rnd.design import Module
from tests.samples import GRID, REAL_GRID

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


def test_a_case_may_convert_its_own_units():
    text = CASE.replace("= 100;", "= 400/sqrt(16);").replace("2 1 10 0", "2 1 10000 0").replace("1 79 0", "1 79e3 0")
    text += """[PQ, PV, ...
        PD] = idx_bus;
        scale = mpc.bus(3, BUS_I) * mpc.baseMVA / 70;  % which is 10
        mpc.bus(:, [PD QD]) = mpc.bus(:, [PD, QD]) / scale^3;"""
    assert case(text, strict=True) == case()


def test_its_prices_are_read_on_request():
    text = CASE + "mpc.dclinecost = [2 0 0 2 15 0];"
    assert case(text) == case()
    with pytest.warns(rnd.RndWarning, match="'dclinecost' in line 21"):
        case(text, full_costs=True)
    assert [site[2:3] + site[7:8] for site in case(full_costs=True).sites] == [(40, 2), (140, 5)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1 -2 2;\n  1 7", "1 3 2;\n  1 7", "line 16: the least angle, 3, is above"),
        ("90 3];", "90 3];\nmpc = scale_load(2, mpc);", r"line 21: 'mpc = scale_load\(2, mpc\)' is code"),
        ("90 3];", "90 3]; if 0\nmpc.baseMVA = 50;", "line 21: the case computes its baseMVA"),
        ("1, 200, 20", "1, 200, 95", "minimum outputs are 5 MW above the load"),
        ("7 1 79", "7 1 NaN", "line 6: pd in bus is NaN"),
        ("1 7 0.1 40", "1 7 -0.1 40", "line 20: a candidate's reactance must be above 0"),
        ("1 2 0 0.1", "1 3 0 0.1", "line 13: there is no bus 3"),
        ("7 1 79", "7 1 7x", "line 6: '7x' is not a number"),
        ("%column", "mpc.bus(:, 3) = rand(4, 1);\n%column", "line 19: the case computes its bus"),
        ("%column", "mpc.storage = [1 2];\n%column", "'storage' in line 19 is passed over"),
    ],
)
def test_what_a_case_cannot_mean_is_said(old, new, message):
    with pytest.raises(rnd.InputError, match=message):
        case(CASE.replace(old, new), strict=True)


def ring(branches, generators="1 0 0 0 0 1 100 1 300 0; 3 0 0 0 0 1 100 1 300 0", **options):
    """Bus 3 takes 150 MW. The first generator costs 10 a MWh, and the second 90 and 7 an hour."""
    rows = "; ".join("{} {} 0 {} 0 {} 0 0 0 {} 1 {}".format(*branch) for branch in branches)
    text = f"""function mpc = ring
        mpc.baseMVA = 100;
        mpc.bus = [1 3 0; 2 1 0; 3 1 150];
        mpc.gen = [{generators}];
        mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 90 7];
        mpc.branch = [{rows}];"""
    return case(text, **{"full_costs": True, "strict": True} | options)


@pytest.mark.parametrize(
    ("reactance", "shift", "angles", "imported"),
    [
        (0.1, 0, "0 0", 120),  # a third goes round
        (0, 0, "0 0", 150),  # half does
        (-0.08, 0, "0 0", 120),  # five sixths do, and that way holds 100
        (0.1, -3, "0 0", 120 - 500 * math.radians(3)),
        (0.1, 0, "-30 2", 1500 * math.radians(2)),
        (0.1, 0, "-2 30", 120),
        (0.1, 0, "-30 0", 0),
    ],
)
def test_special_branches_carry_what_the_dc_model_says(reactance, shift, angles, imported):
    problem = ring([(1, 2, reactance, 100, 0, "0 0"), (2, 3, 0.1, 100, 0, "0 0"), (1, 3, 0.1, 80, shift, angles)])
    result = rnd.solve(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(10 * imported + 90 * (150 - imported) + 7))
    assert result.solution.site_output[0, 0] == pytest.approx(imported, abs=1e-5)


def test_a_minimum_output_is_paid_for_and_is_no_demand():
    lines = [(1, 3, 0.1, 200, 0, "0 0"), (1, 3, 0.1, 200, 0, "0 0"), (2, 3, 0.1, 50, 0, "0 0")]
    problem = ring(lines, "1 0 0 0 0 1 100 1 250 0; 2 0 0 0 0 1 100 1 50 40")
    result = rnd.solve(replace(problem, failures=1))
    assert (result.status, result.objective) == ("optimal", 110 * 10 + 40 * 90 + 7)
    assert rnd.design.rank_failures(problem) == []
    assert rnd.design.explain(problem, result).headroom[0].growth == pytest.approx(1)
    (outcome,) = rnd.design.stress_test(problem, result, [{3: 310}])
    assert (outcome.missing, outcome.running_cost) == (10, 250 * 10 + 50 * 90 + 7)


def test_tables_add_scenarios_and_candidates_to_a_case():
    lines, demand = [(1, 3, 0.1, 160, 0, "0 0")], "bus,winter (kW),summer (kW)\n3,250000,90000\n"
    given = {"demand": demand, "modules": "capacity (MW),cost,reactance\n160,5,0.1\n"}
    files = {key: io.StringIO(text) for key, text in given.items()}
    problem = ring(lines, "1 0 0 0 0 1 100 1 300 20", full_costs=False, **files)
    assert problem.scenario_names == ("case", "winter (kW)", "summer (kW)")
    assert problem.balances.tolist() == [[20, 0, -150], [20, 0, -250], [20, 0, -90]]
    assert rnd.solve(problem).solution.capacity.tolist() == [0, 160]
    for text, message in (("capacity,cost\n1,5", "needs a reactance"), ("capacity,cost,x (ohm)\n1,5,2", "is in ohm")):
        with pytest.raises(rnd.InputError, match=message):
            ring(lines, modules=io.StringIO(text))
    with pytest.raises(rnd.InputError, match=r"none for the buses \[3\]"):
        ring(lines, demand=io.StringIO("bus,winter\n2,200\n"))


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
        ("reactance,reactance_5", "0,1", True, "line 2.*a reactance of 0 gives both ends one angle"),
        ("reactance,reactance_5", "-1,1", True, "line 2.*reactance.*not above 0 cannot grow"),
        ("reactance,reactance_5", "1,0", True, "line 2.*reactance_5.*0 is not above 0"),
        ("reactance,reactance_5,phase_shift (deg)", "1,1,3", True, "phase_shift.* is passed over"),
        ("reactance,reactance_5", "1,", True, "line 2.*the module of 5 has no reactance"),
        ("reactance,reactance_7", "1,1", True, "'reactance_7' has no module_7"),
        ("reactance (ohm),reactance_5 (pu)", "1,1", True, "one unit"),
    ],
)
def test_doubtful_reactances_in_tables(header, cells, power_flow, message):
    with pytest.raises(rnd.InputError, match=message):
        tables(f"source,target,existing,module_5,{header}\na,b,5,6,{cells}\n", power_flow=power_flow or None)


@pytest.mark.parametrize("ending", ["json", "xlsx", "graphml", "gml"])
@pytest.mark.parametrize(("grid", "cost"), [(GRID, 8), (REAL_GRID, 10.5)])
def test_a_grid_is_written_whole_and_its_plan_is_read_back(tmp_path, ending, grid, cost):
    rnd.write(grid, path := tmp_path / f"grid.{ending}")
    assert replace(rnd.read(path), name=None) == grid
    rnd.write_table(grid, result := rnd.solve(grid), tmp_path / "plan.csv")
    assert rnd.verify(grid, rnd.read_solution(grid, tmp_path / "plan.csv")) == result.objective == cost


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
