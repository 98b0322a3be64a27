import re
import time
from importlib import import_module

import click
from click.testing import CliRunner

from rnd.cli import rnd as group
from rnd.engine.family import PACKAGES
from rnd.io import formats


def help_of(name):
    return CliRunner().invoke(group, [name, "--help"], terminal_width=1000).output


def test_every_command_shows_an_example_that_works(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in dict.fromkeys(["template", "solve", *group.commands]):
        (example,) = re.findall(r"Example:\n +rnd (.*)", help_of(name))
        if name != "compile":  # which has a test of its own
            assert example.split()[0] == name
            # A time limit counts from the import.
            monkeypatch.setattr(import_module("rnd.cli.solve"), "STARTED", time.monotonic())
            assert group.main(example.split(), standalone_mode=False) in (None, 0, 3), example
    assert {"plan.xlsx", "winter.png", "mine.toml", "cables.json"} <= {path.name for path in tmp_path.iterdir()}


def test_a_commands_own_options_come_first():
    for name, own in [("info", "--save-recipe"), ("stress", "--top"), ("plot", "--progress"), ("solve", "--quiet")]:
        assert help_of(name).rindex(own) < help_of(name).index("--problem")


def test_the_help_lists_every_value():
    words = {
        param.name: set(re.findall(r"[\w-]+", param.help))
        for param in group.commands["solve"].params
        if isinstance(param, click.Option)
    }
    methods = {name for each in PACKAGES.values() for name in import_module(f"rnd.{each}.family").FAMILY.method_table}
    assert {name for name in methods - words["method"] if not re.fullmatch("ls-[23]|ec-[2-8]", name)} == set()
    assert words["problem"] >= set(PACKAGES)
    assert words["format"] >= set(formats._FORMATS)
    assert words["sheets"] >= set(formats.SIDE_TABLES)
