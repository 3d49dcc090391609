"""What is known to be dangerous on each rig. It outlasts the job that found it, and the open rig."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from ...acquisition.events import Ended
from ...config.rig import Rig
from ..settings import settings

__all__: list[str] = []

_CHECKED_KEY = "checked_interruptions"
_REMEMBERED = 100


@dataclass(frozen=True)
class Interruption:
    """Work on a rig whose program ended without switching off."""

    rig: Rig
    what: str
    """Such as "The run 'Glycol'"."""
    key: str
    """It differs if the same work is interrupted again."""
    folder: Path | None = None
    record: Path | None = None
    """A file that is deleted once the outputs are known to be off."""


@dataclass
class RigHazards:
    rig: Rig
    folder: Path | None = None
    """Of the last run. A simulated rig keeps its state there."""
    interruptions: list[Interruption] = field(default_factory=list)
    unsafe: tuple[str, ...] = ()
    """As in `Ended`."""
    readings: tuple[str, ...] = ()
    """Heat and pressure."""
    unread_since: datetime | None = None

    def sentences(self) -> list[str]:
        texts = [f"{each.what} was interrupted. Outputs may still be on." for each in self.interruptions[:1]]
        if self.unsafe:
            # Each line goes on with the cause, which would hide the point.
            texts += [line.partition(". ")[0] + "." for line in self.unsafe]
            texts.append("Switch off by hand.")
        texts += self.readings
        if self.readings and self.unread_since:
            texts.append(f"Not read since {self.unread_since:%H:%M}.")
        return texts


def is_same_rig(one: Rig | None, other: Rig) -> bool:
    """Its ports and limits may have been edited."""

    def identity(rig: Rig) -> object:
        return rig.name, rig.kind, rig.simulated, rig.simulation and rig.simulation.served_at

    return one is not None and identity(one) == identity(other)


class HazardList(QObject):
    changed = Signal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._entries: list[RigHazards] = []

    def __iter__(self) -> Iterator[RigHazards]:
        return (entry for entry in self._entries if entry.sentences())

    def text(self) -> str:
        return " ".join(sentence for entry in self for sentence in entry.sentences())

    def of(self, rig: Rig) -> RigHazards:
        if not any(is_same_rig(entry.rig, rig) for entry in self._entries):
            self._entries.append(RigHazards(rig))
        return next(entry for entry in self._entries if is_same_rig(entry.rig, rig))

    def note_interruption(self, interruption: Interruption) -> None:
        entry = self.of(interruption.rig)
        if interruption.key not in (*_checked(), *(each.key for each in entry.interruptions)):
            entry.interruptions.append(interruption)
            entry.folder = entry.folder or interruption.folder
            self.changed.emit()

    def note_ending(self, rig: Rig, ended: Ended, folder: Path | None, *, was_read: bool) -> None:
        """A job that could not reach the rig proves nothing, so what was known before it stays."""
        entry = self.of(rig)
        entry.rig, entry.folder = rig, folder or entry.folder
        if ended.unsafe:
            entry.unsafe = ended.unsafe
        elif not ended.untouched:
            self._clear_outputs(entry)
        if was_read or ended.hazards:
            entry.readings, entry.unread_since = ended.hazards, None
        self.changed.emit()

    def note_readings(self, rig: Rig, texts: tuple[str, ...]) -> None:
        self.of(rig).readings = texts
        self.changed.emit()

    def note_disconnected(self, rig: Rig) -> None:
        entry = self.of(rig)
        entry.unread_since = entry.unread_since or datetime.now()
        self.changed.emit()

    def clear(self, rig: Rig) -> None:
        """The rig is under supervision again, or a person has made it safe."""
        entry = self.of(rig)
        self._clear_outputs(entry)
        entry.readings, entry.folder = (), None
        self.changed.emit()

    def _clear_outputs(self, entry: RigHazards) -> None:
        if entry.interruptions:
            keys = [*(each.key for each in entry.interruptions), *_checked()]
            settings().setValue(_CHECKED_KEY, "\n".join(keys[:_REMEMBERED]))
        for record in filter(None, (each.record for each in entry.interruptions)):
            with suppress(OSError):
                record.unlink()
                record.with_suffix(".lock").unlink()
        entry.interruptions, entry.unsafe = [], ()


def _checked() -> list[str]:
    return str(settings().value(_CHECKED_KEY) or "").splitlines()
