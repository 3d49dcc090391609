"""From what the caller passes to grey, dark-corrected pixels, and which of them are clipped."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import distance_transform_edt

from ...analysis.errors import InputError
from ._result import Pixels, Roi

MIN_SIDE_PX = 16  # The fit has 13 parameters, and needs more columns than that.

# A converter's top code, also where a 10 to 14-bit one is shifted to the top of 16 bits.
_FULL_SCALES = (255, 1023, 4095, 16383, 65472, 65520, 65532, 65535)
_FULL_SCALE_8_BITS, _FULL_SCALE_12_BITS = 255, 4095  # The second is assumed for wider integers.
_COLOURS = 3
_INTEGER_SAMPLE, _COLOUR_SAMPLE = np.s_[::7, ::7], np.s_[::4, ::4]  # Enough pixels for these two tests.
_MEAN_FRAME_MARGIN = 0.003  # In a mean of frames, a pixel that clips in only some stays a little lower.
# A colour is usable if few of its pixels come near the full scale, and it shows the same picture.
_NEAR_FULL_SCALE, _MAX_NEAR_FULL_SHARE, _MIN_CORRELATION = 0.98, 0.01, 0.9

# Finding the saturation level. Lower thresholds find slighter clipping, but take a flat lit side for it.
_SAMPLING = 3
_HOT_ONE_IN, _MAX_SHARE_ABOVE = 300, 0.001  # A few hot pixels may lie above the level at which wells fill.
_MIN_PILE, _MIN_PILE_SHARE, _PILE_RATIO = 5, 0.003, 4  # Pixels at the level; the ratio is to the next value.
_MIN_EXTREMA_SHARE = 0.1  # Noise makes many pixels local extrema. A drawn edge with a flat top has none.


@dataclass(frozen=True, eq=False)
class FrameRegion:
    roi: Roi
    pixels: Pixels
    """Grey, less the dark frame. Finite everywhere."""
    missing: NDArray[np.bool_] | None
    """Pixels that held no number."""
    clipped: NDArray[np.bool_] | None
    count_size: float
    """One count for whole-numbered data, else 0."""
    full_scale: float | None
    frame_side_px: int


def checked_frames(image: ArrayLike, dark: ArrayLike | None) -> tuple[np.ndarray, np.ndarray | None]:
    frame = _checked(image, "The image")
    if min(frame.shape[:2]) < MIN_SIDE_PX:
        raise InputError(f"The image is {_size(frame)}; it needs {MIN_SIDE_PX} px or more each way.")
    if dark is None:
        return frame, None
    background = _checked(dark, "The dark frame")
    if background.shape[:2] != frame.shape[:2]:
        raise InputError(f"The dark frame is {_size(background)}, but the image is {_size(frame)}.")
    return frame, background


def checked_roi(roi: Roi | None, frame: np.ndarray) -> Roi:
    height, width = frame.shape[:2]
    if roi is None:
        return 0, 0, width, height
    try:
        x0, y0, x1, y1 = (round(float(value)) for value in roi)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"The region must be four numbers X0, Y0, X1, Y1, not {roi!r}.") from None
    named = f"The region {x0},{y0},{x1},{y1}"
    if min(x1 - x0, y1 - y0) < MIN_SIDE_PX:
        raise InputError(f"{named} is too small: X1 - X0 and Y1 - Y0 must be {MIN_SIDE_PX} px or more.")
    if x0 < 0 or y0 < 0 or x1 > width or y1 > height:
        raise InputError(f"{named} reaches outside the image, which is {_size(frame)}.")
    return x0, y0, x1, y1


def grey(frame: np.ndarray, dark: np.ndarray | None, roi: Roi) -> tuple[Pixels, NDArray[np.bool_] | None]:
    """The region's light, and its pixels without a number, which are filled in from the nearest one."""
    x0, y0, x1, y1 = roi
    with np.errstate(invalid="ignore", over="ignore"):
        pixels = _luminance(frame[y0:y1, x0:x1])
        if dark is not None:
            pixels -= _luminance(dark[y0:y1, x0:x1])
    known = np.isfinite(pixels)
    if known.all():
        return pixels, None
    if known.mean() < 0.5:
        raise InputError("Most pixels of the region are not finite numbers.")
    nearest = np.asarray(distance_transform_edt(~known, return_distances=False, return_indices=True))
    return pixels[nearest[0], nearest[1]], ~known


def check_saturation(saturation: float | None) -> None:
    if saturation is not None and not (math.isfinite(saturation) and saturation > 0):
        raise InputError(f"The saturation level must be a positive number of counts, not {saturation}.")


