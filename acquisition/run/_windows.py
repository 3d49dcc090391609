"""How Windows tells a program that it is about to be ended. It sends no signal for that.

A closed console reaches a console handler, which has about 5 s. A logoff or a restart reaches only a window,
once the process has loaded user32.dll (Microsoft's page on SetConsoleCtrlHandler). Either way the process is
ended when the handler returns. So each asks for a stop, which switches the outputs off before anything is
stored, and then waits.
"""

import ctypes
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from ctypes import c_int, c_size_t, c_ssize_t, c_uint, c_void_p, c_wchar_p
from typing import Any

_CONSOLE_EVENTS = {2: "the console was closed", 5: "the user logged off", 6: "Windows shut down"}
_WM_DESTROY, _WM_CLOSE, _WM_ENDSESSION = 0x02, 0x10, 0x16
_ENDSESSION_LOGOFF = 0x80000000
_MESSAGE_TYPES = (c_void_p, c_uint, c_size_t, c_ssize_t)
_MSG_BYTES = 64
_WINDOW_TIMEOUT_S = 2.0

# Type checkers know its Windows names only on Windows.
_ctypes: Any = ctypes


class _WindowClass(ctypes.Structure):
    """WNDCLASSW."""

    _fields_ = (
        ("style", c_uint),
        ("procedure", c_void_p),
        ("class_bytes", c_int),
        ("window_bytes", c_int),
        ("instance", c_void_p),
        ("icon", c_void_p),
        ("cursor", c_void_p),
        ("background", c_void_p),
        ("menu", c_wchar_p),
        ("name", c_wchar_p),
    )


@contextmanager
def stop_when_windows_ends(stop: Callable[[str], None]) -> Iterator[None]:
    done, kernel32 = threading.Event(), _ctypes.WinDLL("kernel32")

    def stop_and_wait(cause: str) -> None:
        stop(f"stopped because {cause}")
        done.wait()

    @_ctypes.WINFUNCTYPE(c_int, c_uint)
    def handler(event: int) -> int:
        if event in _CONSOLE_EVENTS:
            stop_and_wait(_CONSOLE_EVENTS[event])
        return event in _CONSOLE_EVENTS

    kernel32.GetModuleHandleW.restype = c_void_p
    window = _HiddenWindow(c_void_p(kernel32.GetModuleHandleW(None)), stop_and_wait)
    kernel32.SetConsoleCtrlHandler(handler, 1)
    try:
        yield
    finally:
        done.set()
        kernel32.SetConsoleCtrlHandler(handler, 0)
        window.close()


class _HiddenWindow:
    """A top-level window, since one that is only for messages is not told of a logoff."""

    def __init__(self, instance: c_void_p, on_ending: Callable[[str], None]) -> None:
        self._instance, self._on_ending = instance, on_ending
        self._user32 = user32 = _ctypes.WinDLL("user32")
        user32.DefWindowProcW.argtypes, user32.DefWindowProcW.restype = _MESSAGE_TYPES, c_ssize_t
        user32.PostMessageW.argtypes, user32.CreateWindowExW.restype = _MESSAGE_TYPES, c_void_p
        self._handle, self._made = c_void_p(), threading.Event()
        self._thread = threading.Thread(target=self._serve, name="logoff window", daemon=True)
        self._thread.start()
        self._made.wait(_WINDOW_TIMEOUT_S)
        if not self._handle:
            logging.getLogger(__name__).warning("A logoff will not be noticed. Stop the run before one.")

    def close(self) -> None:
        if self._handle:
            self._user32.PostMessageW(self._handle, _WM_CLOSE, 0, 0)
        self._thread.join(_WINDOW_TIMEOUT_S)

    def _serve(self) -> None:
        user32, name = self._user32, f"Liquidbench {id(self)}"
        procedure = _ctypes.WINFUNCTYPE(c_ssize_t, *_MESSAGE_TYPES)(self._receive)
        kind = _WindowClass(procedure=ctypes.cast(procedure, c_void_p), instance=self._instance, name=name)
        try:
            user32.RegisterClassW(ctypes.pointer(kind))
            self._handle = c_void_p(
                user32.CreateWindowExW(
                    0, name, "Liquidbench", 0, 0, 0, 0, 0, None, None, self._instance, None
                )
            )
            if self._handle:
                # Without a reason, a program with no visible window is ended after 5 s.
                user32.ShutdownBlockReasonCreate(self._handle, "Liquidbench must switch the rig off first.")
        finally:
            self._made.set()
        message = (c_size_t * (_MSG_BYTES // ctypes.sizeof(c_size_t)))()
        while self._handle and user32.GetMessageW(message, None, 0, 0) > 0:
            user32.DispatchMessageW(message)
        user32.UnregisterClassW(name, self._instance)

    def _receive(self, handle: int, message: int, is_ending: int, flags: int) -> int:
        # The question that comes before it stops nothing, since the logoff can still be cancelled.
        if message == _WM_ENDSESSION and is_ending:
            self._on_ending(_CONSOLE_EVENTS[5 if flags & _ENDSESSION_LOGOFF else 6])
        elif message == _WM_DESTROY:
            self._user32.PostQuitMessage(0)
        return self._user32.DefWindowProcW(handle, message, is_ending, flags)
