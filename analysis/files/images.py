"""Reads a camera's frame or a photograph."""

import io
import math
import warnings
from os import PathLike
from pathlib import Path

import numpy as np

from ..errors import InputError
from .cells import limits
from .cells.text import NUMPY_SIGNATURE, errors_in_file, read_bytes

__all__ = ["read_image"]

GAMMAS = (0.3, 4.0)
"""The range of a camera's gamma."""
_MOST_PIXELS = 120_000_000


def read_image(path: str | PathLike[str]) -> np.ndarray:
    """Read an image with its counts as they were saved.

    Parameters
    ----------
    path : str or path
        PNG, TIFF, JPEG, BMP, PGM, WebP or .npy. A photograph is rotated as its EXIF data say, as in a viewer.

    Returns
    -------
    numpy.ndarray
        Rows × columns if grey, rows × columns × RGB if colour, in the file's own number type.
    """
    with errors_in_file(path := Path(path)):
        # OpenCV cannot open every path on Windows, so it is given the bytes.
        data = read_bytes(path, limits.IMAGE_BYTES)
        pixels = _array(data) if data.startswith(NUMPY_SIGNATURE) else _picture(data)
        if pixels.ndim == 3 and pixels.shape[2] in (1, 3, 4):
            return pixels[..., 0] if pixels.shape[2] == 1 else pixels[..., :3]
        if pixels.ndim != 2 or not pixels.size:
            raise InputError(f"an array of shape {pixels.shape} is not one grey or colour image.")
        return pixels


def undo_gamma(
    image: np.ndarray, dark: np.ndarray | None, gamma: float, saturation: float | None
) -> tuple[np.ndarray, np.ndarray | None]:
    """The highest count keeps its value, so that clipping is still recognised."""
    if gamma == 1:
        return image, dark
    top = saturation or float(np.max(image, where=np.isfinite(image), initial=0)) or 1.0

    def light(counts: np.ndarray) -> np.ndarray:
        return top * np.sign(counts) * np.abs(counts / top) ** gamma

    return light(image), None if dark is None else light(dark)


def _array(data: bytes) -> np.ndarray:
    stream, npy = io.BytesIO(data), np.lib.format
    try:
        version_1 = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if version_1 else npy.read_array_header_2_0)(stream)
    except Exception:  # numpy parses the header as Python, which raises errors of many types.
        raise InputError("the .npy file's header is damaged.") from None
    if dtype.kind not in "iuf":
        raise InputError(f"the array holds {dtype}, not counts.")
    _check_size(math.prod(shape[:2]))
    if min(shape, default=0) < 0 or math.prod(shape) * dtype.itemsize > len(data) - stream.tell():
        raise InputError("the file is cut short.")
    try:
        return np.load(io.BytesIO(data), allow_pickle=False).astype(dtype.newbyteorder("="), copy=False)
    except ValueError as error:
        raise InputError(f"the .npy file cannot be read: {error}.") from None


def _picture(data: bytes) -> np.ndarray:
    import cv2

    _check_header(data)
    try:
        pixels = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_ANYDEPTH | cv2.IMREAD_ANYCOLOR)
    except cv2.error:
        pixels = None
    if pixels is None:
        raise InputError("the file is damaged, or is not an image (PNG, TIFF, JPEG, BMP, PGM, WebP or .npy).")
    _check_size(pixels.shape[0] * pixels.shape[1])
    return np.ascontiguousarray(pixels[..., 2::-1]) if pixels.ndim == 3 else pixels


def _check_header(data: bytes) -> None:
    """Refuse what OpenCV would unpack at any size, or read only in part without an error."""
    from PIL import Image, UnidentifiedImageError

    try:
        with warnings.catch_warnings(action="ignore"), Image.open(io.BytesIO(data)) as header:
            _check_size(header.width * header.height)
            if header.format in ("JPEG", "MPO"):
                # The grey that fills a cut-off JPEG would look like a horizontal edge.
                header.draft("L", (1, 1))
                header.load()
            elif (n_frames := getattr(header, "n_frames", 1)) > 1:
                raise InputError(f"the file holds {n_frames} frames. Save each in its own file.")
    except InputError:
        raise
    except UnidentifiedImageError:
        return  # OpenCV knows some kinds of TIFF that Pillow does not.
    except Image.DecompressionBombError:
        _check_size(math.inf)
    except (OSError, ValueError, SyntaxError, EOFError, TypeError):
        raise InputError("the image is damaged or cut short.") from None


def _check_size(n_pixels: float) -> None:
    if n_pixels > _MOST_PIXELS:
        raise InputError(f"the image has more than {_MOST_PIXELS // 10**6} megapixels. Crop it.")
