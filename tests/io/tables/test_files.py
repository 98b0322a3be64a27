import csv
import dataclasses
import warnings

import openpyxl
import pytest

import rnd
from tests.samples import SAMPLES

EDGES = "source,target,cost,limit\nNA,007,3,inf\n007,1e3,2.5,4\nNA,1e3,1200,inf\n"
BALANCES = "node,day,night\nNA,1,2\n007,-1,0\n1e3,0,-2\n"


def read(tmp_path, edges=EDGES, balances=BALANCES, encoding="utf-8", **options):
    for name, text in (("e.csv", edges), ("b.csv", balances)):
        (tmp_path / name).write_bytes(text.encode(encoding))
    return rnd.read(tmp_path / "e.csv", problem="design", scenarios=tmp_path / "b.csv", **options)


def test_names_stay_as_they_are(tmp_path):
    problem = read(tmp_path)
    assert (problem.network.nodes, problem.scenario_names) == (("NA", "007", "1e3"), ("day", "night"))
    assert (problem.cost.tolist(), problem.limit[1], problem.balances.tolist()) == (
        [3, 2.5, 1200],
        4,
        [[1, -1, 0], [2, 0, -2]],
    )


@pytest.mark.parametrize(
    "change",
    [
        lambda text: "\ufeff" + text.replace("\n", "\r\n"),
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: "sep=;\n" + text.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
        lambda text: text.replace(",", "\t"),
        lambda text: text.replace("source,target,cost", " From , TO ,Cost ").replace("node", "Node"),
        lambda text: "Our network, spring\n\n" + text.replace("\n", "\n,,\n\n"),
        lambda text: text.replace(",0", ",").replace(",07", ",007"),
        lambda text: text.replace(",3,", ",3.0,").replace(",-1,", ",\u22121.0,").replace("1200", '"1,200"'),
        lambda text: text.replace(",inf", ",unlimited"),
        lambda text: text.replace(",3,", ",€3.00,").replace("1200", '"€ 1,200"').replace(",-1,", ",(1),"),
        lambda text: text.replace(",3,", ",3.0000000000000004,").replace(",2\n", ",1.9999999999999998\n"),
        lambda text: text.replace("007,-1,0", "007,-1,2.2e-16"),
        lambda text: text.replace("cost,limit\n", "Price (EUR),upper bound [MW]\n,,EUR,MW\n"),
        lambda text: text.replace("night\n", "night\nunit,t,t\n").replace("1200,inf\n", "1200,inf\nTotal,,1205.5,\n"),
        lambda text: "".join(f"{row - 1 if row else ''},{line}" for row, line in enumerate(text.splitlines(True))),
        lambda text: text.replace("limit", "limit,remark"),
    ],
)
def test_files_as_people_save_them_give_the_same_problem(tmp_path, change):
    assert read(tmp_path, change(EDGES), change(BALANCES)) == read(tmp_path) == read(tmp_path, encoding="utf-16")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2.5", "-1", "line 3, column 'cost': -1 is negative"),
        ("2.5", "cheap", "line 3, column 'cost': 'cheap' is not a number"),
        ("2.5", "", "line 3, column 'cost': expected a number"),
        ("2.5", '"2,500"', "line 3, column 'cost': '2,500' could be 2500 or 2.5"),
        ("2.5", "2,5", "line 3: there are 5 cells under 4 headers"),
        ("cost", "cots", "no column 'cost'"),
        ("1e3,0,-2", "1e3,0,-2e30", "b.csv, line 4, column 'night': .* too large"),
        ("cost", "km", "no column 'cost'.*--column cost=NAME"),
        ("source", "a", "no header"),
        ("NA,007", "NA,", "line 2, column 'target': the cell is empty"),
        ("007,-1", "7,-1", "b.csv, line 3: unknown node 7; no edge has it, but there is a node '007'"),
        ("007,-1", "007,-2", r"\('day'\).balance: sums to -1"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(tmp_path, old, new, message):
    with pytest.raises(rnd.InputError, match=message):
        read(tmp_path, EDGES.replace(old, new), BALANCES.replace(old, new))


def test_options_settle_headers_and_the_decimal_mark(tmp_path):
    edges = EDGES.replace("source,target,cost", "a,b,km").replace("2.5", '"2,500"')
    assert read(tmp_path, edges, columns={"source": "a", "target": "b", "cost": "km"}, decimal=",") == read(tmp_path)


@pytest.mark.parametrize("extension", ["json", "xlsx", "graphml", "gml", "graphml.gz"])
@pytest.mark.parametrize("kind", SAMPLES)
def test_formats_that_hold_everything_round_trip(tmp_path, kind, extension):
    rnd.write(SAMPLES[kind], tmp_path / f"p.{extension}")
    assert rnd.read(tmp_path / f"p.{extension}") == SAMPLES[kind]


@pytest.mark.parametrize("kind", SAMPLES)
def test_csv_round_trips_but_for_what_it_warns_of(tmp_path, kind):
    problem = SAMPLES[kind]
    with warnings.catch_warnings(record=True, action="always") as caught:
        rnd.write(problem, tmp_path / "sample.csv")
    lost = {
        key: getattr(problem, key)
        for key in ("criterion", "failures", "robustness", "weight_cost")
        if getattr(problem, key, 0)
    }
    assert all(key in str(caught[0].message) for key in lost)
    ends = {"source": problem.source, "sink": problem.sink} if kind == "failure-flow" else {}
    balances = path if (path := tmp_path / "sample-scenarios.csv").exists() else None
    copy = rnd.read(tmp_path / "sample.csv", problem=kind, scenarios=balances, **ends)
    assert copy.network.edges == problem.network.edges
    assert dataclasses.replace(copy, **lost, **({} if balances else {"network": problem.network})) == problem


@pytest.mark.parametrize("kind", SAMPLES)
def test_no_label_in_a_result_table_is_a_formula(tmp_path, kind):
    result = rnd.solve(SAMPLES[kind])
    rnd.write_table(SAMPLES[kind], result, tmp_path / "r.csv")
    rnd.write_table(SAMPLES[kind], result, tmp_path / "r.xlsx")
    rows = list(csv.reader((tmp_path / "r.csv").read_text(encoding="utf-8-sig").splitlines()))
    cells = [cell for row in openpyxl.load_workbook(tmp_path / "r.xlsx").active for cell in row]
    assert len(rows) > 2
    assert not any(cell.startswith(("=", "@")) for row in rows for cell in row)
    assert any("=1+1" in str(cell.value) for cell in cells)
    assert "f" not in {cell.data_type for cell in cells}


def test_a_formula_with_no_stored_result_is_not_an_empty_cell(tmp_path):
    workbook = openpyxl.Workbook()
    for row in (["source", "target", "capacity"], ["s", "t", "=1+1"], ["s", "t", 2]):
        workbook.active.append(row)
    workbook.save(tmp_path / "w.xlsx")
    with pytest.raises(rnd.InputError, match="row 2: a formula has no stored result"):
        rnd.read(tmp_path / "w.xlsx", problem="failure-flow", source="s", sink="t")


def test_from_two_tables_to_a_table_a_picture_and_a_stress_test(tmp_path, cli):
    read(tmp_path)
    tables = ["e.csv", "--problem", "design", "--scenarios", "b.csv"]
    assert cli("solve", *tables, "--output", "r.csv", "--plot", "r.png").returncode == 0
    assert (tmp_path / "r.csv").read_text().splitlines()[:2] == [
        "source,target,cost,capacity,spend,flow_day,flow_night",
        "NA,007,3,2,6,1,2",
    ]
    assert (tmp_path / "r.png").read_bytes()[1:4] == b"PNG"
    cli("convert", *tables, "p.json")
    cli("solve", "p.json", "--output", "r.json")
    (tmp_path / "new.csv").write_text("node,calm,storm\nNA,1,5\n1e3,-1,-5\n")
    done = cli("stress", "p.json", "r.json", "new.csv")
    assert (done.returncode, done.stdout.splitlines()[0]) == (3, "calm: routed")
    assert "storm: 3 of 5 units blocked at the cut around ['1e3'], across '007' to '1e3', 'NA' to '1e3'" in " ".join(
        done.stdout.split()
    )
    assert cli("plot", "p.json", "r.json", "--progress", "--output", "t.svg").returncode == 0
    assert "would overwrite" in cli("solve", *tables, "--output", "b.csv").stderr


def test_an_accent_is_the_same_however_it_is_stored(tmp_path):
    edges = "source,target,cost\nZ\u00fcrich,Bern,1\nChur,Zu\u0308rich,2\n"
    problem = read(tmp_path, edges, "node,day\nZu\u0308rich,1\nBern,-1\nChur,0\n")
    assert sorted(problem.network.nodes) == ["Bern", "Chur", "Zürich"]


def test_a_row_of_totals_is_no_node(tmp_path):
    problem = read(tmp_path, balances=BALANCES + "Total,0,0\n")
    assert problem.network.nodes == ("NA", "007", "1e3")


def test_a_node_may_be_called_total(tmp_path):
    problem = read(tmp_path, "source,target,cost\na,Total,1\n", "node,day\na,1\nTotal,-1\n")
    assert problem.balances.tolist() == [[1, -1]]


def test_remarks_are_no_scenario(tmp_path):
    problem = read(tmp_path, balances="node,day,Remarks\nNA,1,see page 2\n007,-1,\n")
    assert problem.scenario_names == ("day",)
    with pytest.warns(rnd.RndWarning, match="'night' is passed over: it has no numbers"):
        read(tmp_path, balances="node,day,night\nNA,1,to come\n007,-1,\n")
    with pytest.raises(rnd.InputError, match="line 2, column 'night'"):
        read(tmp_path, balances="node,day,night\nNA,1,2 sacks\n007,-1,-2\n")


def test_a_line_in_a_code_page_does_not_garble_the_rest(tmp_path):
    path = tmp_path / "e.csv"
    path.write_bytes("source,target,flow\nZürich,Genève,1\n".encode() + "Genève,Lyon,1\n".encode("cp1252"))
    with pytest.warns(rnd.RndWarning, match="line 3 is not UTF-8"):
        assert rnd.read(path, problem="decomposition").network.nodes == ("Zürich", "Genève", "Lyon")
