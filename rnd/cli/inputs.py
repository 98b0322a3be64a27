"""The instance that a command reads."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rnd.base.igraph_setup import import_igraph_alone
from rnd.cli.help import Command
from rnd.cli.reading_options import READING_OPTIONS
from rnd.errors import InputError

if TYPE_CHECKING:
    from rnd.io.formats import Source
    from rnd.problem import Problem


@dataclasses.dataclass(frozen=True)
class Inputs:
    source: Source

    def instances(self) -> Iterator[Problem | InputError]:
        """In a file of many, one that cannot be read is an error in its place."""
        from rnd.api.read import instances_in

        return instances_in(self.source)

    def single(self) -> Problem:
        first, *others = self.instances()
        if others:
            raise InputError(f"{self.source.path}: the file holds {len(others) + 1} instances, and this needs one")
        if isinstance(first, InputError):
            raise first
        return first

    def refuse_to_overwrite(self, output: Path, *others: Path | None) -> None:
        for path in (*self.source.paths, *others):
            if isinstance(path, Path) and output.exists() and path.exists() and output.samefile(path):
                raise InputError(f"{output}: this would overwrite {'an input' if path in others else 'the instance'}")


def _pairs(option: str, form: str, given: Iterable[str]) -> dict[str, Any] | None:
    """A key that is given several times has a list: a column for each scenario, say."""
    values: dict[str, list[str]] = {}
    for pair in given:
        key, _, value = pair.partition("=")
        if not value:
            raise InputError(f"{option}: expected {form}, got {pair!r}")
        values.setdefault(key, []).append(value)
    return {key: listed if len(listed) > 1 else listed[0] for key, listed in values.items()} or None


class ReadingCommand(Command):
    """Adds FILE and the options about it, which the command gets as `inputs`."""

    def __init__(self, *arguments: Any, params: list[click.Parameter], **settings: Any) -> None:
        params = [click.Argument(["file"], type=Path), *params, *READING_OPTIONS]
        super().__init__(*arguments, params=params, **settings)

    def invoke(self, ctx: click.Context) -> Any:
        from rnd.io.formats import Source

        import_igraph_alone()
        options = ctx.params
        sheets = [text if "=" in text else f"edges={text}" for text in options["sheets"]]
        options["columns"] = _pairs("--column", "FIELD=NAME", options["columns"])
        options["constants"] = _pairs("--constant", "FIELD=VALUE", options["constants"])
        options["sheets"] = _pairs("--sheet", "ROLE=NAME", sheets)
        names = (str(option.name) for option in READING_OPTIONS)
        given = {name: value for name in names if (value := options.pop(name)) not in (None, ())}
        options["inputs"] = Inputs(Source.of(options.pop("file"), **given))
        return super().invoke(ctx)
