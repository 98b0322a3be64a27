"""The process around a command: signals, messages and the exit code."""

from __future__ import annotations

import gc
import io
import os
import shutil
import signal
import sys
import textwrap
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

import click

from rnd.errors import RndError, RndWarning, UndecidedError

FAULT, BAD_INPUT = 1, 2
STATUS_CODES = {"optimal": 0, "feasible": 0, "error": BAD_INPUT, "infeasible": 3, "unknown": 4}

STARTED = time.monotonic()


class Signals:
    """Turns the first Ctrl-C or SIGTERM into a KeyboardInterrupt. Later ones would only lose the result."""

    received: int | None = None
    _held = False

    @classmethod
    def install(cls) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, cls._handle)

    @classmethod
    def _handle(cls, number: int, frame: Any) -> None:
        if cls.received is None:
            cls.received = number
            if not cls._held:
                raise KeyboardInterrupt

    @classmethod
    @contextmanager
    def held(cls) -> Iterator[None]:
        """Only notes a signal that arrives inside."""
        before, cls._held = cls._held, True
        try:
            yield
        finally:
            cls._held = before


def run_command(command: click.Command) -> NoReturn:
    # The solvers have their own threads, which --threads caps; NumPy's would come on top.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    warnings.showwarning = lambda message, *_, **__: click.echo(f"warning: {message}", err=True)
    warnings.simplefilter("default", RndWarning)
    warnings.filterwarnings("ignore", "Ctrl-C ended", RndWarning)  # its advice is for Python programs
    Signals.install()
    code = _exit_code(command)
    _exit(128 + Signals.received if Signals.received else code)


def _exit_code(command: click.Command) -> int:
    try:
        return int(command.main(standalone_mode=False) or 0)
    except click.ClickException as error:
        error.show()
    except UndecidedError as error:
        click.echo(f"undecided: {error}", err=True)
        return STATUS_CODES["unknown"]
    except RndError as error:
        click.echo(f"error: {error}", err=True)
    except OSError as error:  # files have messages of their own, so this is most likely a full standard output
        click.echo(f"error: {error.filename or 'output cannot be written'}: {error.strerror or error}", err=True)
    except MemoryError:
        click.echo("error: out of memory; the instance is too large for this machine", err=True)
    except (click.Abort, KeyboardInterrupt):
        click.echo("interrupted", err=True)
        return 128 + signal.SIGINT
    return BAD_INPUT


def _exit(code: int) -> NoReturn:
    try:
        sys.stdout.flush() if sys.stdout else None
    except OSError:  # Python would try again on its way out, print a traceback and change the code
        os._exit(code or BAD_INPUT)
    if any(thread.name.startswith("rnd-") for thread in threading.enumerate()):
        # A thread that is stuck in a solver could crash an orderly shutdown.
        with suppress(OSError):
            sys.stdout.flush()
            sys.stderr.flush()
        os._exit(code)
    gc.freeze()  # a last collection of all that the imports have made would take up to half a second
    sys.exit(code)


def echo_wrapped(text: str) -> None:
    """In lines that fit the terminal."""
    width = max(shutil.get_terminal_size((120, 24)).columns, 40)
    click.echo(textwrap.fill(text, width, subsequent_indent="    ", break_on_hyphens=False))


def show_log() -> None:
    import logging

    from rnd.base.log import log

    class Echo(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            with suppress(OSError):  # a closed log must not cost the solve
                print(f"{time.monotonic() - STARTED:7.1f} s  {record.getMessage()}", file=sys.stderr, flush=True)

    log.addHandler(Echo())
    log.setLevel(logging.DEBUG)
