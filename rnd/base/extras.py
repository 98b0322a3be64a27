"""Optional dependencies."""

from importlib import import_module
from typing import Any

from rnd.errors import InputError


def missing_extra(purpose: str, package: str, extra: str) -> InputError:
    return InputError(
        f"{purpose} needs {package}, which is not installed; "
        f"run `pip install {package}`, or install robust-networks with its extra [{extra}]"
    )


def optional_module(name: str, purpose: str, extra: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise missing_extra(purpose, name.partition(".")[0], extra) from None
