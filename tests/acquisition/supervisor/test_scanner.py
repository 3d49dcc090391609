"""Guard probes are read less often while nothing changes, which spares the scanner's relays."""

from collections import Counter
from contextlib import contextmanager
from itertools import pairwise

import pytest

from liquidbench.acquisition.supervisor.probes import ProbeMonitor
from liquidbench.acquisition.supervisor.supervisor import Supervisor
from liquidbench.simulators.opening import simulated_bench
from tests.support.runs import rig_for
from tests.support.scpi import record_commands

GUARDS = ("outer", "base")


@contextmanager
def settled(**changes):
    bench, simulation = simulated_bench(rig_for("sound", **changes), seed=0)
    with bench:
        supervisor = Supervisor(bench, lambda event: None, lambda: False)
        supervisor.regulate(295.5)
        supervisor.start()
        bench.clock.sleep(240)
        try:
            yield supervisor, simulation, bench.clock
        finally:
            supervisor.finish()


def closures(simulation, seconds):
    heard = record_commands(simulation.connections["scanner"])
    simulation.clock.sleep(seconds)
    return Counter(command for command in heard if "ROUT:CLOS" in command)


def test_a_steady_rig_closes_each_relay_once_in_six_periods_and_a_new_target_ends_that():
    with settled() as (supervisor, simulation, clock):
        assert list(closures(simulation, 300).values()) == [10] * 5
        assert len(supervisor.probes["sample"].since(clock.now() - 300)) == 60
        for _ in range(12):
            clock.sleep(2.6)
            assert all(map(supervisor.value, GUARDS))
        supervisor.regulate(305.0)
        assert closures(simulation, 300)[":ROUT:CLOS (@102)"] == 60


def test_a_probe_is_read_before_it_could_pass_a_limit():
    with settled(limits={"max_temperature_K": 296.4}) as (supervisor, _, _):
        for (then_s, kelvin), (now_s, _) in pairwise(supervisor.probes["outer"].history):
            assert kelvin + 0.1 * (now_s - then_s) < 296.4


@pytest.mark.parametrize("after_s", [0, 15])
def test_a_held_reading_expires_as_soon_as_any_other_when_the_scanner_is_silent(after_s):
    with settled() as (supervisor, simulation, clock):
        clock.sleep(after_s)
        scanner = simulation.connections["scanner"].emulator
        scanner.reply = lambda *reply: None
        clock.sleep(13)
        assert not any(map(supervisor.value, GUARDS))


def test_holding_does_not_widen_the_allowed_step():
    probe = ProbeMonitor("outer", "K", 3.0, 0.0)
    for step in range(30):
        probe.accept(5.0 * step, 300 + 1e-4 * step)
    assert probe.hold(170.0, 310.0, 175.0)
    probe.accept(175.0, 304.0)
    assert "jumped" in probe.problem and not probe.hold(180.0, 310.0, 205.0)
