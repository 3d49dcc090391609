"""Short jobs on a rig that is not otherwise in use."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...acquisition.events import Event, EventBus, OutputsOff
from ...acquisition.run.control import Control
from ...acquisition.run.session import Session
from ...drivers.bench import Bench
from ...drivers.diagnosis import Finding, examine

__all__: list[str] = []


@dataclass(frozen=True)
class Examined(Event):
    name: str
    finding: Finding


class ConnectionTest:
    """What `liquidbench doctor` does."""

    def __init__(self, bench: Bench, names: Sequence[str]) -> None:
        self.events, self.control = EventBus(), Control()
        self._bench, self._names = bench, names

    def run(self) -> None:
        for name in self._names:
            if self.control.stop_reason is None:
                self.events.publish(
                    Examined(name, examine(self._bench.instruments[name], self._bench.claims[name]))
                )


class SwitchOff:
    """For outputs that something else has left on, such as a program that was killed.

    It then reads the rig, and watches it while it is hot or under pressure.
    """

    def __init__(self, bench: Bench) -> None:
        self.events, self.control = EventBus(), Control()
        self._session = Session(bench, self.events, self.control)

    def run(self) -> None:
        session, supervisor = self._session, self._session.supervisor
        unsafe = session.make_safe()
        supervisor.read_once(session.rig.probes)
        unread = [
            name for name in sorted(supervisor.safeguards.vital_probes) if not supervisor.probes[name].history
        ]
        if not unread:
            supervisor.publish_telemetry()
        ended = session.ending("finished", f"No reading from: {', '.join(unread)}." if unread else "", unsafe)
        if session.should_watch(ended):
            self.events.publish(OutputsOff(ended))
            ended = session.watch_hazards(ended)
        self.events.publish(ended)
