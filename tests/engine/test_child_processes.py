import os
import sys
import time
from contextlib import closing

import pytest

import rnd
from rnd.engine.child_processes import ChildDied, Children, interpreter, plain_call


def report_then_hang(*, send):
    print("noise on stdout")
    send(os.getpid())
    time.sleep(1000)


def crash(*, send):
    os._exit(7)


def test_a_child_that_overruns_is_killed_and_its_messages_kept():
    messages = []
    with Children().borrow() as child:
        assert child.call(report_then_hang, give_up=lambda: bool(messages), on_message=messages.append) is None
    with pytest.raises(ProcessLookupError):
        os.kill(messages[0], 0)


def test_a_crash_is_reported():
    with pytest.raises(ChildDied, match="exit code 7"), Children().borrow() as child:
        child.call(crash, give_up=lambda: False)


def test_a_program_that_embeds_python_is_not_started_in_its_place(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "qgis-bin.exe"))
    with closing(children := Children()), children.borrow() as child:
        assert child.call(plain_call, abs, (-2,), give_up=lambda: False) == (2,)
    for name, value in (("exec_prefix", str(tmp_path)), ("base_exec_prefix", str(tmp_path)), ("orig_argv", [])):
        monkeypatch.setattr(sys, name, value)
    with pytest.raises(rnd.RndError, match=r"set sys\.executable"):
        interpreter()
