"""The exceptions and the warning that rnd raises on purpose."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class RndError(Exception):
    """The base of all our errors."""


class InputError(RndError, ValueError):
    """Bad data or a bad argument. The message names the place and the cause."""


class VerificationError(RndError):
    """A result does not hold for its problem."""


class UndecidedError(VerificationError):
    """The check could not tell in its time whether a design serves all of an uncertainty set."""


class SolverError(RndError):
    """Gurobi, or a solver of cvxpy's, has failed on a model."""


class Stop(Exception):
    """Raised in `on_progress`, it ends the solve, which returns its best solution with `stopped_by` of "callback"."""


class RndWarning(UserWarning):
    """The work went on, but not quite as asked."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Puts a file or a field in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


def suggestion(word: str, known: Iterable[str]) -> str:
    """What to say after "unknown word": the nearest known one, or all of them."""
    choices = list(known)
    close = get_close_matches(word.lower(), choices, n=1)
    return f"did you mean {close[0]!r}?" if close else f"expected one of {', '.join(choices)}"


def shown(value: object) -> str:
    """A user's value, short enough for a message."""
    if isinstance(value, int) and value.bit_length() > 200:
        return "a number of over 60 digits"
    text = repr(value.item() if hasattr(value, "item") and getattr(value, "ndim", 1) == 0 else value)
    return text if len(text) <= 60 else text[:57] + "..."
