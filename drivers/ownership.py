"""Gives each instrument one owner, and keeps a record of outputs that an owner has not confirmed off.

Any traffic restarts an instrument's watchdog. So after a program is killed, the next one cannot ask the
instrument whether it is on without keeping it on. It reads the record, which lies beside the lock.

A port is recognised however it is spelt: by host name or address, as `INSTR` or `SOCKET`, as `ASRL3` or
`COM3`, through a link, or by `usb:`. An instrument that reports a serial number is locked by that too, which
covers one that is on both LAN and USB.
"""

import hashlib
import json
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import Any

import platformdirs
from filelock import BaseFileLock, FileLock, Timeout

from ..config.rig import Instrument, Rig
from ..config.rig_keys import SIMULATED_PORT
from ._lock_names import library_names, link_names, unit_name
from .driver import Driver
from .errors import InUseError
from .link_driver import LinkDriver
from .registry import driver_class

__all__: list[str] = []

_RECORD_FORMAT = 1
# In real seconds. An owner renews its record, so that the file's time tells when it was killed.
_RENEWAL_S = 0.25
_MARGIN_S = 1.0


@dataclass(frozen=True)
class LeftOn:
    """An output was on, and no program has confirmed it off since."""

    wait_s: float | None
    """Real seconds until its watchdog has certainly acted. None if it has no watchdog."""
    by_liquidbench: bool
    """Otherwise it was only found on, and may belong to a person or to another computer."""


