"""A USB camera with 14 bits, in place of OpenCV and with its pitfalls.

The backends follow OpenCV's cap_v4l.cpp, cap_dshow.cpp and cap_msmf.cpp.
"""

import math

import cv2
import numpy as np
from numpy.typing import NDArray

from ._camera import DetectorStandIn

__all__: list[str] = []

_QUEUED = 4
_FRAME_PERIOD_S = 1 / 30
_LIBRARY_TIMEOUT_S = 10.0
_AUTOMATIC_EXPOSURE_S = 0.01
_LONGEST_S = 4.0
_DEFAULT_EXPONENT = -6
_DIRECTSHOW_WAIT_S = 1.0
_Y16, _YUYV = (int.from_bytes(code, "little") for code in (b"Y16 ", b"YUYV"))
_MANUAL, _AUTOMATIC = 1, 3


class OpenCvStandIn(DetectorStandIn):
    """Stands for the module `cv2`. Y16 and a linear exposure exist on V4L2 only."""

    exponents = range(-13, 3)
    """The exposures that it takes on Windows, as powers of two seconds."""

    def __getattr__(self, name: str) -> int:
        if not name.startswith("CAP_"):
            raise AttributeError(name)
        return getattr(cv2, name)

    def power_on(self) -> None:
        self.drop_handles()
        self.exposure_s = 2.0**_DEFAULT_EXPONENT
        self.properties: dict[int, float] = {
            cv2.CAP_PROP_AUTO_EXPOSURE: _AUTOMATIC,
            cv2.CAP_PROP_FOURCC: _YUYV,
            cv2.CAP_PROP_FRAME_WIDTH: 384,
            cv2.CAP_PROP_FRAME_HEIGHT: 320,
        }

    def VideoCapture(self, source: int | str, backend: int) -> "_VideoCapture":
        return (_DirectShowCapture if backend == cv2.CAP_DSHOW else _VideoCapture)(self, backend)


class _VideoCapture:
    """Failures show only in return values."""

    def __init__(self, camera: OpenCvStandIn, backend: int) -> None:
        self._camera = camera
        self._handle = camera.take_handle()
        self._backend = backend
        self._is_v4l2 = backend == cv2.CAP_V4L2
        self._converts = True
        self._old: NDArray[np.uint16] | None = None
        self._waiting = 0
        self._grabbed_s = math.inf

    def isOpened(self) -> bool:
        return self._handle is not None

    def release(self) -> None:
        self._handle = None

    def get(self, key: int) -> float:
        camera = self._camera
        if not camera.answers(self._handle):
            return -1.0
        if key == cv2.CAP_PROP_EXPOSURE and self._backend == cv2.CAP_MSMF:
            return _DEFAULT_EXPONENT
        if key == cv2.CAP_PROP_EXPOSURE:
            return round(camera.exposure_s / 1e-4) if self._is_v4l2 else round(math.log2(camera.exposure_s))
        return camera.properties.get(key, -1.0)

    def set(self, key: int, value: float) -> bool:
        camera, properties = self._camera, self._camera.properties
        if not camera.answers(self._handle):
            return False
        if key == cv2.CAP_PROP_EXPOSURE:
            if self._is_v4l2 and properties[cv2.CAP_PROP_AUTO_EXPOSURE] != _MANUAL:
                return False
            if not self._is_v4l2 and value not in camera.exponents:
                # Assumed: the camera refuses it, and DirectShow's backend does not pass that on.
                return self._backend == cv2.CAP_DSHOW
            properties[cv2.CAP_PROP_AUTO_EXPOSURE] = _MANUAL
            camera.exposure_s = min(max(value * 1e-4 if self._is_v4l2 else 2.0**value, 1e-4), _LONGEST_S)
            self._waiting = _QUEUED + 1
        elif key == cv2.CAP_PROP_CONVERT_RGB:
            self._converts = bool(value)
        elif key in (cv2.CAP_PROP_AUTO_EXPOSURE, cv2.CAP_PROP_FOURCC):
            if not self._is_v4l2 or value not in (_MANUAL, _AUTOMATIC, _Y16, _YUYV):
                return False
            properties[key] = value
        return key in properties or key in (cv2.CAP_PROP_EXPOSURE, cv2.CAP_PROP_CONVERT_RGB)

    def grab(self) -> bool:
        return self._next_is_old() is not None

    def read(self) -> tuple[bool, NDArray[np.integer] | None]:
        camera, is_old = self._camera, self._next_is_old()
        if is_old is None:
            return False, None
        if self._old is None or not is_old:
            self._old = camera.frame(self._exposure_s())
        if camera.properties[cv2.CAP_PROP_FOURCC] == _Y16 and not self._converts:
            return True, self._old << 2
        return True, np.repeat((self._old >> 6).astype(np.uint8)[..., None], 3, axis=2)

    def _exposure_s(self) -> float:
        is_manual = self._camera.properties[cv2.CAP_PROP_AUTO_EXPOSURE] == _MANUAL
        return self._camera.exposure_s if is_manual else _AUTOMATIC_EXPOSURE_S

    def _next_is_old(self) -> bool | None:
        """Take a frame off the queue, waiting if it is empty. None if none comes."""
        camera, clock = self._camera, self._camera.clock
        period_s = max(self._exposure_s(), _FRAME_PERIOD_S)
        if not camera.answers(self._handle):
            return None
        if camera.loses_transfer() or camera.faults.take("late_reply"):
            clock.sleep(_LIBRARY_TIMEOUT_S)
            return None
        if clock.now() > self._grabbed_s:
            # The queue has filled with what was there at the last read.
            self._waiting = max(self._waiting, min(int((clock.now() - self._grabbed_s) / period_s), _QUEUED))
        is_old = self._waiting > 0
        if is_old:
            self._waiting -= 1
        else:
            clock.sleep(period_s)
        self._grabbed_s = clock.now()
        return is_old if camera.answers(self._handle) else None


class _DirectShowCapture(_VideoCapture):
    """It keeps one frame: the first after the last read. Only `read` takes it."""

    _kept_at_s: float | None = None
    _reads = 0

    def grab(self) -> bool:
        return self._camera.answers(self._handle)

    def _next_is_old(self) -> bool | None:
        camera, clock = self._camera, self._camera.clock
        period_s = max(self._exposure_s(), _FRAME_PERIOD_S)
        if not self.grab():
            return None
        if self._kept_at_s is None:
            self._kept_at_s = clock.now() + period_s
        if camera.loses_transfer() or camera.faults.take("late_reply"):
            self._kept_at_s = max(self._kept_at_s, clock.now()) + period_s + _DIRECTSHOW_WAIT_S
        wait_s = self._kept_at_s - clock.now()
        clock.sleep(min(wait_s, _DIRECTSHOW_WAIT_S))
        if wait_s > _DIRECTSHOW_WAIT_S or not self.grab():
            return None
        # After a pause both the kept frame and the next one were begun before the read.
        self._reads = 1 if wait_s <= 0 else self._reads + 1
        self._kept_at_s = clock.now() + period_s
        return self._reads <= 2
