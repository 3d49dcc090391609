"""What the camera drivers share, and the check for frozen data."""

import math

import numpy as np
from numpy.typing import NDArray

from ..errors import SensorError, SettingError
from ..roles import Frame

# The highest count of a 10-bit sensor shifted up to 16 bits; deeper sensors reach a little further.
MONO16_SATURATION = 0xFFC0


def nearest_exposure_s(camera: str, exposure_s: float, range_s: tuple[float, float]) -> float:
    if not (math.isfinite(exposure_s) and exposure_s > 0):
        raise SettingError(camera, f"an exposure of {exposure_s} s is impossible", "Give a positive time.")
    return min(max(exposure_s, range_s[0]), range_s[1])


def describe_frame(frame: Frame) -> str:
    rows, columns = frame.pixels.shape[:2]
    return (
        f"{columns} x {rows} pixels at {frame.exposure_s * 1e3:.4g} ms, "
        f"mean {frame.pixels.mean():.0f} and highest {frame.pixels.max()} of {frame.saturation} counts"
    )


def from_opencv(image: NDArray[np.integer]) -> NDArray[np.integer]:
    """Red, green and blue in that order, or one plane where the three are the same."""
    if image.ndim == 2:
        return image
    if image.shape[2] < 3 or (image[..., 1:3] == image[..., :1]).all():
        return image[..., 0].copy()
    return image[..., 2::-1].copy()


class FreezeCheck:
    """Noise never repeats, so a noisy frame, trace or spectrum that equals the last one is an old one."""

    def __init__(self, instrument: str) -> None:
        self._instrument = instrument
        self._last: NDArray[np.number] | None = None

    def __call__(self, counts: NDArray[np.number]) -> None:
        sample = counts.ravel()[:: max(counts.size // 4096, 1)].copy()
        last, self._last = self._last, sample
        # A black or fully saturated picture has no noise, and may well repeat.
        if last is not None and np.array_equal(last, sample) and np.mean(sample[1:] != sample[:-1]) > 0.2:
            raise SensorError(
                self._instrument, "it sends the same data again and again", "Switch it off and on."
            )
