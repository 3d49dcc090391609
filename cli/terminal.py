"""A run in the terminal: progress on standard error, and the operator's answers from standard input."""

import math
import os
import shutil
import sys
import threading
import time
from contextlib import suppress

from ..acquisition import events
from ..acquisition.points import SAMPLE
from ..acquisition.run.control import Control
from ..acquisition.store.copies import CAUGHT_UP
from ..acquisition.wording import PointWording, hours_and_minutes
from ..analysis.errors import InputError
from ..config.plan import Plan

__all__: list[str] = []

_LOG_HAZARDS_EVERY_S = 60.0


class Terminal:
    """A viewer. On a screen, the last line says what the run is waiting for, and is overwritten."""

    def __init__(self, control: Control, plan: Plan) -> None:
        self._control, self._wording = control, PointWording.of(plan)
        self._on_screen = sys.stderr.isatty()
        self._prompt: events.PromptOpened | None = None
        self._reading = False
        self._lock = threading.Lock()
        self._fit = ""
        self._status_width = 0
        self._hazards_said_s = -math.inf

    def __call__(self, event: events.Event) -> None:
        match event:
            case events.StepStarted(step, remaining_s) if step.duration_s and not step.is_point:
                self._say(f"{step.label} (about {hours_and_minutes(remaining_s)} of rig time left)")
            case events.PointStored(point, done, total) if point.role == SAMPLE:
                self._say(f"  [{done:{len(str(total))}}/{total}] {self._wording.line(point)}{self._fit}")
                self._fit = ""
            case events.FitUpdated(fit) if fit and fit.n_points > len(fit.parameters) + 1:
                self._fit = f"   (fit of {fit.n_points}: AAD {fit.aad_percent:.2g} %)"
            case events.Notice(level, text) if level != "info":
                self._say(f"{level.capitalize()}: {text}")
            case events.Notice(_, text) if text.endswith(CAUGHT_UP):
                self._say(text)
            case events.Waiting(what, why) if self._prompt is None:
                self._status(what and f"  Waiting for {what}: {why}")
            case events.PromptOpened(_, request, automatic) if not automatic:
                self._open(event)
                self._control.live = self._on_screen and request.action == "centre_edge"
            case events.PromptClosed():
                self._prompt, self._control.live = None, False
            case events.Telemetry(_, values) if self._asks("set_pressure") and "pressure_high_MPa" in values:
                self._above_prompt(f"{values['pressure_high_MPa']:.2f} MPa")
            case events.LiveFrame(offset_px=offset_px) if self._asks("centre_edge"):
                self._above_prompt(
                    "no edge" if offset_px is None else f"edge {offset_px:+.1f} px from the crosshair"
                )
            case events.OutputsOff():
                self._say("The rig is read on until it is safe. Ctrl-C ends that.")
            case events.Hazards(texts):
                self._show_hazards(texts)
            case events.Ended():
                self._status("")

    def _show_hazards(self, texts: tuple[str, ...]) -> None:
        if not texts:
            self._say("The rig is no longer hot or under pressure.")
        elif self._on_screen:
            self._status(f"  {' '.join(texts)}")
        elif time.monotonic() - self._hazards_said_s > _LOG_HAZARDS_EVERY_S:
            self._hazards_said_s = time.monotonic()
            self._say(" ".join(texts))

    def _asks(self, action: str) -> bool:
        return self._on_screen and self._prompt is not None and self._prompt.request.action == action

    def _say(self, text: str) -> None:
        self._status("")
        print(text, file=sys.stderr, flush=True)

    def _status(self, text: str) -> None:
        if self._on_screen and (text or self._status_width):
            text = text[: shutil.get_terminal_size().columns - 1]
            print(f"\r{text:{self._status_width}}\r", end="", file=sys.stderr, flush=True)
            self._status_width = len(text)

    def _above_prompt(self, text: str) -> None:
        """Rewrite the line above the cursor, and leave what is being typed alone."""
        print(f"\x1b7\x1b[1A\r    {text}\x1b[K\x1b8", end="", file=sys.stderr, flush=True)

    def _open(self, prompt: events.PromptOpened) -> None:
        wanted = (
            "Type the number and press Enter." if prompt.request.answer_range else "Press Enter when done."
        )
        self._say(
            f"\a>>> {prompt.request.text} {wanted}\n"
            if self._on_screen
            else f">>> {prompt.request.text} {wanted}"
        )
        with self._lock:
            self._prompt = prompt
            if not self._reading:
                self._reading = True
                threading.Thread(target=self._read, name="terminal input", daemon=True).start()

    def _read(self) -> None:
        """Only while a prompt is open: a background job that reads its terminal gets suspended."""
        _forget_typed_ahead()
        while True:
            line = _read_line()
            with self._lock:
                prompt = self._prompt
                if line is None:
                    self._control.stop("a person is needed, but there is no input to answer from")
                elif prompt is not None and not self._answer(prompt, line):
                    continue
                self._reading = False
                return

    def _answer(self, prompt: events.PromptOpened, line: str) -> bool:
        value = None
        with suppress(ValueError):
            value = float(line.replace(",", "."))
        try:
            self._control.answer(prompt.id, value)
        except InputError as error:
            self._say(f"{error}\n" if self._on_screen else str(error))
            return False
        return True


def _read_line() -> str | None:
    """Unbuffered, since a thread that holds the buffer's lock makes Python crash on exit."""
    line = b""
    with suppress(OSError, ValueError, AttributeError):
        while byte := os.read(sys.stdin.fileno(), 1):
            if byte == b"\n":
                return line.decode(errors="replace")
            line += byte
    return None


def _forget_typed_ahead() -> None:
    """An Enter pressed an hour ago must not confirm that a valve is shut."""
    if sys.stdin is None or not sys.stdin.isatty():
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(termios.error):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)
