"""Decides which plan of a queue runs next, and whether the queue may go on. It touches no instrument."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from ...analysis.errors import InputError
from ...analysis.writing import write_file
from ...config.errors import ConfigError
from ...config.plan import Plan
from ...config.rig import Rig
from ...drivers.bench import Bench
from ..errors import RunError
from ..events import Ended
from ..run.notify import Notifier
from ..run.resuming import require_resumable
from ..store import Run, is_run
from ..store.schema import LOCK, SIMULATOR
from ..wording import as_sentence
from .checks import check_entry, plan_to_run, require_order
from .runner import QueuedRunner, RigState
from .store import Entry, StoredQueue, editing, read_queue

__all__: list[str] = []

PAUSED = "It was told to pause before the next plan."


@dataclass(frozen=True)
class Turn:
    """The plan that is to run now."""

    entry: Entry
    plan: Plan
    rig: Rig
    rig_file: str
    folder: Path
    seed: int
    resume: bool


def why_held(folder: Path, queue: StoredQueue) -> str:
    """The runs are asked too, since a kill can come between a run's end and the queue's record of it."""
    started = (entry for entry in queue.entries if entry.state == "started")
    return queue.hold or next((why for entry in started if (why := _outcome(folder, entry)[1])), "")


def _outcome(folder: Path, entry: Entry) -> tuple[bool, str]:
    """Whether a started plan is finished, and why a person must look before the queue goes on."""
    path, title = folder / entry.run, as_sentence(entry.title).rstrip(".")
    if not path.is_dir():
        return False, f"The run of {entry.title} is gone from {path}. Put it back, or remove the plan."
    if not is_run(path):
        return False, ""
    try:
        with Run(path) as run:
            status, unsafe = run.status(), " ".join(run.meta("unsafe") or ())
            is_empty = not (status.points_accepted or run.plan.calibrate_only)
    except (InputError, ConfigError) as error:
        return False, str(error)
    if status.state in ("running", "interrupted"):
        return False, ""
    if status.state != "finished":
        verb = "failed" if status.state == "failed" else "ended early"
        return False, f"{title} {verb}. {as_sentence(status.reason)} {unsafe}".strip()
    if unsafe or is_empty:
        return True, f"{title} is finished. {unsafe or 'It has no accepted point.'}"
    return True, ""


class QueueWorker:
    """Holds the queue's lock. Call `next_turn`, run what `runner` gives, call `finish`, and repeat.

    `go_on` is a person's word that the present hold is dealt with. Without `rig`, the queue's file is read.
    """

    def __init__(
        self, folder: Path, rig: Rig | None = None, rig_file: str = "", *, go_on: bool = False
    ) -> None:
        queue = read_queue(folder)
        if rig:
            queue.require_rig(rig)
        self.folder, self.hold = folder, ""
        self._rig, self._rig_file, self._go_on = rig, rig_file, go_on
        self._runner: QueuedRunner | None = None
        self._state: RigState | None = None
        self._stop_reason = ""
        self._last_rig: Rig | None = None
        self._lock = FileLock(folder / LOCK, thread_local=False)
        try:
            # A reader holds it for an instant.
            self._lock.acquire(timeout=0.5)
        except Timeout:
            raise RunError(f"{folder}: another program is running this queue.") from None

    def close(self) -> None:
        self._lock.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def stop(self, reason: str) -> None:
        """For any thread or a signal handler. No further plan starts, and the one under way is stopped."""
        self._stop_reason = self._stop_reason or reason
        if runner := self._runner:
            runner.control.stop(reason)

    def next_turn(self) -> Turn | None:
        """None if no plan is left, or if the queue is held: `hold` then says why."""
        turn, problem = None, ""
        with editing(self.folder) as queue:
            go_on, self._go_on = self._go_on, False
            hold = "" if go_on else why_held(self.folder, queue)
            for entry in queue.entries:
                if entry.state == "started" and _outcome(self.folder, entry)[0]:
                    entry.state = "done"
            entry = next((each for each in queue.entries if each.is_pending), None)
            if entry and not hold:
                if self._stop_reason:
                    hold = as_sentence(f"it was {self._stop_reason}")
                elif queue.pause and entry.state == "waiting":
                    hold, queue.pause = PAUSED, False
                else:
                    try:
                        turn = self._begin(queue, entry)
                    except (InputError, ConfigError, OSError) as error:
                        hold = problem = f"Plan {entry.id} cannot start. {error}"
            queue.pause = queue.pause and entry is not None
            self.hold = queue.hold = hold
        self._notify(problem)
        return turn

    def runner(self, turn: Turn, bench: Bench, *, report: bool = True) -> QueuedRunner:
        if turn.resume:
            runner = QueuedRunner.resume(bench, turn.folder, report=report)
        else:
            runner = QueuedRunner(turn.plan, bench, turn.folder, report=report, rig_file=turn.rig_file)
        runner.found, runner.same_sample = self._state, turn.entry.same_sample
        self._runner = runner
        if self._stop_reason:
            runner.control.stop(self._stop_reason)
        return runner

    def finish(self, turn: Turn | None, ended: Ended | None, problem: str = "") -> None:
        """`problem` is why there is no `ended`. Without `turn`, it was a run from outside the queue."""
        runner, self._runner = self._runner, None
        self._state = runner and runner.left
        if runner and runner.control.stop_reason:
            self._stop_reason = self._stop_reason or runner.control.stop_reason
        title = f"Plan {turn.entry.id}" if turn else "The run before the queue"
        with editing(self.folder) as queue:
            is_finished, hold = _outcome(self.folder, turn.entry) if turn else (False, "")
            if ended is None:
                hold = (
                    f"{title} {'met an error' if runner and runner.is_stored else 'cannot start'}. {problem}"
                )
            elif not hold and (ended.state != "finished" or ended.tripped or ended.unsafe):
                reason = ended.reason or ("the supervisor tripped" if ended.tripped else "")
                hold = " ".join(
                    filter(None, (f"{title} did not end well.", as_sentence(reason), *ended.unsafe))
                )
            elif turn and not (hold or is_finished):
                hold = f"{title} has ended, but its run does not say so. Check the disk."
            if turn and is_finished:
                queue.entry(turn.entry.id).state = "done"
            elif turn and not turn.resume and not (runner and runner.is_stored) and not is_run(turn.folder):
                # Nothing was stored, so it can be moved or removed again.
                queue.entry(turn.entry.id).state = "waiting"
            if hold:
                queue.hold, self._go_on = hold, False
        self._notify(hold if ended is None else "")

    def _begin(self, queue: StoredQueue, entry: Entry) -> Turn:
        rig, path = self._rig or queue.present_rig(), self.folder / entry.run
        self._last_rig = self._last_rig and rig
        resume = entry.state == "started" and is_run(path)
        if resume:
            with Run(path) as run:
                require_resumable(run, rig)
                plan = run.plan
        else:
            if entry.state == "started" and not path.is_dir():
                raise RunError(_outcome(self.folder, entry)[1])
            require_order(queue, [entry])
            check_entry(self.folder, queue, entry, rig)
            plan = plan_to_run(self.folder, queue, entry)
            self._make_folder(queue, entry)
        entry.state, self._last_rig = "started", rig
        rig_file = self._rig_file if self._rig else queue.rig_file
        return Turn(entry.model_copy(), plan, rig, rig_file, path, queue.seed, resume)

    def _make_folder(self, queue: StoredQueue, entry: Entry) -> None:
        """A simulated rig goes on from the state that the last run left it in, as a real one does."""
        path = self.folder / entry.run
        if is_run(path):
            raise RunError(f"{path} holds a run already. Move that away.")
        path.mkdir(exist_ok=True)
        states = [self.folder / each.run / SIMULATOR for each in queue.entries if not each.is_pending]
        if last := next(filter(Path.is_file, reversed(states)), None):
            write_file(path / SIMULATOR, last.read_bytes())

    def _notify(self, problem: str) -> None:
        """A run reports its own end. This is for a later plan that cannot start, when nobody may be there."""
        if problem and (rig := self._last_rig) and rig.supervision.notify:
            with suppress(Exception):
                Notifier(rig.supervision.notify, self.folder.name, lambda _: None).send(
                    "queue is held", problem
                )
