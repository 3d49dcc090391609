"""The base of devices that are reached through a vendor's library rather than a byte protocol."""

import contextlib
from abc import abstractmethod
from collections.abc import Callable
from importlib import import_module
from typing import Any, Generic, TypeVar

from pydantic import PositiveFloat

from ..driver import Context, Driver, DriverSettings
from ..errors import InstrumentError, LinkError, NoReplyError, SensorError, SettingError
from ._frames import FreezeCheck

ResultT = TypeVar("ResultT")
HandleT = TypeVar("HandleT")


class LibrarySettings(DriverSettings):
    open_timeout_s: PositiveFloat = 15.0
    """How long opening the device may take."""


LibrarySettingsT = TypeVar("LibrarySettingsT", bound=LibrarySettings)


class LibraryDriver(Driver[LibrarySettingsT], Generic[LibrarySettingsT, HandleT]):
    """Opens with a timeout, turns the library's exceptions into ours, and reopens after a failure."""

    remedy = "Check its cable and power, and that no other program has it open."

    def __init__(self, context: Context, settings: LibrarySettingsT) -> None:
        super().__init__(context, settings)
        self._handle: HandleT | None = None
        self._check_freeze = FreezeCheck(self.name)

    @abstractmethod
    def _connect(self) -> tuple[HandleT, str]:
        """Open the device, and give its handle and identity. It runs as a task that may be abandoned."""

    @abstractmethod
    def _restore(self, handle: HandleT) -> None:
        """Give a freshly opened device its settings."""

    @abstractmethod
    def _release(self, handle: HandleT) -> None: ...

    def open(self) -> None:
        self.close()
        self._use(lambda handle: None)

    def close(self) -> None:
        handle, self._handle = self._handle, None
        if handle is not None:
            with contextlib.suppress(Exception):
                self._release(handle)

    def _library(self, module: str, extra: str = "") -> Any:
        if self.context.library is not None:
            return self.context.library
        try:
            return import_module(module)
        except ImportError as error:
            raise SettingError(
                self.name,
                f"{module.partition('.')[0]} cannot be loaded ({error})",
                f'In the folder of Liquidbench, run: pip install ".{extra}"',
            ) from error

    def _use(self, work: Callable[[HandleT], ResultT]) -> ResultT:
        """Do `work`. If a device that was open fails, it is reopened and asked once more."""
        if self._handle is not None:
            try:
                return self._attempt(work)
            except InstrumentError as error:
                if self._handle is not None or not error.transient:
                    raise
        return self._attempt(work)

    def _attempt(self, work: Callable[[HandleT], ResultT]) -> ResultT:
        ready = self._handle is not None
        try:
            if self._handle is None:
                self._handle, identity = self._with_timeout(
                    "opening",
                    self._connect,
                    self.settings.open_timeout_s,
                    lambda late: self._release(late[0]),
                )
                self.recognise(identity)
                self._restore(self._handle)
                ready = True
            return work(self._handle)
        except BaseException as error:
            if not (ready and isinstance(error, SettingError | SensorError)):
                self.close()
            if isinstance(error, InstrumentError) or not isinstance(error, Exception):
                raise
            # Vendor libraries share no base class, and some of their messages are empty.
            detail = f"{type(error).__name__}: {error}".strip(": .\n")
            raise LinkError(self.name, f"its library failed ({detail})", self.remedy) from error

    def _with_timeout(
        self,
        what: str,
        work: Callable[[], ResultT],
        timeout_s: float,
        if_late: Callable[[ResultT], None] = lambda result: None,
    ) -> ResultT:
        """For a library call that has no timeout of its own: its task is abandoned if it is late."""
        results: list[ResultT] = []
        abandoned = False

        def run() -> None:
            results.append(work())
            if abandoned:
                if_late(results[0])

        task = self.clock.spawn(f"{what} {self.name}", run)
        if not task.join(timeout_s):
            abandoned = True
            raise NoReplyError(self.name, f"{what} took more than {timeout_s:.3g} s", self.remedy)
        if task.error is not None:
            raise task.error
        return results[0]
