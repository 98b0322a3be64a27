"""`rnd generate`: one command per instance family, with its Python function's parameters as options."""

from __future__ import annotations

import inspect
import re
import typing
from pathlib import Path
from typing import Any

import click

from rnd.api.generators import FAMILIES, generator, parameters_of
from rnd.cli.help import Command


class _Families(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(FAMILIES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        function = generator(cmd_name)
        summary, meanings = _documentation(function)
        options: list[click.Parameter] = [_option(each, meanings.get(each.name)) for each in parameters_of(cmd_name)]
        options.append(
            click.Option(["--output", "-o"], type=Path, default="-", help="The file to write.  [default: stdout]")
        )
        if not any(option.name == "seed" for option in options):
            options.append(click.Option(["--seed"], type=int, expose_value=False, hidden=True))

        def write(output: Path, **arguments: Any) -> None:
            import rnd
            from rnd.io.json.documents import dump
            from rnd.io.json.instance import encode_instance

            problem = function(**arguments)
            if str(output) == "-":
                click.echo(dump(encode_instance(problem)), nl=False)
            else:
                rnd.write(problem, output)

        example = f"rnd generate {cmd_name} --output {cmd_name}.json"
        return Command(cmd_name, params=options, callback=write, help=summary, example=example)


def _documentation(function: Any) -> tuple[str, dict[str, str]]:
    """What its docstring says before the parameters, and what it says of each."""
    summary, _, rest = (inspect.getdoc(function) or "").partition("\nParameters\n")
    entries = re.findall(r"^([\w, ]+)\n((?:    .*\n)+)", rest, flags=re.MULTILINE)
    return summary, {name: " ".join(text.split()) for names, text in entries for name in names.split(", ")}


def _option(parameter: inspect.Parameter, meaning: str | None) -> click.Option:
    """A parameter that may be None takes its other type, and a sequence is written with commas."""
    kinds = typing.get_args(parameter.annotation) if type(None) in typing.get_args(parameter.annotation) else ()
    kind = kinds[0] if kinds else parameter.annotation
    flag, default = "--" + parameter.name.replace("_", "-"), parameter.default
    if kind in (int, float, str):
        return click.Option([flag], type=kind, default=default, show_default=True, help=meaning)
    listed = None if default is None else ",".join(map(str, default))
    return click.Option([flag], type=_whole_numbers, default=listed, show_default=True, metavar="N,N,...", help=meaning)


def _whole_numbers(text: str) -> list[int]:
    return [int(word) for word in text.split(",")]


generate = _Families(
    "generate",
    help="Write a random instance of one of these families.\n\n\b\n"
    "Example:\n  rnd generate cables --nodes 50 --scenarios 4 --output cables.json",
)
