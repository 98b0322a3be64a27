"""The examples in the README, the docs and the docstrings. `sh` blocks are for set-up and clusters, and are not run."""

import doctest
import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest

import rnd
import scaling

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
    for text in blocks(page, "python"):
        if named := re.match(r"# (\w+\.py)\n", text):
            (tmp_path / named[1]).write_text(text)
            monkeypatch.syspath_prepend(tmp_path)
    for example in re.split(r"^\$ ", "".join(blocks(page, "console")), flags=re.MULTILINE)[1:]:
        command, _, shown = re.sub(r"(?<!\\)\\\n", "", example).partition("\n")
        done = subprocess.run(command, shell=True, capture_output=True, text=True)
        assert done.returncode in (0, 3), done.stderr
        assert not shown or doctest.OutputChecker().check_output(shown, done.stdout, FLAGS), done.stdout
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {}, page.name, str(page), 0)
    assert doctest.DocTestRunner(optionflags=FLAGS).run(examples).failed == 0


PACKAGES = [rnd, scaling, rnd.design, rnd.decomposition, rnd.minmax, rnd.failure, rnd.consistent, rnd.plot]
FUNCTIONS = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in PACKAGES
    for name in package.__all__
    if inspect.isfunction(getattr(package, name))
} | {"widened": rnd.Decomposition.widened, "corrected": rnd.Decomposition.corrected}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_has_every_parameter_and_an_example_that_works(name, tmp_path, monkeypatch):
    matplotlib.use("Agg")
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(FUNCTIONS[name])
    entries = re.findall(r"^([\w*, ]+)\n    \S", text.partition("Parameters\n")[2], flags=re.MULTILINE)
    described = {word.lstrip("*") for entry in entries for word in entry.split(", ")}
    assert set(inspect.signature(FUNCTIONS[name]).parameters) - described <= {"self"}
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    failed, tried = doctest.DocTestRunner(optionflags=FLAGS).run(example)
    assert tried > 0 == failed


@pytest.mark.parametrize("page", [*PAGES, *sorted((ROOT / "docs" / "api").glob("*.md"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r'(?:\]\(|src=")(?!https:)([\w./-]*)(?:#([\w-]+))?', page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), flags=re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings], file