class Claim:
    """One instrument's locks and record. Ports are locked, since two rig files can name one instrument."""

    def __init__(self, rig: Rig, name: str, *, has_stand_in: bool = False) -> None:
        """With `has_stand_in`, a link or a library in this process takes the place of the port."""
        instrument, simulation = rig.instruments[name], rig.simulation
        self._name, self._port = name, instrument.port or instrument.driver
        self._served_at = simulation.served_at if simulation else None
        self._speed = simulation.served_speed if simulation else 1.0
        self._names = set() if has_stand_in else _names_of(instrument)
        if self._served_at:
            # It serves a serial device both on TCP and on a pseudo-terminal.
            self._names.add(f"served {self._served_at} {name}")
        self._locks: list[BaseFileLock] = []
        self._watchdog_s: float | None = None
        self._switched_on = False
        self._renewal: tuple[threading.Thread, threading.Event] | None = None

    @property
    def is_shared(self) -> bool:
        """Whether another program could reach the instrument."""
        return bool(self._names)

    def acquire(self) -> None:
        for name in sorted(self._names):
            self._lock(name, self._port)

    def acquire_unit(self, identity: str, held: set[str]) -> None:
        """Lock the serial number too, since one instrument can have both LAN and USB.

        Emulators of one model share a serial number. So the name is per served rig, and `held` has
        those that this bench has locked already.
        """
        if self.is_shared and (unit := unit_name(identity)):
            unit = f"{unit} {self._served_at or ''}"
            if unit not in held:
                self._lock(unit, identity)
                held.add(unit)
                self._names = self._names | {unit}

    def release(self) -> None:
        self._stop_renewing()
        while self._locks:
            self._locks.pop().release()

    def left_on(self) -> LeftOn | None:
        """From the record alone. It needs no lock, but then the output may have a living owner."""
        found = self._read()
        if found is None:
            return None
        record, age_s = found
        wait_s = record["watchdog_s"] and max(record["watchdog_s"] + _MARGIN_S - age_s, 0.0)
        return LeftOn(wait_s, record["by_liquidbench"])

    def needs_switching_off(self) -> bool:
        """Whether an earlier owner's output is still on, as far as the record tells."""
        left = self.left_on()
        return left is not None and left.by_liquidbench and left.wait_s != 0

    def note_on(self, watchdog_s: float | None) -> None:
        """`watchdog_s` is in the instrument's time."""
        record = {
            "format": _RECORD_FORMAT,
            "watchdog_s": watchdog_s and watchdog_s / self._speed,
            "by_liquidbench": self._switched_on or self.needs_switching_off(),
            "names": sorted(self._names),
        }
        for name in self._names:
            # A full disk must not keep an output from being controlled.
            with suppress(OSError):
                draft = _path(name, "tmp")
                draft.write_text(json.dumps(record), encoding="utf-8")
                draft.replace(_path(name, "on"))

    def note_off(self) -> None:
        self._switched_on = False
        self._stop_renewing()
        found = self._read()
        for name in {*self._names, *(found[0]["names"] if found else ())}:
            with suppress(OSError):
                _path(name, "on").unlink()

    def follow(self, driver: Driver[Any]) -> None:
        """Keep the record up to date with the calls of this driver, whoever makes them."""
        self._watchdog_s = getattr(driver.settings, "watchdog_s", None)

        def switching_on(call: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
            if not self._switched_on:
                self._switched_on = True
                self.note_on(self._watchdog_s)
                self._start_renewing()
            return call(*arguments, **keywords)

        def set_output(call: Callable[[bool], None], on: bool) -> None:
            if on:
                switching_on(call, on)
            else:
                call(on)
                self.note_off()

        def arm_watchdog(call: Callable[[float], bool], timeout_s: float) -> bool:
            is_armed = call(timeout_s)
            self._watchdog_s = timeout_s if is_armed else None
            if self._switched_on:
                self.note_on(self._watchdog_s)
            return is_armed

        def talking(call: Callable[[], None]) -> None:
            # This restarts the watchdog of an output that was left on, so its time begins again.
            if (left := self.left_on()) and left.wait_s:
                self._start_renewing()
            call()

        def make_safe(call: Callable[[], None]) -> None:
            talking(call)
            self.note_off()

        wrappers = {"enable": switching_on, "regulate": switching_on, "open": talking}
        wrappers |= {"hold": switching_on}
        wrappers |= {"set_output": set_output, "arm_watchdog": arm_watchdog, "make_safe": make_safe}
        if self.is_shared and driver_has_outputs(driver):
            for name, wrapper in wrappers.items():
                if hasattr(driver, name):
                    setattr(driver, name, partial(wrapper, getattr(driver, name)))

    def _lock(self, name: str, shown: str) -> None:
        path = _path(name, "lock")
        path.parent.mkdir(parents=True, exist_ok=True)
        lock = FileLock(path, thread_local=False)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            problem = f"'{shown}' is in use by another Liquidbench, or twice in this rig"
            raise InUseError(self._name, problem, "Stop the other one first.") from None
        self._locks.append(lock)

    def _read(self) -> tuple[dict[str, Any], float] | None:
        """The newest record under any of the names, and its age in seconds."""
        found = []
        for path in (_path(name, "on") for name in self._names):
            with suppress(OSError):
                found.append((_parse(path.read_bytes()), time.time() - path.stat().st_mtime))
                if found[-1][1] < -_MARGIN_S:
                    # The computer's clock was put back.
                    os.utime(path)
        return min(((record, max(age_s, 0.0)) for record, age_s in found), key=itemgetter(1), default=None)

    def _start_renewing(self) -> None:
        if self._renewal is None:
            stop = threading.Event()
            thread = threading.Thread(target=self._renew, args=(stop,), name="output record", daemon=True)
            self._renewal = (thread, stop)
            thread.start()

    def _stop_renewing(self) -> None:
        if renewal := self._renewal:
            self._renewal = None
            renewal[1].set()
            renewal[0].join(_MARGIN_S)

    def _renew(self, stop: threading.Event) -> None:
        while True:
            is_last = stop.is_set()
            for name in self._names:
                with suppress(OSError):
                    os.utime(_path(name, "on"))
            if is_last:
                return
            stop.wait(_RENEWAL_S)


def driver_has_outputs(driver: Driver[Any]) -> bool:
    return type(driver).make_safe is not Driver.make_safe and not driver.by_hand


def _names_of(instrument: Instrument) -> set[str]:
    kind, port = driver_class(instrument.driver), instrument.port
    if port == SIMULATED_PORT or instrument.driver == "replay" or kind.by_hand:
        return set()
    if issubclass(kind, LinkDriver):
        return link_names(port) if port else set()
    return library_names(instrument.driver, port)


def _path(name: str, suffix: str) -> Path:
    digest = hashlib.sha256(name.encode()).hexdigest()[:16]
    return platformdirs.user_state_path("liquidbench") / f"{digest}.{suffix}"


def _parse(data: bytes) -> dict[str, Any]:
    """A damaged record still says that an output was on."""
    with suppress(ValueError, TypeError, KeyError):
        record = json.loads(data)
        return {
            "watchdog_s": record["watchdog_s"] and float(record["watchdog_s"]),
            "by_liquidbench": bool(record["by_liquidbench"]),
            "names": [str(name) for name in record["names"]],
        }
    return {"watchdog_s": None, "by_liquidbench": False, "names": []}
