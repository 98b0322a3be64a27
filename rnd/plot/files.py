"""Pictures as files, drawn without pyplot and so without a screen."""

import io
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from rnd.base.extras import missing_extra, optional_module
from rnd.errors import InputError
from rnd.io.text import check_writable, extension, write_bytes

_FORMATS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def check_picture(path: Path) -> None:
    if extension(path) not in _FORMATS:
        raise InputError(f"{path}: a picture must end in one of {', '.join(_FORMATS)}")
    if find_spec("matplotlib") is None:
        raise missing_extra("a plot", "matplotlib", "plot")
    check_writable(path)


def save_picture(path: Path, draw: Callable[[Any], object], size: tuple[float, float] = (8, 7)) -> None:
    figure, content = (
        optional_module("matplotlib.figure", "a plot", "plot").Figure(figsize=size, layout="constrained"),
        io.BytesIO(),
    )
    draw(figure.subplots())
    figure.savefig(content, format=extension(path)[1:], dpi=130)
    write_bytes(path, content.getvalue())
