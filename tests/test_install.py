import os
import subprocess
import sys
from pathlib import Path

import pytest

import rnd
import scaling

ROOT = Path(__file__).parents[1]


def test_both_commands_work_from_a_built_wheel(tmp_path, triangle):
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", tmp_path / "site", ROOT]
    subprocess.run(install, check=True)
    rnd.write(triangle, tmp_path / "in.json")
    (tmp_path / "study.toml").write_text('instances = ["in.json"]')

    def output(*words):
        environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
        return subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True).stdout

    assert str(tmp_path) in output(sys.executable, "-c", "import rnd; print(rnd.__file__)")
    assert "objective  9" in output(tmp_path / "site" / "bin" / "rnd", "solve", "in.json")
    assert "1 optimal" in output(tmp_path / "site" / "bin" / "rnd-study", "run", "study.toml", "--out", "out")


def test_the_search_runs_with_nowhere_to_cache_it(tmp_path):
    program = (
        "import rnd; from rnd.decomposition.search.repair import repair\n"
        "result = rnd.solve(rnd.decomposition.random_dag(40, 5), time_limit=None, threads=1, work_limit=1)\n"
        "print(len(repair.signatures), 'compiling' in [phase.name for phase in result.phases], *result.warnings)"
    )
    (no_folder := tmp_path / "file").touch()
    environment = os.environ | dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"), str(no_folder))
    said = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True).stdout
    assert said.startswith(f"1 True {no_folder / 'rnd'}") and "cannot be written" in said


@pytest.mark.parametrize(
    "package", [rnd, scaling, rnd.design, rnd.decomposition, rnd.minmax, rnd.failure, rnd.consistent, rnd.plot]
)
def test_every_public_name_is_there_and_in_the_docs(package):
    docs = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    assert [name for name in package.__all__ if getattr(package, name, None) is None or name not in docs] == []