def cut_region(frame: np.ndarray, dark: np.ndarray | None, roi: Roi, saturation: float | None) -> FrameRegion:
    check_saturation(saturation)
    pixels, missing = grey(frame, dark, roi)
    raw = frame[roi[1] : roi[3], roi[0] : roi[2]]
    if raw.ndim == 3:
        raw = np.maximum(np.maximum(raw[..., 0], raw[..., 1]), raw[..., 2])
    if missing is not None:
        raw = np.where(missing, 0, raw)
    whole = frame.dtype.kind in "iu" or bool(np.all(raw[_INTEGER_SAMPLE] % 1 == 0))
    level = _clipping_level(raw) if saturation is None else saturation
    margin = 0.0 if whole or saturation is None else _MEAN_FRAME_MARGIN
    clipped = None if level is None else raw >= level * (1 - margin)
    if level is None and frame.dtype.kind == "u":
        level = _FULL_SCALE_8_BITS if frame.dtype == np.uint8 else _FULL_SCALE_12_BITS
    clipped = clipped if clipped is not None and clipped.any() else None
    return FrameRegion(roi, pixels, missing, clipped, 1.0 if whole else 0.0, level, max(frame.shape[:2]))


def unclipped_channels(frame: np.ndarray, region: FrameRegion) -> list[int]:
    """Of a colour frame, those that stay in range and show the same light and shade as the whole."""
    if frame.ndim == 2 or region.full_scale is None:
        return []
    x0, y0, x1, y1 = region.roi
    sample = frame[y0:y1, x0:x1, :_COLOURS][_COLOUR_SAMPLE]
    channels = np.nan_to_num(sample.reshape(-1, _COLOURS).T.astype(np.float64))
    light = region.pixels[_COLOUR_SAMPLE].ravel()
    return [
        index
        for index, channel in enumerate(channels)
        if np.mean(channel >= _NEAR_FULL_SCALE * region.full_scale) < _MAX_NEAR_FULL_SHARE
        and np.ptp(channel) > 0
        and np.corrcoef(channel, light)[0, 1] > _MIN_CORRELATION
    ]


def only_channels(frame: np.ndarray, channels: list[int]) -> np.ndarray:
    """A colour frame with these channels repeated in place of the others."""
    return frame if frame.ndim == 2 else frame[..., np.resize(channels, _COLOURS)]


def _clipping_level(raw: np.ndarray) -> float | None:
    """A converter's top code if the region reaches it, or else a level at which noisy values pile up."""
    sample = np.sort(raw[::_SAMPLING, ::_SAMPLING], axis=None)
    top = sample[-1 - sample.size // _HOT_ONE_IN]
    if float(top) in _FULL_SCALES and np.mean(sample > top) < _MAX_SHARE_ABOVE:
        return float(top)
    first, last = np.searchsorted(sample, top), np.searchsorted(sample, top, side="right")
    if first == 0 or last - first < max(_MIN_PILE, _MIN_PILE_SHARE * sample.size):
        return None
    next_lower = first - np.searchsorted(sample, sample[first - 1])
    if last - first < _PILE_RATIO * (next_lower + 1):
        return None
    before, at, after = slice(None, -2, _SAMPLING), slice(1, -1, _SAMPLING), slice(2, None, _SAMPLING)
    middle = raw[at, at].astype(np.float64)
    down = (middle - raw[before, at]) * (middle - raw[after, at]) > 0
    sideways = (middle - raw[at, before]) * (middle - raw[at, after]) > 0
    noisy = np.count_nonzero(down & sideways) > _MIN_EXTREMA_SHARE * np.count_nonzero(middle < top)
    return float(top) if noisy else None


def _checked(image: ArrayLike, name: str) -> np.ndarray:
    try:
        frame = np.asarray(image)
    except ValueError:
        raise InputError(f"{name} must be a rectangular array of numbers.") from None
    if frame.dtype.kind not in "iuf":
        raise InputError(f"{name} must hold real numbers, not {frame.dtype}.")
    if frame.ndim == 3 and frame.shape[2] in (1, 2):
        return frame[..., 0]
    if frame.ndim == 2 or (frame.ndim == 3 and frame.shape[2] in (_COLOURS, _COLOURS + 1)):
        return frame
    raise InputError(f"{name} must be rows × columns, grey or colour; its shape is {frame.shape}.")


def _luminance(pixels: np.ndarray) -> Pixels:
    """Channels count alike: the light may be of any one colour, and their order then does not matter."""
    if pixels.ndim == 2:
        return pixels.astype(np.float32)
    return (pixels[..., 0].astype(np.float32) + pixels[..., 1] + pixels[..., 2]).astype(np.float32) / _COLOURS


def _size(frame: np.ndarray) -> str:
    return f"{frame.shape[1]} × {frame.shape[0]} px"
