"""USB cameras and frame grabbers, through OpenCV.

Most such cameras have 8 bits and a gamma curve, which cost precision. DirectShow keeps an old frame until it
is read, so at least two stale frames are read there. Under Media Foundation the exposure recorded is the one
that the camera accepted. On both, an exposure that is refused becomes the nearest that is not.

Evidence: OpenCV's source; users' reports. Windows only by imitation.

Unconfirmed:

- The unit of exposure: `exposure_unit_s` on V4L2, and powers of two seconds elsewhere.
- Under Media Foundation: that a camera refuses an exposure beyond its range, and does not limit it silently.
  Set `exposure_range_s` to what yours can do, or use `dshow`.
- 16 bits on Windows: refused unless they arrive.
- Which backends honour a buffer size: `stale_frames` are discarded before each frame instead.
"""

import math
import sys
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from ..driver import Context
from ..errors import BadReplyError, InstrumentError, LinkError, NoReplyError, SettingError
from ..roles import Frame
from ._frames import MONO16_SATURATION, describe_frame, from_opencv, nearest_exposure_s
from ._library import LibraryDriver, LibrarySettings

__all__: list[str] = []

Backend = Literal["v4l2", "dshow", "msmf", "avfoundation"]

_BACKENDS: dict[str, Backend] = {"win32": "dshow", "darwin": "avfoundation"}
_Y16 = int.from_bytes(b"Y16 ", "little")
_V4L2_AUTOMATIC, _V4L2_MANUAL = 3, 1
# The frame that DirectShow has kept, and the one under way.
_LEAST_STALE_ON_DIRECTSHOW = 2


class OpenCvSettings(LibrarySettings):
    """`port` is the camera's number, such as "0", or a device such as "/dev/v4l/by-id/..."."""

    backend: Backend = _BACKENDS.get(sys.platform, "v4l2")
    """OpenCV's backend. By default the usual one of the operating system."""
    bits: Literal[8, 16] | None = None
    """Without it: 16 where V4L2 offers Y16, and 8 otherwise."""
    size_px: tuple[PositiveInt, PositiveInt] | None = None
    """The frame's width and height."""
    saturation: PositiveInt | None = None
    """The count at which the sensor saturates, where that is not the full scale."""
    exposure_s: PositiveFloat = 0.03
    """The exposure at the start; without exposure control, the one that the camera has."""
    exposure_control: bool = True
    """False if the exposure is fixed with the maker's tool."""
    exposure_range_s: tuple[PositiveFloat, PositiveFloat] = (1e-4, 4.0)
    """The shortest and the longest exposure. OpenCV cannot ask the camera for them."""
    exposure_unit_s: PositiveFloat = 1e-4
    """V4L2's unit of exposure. The other backends take the exposure as a power of two seconds."""
    stale_frames: int = Field(5, ge=0, le=100)
    """How many frames are discarded before each one that is kept."""
    timeout_s: PositiveFloat = 5.0
    """How long a grab may take beyond its exposures."""

    @model_validator(mode="after")
    def _range_ascends(self) -> Self:
        if self.exposure_range_s[0] > self.exposure_range_s[1]:
            raise ValueError("exposure_range_s must go from the shortest exposure to the longest.")
        return self


