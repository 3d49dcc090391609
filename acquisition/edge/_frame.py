"""From what the caller passes to grey, dark-corrected pixels, and which of them are clipped."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...analysis.errors import InputError
from ._result import Pixels, Roi

MIN_SIDE_PX = 16

# A converter's top code, also where a 10 to 14-bit one is shifted to the top of 16 bits.
_FULL_SCALES = (255, 1023, 4095, 16383, 65472, 65520, 65532, 65535)


@dataclass(frozen=True, eq=False)
class Region:
    roi: Roi
    pixels: Pixels
    """Grey, less the dark frame. Finite everywhere."""
    missing: NDArray[np.bool_] | None
    """Pixels that held no number."""
    clipped: NDArray[np.bool_] | None
    quantum: float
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
    """The region's light, and its pixels without a number, which are filled in from their column."""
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
    from scipy.ndimage import distance_transform_edt

    nearest = np.asarray(distance_transform_edt(~known, return_distances=False, return_indices=True))
    return pixels[nearest[0], nearest[1]], ~known


def check_saturation(saturation: float | None) -> None:
    if saturation is not None and not (math.isfinite(saturation) and saturation > 0):
        raise InputError(f"The saturation level must be a positive number of counts, not {saturation}.")


def cut_region(frame: np.ndarray, dark: np.ndarray | None, roi: Roi, saturation: float | None) -> Region:
    check_saturation(saturation)
    pixels, missing = grey(frame, dark, roi)
    raw = frame[roi[1] : roi[3], roi[0] : roi[2]]
    if raw.ndim == 3:
        raw = np.maximum(np.maximum(raw[..., 0], raw[..., 1]), raw[..., 2])
    if missing is not None:
        raw = np.where(missing, 0, raw)
    whole = frame.dtype.kind in "iu" or bool(np.all(raw[::7, ::7] % 1 == 0))
    level = _clipping_level(raw) if saturation is None else saturation
    # In a mean of frames, a pixel that clips in only some of them stays a little below the level.
    margin = 0.0 if whole or saturation is None else 0.003
    clipped = None if level is None else raw >= level * (1 - margin)
    if level is None and frame.dtype.kind == "u":
        level = 255 if frame.dtype == np.uint8 else 4095
    clipped = clipped if clipped is not None and clipped.any() else None
    return Region(roi, pixels, missing, clipped, float(whole), level, max(frame.shape[:2]))


def unclipped_channels(frame: np.ndarray, region: Region) -> list[int]:
    """Of a colour frame, those that stay in range and show the same light and shade as the whole."""
    if frame.ndim == 2 or region.full_scale is None:
        return []
    x0, y0, x1, y1 = region.roi
    channels = np.nan_to_num(frame[y0:y1:4, x0:x1:4, :3].reshape(-1, 3).T.astype(np.float64))
    light = region.pixels[::4, ::4].ravel()
    return [
        index
        for index, channel in enumerate(channels)
        if np.mean(channel >= 0.98 * region.full_scale) < 0.01
        and np.ptp(channel) > 0
        and np.corrcoef(channel, light)[0, 1] > 0.9
    ]


def _clipping_level(raw: np.ndarray) -> float | None:
    """A converter's top code if the region reaches it, or else a level at which noisy values pile up."""
    sample = np.sort(raw[::3, ::3], axis=None)
    # A few hot pixels may lie above the level at which the wells fill.
    top = sample[-1 - sample.size // 300]
    if float(top) in _FULL_SCALES and np.mean(sample > top) < 0.001:
        return float(top)
    first, last = np.searchsorted(sample, top), np.searchsorted(sample, top, side="right")
    if last - first < max(5, 0.003 * sample.size):
        return None
    if first == 0:
        return None
    next_lower = first - np.searchsorted(sample, sample[first - 1])
    if last - first < 4 * next_lower + 4:
        return None
    # A drawn edge without noise also has a flat top; a camera's pixels differ from their neighbours.
    middle = raw[1:-1:3, 1:-1:3].astype(np.float64)
    down = (middle - raw[:-2:3, 1:-1:3]) * (middle - raw[2::3, 1:-1:3]) > 0
    sideways = (middle - raw[1:-1:3, :-2:3]) * (middle - raw[1:-1:3, 2::3]) > 0
    speckled = np.count_nonzero(down & sideways) > 0.1 * np.count_nonzero(middle < top)
    return float(top) if speckled else None


def _checked(image: ArrayLike, name: str) -> np.ndarray:
    try:
        frame = np.asarray(image)
    except ValueError:
        raise InputError(f"{name} must be a rectangular array of numbers.") from None
    if frame.dtype.kind not in "iuf":
        raise InputError(f"{name} must hold real numbers, not {frame.dtype}.")
    if frame.ndim == 3 and frame.shape[2] in (1, 2):
        return frame[..., 0]
    if frame.ndim == 2 or (frame.ndim == 3 and frame.shape[2] in (3, 4)):
        return frame
    raise InputError(f"{name} must be rows × columns, grey or colour; its shape is {frame.shape}.")


def _luminance(pixels: np.ndarray) -> Pixels:
    """Channels count alike: the light may be of any one colour, and their order then does not matter."""
    if pixels.ndim == 2:
        return pixels.astype(np.float32)
    return (pixels[..., 0].astype(np.float32) + pixels[..., 1] + pixels[..., 2]).astype(np.float32) / 3


def _size(frame: np.ndarray) -> str:
    return f"{frame.shape[1]} × {frame.shape[0]} px"
