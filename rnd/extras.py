"""Optional dependencies."""

from rnd.errors import InputError


def missing_extra(purpose: str, package: str, extra: str) -> InputError:
    return InputError(
        f"{purpose} needs {package}, which is not installed; "
        f'run `pip install {package}`, or `pip install ".[{extra}]"` in a clone of robust-networks'
    )
