"""Several outputs, `rnd explain`, and what `rnd stress` says of a shortage."""

import json

import openpyxl

import rnd
from tests.samples import GRID

LINE = rnd.Design(
    rnd.Network([("a", "b")], ["a", "b"], [(9, 50), (9.1, 50)]), None, [{"b": -8}], supply={"a": 9}, modules=[(5, 1)]
)


def test_one_solve_gives_several_files_and_its_map_can_be_explained(cli, tmp_path):
    rnd.write(LINE, tmp_path / "line.json")
    assert "is written as one of" in cli("solve", "line.json", "-o", "r.json", "-o", "plan.kml").stderr
    assert not (tmp_path / "r.json").exists()
    done = cli("solve", "line.json", "-o", "r.jsonl", "-o", "plan.geojson", "-o", "-")
    assert json.loads(done.stdout)["objective"] == rnd.read_results(tmp_path / "r.jsonl")[0].objective == 2
    said = cli("explain", "line.json", "plan.geojson", "-o", "why.xlsx").stdout
    assert "a to b: costs 2, peaks at 80%; 5 less would leave 3 unserved in 1" in said
    assert "1: +12.5%, and then the supply runs out" in said
    assert list(openpyxl.load_workbook(tmp_path / "why.xlsx")["headroom"].values)[1][:3] == ("1", 0.125, "supply")


def test_stress_tells_missing_supply_from_a_blocked_route_in_lines_that_fit(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    rnd.write(LINE, tmp_path / "line.json")
    rnd.write(rnd.solve(LINE), tmp_path / "r.json")
    (tmp_path / "more.csv").write_text("scenario,b\ndry,11\nbusy,11\nboth,13\n")
    (tmp_path / "supply.csv").write_text("scenario,a\ndry,7\nbusy,20\nboth,12\n")
    said = cli("stress", "line.json", "r.json", "more.csv", "--new-supply", "supply.csv").stdout
    assert max(map(len, said.splitlines())) <= 60
    dry, rest = " ".join(said.split()).split(" busy: ")
    assert dry == "dry: 4 of 11 units missing for lack of supply, whatever the network"
    assert rest.startswith(
        "1 of 11 units blocked at the cut around ['b'], across 'a' to 'b' both: 3 of 13 units blocked"
    )
    assert "1 of that is for lack of supply" in rest


def test_an_existing_grid_is_stressed_by_power_flow_without_any_prices(cli, tmp_path):
    (tmp_path / "lines.csv").write_text(
        "bus0,bus1,s_nom,x\n" + "".join(f"{u},{v},50,1\n" for u, v in GRID.network.edges)
    )
    (tmp_path / "peak.csv").write_text("node,peak\na,90\nc,-90\n")
    done = cli("stress", "lines.csv", "--problem", "design", "--scenarios", "peak.csv", "--power-flow")
    assert (done.returncode, done.stderr) == (3, "")
    assert "peak: 15 of 90 units blocked by the ratings of 'a' to 'c'" in done.stdout
