"""The queue's file. It is replaced whole, under a lock, so that any number of programs can edit it."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

from filelock import FileLock, Timeout
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ...analysis.writing import write_file
from ...config.loading import load_rig, validate_plan, validate_rig
from ...config.plan import Plan
from ...config.rig import Rig
from ..errors import RunError

__all__: list[str] = []

QUEUE_FORMAT = 1
QUEUE = "queue.json"
_EDIT_LOCK = "queue.lock"
_LOCK_TIMEOUT_S = 20.0


class Entry(BaseModel):
    # Keys that a later release adds must survive an edit by this one.
    model_config = ConfigDict(extra="allow")

    id: int
    plan: dict[str, Any]
    run: str = Field(pattern=r"^\w[\w-]*$")
    """The name of the run's folder, in the queue's."""
    added: str
    state: Literal["waiting", "started", "done", "given up"] = "waiting"
    """What has become of one that is started is read from its run."""
    calibration_from: int | None = None
    same_sample: bool = False

    @property
    def is_pending(self) -> bool:
        return self.state in ("waiting", "started")

    @property
    def title(self) -> str:
        return f"plan {self.id} ({self.plan.get('name')})"

    def read_plan(self) -> Plan:
        return validate_plan(self.plan, f"the queue's plan {self.id}")


class StoredQueue(BaseModel):
    model_config = ConfigDict(extra="allow")

    format: int = QUEUE_FORMAT
    rig: dict[str, Any] = {}
    rig_file: str = ""
    seed: int = 0
    entries: list[Entry] = []
    """In the order of running. Those that wait come last."""
    next_id: int = 1
    hold: str = ""
    """Why nothing starts until a person says so."""
    pause: bool = False
    """Whether to hold before the next plan."""

    def entry(self, number: int) -> Entry:
        for entry in self.entries:
            if entry.id == number:
                return entry
        known = ", ".join(str(entry.id) for entry in self.entries) or "none"
        raise RunError(f"The queue has no plan {number}. Its plans are: {known}.")

    def before(self, entry: Entry) -> Entry | None:
        place = [each.id for each in self.entries].index(entry.id)
        return self.entries[place - 1] if place else None

    def stored_rig(self) -> Rig:
        return validate_rig(self.rig, "the queue's rig")

    def present_rig(self) -> Rig:
        """From its file, so that a limit or a port that was changed there holds for the next plan."""
        rig = load_rig(self.rig_file) if self.rig_file else self.stored_rig()
        self.require_rig(rig)
        return rig

    def require_rig(self, rig: Rig) -> None:
        own = self.stored_rig() if self.rig else rig
        if (own.name, own.kind, own.simulated) != (rig.name, rig.kind, rig.simulated):
            names = [f"the {'simulated ' if each.simulated else ''}rig '{each.name}'" for each in (own, rig)]
            raise RunError(f"This queue is for {names[0]}, not for {names[1]}. Each rig has its own queue.")

    def set_rig(self, rig: Rig, rig_file: str) -> None:
        self.require_rig(rig)
        self.rig, self.rig_file = rig.model_dump(mode="json"), rig_file
        # The addresses can hold passwords.
        self.rig["supervision"]["notify"] = []


def is_queue(folder: Path) -> bool:
    return (folder / QUEUE).is_file()


def read_queue(folder: Path) -> StoredQueue:
    path = folder / QUEUE
    if not is_queue(folder):
        raise RunError(f"{folder}: this is not a queue (there is no {QUEUE} in it). Add a plan to make one.")
    try:
        data = json.loads(path.read_bytes())
        version = data["format"]
        if version <= QUEUE_FORMAT:
            return StoredQueue.model_validate(data)
    except OSError as error:
        raise RunError(f"{path}: it cannot be read ({error.strerror}).") from None
    except (ValidationError, ValueError, TypeError, KeyError, RecursionError):
        raise RunError(
            f"{path}: it is damaged. The runs beside it are not affected. Make a new queue in another folder."
        ) from None
    raise RunError(
        f"{path}: this queue has format {version}, and this Liquidbench reads up to {QUEUE_FORMAT}. "
        "Upgrade Liquidbench."
    )


@contextmanager
def editing(folder: Path, *, create: bool = False) -> Iterator[StoredQueue]:
    """What is changed within is stored at the end. After an error, nothing is."""
    if not create:
        read_queue(folder)
    lock = FileLock(folder / _EDIT_LOCK)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=_LOCK_TIMEOUT_S)
    except Timeout:
        raise RunError(f"{folder}: another program is changing this queue. Try again.") from None
    except OSError as error:
        raise RunError(f"{folder}: the queue cannot be written ({error.strerror}).") from None
    try:
        queue = read_queue(folder) if is_queue(folder) or not create else StoredQueue()
        before = queue.model_dump_json(indent=1)
        yield queue
        if (text := queue.model_dump_json(indent=1)) != before:
            write_file(folder / QUEUE, text.encode())
    finally:
        lock.release()
