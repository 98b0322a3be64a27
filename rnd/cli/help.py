"""Help that has an example, and then a command's own options before those that many share."""

from itertools import groupby
from typing import Any

import click


class SharedOption(click.Option):
    def __init__(self, *names: str, section: str, **settings: Any) -> None:
        super().__init__(names, **settings)
        self.section = section


class Command(click.Command):
    def __init__(self, *arguments: Any, example: str, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.example = example

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Example"):
            for line in self.example.splitlines():
                formatter.write(f"  {line}\n")
        own_first = sorted(self.get_params(ctx), key=lambda param: isinstance(param, SharedOption))
        options = (param for param in own_first if isinstance(param, click.Option))
        for section, members in groupby(options, lambda param: getattr(param, "section", "Options")):
            with formatter.section(section):
                formatter.write_dl([row for param in members if (row := param.get_help_record(ctx))])
