import os
import time

import pytest

from rnd.engine.child_processes import ChildDied, Children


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
