import os
import threading
import time
from functools import partial

import pytest
from PySide6.QtCore import QObject

from liquidbench.analysis import lookup
from liquidbench.gui.jobs.queue import Jobs
from tests.support.views import PATIENCE_MS


@pytest.fixture
def jobs():
    owner = QObject()
    jobs = Jobs(owner)
    yield jobs
    jobs.shutdown()


def outcome(qtbot, jobs, call):
    outcomes = []
    jobs.run(call, outcomes.append, lambda message: outcomes.append(f"failed: {message}"))
    qtbot.waitUntil(lambda: bool(outcomes), timeout=PATIENCE_MS)
    return outcomes[0]


def test_work_is_done_in_another_process_which_may_print_fail_or_die(qtbot, jobs):
    helper = outcome(qtbot, jobs, partial(os.getpid))
    assert helper != os.getpid()
    assert outcome(qtbot, jobs, partial(os.write, 1, b"noise")) == 5
    assert outcome(qtbot, jobs, partial(lookup, "tea")).startswith("failed: There are no reference values")
    assert "a fault of its own (ZeroDivisionError" in outcome(qtbot, jobs, partial(divmod, 1, 0))
    assert "cut off" in outcome(qtbot, jobs, partial(os._exit, 1))
    assert outcome(qtbot, jobs, partial(os.getpid)) not in (helper, os.getpid())


def test_shutdown_cuts_off_an_endless_job_and_leaves_no_thread(qtbot, jobs):
    before, outcomes = set(threading.enumerate()), []
    jobs.run(partial(time.sleep, 3600), outcomes.append, outcomes.append)
    qtbot.waitUntil(lambda: jobs._helper is not None, timeout=PATIENCE_MS)
    helper = jobs._helper
    jobs.shutdown()
    assert not helper.is_alive and not outcomes and set(threading.enumerate()) <= before
