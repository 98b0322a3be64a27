"""`rnd generate`: one command per instance family, with its Python function's parameters as options."""

from __future__ import annotations

import inspect
import typing
from pathlib import Path
from typing import Any

import click

from rnd.generators import FAMILIES, generator, parameters_of


class _Families(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(FAMILIES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        function = generator(cmd_name)
        options: list[click.Parameter] = [_option(parameter) for parameter in parameters_of(cmd_name)]
        options.append(
            click.Option(["--output", "-o"], type=Path, default="-", help="The file to write.  [default: stdout]")
        )
        if not any(option.name == "seed" for option in options):
            options.append(click.Option(["--seed"], type=int, expose_value=False, hidden=True))

        def write(output: Path, **arguments: Any) -> None:
            import rnd
            from rnd.io.documents import dump
            from rnd.io.json_instance import encode_instance

            problem = function(**arguments)
            if str(output) == "-":
                click.echo(dump(encode_instance(problem)), nl=False)
            else:
                rnd.write(problem, output)

        return click.Command(cmd_name, params=options, callback=write, help=inspect.getdoc(function))


def _option(parameter: inspect.Parameter) -> click.Option:
    """A parameter that may be None takes its other type, and a sequence is written with commas."""
    kinds = typing.get_args(parameter.annotation) if type(None) in typing.get_args(parameter.annotation) else ()
    kind = kinds[0] if kinds else parameter.annotation
    flag, default = "--" + parameter.name.replace("_", "-"), parameter.default
    if kind in (int, float, str):
        return click.Option([flag], type=kind, default=default, show_default=True)
    listed = None if default is None else ",".join(map(str, default))
    return click.Option([flag], type=_whole_numbers, default=listed, show_default=True, metavar="N,N,...")


def _whole_numbers(text: str) -> list[int]:
    return [int(word) for word in text.split(",")]


generate = _Families(
    "generate", help="Write an instance of one of the papers' families, or of planners' cable networks."
)
