import csv
import dataclasses
import shutil
from pathlib import Path

import numpy as np
import psutil
import pytest

import rnd
import scaling
from scaling.charts import fitted_exponent
from scaling.instances import instances_of
from scaling.store import Store
from tests.samples import SAMPLES

STUDY = """
instances = ["nets/*.json"]
methods = ["auto", { name = "constructive", splits = 2, label = "=<i>two" }]
seeds = [1, 2]
time_limit = 30

[[generators]]
family = "hypercube"
dimension = [2, 3]
"""


@pytest.fixture
def study(tmp_path, triangle):
    (tmp_path / "nets").mkdir()
    rnd.write(triangle, tmp_path / "nets" / "<b>good.json")
    (tmp_path / "nets" / "bad.json").write_text("{")
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


def stamps(folder):
    return {path.name: path.stat().st_mtime_ns for path in (folder / "runs").iterdir()}


def test_a_study_stores_every_run_and_repeats_only_what_changed(study, tmp_path, cli, triangle):
    command = ["run", "study.toml", "--out", "out"]
    assert "16 of 16 runs to do" in cli(*command, "--dry-run", module="scaling").stdout
    assert not (tmp_path / "out").exists()
    assert cli(*command, module="scaling").returncode == 0
    rows = list(csv.DictReader((tmp_path / "out" / "results.csv").read_text().splitlines()))
    assert [row["status"] for row in rows[:8:2]] == ["optimal", "feasible", "error", "error"]
    assert (len(rows), rows[2]["method"], "truncated" in rows[4]["message"]) == (16, "'=<i>two", True)
    assert float(rows[0]["peak_memory_mb"]) > 20
    assert (rows[0]["version_rnd"], rows[0]["nodes"]) == (rnd.__version__, "3")
    assert float(rows[0]["seconds_first_bound"]) > 0
    assert rnd.verify(triangle, rnd.read_result(tmp_path / "out" / rows[0]["result_file"])) == 9
    page = (tmp_path / "out" / "report.html").read_text()
    assert (page.count("<svg"), "<i>two" in page, "<b>good" in page, "&lt;b&gt;good" in page) == (6, False, False, True)

    before = stamps(tmp_path / "out")
    (tmp_path / "nets" / "<b>good.json").rename(tmp_path / "nets" / "renamed.json")
    assert len(scaling.run(study, tmp_path / "out")) == 16
    assert len(before.items() - stamps(tmp_path / "out").items()) == 0
    rnd.write(dataclasses.replace(triangle, cost=1), tmp_path / "nets" / "renamed.json")
    assert scaling.plan(study, tmp_path / "out").pending.sum() == 4
    assert scaling.plan(study, tmp_path / "out", retry_errors=True).pending.sum() == 8


def test_all_five_problems_run_on_a_local_cluster_that_listens_on_loopback_only(tmp_path):
    addresses, before = set(), set(psutil.Process().children())

    def look(progress):
        addresses.update(link.laddr.ip for link in psutil.Process().net_connections() if link.status == "LISTEN")

    study = scaling.Study(instances=list(SAMPLES.values()), overrides={"criterion": ["absolute", "regret"]})
    table = scaling.run(study, tmp_path, on_progress=look)
    assert (list(table.status), set(table.problem), addresses) == (["optimal"] * 6, set(SAMPLES), {"127.0.0.1"})
    assert set(psutil.Process().children()) <= before


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seeds", "seed", "unknown key 'seed'; did you mean 'seeds'"),
        ("nets/", "elsewhere/", "no file matches"),
        ('"auto"', '"atuo"', r"methods\[0\].*did you mean 'auto'"),
        ("splits = 2", "split = 2", "did you mean 'splits'"),
        ("splits = 2", "splits = 0", r"methods\[1\]: splits"),
        ("= 30", '= "30"', "time_limit"),
        ("= 30", '= 30\nmemory_limit = "lots"', "memory_limit"),
        ("= 30", '= 30\nsolvers = ["cplex"]', "unknown solver"),
        ("= 30", "= 30\nversion = 2", "version"),
        ("= 30", "= 30\noverrides = { path_cost = 2 }", "no instance has the field path_cost"),
        ("= 30", "= 30\noverrides = { failures = 2 }", "failures: expected 0 or 1"),
        ("dimension", "dimensions", r"generators\[0\].*did you mean 'dimension'"),
        ("[2, 3]", "[2, -3]", r"generators\[0\]: dimension"),
        ("[1, 2]", "[1, 2", "not valid TOML.*line"),
    ],
)
def test_mistakes_are_found_before_anything_starts(study, tmp_path, old, new, message):
    study.write_text(STUDY.replace(old, new))
    with pytest.raises(rnd.InputError, match=f"study.toml: .*{message}"):
        scaling.run(study, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_second_command_is_kept_out_of_the_folder(study, tmp_path, cli):
    with Store(tmp_path / "out").locked():
        done = cli("run", "study.toml", "--out", "out", module="scaling")
    assert (done.returncode, "another command" in done.stderr) == (2, True)


def test_the_fit_finds_a_known_exponent():
    assert fitted_exponent([10, 100, 1000], [3e2, 3e4, 3e6]) == pytest.approx((2, 3))
    assert fitted_exponent([10, 10], [1, 2]) is None


@pytest.mark.parametrize(
    "path", sorted((Path(__file__).parents[2] / "data" / "studies").glob("*.toml")), ids=lambda path: path.name
)
def test_the_study_files_are_sound(path):
    study = scaling.Study.read(path)
    small = [entry for entry in study.generators if max(np.ravel(entry.get("nodes", 0))) <= 1000]
    assert len(scaling.plan(dataclasses.replace(study, generators=small)))


def test_a_folder_of_every_format_version_still_opens_and_is_not_run_again(tmp_path):
    for stored in (Path(__file__).parent / "stored").iterdir():
        folder = shutil.copytree(stored, tmp_path / stored.name)
        assert list(scaling.results(folder).objective) == [7]
        assert scaling.report(folder).exists()
        assert not scaling.plan(folder / "study.toml", folder).pending.any()


def test_failures_are_for_failure_flows_if_a_study_has_any_and_else_protect_designs():
    def failures_in(*generators):
        study = scaling.Study(generators=list(generators), overrides={"failures": 1})
        return [instance.problem.failures for instance in instances_of(study)]

    design = {"family": "hypercube", "dimension": 2}
    assert failures_in(design) == [1]
    assert failures_in(design, {"family": "p1"}) == [0, 1]
