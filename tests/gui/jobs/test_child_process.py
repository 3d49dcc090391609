import os
import threading
import time
from functools import partial

import pytest
from PySide6.QtCore import QObject

from liquidbench.analysis import lookup
from liquidbench.analysis.files import table_from_columns
from liquidbench.gui.jobs._process import JobFailed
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
    child = outcome(qtbot, jobs, partial(os.getpid))
    assert child != os.getpid()
    assert outcome(qtbot, jobs, partial(os.write, 1, b"noise")) == 5
    assert outcome(qtbot, jobs, partial(lookup, "tea")).startswith("failed: There are no reference values")
    assert "Internal error (ZeroDivisionError" in outcome(qtbot, jobs, partial(divmod, 1, 0))
    assert "interrupted" in outcome(qtbot, jobs, partial(os._exit, 1))
    assert outcome(qtbot, jobs, partial(os.getpid)) not in (child, os.getpid())


def test_an_error_keeps_its_attributes_and_names_the_window_s_control(qtbot, jobs):
    call = partial(table_from_columns, {"T/K": [300, 5]})
    assert outcome(qtbot, jobs, call).endswith("with the lists above the column.")
    with pytest.raises(JobFailed) as failure:
        jobs._call(call)
    error = failure.value
    assert (error.code, error.option, error.rows, error.key) == ("impossible_value", "columns", (1,), "T/K")


def test_shutdown_interrupts_an_endless_job_and_leaves_no_thread(qtbot, jobs, monkeypatch):
    monkeypatch.setattr("liquidbench.gui.jobs.queue._GRACE_S", 0.1)
    before, outcomes = set(threading.enumerate()), []
    jobs.run(partial(time.sleep, 3600), outcomes.append, outcomes.append)
    qtbot.waitUntil(lambda: jobs._child is not None, timeout=PATIENCE_MS)
    child = jobs._child
    jobs.shutdown()
    assert not child.is_alive and not outcomes and set(threading.enumerate()) <= before
