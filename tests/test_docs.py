"""The examples in the README, the docs and the docstrings. `sh` blocks are for set-up and clusters, and are not run."""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest

import rnd.relaxing
import rnd.solving

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), flags=re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "(?:console|pycon)")], ids=lambda page: page.name
)
def test_examples_give_what_they_show(page, tmp_path, monkeypatch):
    matplotlib.use("Agg")
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    for text in blocks(page, "json") + blocks(page, "toml"):
        (tmp_path / ("example.json" if text.startswith("{") else "study.toml")).write_text(text)
    for example in re.split(r"^\$ ", "".join(blocks(page, "console")), flags=re.MULTILINE)[1:]:
        command, _, shown = example.replace("\\\n", "").partition("\n")
        done = subprocess.run(command, shell=True, capture_output=True, text=True)
        assert done.returncode in (0, 3), done.stderr
        assert not shown or doctest.OutputChecker().check_output(shown, done.stdout, FLAGS), done.stdout
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {}, page.name, str(page), 0)
    assert doctest.DocTestRunner(optionflags=FLAGS).run(examples).failed == 0


@pytest.mark.parametrize("module", [rnd.solving, rnd.relaxing])
def test_docstrings(module):
    failed, tried = doctest.testmod(module)
    assert tried > 0 == failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert [link for link in re.findall(r"\]\(([\w./-]+)", page.read_text()) if not (page.parent / link).exists()] == []
