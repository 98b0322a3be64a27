import gc
import signal
import subprocess
import sys

import pytest

import rnd


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """A solve that has to compile would warn. This runs before any worker starts."""
    if not hasattr(session.config, "workerinput"):
        rnd.precompile()


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_is_heard():
    """A shell starts background jobs with it ignored, and the tests that press it would never end."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_finish():
    gc.freeze()  # or every full collection walks through all that was imported


@pytest.fixture
def triangle():
    network = rnd.Network([("a", "b"), ("b", "c"), ("a", "c")])
    balances = [{"a": 1, "b": -1}, {"a": 2, "c": -2}]
    return rnd.Design(network, [3, 2, 4], balances, scenario_names=["day", None], name="triangle")


@pytest.fixture
def cli(tmp_path):
    """Runs the command in the test's folder. No run may end in a traceback."""

    def run(*words, module="rnd", **options):
        command = [sys.executable, "-m", module, *map(str, words)]
        done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, timeout=120, **options)
        assert "Traceback" not in done.stderr, done.stderr
        return done

    return run
