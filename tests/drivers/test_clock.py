import threading

from liquidbench.drivers.clock import SystemClock, VirtualClock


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


def test_closing_leaves_no_thread():
    clock = VirtualClock()
    task = clock.spawn("sleeper of this test", lambda: clock.sleep(1e9))
    assert not task.join(1)
    clock.close()
    assert "sleeper of this test" not in [thread.name for thread in threading.enumerate()]


def test_a_wait_that_is_already_over_takes_no_time():
    clock = VirtualClock()
    clock.sleep(-1)
    clock.idle(-1)
    assert clock.now() == 0
