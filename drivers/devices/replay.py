"""Saved frames, played back in place of a camera.

It reads PNG, TIFF, BMP, PGM, JPEG and .npy. The frames do not depend on wavelength or shutter, so they serve
to try the live view on your own pictures, not to measure.

Evidence: it needs no device.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import cast

import numpy as np
from numpy.typing import NDArray
from pydantic import PositiveFloat, PositiveInt

from ..driver import Driver, DriverSettings
from ..errors import BadReplyError, LinkError, SettingError
from ..roles import Frame
from ._frames import describe_frame, from_opencv, nearest_exposure_s

__all__: list[str] = []

_SUFFIXES = (".png", ".tif", ".tiff", ".bmp", ".pgm", ".jpg", ".jpeg", ".npy")


class ReplaySettings(DriverSettings):
    """`port` is a folder of frames, or one file."""

    exposure_s: PositiveFloat = 0.03
    """What the frames were taken with. It cannot be changed."""
    saturation: PositiveInt | None = None
    """Without it, the highest count of the files' type. A 14-bit camera needs 16383."""
    loop: bool = True
    """Start again after the last frame."""


class ReplayCamera(Driver[ReplaySettings]):
    """Gives the files of a folder in the order of their names, with 9 before 10."""

    title = "Replay of saved frames"
    settings_model = ReplaySettings
    _files: Sequence[Path] = ()
    _played = 0

    def open(self) -> None:
        source = Path(self.settings.port).expanduser()
        remedy = f"Set `port` to a folder with {', '.join(_SUFFIXES)} files, or to one such file."
        if not self.settings.port:
            raise LinkError(self.name, "it has no port", remedy)
        try:
            paths = [source] if source.is_file() else list(source.iterdir())
        except OSError as error:
            raise LinkError(self.name, f"{source} cannot be read ({error.strerror})", remedy) from None
        frames = (
            path for path in paths if path.suffix.lower() in _SUFFIXES and not path.name.startswith(".")
        )
        self._files = sorted(frames, key=_natural_order)
        if not self._files:
            raise LinkError(self.name, f"{source} holds no frames", remedy)
        self.identity = f"{len(self._files)} saved frames from {source}"

    def close(self) -> None:
        self._files = []

    def status(self) -> str:
        path = self._next_file()
        return f"{path.name}: {describe_frame(self._frame(path))}"

    def exposure_range_s(self) -> tuple[float, float]:
        return self.settings.exposure_s, self.settings.exposure_s

    def set_exposure(self, exposure_s: float) -> float:
        return nearest_exposure_s(self.name, exposure_s, self.exposure_range_s())

    def grab(self) -> Frame:
        path = self._next_file()
        self._played += 1
        self.clock.sleep(self.settings.exposure_s)
        return self._frame(path)

    def _next_file(self) -> Path:
        if not self._files:
            self.open()
        if self._played >= len(self._files) and not self.settings.loop:
            raise SettingError(
                self.name,
                f"all {len(self._files)} frames have been played",
                "Set `loop = true` to repeat them.",
            )
        return self._files[self._played % len(self._files)]

    def _frame(self, path: Path) -> Frame:
        pixels = self._read(path)
        return Frame(
            pixels, self.settings.saturation or int(np.iinfo(pixels.dtype).max), self.settings.exposure_s
        )

    def _read(self, path: Path) -> NDArray[np.integer]:
        import cv2

        is_array = path.suffix.lower() == ".npy"
        try:
            # imread cannot open every name on Windows.
            image = (
                np.load(path) if is_array else cv2.imdecode(np.fromfile(path, np.uint8), cv2.IMREAD_UNCHANGED)
            )
        except (OSError, ValueError, EOFError, cv2.error):
            image = None
        if (
            not isinstance(image, np.ndarray)
            or image.dtype.kind not in "iu"
            or image.ndim not in (2, 3)
            or not image.size
        ):
            raise BadReplyError(
                self.name, f"{path} is not a readable image with integer counts", "Take it out of the folder."
            )
        pixels = cast(NDArray[np.integer], image)
        return pixels if is_array else from_opencv(pixels)


def _natural_order(path: Path) -> list[str | int]:
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", path.name.lower())]
