"""Read a camera's frame or a photograph with its counts as they were saved."""

import io
import math
import warnings
from os import PathLike
from pathlib import Path

import numpy as np

from ..errors import InputError

__all__ = ["read_image"]

_MAX_BYTES = 500_000_000
_MAX_PIXELS = 120_000_000
_NPY_MAGIC = b"\x93NUMPY"
_FORMATS = "PNG, TIFF, JPEG, BMP, PGM, WebP or .npy"


def read_image(path: str | PathLike[str]) -> np.ndarray:
    """Rows × columns if grey, rows × columns × RGB if colour, in the file's own number type.

    A photograph is turned as its EXIF data say, so that coordinates agree with a viewer's.
    """
    path = Path(path)
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name the images in it.")
        size = path.stat().st_size
        if size > _MAX_BYTES:
            raise InputError(
                f"{path}: the file has {size / 1e6:,.0f} MB; the limit is {_MAX_BYTES // 10**6} MB."
            )
        # OpenCV cannot open every path on Windows, so it is given the bytes.
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}.") from None
    if not data:
        raise InputError(f"{path}: the file is empty.")
    pixels = _array(path, data) if data.startswith(_NPY_MAGIC) else _picture(path, data)
    if pixels.ndim == 3 and pixels.shape[2] in (1, 3, 4):
        return pixels[..., 0] if pixels.shape[2] == 1 else pixels[..., :3]
    if pixels.ndim != 2 or not pixels.size:
        raise InputError(f"{path}: an array of shape {pixels.shape} is not one grey or colour image.")
    return pixels


def _array(path: Path, data: bytes) -> np.ndarray:
    stream = io.BytesIO(data)
    npy = np.lib.format
    try:
        read_header = (
            npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        )
        shape, _, dtype = read_header(stream)
    except Exception:  # numpy parses the header as Python, and lets the parser's many errors through.
        raise InputError(f"{path}: the .npy file's header is damaged.") from None
    if dtype.kind not in "iuf":
        raise InputError(f"{path}: the array holds {dtype}, not counts.")
    _check_size(path, math.prod(shape[:2]))
    if min(shape, default=0) < 0 or math.prod(shape) * dtype.itemsize > len(data) - stream.tell():
        raise InputError(f"{path}: the file is cut short.")
    try:
        return np.load(io.BytesIO(data), allow_pickle=False).astype(dtype.newbyteorder("="), copy=False)
    except ValueError as error:
        raise InputError(f"{path}: the .npy file cannot be read: {error}.") from None


def _picture(path: Path, data: bytes) -> np.ndarray:
    import cv2

    _inspect(path, data)
    try:
        pixels = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_ANYDEPTH | cv2.IMREAD_ANYCOLOR)
    except cv2.error:
        pixels = None
    if pixels is None:
        raise InputError(f"{path}: the file is damaged, or is not an image ({_FORMATS}).")
    _check_size(path, pixels.shape[0] * pixels.shape[1])
    return np.ascontiguousarray(pixels[..., 2::-1]) if pixels.ndim == 3 else pixels


def _inspect(path: Path, data: bytes) -> None:
    """Refuse what OpenCV would unpack at any size, or read in part without a word."""
    from PIL import Image, UnidentifiedImageError

    try:
        with warnings.catch_warnings(action="ignore"), Image.open(io.BytesIO(data)) as header:
            _check_size(path, header.width * header.height)
            if header.format in ("JPEG", "MPO"):
                # The grey that fills a cut-off JPEG would be a fine horizontal edge.
                header.draft("L", (1, 1))
                header.load()
            elif (n_frames := getattr(header, "n_frames", 1)) > 1:
                raise InputError(f"{path}: the file holds {n_frames} frames. Save them one to a file.")
    except InputError:
        raise
    except UnidentifiedImageError:
        return  # OpenCV knows some kinds of TIFF that Pillow does not.
    except Image.DecompressionBombError:
        _check_size(path, math.inf)
    except (OSError, ValueError, SyntaxError, EOFError, TypeError):
        raise InputError(f"{path}: the image is damaged or cut short.") from None


def _check_size(path: Path, n_pixels: float) -> None:
    if n_pixels > _MAX_PIXELS:
        raise InputError(f"{path}: the image has more than {_MAX_PIXELS // 10**6} megapixels. Crop it.")
