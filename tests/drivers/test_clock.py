import subprocess
import sys
import threading

import pytest

from liquidbench.drivers.clock import SystemClock, VirtualClock, call_among_tasks


def test_tasks_take_turns_in_virtual_time():
    clock, ticks = VirtualClock(), []

    def tick(name, period_s):
        for _ in range(2):
            clock.sleep(period_s)
            ticks.append((clock.now(), name))

    tasks = [clock.spawn("slow", lambda: tick("slow", 5000)), clock.spawn("fast", lambda: tick("fast", 3000))]
    clock.sleep(20_000)
    assert ticks == [(3000, "fast"), (5000, "slow"), (6000, "fast"), (10_000, "slow")]
    assert all(task.done for task in tasks) and clock.now() == 20_000


def test_a_task_keeps_its_error_for_its_creator():
    for clock in (VirtualClock(), SystemClock()):
        task = clock.spawn("failing", lambda: 1 / 0)
        assert task.join(30) and isinstance(task.error, ZeroDivisionError)


def test_tasks_that_are_due_together_go_in_the_order_of_their_sleeps():
    clock, order = VirtualClock(), []
    for name, first_s in (("a", 2), ("b", 1), ("c", 2)):
        clock.spawn(name, lambda n=name, s=first_s: (clock.sleep(s), clock.sleep(3 - s), order.append(n)))
    clock.sleep(3)
    assert order == []
    clock.sleep(0)
    assert order == ["b", "a", "c"]


def test_another_thread_can_take_the_clock_over():
    clock = VirtualClock()
    task = clock.spawn("long", lambda: [clock.sleep(1) or clock.now() for _ in range(6)])
    clock.sleep(2.5)
    other = threading.Thread(target=clock.sleep, args=(2,))
    other.start()
    other.join()
    assert clock.now() == 4.5 and task.join(10) and task.result == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("call", [lambda _, work: work(), call_among_tasks], ids=["plain", "among tasks"])
def test_a_call_among_the_tasks_behaves_as_a_plain_call(call):
    clock, order = VirtualClock(), []

    def work():
        order.append("first")
        clock.sleep(1)
        clock.spawn("late", lambda: order.append("late"))
        return clock.now()

    clock.spawn("early", lambda: order.append("early"))
    assert call(clock, work) == 1 and order == ["first", "early"]
    with pytest.raises(SystemExit):
        call(clock, lambda: (clock.sleep(1), sys.exit()))
    assert order == ["first", "early", "late"] and clock.now() == 2


def test_a_task_that_exits_does_not_stop_the_others(monkeypatch):
    clock, reported = VirtualClock(), []
    monkeypatch.setattr(threading, "excepthook", lambda details: reported.append(details.exc_type))
    clock.spawn("exiting", sys.exit)
    assert clock.spawn("other", lambda: clock.sleep(1)).join(2) and reported == [SystemExit]


@pytest.mark.parametrize("sleep_s", [0.5, 1e9])
def test_closing_unwinds_the_tasks_and_leaves_no_thread(sleep_s):
    clock, before, ran = VirtualClock(), set(threading.enumerate()), []

    def sleeper():
        try:
            clock.sleep(sleep_s)
        finally:
            ran.append("cleanup")

    assert clock.spawn("sleeper", sleeper).join(1) == (sleep_s < 1)
    clock.spawn("never started", lambda: ran.append("late"))
    clock.close()
    assert ran == ["cleanup"] and clock.now() < 2 and set(threading.enumerate()) <= before


def test_a_wait_that_is_already_over_takes_no_time():
    clock = VirtualClock()
    clock.sleep(-1)
    clock.idle(-1)
    assert clock.now() == 0


STALE_STACKS = """
import json, operator
import numpy as np
from greenlet import getcurrent
from liquidbench.drivers.clock import _new_greenlet

main, large = getcurrent(), np.ones(50_000 * 4)

def task():
    while True:
        main.switch()
        (large + 1) + large

def deep(depth, call):
    return operator.call(deep, depth - 1, call) if depth else call()

for start in range(1, 40):
    other = _new_greenlet(task)
    deep(start, other.switch)
    for depth in range(0, 60, 3):
        json.dumps(eval("[" * depth + "1.5" + "]" * depth))
        sorted([3, 2], key=lambda number: deep(depth, lambda: number))
        deep(depth, other.switch)
"""


def test_numpy_does_not_read_the_stack_beyond_a_tasks_start():
    """With a plain greenlet, this ends in a segmentation fault on Linux."""
    assert subprocess.run([sys.executable, "-c", STALE_STACKS]).returncode == 0