class OpenCvCamera(LibraryDriver[OpenCvSettings, Any]):
    """A camera that OpenCV's VideoCapture can open.

    OpenCV reports failure only by its return values, so each is checked, and the exposure is read back
    with every frame. Media Foundation reads back its default instead, so there it is set for every frame.
    """

    title = "OpenCV camera"
    settings_model = OpenCvSettings

    def __init__(self, context: Context, settings: OpenCvSettings) -> None:
        super().__init__(context, settings)
        self._cv2: Any = None
        self._exposure_s = settings.exposure_s
        self._expected: dict[int, float] = {}
        self._bits = 8

    def status(self) -> str:
        return describe_frame(self.grab())

    def exposure_range_s(self) -> tuple[float, float]:
        fixed = (self._exposure_s, self._exposure_s)
        return self.settings.exposure_range_s if self.settings.exposure_control else fixed

    def set_exposure(self, exposure_s: float) -> float:
        exposure_s = nearest_exposure_s(self.name, exposure_s, self.exposure_range_s())
        return self._use(lambda capture: self._set_exposure(capture, exposure_s))

    def grab(self) -> Frame:
        pixels = self._use(self._grab)
        self._check_freeze(pixels)
        saturation = self.settings.saturation or (255 if self._bits == 8 else MONO16_SATURATION)
        return Frame(pixels, saturation, self._exposure_s)

    def _connect(self) -> tuple[Any, str]:
        cv2 = self._cv2 = self._library("cv2")
        port, backend = self.settings.port or "0", self.settings.backend
        capture = cv2.VideoCapture(
            int(port) if port.isdecimal() else port, getattr(cv2, f"CAP_{backend.upper()}")
        )
        if not capture.isOpened():
            capture.release()
            raise LinkError(self.name, f"{backend} cannot open camera '{port}'", self.remedy)
        return capture, f"camera '{port}' through {backend}"

    def _release(self, handle: Any) -> None:
        handle.release()

    def _restore(self, handle: Any) -> None:
        cv2, settings = self._cv2, self.settings
        self._expected = {}
        wants_16 = settings.bits == 16 or (settings.bits is None and settings.backend == "v4l2")
        has_16 = (
            wants_16 and handle.set(cv2.CAP_PROP_FOURCC, _Y16) and handle.get(cv2.CAP_PROP_FOURCC) == _Y16
        )
        if has_16:
            handle.set(cv2.CAP_PROP_CONVERT_RGB, 0)
        elif settings.bits == 16:
            raise self._refusal(handle, "it has no 16-bit format", "Remove `bits`.")
        self._bits = 16 if has_16 else 8
        if settings.size_px:
            sides = (cv2.CAP_PROP_FRAME_WIDTH, cv2.CAP_PROP_FRAME_HEIGHT)
            for side, pixels in zip(sides, settings.size_px, strict=True):
                handle.set(side, pixels)
            if (size := tuple(round(handle.get(side)) for side in sides)) != settings.size_px:
                raise self._refusal(handle, f"its nearest size is {size}", "Change `size_px`.")
        if settings.exposure_control and settings.backend == "v4l2":
            # Some cameras take manual exposure only when they come from automatic.
            handle.set(cv2.CAP_PROP_AUTO_EXPOSURE, _V4L2_AUTOMATIC)
            handle.set(cv2.CAP_PROP_AUTO_EXPOSURE, _V4L2_MANUAL)
            if handle.get(cv2.CAP_PROP_AUTO_EXPOSURE) != _V4L2_MANUAL:
                raise self._no_exposure_control(handle)
            self._expected[cv2.CAP_PROP_AUTO_EXPOSURE] = _V4L2_MANUAL
        self._set_exposure(handle, self._exposure_s)

    def _set_exposure(self, capture: Any, exposure_s: float) -> float:
        if self.settings.exposure_control:
            key, unit_s = self._cv2.CAP_PROP_EXPOSURE, self.settings.exposure_unit_s
            if self.settings.backend == "v4l2":
                accepted, value = capture.set(key, max(round(exposure_s / unit_s), 1)), capture.get(key)
                if not (accepted and value > 0):
                    raise self._no_exposure_control(capture)
                self._exposure_s = value * unit_s
            else:
                value = self._set_exponent(capture, round(math.log2(exposure_s)))
                self._exposure_s = 2.0**value
            if self.settings.backend != "msmf":
                self._expected[key] = value
        return self._exposure_s

    def _set_exponent(self, capture: Any, wanted: int) -> int:
        """A camera refuses a value beyond its range, which cannot be asked. So go back until it takes one."""
        key = self._cv2.CAP_PROP_EXPOSURE
        known = capture.get(key)
        if abs(known) < 30:
            step = 1 if known > wanted else -1
            for exponent in range(wanted, round(known) + step, step):
                if capture.set(key, exponent) and (
                    self.settings.backend == "msmf" or capture.get(key) == exponent
                ):
                    return exponent
        raise self._no_exposure_control(capture)

    def _grab(self, capture: Any) -> NDArray[np.integer]:
        backend, count = self.settings.backend, self.settings.stale_frames
        if backend == "msmf":
            self._set_exposure(capture, self._exposure_s)
        elif backend == "dshow":
            count = max(count, _LEAST_STALE_ON_DIRECTSHOW)
        # The frame under way when the exposure changed may be as long as the camera allows.
        timeout_s = (count + 1) * self._exposure_s + self.exposure_range_s()[1] + self.settings.timeout_s

        def read() -> tuple[bool, Any]:
            if backend == "dshow":
                return self._read_directshow(capture, count, timeout_s)
            return capture.read() if all(capture.grab() for _ in range(count)) else (False, None)

        received, image = self._with_timeout("grabbing", read, timeout_s + 2)
        if not received or image is None:
            raise NoReplyError(self.name, "it gives no frame", self.remedy)
        if image.dtype != f"uint{self._bits}" or image.ndim not in (2, 3) or min(image.shape[:2]) < 2:
            raise BadReplyError(
                self.name, f"its frame is {image.dtype} of shape {image.shape}", "Try `bits = 8`."
            )
        if any(capture.get(key) != value for key, value in self._expected.items()):
            raise BadReplyError(self.name, "its exposure has changed by itself", self.remedy)
        return from_opencv(image)

    def _read_directshow(self, capture: Any, stale: int, timeout_s: float) -> tuple[bool, Any]:
        """Its `grab` only says whether the camera is there, and its `read` gives up after a second."""
        deadline = self.clock.now() + timeout_s
        while capture.grab() and self.clock.now() < deadline:
            received, image = capture.read()
            if not received:
                self.clock.sleep(0.01)
            elif (stale := stale - 1) < 0:
                return True, image
        return False, None

    def _no_exposure_control(self, capture: Any) -> InstrumentError:
        return self._refusal(
            capture,
            "it does not take a manual exposure",
            "Fix the exposure with the maker's tool, and set `exposure_control = false` and `exposure_s`.",
        )

    def _refusal(self, capture: Any, problem: str, remedy: str) -> InstrumentError:
        """An unplugged camera also refuses every setting. Only grabbing a frame tells the two apart."""
        if self._with_timeout("grabbing", capture.grab, self.exposure_range_s()[1] + self.settings.timeout_s):
            return SettingError(self.name, problem, remedy)
        return LinkError(self.name, "it is no longer connected", self.remedy)
