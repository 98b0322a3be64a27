"""Files that are odd, huge or cannot be written get an answer or a clear error."""

import datetime
import os
import subprocess
import sys
import zipfile
from pathlib import Path
from unittest import mock

import openpyxl
import pypsa
import pytest

import rnd
from rnd.design import Site
from rnd.io.maps import layers
from rnd.io.tables.xlsx import read_sheets
from rnd.io.tables.xlsx_writing import write_workbook
from rnd.io.text import check_writable

CASE = "mpc.baseMVA = 100;\nmpc.bus = [1 3 0;\n2 1 50];\nmpc.gen = [1 0 0 0 0 1 100 1 Inf 0];\n"
CASE += "mpc.branch = [1 2 0 0.1 0 Inf 0 0 0 0 1];\n"


@pytest.mark.parametrize("name", ["-5 C", ".5", "_x", "x ", "+5", "=1"])
def test_names_survive_a_graph_file_and_a_plan(tmp_path, name):
    problem = rnd.Design(rnd.Network([("a", "b")]), 1, [{"a": 9, "b": -9}] * 2, scenario_names=[name, "15 C"])
    rnd.write(problem, tmp_path / "heat.graphml")
    assert rnd.read(tmp_path / "heat.graphml").scenario_names == problem.scenario_names
    problem = rnd.Design(rnd.Network([(name, "b")]), 1, [{"b": -2}], sites=[Site(name, name, cost=1)])
    for file in (tmp_path / "plan.csv", tmp_path / "plan.xlsx"):
        rnd.write_table(problem, rnd.solve(problem, threads=1), file)
        assert rnd.verify(problem, rnd.read_solution(problem, file)) == 4


def test_a_graph_file_warns_of_the_spaces_that_it_loses(tmp_path):
    with pytest.warns(rnd.RndWarning, match="node ids"):
        rnd.write(rnd.Design(rnd.Network([("a ", "b")]), 1, [{"a ": 1, "b": -1}]), tmp_path / "a.gml")


def test_a_case_may_have_endless_limits_and_nested_comments_but_no_endless_load(tmp_path):
    (file := tmp_path / "case.m").write_text(CASE + "%{\n%{\n%}\nmpc.bus = [];\n%}" + "\n" * 100_000)
    assert rnd.read(file).balances.tolist() == [[0, -50]]
    for old, new in (("2 1 50", "2 1 Inf"), ("2 1 50", "Inf 1 50"), ("2 1 50", "2 1 1e400")):
        file.write_text(CASE.replace(old, new))
        with pytest.raises(rnd.InputError, match="line 3"):
            rnd.read(file)


@pytest.mark.parametrize(("kind", "points"), [("Point", f"[{10**400}, 60]"), ("Polygon", "[" * 900 + "1" + "]" * 900)])
def test_odd_coordinates_are_refused(tmp_path, kind, points):
    (file := tmp_path / "town.geojson").write_text(f'{{"type": "{kind}", "coordinates": {points}}}')
    with pytest.raises(rnd.InputError):
        rnd.read(file)


def test_a_zipped_map_counts_as_what_it_unpacks_to(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "town.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("town.shp", bytes(100_000))
    monkeypatch.setattr(layers, "MOST_BYTES", 10_000)
    with pytest.raises(rnd.InputError, match="too large"):
        rnd.read(tmp_path / "town.zip", problem="design")


def test_far_cells_and_merged_ranges_do_not_widen_a_sheet(tmp_path):
    book = openpyxl.Workbook()
    for row in (["a", "b", "c"], ["x", 1], ["y"]):
        book.active.append(row)
    book.active.cell(1, 16384).number_format = "0.00"
    book.active.merged_cells.add("B2:XFD3")
    book.save(tmp_path / "wide.xlsx")
    assert [list(row) for _, row in read_sheets(tmp_path / "wide.xlsx")[0].rows] == [
        list("abc"),
        ["x", 1, 1],
        ["y", 1, 1],
    ]


def test_a_workbook_keeps_every_kind_of_cell(tmp_path):
    cells = ["=1+1", " <a> & \r\n", True, None, 0.1 + 0.2, -7, datetime.datetime(2026, 3, 1, 12)]
    write_workbook(tmp_path / "all.xlsx", {"one": {"=x": [*cells, 10**17]}, "two": {"flow": [1234.5]}}, formatted=True)
    one, two = openpyxl.load_workbook(tmp_path / "all.xlsx")
    assert [cell.value for cell in one["A"]] == ["=x", *cells, str(10**17)]
    assert {one["A1"].data_type, one["A2"].data_type} == {"s"} and two["A2"].number_format == "#,##0.00"


def test_a_workbook_on_a_full_disk_is_an_input_error(tmp_path):
    full = OSError(28, "No space left on device")
    with mock.patch("openpyxl.Workbook.save", side_effect=full), pytest.raises(rnd.InputError, match="No space"):
        write_workbook(tmp_path / "a.xlsx", {"one": {"x": [1]}})


def test_a_file_that_another_program_holds_is_refused_at_once(tmp_path):
    (file := tmp_path / "plan.xlsx").touch()
    with (
        mock.patch.object(Path, "open", side_effect=PermissionError),
        pytest.raises(rnd.InputError, match="has it open"),
    ):
        check_writable(file)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is full")
@pytest.mark.parametrize("words", [["solve", "in.json", "-o", "-", "-o", "r.json"], ["info", "in.json"]])
def test_a_full_standard_output_is_one_message_and_loses_no_file(tmp_path, triangle, words):
    rnd.write(triangle, tmp_path / "in.json")
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "rnd", *words]
        done = subprocess.run(command, cwd=tmp_path, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2 and "cannot be written" in done.stderr and "Traceback" not in done.stderr
    assert "r.json" not in words or rnd.read_result(tmp_path / "r.json").objective == 9


def test_opening_a_pypsa_folder_asks_no_host(tmp_path):
    network = pypsa.Network()
    network.add("Bus", ["a", "b"])
    network.add("Line", "ab", bus0="a", bus1="b", x=0.1, s_nom=10)
    network.add("Load", "town", bus="b", p_set=9)
    network.add("Generator", "dam", bus="a", p_nom=10)
    network.export_to_csv_folder(tmp_path / "grid")
    getattr(pypsa.common._check_for_update, "cache_clear", lambda: None)()
    with (
        mock.patch("urllib.request.urlopen", side_effect=OSError) as opener,
        pypsa.option_context("general.allow_network_requests", True),
    ):
        assert rnd.read(tmp_path / "grid").balances.tolist() == [[0, -9]]
        assert pypsa.options.general.allow_network_requests and not opener.called
